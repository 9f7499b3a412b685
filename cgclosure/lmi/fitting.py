"""Lattice coordinates in which a bounded set lies near the origin and is not skewed."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ..exact import matrices as mx
from ..exact.lattice import Chart, fitted
from ..exact.numbers import Homogeneous, IntVector, affine, dot, log2
from ..exact.polyhedron import Polyhedron, homogeneous_vertices
from .frame import Frame
from .region import Region


def restricted_rows(chart: Chart, rows: Sequence[IntVector]) -> list[IntVector]:
    """Inequalities [c, d] in the coordinates of a chart with a lattice, without those that become constant."""
    moved = [(*chart.restrict(row), row[-1] - int(dot(row, chart.origin))) for row in rows]
    return [row for row in moved if any(row[:-1])]


def slacks(rows: Sequence[IntVector], point: Homogeneous) -> list[int]:
    """d - c·x for each row, times the point's denominator."""
    *x, denominator = point
    return [row[-1] * denominator - dot(row, x) for row in rows]


def inner_point(rows: Sequence[IntVector], points: Sequence[Homogeneous]) -> Homogeneous:
    """A point of short denominator near the mean vertex of a full-dimensional polytope."""
    bits = 10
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


class FittedRegion:
    """The reduced LMI of a bounded region of positive dimension, in a fitted chart of its affine hull."""

    def __init__(self, region: Region) -> None:
        self._region = region
        first = region.frame()
        self._inner = fitted(first.origin, first.gram)
        self.chart = region.reduction.chart.then(self._inner)
        self.lmi = region.reduction.reduced.in_chart(self._inner)

    def frame(self, level: int = 0) -> Frame:
        """`Region.frame` in these coordinates. A multiplier is the same matrix in both."""
        outer = self._region.frame(level)
        return Frame(outer.lmi.in_chart(self._inner), self._inner.coordinates(outer.origin))
