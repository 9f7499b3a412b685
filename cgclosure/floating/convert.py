"""Between exact matrices and floating-point arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mat

from ..exact.arrays import Array
from ..exact.matrices import Matrix, int_rows
from ..exact.numbers import IntVector, unit

LEAST_PIVOT, GRID = 1e-15, 1024
"""A pivot is raised to this share of the largest, and the least then becomes this integer, so that rounding keeps the rank."""


def floats(a: Matrix) -> Array:
    top, bottom = a.numer_denom()
    denominator = int(bottom)
    return np.array([int(v) / denominator for v in top.entries()], dtype=float).reshape(a.nrows(), a.ncols())


def dyadic(a: Array, bits: int = 40) -> Matrix:
    """A two-dimensional array rounded to multiples of 2^-bits."""
    values = [round(v) for v in (a * 2.0**bits).ravel().tolist()]
    return fmpq_mat(fmpz_mat(a.shape[0], a.shape[1], values)) * fmpq(1, 2**bits)


def short_basis(jacobian: Array) -> list[IntVector]:
    """A basis of Z^m that is LLL-reduced in the norm |jacobian·b|."""
    m = jacobian.shape[1]
    if m == 1:
        return [unit(1, 0)]
    # The raw factor holds Rᵀ in its lower triangle; asking for R itself takes several times as long.
    rows = [row[: i + 1] for i, row in enumerate(np.linalg.qr(jacobian, mode="raw")[0][:, :m].tolist())]
    least = LEAST_PIVOT * max(abs(row[-1]) for row in rows)
    for row in rows:
        row[-1] = math.copysign(max(abs(row[-1]), least), row[-1])
    scale = GRID / min(abs(row[-1]) for row in rows)
    values = [round(v * scale) for row in rows for v in (*row, *[0.0] * (m - len(row)))]
    return int_rows(fmpz_mat(m, m, values).lll(transform=True)[1])


def short_completion(jacobian: Array, start: Sequence[IntVector], rest: Sequence[IntVector]) -> list[IntVector]:
    """Vectors that complete the start to a basis of Z^m as the rest does, and that are short in the norm |jacobian·b|."""
    if not rest:
        return []
    fixed, free = (jacobian @ np.array(vectors, float).T for vectors in (start, rest))
    along = np.linalg.lstsq(fixed, free, rcond=None)[0]
    change = short_basis(free - fixed @ along)
    weights = [[*(-round(v) for v in (along @ np.array(row, float)).tolist()), *row] for row in change]
    return int_rows(fmpz_mat(weights) * fmpz_mat([list(vector) for vector in (*start, *rest)]))
