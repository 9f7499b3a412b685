"""Blocks in which each entry follows at most one variable, which is an integer. They are held exactly, in arrays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...exact.arrays import Array
from .layout import Layout

LONGEST = 2**26
"""Products of two integers below this are exact in floats."""


@dataclass(frozen=True, eq=False)
class EntryBlock:
    """A multiple constant + slopes·x[variables] of the program's block with that number. Both matrices hold integers.

    A constant entry has the slope 0, and the variable 0.
    """

    number: int
    constant: Array
    slopes: Array
    variables: Array

    @staticmethod
    def of(number: int, constant: Array, coefficients: sparse.csr_matrix) -> EntryBlock | None:
        """From the flattened entries. None if one of them has several variables."""
        counts = np.diff(coefficients.indptr).reshape(constant.shape)
        if counts.max() != 1:
            return None
        slopes, variables = np.zeros(constant.shape), np.zeros(constant.shape, int)
        slopes[counts > 0], variables[counts > 0] = coefficients.data, coefficients.indices
        return EntryBlock(number, constant, slopes, variables)

    @property
    def order(self) -> int:
        return len(self.constant)

    def at(self, x: Array) -> Array:
        return np.asarray(self.constant + self.slopes * np.where(self.slopes != 0, x[self.variables], 0))

    @cached_property
    def corner(self) -> int | None:
        """The row of the 1, if this is a multiple of [[1, yᵀ], [y, Y]] with diag Y = y and an integer y. Then Y = yyᵀ."""
        parts = self.constant, self.slopes, self.variables
        repeats = np.logical_and.reduce([(part == part.diagonal()).all(axis=1) for part in parts])
        for k in np.flatnonzero(repeats & (self.constant.diagonal() > 0) & (self.slopes.diagonal() == 0)).tolist():
            if not (np.array([self.constant[k], self.slopes[k]]) % self.constant[k, k]).any():
                return int(k)
        return None

    @cached_property
    def products(self) -> Array | None:
        """The variable of each entry of Y, or -1 where that is zero. None unless each is one of the two."""
        if (corner := self.corner) is None or np.count_nonzero(self.constant) > 1:
            return None
        if not np.isin(self.slopes, (0, self.constant[corner, corner])).all():
            return None
        kept = np.flatnonzero(self.slopes.diagonal())
        return np.where(self.slopes != 0, self.variables, -1)[np.ix_(kept, kept)] if len(kept) else None


def entry_blocks(layout: Layout, integral: Array) -> Iterator[EntryBlock]:
    """Those whose common denominator leaves short integers."""
    form = layout.form
    for number, (block, (n, span)) in enumerate(zip(layout.blocks.values(), form.cones.blocks, strict=True)):
        coefficients, constant = form.matrix[span], form.constant[span].reshape(n, n)
        if not integral[coefficients.indices].all() or np.diff(coefficients.indptr).max() != 1:
            continue
        factor = block.denominator
        if factor < LONGEST and factor * max(np.abs(constant).max(), np.abs(coefficients.data).max()) < LONGEST:
            yield from filter(None, [EntryBlock.of(number, np.rint(factor * constant), (factor * coefficients).rint())])
