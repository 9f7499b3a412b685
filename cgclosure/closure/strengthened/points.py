"""The finite set S, as a table of points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...checker.strengthened import MAX_POINTS
from ...cuts.sets import Binary, Box, FiniteSet, SetLike, as_set
from ...errors import InputError
from ...exact import arrays
from ...exact.arrays import Array
from ...exact.numbers import IntVector, affine
from ...exact.polyhedron import Polyhedron, convex_hull, homogeneous_vertices
from ...lmi.lmi import Lmi
from ..lattice import Lattice
from ..window import box_rows


@dataclass(frozen=True)
class Finite:
    """The integer points from `lower` to `upper`, or those of them that are `listed`."""

    lower: IntVector
    upper: IntVector
    listed: frozenset[IntVector] | None = None

    @staticmethod
    def of(S: SetLike, width: int) -> Finite:
        given = as_set(S)
        if isinstance(given, Binary):
            found = Finite((0,) * width, (1,) * width)
        elif isinstance(given, Box):
            found = Finite(given.lower, given.upper)
        elif isinstance(given, FiniteSet) and given.points:
            columns = list(zip(*given.points, strict=True))
            found = Finite(tuple(map(min, columns)), tuple(map(max, columns)), frozenset(given.points))
        else:
            raise InputError("an S-CG closure needs the points of S: give Binary(), a Box, or a list of at least one")
        if len(found.lower) != width:
            raise InputError(f"the set S lies in dimension {len(found.lower)}, but there are {width} variables")
        if (size := len(found.listed or ()) or arrays.box_size(found.lower, found.upper)) > MAX_POINTS:
            raise InputError(f"S has {size} points, past the limit of {MAX_POINTS} for a closure")
        return found

    def __contains__(self, x: object) -> bool:
        if self.listed is not None or not isinstance(x, tuple):
            return x in (self.listed or ())
        return all(low <= v <= high for low, v, high in zip(self.lower, x, self.upper, strict=True))

    @cached_property
    def table(self) -> Array:
        if self.listed is None:
            return arrays.box_points(self.lower, self.upper)
        return arrays.integers(sorted(self.listed), len(self.lower))

    @property
    def sides(self) -> list[IntVector]:
        """The rows of the box."""
        return [tuple(map(int, row)) for row in box_rows(list(zip(self.lower, self.upper, strict=True)))]

    def values(self, c: Sequence[int]) -> Array:
        """c·s for each point."""
        return arrays.product(self.table, arrays.integers([c], len(c)).T)[:, 0]

    def hull(self, chosen: Array) -> Polyhedron:
        """That of the points that a mask picks."""
        points = self.table[chosen]
        # The table is sorted, so of the points that differ in the last coordinate alone, only the first and the last matter.
        is_inner = np.zeros(len(points), dtype=bool)
        is_inner[1:-1] = (points[2:, :-1] == points[:-2, :-1]).all(axis=1)
        return convex_hull([(*s, 1) for s in points[~is_inner].tolist()], len(self.lower))

    def nearest(self, chosen: Array, x: Sequence[int]) -> IntVector:
        """Of the points that a mask picks, the one that is nearest to a homogeneous point."""
        points = self.table[chosen]
        distances = ((points.astype(float) - np.array(affine(tuple(x)), dtype=float)) ** 2).sum(axis=1)
        return tuple(points[distances.argmin()].tolist())

    def hull_within(self, lmi: Lmi) -> Polyhedron:
        """That of the points of S in a set."""
        if self.listed is None:
            return Lattice(lmi.with_rows(self.sides)).hull
        hull = convex_hull([(*s, 1) for s in sorted(self.listed) if lmi.contains(s)], lmi.m)
        homogeneous_vertices(hull)
        return hull
