"""Chains of cuts: each step adds earlier ones to the inequality of a multiplier, and may round the sum."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from ..cuts import core
from ..errors import attempt
from ..exact import field, sparse
from ..exact.affine import CONSTANT, add_to, slack
from ..exact.field import Coordinates, Scalar
from ..exact.numbers import IntVector, Rational, primitive_factor, simplest_between
from ..exact.sparse import Entries, SparseVector
from ..floating.estimates import Estimate
from ..lmi.lmi import Lmi
from ..runtime import budget

WEIGHT_FINENESS = 2**12
"""Rounding the weights of cuts changes their sum by at most the room to spare, over this. The rest is left to the multiplier."""


@dataclass(frozen=True, eq=False)
class Step:
    """The inequality `row`: that of the multiplier plus the weighted earlier steps, and then rounded if it says so."""

    row: tuple[Rational, ...]
    multiplier: Entries
    weights: Sequence[tuple[Step, Scalar]] = ()
    rounded: bool = True

    @cached_property
    def depth(self) -> int:
        """The inequality holds on the closure of this round."""
        return self.rounded + max((step.depth for step, _ in self.weights), default=0)


class Strengthened:
    """A set with the inequalities of some steps added. What floats and exact checks derive from it are further steps."""

    def __init__(self, lmi: Lmi, steps: Sequence[Step]) -> None:
        self._lmi, self.steps = lmi, list(steps)
        self.lmi = lmi.with_rows([step.row for step in steps]) if steps else lmi
        self.estimator = self.lmi.floats.estimator

    def unfolded(self, step: Step | None) -> Step | None:
        """A step of the strengthened set as one of the plain set: what its multiplier has on the added rows becomes weights."""
        if step is None or not self.steps:
            return step
        order = self._lmi.pencil.order
        weights = [(self.steps[i - order], v) for (i, _), v in step.multiplier.items() if i >= order]
        weights += [(own, weight) for earlier, weight in step.weights if (own := self.unfolded(earlier)) is not None]
        return replace(step, multiplier=sparse.corner(step.multiplier, order), weights=weights)

    def below(self, c: Sequence[Rational], level: Rational, found: Estimate | None) -> Step | None:
        """c·x ≤ d for some d below the level. The weights are rounded first, and the set's own multiplier makes up for that."""
        if found is None or not (room := float(level) - found.value) > 0:
            return None
        own = len(found.u) - len(self.steps)
        scales = self.estimator.roots[self._lmi.pencil.order :] ** 2
        size = 1 + sum(abs(float(v)) for step in self.steps for v in step.row if v)
        grid = Fraction(2) ** math.floor(math.log2(room / (WEIGHT_FINENESS * size)))
        rounded = [round(Fraction(w) / grid) * grid for w in (found.u[own:] * scales).tolist()]
        weights = [(step, w) for step, w in zip(self.steps, rounded, strict=True) if w > 0]
        rest = slack((*c, level))
        for step, weight in weights:
            add_to(rest, slack(step.row), -weight)
        normal, left = [-rest.get(j, 0) for j in range(len(c))], rest.get(CONSTANT, 0)
        plain = Estimate(float(left) - room, found.z, found.u[:own])
        if (u := attempt(lambda: self._lmi.floats.below(normal, left, plain))) is None:
            return None
        spare = left - core.bound_of(self._lmi.pencil, u)
        least = Fraction(room)
        while least > spare:
            least /= 2
        return Step((*c, simplest_between(level - least, level - least / 2)), u, weights, rounded=False)

    def exactly(
        self, c: Sequence[Rational], d: Rational, found: Estimate, tight: Sequence[Coordinates] = ()
    ) -> Step | None:
        """c·x ≤ d, where d is the maximum."""
        u = attempt(lambda: self.lmi.floats.tight((*c, d), found, tight))
        return None if u is None else self.unfolded(Step((*c, d), u, rounded=False))

    def rounding_to(self, c: IntVector, rhs: int, found: Estimate | None) -> Step | None:
        step = self.below(c, rhs + 1, found)
        return None if step is None else replace(step, row=(*c, rhs), rounded=True)


def of_vector(lmi: Lmi, v: SparseVector) -> Step | None:
    """The CG cut of a multiple of vvᵀ. None if it has a helper variable, an irrational coefficient, or no variable."""
    u = sparse.squares([v])
    function = core.product(lmi.pencil, u)
    if not 0 <= max(function, default=CONSTANT) < lmi.m:
        return None
    c, bound = [-function.get(j, 0) for j in range(lmi.m)], function.get(CONSTANT, 0)
    if field.field_of(c) is not None:
        return None
    cut = core.rounded(core.Inequality.of(c, bound).times(factor := primitive_factor(c)))
    return Step((*map(int, cut.dense(lmi.m)), cut.rhs), sparse.scaled(u, factor))


def evident(lmi: Lmi) -> Iterator[Step]:
    """The cuts that need no SDP: the rounded rows and diagonal entries, then those of the vectors e_i ± e_j."""
    singles = ({i: 1} for i in range(lmi.pencil.order))
    pairs = ({i: 1, j: sign} for i, j in lmi.pencil.cells if i != j for sign in (1, -1))
    for v in (*singles, *pairs):
        budget.check()
        if (step := of_vector(lmi, v)) is not None:
            yield step


def strongest_step(lmi: Lmi, c: IntVector, reached: int | None = None) -> Step:
    found = lmi.floor(c, reached)
    return Step((*c, found.value), found.multiplier or {})


def empty_step(lmi: Lmi) -> Step:
    """0 ≤ -1, for an empty set."""
    return Step((*(0,) * lmi.m, -1), lmi.farkas, rounded=False)
