"""Sparse symmetric matrices with rational or real algebraic entries."""

from __future__ import annotations

from collections.abc import Sequence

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


def entries_of(rows: Sequence[Sequence[Scalar]]) -> Entries:
    return {(i, j): v for i, row in enumerate(rows) for j, v in enumerate(row[: i + 1]) if v}


def definiteness(entries: Entries, order: int) -> int:
    """1 if the matrix is positive definite, 0 if it is PSD and singular, else -1."""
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
