"""Affine functions in arrays, each number as its nearest float."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...exact.affine import Affine
from ...exact.arrays import Array
from ...runtime.budget import watched


class Terms(NamedTuple):
    """Function k has the next lengths[k] of the columns and values."""

    lengths: Array
    columns: Array
    values: Array

    @staticmethod
    def of(functions: Sequence[Affine]) -> Terms:
        lengths = np.fromiter(map(len, functions), int, len(functions))
        numbers = (v.numerator / v.denominator for f in watched(functions) for v in f.values())
        count = int(lengths.sum())
        return Terms(
            lengths, np.fromiter(chain.from_iterable(functions), int, count), np.fromiter(numbers, float, count)
        )

    @staticmethod
    def joined(parts: Sequence[Terms]) -> Terms:
        return Terms(*map(np.concatenate, zip(*parts, strict=True)))

    def table(self, m: int) -> Any:
        """The functions of m variables as the rows of a sparse matrix, with the constants in column m."""
        from scipy import sparse  # a model loads with the package, and SciPy only with a solver

        starts = np.append(0, np.cumsum(self.lengths))
        return sparse.csr_matrix((self.values.copy(), self.columns % (m + 1), starts), shape=(len(self.lengths), m + 1))
