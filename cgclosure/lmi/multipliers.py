"""Exact multipliers of a sparse LMI, from floating ones. Each is checked; None means only that none was found."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..exact import field, sparse
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine, add_to, evaluate, slack
from ..exact.arrays import Array
from ..exact.field import Coordinates, Scalar
from ..exact.numbers import Rational, simplest_between
from ..exact.pencil import Pencil
from ..exact.sparse import Cell, Entries, SparseVector
from ..floating.estimates import Estimate, Estimator
from ..runtime import budget
from . import recognize

FINENESS = (4, 2**12)
"""A multiplier is rounded by its least eigenvalue over its order, divided by each of these in turn."""

TIGHT_ERRORS = (Fraction(1, 10**3), Fraction(1, 10**6), Fraction(1, 10**9))
"""The errors within which the entries of a singular multiplier are taken as simple fractions, in turn."""


MOST_SHARED = 120
"""The largest exact system that is solved for a singular multiplier. Larger ones take seconds, and cannot be stopped."""


class Corrector:
    """Changes a matrix U a little, so that ⟨M(z), U⟩ has given coefficients for the `keys`.

    A key that is alone in some cell is mended there, last, which disturbs no other. The rest share a least-squares step.
    """

    def __init__(self, lmi: Pencil, keys: set[int]) -> None:
        self._lmi, self._keys = lmi, keys
        self._own: dict[int, Cell] = {}
        for cell, function in lmi.cells.items():
            if len(present := function.keys() & keys) == 1:
                k = present.pop()
                self._own[k] = max(self._own.get(k, cell), cell, key=lambda c: abs(float(lmi.cells[c][k])))
        self._others = keys - self._own.keys()
        self.shared = sorted(self._others & {k for function in lmi.cells.values() for k in function})
        if len(self.shared) > len(lmi.cells):  # the rest follow from these, if there is a solution at all
            from scipy.linalg import qr

            table = [[float(function.get(k, 0)) for k in self.shared] for function in lmi.cells.values()]
            self.shared = [self.shared[k] for k in qr(table, mode="r", pivoting=True)[1][: len(table)]]

    @cached_property
    def _inverse(self) -> dict[int, SparseVector]:
        """Rows that turn a residual of the shared keys into weights for their matrices."""
        shared = set(self.shared)
        gram: dict[int, Affine] = {k: {} for k in shared}
        for (i, j), function in self._lmi.cells.items():
            part = {k: v for k, v in function.items() if k in shared}
            for k, value in part.items():
                add_to(gram[k], part, value if i == j else 2 * value)
        inverse = {}
        for group in mx.components(self._lmi.width + 1, ((k + 1, other + 1) for k in gram for other in gram[k])):
            budget.check()
            keys = [k - 1 for k in group if k - 1 in shared]
            rows = [[gram[k].get(other, 0) for other in keys] + [int(k == other) for other in keys] for k in keys]
            for row, pivot in zip(*field.echelon(rows, 2 * len(keys)), strict=True) if keys else ():
                if pivot < len(keys):
                    inverse[keys[pivot]] = dict(zip(keys, row[len(keys) :], strict=True))
        return inverse

    @property
    def is_regular(self) -> bool:
        """Whether the matrices of the keys are linearly independent."""
        return len(self._inverse) == len(self._others)

    def _residual(self, u: Entries, target: Affine) -> Affine:
        residual = dict(target)
        add_to(residual, self._lmi.product(u), -1)
        return {k: v for k, v in residual.items() if k in self._keys}

    def corrected(self, u: Entries, target: Affine) -> Entries | None:
        """The changed matrix, if it has the coefficients and is PSD."""
        u, residual = dict(u), self._residual(u, target)
        if not residual.keys() <= self._own.keys():
            weights = {
                k: sum(v * residual[j] for j, v in row.items() if j in residual) for k, row in self._inverse.items()
            }
            for cell, function in self._lmi.cells.items():
                u[cell] = u.get(cell, 0) + sum(v * weights[k] for k, v in function.items() if k in weights)
            residual = self._residual(u, target)
        for k, value in residual.items():
            if k not in self._own:
                return None
            i, j = cell = self._own[k]
            u[cell] = u.get(cell, 0) + value * Fraction(1, 1 if i == j else 2) / self._lmi.cells[cell][k]
        u = {cell: v for cell, v in u.items() if v}
        return u if sparse.definiteness(u, self._lmi.order) >= 0 else None


class Multipliers:
    """They need no Slater point, only a bounded LMI: its `margin` moves a floating multiplier inside the cone."""

    def __init__(self, lmi: Pencil) -> None:
        self.lmi, self.estimator = lmi, Estimator(lmi)
        self.corrector = Corrector(lmi, set(range(lmi.width)))

    def _exact(self, u: Array, z: Array, room: float, target: Affine, free: Sequence[int] = ()) -> Iterator[Entries]:
        """Multipliers near u with the target's coefficients, or with any rational ones for the `free` variables.

        At the point z, their inequalities are weaker than that of u by about half the room.
        """
        margin = self.estimator.margin
        if margin is None or not room > 0:
            return
        cost = abs(float(margin @ self.estimator.at(z)))
        share = room / (2 * max(cost, room / (1 + float(np.abs(u).max(initial=0)))))
        order = max(map(len, self.estimator.blocks), default=1)
        for fineness in FINENESS:
            error = share / (order * fineness)
            if not (error > 0 and np.isfinite(u / error).all()):
                return
            rounded = self.estimator.entries(u + share * margin, error)
            product = self.lmi.product(rounded) if free else {}
            loose = {k: field.near(product.get(k, 0), Fraction(error)) for k in free}
            if (found := self.corrector.corrected(rounded, target | loose)) is not None:
                yield found

    def below(self, c: Sequence[Rational], level: Rational, found: Estimate | None) -> Entries | None:
        """One for c with ⟨C,U⟩ < level, given the estimate of the maximum."""
        if found is None:
            return None
        candidates = self._exact(found.u, found.z, float(level) - found.value, slack((*c, 0)))
        return next((u for u in candidates if self.lmi.product(u).get(CONSTANT, 0) < level), None)

    def excluding(self, prefix: Sequence[Scalar]) -> Entries | None:
        """One whose inequality has only the first variables, and fails at these values of them."""
        found = self.estimator.deepest(dict(enumerate(prefix)))
        room = -float(found.u @ self.estimator.at(found.z))
        candidates = self._exact(found.u, found.z, room, {}, range(len(prefix)))
        return next((u for u in candidates if evaluate(self.lmi.product(u), prefix) < 0), None)

    def capping(self, prefix: Sequence[Scalar], sign: int, room: float) -> Entries | None:
        """One that bounds sign times the next variable, given the first ones, to within about the room."""
        j = len(prefix)
        found = self.estimator.maximum([0] * j + [sign], dict(enumerate(prefix)))
        return None if found is None else next(self._exact(found.u, found.z, room, {j: -sign}, range(j)), None)

    def proves_bounded(self) -> bool:
        """A definite U with ⟨A_k,U⟩ = 0 bounds M(z), and so z too if the A_k are independent."""
        margin = self.estimator.margin
        if margin is None or not self.corrector.is_regular:
            return False
        u = self.corrector.corrected(self.estimator.entries(margin, 1 / (self.lmi.order * FINENESS[-1])), {})
        return u is not None and sparse.definiteness(u, self.lmi.order) > 0

    def tight(
        self, c: Sequence[Rational], level: Rational, found: Estimate, points: Sequence[Coordinates]
    ) -> Entries | None:
        """One for c with ⟨C,U⟩ = level, if that is the maximum. It annihilates M at any given points with that value."""
        parts = [
            (group, u * np.outer(self.estimator.roots[group], self.estimator.roots[group]))
            for group, u in self.estimator.parts(found.u)
        ]
        if points := [z for z in points if field.field_of(z) in (None, self.lmi.field)]:
            mean = [sum(values) * Fraction(1, len(points)) for values in zip(*points, strict=True)]
            if (u := self._on_range(sparse.kernel(self.lmi.at(mean), self.lmi.order), parts, (*c, level))) is not None:
                return u
        guesses = recognize.eigenspaces(self.estimator.parts(found.u), 1 / self.estimator.roots, small=False)
        return next((u for span in guesses if (u := self._on_range(span, parts, (*c, level))) is not None), None)

    def _on_range(
        self, span: list[SparseVector], parts: list[tuple[list[int], Array]], row: Sequence[Rational]
    ) -> Entries | None:
        """The multiplier NᵀWN of the inequality [c, d], with the rows of N given, and W near that of the floating parts."""
        budget.check()
        guess: dict[Cell, float] = {}
        for group, u in parts:
            members = [a for a, vector in enumerate(span) if not vector.keys().isdisjoint(group)]
            if members:
                inverse = np.linalg.pinv(np.array([[float(span[a].get(i, 0)) for i in group] for a in members]))
                w = inverse.T @ u @ inverse
                guess |= {(a, b): w[i, j] for i, a in enumerate(members) for j, b in enumerate(members) if a >= b}
        corrector = Corrector(self.lmi.congruent(span), {CONSTANT, *range(self.lmi.width)})
        for error in TIGHT_ERRORS if len(corrector.shared) <= MOST_SHARED else ():
            simple = {cell: simplest_between(Fraction(v) - error, Fraction(v) + error) for cell, v in guess.items()}
            if (exact := corrector.corrected(simple, slack(row))) is not None:
                return _spread(exact, span)
        return None


def _spread(w: Mapping[Cell, Scalar], span: Sequence[SparseVector]) -> Entries:
    """NᵀWN."""
    u: Entries = {}
    for cell, weight in w.items():
        for a, b in {cell, cell[::-1]}:
            for i, left in span[a].items():
                for j, right in span[b].items():
                    if i >= j:
                        u[i, j] = u.get((i, j), 0) + weight * left * right
    return {cell: v for cell, v in u.items() if v}
