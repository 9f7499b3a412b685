"""Splitting a set of triples: at one node of the graph, by one link or by a cluster of links that cost alike."""

from __future__ import annotations

import math
from dataclasses import dataclass

import highspy
import numpy as np

from ...exact.arrays import Array
from ..state import State
from .engine import TIE_BREAK, Origin, PricedLp, TourNode, TourPoint
from .flows import USED
from .lp import Solution, TripleLp

FRACTIONAL = 1e-4
"""The distance from 0 and 1 of a flow that can be split."""

HEAVY, MIN_WIDTH = 0.15, 0.2
"""The flow of a link that is preferred for a split, and the least width, weighted by balance, of a cluster's border."""

TRIAL_ITERATIONS, MOST_TRIALS, FEWER_TRIALS, FEWEST_TRIALS = 40, 24, 3, 3
"""Pivots for trying a split; the splits tried at the root, how many fewer on each level, and at least."""

LEAST_GAIN, MOST_GAIN = 1e-4, 1.3
"""The range of a gain, as shares of the room below the cutoff. One side of a split must not decide the product alone."""

LEAST_MOVE, PRIOR = 0.05, 0.5
"""The least weight by which a gain is divided, and the trials that the mean over all splits counts for."""


@dataclass(frozen=True)
class Split:
    """The triples at one node that use a link of a cluster, against the others there.

    The cluster holds the `size` halves that are most like one half. The `kind` is twice that half, and 1 more for a wide cluster.
    """

    kind: int
    size: int
    weight: float


