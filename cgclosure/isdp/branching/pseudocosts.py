"""What splitting on each variable has gained so far."""

from __future__ import annotations

import math

import numpy as np

from ...exact.arrays import Array
from ..boxes import Move

LEAST_MOVE = 0.05
"""A smaller move of a variable says little about its gain for each unit."""

PRIOR = 0.3
"""The average gain of all variables counts as so many trials of each."""

JITTER, LEAST_GAIN = 1e-3, 1e-6
"""The share of a score that the seed decides, and a floor that keeps one side from zeroing a product."""


class Pseudocosts:
    def __init__(self, size: int, seed: int) -> None:
        self._gains, self._trials = np.zeros((2, 2, size))
        self._tiebreak = 1 + JITTER * np.random.default_rng(seed).random(size)

    def learn(self, move: Move, reached: float) -> None:
        if math.isfinite(reached - move.value):
            self._gains[move.side, move.variable] += max(reached - move.value, 0) / max(move.distance, LEAST_MOVE)
            self._trials[move.side, move.variable] += 1

    def choose(self, x: Array, loose: Array) -> int:
        return int(loose[self._scores(x, loose).argmax()])

    def untried(self, x: Array, loose: Array, most: int) -> list[int]:
        """Those among the best few variables that have not yet been moved both ways."""
        best = loose[np.argsort(-self._scores(x, loose))[:most]]
        return [j for j in best.tolist() if not self._trials[:, j].all()]

    def _scores(self, x: Array, loose: Array) -> Array:
        """The product of the expected gains, from those seen so far."""
        average = self._gains.sum(axis=1) / np.maximum(self._trials.sum(axis=1), 1)
        scale = average.max() or 1.0
        average = np.where(average > 0, average, scale)
        rates = (self._gains[:, loose] + PRIOR * average[:, None]) / (self._trials[:, loose] + PRIOR) / scale
        down = x[loose] - np.floor(x[loose])
        scores = np.maximum(rates * np.array([down, 1 - down]), LEAST_GAIN).prod(axis=0)
        return np.asarray(scores * self._tiebreak[loose])
