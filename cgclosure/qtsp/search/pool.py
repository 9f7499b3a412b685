"""Lazy constraints, for the settings that separate at integer points alone.

A MILP solver meets many integer points, most of them from its heuristics, and keeps each cut that it is given. The priced LP
meets few and drops slack cuts. So each fractional point is rounded to some cycle covers, and the cuts wait in a pool.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...exact.arrays import Array
from ..state import State
from .flows import Cycles, Flow
from .separators import LIFTS, MIN_VIOLATION, Cut, Key, ThreeNodes, TourSeparator, violations

COVERS, MAX_SETS = 12, 2000
"""The covers for one point, and the latest cuts on sets that are kept."""

STEP, TEST = 5e-6, 5e-9
"""Nominal seconds for a node of a cover, and for a triple in the test of one cut."""


class Pool:
    fractional = True

    def __init__(self, separators: Sequence[TourSeparator], state: State) -> None:
        self._separators, self._state, self._random = separators, state, random.Random(state.limits.seed)
        self._known: set[Key] = set()
        self._keys: list[Key] = []
        self._sets = np.zeros((0, state.instance.n), bool)

    def separate(self, flow: Flow) -> list[Cut]:
        """A new cut is kept if the point violates it. At an integer point the tree asks the separators itself."""
        covers = [flow] if flow.is_integral else self._covers(flow)
        found = dict.fromkeys(cut.key for cover in covers for each in self._separators for cut in each.separate(cover))
        self._known.update(key for key in found if key[0] not in LIFTS)
        fresh = [key for key in found if key not in self._known]
        keys, sets = [*self._keys, *fresh], np.concatenate([self._sets, self._marks(fresh)])
        excess = violations(flow, keys, sets)
        is_kept = (np.arange(len(keys)) < len(self._keys)) | (excess > MIN_VIOLATION) | flow.is_integral
        kept = np.flatnonzero(is_kept)[-MAX_SETS:]
        self._known.difference_update(self._keys[: max(is_kept.sum() - MAX_SETS, 0)])
        self._known.update(keys[k] for k in kept[kept >= len(self._keys)].tolist())
        self._keys, self._sets = [keys[k] for k in kept.tolist()], sets[kept]
        self._state.limits.clock.work += STEP * COVERS * flow.instance.n + TEST * len(keys) * len(flow.triples)
        on_sets = [Cut(keys[k], excess[k]) for k in np.flatnonzero(excess > MIN_VIOLATION).tolist()]
        return on_sets + [cut for cut in ThreeNodes(True).separate(flow) if cut.key in self._known]

    def _marks(self, keys: Sequence[Key]) -> Array:
        marks = np.zeros((len(keys), self._state.instance.n), bool)
        for row, (_, *nodes) in zip(marks, keys, strict=True):
            row[nodes] = True
        return marks

    def _covers(self, flow: Flow) -> Iterator[Flow]:
        """Those of the roundings that are integer points of the relaxation. One that is a tour is offered."""
        instance, onward = flow.instance, defaultdict(list)
        paths, weights = (each.tolist() for each in flow.directed)
        for (i, j, k), weight in zip(paths, weights, strict=True):
            onward[i, j].append((k, weight))
        for _ in range(COVERS if paths else 0):
            cycles = self._rounded(onward, self._random.choices(paths, weights, k=instance.n))
            shifted = (np.array([v for cycle in cycles for v in cycle[k:] + cycle[:k]]) for k in (-1, 0, 1))
            if (triples := instance.rows_of(*shifted)).min() >= 0:
                if len(cycles) == 1:
                    self._state.offer(cycles[0])
                yield Flow(instance, triples, np.ones(instance.n), cycles)

    def _rounded(self, onward: dict[tuple[int, int], list[tuple[int, float]]], starts: list[list[int]]) -> Cycles:
        """Random walks along the flow, each until it meets itself. The nodes that are left over make one more cycle."""
        free, cycles = set(range(self._state.instance.n)), []
        for walk in (start.copy() for start in starts if free.issuperset(start)):
            while options := [option for option in onward.get((walk[-2], walk[-1]), ()) if option[0] in free]:
                nodes, weights = zip(*options, strict=True)
                node = self._random.choices(nodes, weights)[0] if nodes[1:] else nodes[0]
                if node in walk:
                    cycles.append(walk[walk.index(node) :])
                    free.difference_update(cycles[-1])
                    break
                walk.append(node)
        if 0 < len(free) < 3:
            free.update(cycles.pop())
        return cycles + [sorted(free)] * bool(free)
