"""The compiled search on a large block, among vectors with a few entries ±1."""

from __future__ import annotations

from functools import cache
from types import ModuleType

import numpy as np

from ...exact.arrays import Array
from ..rewrites.products import corner_of
from .vectors import TIE, IntegerBlock

SIZES, TRIALS = range(3, 8), 30
"""The supports that are tried, in so many searches for each row of the block. Larger ones gained nothing on max-cut."""

FAINT = 0.005
"""A cut is kept if its violation passes this share of the modulus."""

ODD_SQUARES = 8
"""They are 1 modulo this."""


class SignForm:
    """The matrix T·M·Tᵀ on which vectors b are sought, so that the multiplier is that of bᵀT.

    T is the identity, except for [[1, xᵀ], [x, X]] with diag X = x, where it gives the products of the signs 2x - 1.
    """

    def __init__(self, block: IntegerBlock) -> None:
        self.congruence, self.modulus, sizes = np.eye(block.order), block.modulus, SIZES
        if (corner := corner_of(block.block)) is not None:
            self.congruence, self.modulus, sizes = 2 * self.congruence, ODD_SQUARES * block.factor, SIZES[::2]
            self.congruence[:, corner], self.congruence[corner, corner] = -1, 1
        self._constant = self.congruence @ block.constant @ self.congruence.T
        patterns = [(size, signs) for size in sizes if size <= block.order for signs in self._gaining(size)]
        self.sizes = np.array([size for size, _ in patterns], np.int64)
        self.signs = np.array([np.pad(signs, (0, max(SIZES) - size)) for size, signs in patterns], np.int64)

    def least_values(self, vectors: Array) -> Array:
        """What rounding shows the quadratic form to be at least."""
        return np.asarray((((vectors @ self._constant) * vectors).sum(axis=1) + TIE) % self.modulus)

    def _gaining(self, size: int) -> Array:
        """The signs for which rounding gains, judged on the first rows. They are 0 if all will do."""
        options = np.where(np.arange(size) < np.arange(size // 2 + 1)[:, None], -1, 1)
        gains = self.least_values(np.pad(options, ((0, 0), (0, len(self._constant) - size)))) > FAINT * self.modulus
        return 0 * options[:1] if gains.all() else options[gains]


class SignSearch:
    def __init__(self, kernels: ModuleType, seed: int) -> None:
        self._kernels, self._random, self._form = kernels, np.random.default_rng(seed), cache(SignForm)

    def __call__(self, block: IntegerBlock, x: Array, most: int) -> Array:
        form = self._form(block)
        if not len(form.sizes):
            return np.zeros((0, block.order), np.int8)
        sizes, signs = (each[np.arange(TRIALS * block.order) % len(each)] for each in (form.sizes, form.signs))
        pairs = self._random.integers(block.order, size=(len(sizes), 2))
        matrix = form.congruence @ block.at(x) @ form.congruence.T
        vectors, values = self._kernels.sign_vectors(matrix, sizes, signs, pairs)
        _, distinct = np.unique(np.abs(vectors @ self._random.integers(2**40, size=block.order)), return_index=True)
        real, sizes = vectors[distinct].astype(float), sizes[distinct]
        violations = form.least_values(real) - values[distinct]
        deep = np.flatnonzero(violations > FAINT * form.modulus)
        order = np.argsort(-violations[deep] / np.sqrt(sizes[deep]))[:most]
        return np.asarray(real[deep[order]] @ form.congruence, np.int8)
