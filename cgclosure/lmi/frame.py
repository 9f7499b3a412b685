"""Exact changes of coordinates after which an LMI is well scaled for floating point."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

from flint import fmpq

from ..cuts.core import bound_of
from ..errors import UndecidedError
from ..exact import field, sparse
from ..exact import matrices as mx
from ..exact.affine import CONSTANT
from ..exact.arrays import Array
from ..exact.field import Coordinates
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Vector, affine, dot, homogeneous, log2
from ..exact.pencil import Pencil
from ..floating.barrier import towards_centre
from ..floating.conic import DenseLmi
from ..floating.convert import dyadic, floats
from ..runtime import budget
from . import forms
from .corrector import Corrector

FLOAT_BITS = 53
"""Those of the significand of a double."""

GRID_BITS = FLOAT_BITS // 2 + 1
"""The precision of points in a frame: half that of floats, which is what solvers reach."""

MAX_RECENTRINGS = 500
"""Each wins several digits of the centre, so this covers the longest numbers that are read."""

RETREAT, LEAST_MARGIN = 8, 1e-7
"""A point that fails its check is drawn inwards so many times further, and at least by the error of a solver."""


def rational_inside(pencil: Pencil, z: Coordinates) -> Vector:
    """A rational point near one at which M is positive definite, and with that property too."""
    error = Fraction(1, 2**FLOAT_BITS)
    while (near := tuple(field.near(v, error) for v in z)) != z and pencil.side(near) <= 0:
        error *= error
    return near


class Frame:
    """The LMI t·M(origin + rᵀw)·tᵀ, whose constant is near I and whose coefficients are near orthonormal.

    M(origin) must be positive definite and the A_i independent. The change is made in rationals, so the floats keep
    their full precision however thin the set is, or however close the origin is to its boundary.
    """

    def __init__(self, pencil: Pencil, origin: Vector) -> None:
        self.pencil, self.origin = pencil, origin
        constant, *coefficients = forms.dense(pencil.rounded(self.precision) if pencil.field else pencil)
        slack = sum((a * -mx.scalar(v) for a, v in zip(coefficients, origin, strict=True) if v), constant)
        self.t = mx.whiten(slack)
        stack = mx.stacked([mx.congruent(self.t, a) for a in coefficients], pencil.order**2)
        self.gram = stack * stack.transpose()
        self.r = mx.whiten(self.gram)
        self._stack = self.r * stack
        self._slack = mx.congruent(self.t, slack)
        self.constant = floats(self._slack)
        self.coefficients = floats(self._stack).reshape(pencil.width, pencil.order, pencil.order)

    @staticmethod
    def centred(pencil: Pencil, inside: Coordinates) -> Frame:
        """The frame near the analytic centre of a bounded LMI, where ⟨A_i, I⟩ is near 0."""
        origin = rational_inside(pencil, inside)
        for _ in range(MAX_RECENTRINGS):
            budget.check()
            frame = Frame(pencil, origin)
            w, central = towards_centre(frame.constant, frame.coefficients)
            if central:
                return frame
            origin = frame.interior_point(w, 0)
        raise UndecidedError("no well-scaled coordinates were found for the LMI; try entries of more similar sizes")

    @cached_property
    def precision(self) -> Fraction:
        """That to which irrational numbers are rounded: the square of a bound that lies far below all eigenvalues at the origin."""
        bound = Fraction(1, 2**FLOAT_BITS * homogeneous(self.origin)[-1])
        while self.pencil.field and self.pencil.rounded(bound**2).inflated(-bound).side(self.origin) <= 0:
            bound *= bound
        return bound**2

    @cached_property
    def program(self) -> DenseLmi:
        return DenseLmi(self.constant, self.coefficients, self.pencil.groups)

    @cached_property
    def _on_grid(self) -> tuple[list[int], list[IntVector], int]:
        """The origin in steps of the grid; rᵀ in such steps, with `GRID_BITS` further bits; and the steps in 1."""
        steps = 2 ** max(GRID_BITS + log2(mx.trace(self.gram)) // 2, 0)
        rows = mx.int_rows(mx.rounded(self.r.transpose() * (steps << GRID_BITS), fmpq(1)))
        return [round(v * steps) for v in self.origin], rows, steps

    def interior_point(self, w: Array, margin: float) -> Vector:
        """A verified interior point: w drawn towards the origin by the share `margin`, or by more if need be."""
        origin, rows, steps = self._on_grid
        while margin < 1:
            whole = [round(v) for v in (w * ((1 - margin) * 2.0**FLOAT_BITS)).tolist()]
            x = (*(a + (dot(row, whole) >> GRID_BITS + FLOAT_BITS) for a, row in zip(origin, rows, strict=True)), steps)
            if self.pencil.side_at(x) > 0:
                return affine(x)
            margin = max(RETREAT * margin, LEAST_MARGIN)
        return self.origin

    def reach(self) -> list[Fraction]:
        """Roughly how far each coordinate of x varies over a bounded set. That lies within n times the barrier's ellipsoid."""
        return [4 * self.pencil.order * sum(map(abs, row), Fraction(0)) for row in mx.rows_of(self.r.transpose())]

    @cached_property
    def _corrector(self) -> Corrector:
        """For the coefficients in this frame, in FLINT's numbers."""
        n, columns = self.pencil.order, (-self._stack).transpose().tolist()
        cells = {(i, j): sparse.vector_of(columns[i * n + j]) for i in range(n) for j in range(i + 1)}
        return Corrector(Pencil(n, {cell: f for cell, f in cells.items() if f}, self.pencil.width), is_orthonormal=True)

    @cached_property
    def _constant(self) -> Pencil:
        cells = {cell: {CONSTANT: v} for cell, v in sparse.entries_of(self._slack.tolist()).items()}
        return Pencil(self.pencil.order, cells, 0)

    def multiplier(self, approximate: Array, g: Matrix, below: Fraction) -> Matrix | None:
        """A positive definite U with ⟨A_i,U⟩ = (r⁻¹g)_i and ⟨M(origin),U⟩ < below, from its approximation in this frame.

        Irrational entries of the LMI are taken as rounded.
        """
        rounded = sparse.entries_of(dyadic(approximate).tolist())
        u = self._corrector.corrected(rounded, sparse.vector_of((-g).entries()), least=1)
        if u is None or bound_of(self._constant, u) >= mx.scalar(below):
            return None
        return mx.congruent(self.t.transpose(), sparse.dense(u, self.pencil.order))
