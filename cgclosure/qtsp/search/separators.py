"""The families of cuts for tours, and the lists of them that make the settings.

A cut is a key, which each kind of LP turns into its own row: the family, and then the nodes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from ...exact.arrays import Array
from ...isdp.separators import Separator
from .. import cuts
from .flows import Flow

Key = tuple[Any, ...]

MIN_VIOLATION = 0.02
"""A cut that is violated by less slows the LP more than it lifts the bound."""

PARITY_VIOLATION, PARITY_EDGES = 0.25, 5
"""A parity cut pays for its row if it is violated by so much, and has no more edges."""

ROUNDED_UP = 1e-12
"""The share by which a side that is no integer is raised, so that its float still holds."""

LIFTS = {"I": 0, "IV": 1, "V": 1, "eigenvector": 0, "eigenvector-1": 0, "eigenvector-2": 2}
"""The families that bound the flow within a set, and how that is counted, as for `Flow.within`."""


class Cut(NamedTuple):
    key: Key
    violation: float = 1.0


TourSeparator = Separator[Flow, Cut]


@cache
def side(n: int, family: str, size: int) -> float:
    """The most flow within a set of that size.

    With the degree equations, an eigenvector cut's Σ v_i·v_j·x_ij is n²·x(S) - n·|S|², for x and again for x2.
    """
    if not family.startswith("eigenvector"):
        return size - 1.0
    level = 1 + (family == "eigenvector-2")
    cut = cuts.eigenvector(n, range(size), level)
    rhs = cut.derivation.unrounded if family == "eigenvector" else cut.rhs
    return (rhs + level * n * size**2) / n**2 * (1 + ROUNDED_UP)


def violations(flow: Flow, keys: Sequence[Key], sets: Array) -> Array:
    """For cuts of the families in LIFTS, with the marks of their sets."""
    sides = [side(flow.instance.n, key[0], len(key) - 1) for key in keys]
    return np.asarray(flow.within(sets, np.array([LIFTS[key[0]] for key in keys])) - sides)


@dataclass
class Sets:
    """One cut for each subtour, or for the shortest alone. Type V holds for under half of the nodes, and gives way to type I."""

    family: str
    fractional: bool
    shortest: bool = False

    def _key(self, n: int, nodes: Sequence[int]) -> Key:
        return ("I" if self.family == "V" and 2 * len(nodes) >= n else self.family, *sorted(nodes))

    def separate(self, flow: Flow) -> list[Cut]:
        n = flow.instance.n
        if flow.is_integral:
            cycles = sorted(flow.subtours, key=len)[:1] if self.shortest else flow.subtours
            return [Cut(self._key(n, cycle)) for cycle in cycles]
        sets = flow.sets(lifted=LIFTS[self.family] > 0)
        sets = sets[sets.sum(axis=1) > 2]
        keys = [self._key(n, np.flatnonzero(marks).tolist()) for marks in sets]
        found = sorted(map(Cut, keys, violations(flow, keys, sets).tolist()), key=lambda cut: -cut.violation)
        return [cut for cut in found[: 1 if self.shortest else n] if cut.violation > MIN_VIOLATION]


@dataclass
class Pairs:
    """Type IV. A subtour of three or four nodes joins some pairs twice."""

    fractional: bool

    def separate(self, flow: Flow) -> Iterator[Cut]:
        n, short = flow.instance.n, [cycle for cycle in flow.subtours if len(cycle) <= 4]
        for cycle in short:
            pairs = combinations(cycle, 2) if len(cycle) == 3 else (cycle[::2], cycle[1::2])
            yield from (Cut(("IV", *sorted(pair))) for pair in pairs)
        if not flow.is_integral and n >= 5:
            paths, weights = flow.directed
            ends = np.sort(np.concatenate([paths[:, 1:], paths[:, ::2]]), axis=1).astype(np.int64)
            numbers, places = np.unique(ends[:, 0] * n + ends[:, 1], return_inverse=True)
            excess = np.bincount(places, np.tile(weights, 2)) - 1
            for k in np.flatnonzero(excess > MIN_VIOLATION).tolist():
                yield Cut(("IV", *divmod(int(numbers[k]), n)), excess[k])


@dataclass
class ThreeNodes:
    """y_ijk + y_kij ≤ x_ij. Such a row is short, so its violation counts twice."""

    fractional: bool

    def separate(self, flow: Flow) -> Iterator[Cut]:
        is_symmetric = flow.instance.symmetric
        for cycle in (cycle for cycle in flow.subtours if len(cycle) == 3):
            yield from (Cut(("three-node", i, j, k)) for i, j, k in permutations(cycle) if i < j or not is_symmetric)
        if not flow.is_integral and flow.instance.n >= 4:
            weights = dict(zip(map(tuple, flow.directed[0].tolist()), flow.directed[1].tolist(), strict=True))
            arcs: dict[tuple[int, int], float] = {}
            for (i, j, _), weight in weights.items():
                arcs[i, j] = arcs.get((i, j), 0) + weight
            for (i, j, k), weight in weights.items():
                excess = (weight + weights.get((k, i, j), 0) - arcs[i, j]) * (1 + is_symmetric)
                if excess > MIN_VIOLATION and (i < j or not is_symmetric):
                    yield Cut(("three-node", i, j, k), 2 * excess)


class Parities:
    fractional = True

    def separate(self, flow: Flow) -> Iterator[Cut]:
        from . import parity

        paths = flow.instance.paths[flow.triples].astype(np.int32)
        for gap, members, edges in parity.separate(paths, flow.weights, flow.instance.n, PARITY_VIOLATION):
            if 0 < len(edges) <= PARITY_EDGES:
                yield Cut(
                    ("parity", tuple(members.tolist()), tuple(sorted(edges.tolist()))), gap / math.sqrt(len(edges))
                )


def _strengthened(fractional: bool) -> list[TourSeparator]:
    return [Pairs(fractional), ThreeNodes(fractional), Sets("V", fractional)]


def _eigenvectors(fractional: bool) -> list[TourSeparator]:
    return [Sets("eigenvector-1", fractional), Sets("eigenvector-2", fractional)]


SETTINGS: dict[str, Callable[[bool], list[TourSeparator]]] = {
    "auto": lambda _: [Parities(), *_strengthened(True)],
    "kt": lambda fractional: [Sets("eigenvector", fractional, shortest=True)],
    "cg1": lambda fractional: [Sets("eigenvector-1", fractional)],
    "cg2": _eigenvectors,
    "sec-simple": lambda fractional: [Sets("I", fractional)],
    "sec": lambda fractional: [Sets("I", fractional), *_strengthened(fractional)],
    "sec-cg": lambda fractional: [Sets("I", fractional), *_strengthened(fractional), *_eigenvectors(fractional)],
}
"""Their separators, given whether those are called at fractional points too."""

SECOND_LEVEL = ("cg2", "sec-cg")
"""The settings that start from F₂."""
