"""The projection on the PSD cone, in single precision, and its linear approximation nearby."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ...exact.arrays import Array


class Projection:
    """At the matrix W = Q·diag(λ)·Qᵀ. `factor` is an L with LLᵀ the nearest PSD matrix, its longest columns last."""

    def __init__(self, matrix: Array) -> None:
        spectrum, self._basis, _ = lapack.ssyevd(matrix.astype(np.float32))
        self.factor = self._basis[:, spectrum > 0] * np.sqrt(spectrum[spectrum > 0], dtype=float)
        positive, sizes = np.maximum(spectrum, 0), np.abs(spectrum) + np.finfo(np.float32).tiny
        self._slopes = (positive + positive[:, None]) / (sizes + sizes[:, None])
        """The divided differences of max(λ, 0)."""

    def near(self, matrix: Array) -> Array:
        """The projection of a matrix near W, to first order. Its four products take a fraction of an eigendecomposition."""
        basis = self._basis
        return np.asarray(basis @ (self._slopes * (basis.T @ matrix.astype(np.float32) @ basis)) @ basis.T)
