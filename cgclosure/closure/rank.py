"""Telling rank 0 from rank 1, when the first closure is already the integer hull."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from flint import fmpq_mat

from ..errors import UndecidedError
from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Rational, Vector, dot, signed_units
from ..exact.polyhedron import given_rows
from ..lmi.pencil import Point
from ..lmi.region import IRRATIONAL_HULL, Region
from .result import Closure


def point_outside(region: Region, hull: Closure) -> Point | None:
    """A point of the set outside its integer hull. None if the two are equal."""
    if region.polyhedron is not None:
        return next((v for v in region.polyhedron.vertices if not hull.contains(v)), None)
    if region.is_empty():
        return None
    reduction = region.reduction
    x = reduction.point
    assert x is not None
    if isinstance(x, AlgebraicPoint):
        if any(x.compare(row[:-1], row[-1]) > 0 for row in given_rows(hull)):
            return x
    elif not hull.contains(x):
        return x
    if reduction.slater is None or isinstance(x, AlgebraicPoint):
        raise UndecidedError(f"the rank is 0 or 1, and which was not decided: {IRRATIONAL_HULL}")
    chart = reduction.chart
    if hull.dim < chart.dim:
        moves = [(x, chart.direction(step)) for step in signed_units(chart.dim)]
    else:
        # If the middle of each facet is on the boundary of the set, each facet's hyperplane supports the set.
        moves = [(middle, chart.direction(chart.restrict(row))) for row, middle in _middles(hull)]
    for start, direction in moves:
        if mx.definiteness(reduction.reduced.at(chart.coordinates(start))) > 0:
            length = Fraction(1)
            while not region.lmi.contains(end := tuple(a + length * b for a, b in zip(start, direction, strict=True))):
                length /= 4
            if not hull.contains(end):
                return end
    return None


def _middles(hull: Closure) -> Iterator[tuple[IntVector, Vector]]:
    """Each cut that is not an equation of the hull, with the mean of the vertices on it."""
    vertices = hull.vertices
    for row in given_rows(hull):
        tight = [v for v in vertices if dot(row, v) == row[-1]]
        if len(tight) < len(vertices):
            yield row, tuple(sum(values, Fraction(0)) / len(tight) for values in zip(*tight, strict=True))


def tight_multipliers(region: Region, hull: Closure) -> list[Matrix]:
    """For a set equal to its hull: multipliers that give each cut without rounding, given the facial reduction."""
    if region.polyhedron is not None or region.is_empty():
        return [mx.matrix(cut.multiplier) for cut in hull.cuts]
    reduction, middles = region.reduction, dict(_middles(hull))
    reduced, chart = reduction.reduced, reduction.chart

    def multiplier(c: Sequence[Rational], middle: Vector | None) -> Matrix:
        if middle is None:
            return fmpq_mat(reduced.n, reduced.n)
        # A kernel vector at the middle of a facet is one on the whole facet, so its inequality is the facet's.
        u = mx.outer(mx.kernel(reduced.at(chart.coordinates(middle)))[0])
        return u * mx.scalar(next(a / b for a, b in zip(chart.restrict(c), reduced.inequality(u)[0], strict=True) if b))

    return [reduction.extend(row[:-1], multiplier(row[:-1], middles.get(row))) for row in given_rows(hull)]
