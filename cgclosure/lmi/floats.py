"""The first back end: floats propose a point or a multiplier in the LMI as it is given, and sparse arithmetic makes it exact.

That gives about six digits, for thousands of variables. What it cannot confirm is an UndecidedError.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..cuts.core import bound_of, product
from ..errors import UndecidedError
from ..exact import field, sparse
from ..exact.affine import Affine, evaluate, slack
from ..exact.arrays import Array
from ..exact.field import Coordinates, Scalar
from ..exact.numbers import Rational, simplest_between
from ..exact.pencil import Pencil
from ..exact.sparse import Cell, Entries, SparseVector
from ..floating.estimates import Estimate, Estimator
from ..runtime import budget
from . import recognize
from .corrector import Corrector

CLEAR, NOISE = 1e-7, 1e-5
"""Interior-point methods reach 1e-9 of the data. So a least eigenvalue above the first shows a Slater point. Without one they
lose up to half their digits, so a value within the second, relatively, may be a tie."""

POINT_BITS = (0, 3, 8, 20, 45)
"""The precisions in which a point is tried, from integers to nearly all that floats hold."""

FINENESS = (4, 2**12)
"""A multiplier is rounded by its least eigenvalue over its order, divided by each of these in turn. The first keeps it short,
and the second leaves room for a large correction."""

TIGHT_ERRORS = (Fraction(1, 10**3), Fraction(1, 10**6), Fraction(1, 10**9))
"""The errors within which the entries of a singular multiplier are taken as simple fractions, down to that of the solver."""

MOST_SHARED = 120
"""The largest exact system that is solved for a singular multiplier. Larger ones take seconds, and cannot be stopped."""


def roundings(z: Array) -> list[Coordinates]:
    usable = POINT_BITS if np.isfinite(z * 2.0 ** POINT_BITS[-1]).all() else ()
    return [tuple(Fraction(round(v * 2**bits), 2**bits) for v in z.tolist()) for bits in usable]


def _first(multipliers: Iterable[Entries | None]) -> Entries:
    if (u := next((u for u in multipliers if u is not None), None)) is None:
        raise UndecidedError("floats found no multiplier that exact arithmetic confirms")
    return u


class Floats:
    """Its multipliers need no Slater point, only a bounded LMI, whose `margin` moves them inside the cone."""

    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator(self.pencil)

    @cached_property
    def corrector(self) -> Corrector:
        return Corrector(self.pencil)

    def central(self, found: Estimate) -> Coordinates | None:
        """A short point near the deepest one that is at least half as deep."""
        for z in roundings(found.z):
            parts = self.estimator.parts(self.estimator.at(np.array(z, dtype=float)))
            if min(np.linalg.eigvalsh(part)[0] for _, part in parts) > found.value / 2 and self.pencil.side(z) > 0:
                return z
        return None

    def kernels(self, found: Estimate) -> Iterator[list[SparseVector]]:
        """Guesses at the kernel of M at that point."""
        return recognize.eigenspaces(self.estimator.parts(self.estimator.at(found.z)), self.estimator.roots, small=True)

    def _exact(self, u: Array, z: Array, room: float, target: Affine, free: Sequence[int] = ()) -> Iterator[Entries]:
        """Multipliers near u with the target's coefficients, or with any rational ones for the `free` variables.

        At the point z, their inequalities are weaker than that of u by about half the room.
        """
        if not room > 0 or (margin := self.estimator.margin) is None:
            return
        cost = abs(float(margin @ self.estimator.at(z)))
        share = room / (2 * max(cost, room / (1 + float(np.abs(u).max(initial=0)))))
        order = max(map(len, self.estimator.blocks), default=1)
        for fineness in FINENESS:
            error = share / (order * fineness)
            if not (error > 0 and np.isfinite(u / error).all()):
                return
            rounded = self.estimator.entries(u + share * margin, error)
            function = product(self.pencil, rounded) if free else {}
            loose = {k: field.near(function.get(k, 0), Fraction(error)) for k in free}
            if (found := self.corrector.corrected(rounded, target | loose)) is not None:
                yield found

    def below(self, c: Sequence[Rational], level: Rational, found: Estimate) -> Entries:
        """A multiplier for c with ⟨C,U⟩ < level, given the estimate of the maximum."""
        candidates = self._exact(found.u, found.z, float(level) - found.value, slack((*c, 0)))
        return _first(u for u in candidates if bound_of(self.pencil, u) < level)

    def excluding(self, prefix: Sequence[Scalar], found: Estimate | None = None) -> Entries:
        """One whose inequality has only the first variables, and fails at these values of them. `found` is deepest there."""
        found = found or self.estimator.deepest(dict(enumerate(prefix)))
        room = -float(found.u @ self.estimator.at(found.z))
        candidates = self._exact(found.u, found.z, room, {}, range(len(prefix)))
        return _first(u for u in candidates if evaluate(product(self.pencil, u), prefix) < 0)

    def capping(self, prefix: Sequence[Scalar], sign: int, room: float) -> Entries:
        """One that bounds sign times the next variable, given the first ones, to within about the room."""
        j = len(prefix)
        found = self.estimator.maximum([0] * j + [sign], dict(enumerate(prefix)))
        return _first(() if found is None else self._exact(found.u, found.z, room, {j: -sign}, range(j)))

    def proves_bounded(self) -> bool:
        """A definite U with ⟨A_k,U⟩ = 0 bounds M(z), and so z too if the A_k are independent."""
        if (margin := self.estimator.margin) is None or not self.corrector.is_regular:
            return False
        rounded = self.estimator.entries(margin, 1 / (self.pencil.order * FINENESS[-1]))
        return self.corrector.corrected(rounded, {}, least=1) is not None

    def tight(self, row: Sequence[Rational], found: Estimate, points: Sequence[Coordinates] = ()) -> Entries:
        """One that gives the inequality [c, d], where d is the maximum. It annihilates M at any given points with that value."""
        roots, parts = self.estimator.roots, self.estimator.parts(found.u)
        unscaled = [(group, u * np.outer(roots[group], roots[group])) for group, u in parts]

        def spans() -> Iterator[list[SparseVector]]:
            if (kernel := shared_kernel(self.pencil, points)) is not None:
                yield kernel
            yield from recognize.eigenspaces(parts, 1 / roots, small=False)

        return _first(self._on_range(span, unscaled, row) for span in spans())

    def _on_range(
        self, span: list[SparseVector], parts: list[tuple[list[int], Array]], row: Sequence[Rational]
    ) -> Entries | None:
        """The multiplier NᵀWN of the inequality, with the rows of N given, and W near that of the floating parts."""
        budget.check()
        guess: dict[Cell, float] = {}
        for group, u in parts:
            members = [a for a, vector in enumerate(span) if not vector.keys().isdisjoint(group)]
            if members:
                inverse = np.linalg.pinv(np.array([[float(span[a].get(i, 0)) for i in group] for a in members]))
                w = inverse.T @ u @ inverse
                guess |= {(a, b): w[i, j] for i, a in enumerate(members) for j, b in enumerate(members) if a >= b}
        corrector = Corrector(self.pencil.congruent(span), with_constant=True)
        for error in TIGHT_ERRORS if len(corrector.shared) <= MOST_SHARED else ():
            simple = {cell: simplest_between(Fraction(v) - error, Fraction(v) + error) for cell, v in guess.items()}
            if (exact := corrector.corrected(simple, slack(row))) is not None:
                return sparse.spread(exact, span)
        return None


def shared_kernel(pencil: Pencil, points: Sequence[Coordinates]) -> list[SparseVector] | None:
    """The kernel of M at the mean of those points of the set that lie over its own field; None if there is no such point."""
    if not (points := [z for z in points if field.field_of(z) in (None, pencil.field)]):
        return None
    mean = [sum(values) * Fraction(1, len(points)) for values in zip(*points, strict=True)]
    return sparse.kernel(pencil.at(mean), pencil.order)
