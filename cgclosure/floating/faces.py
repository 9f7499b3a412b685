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

    def split(self, cones: Cones, z: Array) -> tuple[Array, dict[int, Array]]:
        """z less KWᵀ + WKᵀ, and each Wᵀ. Beside the face that leaves a multiple of the identity, so it has a Cholesky factor."""
        z, free = z.copy(), {}
        for k, kernel in self.kernels.items():
            n, span = cones.blocks[k]
            matrix, inverse = z[span].reshape(n, n), np.linalg.pinv(kernel)
            beside = inverse @ matrix - np.abs(matrix).max() * inverse
            free[k] = beside - beside @ kernel @ inverse / 2
            matrix -= (term := kernel @ free[k]) + term.T
        return z, free

    def root(self, cones: Cones, z: Array) -> Root:
        """A multiplier near z: that of `Root` for the part on the face, plus KWᵀ + WKᵀ. It does not give the map D."""
        z, free = self.split(cones, z)
        root = Root(cones, z)
        for k, kernel in self.kernels.items():
            span, term, size = cones.blocks[k][1], kernel @ free[k], np.abs(kernel) @ np.abs(free[k])
            root.multiplier[span] += (term + term.T).ravel()
            root.sizes[span] += (size + size.T).ravel()
        return root
