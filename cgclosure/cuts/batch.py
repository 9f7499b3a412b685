"""The CG cuts of many multipliers vvᵀ at once. Each costs the square of its vector's support, and not the whole block."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..exact.arrays import Array, magnitude

WORD = 2**62


def squares(vectors: Array) -> sparse.csr_matrix:
    """A sparse matrix whose rows are the flattened vvᵀ."""
    v, n = sparse.csr_matrix(vectors, dtype=np.int64), vectors.shape[1]
    counts = np.diff(v.indptr).astype(np.int64)
    starts = np.append(0, np.cumsum(counts**2))
    owner = np.repeat(np.arange(len(counts)), counts**2)
    first, second = np.divmod(np.arange(starts[-1]) - starts[owner], counts[owner]) + v.indptr[owner]
    places = v.indices[first] * n + v.indices[second]
    return sparse.csr_matrix((v.data[first] * v.data[second], places, starts), shape=(len(counts), n * n))


def divisors(rows: sparse.csr_matrix) -> Array:
    """The gcd of each row of a sparse matrix of integers; 1 for an empty one."""
    filled, found = np.flatnonzero(np.diff(rows.indptr)), np.ones(rows.shape[0], np.int64)
    found[filled] = np.abs(np.gcd.reduceat(rows.data.astype(np.int64), rows.indptr[filled]))
    return found


class FlatBlock(NamedTuple):
    """The block whose flattened entries are coefficients·x + numerators/denominator. All three hold integers."""

    coefficients: sparse.csr_matrix
    numerators: Array
    denominator: int

    def cuts(self, vectors: Array) -> tuple[sparse.csr_matrix, Array]:
        """A sparse A and b with A·x ≤ b at the integer points. Row k is the strongest rounding for vector k, which is not zero."""
        products, reach = squares(vectors), magnitude(np.abs(vectors.astype(np.int64)).sum(axis=1)) ** 2
        if reach * magnitude(self.coefficients.data) >= WORD:
            raise OverflowError("the coefficients of the cuts are too long")
        rows = -(products @ self.coefficients)
        rows.eliminate_zeros()
        common = divisors(rows)
        rows.data //= np.repeat(common, np.diff(rows.indptr))
        kind = object if max(reach * magnitude(self.numerators), self.denominator) >= WORD else np.int64
        terms = products.data.astype(kind) * self.numerators[products.indices].astype(kind)
        return rows, np.add.reduceat(terms, products.indptr[:-1]) // self.denominator // common.astype(kind)
