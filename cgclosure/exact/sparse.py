"""Sparse symmetric matrices with rational or real algebraic entries."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from ..runtime import budget
from . import field
from . import matrices as mx
from .field import Scalar

Cell = tuple[int, int]
"""A place (i, j) with i ≥ j."""

Entries = dict[Cell, Scalar]
"""A symmetric matrix, by the nonzero entries of its lower triangle."""

SparseVector = dict[int, Scalar]


def table(entries: Entries, indices: Sequence[int]) -> list[list[Scalar]]:
    """A principal submatrix, in full."""
    return [[entries.get((i, j) if i >= j else (j, i), 0) for j in indices] for i in indices]


def square(entries: Entries, order: int) -> tuple[tuple[Scalar, ...], ...]:
    """All rows of the matrix, with a Fraction for each int."""
    rows: list[list[Scalar]] = [[Fraction(0)] * order for _ in range(order)]
    for (i, j), value in entries.items():
        rows[i][j] = rows[j][i] = Fraction(value) if isinstance(value, int) else value
    return tuple(map(tuple, rows))


def dense(entries: Entries, order: int) -> mx.Matrix:
    """A rational one in FLINT."""
    budget.check_overdue()
    result = mx.Matrix(order, order)
    for (i, j), value in entries.items():
        result[i, j] = result[j, i] = mx.scalar(value)
    return result


def entries_of(rows: Sequence[Sequence[Scalar]]) -> Entries:
    return {(i, j): v for i, row in enumerate(rows) for j, v in enumerate(row[: i + 1]) if v}


def of_dense(matrix: mx.Matrix) -> Entries:
    return {cell: mx.fraction(v) for cell, v in entries_of(matrix.tolist()).items()}


def vector_of(values: Iterable[Scalar]) -> SparseVector:
    return {i: v for i, v in enumerate(values) if v}


def identity(order: int) -> Entries:
    return {(i, i): 1 for i in range(order)}


def corner(entries: Entries, order: int) -> Entries:
    """The first rows and columns."""
    return {cell: v for cell, v in entries.items() if cell[0] < order}


def scaled(entries: Entries, factor: Scalar) -> Entries:
    return {cell: v * factor for cell, v in entries.items()}


def total(*matrices: Entries) -> Entries:
    result: Entries = {}
    for entries in matrices:
        for cell, value in entries.items():
            result[cell] = result.get(cell, 0) + value
    return {cell: v for cell, v in result.items() if v}


def spread(w: Mapping[Cell, Scalar], vectors: Sequence[SparseVector]) -> Entries:
    """NᵀWN, where N has the vectors as its rows."""
    u: Entries = {}
    for cell, weight in w.items():
        for a, b in {cell, cell[::-1]}:
            for i, left in vectors[a].items():
                for j, right in vectors[b].items():
                    if i >= j:
                        u[i, j] = u.get((i, j), 0) + weight * left * right
    return {cell: v for cell, v in u.items() if v}


def squares(vectors: Sequence[SparseVector]) -> Entries:
    """Σ vvᵀ."""
    return spread(identity(len(vectors)), vectors)


def definiteness(entries: Entries, order: int) -> int:
    """1 if the matrix is positive definite, 0 if it is PSD and singular, else -1."""
    if 0 < order <= mx.UNSPLIT:
        return field.definiteness(table(entries, range(order)))
    result = 1
    for group in sorted(mx.components(order, entries), key=len):
        if len(group) > 1:
            result = min(result, field.definiteness(table(entries, group)))
        elif (value := entries.get((group[0], group[0]), 0)) <= 0:
            result = -1 if value else 0
        if result < 0:
            break
    return result


def kernel(entries: Entries, order: int) -> list[SparseVector]:
    return [
        {i: v for i, v in zip(group, vector, strict=True) if v}
        for group in mx.components(order, entries)
        if len(group) > 1 or not entries.get((group[0], group[0]))
        for vector in field.kernel(table(entries, group), len(group))
    ]


def column_basis(entries: Entries, order: int) -> list[SparseVector]:
    return [
        {i: v for i, v in zip(group, row, strict=True) if v}
        for group in mx.components(order, entries)
        if len(group) > 1 or entries.get((group[0], group[0]))
        for row in field.echelon(table(entries, group), len(group))[0]
    ]
