"""Cuts of a sparse LMI, which may have helper variables and algebraic entries, and chains of such cuts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from ..errors import InputError, UnboundedError, UndecidedError
from ..exact import field, sparse
from ..exact.affine import CONSTANT, add_to, slack
from ..exact.field import Coordinates, Scalar
from ..exact.numbers import IntVector, Rational, Vector, primitive, simplest_between
from ..exact.pencil import Pencil
from ..exact.sparse import Entries, SparseVector
from ..floating.estimates import Estimate
from ..lmi import forms, symbolic
from ..lmi.shadow import Shadow, attempt
from ..runtime import budget
from . import core, exact
from .cut import Cut, rounded_cut
from .sets import IntegerSet

WEIGHT_FINENESS = 2**12
"""Rounding the weights of cuts changes their sum by at most the room to spare, over this."""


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

    def __init__(self, shadow: Shadow, steps: Sequence[Step]) -> None:
        self._shadow, self.steps = shadow, list(steps)
        self.lmi = shadow.lmi.with_rows([step.row for step in steps])
        self.shadow = Shadow(self.lmi, shadow.m) if steps else shadow
        self.estimator = self.shadow.multipliers.estimator

    def unfolded(self, step: Step | None) -> Step | None:
        """A step of the strengthened set as one of the plain set: what its multiplier has on the added rows becomes weights."""
        if step is None or not self.steps:
            return step
        order = self._shadow.lmi.order
        weights = [(self.steps[i - order], v) for (i, _), v in step.multiplier.items() if i >= order]
        weights += [(own, weight) for earlier, weight in step.weights if (own := self.unfolded(earlier)) is not None]
        return replace(
            step, multiplier={cell: v for cell, v in step.multiplier.items() if cell[0] < order}, weights=weights
        )

    def below(self, c: Sequence[Rational], level: Rational, found: Estimate | None) -> Step | None:
        """c·x ≤ d for some d below the level. The weights are rounded first, and the set's own multiplier makes up for that."""
        if found is None or not (room := float(level) - found.value) > 0:
            return None
        own = len(found.u) - len(self.steps)
        scales = self.estimator.roots[self._shadow.lmi.order :] ** 2
        size = 1 + sum(abs(float(v)) for step in self.steps for v in step.row if v)
        grid = Fraction(2) ** math.floor(math.log2(room / (WEIGHT_FINENESS * size)))
        rounded = [round(Fraction(w) / grid) * grid for w in (found.u[own:] * scales).tolist()]
        weights = [(step, w) for step, w in zip(self.steps, rounded, strict=True) if w > 0]
        rest = slack((*c, level))
        for step, weight in weights:
            add_to(rest, slack(step.row), -weight)
        normal, left = [-rest.get(j, 0) for j in range(len(c))], rest.get(CONSTANT, 0)
        u = self._shadow.multipliers.below(normal, left, Estimate(float(left) - room, found.z, found.u[:own]))
        if u is None:
            return None
        spare = left - self._shadow.lmi.inequality(u)[1]
        least = Fraction(room)
        while least > spare:
            least /= 2
        return Step((*c, simplest_between(level - least, level - least / 2)), u, weights, rounded=False)

    def exactly(
        self, c: Sequence[Rational], d: Rational, found: Estimate, tight: Sequence[Coordinates] = ()
    ) -> Step | None:
        """c·x ≤ d, where d is the maximum."""
        u = self.shadow.multipliers.tight(c, d, found, tight)
        return None if u is None else self.unfolded(Step((*c, d), u, rounded=False))

    def rounding_to(self, c: IntVector, rhs: int, found: Estimate | None) -> Step | None:
        step = self.below(c, rhs + 1, found)
        return None if step is None else replace(step, row=(*c, rhs), rounded=True)


def of_vector(shadow: Shadow, v: SparseVector) -> Step | None:
    """The CG cut of a multiple of vvᵀ. None if it has a helper variable, an irrational coefficient, or no variable."""
    u = {(i, j): a * b for i, a in v.items() for j, b in v.items() if i >= j}
    product = shadow.lmi.product(u)
    if not 0 <= max(product, default=CONSTANT) < shadow.m:
        return None
    c, bound = [-product.get(j, 0) for j in range(shadow.m)], product.get(CONSTANT, 0)
    if field.field_of(c) is not None:
        return None
    factor = next(Fraction(a) / b for a, b in zip(primitive(c), c, strict=True) if b)
    cut = core.rounded(core.Inequality.of(c, bound).times(factor))
    return Step((*map(int, cut.dense(shadow.m)), cut.rhs), {cell: factor * value for cell, value in u.items()})


def evident(shadow: Shadow) -> Iterator[Step]:
    """The cuts that need no SDP: the rounded rows and diagonal entries, then those of the vectors e_i ± e_j."""
    singles = ({i: 1} for i in range(shadow.lmi.order))
    pairs = ({i: 1, j: sign} for i, j in shadow.lmi.cells if i != j for sign in (1, -1))
    for v in (*singles, *pairs):
        budget.check()
        if (step := of_vector(shadow, v)) is not None:
            yield step


def strongest_step(shadow: Shadow, c: IntVector, reached: int | None = None) -> Step:
    found = shadow.floor(c, reached)
    if found is None:
        raise UnboundedError(f"c·x is unbounded on the spectrahedron for c = {list(c)}, so there is no cut")
    return Step((*c, found.value), found.multiplier)


