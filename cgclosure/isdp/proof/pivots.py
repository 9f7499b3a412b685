"""A small exact change of a vector, on a few well-chosen entries, that makes some linear functions vanish."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import linalg

from ...exact import matrices as mx
from ...exact.arrays import Array

NEGLIGIBLE = 1e-13
"""A pivot below this share of its row is rounding."""

MAX_OPERATIONS = 2e10


def dyadic(value: float) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())


def cancelling(sizes: Array, entry: Callable[[int, int], Any], residuals: Sequence[Any]) -> dict[int, fmpq] | None:
    """d with Σ entry(i, k)·d[k] = -residuals[i] for all i. `sizes` is that matrix in floats, in units of what each d[k] may be."""
    if not any(residuals):
        return {}
    if not sizes.size or sizes.size * min(sizes.shape) > MAX_OPERATIONS or not np.isfinite(sizes).all():
        return None
    largest = np.abs(sizes).max(axis=1, keepdims=True)
    factor, order = linalg.qr(sizes / np.where(largest > 0, largest, 1), mode="r", pivoting=True)
    pivots = order[: np.count_nonzero(np.abs(factor.diagonal()) > NEGLIGIBLE)].tolist()
    system = fmpq_mat(len(residuals), len(pivots) + 1)
    for i, residual in enumerate(residuals):
        system[i, len(pivots)] = -residual
        for k in np.flatnonzero(sizes[i, pivots]).tolist():
            system[i, k] = entry(i, pivots[k])
    rows, columns = mx.echelon(system)
    return None if len(pivots) in columns else {pivots[k]: row[-1] for k, row in zip(columns, rows, strict=True)}