class Splitter:
    """A half is one end of a link. At its node it has a place: the node at the other end, plus n if it is an arc that comes in."""

    def __init__(self, lp: TripleLp, table: Array) -> None:
        self._lp, self._table, links = lp, table, lp.instance.links[0]
        self._node, self._other = links.ravel(), links[:, ::-1].ravel()
        self._place = self._other + (0 if lp.instance.symmetric else lp.n) * (np.arange(links.size) & 1)
        self._ranks = np.zeros((links.size, 2 * lp.n), np.int16)
        self._counts = np.zeros(links.size, int)

    def _rank(self, half: int) -> None:
        """Order the halves of its kind at its node by how alike their triples are in cost. The others come last."""
        node, other, n = self._node[half], self._other[half], self._lp.n
        costs = self._table[:, node, :] if half & 1 else self._table[:, node, :].T
        present = costs <= self._lp.costs.max()
        distances = (np.abs(costs - costs[other]) * (present & present[other])).sum(axis=1)
        distances[other] = -1
        places = self._place[self._node == node]
        places = np.sort(places[places // n == self._place[half] // n])
        self._counts[half] = self._ranks[half] = len(places)
        self._ranks[half, places[np.argsort(distances[places % n], kind="stable")]] = np.arange(len(places))

    def banned(self, split: Split, side: int, columns: Array) -> Array:
        """The triples that side 0, without the cluster, or side 1, with it, does not have."""
        lp, half = self._lp, split.kind // 2
        at = np.flatnonzero(lp.middle[columns] == self._node[half])
        banned = np.zeros(len(columns), bool)
        banned[at] = (self._ranks[half, self._place[lp.halves[columns[at]]]].min(axis=1) < split.size) != side
        return banned

    def splits(self, solution: Solution) -> list[Split]:
        lp, n = self._lp, self._lp.n
        support = np.flatnonzero(solution.y[n:] > USED) + n
        columns, y = solution.start.columns[support], solution.y[support]
        flow = np.bincount(lp.halves[columns].ravel(), np.repeat(y, 2), len(self._node))
        partial = np.flatnonzero((flow > FRACTIONAL) & (flow < 1 - FRACTIONAL))
        halves = partial[flow[partial] > HEAVY] if (flow[partial] > HEAVY).any() else partial
        for half in halves[self._counts[halves] == 0].tolist():
            self._rank(half)
        single = [Split(2 * half, 1, float(flow[half])) for half in halves.tolist() if half % 2 == 0]
        return single + (self._clusters(halves, columns, y) if len(halves) else [])

    def _clusters(self, halves: Array, columns: Array, y: Array) -> list[Split]:
        """The border goes through the middle of a wide stretch of unused links, so that both sides must move far."""
        lp, nodes, counts = self._lp, self._node[halves], self._counts[halves, None]
        starts = np.searchsorted(lp.middle[columns], np.arange(lp.n + 1))
        lengths = np.diff(starts)[nodes, None]
        steps = np.arange(lengths.max() + 1)
        triples = np.minimum(starts[nodes, None] + steps, len(y) - 1)
        ranks = self._ranks[halves[:, None, None], self._place[lp.halves[columns[triples]]]].min(axis=2)
        firsts = np.where(steps < lengths, ranks, counts + 1)
        order = np.argsort(firsts, axis=1)
        firsts = np.take_along_axis(firsts, order, 1)
        weights = np.cumsum(y[np.take_along_axis(triples, order, 1)], axis=1)[:, :-1]
        widths = np.diff(np.minimum(firsts, counts // 2), axis=1) * (steps[1:] < lengths)
        scores = widths * weights * (1 - weights)
        wide = np.flatnonzero(scores.max(axis=1) > MIN_WIDTH)
        best = wide, scores[wide].argmax(axis=1)
        sizes = firsts[best] + 1 + widths[best] // 2
        return list(map(Split, (2 * halves[wide] + 1).tolist(), sizes.tolist(), weights[best].tolist()))


class Links:
    """The split with the best product of gains: expected from earlier ones, and tried out for the most promising."""

    def __init__(self, engine: PricedLp, state: State, table: Array) -> None:
        self._engine, self._lp, self._state, self._splitter = engine, engine.lp, state, Splitter(engine.lp, table)
        self.gains = np.zeros((2, 2, 2 * len(state.instance.links[0]) * 2))
        """Sums and counts of the gains in the bound, by side and kind of split."""
        self.support: Array | None = None
        """The links that the root's LP uses, once it is split."""

    def learn(self, node: TourNode) -> None:
        if (origin := node.origin) is not None:
            gain = min(node.reached - origin.value, MOST_GAIN * (self._state.cutoff - origin.value))
            self._note(origin.kind, origin.side, origin.moved, gain)

    def split(self, node: TourNode, point: TourPoint) -> list[TourNode]:
        self.learn(node)
        lp, solution, alive = self._lp, point.solution, node.alive
        if not node.depth:
            lp.universe, self.support = alive, lp.halves[point.triples].ravel() >> 1
        if (split := self._choose(solution, node.depth)) is None:
            return halves(node, lp.middle)
        start, children = self._engine.trimmed(point, alive), []
        for side in (0, 1):
            origin = Origin(split.kind, side, 1 - split.weight if side else split.weight, solution.value)
            kept = alive[~self._splitter.banned(split, side, alive)]
            children.append(TourNode(alive=kept, start=start, bound=node.bound, depth=node.depth + 1, origin=origin))
        return sorted(children, key=lambda child: -child.priority)

    def _note(self, kind: int, side: int, moved: float, gain: float) -> None:
        if math.isfinite(gain):
            self.gains[:, side, kind] += max(gain, 0) / max(moved, LEAST_MOVE), 1

    def _choose(self, solution: Solution, depth: int) -> Split | None:
        splits = self._splitter.splits(solution) if solution.value < math.inf else []
        if not splits:
            return None
        state, basis = self._state, self._lp.highs.getBasis()
        order, room = self._ranked(splits), max(state.cutoff - solution.value, USED)
        best, best_score = order[0], -1.0
        for split in order[: max(FEWEST_TRIALS, MOST_TRIALS - FEWER_TRIALS * depth)]:
            gains = [self._trial(solution, basis, split, side, room) for side in (0, 1)]
            if math.prod(gains) > best_score:
                best, best_score = split, math.prod(gains)
            if min(gains) > room or not state.limits.clock.left:
                break
        return best

    def _ranked(self, splits: list[Split]) -> list[Split]:
        """By the product of the expected gains, with a bonus for those that have seldom been tried."""
        sums, counts = self.gains
        kinds, weights = np.array([s.kind for s in splits]), np.array([s.weight for s in splits])
        means = [(sums[:, k::2].sum(axis=1) + TIE_BREAK) / (counts[:, k::2].sum(axis=1) + TIE_BREAK) for k in (0, 1)]
        usual = np.array(means)[kinds % 2].T
        expected = (sums[:, kinds] + PRIOR * usual) / (counts[:, kinds] + PRIOR) * [weights, 1 - weights]
        return [splits[k] for k in np.argsort(-expected.prod(axis=0) * (1 + PRIOR / (1 + counts[0, kinds])))]

    def _trial(self, solution: Solution, basis: highspy.HighsBasis, split: Split, side: int, room: float) -> float:
        """The gain of one side after a few pivots. The LP is left as it was."""
        lp = self._lp
        banned = lp.n + np.flatnonzero(self._splitter.banned(split, side, solution.start.columns[lp.n :]))
        value = lp.value_without(banned, basis, TRIAL_ITERATIONS, solution.value + MOST_GAIN * room)
        gain = min(max(value - solution.value, LEAST_GAIN * room), MOST_GAIN * room)
        self._note(split.kind, side, 1 - split.weight if side else split.weight, gain)
        return gain


def halves(node: TourNode, middle: Array) -> list[TourNode]:
    """A split that needs no LP: of the triples at the node of the graph that has most."""
    busiest = node.alive[middle[node.alive] == np.bincount(middle[node.alive]).argmax()]
    parts = (np.setdiff1d(node.alive, part) for part in (busiest[::2], busiest[1::2]))
    return [TourNode(alive=alive, start=node.start, bound=node.bound, depth=node.depth + 1) for alive in parts]
