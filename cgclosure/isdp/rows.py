"""Many cuts at once, in floats."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..cuts.core import Inequality
from ..exact.arrays import Array

LP_TOLERANCE = 1.5e-6
"""A little more than SCIP lets a row be violated."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Row k says Σ values·x[indices] ≤ rhs[k], over the next lengths[k] terms.

    If it is the plain CG cut of vvᵀ, blocks[k] is the number of the block and vectors[k] is v. Otherwise that number is -1.
    """

    lengths: Array
    indices: Array
    values: Array
    rhs: Array
    families: Array
    blocks: Array
    vectors: Array

    @staticmethod
    def of(cuts: Iterable[Inequality]) -> Rows:
        if isinstance(cuts, Rows):
            return cuts
        listed = list(cuts)
        return Rows(
            np.array([len(cut.indices) for cut in listed], int),
            np.concatenate([np.zeros(0, int), *(cut.indices for cut in listed)]),
            np.concatenate([[], *(cut.values for cut in listed)]).astype(float),
            np.array([float(cut.rhs) for cut in listed]),
            np.array([cut.family for cut in listed], object),
            np.full(len(listed), -1),
            np.zeros((len(listed), 0), np.int8),
        )

    @staticmethod
    def joined(batches: Iterable[Iterable[Inequality]]) -> Rows:
        parts = [rows for rows in map(Rows.of, batches) if len(rows)]
        if len(parts) < 2:
            return parts[0] if parts else NO_ROWS
        width = max(rows.vectors.shape[1] for rows in parts)
        arrays = ((rows.lengths, rows.indices, rows.values, rows.rhs, rows.families, rows.blocks) for rows in parts)
        vectors = [np.pad(rows.vectors, ((0, 0), (0, width - rows.vectors.shape[1]))) for rows in parts]
        return Rows(*map(np.concatenate, (*zip(*arrays, strict=True), vectors)))

    def __len__(self) -> int:
        return len(self.rhs)

    def __iter__(self) -> Iterator[Inequality]:
        starts = self.starts.tolist()
        for start, stop, rhs, family in zip(starts, starts[1:], self.rhs.tolist(), self.families, strict=False):
            yield Inequality(self.indices[start:stop], self.values[start:stop], rhs, family)

    @property
    def starts(self) -> Array:
        return np.append(0, np.cumsum(self.lengths))

    @property
    def nbytes(self) -> int:
        return int(self.indices.nbytes + self.values.nbytes + self.vectors.nbytes)

    def matrix(self, width: int) -> sparse.csr_matrix:
        return sparse.csr_matrix((self.values, self.indices, self.starts), shape=(len(self), width))

    def where(self, marks: Array) -> Rows:
        terms = np.repeat(marks, self.lengths)
        rest = (each[marks] for each in (self.rhs, self.families, self.blocks, self.vectors))
        return Rows(self.lengths[marks], self.indices[terms], self.values[terms], *rest)

    def excess(self, x: Array) -> Array:
        """By how much the point violates each row."""
        owners = np.repeat(np.arange(len(self)), self.lengths)
        return np.asarray(np.bincount(owners, self.values * x[self.indices], len(self)) - self.rhs)

    def are_violated(self, x: Array, margin: float = LP_TOLERANCE) -> Array:
        return np.asarray(self.excess(x) > np.maximum(margin, LP_TOLERANCE * np.abs(self.rhs)))

    def violated(self, x: Array, margin: float = LP_TOLERANCE) -> Rows:
        return self.where(self.are_violated(x, margin)) if len(self) else self


NO_ROWS = Rows.of([])
