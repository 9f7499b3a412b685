"""Rows that are learnt from the multipliers of solved nodes, and that close or narrow other nodes without a solve."""

from __future__ import annotations

import math

import numpy as np

from ...exact.arrays import Array
from ...floating.form import FloatBox
from ...floating.rounding import EPSILON

MAX_ROWS, MAX_ENTRIES = 400, 40_000
"""Testing so many takes far less than a solve. The row that has been idle longest makes room."""

ROUNDING = 1e-12
"""Covers the error of a quotient, so that no value is fixed away by rounding."""


def narrowed(box: FloatBox, slopes: Array, room: Array) -> FloatBox:
    """The integer ranges without the values at which some row of slopes rises by more than its room."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        steps = np.floor(room[:, None] / np.abs(slopes) * (1 + ROUNDING))
        up, down = (np.where(side, steps, np.inf).min(axis=0, initial=np.inf) for side in (slopes > 0, slopes < 0))
        return FloatBox(np.fmax(box.lower, box.upper - down), np.fmin(box.upper, box.lower + up))


class Conflicts:
    """A row says that slopes·x + constant is at most the objective, or at most 0 if it came from an infeasible node.

    It has the variables that `integer` marks, and is only tested where their ranges are finite.
    """

    def __init__(self, integer: Array) -> None:
        self._integer = integer
        count = min(MAX_ROWS, MAX_ENTRIES // max(integer.sum(), 1) + 1)
        self._slopes, self._sizes = np.zeros((2, count, integer.sum()))
        self._constants, self._of_objective = np.full(count, -np.inf), np.zeros(count, bool)
        self._last_use, self._time = np.zeros(count), 0

    def add(self, slopes: Array, constant: float, of_objective: bool) -> None:
        k, self._time = self._last_use.argmin(), self._time + 1
        self._slopes[k], self._sizes[k] = slopes[self._integer], np.abs(slopes[self._integer])
        self._constants[k], self._of_objective[k], self._last_use[k] = constant, of_objective, self._time

    def narrow(self, box: FloatBox, cutoff: float) -> FloatBox | None:
        """A box with all points of the given one that are below the cutoff. None if there are none."""
        lower, upper = box.lower[self._integer], box.upper[self._integer]
        widths, reach = upper - lower, np.maximum(np.abs(lower), np.abs(upper))
        if not self._time or not reach.max() < math.inf:
            return box
        spans, terms = (self._sizes @ np.stack([widths, reach], axis=1)).T
        levels = np.where(self._of_objective, cutoff, 0)
        least = (self._slopes @ (lower + upper) - spans) / 2 + self._constants
        room = levels - least + 2 * EPSILON * (len(lower) + 2) * (terms + np.abs(self._constants) + np.abs(levels))
        if (room < 0).any():
            self._last_use[np.nanargmin(room)] = self._time
            return None
        near = np.flatnonzero(room < spans)
        near = near[room[near] < (self._sizes[near] * widths).max(axis=1, initial=0)]
        if not len(near):
            return box
        self._last_use[near] = self._time
        result = FloatBox(box.lower.copy(), box.upper.copy())
        ends = narrowed(FloatBox(lower, upper), self._slopes[near], room[near])
        result.lower[self._integer], result.upper[self._integer] = ends
        return None if (ends.lower > ends.upper).any() else result
