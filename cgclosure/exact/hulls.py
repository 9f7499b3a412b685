"""The convex hull of integer points that a group keeps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..errors import UndecidedError
from ..runtime import budget
from . import backend
from . import matrices as mx
from .lattice import integer_kernel
from .numbers import IntVector, dot, negated, primitive
from .orbits import MAX_LISTED, from_dominant
from .polyhedron import Polyhedron, convex_hull, from_rows, irredundant, remember, with_group
from .symmetry import Group, orbit

LEAST_DIMENSION = 16
"""Below it a hull of few points is quick at once, and each facet of it takes almost as long as the whole."""


def of_dominant(points: Sequence[IntVector], width: int, group: Group) -> Polyhedron:
    """That of all images of some points of the chamber. Within the chamber it is their hull plus the cone of the outer roots."""
    if not points:
        return convex_hull([], width)
    walls = group.chamber.rows
    rows = convex_hull(
        [(*p, 1) for p in points], width, [negated(wall.root) for wall in group.chamber.walls]
    ).inequalities
    return from_dominant(irredundant(from_rows([*rows, *walls], width), rows, walls), width, group)


def of_points(points: Sequence[IntVector], width: int, group: Group) -> Polyhedron:
    """In high dimension, if the group keeps the points and they span the space, it goes from facet to facet.

    That is the adjacency decomposition of Christof and Reinelt. The facets form a connected graph, so all are found once the
    neighbours of one in each orbit are.
    """
    lifted, group = [(*p, 1) for p in points], group.without_chamber()
    is_kept = set(lifted) >= {image for p in lifted for image in group.points(p)}
    if not (group and is_kept and width >= LEAST_DIMENSION and mx.matrix(lifted, width + 1).rank() > width):
        return with_group(convex_hull(lifted, width), group) if is_kept else convex_hull(lifted, width)
    pending = [_first_facet(points)]
    facets = set(orbit(pending, group.rows))
    for facet in pending:
        for neighbour in budget.watched(_neighbours(points, facet)):
            if neighbour not in facets:
                pending.append(neighbour)
                facets.update(orbit([neighbour], group.rows, MAX_LISTED))
                if len(facets) >= MAX_LISTED:
                    raise UndecidedError(f"the hull has more than {MAX_LISTED:,} facets")
    hull = from_rows(rows := sorted(facets), width)
    remember(hull, [p for p in lifted if _is_vertex(p, lifted)], rows)
    return with_group(hull, group)


def _is_vertex(point: IntVector, lifted: Sequence[IntVector]) -> bool:
    others = [p for p in lifted if p != point]
    return backend.least_weights(others, point, [0] * len(others)) is None


def _slacks(points: Sequence[IntVector], row: IntVector) -> list[int]:
    return [row[-1] - dot(p, row) for p in points]


def _first_facet(points: Sequence[IntVector]) -> IntVector:
    """A valid inequality is turned about the points on it, until they span a hyperplane."""
    width = len(points[0])
    row = (1, *(0,) * (width - 1), max(p[0] for p in points))
    while True:
        on = [(*p, -1) for p, slack in zip(points, _slacks(points, row), strict=True) if not slack]
        if len(equations := integer_kernel(on, width + 1)) == 1:
            return row
        row = _turned(points, row, next(other for other in equations if mx.matrix([row, other]).rank() == 2))


def _turned(points: Sequence[IntVector], row: IntVector, other: IntVector) -> IntVector:
    """The other row, which holds on the points of the first, plus the least multiple of the first that makes it valid."""
    pairs = zip(_slacks(points, other), _slacks(points, row), strict=True)
    weight = max(Fraction(-a, b) for a, b in pairs if b)
    return primitive([weight.denominator * a + weight.numerator * b for a, b in zip(other, row, strict=True)])


def _neighbours(points: Sequence[IntVector], facet: IntVector) -> Iterator[IntVector]:
    on = [(*p, 1) for p, slack in zip(points, _slacks(points, facet), strict=True) if not slack]
    return (_turned(points, facet, ridge) for ridge in convex_hull(on, len(facet) - 1).facets)
