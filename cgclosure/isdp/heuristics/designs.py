"""Fedorov's exchanges, with a tabu list, for choosing k of n things that each add a PSD matrix of low rank to a block.

That is the information matrix of a design of experiments, or of a choice of sensors. The search improves one of the usual
measures of its size. Only the model itself can tell which of them it means.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...exact.arrays import Array
from ...floating.form import FloatBox, Form

MAX_RANK, MAX_ENTRIES = 4, 10**7
"""Of each thing's matrix, and of all of them."""

NEGLIGIBLE = 1e-7
"""The share of the largest eigenvalue that counts as none. It is added to the diagonal, so that each choice has an inverse."""

TENURE = 8
"""The most steps for which an exchange is not undone."""


class Criterion(NamedTuple):
    """The `size` of a spectrum. An exchange is judged by the determinant, if `shift` is None, or else by the trace of the inverse
    once that share of the least eigenvalue is subtracted."""

    size: Callable[[Array], float]
    shift: float | None


CRITERIA = (
    Criterion(lambda spectrum: float(np.log(spectrum).sum()), None),
    Criterion(lambda spectrum: float(-(1 / spectrum).sum()), 0.0),
    Criterion(lambda spectrum: float(spectrum[0]), 0.8),
)
"""D-, A- and E-optimality."""


@dataclass(frozen=True)
class Design:
    """The matrix base + Σ xᵢ·factors[i]ᵀ·factors[i]."""

    base: Array
    factors: Array

    @staticmethod
    def of(form: Form, variables: Array) -> Design | None:
        """From the rows that the variables are in, of the first block that suits."""
        for n, span in form.cones.blocks:
            terms = form.matrix[span][:, variables]
            rows = np.flatnonzero(terms.getnnz(axis=1).reshape(n, n).any(axis=1))
            if not 0 < len(variables) * len(rows) ** 2 <= MAX_ENTRIES:
                continue
            entries = (rows[:, None] * n + rows).ravel()
            values, vectors = np.linalg.eigh(terms[entries].T.toarray().reshape(-1, len(rows), len(rows)))
            least = NEGLIGIBLE * np.abs(values).max()
            if values.min() >= -least and (rank := (values > least).sum(axis=1).max()) <= MAX_RANK:
                factors = (vectors * np.sqrt(np.abs(values))[:, None])[:, :, -rank:].swapaxes(1, 2)
                values, vectors = np.linalg.eigh(form.constant[span][entries].reshape(len(rows), -1))
                return Design(vectors * np.maximum(values, least) @ vectors.T, factors)
        return None

    def searched(self, x: Array, box: FloatBox, criterion: Criterion, draws: Array) -> tuple[float, Array]:
        """The best size and counts that are met in one exchange for each draw from [0, 1)."""
        x, best, frozen = x.copy(), (-np.inf, x), np.zeros(len(x))
        stacked = self.factors.reshape(-1, len(self.base))
        for step, draw in enumerate(draws):
            spectrum, vectors = np.linalg.eigh(self.base + stacked.T * np.repeat(x, self.factors.shape[1]) @ stacked)
            if (size := criterion.size(spectrum)) > best[0]:
                best = size, x.copy()
            leaving, entering = (np.flatnonzero(can & (frozen <= step)) for can in (x > box.lower, x < box.upper))
            if len(leaving) and len(entering):
                gains = self._gains(spectrum, vectors, leaving, entering, criterion.shift)
                i, j = divmod(int(gains.argmax()), len(entering))
                x[leaving[i]] -= 1
                x[entering[j]] += 1
                frozen[[leaving[i], entering[j]]] = step + 2 + TENURE * draw * np.array([1, 0.5])
        return best

    def _gains(self, spectrum: Array, vectors: Array, leaving: Array, entering: Array, shift: float | None) -> Array:
        """For each exchange, by the formula of Sherman, Morrison and Woodbury."""
        spectrum, rank = spectrum - (shift or 0) * spectrum[0], self.factors.shape[1]
        whitened = self.factors @ (vectors / np.sqrt(spectrum))
        middle = _pairs(whitened[leaving], whitened[entering]) + np.diag(np.repeat([-1, 1], rank))
        ratios = (-1) ** rank * np.linalg.det(middle)
        is_possible = (ratios > NEGLIGIBLE) & (leaving[:, None] != entering)
        if shift is None:
            return np.where(is_possible, ratios, -np.inf)
        middle[~is_possible], twice = np.eye(2 * rank), whitened / np.sqrt(spectrum)
        drops = np.linalg.solve(middle, _pairs(twice[leaving], twice[entering])).trace(axis1=2, axis2=3)
        return np.where(is_possible, drops, -np.inf)


def _pairs(first: Array, second: Array) -> Array:
    """For each matrix of the first and each of the second, the Gram matrix of the rows of both."""
    rank = first.shape[1]
    grams, between = np.empty((len(first), len(second), 2 * rank, 2 * rank)), np.tensordot(first, second, (2, 2))
    grams[:, :, :rank, :rank], grams[:, :, rank:, rank:] = (
        (first @ first.swapaxes(1, 2))[:, None],
        second @ second.swapaxes(1, 2),
    )
    grams[:, :, :rank, rank:], grams[:, :, rank:, :rank] = between.transpose(0, 2, 1, 3), between.transpose(0, 2, 3, 1)
    return grams
