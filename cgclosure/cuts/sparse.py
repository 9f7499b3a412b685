"""Cuts of a sparse LMI, which may have helper variables and algebraic entries, and chains of such cuts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from ..errors import InputError, UnboundedError, UndecidedError
from ..exact import field, sparse
from ..exact.affine import CONSTANT
from ..exact.field import Coordinates, Scalar
from ..exact.numbers import IntVector, Rational, Vector, primitive
from ..exact.sparse import Entries, SparseLmi, SparseVector
from ..lmi import forms, symbolic
from ..lmi.multipliers import Multipliers
from ..lmi.shadow import Shadow
from ..runtime import budget
from . import core, exact
from .cut import Cut, rounded_cut
from .sets import IntegerSet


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
        self._order, self.steps = shadow.lmi.order, list(steps)
        self.multipliers = Multipliers(shadow.lmi.with_rows([step.row for step in steps]))
        self.estimator = self.multipliers.estimator

    def step(self, row: Sequence[Rational], u: Entries | None, rounded: bool) -> Step | None:
        if u is None:
            return None
        weights = [(self.steps[i - self._order], v) for (i, _), v in u.items() if i >= self._order]
        return Step(tuple(row), {cell: v for cell, v in u.items() if cell[0] < self._order}, weights, rounded)

    def rounding_to(self, c: IntVector, rhs: int) -> Step | None:
        return self.step((*c, rhs), self.multipliers.below(c, rhs + 1, self.estimator.maximum(c)), True)

    def implying(self, c: Sequence[Rational], d: Rational, tight: Sequence[Coordinates] = ()) -> Step | None:
        found = self.estimator.maximum(c)
        u = self.multipliers.below(c, d, found)
        return self.step((*c, d), u or (found and self.multipliers.tight(c, d, found, tight)), False)


def of_vector(shadow: Shadow, v: SparseVector) -> Step | None:
    """The CG cut of a multiple of vvᵀ. None if it has a helper variable, an irrational coefficient, or no variable."""
    u = {(i, j): a * b for i, a in v.items() for j, b in v.items() if i >= j}
    c, bound = shadow.lmi.inequality(u)
    if any(c[shadow.m :]) or not any(c) or field.field_of(c) is not None:
        return None
    factor = next(Fraction(a) / b for a, b in zip(primitive(c), c, strict=True) if b)
    cut = core.rounded(core.Inequality.of(c[: shadow.m], bound).times(factor))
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
    both = symbolic.algebraic(SparseLmi.direct_sum([(n, lmi.cells), (n, extra)], lmi.width))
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
        return of_multiplier(shadow, of_empty(shadow).multiplier)
    step, found = strongest_step(shadow, c), shadow.floor(c)
    assert found is not None
    reason = None if found.settled else "the cut is valid, but a tie left open whether its right-hand side is the least"
    return replace(of_multiplier(shadow, step.multiplier, s), proved=found.settled, reason=reason)
