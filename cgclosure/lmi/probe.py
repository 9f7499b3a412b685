"""Maximising one linear function over a bounded LMI with a Slater point, to any precision."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from ..cuts.core import bound_of
from ..errors import UndecidedError
from ..exact import field, sparse
from ..exact import matrices as mx
from ..exact.affine import slack
from ..exact.field import Number, Scalar
from ..exact.numbers import Rational, Vector, dot, log2, negated, simplest_between
from ..exact.sparse import Entries
from ..floating.convert import floats
from ..runtime import budget
from .corrector import Corrector
from .frame import Frame

BASE_ZOOMS, MAX_ZOOMS = 40, 500
"""Each zoom gains about five digits. The first reach the 200 digits from which a point of the highest degree that we
recognise is guessed, and the second pass the longest numbers that are read."""

SOLVER_ERROR, GAP_FACTOR = 1e-6, 10
"""The error that is assumed of a solve: a relative one, and a multiple of its duality gap. Exact checks follow."""

POINT_MARGIN, ZOOM_MARGIN = 1e-7, 1e-5
"""The shares by which an optimum is drawn inwards: just past the solver's error, and enough to leave a cap to zoom on."""


def patience(data: Iterable[Scalar]) -> int:
    """The zooms after which two numbers that come from this data, and still agree, are taken to be a tie."""
    numbers = (v for value in data for v in (value.polynomial.coeffs() if isinstance(value, Number) else [value]))
    height = max((max(v.numerator.bit_length(), v.denominator.bit_length()) for v in numbers), default=0)
    return min(BASE_ZOOMS + height // 2, MAX_ZOOMS - 1)


class Probe:
    """An estimate of max c·x that `zoom` sharpens, with exact points below it and exact multipliers above it."""

    def __init__(self, frame: Frame, c: Sequence[Scalar]) -> None:
        self.pencil, self.c, self.zooms = frame.pencil, tuple(c), 0
        self._is_rational = self.pencil.field is None and field.field_of(c) is None
        self._solve(frame)

    def _solve(self, frame: Frame) -> None:
        budget.check()
        self.frame = frame
        c = self.c if self._is_rational else [field.near(v, frame.precision) for v in self.c]
        g = frame.r * mx.column(c)
        self._scale = Fraction(2) ** max((log2(v) for v in g.entries() if v), default=0)
        self._g = g / mx.scalar(self._scale)
        direction = floats(self._g).ravel()
        if any(c):
            self._w, self._u = frame.program.maximize(direction)
        else:
            self._w, self._u = direction, np.zeros_like(frame.constant)
        self._value = value = float(direction @ self._w)
        gap = abs(float(np.vdot(frame.constant, self._u)) - value)
        self._base = dot(c, frame.origin)
        self.estimate: Fraction = self._base + self._scale * Fraction(value)
        self.error = self._scale * Fraction(SOLVER_ERROR * (1 + value) + GAP_FACTOR * gap)

    def point(self) -> Vector:
        """A verified interior point whose value is about the estimate."""
        return self.frame.interior_point(self._w, POINT_MARGIN)

    def multiplier(self, below: Scalar) -> Entries | None:
        """A positive definite U with ⟨A_i,U⟩ = c_i and ⟨C,U⟩ < below, if the present precision shows one."""
        level = (field.near(below, self.frame.precision) - self._base) / self._scale
        if (room := float(min(level, Fraction(self._value + 1))) - self._value) <= 0:
            return None
        # At the centre of the frame I has ⟨A_i,I⟩ near 0, so adding it moves U inside the cone at little cost.
        order = self.frame.pencil.order
        if (found := self.frame.multiplier(self._u + np.eye(order) * (room / (2 * order)), self._g, level)) is None:
            return None
        u: Entries | None = sparse.of_dense(found * mx.scalar(self._scale))
        if u and not (self._is_rational and isinstance(below, Rational)):
            u = Corrector(self.frame.pencil).corrected(u, slack((*self.c, 0)), least=1)
            u = u if u and bound_of(self.frame.pencil, u) < below else None
        return without_level(u, self.pencil.order) if u and self.zooms else u

    def zoom(self) -> None:
        """Solve again on the thin cap of the set above a near-optimal level, rescaled to full size."""
        if self.zooms >= MAX_ZOOMS:
            raise UndecidedError(
                "a maximum was not settled at the highest precision, of over 2,000 digits; try simpler entries"
            )
        self.zooms += 1
        inside = self.frame.interior_point(self._w, ZOOM_MARGIN)
        value = field.near(dot(self.c, inside), self.error / 8)
        depth = max(self.estimate - value, self.error)
        level = simplest_between(value - 2 * depth, value - depth)
        self._solve(Frame.centred(self.pencil.with_rows([(*negated(self.c), -level)]), inside))


def without_level(u: Entries, order: int) -> Entries:
    """Turn a multiplier for c on an LMI of that order with one more row c·x ≥ level into one, no weaker, on the LMI alone."""
    return sparse.scaled(sparse.corner(u, order), field.quotient(1, 1 + u.get((order, order), 0)))
