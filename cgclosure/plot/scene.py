"""What a picture of a spectrahedron shows, apart from how it is drawn."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..closure.facets import Lattice
from ..closure.result import Closure
from ..closure.window import box_rows, clipped
from ..errors import InputError
from ..exact import arrays
from ..exact.algebraic import AlgebraicPoint
from ..exact.arrays import Array
from ..exact.numbers import IntVector, dot, index_of, items, negated, primitive, rational, unit
from ..exact.polyhedron import Polyhedron, convex_hull, cut_by, homogeneous_vertices, is_lattice_polytope
from ..geometry.facts import facts_of
from ..geometry.lmi_set import LmiSet
from ..lmi.region import Region
from . import outline, style

MAX_DOTS = 4000


@dataclass(frozen=True)
class Layer:
    """A polyhedron in the picture's coordinates. `round` is None for the integer hull."""

    polyhedron: Polyhedron
    colour: str
    round: int | None
    proved: bool = True
    rank: int | None = None

    @property
    def corners(self) -> Array:
        return np.array(self.polyhedron.vertices, dtype=float).reshape(-1, self.polyhedron.ambient_dim)

    def facets(self) -> list[tuple[IntVector, Array]]:
        """For a solid: each facet's inequality, and its corners in order."""
        found = []
        for row in self.polyhedron.facets:
            on = [
                [v / p[-1] for v in p[:-1]]
                for p in homogeneous_vertices(self.polyhedron)
                if dot(row, p[:-1]) == row[-1] * p[-1]
            ]
            found.append((row, outline.flat_order(np.array(on))))
        return found

    def label(self, math_text: bool = True) -> str:
        def power(k: int) -> str:
            return f"$P^{{({k})}}$" if math_text else f"P<sup>({k})</sup>"

        name = power(self.round) if self.round is not None else "hull " + ("$P_I$" if math_text else "P<sub>I</sub>")
        name += "" if self.rank is None else f" = {power(self.rank)}"
        return name + (", empty" if self.polyhedron.is_empty() else "") + ("" if self.proved else ", not proved")


