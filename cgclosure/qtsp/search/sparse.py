"""`auto` for large sparse graphs: SCIP with subtour cuts at fractional points, and cycles patched into tours."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...cuts.core import Inequality
from ...exact.arrays import Array
from ..formulation import Formulation
from ..instance import Instance, cycles
from ..state import State
from ..tree import TourTree

LIGHT = (1e-6, 0.3, 0.51)
"""Flows up to which links are left out in turn: the unused ones, the light ones, and those of one half."""

VIOLATED = 1.95
"""A tour crosses each border twice. A flow that is nearer to that gives a cut too weak to pay."""

FIRST = 10**7
"""A priority above those of SCIP's own branching rules."""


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


class _Components:
    """Cut-set inequalities for the components that remain when light links are left out."""

    fractional = True

    def __init__(self, parts: Formulation) -> None:
        self._parts = parts

    def separate(self, x: Array, integral: bool) -> Iterator[Inequality]:
        instance, (tails, heads), flow = self._parts.instance, self._parts.links.T, x[self._parts.x]
        seen = set()
        for threshold in (0.5,) if integral else LIGHT:
            heavy = flow > threshold
            count, label = connected_components(
                sparse.coo_matrix((flow[heavy], (tails[heavy], heads[heavy])), shape=(instance.n,) * 2), directed=False
            )
            crossing = label[tails] != label[heads]
            weights = sum(np.bincount(label[ends[crossing]], flow[crossing], count) for ends in (tails, heads))
            for k in np.flatnonzero(weights < VIOLATED) if count > 1 else ():
                border = np.flatnonzero(crossing & ((label[tails] == k) | (label[heads] == k)))
                if border.tobytes() not in seen:
                    seen.add(border.tobytes())
                    yield Inequality(border, -np.ones(len(border)), -2, "II")


class _PatchingTree(TourTree):
    def __init__(self, state: State, parts: Formulation) -> None:
        super().__init__(state, parts, [_Components(parts)])
        self._patcher = Patcher(state.instance, state.costs) if state.instance.symmetric else None

    def offer(self, x: Array) -> bool:
        state = self.state
        found = cycles(state.instance.n, self.parts.chosen(x))
        if found is not None and len(found) > 1 and self._patcher is not None and min(map(len, found)) > 2:
            rows = np.concatenate([state.instance.rows_along(cycle) for cycle in found])
            tour = self._patcher.tour(found, state.cutoff - state.costs[rows].sum()) if rows.min() >= 0 else None
            if tour is not None:
                state.offer(tour)
        return super().offer(x)


def run(state: State) -> str:
    state.method = "branch-and-cut on SCIP"
    if state.step and state.tour is None:
        state.step = parity_step(state.instance, state.costs)
    tree = _PatchingTree(state, Formulation(state.instance))
    tree.plan.plain, tree.plan.parameters = True, {"branching/pscost/priority": FIRST}
    return tree.run()
