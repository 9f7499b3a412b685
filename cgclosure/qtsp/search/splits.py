"""The ways to split a subproblem: at one node, by one link or by a cluster of links that cost alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...exact.arrays import Array
from .lp import USED, Solution, TripleLp

FRACTIONAL = 1e-4
"""The distance from 0 and 1 of a flow that can be split."""

HEAVY, MIN_WIDTH = 0.15, 0.2
"""The flow of a link that is preferred for a split, and the least width, weighted by balance, of a cluster's border."""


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
