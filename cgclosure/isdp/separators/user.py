"""Users' separation routines, as in Algorithm 1. They see each candidate, and a cut that it violates rejects it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np

from ...cuts.core import Inequality, Products, Table
from ...cuts.cut import Cut, require_psd
from ...cuts.sets import IntegerSet
from ...errors import InputError
from ...exact.arrays import Array
from ...exact.numbers import IntVector, Rational, items, primitive, rational, shown, symmetric, vector
from ...exact.sparse import entries_of
from ..model import Model, Row, int_if_integral
from ..multiplier import Multiplier, Routine
from ..rewrites.centre import Shift
from ..rows import NO_ROWS, Rows
from . import ModelPoint
from .rounding import Rounder, constraint_of

TOLERANCE = 1e-7
"""The share of its terms by which a solution may miss a cut with continuous variables. Tangents only converge so far."""


class ShiftedSet:
    """A set S in the variables x - shift."""

    def __init__(self, s: IntegerSet, shift: Shift) -> None:
        self._s, self._shift = s, shift

    def floor(self, c: IntVector, d: Fraction) -> int | None:
        offset = int(sum(c[j] * v for j, v in self._shift.items()))  # only integer variables are in a rounded cut
        return None if (value := self._s.floor(c, d + offset)) is None else value - offset


def _function_of(routine: Routine) -> Callable[[Array], Iterable[Multiplier | Cut] | None]:
    if not callable(function := getattr(routine, "separate", routine)):
        raise InputError(f"a separator must be a function or have a method separate, unlike {shown(routine)}")
    return function


class Routines:
    """Their cuts, exactly and in the variables x - shift of the model. `objections` lists those that have rejected a point."""

    def __init__(self, routines: Sequence[Routine], model: Model, shift: Shift) -> None:
        self._routines = [(_function_of(each), bool(getattr(each, "fractional", False))) for each in routines]
        self._model, self._shift, self._integer = model, shift, np.array(model.integer, dtype=bool)
        self._constraint = cache(lambda k: constraint_of(model.blocks[k])[0])
        self._last: tuple[Hashable, list[Inequality]] = None, []
        self._trusted: dict[Hashable, Inequality] = {}
        self.objections: dict[int, Inequality] = {}

    def inequalities(self, x: Array, is_integral: bool) -> list[Inequality]:
        """A point that comes twice in a row is shown to the routines once."""
        point = np.where(self._integer & is_integral, np.round(x) + 0.0, x)
        if self._last[0] != (key := (point.tobytes(), is_integral)):
            point[list(self._shift)] += np.array(list(self._shift.values()), float)
            functions = (function for function, fractional in self._routines if fractional or is_integral)
            self._last = key, [self._inequality(found) for f in functions for found in _listed(f(point.copy()))]
        return self._last[1]

    def objections_to(self, solution: Sequence[Rational | float]) -> list[Inequality]:
        """The cuts that a solution of the model violates. That of a multiplier holds at each."""
        cuts = self.inequalities(np.array(solution, float), True)
        trusted = (cut for cut in cuts if self._trusted.get(_key(cut)) is cut)
        found = {id(cut): cut for cut in trusted if self._is_violated(cut, solution)}
        self.objections |= found
        return list(found.values())

    def rejects(self, solution: Sequence[Rational]) -> bool:
        """For a solution in the user's variables."""
        return bool(self.objections_to([v - self._shift.get(j, 0) for j, v in enumerate(solution)]))

    def rows(self) -> list[Row]:
        """Each `Cut` so far, in the user's variables."""
        rows = []
        for cut in self._trusted.values():
            terms = dict(zip(cut.indices.tolist(), cut.values.tolist(), strict=True))
            rows.append(Row(terms, None, cut.rhs + sum(v * self._shift.get(j, 0) for j, v in terms.items())))
        return rows

    def _is_violated(self, cut: Inequality, solution: Sequence[Rational | float]) -> bool:
        terms = cut.values * np.array([Fraction(solution[j]) for j in cut.indices.tolist()], object)
        moving = terms[~self._integer[cut.indices]]
        return bool(terms.sum() - cut.rhs > TOLERANCE * sum(map(abs, moving)))

    def _inequality(self, found: object) -> Inequality:
        if isinstance(found, Multiplier):
            return replace(self._derived(found), family=found.family)
        if not isinstance(found, Cut):
            raise InputError(f"a separator must give Multiplier or Cut objects, not {shown(found)}")
        entries, where = items(found.c, "the cut of a separator"), "the cut of a separator"
        if len(entries) != self._model.size:
            raise InputError(f"{where} has {len(entries)} entries, but {self._model.size} are needed")
        exact = ((j, _number(v, f"{where}[{j}]")) for j, v in enumerate(entries) if not _is_zero(v))
        terms = {j: v for j, v in exact if v}
        rhs = _number(found.rhs, f"the side of {where}") - sum(v * self._shift.get(j, 0) for j, v in terms.items())
        cut = Inequality(np.array(list(terms), int), np.array(list(terms.values()), object), rhs)
        return self._trusted.setdefault(_key(cut), cut)

    def _derived(self, found: Multiplier) -> Inequality:
        if found.block not in range(len(self._model.blocks)):
            raise InputError(f"a multiplier names block {found.block}, but the problem has {len(self._model.blocks)}")
        block, entries = self._model.blocks[found.block], items(found.U, "U")
        if entries and np.ndim(entries[0]):
            u = symmetric(entries, "U", block.order)
            require_psd(entries_of(u), block.order)
            return self._constraint(found.block).inequality(Table(np.array(u, dtype=object)))
        v = np.array(primitive(vector(entries, "v", block.order)), dtype=object)
        return self._constraint(found.block).inequality(Products.squares([v]))


def _listed(found: Iterable[Multiplier | Cut] | None) -> Iterable[object]:
    return () if found is None else found if isinstance(found, Iterable) else [found]


def _is_zero(value: object) -> bool:
    return isinstance(value, (int, float, np.number, np.bool_)) and not value


def _number(value: object, where: str) -> Rational:
    return int(value) if isinstance(value, (bool, np.bool_)) else int_if_integral(rational(value, where))


def _key(cut: Inequality) -> Hashable:
    return cut.indices.tobytes(), tuple(cut.values.tolist()), cut.rhs


class UserCuts:
    """The routines as a separator. A cut that has rejected a candidate is a constraint from then on, also at fractional points."""

    fractional = True

    def __init__(self, routines: Routines, rounder: Rounder) -> None:
        self._routines, self._rounder = routines, rounder
        self._pool, self._pooled = NO_ROWS, 0

    def separate(self, point: ModelPoint) -> Iterator[Inequality]:
        if fresh := list(self._routines.objections.values())[self._pooled :]:
            self._pool, self._pooled = Rows.joined([self._pool, self._rounded(fresh)]), self._pooled + len(fresh)
        found = self._routines.inequalities(point.x, point.is_integral)
        yield from self._rounded(found) if found else self._pool.violated(point.x)

    def _rounded(self, cuts: Iterable[Inequality]) -> Iterator[Inequality]:
        return filter(None, (self._rounder.cut(cut, cut.family) for cut in cuts))