class Scene:
    """A spectrahedron with its layers, cut by `fix` and by the window, and projected on `axes`."""

    def __init__(
        self,
        P: LmiSet,
        closures: bool | int | Sequence[Closure] = True,
        hull: bool = True,
        window: Any = None,
        axes: Sequence[int | str] | None = None,
        fix: Mapping[int | str, Any] | None = None,
        time_limit: float | None = None,
    ) -> None:
        names = facts_of(P).names
        m = len(names)
        fixed = {index_of(names, key): rational(value, f"fix[{key!r}]") for key, value in (fix or {}).items()}
        free = [i for i in range(m) if i not in fixed]
        self.axes = (
            (free if len(free) <= 3 else free[:2])
            if axes is None
            else [index_of(names, key) for key in items(axes, "axes")]
        )
        if not 1 <= len(self.axes) <= 3 or len(set(self.axes) & set(free)) != len(self.axes):
            raise InputError("a picture needs one to three different axes that are not fixed")
        self.dim, self.names = len(self.axes), [names[i] for i in self.axes]
        notes = [f"slice {names[i]} = {value}" for i, value in fixed.items()] + ["projection"] * (len(free) > self.dim)
        self.title = ", ".join([*([P.name] if P.name else []), *notes])

        region = facts_of(P).outer
        self.bounded = facts_of(P).shadow.has_bounded_lift
        sides = (
            None
            if self.bounded and window is None
            else facts_of(P).window(_default_window(region)[:m] if window is None else window)
        )
        rows: list[Any] = [
            row for i, value in fixed.items() for row in ((*unit(m, i), value), negated((*unit(m, i), value)))
        ]
        self._rows = [primitive(row) for row in rows + box_rows(sides or [])]
        padded = [(*row[:-1], *(0,) * P.helpers, row[-1]) for row in self._rows]
        shown = Region(region.lmi.with_rows(padded)) if padded else region
        self.boundary = outline.boundary(shown, self.axes)
        self.window = None if sides is None else np.array(sides, dtype=float)[self.axes]

        self._P = P
        self.layers = self._layers(_closures(P, closures, sides if not self.bounded else None, time_limit), hull, sides)

    def _seen(self, polyhedron: Polyhedron) -> Polyhedron:
        cut = cut_by(polyhedron, self._rows) if self._rows else polyhedron
        if self.axes == list(range(cut.ambient_dim)):
            return cut
        return convex_hull([(*(p[i] for i in self.axes), p[-1]) for p in homogeneous_vertices(cut)], self.dim)

    def _layers(self, closures: list[Closure], hull: bool, sides: Any) -> list[Layer]:
        last = closures[-1] if closures else None
        final: Layer | None = None
        if hull and self.bounded and last is not None and last.proved and is_lattice_polytope(last):
            closures, final = closures[:-1], Layer(self._seen(last), style.GREEN, None, rank=last.round)
        elif hull and self.bounded:
            final = Layer(self._seen(self._P.integer_hull()), style.GREEN, None)
        elif hull:
            part = self._P.integer_hull(window=sides)
            final = Layer(self._seen(part), style.GREEN, None, getattr(part, "proved", True))
        drawn = [k for k in closures if k.is_bounded()]
        layers = [
            Layer(self._seen(k), style.closure_colour(i, len(drawn)), k.round, k.proved) for i, k in enumerate(drawn)
        ]
        return layers + ([final] if final else [])

    def limits(self) -> Array:
        """One row (low, high) for each axis."""
        if self.window is not None:
            return self.window + np.where(self.window[:, :1] == self.window[:, 1:], [-0.5, 0.5], 0)
        if not len(self.boundary):
            return np.array([[-1.5, 1.5]] * self.dim)
        points = np.vstack([self.boundary, *(layer.corners for layer in self.layers)])
        low, high = points.min(axis=0), points.max(axis=0)
        margin = np.maximum(0.06 * (high - low), 0.3)
        return np.stack(
            [np.minimum(low - margin, np.floor(high) - 0.2), np.maximum(high + margin, np.ceil(low) + 0.2)], axis=1
        )

    def grid(self, limits: Array) -> Array:
        """The lattice points in view; none if they would be too many to tell apart."""
        low, high = [math.ceil(v) for v in limits[:, 0]], [math.floor(v) for v in limits[:, 1]]
        return arrays.box_points(low, high) if 0 < arrays.box_size(low, high) <= MAX_DOTS else np.empty((0, self.dim))

    def integer_points(self) -> Array:
        """Those of the set, unless they are too many to tell apart."""
        if not len(self.boundary) or np.prod(np.ptp(self.boundary, axis=0)) > 200 * MAX_DOTS:
            return np.empty((0, self.dim))
        facts = facts_of(self._P)
        found = (Lattice(facts.shadow.with_rows(self._rows)) if self._rows else facts.hierarchy.lattice).points()
        listed = found.listed() if found.count() <= MAX_DOTS else []
        inside = [x for x in listed if facts.transcendental is None or self._P.contains(x)]
        return np.unique(np.array(inside, dtype=float).reshape(-1, facts.width)[:, self.axes], axis=0)


def _closures(P: LmiSet, wanted: Any, window: Any, time_limit: float | None) -> list[Closure]:
    if isinstance(wanted, Closure):
        return [wanted]
    if not isinstance(wanted, int):
        return list(wanted or ())
    if not wanted:
        return []
    if window is not None:
        return [P.closure(window=window, time_limit=time_limit)]
    return P.closures(None if wanted is True else wanted, time_limit=time_limit)


def _default_window(region: Region) -> list[tuple[Fraction, Fraction]]:
    """A box of side 12 around the part of an unbounded set that is nearest to the origin."""
    m, radius = region.lmi.m, 1
    while (part := clipped(region, [(-radius, radius)] * m)).is_empty():
        radius *= 2
    x = clipped(region, [(-radius - 3, radius + 3)] * m).reduction.point or part.reduction.point
    assert x is not None
    centre = x.approximation() if isinstance(x, AlgebraicPoint) else x
    return [(Fraction(round(v) - 6), Fraction(round(v) + 6)) for v in centre]
