"""The choice between the two trees, by letting them take turns. They share the best solution, and each keeps its own bound."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from typing import Protocol

from .incumbent import Incumbent
from .search import COMPLETE, PAUSED, Outcome

FIRST_TURN = 0.1
"""Nominal seconds that each tree gets at least."""

SHORT_LEAD, LONG_LEAD = 3, 16
"""The tree that is ahead, or clearly ahead, gets so many times the work of the other before that one may double its own."""

MARGIN, CLEAR_MARGIN, BLUR = 1.25, 1.5, 0.02
"""The advantages that take the lead and that make it clear, and the share of the gap that says nothing."""

CHECK = 0.35
"""Nominal seconds for which checked bounds look for a fault in an answer that rests on SCIP's LPs."""


class Tree(Protocol):
    def run(self, work: float, other_nodes: float, quiet: bool = False) -> Outcome:
        """Go on until the clock has counted that much work. The nodes and cuts are those since the last outcome."""


@dataclass
class _Lane:
    """A tree, with its bound after each of its turns, the work that it had by then, and the best value after the last."""

    tree: Tree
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
    """`floor` is a checked bound. The LP tree drops out by the status `unknown`, and its bound with it."""

    def __init__(self, conic: Tree, linear: Tree, incumbent: Incumbent, floor: float) -> None:
        self.conic, self.linear, self.floor = _Lane(conic), _Lane(linear), floor
        self._incumbent, self._clock = incumbent, incumbent.limits.clock
        self._status, self._nodes, self._cuts = PAUSED, 0, Counter[str]()
        self._has_linear, self._is_checked = True, True

    @property
    def is_over(self) -> bool:
        return self._status != PAUSED

    def turn(self, lane: _Lane, work: float = math.inf) -> None:
        if self.is_over or (lane is self.linear and not self._has_linear):
            return
        start = self._clock.work
        self._status, bound, nodes, cuts = lane.tree.run(start + work, self._nodes)
        self._nodes, self._cuts = self._nodes + nodes, self._cuts + Counter(cuts)
        lane.works.append(lane.works[-1] + self._clock.work - start)
        lane.bounds.append(bound)
        lane.best, self._is_checked = self._incumbent.value, lane is self.conic
        if lane is self.linear and self._status == "unknown":
            self._drop_linear()

    def _drop_linear(self) -> None:
        self._status, self._has_linear, self.linear.bounds[-1] = PAUSED, False, -math.inf

    def alternate(self, leader: _Lane, first: float) -> None:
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

    def _advantage(self, lane: _Lane, rival: _Lane) -> float:
        """The ratio of their odds, after equal work: of the gap that is closed to the gap that is left."""
        work = min(lane.works[-1], rival.works[-1])
        closed = [max(each.bound_after(work) - self.floor, 0) for each in (lane, rival)]
        gap = self._incumbent.value - self.floor if self._incumbent.value < math.inf else 2 * max(closed)
        if not 0 < gap < math.inf:
            return 1.0
        own, other = ((share + BLUR) / (1 - share + BLUR) for share in (min(part / gap, 1) for part in closed))
        return own / other

    def finish(self, can_check: bool, is_mixed: bool) -> Outcome:
        """The conic tree finishes the search if the other has dropped out, or if it beats what that one has called optimal."""
        incumbent, floor = self._incumbent, self._incumbent.floor
        if self._status == COMPLETE and not self._is_checked and can_check and CHECK:
            self.conic.tree.run(self._clock.work + CHECK, -math.inf, quiet=True)
            # Without a solution nothing has confirmed the units of the continuous variables, on which SCIP's verdict rests.
            if incumbent.value < floor or (incumbent.solution is None and is_mixed):
                self._drop_linear()
            else:
                self.linear.best = incumbent.value
        self.turn(self.conic)
        return self.outcome()

    def outcome(self) -> Outcome:
        # A solution that the LP tree has not seen may show that its units were off.
        is_current = self.linear.best == self._incumbent.value
        bound = max(self.floor, self.conic.bounds[-1], self.linear.bounds[-1] if is_current else -math.inf)
        return Outcome(self._status, bound, self._nodes, self._cuts)
