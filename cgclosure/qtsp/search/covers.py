"""What cycle covers of a sparse graph give: the parity of all costs, and tours by patching."""

from __future__ import annotations

import numpy as np

from ...exact.arrays import Array
from ..instance import Instance, cycles


def parity_step(instance: Instance, costs: Array) -> float:
    """2 if the costs of all cycle covers have the same parity, as the turns on a grid do; else 1.

    That is so if, modulo 2, each cost is a sum of one term for its node and one for each of its links, since a cover
    uses each link twice.
    """
    pivots: dict[int, int] = {}
    links, halves = instance.links
    last = np.full(len(links), -1)
    last[halves.ravel() // 2] = np.repeat(instance.paths[:, 1], 2)
    # Numbering the unknowns along the nodes keeps the elimination within a band.
    order = np.argsort(np.argsort(np.concatenate([np.arange(instance.n), last]), kind="stable")).tolist()
    for j, (a, b), cost in zip(
        instance.paths[:, 1].tolist(), (instance.n + halves // 2).tolist(), costs.tolist(), strict=True
    ):
        row = (2 << order[j]) ^ (2 << order[a]) ^ (2 << order[b]) ^ (int(cost) & 1)
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row == 1:
            return 1.0
        if row:
            pivots[row.bit_length()] = row
    return 2.0


class Patcher:
    """Merges the cycles of an undirected cover, cheapest first, by exchanging two links for two others."""

    def __init__(self, instance: Instance, costs: Array) -> None:
        self._n = instance.n
        self._costs = {
            triple: c
            for (i, j, k), c in zip(instance.paths.tolist(), costs.tolist(), strict=True)
            for triple in ((i, j, k), (k, j, i))
        }
        self._adjacent: list[set[int]] = [set() for _ in range(instance.n)]
        for i, j in instance.links[0].tolist():
            self._adjacent[i].add(j)
            self._adjacent[j].add(i)

    def tour(self, found: list[list[int]], allowance: float) -> list[int] | None:
        """A tour that costs at most `allowance` more than the cycles, if one is found."""
        near = {v: [cycle[at - 1], cycle[(at + 1) % len(cycle)]] for cycle in found for at, v in enumerate(cycle)}
        label = {v: k for k, cycle in enumerate(found) for v in cycle}
        groups = dict(enumerate(map(list, found)))

        def change(v: int, old: int, new: int) -> float:
            kept = near[v][near[v][0] == old]
            return float(self._costs.get((kept, v, new), np.inf) - self._costs[kept, v, old])

        while len(groups) > 1:
            small = min(groups, key=lambda k: len(groups[k]))
            moves = [
                (change(a, b, c) + change(b, a, d) + change(c, d, a) + change(d, c, b), a, b, c, d)
                for a in groups[small]
                for c in self._adjacent[a]
                if label[c] != small
                for b in near[a]
                for d in near[c]
                if d in self._adjacent[b]
            ]
            cost, a, b, c, d = min(moves, default=(np.inf, 0, 0, 0, 0))
            if (allowance := allowance - cost) < 0:
                return None
            for v, old, new in ((a, b, c), (b, a, d), (c, d, a), (d, c, b)):
                near[v][near[v].index(old)] = new
            groups[label[c]] += groups[small]
            label.update(dict.fromkeys(groups.pop(small), label[c]))
        merged = cycles(self._n, np.array([(v, w) for v, pair in near.items() for w in pair if v < w]))
        return None if merged is None else merged[0]
