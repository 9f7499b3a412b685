"""Branch-and-cut on the conic relaxations themselves. Nothing is pruned or fixed here without a proved bound."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from ..exact.arrays import Array
from ..floating.form import FloatBox
from .bounds.view import NodeRegion, Relaxed
from .branching import Move, Pseudocosts, around
from .conflicts import Conflicts, narrowed
from .linear import cut_matrix, violated
from .node_solver import NodeSolver
from .search import COMPLETE, PAUSED, Outcome
from .separators import Separator

INTEGRAL = 1e-4
"""The fraction below which a variable is not branched on."""

HEURISTIC_SHARE = 0.05

CANDIDATES, PROBING_SHARE = 4, 0.3
"""Of the best so many variables, those without a record are tried out, within this share of the work."""

LATE = 0.1
"""Nominal seconds by which a dive or a probe may plan to overrun a turn."""

PLUNGE = 0.25
"""The search stays with a child while its bound is within this share of the way from the least bound to the cutoff."""

MAX_OPEN = 200_000
"""Past so many open nodes the search goes depth first."""

MAX_BLIND = 8
"""Splits of an unbounded range in a row, without a usable solve, after which the node is left open."""

ROOT_CUT_ROUNDS, NODE_CUT_ROUNDS = (50, 0.02), (3, 0.1)
"""The most rounds of cuts, and the share of the gap that each must close."""

VIOLATED, SLACK = 1e-3, 0.15
"""By how much a new cut must be violated, and an old one slack to be dropped."""

ROUND_UP = 0.3
"""The fractional part from which the upper child comes first."""

FREE_ATTEMPTS, ATTEMPTS_EARNED, LARGE_GAIN = 20, 4, 0.02
"""Rounds of cuts that are tried in any case, and for each success. The share of the value that stands in for a wider gap."""


@dataclass(order=True)
class _Node:
    """`changes` holds the integer variables whose range is not the model's, and their lower and upper ends."""

    bound: float
    rank: int
    changes: tuple[Array, Array, Array] = field(compare=False)
    move: Move | None = field(default=None, compare=False)
    blind: int = field(default=0, compare=False)
    solved: Relaxed | None = field(default=None, compare=False)


