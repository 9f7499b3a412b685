"""Solutions from the relaxation alone: a point that is nearly integer, a dive, and the user's starting point."""

from __future__ import annotations

import math

import numpy as np

from ...exact.arrays import Array
from ...floating.form import FloatBox
from ..boxes import BoxNode, BoxPoint
from ..engines.view import Relaxed
from ..pruning.leaves import Leaves
from . import Heuristic

NEARLY_INTEGER = 0.02

SHARE = 0.05
"""Of the work, for all dives."""

LONGEST_DIVE, DIVE_SHARE = 0.7, 0.1
"""One dive takes at most so many nominal seconds, and this share of the work so far."""


class Rounding(Heuristic[BoxNode, BoxPoint]):
    def __init__(self, leaves: Leaves) -> None:
        self._leaves = leaves

    def start(self) -> None:
        """There is nothing to round yet."""

    def search(self, node: BoxNode, point: BoxPoint, is_last: bool) -> None:
        leaves = self._leaves
        is_open = point.is_usable and node.bound < leaves.incumbent.cutoff
        if is_open and leaves.program.fractions(point.x).max() < NEARLY_INTEGER:
            leaves.settle(point.x, thorough=False)


class Diving(Heuristic[BoxNode, BoxPoint]):
    def __init__(self, leaves: Leaves) -> None:
        self._leaves = leaves
        self._program, self._incumbent, self._clock = leaves.program, leaves.incumbent, leaves.clock

    def start(self) -> None:
        """A dive needs a point."""

    def search(self, node: BoxNode, point: BoxPoint, is_last: bool) -> None:
        if is_last and self._leaves.optional_work <= SHARE * self._clock.work and self._leaves.has_time():
            self._dive(point.checked, node.box(self._program))

    def attempt(self, start: Array) -> None:
        """Look for a solution with the given integer values. Those that are NaN are found by a dive."""
        program = self._program
        x = np.where(program.integer, np.round(start), np.nan)
        if np.isfinite(x).any():
            box = FloatBox(*(np.where(np.isfinite(x), x, end) for end in program.box))
            if np.isfinite(x[program.integer]).all():
                self._leaves.settle(box.lower, thorough=False)
            else:
                self._dive(self._if_open(box), box)

    def _if_open(self, box: FloatBox) -> Relaxed | None:
        relaxation, incumbent = self._leaves.relaxation, self._incumbent
        region = relaxation.region(box, incumbent.level)
        found = None if region is None else relaxation.solve(region, incumbent.cutoff)
        return found if found is not None and found.bound < incumbent.cutoff else None

    def _dive(self, found: Relaxed | None, box: FloatBox) -> None:
        """Round up the variable nearest to its next integer and solve again, until the point is integer."""
        program, clock, (lower, upper) = self._program, self._clock, box
        start = clock.work
        while clock.left and found is not None and found.has_point and found.bound < self._incumbent.cutoff:
            x, fractions = found.x, program.fractions(found.x)
            loose = np.flatnonzero(fractions > NEARLY_INTEGER)
            if not len(loose) or program.integer.all():
                self._leaves.settle(x, thorough=False)
            if not len(loose) or clock.work - start > LONGEST_DIVE + DIVE_SHARE * start:
                break
            nearly = program.integer & (fractions <= NEARLY_INTEGER) & (x > lower + 0.5)
            lower[nearly] = upper[nearly] = np.round(x[nearly])
            j = loose[np.argmax((x - np.floor(x))[loose])]
            before, lower[j] = lower[j], math.ceil(x[j])
            if (found := self._if_open(box)) is None:
                lower[j], upper[j] = before, math.floor(x[j])
                found = self._if_open(box)
        self._leaves.optional_work += clock.work - start
