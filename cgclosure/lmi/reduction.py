"""Facial reduction: an equivalent LMI with a Slater point on the affine hull, or a proof of emptiness."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from flint import fmpq_mat

from ..exact import matrices as mx
from ..exact.lattice import Chart
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Rational, Vector, dot, primitive, unit
from . import alternative
from .pencil import Lmi, Point, moved


class Reduction:
    """The result of facial reduction over the rationals.

    `reduced` describes the same set in the coordinates of `chart`. Then one of three things holds: `slater` is a
    point where it is positive definite; `farkas` proves the set empty; or the next step would be irrational, in which
    case `point` may still hold a point of the set.

    Each of `steps` is a matrix Z with ⟨A_i,Z⟩ = ⟨C,Z⟩ = 0 that is PSD on the subspace left by the steps before it.
    Together they show that M(x) annihilates the vectors `kernel` on the whole set.
    """

    def __init__(self, lmi: Lmi, any_point: bool = False) -> None:
        self.lmi, self.reduced, self.chart = lmi, lmi, Chart.identity(lmi.m)
        self.steps: list[Matrix] = []
        self.kernel: list[IntVector] = []
        self._kernels: list[list[IntVector]] = []
        self._indices = list(range(lmi.n))
        self.slater: Vector | None = None
        self.farkas: Matrix | None = None
        self.point: Point | None = None
        while self._step(any_point):
            pass

    def _step(self, any_point: bool) -> bool:
        zero = (0,) * self.lmi.m
        found = alternative.decide(self.reduced, partial(_on_slice, self.reduced), any_point)
        if found.obstacle is None:
            self.slater = found.slater
            w = found.point if found.slater is None else found.slater
            self.point = None if w is None else moved(self.chart, w)
            return False
        z = self.extend(zero, found.obstacle)
        value = self.lmi.inequality(z)[1]
        if value < 0:
            self.farkas = z / mx.scalar(-value)
            return False
        self.steps.append(z)
        self._kernels.append(self.kernel)
        spanning = [*self.kernel, *mx.embedded(found.obstacle, self._indices, self.lmi.n).tolist()]
        self.kernel = [primitive([mx.fraction(v) for v in row]) for row in mx.echelon(mx.matrix(spanning))[0]]
        chart = Chart.of(self.lmi.kernel_equations(self.kernel).tolist(), self.lmi.m)
        if chart is None:
            self.farkas = self._vanishing((*zero, -1))
            return False
        self.chart, self._indices = chart, self.lmi.complement(self.kernel)
        self.reduced = self.lmi.principal(self._indices).in_chart(chart)
        return True

    def _vanishing(self, row: Sequence[Rational]) -> Matrix:
        """A symmetric W, zero on the remaining subspace, whose inequality is the given consequence of the equations."""
        n = self.lmi.n
        if not any(row):
            return fmpq_mat(n, n)
        weights = mx.solve(self.lmi.kernel_equations(self.kernel).transpose(), row)
        assert weights is not None
        half = mx.matrix(self.kernel).transpose() * mx.reshaped(mx.column(weights), len(self.kernel), n)
        return (half + half.transpose()) / 2

    def extend(self, c: Sequence[Rational], multiplier: Matrix) -> Matrix:
        """From a multiplier of `reduced` for the restriction of c, one for c that is PSD on the remaining subspace."""
        if not self.steps:
            return multiplier
        u = mx.embedded(multiplier, self._indices, self.lmi.n)
        have, bound = self.lmi.inequality(u)
        want = dot(c, self.chart.origin) + self.reduced.inequality(multiplier)[1]
        return u + self._vanishing([*(a - b for a, b in zip(c, have, strict=True)), want - bound])

    def convexify(self, u: Matrix) -> Matrix | None:
        """A PSD matrix with the same inequality as u. There is one if u is definite on the remaining subspace."""
        goal = mx.definiteness(self._restricted(u, self.kernel))
        for z, kernel in zip(reversed(self.steps), reversed(self._kernels), strict=True):
            # Finsler's lemma: enough of z makes u definite on the larger subspace, and z changes no inequality.
            for power in (*range(-8, 64), *(2**k for k in range(6, 16 if goal > 0 else 9))):
                trial = u + z * mx.scalar(Fraction(2) ** power)
                if mx.definiteness(self._restricted(trial, kernel)) >= goal:
                    u = trial
                    break
            else:
                return None
        return u

    def _restricted(self, u: Matrix, kernel: Sequence[IntVector]) -> Matrix:
        n = self.lmi.n
        return mx.congruent(mx.matrix(mx.kernel(mx.matrix(kernel, n)), n), u) if kernel else u


def on_hyperplane(lmi: Lmi, c: Sequence[Rational], level: Rational) -> tuple[Point | None, bool]:
    """A point of the set with c·x = level, for c ≠ 0, and whether it is proved that there is none."""
    chart = Chart.of([(*c, level)], lmi.m)
    assert chart is not None
    found = Reduction(lmi.in_chart(chart), any_point=True)
    return None if found.point is None else moved(chart, found.point), found.farkas is not None


def _on_slice(lmi: Lmi, index: int, value: Fraction) -> Point | None:
    return on_hyperplane(lmi, unit(lmi.m, index), value)[0]
