"""The QTSP instance that a certificate states: its triples, and their costs enclosed in integers."""

from __future__ import annotations

import math
from itertools import permutations
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq

from ..exact.arrays import Array
from .reading import RejectedError, exact, index, require

MAX_NODES, MAX_COST = 220, 2**50
"""With those limits, and those on multipliers, no sum leaves 64 bits."""

PRECISION, MAX_PRECISION = 96, 2**16

Point = tuple[fmpq, fmpq]


def _enclosure(kind: str, a: Point, b: Point, c: Point, scale: fmpq) -> tuple[int, int]:
    """Integers around the scaled cost of turning at b. A turn cost ⌈10θ/π⌉ is decided, and not scaled."""
    ux, uy, vx, vy = b[0] - a[0], b[1] - a[1], c[0] - b[0], c[1] - b[1]
    cross, dot, precision = abs(ux * vy - uy * vx), ux * vx + uy * vy, PRECISION
    if kind == "turn" and not (cross and dot):  # the other multiples of π/10 have irrational tangents
        return (5, 5) if cross else (0, 0) if dot > 0 else (10, 10)
    while precision <= MAX_PRECISION:
        with ctx.workprec(precision):
            angle = arb.atan2(arb(cross), arb(dot)) if cross or dot > 0 else arb.pi()
            if kind != "turn":
                length = arb(ux * ux + uy * uy).sqrt() + arb(vx * vx + vy * vy).sqrt()
                cost = arb(scale) * (1000 * angle if kind == "angle" else 4000 * angle + 50 * length)
                return int(cost.lower().floor().unique_fmpz()), int(cost.upper().ceil().unique_fmpz())
            if (turn := (10 * angle / arb.pi()).ceil().unique_fmpz()) is not None:
                return int(turn), int(turn)
        precision *= 4
    raise RejectedError("a turn could not be decided")


class Triples:
    """`paths` has the rows (i, j, k), sorted by j, then i, then k. If `is_symmetric`, i < k and a row stands for both directions.

    `low` ≤ scale·cost ≤ `high`. `costs` are the exact ones, unless they are irrational.
    """

    def __init__(self, data: Any, scale: fmpq) -> None:
        n = self.n = index(data["nodes"], MAX_NODES + 1, "tour's nodes")
        self.is_symmetric = data["symmetric"]
        require(
            n >= 3 and type(self.is_symmetric) is bool and scale > 0, "the instance has no valid size, kind or scale"
        )
        if data["triples"] == "all":
            listed = [(i, j, k) for j, i, k in permutations(range(n), 3) if i < k or not self.is_symmetric]
        else:
            listed = [(index(i, n, "node"), index(j, n, "node"), index(k, n, "node")) for i, j, k in data["triples"]]
        self.paths = np.array(listed, np.int64).reshape(-1, 3)
        i, j, k = self.paths.T
        self._keys = (j * n + i) * n + k
        is_proper = (i != j) & (j != k) & ((i < k) if self.is_symmetric else (i != k))
        require(is_proper.all() and (np.diff(self._keys) > 0).all(), "the triples are not proper and in order")
        self.costs: list[Any] | None = None
        if isinstance(kind := data["costs"], str):
            points = [(fmpq(exact(x)), fmpq(exact(y))) for x, y in data["points"]]
            require(kind in ("turn", "angle", "angle-distance"), "the costs are of an unknown kind")
            require(len(points) == len(set(points)) == n, "the points are not n different ones")
            ends = [_enclosure(kind, points[i], points[j], points[k], scale) for i, j, k in listed]
            self.costs = [low for low, _ in ends] if kind == "turn" else None
        else:
            self.costs = list(map(exact, kind))
        if self.costs is not None:
            known = {v: (int((v * scale).floor()), int((v * scale).ceil())) for v in set(self.costs)}
            ends = [known[v] for v in self.costs]
        require(len(ends) == len(listed), "there is not one cost for each triple")
        require(all(low > -MAX_COST and high < MAX_COST for low, high in ends), "a scaled cost is too large")
        self.low, self.high = np.array(ends, np.int64).reshape(-1, 2).T

    def step(self) -> fmpq | None:
        """What the costs of all tours are multiples of."""
        if self.costs is None:
            return None
        values = [fmpq(v) for v in set(self.costs)]
        return fmpq(math.gcd(*(int(v.p) for v in values)) or 1, math.lcm(*(int(v.q) for v in values)))

    def along(self, tour: Any) -> Array:
        """The triples of a tour."""
        j = np.array([index(v, self.n, "node") for v in tour])
        require(sorted(j.tolist()) == list(range(self.n)), "the tour does not hold each node once")
        i, k = np.roll(j, 1), np.roll(j, -1)
        i, k = (np.minimum(i, k), np.maximum(i, k)) if self.is_symmetric else (i, k)
        keys = (j * self.n + i) * self.n + k
        require(np.isin(keys, self._keys).all(), "the tour uses a triple that is absent")
        return np.searchsorted(self._keys, keys)

    def row(self, family: str, *data: Any) -> tuple[Array, int]:
        """Coefficients for all triples and a right-hand side that each tour keeps. docs/certificates.md has the reasons."""
        n, (i, j, k), inside = self.n, self.paths.T, np.zeros(self.n, bool)
        nodes = [index(v, n, "node") for v in data[0]]
        inside[nodes], size = True, len(nodes)
        require(inside.sum() == size, "a node is twice in a cut")
        if family == "three-node":
            require(size == 3 and n >= 4, "a three-node cut needs three of at least four nodes")
            a, b, c = nodes
            closing = (j == a) & (((i == c) & (k == b)) | (self.is_symmetric & (i == b) & (k == c)))
            leaving = (j == b) & (((i == a) & (k != c)) | (self.is_symmetric & (k == a) & (i != c)))
            return closing.astype(np.int8) - leaving, 0
        if family == "parity":
            require(size % 2 == 1, "a parity cut needs an odd set")
            chosen = np.zeros((n, n), bool)
            for a, b in ((index(a, n, "node"), index(b, n, "node")) for a, b in data[1]):
                chosen[a, b] = chosen[b, a] = True
            return (chosen[j, i] != chosen[j, k]) * np.where(inside, 1, -1).astype(np.int8)[j], size - 1
        require(family in ("I", "V") and 0 < size < n, "a cut has an unknown family, or its set is empty or all")
        require(family == "I" or 2 * size < n, "a cut of type V needs fewer than half of the nodes")
        links = (inside[i] & (i > j)).astype(np.int8) + (inside[k] & (k > j)) if self.is_symmetric else inside[k]
        return np.where(inside[j], links, (family == "V") & inside[i] & inside[k]).astype(np.int8), size - 1
