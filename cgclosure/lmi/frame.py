"""Exact changes of coordinates after which an LMI is well scaled for floating point."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import fmpq

from ..errors import UndecidedError
from ..exact import matrices as mx
from ..exact.arrays import Array
from ..exact.matrices import Matrix
from ..exact.numbers import Vector, homogeneous, log2
from ..floating.barrier import towards_centre
from ..floating.conic import DenseLmi
from ..floating.convert import dyadic, floats
from ..runtime import budget
from .pencil import Lmi

GRID_BITS = 27
"""The precision of points in a frame: half that of floats, which is what solvers reach."""

MAX_RECENTRINGS = 500
"""Each wins several digits of the centre, so this covers the longest numbers that are read."""

RETREAT, LEAST_MARGIN = 8, 1e-7
"""A point that fails its check is drawn inwards so many times further, and at least by the error of a solver."""


class Frame:
    """The LMI t·M(origin + rᵀw)·tᵀ, whose constant is near I and whose coefficients are near orthonormal.

    M(origin) must be positive definite and the A_i independent. The change is made in rationals, so the floats keep
    their full precision however thin the set is, or however close the origin is to its boundary.
    """

    def __init__(self, lmi: Lmi, origin: Vector) -> None:
        self.lmi, self.origin = lmi, origin
        slack = lmi.at(origin)
        self.t = mx.whiten(slack)
        stack = mx.stacked([mx.congruent(self.t, a) for a in lmi.A], lmi.n**2)
        self.gram = stack * stack.transpose()
        self.r = mx.whiten(self.gram)
        self._stack = self.r * stack
        self._grid = fmpq(2) ** (-GRID_BITS - log2(mx.trace(self.gram)) // 2)
        self.constant = floats(mx.congruent(self.t, slack))
        self.coefficients = floats(self._stack).reshape(lmi.m, lmi.n, lmi.n)

    @staticmethod
    def centred(lmi: Lmi, inside: Vector) -> Frame:
        """The frame near the analytic centre of a bounded LMI, where ⟨A_i, I⟩ is near 0."""
        for _ in range(MAX_RECENTRINGS):
            budget.check()
            frame = Frame(lmi, inside)
            w, central = towards_centre(frame.constant, frame.coefficients)
            if central:
                return frame
            inside = frame.interior_point(w, 0)
        raise UndecidedError("no well-scaled coordinates were found for the LMI")

    @cached_property
    def program(self) -> DenseLmi:
        return DenseLmi(self.constant, self.coefficients, self.lmi.blocks)

    def point(self, w: Array) -> Vector:
        x = mx.column(self.origin) + self.r.transpose() * dyadic(w[:, None])
        return mx.entries(mx.rounded(x, self._grid))

    def interior_point(self, w: Array, margin: float) -> Vector:
        """A verified interior point: w drawn towards the origin by the share `margin`, or by more if need be."""
        while margin < 1:
            x = self.point(w * (1 - margin))
            if self.lmi.side(homogeneous(x)) > 0:
                return x
            margin = max(RETREAT * margin, LEAST_MARGIN)
        return self.origin

    def reach(self) -> list[Fraction]:
        """Roughly how far each coordinate of x varies over a bounded LMI's set, seen from its centre."""
        return [4 * self.lmi.n * sum(map(abs, row), Fraction(0)) for row in mx.rows_of(self.r.transpose())]

    @cached_property
    def _correction(self) -> Matrix:
        return self._stack.transpose() * (self._stack * self._stack.transpose()).inv()

    def multiplier(self, approximate: Array, g: Matrix) -> Matrix | None:
        """A positive definite U with ⟨A_i,U⟩ = (r⁻¹g)_i exactly, from its approximation in this frame."""
        n = self.lmi.n
        u = dyadic(np.reshape((approximate + approximate.T) / 2, (-1, 1)))
        u = mx.reshaped(u + self._correction * (g - self._stack * u), n, n)
        return mx.congruent(self.t.transpose(), u) if mx.definiteness(u) > 0 else None
