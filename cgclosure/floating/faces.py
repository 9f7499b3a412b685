"""A face of the PSD cone, given by vectors that all matrices of a node annihilate, and the multipliers that it allows.

If M(x)·K = 0 on the node, then ⟨KWᵀ + WKᵀ, M(x)⟩ = 0 there for any W. So a multiplier only has to be PSD on the complement of K.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..exact.arrays import Array
from .cones import Cones, Root

DEPENDENT = 1e-9
"""A vector counts as a combination of others if only this share of it is left."""


def independent(vectors: Array) -> Array:
    """Columns that span all. Leaving one out is always safe."""
    triangle, order = linalg.qr(vectors / np.linalg.norm(vectors, axis=0), mode="r", pivoting=True)
    return np.asarray(vectors[:, order[: (np.abs(triangle.diagonal()) > DEPENDENT).sum()]])


def complement(kernel: Array) -> Array:
    """An orthonormal basis of the face."""
    return np.asarray(linalg.qr(kernel)[0][:, kernel.shape[1] :])


@dataclass(frozen=True)
class Face:
    """`kernels` has the matrices K by the number of their block. Their entries are exact, and their columns independent."""

    kernels: Mapping[int, Array]

    def rescaled(self, cones: Cones, weights: Array) -> Face:
        """For the entries times the weights, which must be a `spread`. With powers of two it stays exact."""
        roots = [np.sqrt(weights[span][:: n + 1]) for n, span in cones.blocks]
        return Face({k: kernel / roots[k][:, None] for k, kernel in self.kernels.items()})

    def root(self, cones: Cones, z: Array) -> Root:
        """A multiplier near z: that of `Root` for the part on the face, plus KWᵀ + WKᵀ. It does not give the map D."""
        z, free, sizes = z.copy(), np.zeros(len(z)), np.zeros(len(z))
        for k, kernel in self.kernels.items():
            n, span = cones.blocks[k]
            matrix, inverse = z[span].reshape(n, n), np.linalg.pinv(kernel)
            # Beside the face the PSD part is a multiple of the identity, so that it has a Cholesky factor.
            beside = inverse @ matrix - np.abs(matrix).max() * inverse
            w = beside - beside @ kernel @ inverse / 2
            term, size = kernel @ w, np.abs(kernel) @ np.abs(w)
            free[span], sizes[span] = (term + term.T).ravel(), (size + size.T).ravel()
        root = Root(cones, z - free)
        root.multiplier, root.sizes = root.multiplier + free, root.sizes + sizes
        return root
