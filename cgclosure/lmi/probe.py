"""Maximising one linear function over a bounded LMI with a Slater point, to any precision."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..errors import UndecidedError
from ..exact import matrices as mx
from ..exact.matrices import Matrix
from ..exact.numbers import Rational, Vector, dot, log2, negated, simplest_between
from ..floating.convert import floats
from ..runtime import budget
from .frame import Frame

MAX_ZOOMS = 500
"""Each zoom gains about five digits."""

SOLVER_ERROR, GAP_FACTOR = 1e-6, 10
"""The error that is assumed of a solve: a relative one, and a multiple of its duality gap. Exact checks follow."""

POINT_MARGIN, ZOOM_MARGIN = 1e-7, 1e-5
"""The shares by which an optimum is drawn inwards: just past the solver's error, and enough to leave a cap to zoom on."""


class Probe:
    """An estimate of max c·x that `zoom` sharpens, with exact points below it and exact multipliers above it."""

    def __init__(self, frame: Frame, c: Sequence[Rational]) -> None:
        self.lmi, self.c, self.zooms = frame.lmi, tuple(c), 0
        self._solve(frame)

    def _solve(self, frame: Frame) -> None:
        budget.check()
        self.frame = frame
        g = frame.r * mx.column(self.c)
        self._scale = Fraction(2) ** max((log2(v) for v in g.entries() if v), default=0)
        self._g = g / mx.scalar(self._scale)
        direction = floats(self._g).ravel()
        if any(self.c):
            self._w, self._u = frame.program.maximize(direction)
        else:
            self._w, self._u = direction, np.zeros_like(frame.constant)
        value = float(direction @ self._w)
        gap = abs(float(np.vdot(frame.constant, self._u)) - value)
        self.estimate: Fraction = dot(self.c, frame.origin) + self._scale * Fraction(value)
        self.error = self._scale * Fraction(SOLVER_ERROR * (1 + value) + GAP_FACTOR * gap)

    def point(self) -> Vector:
        """A verified interior point whose value is about the estimate."""
        return self.frame.interior_point(self._w, POINT_MARGIN)

    def multiplier(self, below: Rational) -> Matrix | None:
        """A positive definite U with ⟨A_i,U⟩ = c_i and ⟨C,U⟩ < below, if the present precision shows one."""
        room = float(min((below - self.estimate) / self._scale, Fraction(1)))
        if room <= 0:
            return None
        # At the centre of the frame I has ⟨A_i,I⟩ near 0, so adding it moves U inside the cone at little cost.
        order = self.frame.lmi.n
        u = self.frame.multiplier(self._u + np.eye(order) * (room / (2 * order)), self._g)
        if u is None:
            return None
        u *= mx.scalar(self._scale)
        if self.zooms:
            u = without_level(u)
        return u if self.lmi.inequality(u)[1] < below else None

    def zoom(self) -> None:
        """Solve again on the thin cap of the set above a near-optimal level, rescaled to full size."""
        if self.zooms >= MAX_ZOOMS:
            raise UndecidedError(f"the maximum of {list(self.c)}·x was not settled at the highest precision")
        self.zooms += 1
        inside = self.frame.interior_point(self._w, ZOOM_MARGIN)
        value = dot(self.c, inside)
        depth = max(self.estimate - value, self.error)
        level = simplest_between(value - 2 * depth, value - depth)
        self._solve(Frame.centred(self.lmi.with_rows([(*negated(self.c), -level)]), inside))

    def prove_below(self, level: Rational) -> Matrix:
        """The multiplier for a level that is known to lie above the maximum."""
        while (u := self.multiplier(level)) is None:
            self.zoom()
        return u


def without_level(u: Matrix) -> Matrix:
    """Turn a multiplier for c on the LMI with a last row c·x ≥ level into one, no weaker, on the LMI alone."""
    last = u.nrows() - 1
    return mx.submatrix(u, range(last)) / (1 + u[last, last])
