"""Guessing exact objects from close approximations. Every guess is verified by its caller."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_poly, fmpz_mat

from ..exact import matrices as mx
from ..exact import sparse
from ..exact.algebraic import AlgebraicPoint, RealField
from ..exact.arrays import Array
from ..exact.field import Coordinates, coordinates_of
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Vector, dot, log2, primitive, simplest_between
from ..exact.sparse import Entries, SparseVector

MAX_DEGREE = 12
"""A relation of higher degree needs more digits than a search spends, and LLL on it takes seconds."""

SHORT_BITS = 6
"""Those of the least diagonal entry of a guessed matrix. Rounding like that keeps a well-conditioned one definite."""

SIGNIFICANT = 0.7
"""The share of the known bits that a relation may use up. One by chance uses them all."""

SPLITS = ((1e-4, Fraction(1, 10**3)), (1e-6, Fraction(1, 10**6)), (1e-2, Fraction(1, 10**2)))
"""Pairs of an eigenvalue below which the others count as zero, and the error that is then allowed in an eigenvector. The first
suits a solve without a Slater point, which keeps half its digits. The others suit a clean solve and a poor one."""

BY_CHANCE = 20
"""A guess is dropped if its common denominator, squared and times the error, is past this. Any vector has such a neighbour."""


def rational_point(x: Sequence[Fraction], errors: Sequence[Fraction]) -> Vector:
    return tuple(simplest_between(v - e, v + e) for v, e in zip(x, errors, strict=True))


def _relation(values: Sequence[Fraction], bits: int) -> IntVector | None:
    """An integer relation that is much shorter than those that any numbers have at this precision."""
    k = len(values)
    rows = [[int(i == j) for j in range(k)] + [round(v * 2**bits)] for i, v in enumerate(values)]
    shortest = mx.int_rows(fmpz_mat(rows).lll())[0]
    return shortest[:-1] if max(map(abs, shortest)).bit_length() * k < SIGNIFICANT * bits else None


def algebraic_point(x: Sequence[Fraction], error: Fraction) -> AlgebraicPoint | None:
    """A point over a number field of small degree within about `error` of x."""
    bits = -log2(error)
    theta = Fraction(dot([1 + 2 * i * i for i in range(len(x))], x))
    for degree in range(1, min(MAX_DEGREE, bits // 8) + 1):
        powers = [theta**k for k in range(degree + 1)]
        polynomial = _relation(powers, bits)
        if polynomial is None:
            continue
        relations = [_relation([*powers[:-1], v], bits) for v in x]
        coordinates = tuple(fmpq_poly(list(r[:-1])) / -r[-1] for r in relations if r and r[-1])
        radius = Fraction(1, 2 ** (bits // 2))
        low, high = (
            simplest_between(theta - 2 * radius, theta - radius),
            simplest_between(theta + radius, theta + 2 * radius),
        )
        try:
            field = RealField(fmpq_poly(list(polynomial)), low, high)
        except ValueError:
            return None
        return AlgebraicPoint(field, coordinates) if len(coordinates) == len(x) else None
    return None


def point_over(base: RealField | None, x: Sequence[Fraction], error: Fraction) -> Coordinates | None:
    """An irrational point near x that can be put into an LMI over the field, or over the rationals without one."""
    generator = [] if base is None else [base.below(fmpq_poly([0, 1]), error)]
    if (point := algebraic_point([*x, *generator], error)) is None:
        return None
    return coordinates_of(point)[: len(x)] if base is None or point.field.extend(base, point.coordinates[-1]) else None


def eigenspaces(parts: Sequence[tuple[list[int], Array]], scales: Array, small: bool) -> Iterator[list[SparseVector]]:
    """Rational guesses at the kernel of a block-diagonal matrix, or else at its range. Entry i is multiplied by scales[i]."""
    from scipy.linalg import qr

    spectra = [(group, *np.linalg.eigh(part)) for group, part in parts]
    largest, last = max([1.0, *(values[-1] for _, values, _ in spectra)]), None
    for threshold, error in SPLITS:
        span = []
        for group, values, vectors in spectra:
            basis = vectors[:, (values < threshold * largest) == small].T * scales[group]
            if len(basis):
                pivots = qr(basis, mode="r", pivoting=True)[1][: len(basis)]
                for row in np.linalg.lstsq(basis[:, pivots], basis, rcond=None)[0].tolist():
                    guess = rational_point(list(map(Fraction, row)), [error] * len(row))
                    span.append({i: v for i, v in zip(group, guess, strict=True) if v})
        longest = max((math.lcm(*(v.denominator for v in vector.values())) for vector in span), default=0)
        if span and span != last and longest**2 * error < BY_CHANCE:
            yield span
        last = span


def ranges(z: Matrix, error: Fraction) -> Iterator[tuple[list[SparseVector], list[Entries]]]:
    """Guesses at an integer N, each with a short and a long Y with z ≈ NᵀYN, for z near a singular PSD matrix of trace about 1."""
    bits = -log2(error)
    work = z
    pivots: list[int] = []
    for _ in range(z.nrows() - 1):
        i = max(range(z.nrows()), key=lambda k: work[k, k])
        pivot = work[i, i]
        if pivot <= 0 or log2(pivot) < -bits:
            return
        pivots.append(i)
        work = work - mx.outer(work.tolist()[i]) / pivot
        rest = max(work[k, k] for k in range(z.nrows()))
        if rest > 0 and log2(pivot / rest) < bits // 3:
            continue
        corner = mx.submatrix(z, pivots)
        rows = mx.rows_of(corner.inv() * mx.matrix([z.tolist()[k] for k in pivots]))
        for share in (3, 2, 1):
            errors = [Fraction(1, 2 ** (bits * share // 4))] * z.nrows()
            basis = [primitive(rational_point(row, errors)) for row in rows]
            scale = mx.diagonal([Fraction(1, b[k]) for b, k in zip(basis, pivots, strict=True)])
            y = mx.congruent(scale, corner)
            grid = fmpq(2) ** (min(log2(y[k, k]) for k in range(len(basis))) - SHORT_BITS)
            yield list(map(sparse.vector_of, basis)), [sparse.of_dense(mx.rounded(y, grid)), sparse.of_dense(y)]
