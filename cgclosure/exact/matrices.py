"""Rational matrices on FLINT: kernels, solves, congruences and the PSD test."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat, fmpz, fmpz_mat, nmod_mat

from ..runtime import budget
from .numbers import IntVector, Rows, Vector, log2, primitive

Matrix: TypeAlias = fmpq_mat

ROOT_BITS, WHITENING_BITS = 30, 24
"""The precision of the square roots in `whiten`, and of its result: enough for floats to work with, and short."""


_FLINT_TAKES = frozenset((int, fmpq, fmpz))


AT_ONCE = 120
"""Past this order FLINT may take seconds for a characteristic polynomial, and nothing can stop it."""

UNSPLIT = 8
"""Up to this order, a test of definiteness takes less time than a search for diagonal blocks."""

PRIME, FEW = 2**61 - 1, 3
"""The rank modulo that prime tells whether at most so many columns are dependent, or independent. The exact rank is then quick."""


def scalar(value: Any) -> fmpq:
    return value if type(value) is fmpq else fmpq(value.numerator, value.denominator)


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def matrix(rows: Sequence[Sequence[Any]], columns: int | None = None) -> Matrix:
    """A matrix from rows; `columns` gives the width when there may be no rows."""
    width = len(rows[0]) if rows else columns or 0
    return fmpq_mat(len(rows), width, [v if type(v) in _FLINT_TAKES else scalar(v) for row in rows for v in row])


def column(values: Sequence[Any]) -> Matrix:
    return matrix([values]).transpose()


def entries(a: Matrix) -> Vector:
    return tuple(map(fraction, a.entries()))


def rows_of(a: Matrix) -> Rows:
    return tuple(tuple(map(fraction, row)) for row in a.tolist())


def int_rows(a: Any) -> list[IntVector]:
    return [tuple(map(int, row)) for row in a.tolist()]


def diagonal(values: Sequence[Any]) -> Matrix:
    result = fmpq_mat(len(values), len(values))
    for i, value in enumerate(values):
        result[i, i] = scalar(value)
    return result


def identity(order: int) -> Matrix:
    return diagonal([1] * order)


def outer(u: Sequence[Any]) -> Matrix:
    return column(u) * matrix([u])


def trace(a: Matrix) -> Fraction:
    return fraction(sum((a[i, i] for i in range(a.nrows())), fmpq(0)))


def reshaped(a: Matrix, height: int, width: int) -> Matrix:
    return fmpq_mat(height, width, a.entries())


def _in_time(a: Matrix) -> Matrix:
    budget.check_overdue()
    return a


def stacked(matrices: Sequence[Matrix], size: int) -> Matrix:
    """One row for each matrix, holding its `size` entries."""
    return fmpq_mat(len(matrices), size, [v for a in matrices for v in _in_time(a).entries()])


def submatrix(a: Matrix, indices: Sequence[int]) -> Matrix:
    budget.check_overdue()
    return fmpq_mat(len(indices), len(indices), [a[i, j] for i in indices for j in indices])


def embedded(a: Matrix, indices: Sequence[int], order: int) -> Matrix:
    """The matrix of the given order that is `a` on the indices and zero elsewhere."""
    result = fmpq_mat(order, order)
    for i, row in zip(indices, a.tolist(), strict=True):
        for j, value in zip(indices, row, strict=True):
            result[i, j] = value
    return result


def direct_sum(blocks: Sequence[Matrix]) -> Matrix:
    order = sum(block.nrows() for block in blocks)
    result, start = fmpq_mat(order, order), 0
    for block in blocks:
        for i, row in enumerate(block.tolist(), start):
            for j, value in enumerate(row, start):
                result[i, j] = value
        start += block.nrows()
    return result


def congruent(t: Matrix, a: Matrix) -> Matrix:
    return t * _in_time(a) * t.transpose()


def echelon(a: Matrix) -> tuple[list[list[fmpq]], list[int]]:
    """The nonzero rows of the reduced echelon form, and their pivot columns."""
    reduced, rank = _in_time(a).rref()
    rows = reduced.tolist()[:rank]
    return rows, [next(j for j, v in enumerate(row) if v) for row in rows]


def kernel(a: Matrix) -> list[IntVector]:
    """Primitive integer vectors that span {x : ax = 0}. They depend on that space alone."""
    rows, pivots = echelon(a)
    basis = []
    for free in sorted(set(range(a.ncols())) - set(pivots)):
        x: list[Any] = [0] * a.ncols()
        x[free] = 1
        for row, pivot in zip(rows, pivots, strict=True):
            x[pivot] = -fraction(row[free])
        basis.append(primitive(x))
    return basis


def solve(a: Matrix, b: Sequence[Any]) -> Vector | None:
    """One solution of ax = b, or None."""
    width = a.ncols()
    rows, pivots = echelon(matrix([[*row, value] for row, value in zip(a.tolist(), b, strict=True)], width + 1))
    if width in pivots:
        return None
    x = [Fraction(0)] * width
    for row, pivot in zip(rows, pivots, strict=True):
        x[pivot] = fraction(row[-1])
    return tuple(x)


def components(order: int, links: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The connected components of a graph on range(order)."""
    parent = list(range(order))

    def root(i: int) -> int:
        while parent[i] != i:
            parent[i] = parent[parent[i]]
            i = parent[i]
        return i

    for i, j in links:
        parent[root(i)] = root(j)
    groups: dict[int, list[int]] = {}
    for i in range(order):
        groups.setdefault(root(i), []).append(i)
    return list(groups.values())


