"""Full-dimensional convex bodies as the separation sees them, and polytopes as such bodies."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count

import numpy as np

from ..exact import arrays
from ..exact.algebraic import AlgebraicPoint
from ..exact.arrays import Array
from ..exact.lattice import Chart
from ..exact.numbers import Homogeneous, IntVector, affine, negated, primitive, signed_units
from ..exact.sparse import Entries
from ..exact.symmetry import Chamber, orbit
from ..lmi.fitting import inner_point, restricted_rows

Witness = Homogeneous | AlgebraicPoint

SPARE_BITS = 12
"""A point near the boundary is rounded this much finer than its distance from it, which then changes too little to matter."""

NEIGHBOURS = 300
"""The images of its rows from which the shape of a symmetric polytope is estimated. They take as long as a small sweep."""


@dataclass(frozen=True)
class Found:
    """A violated cut c·x ≤ rhs of `body`."""

    c: IntVector
    rhs: int
    body: Body

    def confirm(self) -> Entries | None:
        return self.body.confirm(self.c, self.rhs)


class Beyond:
    """The witness for a direction in which the whole set goes far enough, although the part that a body shows does not."""


class Pool:
    """Verified rational points of a body, with floating copies for choosing among them."""

    def __init__(self, points: Sequence[Homogeneous]) -> None:
        self.points = list(points)
        self._known = set(self.points)
        self._floats = np.empty((0, len(points[0]) - 1))

    def add(self, point: Homogeneous) -> None:
        if point not in self._known:
            self._known.add(point)
            self.points.append(point)

    def best(self, directions: Array) -> list[Homogeneous]:
        """For each direction, the point that seems to go furthest."""
        if len(self._floats) < len(self.points):
            fresh = [[v / p[-1] for v in p[:-1]] for p in self.points[len(self._floats) :]]
            self._floats = np.vstack([self._floats, fresh])
        chosen = (directions.astype(float) @ self._floats.T).argmax(axis=1)
        return [self.points[i] for i in dict.fromkeys(chosen.tolist())]


class Body(ABC):
    """A compact convex set with the interior point `centre`.

    If it is a part of an unbounded set, `beyond(c, level)` says whether ⌊sup c·x⌋ over that reaches the level; None if unknown.
    Only directions that are dominant for its `chamber` need a search.
    """

    chamber = Chamber()
    beyond: Callable[[IntVector, int], bool | None] | None = None
    is_solid = shows_shape = True
    """The latter is false if `shape` leaves constraints out."""

    def __init__(self, centre: Homogeneous, points: Sequence[Homogeneous]) -> None:
        self.centre, self.dim = centre, len(centre) - 1
        self.pool = Pool(points)
        self.first_depth = 2
        self._faces: dict[object, tuple[Chart, Body | None]] = {}

    @abstractmethod
    def side(self, x: Homogeneous) -> int:
        """1 in the interior, 0 on the boundary, -1 outside."""

    @abstractmethod
    def face(self, x: Homogeneous) -> tuple[Chart, Body | None]:
        """The minimal face of a boundary point, as a body in its chart; None if the chart has no lattice point."""

    @abstractmethod
    def shape(self, x: Homogeneous) -> Array:
        """At an interior point, the rates at which each coordinate uses up the slack: m vectors or m matrices."""

    @abstractmethod
    def floor(self, c: IntVector) -> tuple[int, Witness | None]:
        """⌊max c·x⌋ and a point that reaches it. The point is None after an undecided tie."""

    def challenge(self, direction: Sequence[int], level: int) -> Found | Witness | Beyond | None:
        """A cut that keeps direction·x below the level, or a witness that there is none. None after an undecided tie."""
        divisor = math.gcd(*direction)
        c, needed = tuple(a // divisor for a in direction), -(-level // divisor)
        value, witness = self.floor(c)
        if value >= needed:
            return witness
        if self.beyond is None or (reaches := self.beyond(c, needed)) is False:
            return Found(c, value if self.beyond is None else needed - 1, self)
        return Beyond() if reaches else None

    def first_cuts(self) -> Iterator[Found]:
        """Cuts that bound a polytope."""
        return map(self.strongest, dict.fromkeys(map(self.dominant, signed_units(self.dim))))

    def dominant(self, c: IntVector) -> IntVector:
        return self.chamber.row((*c, 0))[:-1] if self.chamber.walls else c

    def strongest(self, c: IntVector) -> Found:
        return Found(c, self.floor(c)[0], self)

    def contains_all(self, points: Sequence[Homogeneous]) -> list[bool]:
        return [self.side(p) >= 0 for p in points]

    def confirm(self, c: IntVector, rhs: int) -> Entries | None:
        """Prove the cut valid, unless `floor` already has."""
        return None

    @cached_property
    def _central_shape(self) -> Array:
        return self.shape(self.centre)

    def _reach(self, v: Homogeneous) -> Callable[[int], Fraction]:
        """The share of the way from the centre to a point v outside that lies in the body, as exactly as a depth needs it."""
        centre = self.centre
        direction = np.array(
            [[(a * centre[-1] - b * v[-1]) / (centre[-1] * v[-1]) for a, b in zip(v[:-1], centre, strict=False)]]
        )
        share = 1 / Fraction(max(float(gauges(self._central_shape, direction)[0, 0]), 1.0))
        return lambda _: share

    def approaches(self, v: Homogeneous) -> Iterator[tuple[Body, Homogeneous, int]]:
        """Interior points on the way from the centre to v, each about twice as near to the boundary as the last."""
        centre = self.centre
        step = [a * centre[-1] - b * v[-1] for a, b in zip(v[:-1], centre, strict=False)]
        share = self._reach(v) if self.side(v) < 0 else lambda _: Fraction(1)
        for depth in count(self.first_depth):
            bits = depth + SPARE_BITS
            taken = int(share(depth) * (1 - Fraction(1, 2**depth)) * 2**bits)
            scale = v[-1] << bits
            yield (
                self,
                (*(a * scale + taken * s for a, s in zip(centre, step, strict=False)), centre[-1] * scale),
                depth,
            )


def gauges(shape: Array, directions: Array) -> Array:
    """For each direction b, the least k with x + b/k in the body, and the same for -b."""
    rates = (directions @ shape.reshape(len(shape), -1)).reshape(len(directions), *shape.shape[1:])
    if shape.ndim == 3:
        return np.asarray(np.linalg.eigvalsh(rates)[:, [-1, 0]] * [1, -1])
    return np.stack([rates.max(axis=1), -rates.min(axis=1)], axis=1)


class PolytopeBody(Body):
    """The images of dominant rows under the reflections of the chamber. The points are the vertices of its part in there."""

    def __init__(
        self, rows: Sequence[IntVector], points: Sequence[Homogeneous], chamber: Chamber = Body.chamber
    ) -> None:
        super().__init__(chamber.mean(inner_point([*rows, *chamber.rows], points)), points)
        self.rows, self.chamber, self.shows_shape = rows, chamber, not chamber.walls
        self._points = arrays.integers(points, self.dim + 1)
        self._slack_rows = slack_table(rows, self.dim + 1)
        self._near_rows = slack_table(self._near(rows), self.dim + 1) if chamber.walls else self._slack_rows
        self._normals = -self._near_rows[:, :-1].T.astype(float)

    def _near(self, rows: Sequence[IntVector]) -> list[IntVector]:
        """Inequalities that show the shape near the chamber: the rows, their neighbours, and bounds along the walls' normals."""
        sides = [side[:-1] for wall in self.chamber.rows for side in (wall, negated(wall))]
        return [
            *orbit(rows, self.chamber.row_images, len(rows) + NEIGHBOURS),
            *((*c, self.floor(c)[0] + 1) for c in sides),
        ]

    def first_cuts(self) -> Iterator[Found]:
        return (Found(primitive(c), d // math.gcd(*c), self) for *c, d in self.rows)

    def _slacks(self, points: Sequence[Homogeneous]) -> Array:
        folded = list(map(self.chamber.point, points)) if self.chamber.walls else points
        return arrays.product(arrays.integers(folded, self.dim + 1), self._slack_rows.T)

    def side(self, x: Homogeneous) -> int:
        least = int(self._slacks([x]).min())
        return (least > 0) - (least < 0)

    def contains_all(self, points: Sequence[Homogeneous]) -> list[bool]:
        return list(self._slacks(points).min(axis=1) >= 0)

    def face(self, x: Homogeneous) -> tuple[Chart, Body | None]:
        """For a point of the chamber."""
        rows = [self.rows[i] for i in np.flatnonzero(self._slacks([x])[0] == 0).tolist()]
        tight = (*rows, *(wall.row for wall in self.chamber.pinning(x, rows)[0]))
        if tight not in self._faces:
            on_face = np.flatnonzero(
                ~arrays.product(self._points, slack_table(tight, self.dim + 1).T).astype(bool).any(axis=1)
            )
            if len(on_face) == 1:
                return Chart(affine(x), (), ()), None
            chart, body = Chart.of(tight, self.dim), None
            assert chart is not None
            if chart.has_lattice:
                corners, chamber = self._points[on_face], self.chamber.within(chart)
                touching = (arrays.product(corners, self._slack_rows.T) == 0).any(axis=0)
                rows = restricted_rows(
                    chart, [*(self.rows[i] for i in np.flatnonzero(touching).tolist()), *self.chamber.rows]
                )
                # A wall whose reflection does not keep the face bounds it, as a row does.
                body = PolytopeBody(
                    list(filter(chamber.is_dominant, rows)), [chart.inward(tuple(p)) for p in corners.tolist()], chamber
                )
            self._faces[tight] = chart, body
        return self._faces[tight]

    def shape(self, x: Homogeneous) -> Array:
        slacks = arrays.product(arrays.integers([x], self.dim + 1), self._near_rows.T)[0]
        return np.asarray(self._normals / (slacks / x[-1]).astype(float))

    def floor(self, c: IntVector) -> tuple[int, Witness | None]:
        row, path = self.chamber.path((*c, 0))
        values = (
            arrays.product(self._points[:, :-1], arrays.integers([row[:-1]], self.dim).T)[:, 0] // self._points[:, -1]
        )
        best = int(values.argmax())
        return int(values[best]) - row[-1], self.chamber.back(self.pool.points[best], path)


def slack_table(rows: Sequence[IntVector], width: int) -> Array:
    """Its product with a homogeneous point has the slacks of the rows."""
    return arrays.integers([(*negated(row[:-1]), row[-1]) for row in rows], width)
