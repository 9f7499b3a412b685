"""Our tree and SCIP's search take turns. They share the best solution, and each keeps its own bound."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass, field

from .incumbent import Incumbent
from .search import COMPLETE, PAUSED, Outcome, Search

FIRST_TURN = 0.1
"""Nominal seconds that each tree gets at least."""

SHORT_LEAD, LONG_LEAD = 3, 16
"""The tree that is ahead, or clearly ahead, gets so many times the work of the other before that one may double its own."""

MARGIN, CLEAR_MARGIN, BLUR = 1.25, 1.5, 0.02
"""The advantages that take the lead and that make it clear, and the share of the gap that says nothing."""

CHECK = 0.35
"""Nominal seconds for which checked bounds look for a fault in an answer that rests on SCIP's LPs."""


@dataclass
class Lane:
    """A search, with its bound after each of its turns, the work that it had by then, and the best value after the last."""

    search: Search
    works: list[float] = field(default_factory=lambda: [0.0])
    bounds: list[float] = field(default_factory=lambda: [-math.inf])
    best: float = math.inf

    def bound_after(self, work: float) -> float:
        """Between two turns it is taken to have risen evenly."""
        k = bisect_right(self.works, work)
        if k == len(self.works) or not math.isfinite(self.bounds[k - 1]):
            return self.bounds[min(k, len(self.works) - 1)]
        share = (work - self.works[k - 1]) / (self.works[k] - self.works[k - 1])
        return self.bounds[k - 1] + share * (self.bounds[k] - self.bounds[k - 1])


class Race:
    """`floor` is a checked bound. SCIP drops out by the status `unknown`, and its bound with it."""

    def __init__(self, conic: Search, linear: Search, incumbent: Incumbent, floor: float) -> None:
        self.conic, self.linear, self.floor = Lane(conic), Lane(linear), floor
        self._incumbent, self._clock = incumbent, incumbent.limits.clock
        self.status, self._has_linear, self._is_checked = PAUSED, True, True

    @property
    def is_over(self) -> bool:
        return self.status != PAUSED

    def turn(self, lane: Lane, work: float = math.inf) -> None:
        if self.is_over or (lane is self.linear and not self._has_linear):
            return
        start = self._clock.work
        self.status, bound = lane.search.run(work)
        lane.works.append(lane.works[-1] + self._clock.work - start)
        lane.bounds.append(bound)
        lane.best, self._is_checked = self._incumbent.value, lane is self.conic
        if lane is self.linear and self.status == "unknown":
            self._drop_linear()

    def _drop_linear(self) -> None:
        self.status, self._has_linear, self.linear.bounds[-1] = PAUSED, False, -math.inf

    def alternate(self, leader: Lane, first: float) -> None:
        """Until one tree ends. The leader keeps the lead while the bounds show no difference."""
        other = self.linear if leader is self.conic else self.conic
        for lane in (self.conic, self.linear):
            if len(lane.works) == 1:
                self.turn(lane, first)
        while not self.is_over and self._has_linear:
            if self._advantage(other, leader) > MARGIN:
                leader, other = other, leader
            lead = LONG_LEAD if self._advantage(leader, other) > CLEAR_MARGIN else SHORT_LEAD
            while leader.works[-1] < lead * other.works[-1] and not self.is_over and self._has_linear:
                self.turn(leader, max(leader.works[-1], FIRST_TURN) / 2)
            self.turn(other, max(other.works[-1], FIRST_TURN))

    def _advantage(self, lane: Lane, rival: Lane) -> float:
        """The ratio of their odds, after equal work: of the gap that is closed to the gap that is left."""
        work = min(lane.works[-1], rival.works[-1])
        closed = [max(each.bound_after(work) - self.floor, 0) for each in (lane, rival)]
        gap = self._incumbent.value - self.floor if self._incumbent.value < math.inf else 2 * max(closed)
        if not 0 < gap < math.inf:
            return 1.0
        own, other = ((share + BLUR) / (1 - share + BLUR) for share in (min(part / gap, 1) for part in closed))
        return own / other

    def finish(self, can_check: bool, is_mixed: bool) -> None:
        """Our tree finishes the search if SCIP has dropped out, or if it beats what SCIP has called optimal."""
        incumbent, floor = self._incumbent, self._incumbent.floor
        if self.status == COMPLETE and not self._is_checked and can_check and CHECK:
            with incumbent.limits.uncounted():
                self.conic.search.run(CHECK)
            # Without a solution nothing has confirmed the units of the continuous variables, on which SCIP's verdict rests.
            if incumbent.value < floor or (incumbent.solution is None and is_mixed):
                self._drop_linear()
            else:
                self.linear.best = incumbent.value
        self.turn(self.conic)

    def outcome(self) -> Outcome:
        # A solution that the LP tree has not seen may show that its units were off.
        is_current = self.linear.best == self._incumbent.value
        bound = max(self.floor, self.conic.bounds[-1], self.linear.bounds[-1] if is_current else -math.inf)
        return Outcome(self.status, bound)
