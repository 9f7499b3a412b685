"""Splitting a box on one integer variable. A variable without a record is tried out first: reliable branching."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ...exact.arrays import Array
from ...floating.form import FloatBox
from ..boxes import INTEGRAL, BoxNode, BoxPoint, Move
from ..model.floats import FloatModel
from ..search import Limits, Solutions

LEAST_MOVE = 0.05
"""A smaller move of a variable says little about its gain for each unit."""

PRIOR = 0.3
"""The average gain of all variables counts as so many trials of each."""

JITTER, LEAST_GAIN = 1e-3, 1e-6
"""The share of a score that the seed decides, and a floor that keeps one side from zeroing a product."""


class Choice(Protocol):
    """Of the variable to split on, among the `loose` ones, which have fractions at x."""

    def learn(self, move: Move, reached: float) -> None: ...

    def choose(self, x: Array, loose: Array) -> int: ...

    def untried(self, x: Array, loose: Array, most: int) -> list[int]:
        """Those that are worth trying out first."""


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


CANDIDATES, PROBING_SHARE = 4, 0.3
"""Of the best so many variables, those without a record are tried out, within this share of the work."""

MAX_BLIND = 8
"""Splits of an unbounded range in a row, without a usable solve, after which the node is left open."""

ROUND_UP = 0.3
"""The fractional part from which the upper child comes first."""

BY_COST, BY_WIDTH, WIDE = 1e-6, 1e-15, 1e3
"""Among variables that are all integer, the cost decides, and then the range up to a width."""


def around(program: FloatModel, x: Array, box: FloatBox) -> tuple[int, float, list[tuple[float, float]]] | None:
    """For a point that is integer but does not settle its node: a variable, its value, and the ranges below, at and above it.

    None if all integer variables are fixed. A fraction may hide a big-M, and a large cost may hide all the others.
    """
    loose = np.flatnonzero(program.integer & (box.lower < box.upper))
    if not len(loose):
        return None
    x = np.where(np.abs(x) < 2.0**53, x, 0)
    weights = np.abs(program.costs) / (np.abs(program.costs).max() or 1)
    scores = program.fractions(x) + BY_COST * weights + BY_WIDTH * np.minimum(box.upper - box.lower, WIDE)
    j = int(loose[scores[loose].argmax()])
    point = float(np.clip(np.round(x[j]), box.lower[j], box.upper[j]))
    pieces = [(float(box.lower[j]), point - 1), (point, point), (point + 1, float(box.upper[j]))]
    return j, point, [(low, high) for low, high in pieces if low <= high]


class Probe(Protocol):
    def has_time(self) -> bool: ...

    def closes(self, child: BoxNode) -> bool:
        """Bound a child ahead of time."""


class Variables:
    """Without a `probe` no variable is tried out."""

    def __init__(
        self, program: FloatModel, solutions: Solutions, limits: Limits, choice: Choice, probe: Probe | None = None
    ) -> None:
        self._program, self._solutions, self._clock, self._probe = program, solutions, limits.clock, probe
        self._choice, self._probing = choice, 0.0

    def learn(self, node: BoxNode) -> None:
        if node.move is not None and not math.isnan(node.reached):
            self._choice.learn(node.move, min(node.reached, self._solutions.cutoff))
        node.move = None

    def split(self, node: BoxNode, point: BoxPoint) -> list[BoxNode] | None:
        self.learn(node)
        program, box, cutoff = self._program, node.box(self._program), self._solutions.cutoff
        if cutoff < point.cutoff and point.value >= cutoff:  # a solve that knows the new cutoff may close the node
            return [self._child(node, point, box)]
        x = point.x if point.is_usable else _middle(box)
        if len(loose := np.flatnonzero((program.fractions(x) > INTEGRAL) & (box.lower < x) & (x < box.upper))):
            return self._at_fraction(node, point, x, loose)
        # The node is solved again only in a smaller box, so that each step makes progress.
        assert node.region is not None
        solved = node.region.domain
        is_smaller = (box.upper - box.lower < solved.upper - solved.lower)[program.integer].any()
        if is_smaller and (box.nearest(x) - x)[program.integer].round(2).any():
            return [self._child(node, point, box)]
        is_lost = node.blind >= MAX_BLIND and np.isinf(box.upper - box.lower)[program.integer].any()
        if (split := around(program, x, box)) is None or abs(split[1]) >= 2.0**53 or (is_lost and not point.is_usable):
            return None
        j, value, pieces = split
        return [self._piece(node, point, j, *piece) for piece in sorted(pieces, key=lambda piece: piece[0] == value)]

    def _child(self, node: BoxNode, point: BoxPoint, box: FloatBox) -> BoxNode:
        blind = 0 if point.is_usable else node.blind + 1
        child = BoxNode(bound=node.bound, depth=node.depth + 1, cuts=node.cuts, warm=point.inherited, blind=blind)
        child.narrow(box, self._program)
        return child

    def _piece(self, node: BoxNode, point: BoxPoint, j: int, lower: float, upper: float) -> BoxNode:
        box = node.box(self._program)
        box.lower[j], box.upper[j] = lower, upper
        child = self._child(node, point, box)
        child.piece = j, lower
        return child

    def _at_fraction(self, node: BoxNode, point: BoxPoint, x: Array, loose: Array) -> list[BoxNode]:
        box, tried = node.box(self._program), {}

        def children(j: int) -> list[BoxNode]:
            below, down = divmod(x[j], 1)
            both = [self._piece(node, point, j, *ends) for ends in ((box.lower[j], below), (below + 1, box.upper[j]))]
            for side, child in enumerate(both if point.is_usable else ()):
                child.move = Move(j, side, abs(side - down), point.value)
            return both if down > ROUND_UP else both[::-1]  # going up decides more

        for j in self._choice.untried(x, loose, CANDIDATES) if point.is_usable else ():
            if self._probe is None or self._probing > PROBING_SHARE * self._clock.work or not self._probe.has_time():
                break
            tried[j] = children(j)
            if sum(map(self._is_closed_by_probe, tried[j])):
                return tried[j]
        j = self._choice.choose(x, loose)
        return tried.get(j) or children(j)

    def _is_closed_by_probe(self, child: BoxNode) -> bool:
        start = self._clock.work
        is_closed = self._probe is not None and self._probe.closes(child)
        self.learn(child)
        child.region, self._probing = None, self._probing + self._clock.work - start
        return is_closed


def _middle(box: FloatBox) -> Array:
    """A point that halves each finite range, for a node whose solve gave none."""
    with np.errstate(invalid="ignore"):
        halves = np.floor((box.lower + box.upper) / 2) + 0.5 * (box.lower < box.upper)
        return np.where(np.isfinite(box.upper - box.lower), halves, box.nearest(0.0))