def of_empty(shadow: Shadow) -> Step:
    """0 ≤ -1."""
    zero = (0,) * shadow.m
    if (u := shadow.excluding(()) or shadow.below(zero, 0)) is None:
        raise UndecidedError("the set is empty, but no PSD multiplier was found that shows it")
    scale = Fraction(-1) / shadow.lmi.inequality(u)[1]
    return Step((*zero, -1), {cell: v * scale for cell, v in u.items()})


def shown(shadow: Shadow, u: Entries) -> forms.Table:
    """A multiplier as users hold it."""
    return forms.square({cell: symbolic.expression(v) for cell, v in u.items()}, shadow.lmi.order)


def public(shadow: Shadow, row: Sequence[Rational], u: Entries) -> Cut:
    """A cut that is known to follow from the multiplier, as users hold it."""
    cut = of_multiplier(shadow, u)
    assert cut.c == tuple(row[:-1]) and cut.rhs <= row[-1]
    return replace(cut, rhs=row[-1])


def of_multiplier(shadow: Shadow, u: Entries, s: IntegerSet | None = None, nonnegative: bool = False) -> Cut:
    """The cut of a PSD matrix."""
    c, bound = shadow.lmi.inequality(u)
    for k, value in enumerate(c):
        if k >= shadow.m and value:
            raise InputError(
                f"U gives no cut of the projection: ⟨A_{k + 1},U⟩ (from A[{k}]) is {float(value):g}, not 0"
            )
        if isinstance(value, field.Number) and not nonnegative:
            raise InputError(f"U gives no CG cut: ⟨A_{k + 1},U⟩ = {symbolic.expression(value)} is not an integer")
    cut = rounded_cut(c[: shadow.m], bound, shown(shadow, u), s, nonnegative)
    return replace(cut, unrounded=symbolic.expression(bound))


def checked(lifted: forms.Lifted, matrix: Sequence[Sequence[Any]], s: IntegerSet | None, nonnegative: bool) -> Cut:
    """The cut of a user's matrix. Its irrational entries join those of the LMI in one field, as the constants of a further block."""
    lmi, n = lifted.lmi, lifted.lmi.order
    extra = {cell: {CONSTANT: v} for cell, v in sparse.entries_of(matrix).items()}
    both = symbolic.algebraic(Pencil.direct_sum([(n, lmi.cells), (n, extra)], lmi.width))
    if both is None:
        raise UndecidedError(
            f"the entries of U and of the LMI lie in no number field of degree up to {symbolic.MAX_DEGREE}"
        )
    u = both.principal(range(n, 2 * n)).at(())
    if sparse.definiteness(u, n) < 0:
        raise InputError("U is not PSD")
    return of_multiplier(Shadow(both.principal(range(n)), lifted.kept), u, s, nonnegative)


def tangent(shadow: Shadow, x: Vector, rounded: bool, s: IntegerSet | None) -> Cut | None:
    """An inequality of the set that x violates, or with `rounded` its CG cut. None if x is in the set."""
    if shadow.contains(x):
        return None
    if (u := shadow.excluding(x)) is None:
        raise UndecidedError("the point is outside the set, but too near to it for floats to find a multiplier")
    c, bound = shadow.lmi.inequality(u)
    if not rounded:
        return Cut(c[: shadow.m], symbolic.expression(bound), shown(shadow, u), symbolic.expression(bound))
    factor = next((Fraction(a) / b for a, b in zip(primitive(c), c, strict=True) if b), Fraction(1))
    return of_multiplier(shadow, {cell: factor * v for cell, v in u.items()}, s)


def strongest(shadow: Shadow, c: IntVector, s: IntegerSet | None = None) -> Cut:
    """c·x ≤ ⌊max of c·x⌋. An empty set gives 0 ≤ -1."""
    if shadow.is_small:
        return exact.strongest(shadow.region, c, s)
    if shadow.is_empty():
        if (step := attempt(lambda: of_empty(shadow))) is not None:
            return of_multiplier(shadow, step.multiplier)
        if shadow.is_plain and forms.fits(shadow.lmi):
            return exact.of_empty(shadow.region)
        return Cut((0,) * shadow.m, -1, reason=exact.WEAKLY_EMPTY)
    step, found = strongest_step(shadow, c), shadow.floor(c)
    assert found is not None
    reason = None if found.settled else "the cut is valid, but a tie left open whether its right-hand side is the least"
    return replace(of_multiplier(shadow, step.multiplier, s), proved=found.settled, reason=reason)


def sharpened(shadow: Shadow, cut: Cut) -> Cut:
    """A strongest cut with a multiplier that is optimal to about six digits, if one is found in time."""
    c = tuple(map(int, cut.c))
    with suppress(UndecidedError, OverflowError):
        u = shadow.near_optimal(c) if any(c) else None
        if u is not None and shadow.lmi.inequality(u)[1] < shadow.lmi.inequality(_used(shadow, cut))[1]:
            sharp = of_multiplier(shadow, u)
            return replace(cut, multiplier=sharp.multiplier, unrounded=sharp.unrounded)
    return cut


def _used(shadow: Shadow, cut: Cut) -> Entries:
    """The multiplier of a strongest cut."""
    return (
        sparse.entries_of(cut.multiplier)
        if shadow.is_small
        else strongest_step(shadow, tuple(map(int, cut.c))).multiplier
    )
