"""The compiled search for cuts on a large block, among vectors with a few entries ±1."""

from __future__ import annotations

from types import ModuleType

import numpy as np

from ...exact.arrays import Array
from .vectors import TIE, IntegerBlock

SIZES, TRIALS = (3, 5, 7), 20
"""The supports that are tried, in so many searches for each row of the block. Larger ones gained nothing on max-cut."""

SHALLOW = 0.005
"""A cut is kept if its violation passes this share of the modulus."""


class SignSearch:
    def __init__(self, kernels: ModuleType, seed: int) -> None:
        self._kernels, self._random = kernels, np.random.default_rng(seed)

    def __call__(self, block: IntegerBlock, x: Array, most: int) -> Array:
        sizes = np.minimum(np.resize(SIZES, TRIALS * block.order), block.order)
        vectors, values = self._kernels.sign_vectors(block.at(x), sizes, int(self._random.integers(2**31)))
        real = vectors.astype(float)
        _, distinct = np.unique(np.abs(real @ self._random.integers(2**40, size=block.order)), return_index=True)
        real = real[distinct]
        least = (((real @ block.constant) * real).sum(axis=1) + TIE) % block.modulus
        violations = least - values[distinct]
        deep = np.flatnonzero(violations > SHALLOW * block.modulus)
        order = np.argsort(-violations[deep] / np.sqrt(sizes[distinct[deep]]))[:most]
        return np.asarray(vectors[distinct[deep[order]]])
