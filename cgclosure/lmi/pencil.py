"""The rational matrix pencil M(x) = C - Σ x_i·A_i."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import fmpq_mat, fmpz_mat

from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint
from ..exact.lattice import Chart
from ..exact.matrices import Matrix
from ..exact.numbers import Homogeneous, IntVector, Rational, Vector, dot, homogeneous, primitive
from ..runtime import budget

Point = Vector | AlgebraicPoint


class Lmi:
    """The inequality C - Σ x_i·A_i ⪰ 0 in m variables, of order n."""

    def __init__(self, constant: Matrix, coefficients: Sequence[Matrix]) -> None:
        self.C, self.A = constant, tuple(coefficients)
        self.n, self.m = constant.nrows(), len(self.A)

    @staticmethod
    def linear(rows: Sequence[Sequence[Rational]], m: int) -> Lmi:
        """The diagonal LMI of the rows [c, d]."""
        *coefficients, constant = (mx.diagonal([row[i] for row in rows]) for i in range(m + 1))
        return Lmi(constant, coefficients)

    @staticmethod
    def direct_sum(parts: Sequence[Lmi]) -> Lmi:
        return Lmi(
            mx.direct_sum([p.C for p in parts]), [mx.direct_sum([p.A[i] for p in parts]) for i in range(parts[0].m)]
        )

    def with_rows(self, rows: Sequence[Sequence[Rational]]) -> Lmi:
        return Lmi.direct_sum([self, Lmi.linear(rows, self.m)])

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, ([mx.rows_of(a) for a in (self.C, *self.A)],)

    @cached_property
    def blocks(self) -> list[list[int]]:
        return mx.blocks_of([self.C, *self.A])

    @property
    def is_diagonal(self) -> bool:
        return len(self.blocks) == self.n

    def row(self, i: int) -> Vector:
        """The inequality [c, d] of the i-th diagonal entry."""
        return tuple(mx.fraction(a[i, i]) for a in (*self.A, self.C))

    @cached_property
    def stack(self) -> Matrix:
        """The entries of A_1, ..., A_m and C, one matrix in each row."""
        return mx.stacked([*self.A, self.C], self.n**2)

    @cached_property
    def linear_part(self) -> Matrix:
        return mx.stacked(self.A, self.n**2)

    def inequality(self, multiplier: Matrix) -> tuple[Vector, Fraction]:
        """The coefficients ⟨A_i,U⟩ and the right-hand side ⟨C,U⟩."""
        *c, d = mx.entries(self.stack * mx.reshaped(multiplier, self.n**2, 1))
        return tuple(c), d

    def slope(self, direction: Sequence[Any]) -> Matrix:
        """Σ d_i·A_i."""
        budget.check_overdue()
        return sum((a * mx.scalar(d) for a, d in zip(self.A, direction, strict=True) if d), fmpq_mat(self.n, self.n))

    def at(self, x: Sequence[Any]) -> Matrix:
        return self.C - self.slope(x)

    @cached_property
    def _integer_blocks(self) -> tuple[list[IntVector], list[list[fmpz_mat]]]:
        rows, large = [], []
        for block in self.blocks:
            if len(block) == 1:
                *c, d = primitive(self.row(block[0]))
                rows.append((*(-v for v in c), d))
            else:
                parts = [mx.submatrix(a, block) for a in (*(-a for a in self.A), self.C)]
                common = mx.stacked(parts, len(block) ** 2).numer_denom()[1]
                large.append([(part * common).numer_denom()[0] for part in parts])
        return rows, large

    def side(self, point: Homogeneous) -> int:
        """1 where M is positive definite, 0 where it is PSD and singular, else -1."""
        rows, large = self._integer_blocks
        least = min([dot(row, point) for row in rows], default=1)
        result = (least > 0) - (least < 0)
        for parts in large:
            if result < 0:
                break
            total = parts[-1] * point[-1]
            for part, weight in zip(parts[:-1], point, strict=False):
                total += part * weight
            result = min(result, mx.integer_definiteness(total))
        return int(result)

    def contains(self, x: Sequence[Rational] | AlgebraicPoint) -> bool:
        return x.satisfies(self.C, self.A) if isinstance(x, AlgebraicPoint) else self.side(homogeneous(x)) >= 0

    def substituted(self, origin: Sequence[Any], basis: Sequence[Sequence[Any]]) -> Lmi:
        """The LMI in w, for x = origin + Σ w_j·basis[j]."""
        return Lmi(self.at(origin), [self.slope(b) for b in basis])

    def in_chart(self, chart: Chart) -> Lmi:
        return self.substituted(chart.origin, chart.basis)

    def congruent(self, t: Matrix) -> Lmi:
        return Lmi(mx.congruent(t, self.C), [mx.congruent(t, a) for a in self.A])

    def principal(self, indices: Sequence[int]) -> Lmi:
        return Lmi(mx.submatrix(self.C, indices), [mx.submatrix(a, indices) for a in self.A])

    def inflated(self, margin: Rational) -> Lmi:
        return Lmi(self.C + mx.identity(self.n) * mx.scalar(margin), self.A)

    def common_kernel(self) -> list[IntVector]:
        return mx.kernel(mx.reshaped(self.stack, (self.m + 1) * self.n, self.n))

    def lineality(self) -> list[IntVector]:
        """A basis of the directions along which M is constant."""
        return mx.kernel(self.linear_part * self.linear_part.transpose())

    def kernel_equations(self, vectors: Sequence[Sequence[Rational]]) -> Matrix:
        """The rows [c, d] of the equations M(x)·u = 0, n of them for each vector u."""
        u = mx.matrix(vectors, self.n)
        return mx.stacked([u * a for a in (*self.A, self.C)], len(vectors) * self.n).transpose()

    def complement(self, vectors: Sequence[Sequence[Rational]]) -> list[int]:
        """Indices on which M decides the LMI wherever M annihilates the vectors."""
        return sorted(set(range(self.n)) - set(mx.echelon(mx.matrix(vectors, self.n))[1]))


def _restored(matrices: Sequence[Sequence[Vector]]) -> Lmi:
    return Lmi(mx.matrix(matrices[0]), [mx.matrix(a) for a in matrices[1:]])


def moved(chart: Chart, w: Point) -> Point:
    """The point with the given coordinates in a chart."""
    return w.mapped(chart.origin, chart.basis) if isinstance(w, AlgebraicPoint) else chart.point(w)
