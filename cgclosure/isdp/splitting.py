"""The nodes of the conic tree, and how one is split. A variable without a record is tried out first: reliable branching."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from ..exact.arrays import Array
from ..floating.form import FloatBox
from .branching.pseudocosts import INTEGRAL, Move, Pseudocosts, around
from .engines.view import Relaxed
from .node_solver import NodeSolver

CANDIDATES, PROBING_SHARE = 4, 0.3
"""Of the best so many variables, those without a record are tried out, within this share of the work."""

MAX_BLIND = 8
"""Splits of an unbounded range in a row, without a usable solve, after which the node is left open."""

ROUND_UP = 0.3
"""The fractional part from which the upper child comes first."""


@dataclass(order=True)
class Node:
    """`changes` holds the integer variables whose range is not the model's, and their lower and upper ends."""

    bound: float
    rank: int
    changes: tuple[Array, Array, Array] = field(compare=False)
    move: Move | None = field(default=None, compare=False)
    blind: int = field(default=0, compare=False)
    solved: Relaxed | None = field(default=None, compare=False)

    def box(self, root: FloatBox) -> FloatBox:
        box = FloatBox(root.lower.copy(), root.upper.copy())
        changed, box.lower[changed], box.upper[changed] = self.changes
        return box


class Splitter:
    def __init__(self, solver: NodeSolver, has_time: Callable[[], bool]) -> None:
        self._solver, self._program, self._clock, self._has_time = solver, solver.program, solver.clock, has_time
        self._pseudocosts = Pseudocosts(len(solver.program.costs), solver.incumbent.limits.seed)
        self._ranks = count(0, -1)  # among equal bounds the newest node comes first
        self._probing = 0.0

    def node(self, box: FloatBox, bound: float, move: Move | None = None, blind: int = 0) -> Node:
        root = self._program.box
        changed = np.flatnonzero(self._program.integer & ((box.lower > root.lower) | (box.upper < root.upper)))
        changes = changed.astype(np.int32), box.lower[changed], box.upper[changed]
        return Node(bound, next(self._ranks), changes, move, blind)

    def learn(self, node: Node, reached: float) -> None:
        if node.move is not None:
            self._pseudocosts.learn(node.move, min(reached, self._solver.incumbent.cutoff))

    def split(self, found: Relaxed, box: FloatBox, bound: float, blind: int) -> list[Node] | None:
        """The children that are open, with the preferred one last. None if splitting leads nowhere."""
        program, x = self._program, found.x if found.has_point else _middle(box)
        loose = np.flatnonzero((program.fractions(x) > INTEGRAL) & (box.lower < x) & (x < box.upper))
        if len(loose):
            return self._at_fraction(found, x, loose, box, bound, blind)
        # The node is solved again only in a smaller box, so that each step makes progress.
        is_smaller = (box.upper - box.lower < found.box.upper - found.box.lower)[program.integer].any()
        is_cut_off = is_smaller and (box.nearest(x) - x)[program.integer].round(2).any()
        if is_cut_off or (split := around(program, x, box)) is None:
            return [self.node(box, bound, blind=blind)]
        j, point, pieces = split
        if abs(point) >= 2.0**53 or (blind > MAX_BLIND and np.isinf(box.upper - box.lower)[program.integer].any()):
            return None
        pieces.sort(key=lambda piece: piece[0] == point)
        return [self.node(_with_range(box, j, *piece), bound, blind=blind) for piece in pieces]

    def _at_fraction(
        self, found: Relaxed, x: Array, loose: Array, box: FloatBox, bound: float, blind: int
    ) -> list[Node]:
        def children(j: int) -> list[Node]:
            down = x[j] - math.floor(x[j])
            ranges = [(box.lower[j], math.floor(x[j])), (math.ceil(x[j]), box.upper[j])]
            moves = [Move(j, side, abs(side - down), found.value) if found.has_point else None for side in (0, 1)]
            both = [self.node(_with_range(box, j, *ranges[side]), bound, moves[side], blind) for side in (0, 1)]
            return both if down > ROUND_UP else both[::-1]  # going up decides more

        tried = {}
        for j in self._pseudocosts.untried(x, loose, CANDIDATES) if found.has_point else ():
            if self._probing > PROBING_SHARE * self._clock.work or not self._has_time():
                break
            tried[j] = [child for child in children(j) if self._probe(child)]
            if len(tried[j]) < 2:
                return tried[j]
        j = self._pseudocosts.choose(x, loose)
        return tried.get(j) or children(j)

    def _probe(self, child: Node) -> bool:
        """Solve a child ahead of time, to learn what its variable gains. Whether it stays open."""
        start, region = self._clock.work, self._solver.region(child.box(self._program.box))
        if region is None:
            child.bound = reached = math.inf
        elif (region.domain.lower == region.domain.upper)[self._program.integer].all():
            return True
        else:
            child.solved = found = self._solver.solve(region)
            child.bound, reached = max(child.bound, found.bound), found.reached
        self.learn(child, reached)
        child.move, self._probing = None, self._probing + self._clock.work - start
        return child.bound < self._solver.incumbent.cutoff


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
