"""The integer hull of a possibly unbounded set, seen through a window."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from .. import markup
from ..errors import UndecidedError, attempt
from ..exact import field
from ..exact.numbers import Homogeneous, IntVector, negated, primitive, signed_units
from ..exact.pencil import Pencil
from ..exact.polyhedron import (
    Polyhedron,
    caption_state,
    convex_hull,
    directions,
    from_rows,
    homogeneous_vertices,
    maximum,
)
from ..lmi import recession
from ..lmi.lmi import PRECISE, Lmi
from ..lmi.reduction import Reduction
from ..runtime import budget
from .lattice import Lattice
from .window import MAX_GROWTH, Window, box_rows

MAX_GROWTHS = 200
"""A hull may grow without end along an irrational ray. One that still grows after so many rounds is reported as unproved."""


class WindowHull(Polyhedron):
    """P_I ∩ window if `proved`. Otherwise a part of it, and `reason` says why."""

    def __init__(self, rows: list[IntVector], width: int, reason: str | None) -> None:
        self._start(width, rows)
        self.reason = reason

    @property
    def proved(self) -> bool:
        return self.reason is None

    def _repr_html_(self) -> str:
        reason = [] if self.reason is None else [("reason", self.reason)]
        return markup.card(
            "Integer hull in the window", "proved" if self.proved else "NOT proved", [*reason, *self._summary()]
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return WindowHull, (self.inequalities, self.ambient_dim, self.reason), caption_state(self)


def hull_through_window(lmi: Lmi, window: Window) -> WindowHull:
    """Grow a hull from inside until no integer point of the set lies beyond a facet that the window shows.

    The part of the set beyond a facet is searched completely if it is empty or bounded, and in growing boxes if not.
    """
    m = lmi.m
    sides = [primitive(row) for row in box_rows(window)]
    radius = 2 * math.ceil(max(abs(Fraction(v)) for side in window for v in side)) + 2
    inner, reason = convex_hull([], m), None
    try:
        rays = [] if lmi.is_bounded() else [r[:m] for r in _rational_rays(lmi.pencil)]
        known = _corners(lmi.with_rows(box_rows(window)))
        confirmed: set[IntVector] = set()
        for _ in range(MAX_GROWTHS):
            inner = convex_hull(known, m, rays)
            row = next((row for row in _needed(inner, sides) if row not in confirmed), None)
            if row is None:
                break
            beyond = _beyond(lmi.with_rows([(*negated(row[:-1]), -row[-1] - 1)]), radius)
            known = homogeneous_vertices(inner) + beyond
            if not beyond:
                confirmed.add(row)
        else:
            reason = "integer points ever further from the window kept enlarging the hull; try bounding the set"
    except budget.STOPS as error:
        reason = budget.reason(error)
    return WindowHull([*inner.inequalities, *sides], m, reason)


def _rational_rays(pencil: Pencil) -> list[IntVector]:
    """Some integer recession directions: all of them, up to combination, if the cone is diagonal or a ray plus lines."""
    cone = Lmi(pencil.cone())
    if cone.polyhedron is not None:
        return directions(cone.polyhedron)
    lines = pencil.lines().values()
    found = [tuple(sign * line.get(j, 0) for j in range(pencil.width)) for line in lines for sign in (1, -1)]
    part = Reduction.of(cone.pencil).where([recession.unit_trace(cone.pencil), *lines])
    if not part.is_empty and not (base := Lmi(part.pencil)).is_known_empty():
        inside = [None if base.part.centre is None else base.part.point()]
        for c in signed_units(base.m) if base.face.is_solid and base.face.pencil.width else ():
            reach, upper, _ = base.enclosure(c, PRECISE)
            inside += [reach.point] * (reach.value == upper)
        found += [part.point(w) for w in inside if w is not None]
    return [primitive(ray) for ray in found if field.field_of(ray) is None]


def _corners(lmi: Lmi) -> list[Homogeneous]:
    return homogeneous_vertices(Lattice(lmi).hull)


def _needed(inner: Polyhedron, sides: list[IntVector]) -> list[IntVector]:
    """Inequalities of the hull, with integer coprime normals, that alone give the same view through the window."""
    rows = [(*primitive(row[:-1]), row[-1] // (math.gcd(*row[:-1]) or 1)) for row in inner.inequalities]
    for row in sorted(rows, key=lambda row: -sum(map(abs, row))):
        others = [other for other in rows if other != row]
        if maximum(from_rows([*others, *sides], inner.ambient_dim), row[:-1]) <= row[-1]:
            rows = others
    return rows


def _beyond(part: Lmi, radius: int) -> list[Homogeneous]:
    """Some integer points of the part; none only if it is proved to have none."""
    if part.is_bounded():
        return _corners(part)
    for growth in range(MAX_GROWTH):
        if found := _corners(part.with_rows(box_rows([(-radius << growth, radius << growth)] * part.m))):
            return found
    chart = attempt(part.chart)
    if chart is not None and not chart.has_lattice:
        return []
    raise UndecidedError(
        "an unbounded part of the set lies beyond a facet, and may hold integer points far from the window; try bounding the set"
    )
