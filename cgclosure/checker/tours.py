"""The tree of a QTSP. It shows that no tour costs up to a level, in one set of living triples after another."""

from __future__ import annotations

import json
from functools import lru_cache
from typing import Any

import numpy as np
from flint import fmpq

from ..exact import matrices as mx
from ..exact.arrays import Array
from .reading import exact, index, require
from .triples import MAX_COST, Triples

ABSENT = 2**60
"""The least reduced cost among no triples. Two of these and a real one still fit in 64 bits."""

MAX_WEIGHTS = 2**51
"""Of the sum of the weights of cuts in one step."""

ROWS_KEPT, MAX_HELD = 10**8, 2 * 10**8
"""Triples in the rows of cuts that are remembered, and in all open sets."""


def _least(values: Array, groups: Array, count: int) -> Array:
    least = np.full(count, ABSENT)
    np.minimum.at(least, groups, values)
    return least


class TourTree:
    """The last of the `open` sets is the current one. Each link has two halves: 2e is e at its tail, and 2e + 1 at its head."""

    def __init__(self, data: Any, scale: fmpq) -> None:
        self.triples, self._scale = Triples(data, scale), scale
        n, (i, j, k) = self.triples.n, self.triples.paths.T
        tails, heads = np.stack([i, j], axis=1), np.stack([j, k], axis=1)
        if self.triples.is_symmetric:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        self._links, places = np.unique(tails * n + heads, return_inverse=True)
        self._halves, self._middle = 2 * places.reshape(-1, 2) + (heads == j[:, None]), j
        self.open: list[Array] = [np.arange(len(j), dtype=np.int32)]
        self._row = lru_cache(ROWS_KEPT // (len(j) + 1) + 1)(lambda text: self.triples.row(*json.loads(text)))
        self.claim(None)

    def claim(self, bound: fmpq | None) -> None:
        """Suppose that a tour costs less than the bound. None supposes only that there is one."""
        if bound is None:
            self.level = self.triples.n * int(self.triples.high.max(initial=0))
        else:
            step = self.triples.step()
            self.level = int(((bound if step is None else step * ((bound / step).ceil() - 1)) * self._scale).floor())

    def solution_value(self, tour: Any) -> fmpq:
        """The cost, or a number just above it if it is irrational."""
        rows, costs = self.triples.along(tour), self.triples.costs
        return (
            sum(self.triples.high[rows].tolist()) / self._scale if costs is None else fmpq(sum(costs[p] for p in rows))
        )

    def price(self, multiplier: Any) -> tuple[int, Array] | None:
        """A bound on the scaled cost of the current tours, and by how much more each living triple raises it.

        A tour uses both halves of a link or neither, so the potentials cancel. None if a node has no triple left.
        """
        alive, potentials = self.open[-1], list(map(exact, multiplier["potentials"]))
        require(len(potentials) == len(self._links), "there is not one potential for each link")
        require(
            all(type(v) is int and abs(v) < MAX_COST for v in potentials), "a potential is no integer, or too large"
        )
        halves, middle = self._halves[alive], self._middle[alive]
        reduced = self.triples.low[alive] + np.outer(potentials, [-1, 1]).ravel()[halves].sum(axis=1).astype(np.int64)
        bound = weights = 0
        for cut, weight in multiplier["cuts"]:
            require(type(weight := exact(weight)) is int and weight >= 0, "the weight of a cut is no natural number")
            require((weights := weights + weight) < MAX_WEIGHTS, "the weights of the cuts are too large")
            coefficients, side = self._row(json.dumps(cut))
            reduced, bound = reduced + weight * coefficients[alive].astype(np.int64), bound - weight * side
        least = _least(reduced, middle, self.triples.n)
        if (least == ABSENT).any():
            return None
        excess = reduced - least[middle]
        # The two nodes next to a triple pay at least their cheapest triple on the other half of its links.
        cheapest = _least(np.repeat(excess, 2), halves.ravel(), 2 * len(self._links))
        return bound + sum(least.tolist()), excess + cheapest[halves ^ 1].sum(axis=1)

    def narrow(self, multiplier: Any) -> None:
        priced, alive = self.price(multiplier), self.open[-1]
        self.open[-1] = (
            alive[:0] if priced is None else alive[priced[1] <= min(max(self.level - priced[0], -1), ABSENT // 2)]
        )

    def has_no_tour(self) -> bool:
        """Whether a node has no triple; or each has one, and they are not one tour within the level."""
        alive, n = self.open[-1], self.triples.n
        if len(np.unique(self._middle[alive])) < n:
            return True
        if len(alive) > n:
            return False
        halves = self._halves[alive].ravel()
        pairs = [divmod(link, n) for link in self._links[halves >> 1].tolist()]
        is_tour = np.isin(halves ^ 1, halves).all() and len(mx.components(n, pairs)) == 1
        return not is_tour or sum(self.triples.low[alive].tolist()) > self.level

    def take(self, kind: str, *data: Any) -> None:
        """One step of the proof."""
        if kind == "narrow":
            self.narrow(data[0])
        elif kind == "split":
            alive, node = self.open.pop(), index(data[0], self.triples.n, "node")
            listed = np.isin(alive, [index(p, len(self._middle), "triple") for p in data[1]])
            elsewhere = self._middle[alive] != node
            self.open += [alive[elsewhere | listed], alive[elsewhere | ~listed]]
            require(sum(map(len, self.open)) <= MAX_HELD, "the tree is too deep")
        else:
            require(kind == "close", "its kind is unknown")
            require(self.has_no_tour(), "the triples that are left may hold a cheaper tour")
            self.open.pop()
