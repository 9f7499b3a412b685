"""Branch-and-cut, as in the paper's Algorithm 1: take a node, bound it, cut, look for a solution, close or split it.

Integer SDPs, tours and the proofs of both run on this tree. It knows their nodes, points and cuts only through the
protocols of its parts, and it minimises.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic

from .branching import Branching
from .engines import Engine
from .heuristics import Heuristic
from .nodes import C, N, OpenNodes, P
from .pruning import Pruning
from .search import COMPLETE, Limits, Outcome, Solutions
from .separators import Separator


@dataclass(frozen=True)
class Parts(Generic[N, P, C]):
    """For nodes N, whose relaxations have the points P and take the cuts C."""

    engine: Engine[N, P, C]
    separators: Sequence[Separator[P, C]]
    heuristics: Sequence[Heuristic[N, P]]
    pruning: Pruning[N, P]
    branching: Branching[N, P]


class Tree(Generic[N, P, C]):
    def __init__(self, parts: Parts[N, P, C], nodes: OpenNodes[N], solutions: Solutions, limits: Limits) -> None:
        self.parts, self.open, self.solutions, self.limits = parts, nodes, solutions, limits

    @property
    def bound(self) -> float:
        return min(self.open.bound, self.solutions.floor)

    def run(self, work: float = math.inf) -> Outcome:
        """Search for about so many nominal seconds. However it stops, no node is lost, and it can be run again."""
        self.limits.start_turn(work)
        while node := self.open.first(self.solutions.cutoff):
            if status := self.limits.stop():
                return Outcome(status, self.bound)
            self.open.replace_first(self._visit(node), self.solutions.cutoff)
        return Outcome(COMPLETE if self.solutions.is_nearly_closed_by(self.bound) else "unknown", self.bound)

    def _visit(self, node: N) -> list[N] | None:
        """What is left of the node: nothing, its children, or itself at a stop. None if it cannot be split."""
        engine, pruning, branching = self.parts.engine, self.parts.pruning, self.parts.branching
        is_counted = node.bound < self.solutions.cutoff
        is_closed = pruning.closes(node)
        while not is_closed:
            point = engine.advance(node, self.solutions.cutoff)
            added = engine.add(node, point, self._cuts(point)) if point.wants_cuts else []
            self.limits.cuts.update(added)
            is_last = point.is_final and not added
            for heuristic in self.parts.heuristics:
                heuristic.search(node, point, is_last)
            if is_closed := pruning.closes_by(node, point, is_last):
                break
            if self.limits.wants_record():
                self.solutions.record(self.bound)
            if is_last and self.limits.clock.left:
                self.limits.nodes += 1
                return pruning.confirm(node, branching.split(node, point))
            if self.limits.stop():
                return [node]
        self.limits.nodes += is_counted
        branching.learn(node)
        return []

    def _cuts(self, point: P) -> list[Iterable[C]]:
        return [each.separate(point) for each in self.parts.separators if point.is_integral or each.fractional]
