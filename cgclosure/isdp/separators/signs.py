"""The compiled search on a large block, among vectors with a few entries ±1."""

from __future__ import annotations

from functools import cache
from types import ModuleType

import numpy as np

from ...cuts.vectors import TIE
from ...exact.arrays import Array
from ..model.entries import EntryBlock
from .blocks import IntegerBlock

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
        self.modulus, self._corner, sizes = block.modulus, None, SIZES
        entries = EntryBlock.of(0, block.constant, block.coefficients)
        if entries is not None and (corner := entries.corner) is not None:
            self.modulus, self._corner, sizes = ODD_SQUARES * int(block.constant[corner, corner]), corner, SIZES[::2]
        self.constant = self.of(block.constant)
        patterns = [(size, signs) for size in sizes if size <= block.order for signs in self._gaining(size)]
        self.sizes = np.array([size for size, _ in patterns], np.int64)
        self.signs = np.array([np.pad(signs, (0, max(SIZES) - size)) for size, signs in patterns], np.int64)

    def of(self, matrix: Array) -> Array:
        """T·matrix·Tᵀ. Row i of T is 2eᵢ less the corner's unit vector."""
        if (k := self._corner) is None:
            return matrix
        return np.asarray(4 * matrix - 2 * (matrix[k] + matrix[:, [k]]) + matrix[k, k])

    def vectors(self, supports: Array, entries: Array) -> Array:
        """The rows bᵀT."""
        vectors = np.zeros((len(supports), len(self.constant)), np.int8)
        vectors[np.nonzero(entries)[0], supports[entries != 0]] = entries[entries != 0] * (
            1 + (self._corner is not None)
        )
        if self._corner is not None:
            vectors[:, self._corner] -= entries.sum(axis=1).astype(np.int8)
        return vectors

    def least_values(self, constants: Array) -> Array:
        """What rounding shows a quadratic form with such a constant term to be at least."""
        return np.asarray((constants + TIE) % self.modulus)

    def _gaining(self, size: int) -> Array:
        """The signs for which rounding gains, judged on the first rows. They are 0 if all will do."""
        options = np.where(np.arange(size) < np.arange(size // 2 + 1)[:, None], -1, 1)
        gains = self.least_values((options @ self.constant[:size, :size] * options).sum(axis=1)) > FAINT * self.modulus
        return 0 * options[:1] if gains.all() else options[gains]


class SignSearch:
    def __init__(self, kernels: ModuleType, seed: int) -> None:
        self._kernels, self._random, self._form = kernels, np.random.default_rng(seed), cache(SignForm)

    def __call__(self, block: IntegerBlock, x: Array, most: int) -> Array:
        form = self._form(block)
        if not len(form.sizes):
            return np.zeros((0, block.order), np.int8)
        sizes, signs = (each[np.arange(TRIALS * block.order) % len(each)] for each in (form.sizes, form.signs))
        pairs = self._random.integers((block.order, block.order - 1), size=(len(sizes), 2)).cumsum(axis=1) + np.arange(
            2
        )
        matrix, forms = form.of(block.at(x)), self._kernels.quadratic_forms
        supports, entries = self._kernels.sign_vectors(matrix, sizes, signs, pairs % block.order)
        violations = form.least_values(forms(form.constant, supports, entries)) - forms(matrix, supports, entries)
        deep = np.flatnonzero(violations > FAINT * form.modulus)
        hashes = (self._random.integers(2**40, size=block.order)[supports[deep]] * entries[deep]).sum(axis=1)
        deep = deep[np.unique(np.abs(hashes), return_index=True)[1]]
        best = deep[np.argsort(-violations[deep] / np.sqrt(sizes[deep]))[:most]]
        return form.vectors(supports[best], entries[best])
