"""Integer lattices: kernels, reduction, and lattice coordinates on rational affine spaces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import fmpq, fmpq_mat, fmpz_mat

from . import matrices as mx
from .numbers import Homogeneous, IntVector, Rational, Vector, dot, homogeneous, log2, primitive, unit

GRID_BITS = 24
"""The precision of the integer matrix that LLL gets. Any is valid, and more gives no shorter basis."""


def integer_kernel(rows: Sequence[IntVector], width: int) -> list[IntVector]:
    """A reduced basis of the lattice {x in Z^width : rows·x = 0}."""
    if not rows:
        return [unit(width, i) for i in range(width)]
    hermite, transform = fmpz_mat([list(row) for row in rows]).transpose().hnf(transform=True)
    basis = [t for h, t in zip(hermite.tolist(), transform.tolist(), strict=True) if not any(h)]
    return mx.int_rows(fmpz_mat(basis).lll()) if basis else []


def reduced_basis(gram: mx.Matrix) -> list[IntVector]:
    """A basis of Z^m that is LLL-reduced in the norm of a positive definite Gram matrix."""
    t = mx.whiten(gram)
    scale = fmpq(2) ** (GRID_BITS + log2(mx.trace(t * t.transpose())) // 2)
    factor = mx.rounded(t.inv() * scale, fmpq(1)).numer_denom()[0]
    return mx.int_rows(factor.lll(transform=True)[1])


def combination(weights: Sequence[Any], vectors: Sequence[Sequence[Any]], width: int) -> tuple[Any, ...]:
    """The sum of weights[i]·vectors[i]; surplus weights are ignored."""
    if not vectors:
        return (0,) * width
    return tuple([dot(weights, entries) for entries in zip(*vectors, strict=True)])


def _dual(rows: Sequence[IntVector], others: Sequence[IntVector]) -> list[IntVector]:
    """Integer vectors d with rows[i]·d[j] = δ_ij, shortened by multiples of `others`, which rows annihilate."""
    if not rows:
        return []
    # The rows span a saturated lattice, so the Hermite form of their transpose is the identity over zeros.
    transform = fmpz_mat([list(row) for row in rows]).transpose().hnf(transform=True)[1]
    dual = mx.matrix(transform.tolist()[: len(rows)])
    if others:
        k = mx.matrix(others)
        dual -= mx.rounded(dual * k.transpose() * (k * k.transpose()).inv(), fmpq(1)) * k
    return mx.int_rows(dual)


@dataclass(frozen=True)
class Chart:
    """Coordinates x = origin + Σ w_j·basis[j] on the affine space {x : normals·x = normals·origin}.

    The basis generates all integer directions of the space, and the normals all integer vectors orthogonal to it.
    The origin is an integer point if the space has one; the integer points are then those with integer w.
    """

    origin: tuple[Rational, ...]
    basis: tuple[IntVector, ...]
    normals: tuple[IntVector, ...]

    @staticmethod
    def of(equations: Sequence[Sequence[Rational]], width: int) -> Chart | None:
        """The chart of the equations [c, d], each meaning c·x = d. None if they have no solution."""
        rows, pivots = mx.echelon(mx.matrix(equations, width + 1))
        if width in pivots:
            return None
        basis = integer_kernel([primitive([mx.fraction(v) for v in row[:-1]]) for row in rows], width)
        normals = integer_kernel(basis, width) if rows else []
        values = [sum(n[p] * mx.fraction(row[-1]) for p, row in zip(pivots, rows, strict=True)) for n in normals]
        origin = combination(values, _dual(normals, basis), width)
        return Chart(tuple(int(v) if v.denominator == 1 else v for v in origin), tuple(basis), tuple(normals))

    @staticmethod
    def identity(width: int) -> Chart:
        return Chart((0,) * width, tuple(integer_kernel([], width)), ())

    @property
    def dim(self) -> int:
        return len(self.basis)

    @cached_property
    def has_lattice(self) -> bool:
        return all(v.denominator == 1 for v in self.origin)

    @cached_property
    def dual(self) -> list[IntVector]:
        return _dual(self.basis, self.normals)

    @property
    def equations(self) -> list[tuple[Rational, ...]]:
        return [(*n, dot(n, self.origin)) for n in self.normals]

    def point(self, w: Sequence[Rational]) -> Vector:
        return tuple(Fraction(a + b) for a, b in zip(self.origin, self.direction(w), strict=True))

    def direction(self, w: Sequence[Any]) -> tuple[Any, ...]:
        return combination(w, self.basis, len(self.origin))

    def coordinates(self, x: Sequence[Rational]) -> Vector:
        shifted = [a - b for a, b in zip(x, self.origin, strict=True)]
        return tuple(Fraction(dot(d, shifted)) for d in self.dual)

    def outward(self, w: Homogeneous) -> Homogeneous:
        """`point` for homogeneous points, in a chart with a lattice."""
        return (*(w[-1] * int(a) + b for a, b in zip(self.origin, self.direction(w), strict=True)), w[-1])

    def inward(self, x: Homogeneous) -> Homogeneous:
        """`coordinates` for homogeneous points, in a chart with a lattice."""
        shifted = [a - x[-1] * int(b) for a, b in zip(x, self.origin, strict=False)]
        return (*(dot(d, shifted) for d in self.dual), x[-1])

    def restrict(self, c: Sequence[Any]) -> tuple[Any, ...]:
        """The linear part of c·x in the coordinates w."""
        return tuple([dot(c, b) for b in self.basis])

    def restricted(self, row: Sequence[int]) -> IntVector:
        """An inequality [c, d] in the coordinates of a chart with a lattice."""
        return (*self.restrict(row), row[-1] - int(dot(row, self.origin)))

    def extend(self, y: Sequence[int]) -> IntVector:
        """A short integer c that restricts to y."""
        return combination(y, self.dual, len(self.origin))

    def then(self, inner: Chart) -> Chart:
        """The chart that reads this chart's coordinates through `inner`."""
        origin = tuple(int(v) if v.denominator == 1 else v for v in self.point(inner.origin))
        return Chart(
            origin, tuple(map(self.direction, inner.basis)), self.normals + tuple(map(self.extend, inner.normals))
        )


def section_normals(lines: Sequence[IntVector], width: int) -> tuple[Sequence[IntVector], Sequence[IntVector]]:
    """The normals of a subspace whose lattice complements that along the lines, and a basis of the latter."""
    along = Chart.of([(*normal, 0) for normal in integer_kernel(lines, width)], width)
    assert along is not None
    return along.dual, along.basis


def fitted(centre: Sequence[Rational], gram: mx.Matrix) -> Chart:
    """A change of lattice basis and origin after which an ellipsoid lies near 0 and is not skewed."""
    basis = reduced_basis(gram)
    rows = mx.matrix(basis)
    nearest = mx.rounded(fmpq_mat.solve(rows.transpose(), mx.column(centre)), fmpq(1))
    return Chart(homogeneous(mx.entries(rows.transpose() * nearest))[:-1], tuple(basis), ())
