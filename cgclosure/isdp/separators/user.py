"""Users' separation routines, as in Algorithm 1."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from ...cuts.core import Inequality, Products, Table, total
from ...cuts.cut import Cut
from ...cuts.exact import require_psd
from ...cuts.sets import IntegerSet
from ...errors import InputError
from ...exact import matrices as mx
from ...exact.arrays import Array
from ...exact.numbers import IntVector, items, primitive, shown, symmetric, vector
from ..model import Model
from ..multiplier import Multiplier
from ..rewrites.centre import Shift
from .rounding import Rounder, constraint_of


class ShiftedSet:
    """A set S in the variables x - shift."""

    def __init__(self, s: IntegerSet, shift: Shift) -> None:
        self._s, self._shift = s, shift

    def floor(self, c: IntVector, d: Fraction) -> int | None:
        offset = int(sum(c[j] * v for j, v in self._shift.items()))  # only integer variables are in a rounded cut
        return None if (value := self._s.floor(c, d + offset)) is None else value - offset


class UserSeparator:
    """Wraps a function of x, or an object with `separate(x)`, that gives `Multiplier`s or `Cut`s."""

    def __init__(self, routine: Any, model: Model, rounder: Rounder, shift: Shift) -> None:
        self._routine = getattr(routine, "separate", routine)
        if not callable(self._routine):
            raise InputError(f"a separator must be a function or have a method separate, unlike {shown(routine)}")
        self._model, self._rounder, self._shift = model, rounder, shift
        self._integer = np.array(model.integer, dtype=bool)
        self._constraint = cache(lambda k: constraint_of(model.blocks[k])[0])
        self.fractional = bool(getattr(routine, "fractional", False))

    def separate(self, x: Array, integral: bool) -> Iterator[Inequality]:
        point = np.where(self._integer & integral, np.round(x), x)
        point[list(self._shift)] += np.array(list(self._shift.values()), float)
        for found in self._routine(point) or ():
            if isinstance(found, Multiplier):
                cut = self._rounder.cut(self._inequality(found), found.family)
            elif isinstance(found, Cut):
                *c, rhs = vector(found.inequality, "the cut of a separator", self._model.size + 1)
                rhs -= sum(c[j] * v for j, v in self._shift.items())
                cut = self._rounder.cut(total([Inequality.of(c, rhs)]), "user")
            else:
                raise InputError(f"a separator must give Multiplier or Cut objects, not {shown(found)}")
            if cut is not None:
                yield cut

    def _inequality(self, found: Multiplier) -> Inequality:
        if found.block not in range(len(self._model.blocks)):
            raise InputError(f"a multiplier names block {found.block}, but the problem has {len(self._model.blocks)}")
        block, entries = self._model.blocks[found.block], items(found.U, "U")
        if entries and np.ndim(entries[0]):
            u = symmetric(entries, "U", block.order)
            require_psd(mx.matrix(u))
            return self._constraint(found.block).inequality(Table(np.array(u, dtype=object)))
        v = np.array(primitive(vector(entries, "v", block.order)), dtype=object)
        return self._constraint(found.block).inequality(Products.squares([v]))
