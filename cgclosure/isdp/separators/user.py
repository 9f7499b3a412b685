"""Users' separation routines, as in Algorithm 1."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...cuts.cut import Cut
from ...cuts.exact import require_psd
from ...errors import InputError
from ...exact import matrices as mx
from ...exact.arrays import Array
from ...exact.numbers import items, shown, symmetric, vector
from ..linear import LinearCut
from ..multiplier import Multiplier
from ..problem import CONSTANT, Affine, Model, add_to
from .rounding import Rounder


class UserSeparator:
    """Wraps a function of x, or an object with `separate(x)`, that gives `Multiplier`s or `Cut`s."""

    def __init__(self, routine: Any, model: Model, rounder: Rounder) -> None:
        self._routine = getattr(routine, "separate", routine)
        if not callable(self._routine):
            raise InputError(f"a separator must be a function or have a method separate, unlike {shown(routine)}")
        self._model, self._rounder = model, rounder
        self._integer = np.array(model.integer, dtype=bool)
        self.fractional = bool(getattr(routine, "fractional", False))

    def separate(self, x: Array, integral: bool) -> Iterator[LinearCut]:
        point = np.where(self._integer & integral, np.round(x), x)
        for found in self._routine(point) or ():
            if isinstance(found, Multiplier):
                cut = self._rounder.of_function(self._function(found), found.family)
            elif isinstance(found, Cut):
                *c, rhs = vector(found.inequality, "the cut of a separator", self._model.size + 1)
                cut = self._rounder.of_function({**{j: -v for j, v in enumerate(c)}, CONSTANT: rhs}, "user")
            else:
                raise InputError(f"a separator must give Multiplier or Cut objects, not {shown(found)}")
            if cut is not None:
                yield cut

    def _function(self, found: Multiplier) -> Affine:
        if found.block not in range(len(self._model.blocks)):
            raise InputError(f"a multiplier names block {found.block}, but the problem has {len(self._model.blocks)}")
        block, entries = self._model.blocks[found.block], items(found.U, "U")
        if entries and np.ndim(entries[0]):
            u = mx.matrix(symmetric(entries, "U", block.order))
            require_psd(u)
        else:
            u = mx.outer(vector(entries, "v", block.order))
        function: Affine = {}
        for (i, j), cell in block.cells.items():
            if u[i, j]:
                add_to(function, cell, mx.fraction(u[i, j]) * (1 if i == j else 2))
        return function
