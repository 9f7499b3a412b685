"""Hilbert bases of rational cones, and integer combinations of given vectors."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpz_mat

from ..errors import UndecidedError
from ..exact import arrays, backend
from ..exact import matrices as mx
from ..exact.arrays import Array
from ..exact.inputs import MatrixLike
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, Rational, dot, int_vector, items, negated, primitive, unit, vector
from ..exact.polyhedron import convex_hull
from ..runtime import budget
from .verdict import Verdict

MAX_INDEX = 10**7
"""The largest determinant of a simplicial cone whose lattice points are listed."""

MAX_ELEMENTS = 10**7
"""The size of the largest basis of a plane cone that is listed."""

MAX_NODES = 10**5


class _Cone:
    """A cone as the lattice of its lines, and a pointed full-dimensional cone in the quotient by them."""

    def __init__(self, generators: Sequence[IntVector], width: int) -> None:
        cone = convex_hull([(0,) * width + (1,)], width, generators)
        span = Chart.of(cone.equations, width)
        assert span is not None
        self._span = span
        lines = [tuple(map(int, span.coordinates(line))) for line in cone.lines]
        # The functions that vanish on the lines are the coordinates of the quotient.
        quotient = Chart.of([(*line, 0) for line in lines], span.dim)
        assert quotient is not None
        self._quotient = quotient
        self.lines = [span.direction(n) for n in quotient.normals]
        self.rays = [primitive(self.image(ray)) for ray in cone.rays]

    def image(self, x: IntVector) -> IntVector:
        return self._quotient.restrict([dot(d, x) for d in self._span.dual])

    def lift(self, y: IntVector) -> IntVector:
        return self._span.direction(self._quotient.extend(y))

    def pointed_basis(self) -> list[IntVector]:
        d = self._quotient.dim
        if not d:
            return []
        if d == 2:
            return _plane_basis(*self.rays)
        facets = [negated(row[:-1]) for row in convex_hull([(0,) * d + (1,)], d, self.rays).facets]
        on_facet = [frozenset(i for i, ray in enumerate(self.rays) if not dot(f, ray)) for f in facets]
        normals = arrays.integers(facets, d).T
        found = [arrays.integers(self.rays, d)]
        for simplex in _triangulation(frozenset(range(len(self.rays))), d, on_facet):
            found.append(_parallelepiped([self.rays[i] for i in simplex]))
        candidates = np.concatenate(found)
        return mx.int_rows(_irreducible(candidates, arrays.product(candidates, normals)))


def _plane_basis(first: IntVector, last: IntVector) -> list[IntVector]:
    """The lattice points on the boundary of the cone's integer hull, by the Hirzebruch–Jung continued fraction.

    Neighbours u, v there are a basis of the lattice, and the next point is the least b·v - u in the cone. The work does
    not depend on the index.
    """
    (p, q), sign = first, 1 if first[0] * last[1] > first[1] * last[0] else -1

    def height(v: IntVector) -> int:
        return sign * (v[0] * last[1] - v[1] * last[0])

    # Any u with det(u, first) = sign can stand before the first ray.
    inverse = pow(q, -1, abs(p)) if p else q
    before: IntVector = (sign * inverse, sign * (inverse * q - 1) // p if p else 0)
    basis = [first]
    while here := height(basis[-1]):
        budget.check()
        (x, y), b = basis[-1], -(-height(before) // here)
        step = ((b - 1) * x - before[0], (b - 1) * y - before[1])
        count = here // -height(step)  # the points on this edge of the hull
        if len(basis) + count > MAX_ELEMENTS:
            raise UndecidedError(f"the Hilbert basis is past the limit of {MAX_ELEMENTS} elements")
        basis += [(x + k * step[0], y + k * step[1]) for k in range(1, count + 1)]
        before = basis[-2]
    return basis


def _triangulation(face: frozenset[int], dim: int, facets: Sequence[frozenset[int]]) -> Iterator[list[int]]:
    """Cone the first ray over the triangulated facets that miss it."""
    if len(face) == dim:
        yield sorted(face)
        return
    apex, parts = min(face), {face & facet for facet in facets} - {face}
    for part in parts:
        if apex not in part and not any(part < other for other in parts):
            yield from ([apex, *simplex] for simplex in _triangulation(part, dim - 1, facets))


def _parallelepiped(rays: Sequence[IntVector]) -> Array:
    """The irreducible lattice points Σ q_i·rays[i] with 0 ≤ q_i < 1."""
    d, table = len(rays), fmpz_mat([list(ray) for ray in rays])
    index = abs(int(table.det()))
    if index > MAX_INDEX:
        raise UndecidedError(
            f"the cone has a simplex of index {index}, past the limit of {MAX_INDEX} for a Hilbert basis"
        )
    hermite = table.hnf()
    residues = arrays.box_points([0] * d, [int(hermite[i, i]) - 1 for i in range(d)])[1:]
    adjugate = [[v % index for v in row] for row in mx.int_rows(mx.matrix(rays).inv() * index)]
    weights = arrays.product(residues, arrays.integers(adjugate, d)) % index
    return arrays.product(_irreducible(weights, weights), arrays.integers(rays, d)) // index


def _irreducible(points: Array, heights: Array) -> Array:
    """The points whose heights over the facets are not at least those of another point."""
    order = np.argsort(arrays.product(heights, np.ones((heights.shape[1], 1), np.int64))[:, 0], kind="stable")
    heights, kept = heights[order], []
    while len(order):
        budget.check()
        kept.append(order[0])
        others = (heights < heights[0]).any(axis=1)
        order, heights = order[others], heights[others]
    return np.asarray(points[kept])


def _listed(vectors: Any, read: Any) -> list[Any]:
    rows = items(vectors, "the vectors")
    width = len(items(rows[0], "vectors[0]")) if rows else 0
    return [read(row, f"vectors[{i}]", width) for i, row in enumerate(rows)]


def hilbert_basis(vectors: MatrixLike, *, time_limit: float | None = None) -> list[IntVector]:
    """A minimal Hilbert basis of the cone of rational vectors, in order. It is unique unless the cone contains a line.

    Args:
        vectors: The generators of the cone, one to a row.
        time_limit: Seconds, after which there is an `UndecidedError`.

    >>> cg.hilbert_basis([(1, 0), (1, 3)])
    [(1, 0), (1, 1), (1, 2), (1, 3)]
    >>> cg.hilbert_basis([(2, 2), (-1, -1)])
    [(-1, -1), (1, 1)]
    """
    rays = [primitive(row) for row in _listed(vectors, vector) if any(row)]
    if not rays:
        return []
    with budget.limit(time_limit):
        cone = _Cone(rays, len(rays[0]))
        return sorted([*map(cone.lift, cone.pointed_basis()), *cone.lines, *map(negated, cone.lines)])


def is_hilbert_basis(vectors: MatrixLike) -> Verdict:
    """A verdict on whether each integer point of the vectors' cone is a nonnegative integer combination of them.

    Args:
        vectors: Integer vectors, one to a row. The witness is a point that they miss.

    >>> cg.is_hilbert_basis([(1, 0), (1, 2)]).witness
    (1, 1)
    """
    given = [row for row in _listed(vectors, int_vector) if any(row)]
    missing = None
    try:
        if given:
            cone = _Cone(given, len(given[0]))
            images = {cone.image(row) for row in given}
            # The vectors on the lines span them positively, so their combinations form a group.
            on_lines = [row for row in given if not any(cone.image(row))]
            missing = next((line for line in cone.lines if _in_group(on_lines, line) is None), None)
            missing = missing or next((cone.lift(y) for y in cone.pointed_basis() if y not in images), None)
    except UndecidedError as error:
        return Verdict("undecided", str(error))
    if missing is None:
        return Verdict("proved", "the vectors generate every integer point of their cone")
    return Verdict(
        "refuted", f"{missing} is in the cone, but is no nonnegative integer combination of the vectors", missing
    )


def _in_group(vectors: Sequence[Sequence[Rational]], target: Sequence[Rational]) -> IntVector | None:
    """Integer weights of any sign that give the target."""
    chart = Chart.of([(*(v[i] for v in vectors), value) for i, value in enumerate(target)], len(vectors))
    return tuple(map(int, chart.origin)) if chart is not None and chart.has_lattice else None


def _on_lines(vectors: Sequence[Sequence[Rational]]) -> IntVector:
    """Integer weights that combine the vectors to zero, and are positive for each that lies on a line of their cone."""
    relation: Sequence[Rational] = [0] * len(vectors)
    while True:
        columns = [(*v, int(not weight)) for v, weight in zip(vectors, relation, strict=True)]
        more = backend.least_weights(columns, unit(len(columns[0]), len(columns[0]) - 1), [0] * len(vectors))
        if more is None:
            return primitive(relation)
        relation = [a + b for a, b in zip(relation, more, strict=True)]


def integer_weights(vectors: Sequence[Sequence[Rational]], target: Sequence[Rational]) -> IntVector | None:
    """Nonnegative integers y with Σ y_j·vectors[j] = target.

    The vectors on the lines of their cone generate a group. Modulo its span, the others have finitely many weights.
    """
    if tuple(target) in (listed := [tuple(v) for v in vectors]):
        return unit(len(vectors), listed.index(tuple(target)))
    if not any(target) or _in_group(vectors, target) is None:
        return None if any(target) else (0,) * len(vectors)
    relation = _on_lines(vectors)
    lines, others = ([j for j, weight in enumerate(relation) if bool(weight) == side] for side in (True, False))
    normals = mx.kernel(mx.matrix([vectors[j] for j in lines], len(target)))
    *images, goal = ([dot(normal, v) for normal in normals] for v in (*(vectors[j] for j in others), target))
    for y in _pointed_weights(images, goal):
        rest = [value - dot(y, [vectors[j][i] for j in others]) for i, value in enumerate(target)]
        if (signed := _in_group([vectors[j] for j in lines], rest)) is not None:
            times = max((-(w // relation[j]) for j, w in zip(lines, signed, strict=True)), default=0)
            weights = dict(zip([*others, *lines], [*y, *signed], strict=True))
            return tuple(weights[j] + times * relation[j] for j in range(len(vectors)))
    return None


def _pointed_weights(vectors: Sequence[Sequence[Rational]], target: Sequence[Rational]) -> Iterator[IntVector]:
    """All of them for a pointed cone, by exact branch-and-bound."""
    k = len(vectors)
    pending: list[tuple[dict[int, int], dict[int, int]]] = [({}, {})]
    for _ in range(MAX_NODES):
        if not pending:
            return
        budget.check()
        low, high = pending.pop()
        # Each upper bound is one more equation, with a slack of its own.
        columns = [(*v, *(int(j == i) for i in high)) for j, v in enumerate(vectors)]
        columns += [(*[0] * len(target), *unit(len(high), i)) for i in range(len(high))]
        rest = [value - sum(times * vectors[j][i] for j, times in low.items()) for i, value in enumerate(target)]
        found = backend.least_weights(
            columns, [*rest, *(cap - low.get(j, 0) for j, cap in high.items())], [1] * k + [0] * len(high)
        )
        if found is None:
            continue
        y = [found[j] + low.get(j, 0) for j in range(k)]
        j = max(range(k), key=lambda j: min(y[j] % 1, -y[j] % 1), default=0)
        if y and y[j].denominator != 1:
            pending += [(low, high | {j: math.floor(y[j])}), (low | {j: math.ceil(y[j])}, high)]
            continue
        yield tuple(map(int, y))
        for j, value in enumerate(map(int, y)):  # any other first differs from it at some j
            pending += [(low, high | {j: value - 1}), (low | {j: value + 1}, high)]
            low, high = low | {j: value}, high | {j: value}
    raise UndecidedError(f"the search for integer weights passed {MAX_NODES} nodes")
