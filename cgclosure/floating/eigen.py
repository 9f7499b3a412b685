"""Integer vectors that show a rational matrix not to be PSD, proposed by its eigenvectors."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..exact import field, sparse
from ..exact import matrices as mx
from ..exact.arrays import Array
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, log2, primitive
from ..exact.sparse import Entries, SparseVector
from .convert import dyadic, floats

PRECISIONS, CONGRUENCE_BITS = (0, 1, 2, 3, 4, 6, 8, 12, 20, 32, 48), 30
"""The bits of a vector, the shortest first, and those of a congruence that shows a matrix definite."""

FLOAT_ERROR = Fraction(1, 2**53)
"""The unit roundoff of a double."""


def least_eigenvector(a: Matrix) -> Array:
    size = max((log2(v) for v in a.entries() if v), default=0)
    return np.asarray(np.linalg.eigh(floats(a * mx.scalar(Fraction(2) ** -size)))[1][:, 0])


def roundings(direction: Array, least_bits: int = 0) -> Iterator[IntVector]:
    """Ever finer integer vectors along a direction."""
    scaled = direction / np.abs(direction).max()
    for bits in PRECISIONS:
        if bits >= least_bits:
            yield primitive([round(v) for v in (scaled * 2.0**bits).tolist()])


def quadratic(a: Matrix, u: IntVector) -> Fraction:
    return mx.fraction(mx.congruent(mx.matrix([u]), a)[0, 0])


def separating_vector(a: Matrix, least_bits: int = 0) -> IntVector | None:
    """An integer u with uᵀau < 0, near the least eigenvector if floats can see one. None if a is PSD."""
    for u in roundings(least_eigenvector(a), least_bits):
        if quadratic(a, u) < 0:
            return u
    return mx.negative_vector(a)


def is_clearly_definite(a: Matrix) -> bool:
    """Whether a congruence from floats makes a diagonally dominant. That proves it positive definite, and is quick."""
    size = max((log2(v) for v in a.entries() if v), default=0)
    a = a * mx.scalar(Fraction(2) ** -size)
    values, vectors = np.linalg.eigh(floats(a))
    if not values[0] > 0:
        return False
    rows = mx.congruent(dyadic((vectors / np.sqrt(values)).T, CONGRUENCE_BITS), a).numer_denom()[0].tolist()
    return all(2 * row[i] > sum(map(abs, row)) for i, row in enumerate(rows))


def negative_vector(matrix: Entries, order: int, least_bits: int = 0) -> SparseVector:
    """An integer v near the least eigenvector with vᵀ·matrix·v < 0, for a matrix that is not PSD."""
    error = field.size(matrix.values()) * FLOAT_ERROR
    while True:
        # No entry is off by more than twice the error, so a rounding that is raised like this lies above the matrix.
        above = {cell: field.near(v, error) for cell, v in matrix.items()}
        raised = sparse.scaled(sparse.identity(order), 2 * order * error * bool(field.field_of(matrix.values())))
        if (v := separating_vector(sparse.dense(sparse.total(above, raised), order), least_bits)) is not None:
            return sparse.vector_of(v)
        error *= FLOAT_ERROR
