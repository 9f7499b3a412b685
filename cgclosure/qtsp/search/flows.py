"""A point of the relaxation as weights on triples, and what the separators ask of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...exact.arrays import Array
from ..instance import Instance, cycles

USED = 1e-6
"""The weight from which a triple counts as used: ten times the primal tolerance of the LP solvers."""

LIGHT = (USED, 0.3, 0.51)
"""Flows up to which links are left out in turn: the unused ones, the light ones, and those of one half."""

VIOLATED = 1.95
"""A tour crosses each border twice. A flow that is nearer to that gives a cut too weak to pay."""

Cycles = list[list[int]]


def thin_borders(n: int, tails: Array, heads: Array, flow: Array, thresholds: tuple[float, ...]) -> Iterator[Array]:
    """Marks for the nodes of each component that is left without the light links, if too little flow crosses its border."""
    for threshold in thresholds:
        heavy = flow > threshold
        graph = sparse.coo_matrix((flow[heavy], (tails[heavy], heads[heavy])), shape=(n, n))
        count, label = connected_components(graph, directed=False)
        crossing = label[tails] != label[heads]
        weights = sum(np.bincount(label[ends[crossing]], flow[crossing], count) for ends in (tails, heads))
        yield from (label == k for k in np.flatnonzero(weights < VIOLATED) if count > 1)


def cover_of(instance: Instance, triples: Array) -> Cycles | None:
    """The cycles of one triple for each node, if they agree on their links."""
    links, counts = np.unique(instance.links[1][triples] >> 1, return_counts=True)
    return cycles(instance.n, instance.links[0][links]) if (counts == 2).all() else None


@dataclass(frozen=True)
class Flow:
    """`cycles` are those of an integer point. `grow` is the compiled search for sets, if the instance allows it."""

    instance: Instance
    triples: Array
    weights: Array
    cycles: Cycles | None
    grow: Callable[[Array, Array, int, bool], Array] | None = None

    @property
    def is_integral(self) -> bool:
        return self.cycles is not None

    @property
    def subtours(self) -> Cycles:
        return self.cycles if self.cycles is not None and len(self.cycles) > 1 else []

    @cached_property
    def directed(self) -> tuple[Array, Array]:
        """Rows (i, j, k) and their weights. Half the weight in each direction makes directed inequalities the symmetric ones."""
        paths = self.instance.paths[self.triples].astype(np.int32)
        if not self.instance.symmetric:
            return paths, self.weights
        return np.concatenate([paths, paths[:, ::-1]]), np.tile(self.weights, 2) / 2

    def sets(self, lifted: bool) -> Array:
        """Rows of marks for sets that hold much of the flow. If `lifted`, that counts the returns after one step outside."""
        (paths, weights), n = self.directed, self.instance.n
        if self.grow is not None:
            return self.grow(paths, weights, n, lifted)
        links, places = np.unique(np.sort(paths[:, 1:], axis=1), axis=0, return_inverse=True)
        found = thin_borders(n, links[:, 0], links[:, 1], np.bincount(places.ravel(), weights), LIGHT)
        return np.array(list(found), bool).reshape(-1, n)

    def within(self, sets: Array, lifts: Array | int) -> Array:
        """For each set, the flow on its arcs. Lift 1 adds the returns after one step outside, and lift 2 all pairs two steps apart."""
        (paths, weights), marks = self.directed, np.ascontiguousarray(sets.T)
        first, middle, last = marks[paths.T]
        paired = first & last & (np.where(middle, 2, 1) <= lifts)
        return np.asarray(weights @ ((middle & last).view(np.int8) + paired))
