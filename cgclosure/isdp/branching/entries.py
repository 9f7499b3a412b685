"""Choosing the variable to split on by the entry that it fills in a large block."""

from __future__ import annotations

import numpy as np

from ...exact.arrays import Array
from ..boxes import Move
from ..model.floats import FloatModel

LIGHT, HEAVY = 0.05, 1.0
"""A row also counts by the norm of its costs: by this power of its share of the mean, which is first raised by so much."""


class Entries:
    """An entry that is far from decided, between two rows that are nearly decided. Fixing it then moves many others.

    Trees on large blocks have too few nodes to learn anything about their many variables.
    """

    def __init__(self, program: FloatModel) -> None:
        self._program, form = program, program.form
        self._places = abs(form.matrix[: form.cones.curved].sign()).T.tocsr()
        costs = self._places.T @ (form.costs / self._places.getnnz(axis=1).clip(1))
        norms = [np.linalg.norm(costs[span].reshape(n, n), axis=1) for n, span in form.cones.blocks]
        self._weights = [(each / (each.mean() or 1) + LIGHT) ** HEAVY for each in norms]

    def learn(self, move: Move, reached: float) -> None:
        """Nothing is kept."""

    def untried(self, x: Array, loose: Array, most: int) -> list[int]:
        return []

    def choose(self, x: Array, loose: Array) -> int:
        entries, products = self._program.form.at(x), []
        for (n, span), weights in zip(self._program.form.cones.blocks, self._weights, strict=True):
            decided = weights * (entries[span].reshape(n, n) ** 2).sum(axis=1)
            products.append(np.outer(decided, decided).ravel() / (decided.mean() or 1) ** 2)
        scores = self._places @ np.concatenate(products) * self._program.fractions(x) ** 2
        return int(loose[scores[loose].argmax()])