class ConicTree:
    """`root` is a solve of the whole relaxation, if there is one by the time that the search starts."""

    def __init__(self, solver: NodeSolver, separators: Sequence[Separator]) -> None:
        self.root: Relaxed | None = None
        self._pause_at, self._is_cutting = math.inf, False
        self._solver, self._separators, self._limits = solver, separators, solver.incumbent.limits
        self._program, self._incumbent, self._clock = solver.program, solver.incumbent, solver.clock
        self._pseudocosts = Pseudocosts(len(self._program.costs), self._limits.seed)
        self._conflicts = Conflicts(self._program.integer)
        self._ranks = count(0, -1)  # among equal bounds the newest node comes first
        self._open = [self._node(self._program.box, -math.inf)]
        self._stuck: list[_Node] = []
        """Nodes that could be neither closed nor split. They are tried again whenever the rest is done with a better cutoff."""
        self._stuck_at, self._probing = math.inf, 0.0
        self._successes = self._attempts = self._nodes = self._reported = 0
        self._cuts: Counter[str] = Counter()

    def _node(self, box: FloatBox, bound: float, move: Move | None = None, blind: int = 0) -> _Node:
        root = self._program.box
        changed = np.flatnonzero(self._program.integer & ((box.lower > root.lower) | (box.upper < root.upper)))
        return _Node(
            bound, next(self._ranks), (changed.astype(np.int32), box.lower[changed], box.upper[changed]), move, blind
        )

    def _box(self, node: _Node) -> FloatBox:
        box = FloatBox(self._program.box.lower.copy(), self._program.box.upper.copy())
        changed, box.lower[changed], box.upper[changed] = node.changes
        return box

    def _bound(self, *others: _Node) -> float:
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
                    self._bound(*filter(None, [current])), f"{self._nodes} nodes, {self._cuts.total()} cuts"
                )
        closed = self._incumbent.is_nearly_closed_by(self._bound())
        return self._outcome(COMPLETE if closed else self._clock.status or "unknown")

    def _outcome(self, status: str) -> Outcome:
        """With the nodes and the cuts since the last one."""
        outcome = Outcome(status, self._bound(), self._nodes - self._reported, self._cuts)
        self._reported, self._cuts = self._nodes, Counter()
        return outcome

    def _reopen(self) -> bool:
        cutoff = self._incumbent.cutoff
        if cutoff < self._stuck_at:
            self._open, self._stuck, self._stuck_at = sorted(n for n in self._stuck if n.bound < cutoff), [], cutoff
        return bool(self._open)

    def _stays_with(self, child: _Node) -> bool:
        least, cutoff = self._bound(child), self._incumbent.cutoff
        endless = np.isinf(child.changes[2] - child.changes[1]).any() and self._nodes % 10 == 0  # it must not run off
        return not endless and (len(self._open) > MAX_OPEN or not child.bound > least + PLUNGE * (cutoff - least))

    def _expand(self, node: _Node) -> list[_Node]:
        """The children, with the preferred one last."""
        solver, program, incumbent = self._solver, self._program, self._incumbent
        self._nodes += 1
        root, self.root = self.root, None
        region = self._region(self._box(node)) if node.bound < incumbent.cutoff else None
        if region is None:
            self._learn(node, incumbent.cutoff)
            return []
        box = region.domain
        if (box.lower == box.upper)[program.integer].all():
            bound = solver.leaves.settle(box.lower)
            self._learn(node, bound)
            return self._left_open(box, max(bound, node.bound))
        if root is None and solver.closes_by_eigenvalues(region.enclosure, 1):
            self._learn(node, incumbent.cutoff)
            return []
        found, cutoff = root or node.solved or self._solve(region), incumbent.cutoff
        self._learn(node, found.reached)
        solver.round(found)
        found = self._cut(found, region, *(ROOT_CUT_ROUNDS if self._nodes == 1 else NODE_CUT_ROUNDS))
        bound = max(node.bound, found.bound)
        if self._is_cutting and bound < incumbent.cutoff:  # the root's rounds go on in the next turn
            self.root, self._nodes = found, 0
            return [self._node(box, bound)]
        if solver.is_open(found) and solver.work <= HEURISTIC_SHARE * self._clock.work and self._has_time():
            solver.dive(found, box)
        if bound >= incumbent.cutoff:
            return []
        if not self._clock.left or (incumbent.cutoff < cutoff and found.value >= incumbent.cutoff):
            return [self._node(box, bound, blind=node.blind)]  # a solve that knows the new cutoff may close it
        return self._split(found, self._fixed(found, region), bound, 0 if found.has_point else node.blind + 1)

    def _has_time(self) -> bool:
        """Whether two more solves would leave this turn no more than a little late."""
        return bool(self._clock.left) and self._clock.work + 2 * self._solver.relaxation.effort < self._pause_at + LATE

    def _region(self, box: FloatBox) -> NodeRegion | None:
        """None if propagation or a conflict row closes the node."""
        relaxation, incumbent = self._solver.relaxation, self._incumbent
        region = relaxation.region(box, incumbent.level)
        if region is None or (narrow := self._conflicts.narrow(region.domain, incumbent.cutoff)) is None:
            return None
        return region if narrow is region.domain else relaxation.region(narrow, incumbent.level)

    def _solve(self, region: NodeRegion) -> Relaxed:
        relaxation, program = self._solver.relaxation, self._program
        found = relaxation.solve(region, self._incumbent.cutoff)
        everywhere = program.layout.guards.max(initial=-1) < 0
        box = relaxation.enclosure(self._incumbent.level)
        if everywhere and box is not None and (row := found.minorant(box, program.integer)):
            self._conflicts.add(*row)
        return found

    def _learn(self, node: _Node, reached: float) -> None:
        if node.move is not None:
            self._pseudocosts.learn(node.move, min(reached, self._incumbent.cutoff))

    def _left_open(self, box: FloatBox, bound: float) -> list[_Node]:
        if bound < self._incumbent.cutoff:
            self._stuck.append(self._node(box, bound, blind=MAX_BLIND))
        return []

    def _fixed(self, found: Relaxed, region: NodeRegion) -> FloatBox:
        """The node without the integer values at which the slopes raise the bound to the cutoff."""
        room = self._incumbent.cutoff - found.bound
        if found.slopes is None or not math.isfinite(room):
            return region.domain
        return narrowed(region.domain, (found.slopes * self._program.integer)[None], np.array([room]))

    def _split(self, found: Relaxed, box: FloatBox, bound: float, blind: int) -> list[_Node]:
        x = found.x if found.has_point else _middle(box)
        loose = np.flatnonzero((self._program.fractions(x) > INTEGRAL) & (box.lower < x) & (x < box.upper))
        if len(loose):
            tried = {}
            for j in self._pseudocosts.untried(x, loose, CANDIDATES) if found.has_point else ():
                if self._probing > PROBING_SHARE * self._clock.work or not self._has_time():
                    break
                tried[j] = [child for child in self._children(found, x, box, j, bound, blind) if self._probe(child)]
                if len(tried[j]) < 2:
                    return tried[j]
            j = self._pseudocosts.choose(x, loose)
            return tried.get(j) or self._children(found, x, box, j, bound, blind)
        if (split := around(self._program, x, box)) is None or (box.nearest(x) - x)[self._program.integer].round(
            2
        ).any():
            return [self._node(box, bound, blind=blind)]  # the slopes have cut the point off
        j, point, pieces = split
        if abs(point) >= 2.0**53 or (
            blind > MAX_BLIND and np.isinf(box.upper - box.lower)[self._program.integer].any()
        ):
            return self._left_open(box, bound)
        return [
            self._node(_with_range(box, j, *piece), bound, blind=blind)
            for piece in sorted(pieces, key=lambda p: p[0] == point)
        ]

    def _children(self, found: Relaxed, x: Array, box: FloatBox, j: int, bound: float, blind: int) -> list[_Node]:
        down = x[j] - math.floor(x[j])
        ranges = [(box.lower[j], math.floor(x[j])), (math.ceil(x[j]), box.upper[j])]
        moves = [Move(j, side, abs(side - down), found.value) if found.has_point else None for side in (0, 1)]
        children = [self._node(_with_range(box, j, *ranges[side]), bound, moves[side], blind) for side in (0, 1)]
        return children if down > ROUND_UP else children[::-1]  # going up decides more

    def _probe(self, child: _Node) -> bool:
        """Solve a child ahead of time, to learn what its variable gains. Whether it stays open."""
        start, region = self._clock.work, self._region(self._box(child))
        if region is None:
            child.bound = reached = math.inf
        elif (region.domain.lower == region.domain.upper)[self._program.integer].all():
            return True
        else:
            child.solved = found = self._solve(region)
            child.bound, reached = max(child.bound, found.bound), found.reached
        self._learn(child, reached)
        child.move, self._probing = None, self._probing + self._clock.work - start
        return child.bound < self._incumbent.cutoff

    def _cut(self, found: Relaxed, region: NodeRegion, rounds: int, share: float) -> Relaxed:
        """Add violated cuts and drop slack ones, while that closes a good share of the gap."""
        relaxation, self._is_cutting = self._solver.relaxation, False
        for _ in range(rounds if self._separators else 0):
            cutoff, x = self._incumbent.cutoff, found.x
            hopeless = self._attempts > FREE_ATTEMPTS + ATTEMPTS_EARNED * self._successes
            if hopeless or not found.has_point or found.bound >= cutoff or not self._clock.left:
                break
            self._attempts += 1
            integral = bool(self._program.fractions(x).max() < INTEGRAL)
            cuts = (cut for s in self._separators if s.fractional or integral for cut in s.separate(x, integral))
            if not (fresh := violated(cuts, x, VIOLATED)):
                break
            self._cuts.update(cut.family for cut in fresh)
            slack = np.array([cut.rhs for cut in relaxation.added]) - cut_matrix(relaxation.added, len(x)) @ x
            relaxation.set_cuts([cut for cut, gap in zip(relaxation.added, slack, strict=True) if gap < SLACK] + fresh)
            before, found = found.value, found.joined(relaxation.solve(region, cutoff))
            self._solver.round(found)
            if self._nodes == 1:
                self._incumbent.record(found.bound, f"at the root, {self._cuts.total()} cuts")
            if not max(found.value, found.bound) - before > share * min(cutoff - before, LARGE_GAIN * abs(before)):
                break
            self._successes += 1
            if self._nodes == 1 and self._clock.work > self._pause_at:
                self._is_cutting = True
                break
        return found


def _with_range(box: FloatBox, j: int, lower: float, upper: float) -> FloatBox:
    child = FloatBox(box.lower.copy(), box.upper.copy())
    child.lower[j], child.upper[j] = lower, upper
    return child


def _middle(box: FloatBox) -> Array:
    """A point that halves each finite range, for a node whose solve gave none."""
    with np.errstate(invalid="ignore"):
        return np.where(
            np.isfinite(box.upper - box.lower),
            np.floor((box.lower + box.upper) / 2) + 0.5 * (box.lower < box.upper),
            box.nearest(0.0),
        )
