"""The smooth cones of one kind within a program, whose entries may have been scaled."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...exact.arrays import Array
from .exponential import Exponential
from .kind import TINY, Kind
from .power import Power

KINDS: dict[str, Kind] = {kind.name: kind for kind in (Exponential(), Power())}
"""In the order that SCS needs."""

INSET = 1e-11
"""A multiplier gets at least this share of its tangent on each axis, so that it can be changed in all directions."""


@dataclass(frozen=True)
class Group:
    """Row k of `entries` holds the places of cone k in the program. They were multiplied by the `weights`, powers of two."""

    kind: Kind
    exponents: Array
    entries: Array
    weights: Array

    @property
    def axes(self) -> Array:
        return self.entries[:, self.kind.axes]

    @property
    def free(self) -> Array:
        """The entries off the axes."""
        return self.entries[:, 3 - sum(self.kind.axes)]

    def rescaled(self, weights: Array) -> Group:
        return replace(self, weights=self.weights * weights[self.entries])

    def generators(self, z: Array) -> Array:
        """For each cone, three vectors of its dual cone whose sum is near z: a tangent, then one on each axis."""
        tangent = self.kind.tangent_below(z[self.entries] * self.weights, self.exponents) / self.weights
        spare = np.maximum(z[self.entries] - tangent, INSET * np.abs(tangent))
        rows = np.zeros((len(tangent), 3, 3))
        rows[:, 0] = tangent
        for row, axis in enumerate(self.kind.axes, 1):
            rows[:, row, axis] = spare[:, axis]
        return rows

    def deepest(self, s: Array) -> tuple[Array, Array]:
        """For each cone, the vector of its dual cone that is most negative on s, among a few of length about 1, and that value."""
        points = s[self.entries]
        options = [g / self.weights for g in self.kind.tangents_at(points / self.weights, self.exponents)]
        options += [np.tile(np.eye(3)[axis], (len(points), 1)) for axis in self.kind.axes]
        vectors = np.array([g / np.maximum(np.abs(g).max(axis=1, keepdims=True), TINY) for g in options])
        values = (vectors * points).sum(axis=2)
        best, each = values.argmin(axis=0), np.arange(len(points))
        return vectors[best, each], values[best, each]

    def inverse(self, s: Array, floor: float) -> Array:
        """A multiplier whose generators each have a product of at most 1 with s."""
        vectors, values = self.deepest(s)
        z = vectors / (np.maximum(values, 0) + floor)[:, None]
        z[:, self.kind.axes] += 1 / (np.maximum(s[self.axes], 0) + floor)
        return np.asarray(z)
