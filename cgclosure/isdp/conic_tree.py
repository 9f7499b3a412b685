"""Branch-and-cut on the conic relaxations themselves. Nothing is pruned or fixed here without a proved bound."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..floating.form import FloatBox
from .cutting import NODE_CUT_ROUNDS, ROOT_CUT_ROUNDS, Cutting
from .engines.view import NodeRegion, Relaxed
from .node_solver import NodeSolver
from .search import COMPLETE, PAUSED, Outcome
from .separators import Separator
from .splitting import MAX_BLIND, Node, Splitter

HEURISTIC_SHARE = 0.05

LATE = 0.1
"""Nominal seconds by which a dive or a probe may plan to overrun a turn."""

PLUNGE = 0.25
"""The search stays with a child while its bound is within this share of the way from the least bound to the cutoff."""

MAX_OPEN = 200_000
"""Past so many open nodes the search goes depth first."""


class ConicTree:
    """`root` is a solve of the whole relaxation, if there is one by the time that the search starts."""

    def __init__(self, solver: NodeSolver, separators: Sequence[Separator]) -> None:
        self.root: Relaxed | None = None
        self._solver, self._limits, self._pause_at = solver, solver.incumbent.limits, math.inf
        self._program, self._incumbent, self._clock = solver.program, solver.incumbent, solver.clock
        self._splitter, self._cutting = Splitter(solver, self._has_time), Cutting(solver, separators)
        self._open = [self._splitter.node(self._program.box, -math.inf)]
        self._stuck: list[Node] = []
        """Nodes that could be neither closed nor split. They are tried again whenever the rest is done with a better cutoff."""
        self._stuck_at, self._nodes, self._reported = math.inf, 0, 0

    def _bound(self, *others: Node) -> float:
        return min([self._incumbent.floor, *(node.bound for node in (*self._open[:1], *self._stuck, *others))])

    def run(self, work: float = math.inf, other_nodes: float = 0, quiet: bool = False) -> Outcome:
        """Search until the clock has counted that much work; the status is then PAUSED. `other_nodes` count towards the limit."""
        current, self._pause_at = None, work
        while current or self._open or self._reopen():
            if current is None and self._open[0].bound >= self._incumbent.cutoff:
                self._open.clear()
                continue
            status = self._limits.reached(other_nodes + self._nodes - self._reported) or (
                PAUSED if self._clock.work > work else None
            )
            if status:
                if current:
                    heapq.heappush(self._open, current)
                return self._outcome(status)
            children = self._expand(current or heapq.heappop(self._open))
            current = children.pop() if children and self._stays_with(children[-1]) else None
            for child in children:
                heapq.heappush(self._open, child)
            if not quiet and self._limits.wants_record():
                self._incumbent.record(
                    self._bound(*filter(None, [current])), f"{self._nodes} nodes, {self._cutting.counts.total()} cuts"
                )
        closed = self._incumbent.is_nearly_closed_by(self._bound())
        return self._outcome(COMPLETE if closed else self._clock.status or "unknown")

    def _outcome(self, status: str) -> Outcome:
        """With the nodes and the cuts since the last one."""
        outcome = Outcome(status, self._bound(), self._nodes - self._reported, self._cutting.counts)
        self._reported, self._cutting.counts = self._nodes, Counter()
        return outcome

    def _reopen(self) -> bool:
        cutoff = self._incumbent.cutoff
        if cutoff < self._stuck_at:
            self._open, self._stuck, self._stuck_at = sorted(n for n in self._stuck if n.bound < cutoff), [], cutoff
        return bool(self._open)

    def _stays_with(self, child: Node) -> bool:
        least, cutoff = self._bound(child), self._incumbent.cutoff
        endless = np.isinf(child.changes[2] - child.changes[1]).any() and self._nodes % 10 == 0  # it must not run off
        return not endless and (len(self._open) > MAX_OPEN or not child.bound > least + PLUNGE * (cutoff - least))

    def _expand(self, node: Node) -> list[Node]:
        """The children, with the preferred one last."""
        solver, splitter, program, incumbent = self._solver, self._splitter, self._program, self._incumbent
        self._nodes += 1
        root, self.root = self.root, None
        region = solver.region(node.box(program.box)) if node.bound < incumbent.cutoff else None
        if region is None:
            splitter.learn(node, incumbent.cutoff)
            return []
        box = region.domain
        if (box.lower == box.upper)[program.integer].all():
            bound = solver.leaves.settle(box.lower)
            splitter.learn(node, bound)
            return self._left_open(box, max(bound, node.bound))
        if root is None and solver.closes_by_eigenvalues(region.enclosure, 1):
            splitter.learn(node, incumbent.cutoff)
            return []
        found, cutoff = root or node.solved or solver.solve(region), incumbent.cutoff
        splitter.learn(node, found.reached)
        solver.round(found)
        found, is_paused = self._cut(found, region)
        bound = max(node.bound, found.bound)
        if is_paused and bound < incumbent.cutoff:  # the root's rounds go on in the next turn
            self.root, self._nodes = found, 0
            return [splitter.node(box, bound)]
        if solver.is_open(found) and solver.work <= HEURISTIC_SHARE * self._clock.work and self._has_time():
            solver.dive(found, box)
        if bound >= incumbent.cutoff:
            return []
        if not self._clock.left or (incumbent.cutoff < cutoff and found.value >= incumbent.cutoff):
            return [splitter.node(box, bound, blind=node.blind)]  # a solve that knows the new cutoff may close it
        if (narrow := solver.fixed(found, box)) is None:
            return []
        children = splitter.split(found, narrow, bound, 0 if found.has_point else node.blind + 1)
        return self._left_open(narrow, bound) if children is None else children

    def _has_time(self) -> bool:
        """Whether two more solves would leave this turn no more than a little late."""
        return bool(self._clock.left) and self._clock.work + 2 * self._solver.relaxation.effort < self._pause_at + LATE

    def _left_open(self, box: FloatBox, bound: float) -> list[Node]:
        if bound < self._incumbent.cutoff:
            self._stuck.append(self._splitter.node(box, bound, blind=MAX_BLIND))
        return []

    def _cut(self, first: Relaxed, region: NodeRegion) -> tuple[Relaxed, bool]:
        """The solve after the rounds of cuts, and whether those of the root were paused."""
        found, is_root = first, self._nodes == 1
        rounds = ROOT_CUT_ROUNDS if is_root else NODE_CUT_ROUNDS
        for found, has_gained in self._cutting.rounds(first, region, *rounds):
            self._solver.round(found)
            if is_root:
                self._incumbent.record(found.bound, f"at the root, {self._cutting.counts.total()} cuts")
                if has_gained and self._clock.work > self._pause_at:
                    return found, True
        return found, False
