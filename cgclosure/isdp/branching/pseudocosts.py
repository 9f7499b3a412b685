"""Choosing the variable on which a node is split, and its ranges."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...exact.arrays import Array
from ...floating.form import FloatBox
from ..model.floats import FloatModel

INTEGRAL = 1e-4
"""The fraction below which a variable is not branched on."""

LEAST_MOVE = 0.05
"""A smaller move of a variable says little about its gain for each unit."""

PRIOR = 0.3
"""The average gain of all variables counts as so many trials of each."""

JITTER, LEAST_GAIN = 1e-3, 1e-6
"""The share of a score that the seed decides, and a floor that keeps one side from zeroing a product."""

BY_COST, BY_WIDTH, WIDE = 1e-6, 1e-15, 1e3
"""Among variables that are all integer, the cost decides, and then the range up to a width."""


class Move(NamedTuple):
    """A variable was moved down (side 0) or up by a distance, from a node with the given value."""

    variable: int
    side: int
    distance: float
    value: float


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


def around(program: FloatModel, x: Array, box: FloatBox) -> tuple[int, float, list[tuple[float, float]]] | None:
    """For a point that is integer but does not settle its node: a variable, its value, and the ranges below, at and above it.

    None if all integer variables are fixed. A fraction may hide a big-M, and a large cost may hide all the others.
    """
    loose = np.flatnonzero(program.integer & (box.lower < box.upper))
    if not len(loose):
        return None
    x = np.where(np.abs(x) < 2.0**53, x, 0)
    weights = np.abs(program.costs) / (np.abs(program.costs).max() or 1)
    j = int(
        loose[
            (program.fractions(x) + BY_COST * weights + BY_WIDTH * np.minimum(box.upper - box.lower, WIDE))[
                loose
            ].argmax()
        ]
    )
    point = float(np.clip(np.round(x[j]), box.lower[j], box.upper[j]))
    pieces = [(float(box.lower[j]), point - 1), (point, point), (point + 1, float(box.upper[j]))]
    return j, point, [(low, high) for low, high in pieces if low <= high]