def blocks_of(matrices: Sequence[Matrix]) -> list[list[int]]:
    """The index sets of the finest block structure that the symmetric matrices share."""
    n = matrices[0].nrows()
    return components(n, (divmod(k, n) for a in matrices for k, v in enumerate(_in_time(a).entries()) if v))


def _characteristic(a: fmpz_mat) -> list[Any]:
    """The coefficients of det(t·I - a). A large one is put together from its residues, with a look at the clock for each."""
    if a.nrows() <= AT_ONCE:
        return list(a.charpoly().coeffs())
    # Each is a sum of principal minors, which Hadamard's inequality bounds by the lengths of their rows.
    bound = math.prod(2 + fmpz(sum(v * v for v in row)).isqrt() for row in a.tolist())
    values, modulus = [0] * (a.nrows() + 1), 1
    primes = (p for p in range(2**62 - 1, 0, -2) if fmpz(p).is_prime())
    while modulus <= 2 * bound:
        budget.check_overdue()
        prime = next(primes)
        residues, inverse = map(int, nmod_mat(a, prime).charpoly().coeffs()), pow(modulus, -1, prime)
        values = [v + modulus * ((r - v) * inverse % prime) for v, r in zip(values, residues, strict=True)]
        modulus *= prime
    return [v - modulus if v > bound else v for v in values]


def _is_plainly_definite(a: fmpz_mat) -> bool:
    """Whether t·a·tᵀ is diagonally dominant, for the inverse t of a floating Cholesky factor. Then a is positive definite."""
    budget.check_overdue()
    try:
        with np.errstate(all="raise", under="ignore"):
            inverse = np.linalg.inv(np.linalg.cholesky(np.array(a.tolist(), float)))
            t = fmpz_mat(np.rint(inverse * (2.0**62 / np.abs(inverse).max())).astype(np.int64).tolist())
    except (np.linalg.LinAlgError, ArithmeticError, ValueError):
        return False
    return all(2 * row[i] > sum(map(abs, row)) for i, row in enumerate((t * a * t.transpose()).tolist()))


def _on_column_basis(a: fmpz_mat) -> fmpz_mat:
    """The principal submatrix on a basis of the columns, if that has few of them or nearly all. The rest of a is congruent to zero."""
    n = a.nrows()
    if not 0 < min(rank := nmod_mat(a, PRIME).rank(), n - rank) <= FEW:
        return a
    reduced, _, rank = a.rref()
    basis = [next(j for j in range(i, n) if reduced[i, j]) for i in range(rank)]
    return fmpz_mat([[row[j] for j in basis] for row in map(a.tolist().__getitem__, basis)])


def integer_definiteness(a: fmpz_mat) -> int:
    """1 if the symmetric matrix is positive definite, 0 if it is PSD and singular, else -1."""
    if a.nrows() > AT_ONCE and _is_plainly_definite(part := _on_column_basis(a)):
        return int(part.nrows() == a.nrows())
    # All eigenvalues are real, so none is positive exactly when no coefficient of the polynomial is negative.
    coefficients = _characteristic(-a)
    if min(coefficients) < 0:
        return -1
    return 1 if coefficients[0] else 0


def definiteness(a: Matrix) -> int:
    """As `integer_definiteness`, for a rational matrix."""
    parts = [a] if a.nrows() <= UNSPLIT else [submatrix(a, block) for block in blocks_of([a])]
    return min(integer_definiteness(part.numer_denom()[0]) for part in parts)


def is_psd(a: Matrix) -> bool:
    return definiteness(a) >= 0


def diagonalize(a: Matrix) -> tuple[list[fmpq], list[list[fmpq]]]:
    """Pivots d and the rows of a regular t with t·a·tᵀ = diag(d), by symmetric elimination."""
    n = a.nrows()
    work, t = a.tolist(), identity(n).tolist()
    for i in range(n):
        budget.check()
        partner = None if work[i][i] else next((j for j in range(i + 1, n) if work[i][j]), None)
        if partner is not None:
            sign = 1 if work[partner][partner] + 2 * work[i][partner] else -1
            work[i] = [x + sign * y for x, y in zip(work[i], work[partner], strict=True)]
            t[i] = [x + sign * y for x, y in zip(t[i], t[partner], strict=True)]
            for row in work:
                row[i] += sign * row[partner]
        for j in range(i + 1, n):
            if work[j][i]:
                factor = work[j][i] / work[i][i]
                work[j] = [x - factor * y for x, y in zip(work[j], work[i], strict=True)]
                t[j] = [x - factor * y for x, y in zip(t[j], t[i], strict=True)]
    return [work[i][i] for i in range(n)], t


def negative_vector(a: Matrix) -> IntVector | None:
    """An integer u with uᵀau < 0, or None if a is PSD."""
    for pivot, row in zip(*diagonalize(a), strict=True):
        if pivot < 0:
            return primitive([fraction(v) for v in row])
    return None


def rounded(a: Matrix, grid: fmpq) -> Matrix:
    """Each entry at the nearest multiple of `grid`."""
    return fmpq_mat(a.nrows(), a.ncols(), [v.round() for v in (a / grid).entries()]) * grid


def whiten(a: Matrix) -> Matrix:
    """A dyadic t with t·a·tᵀ within about 1e-5 of the identity, for a positive definite a of any scale."""
    pivots, rows = diagonalize(a)
    for i, pivot in enumerate(pivots):
        half = log2(pivot) // 2
        root = fmpq(round(2**ROOT_BITS / float(pivot / fmpq(4) ** half) ** 0.5), 2**ROOT_BITS) / fmpq(2) ** half
        rows[i] = [v * root for v in rows[i]]
    return rounded(matrix(rows), fmpq(2) ** (-WHITENING_BITS - log2(trace(a)) // 2))
