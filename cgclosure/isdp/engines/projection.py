"""The projection on a face of the PSD cone, in single precision, and its linear approximation nearby."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ...exact.arrays import Array


class Projection:
    """At the matrix W, which is Q·diag(λ)·Qᵀ on the face. That has an orthonormal `basis`, unless it is the whole cone."""

    def __init__(self, matrix: Array, basis: Array | None = None) -> None:
        self.spectrum, vectors, _ = lapack.ssyevd(matrix if basis is None else basis.T @ matrix @ basis)
        self._vectors = vectors if basis is None else basis @ vectors
        first = np.searchsorted(self.spectrum, 0, side="right")
        self._positive, self._values = np.ascontiguousarray(self._vectors[:, first:]), self.spectrum[first:]
        self._slopes = self._values[:, None] / (self._values[:, None] - np.minimum(self.spectrum, 0))
        """The divided differences of max(λ, 0). Those between two positive eigenvalues are halved, since they count twice."""
        self._slopes[:, first:] = 0.5

    @property
    def factor(self) -> Array:
        """An L with LLᵀ the projection of W, its longest columns last."""
        return np.asarray(self._positive * np.sqrt(self._values))

    def near(self, matrix: Array) -> Array:
        """The projection of a matrix near W, to first order. Its four thin products take a tenth of an eigendecomposition."""
        half = self._positive @ ((self._slopes * (self._positive.T @ matrix @ self._vectors)) @ self._vectors.T)
        return np.asarray(half + half.T)
