"""The paper's separation routine for binary matrices (section 3.2)."""

from __future__ import annotations

import numpy as np

from ...exact.arrays import Array


def binary_certificates(matrix: Array, most: int = 200) -> Array:
    """Vectors v with vᵀXv < 0 for a symmetric 0/1 matrix X. There are none exactly when X is PSD.

    A dominated diagonal, X_ii = 0 and X_ij = 1, gives e_i - e_j. A conflicting vertex i, adjacent to j and k with
    X_jk = 0, gives e_j + e_k - e_i.
    """
    identity = np.eye(len(matrix), dtype=np.int64)
    found = []
    for i, row in enumerate(matrix):
        near = np.flatnonzero(row)
        if not row[i]:
            found += [identity[i] - identity[j] for j in near]
        else:
            apart = np.argwhere(np.triu(matrix[np.ix_(near, near)] == 0, 1))[: 1 + most // len(matrix)]
            found += [identity[near[a]] + identity[near[b]] - identity[i] for a, b in apart]
    return np.array(found[:most], dtype=np.int64).reshape(-1, len(matrix))
