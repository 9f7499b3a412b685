"""Lattice coordinates in which a bounded set lies near the origin and is not skewed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..errors import attempt
from ..exact import matrices as mx
from ..exact.lattice import Chart, fitted
from ..exact.numbers import Homogeneous, IntVector, affine, dot, log2
from ..exact.polyhedron import Polyhedron, homogeneous_vertices
from .lmi import Lmi
from .reduction import Reduction


def restricted_rows(chart: Chart, rows: Sequence[IntVector]) -> list[IntVector]:
    """Inequalities [c, d] in the coordinates of a chart with a lattice, without those that become constant."""
    return [row for row in map(chart.restricted, rows) if any(row[:-1])]


def slacks(rows: Sequence[IntVector], point: Homogeneous) -> list[int]:
    """d - c·x for each row, times the point's denominator."""
    *x, denominator = point
    return [row[-1] * denominator - dot(row, x) for row in rows]


def inner_point(rows: Sequence[IntVector], points: Sequence[Homogeneous]) -> Homogeneous:
    """A point of short denominator near the mean vertex of a full-dimensional polytope."""
    bits = 10  # any will do: it is doubled until the point is inside
    while True:
        sums = [sum((p[i] << bits) // p[-1] for p in points) for i in range(len(points[0]) - 1)]
        centre = (*(s // len(points) for s in sums), 1 << bits)
        if min(slacks(rows, centre)) > 0:
            return centre
        bits *= 2


def polytope_chart(polytope: Polyhedron) -> Chart:
    """A fitted chart of the affine hull of a polytope that is not empty."""
    chart = Chart.of(polytope.equations, polytope.ambient_dim)
    assert chart is not None
    if not chart.dim or not chart.has_lattice:
        return chart
    rows = restricted_rows(chart, polytope.facets)
    centre = inner_point(rows, [chart.inward(p) for p in homogeneous_vertices(polytope)])
    weights = [Fraction(2) ** -log2(s) for s in slacks(rows, centre)]
    scaled = mx.matrix([[v * w for v in row[:-1]] for row, w in zip(rows, weights, strict=True)])
    return chart.then(fitted(affine(centre), scaled.transpose() * scaled))


def fitted_face(lmi: Lmi) -> tuple[Chart, Reduction | None]:
    """For a bounded set that is not known to be empty: a fitted chart of its affine hull, and its least face in that chart.

    There is no face if the chart is a point or has no lattice. If the hull is irrational or unknown, the chart is that of a
    larger space, and the face is not solid.
    """
    face = lmi.face
    if (chart := attempt(lambda: face.chart(lmi.m))) is None:
        face, chart = Reduction.of(lmi.pencil, None if face.centre is None else face.point()), Chart.identity(lmi.m)
    if not chart.has_lattice or not chart.dim:
        return chart, None
    charted = face.in_chart(chart) if chart.dim < lmi.m else face
    frame = charted.frame()
    # The projection of the barrier's ellipsoid has the leading block of the inverse Gram matrix as its inverse.
    inner = fitted(frame.origin[: chart.dim], mx.submatrix(frame.gram.inv(), range(chart.dim)).inv())
    if face.is_solid:
        face = replace(face, centre=tuple(charted.point(frame.origin)[j] for j in face.free))
    return chart.then(inner), face.in_chart(chart.then(inner))
