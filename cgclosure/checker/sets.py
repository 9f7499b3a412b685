"""The sets that a certificate speaks of. Each confirms its points, its rays, and the inequality of a multiplier."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..exact import arrays, field, sparse
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine
from ..exact.algebraic import AlgebraicPoint
from ..exact.field import Coordinates
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Vector, dot, homogeneous, negated
from ..exact.pencil import Pencil
from ..exact.polyhedron import Polyhedron, convex_hull, from_rows, homogeneous_vertices
from ..exact.sparse import Cell
from .reading import Point, integers, items, polynomial, real_field, require, scalar, symmetric, vector

MAX_SIZE = 10**4
"""Of the order and the variables of a sparse LMI."""


class DenseSet:
    """In version 1: P, and a subspace that is proved to contain the range of M(x) for each x in P."""

    def __init__(self, data: Any, reductions: Any) -> None:
        self.C = symmetric(data["C"], "C")
        self.A = [self.matrix(a, "A") for a in items(data["A"], "A")]
        self.m = len(self.A)
        self._subspace = mx.identity(self.C.nrows())
        for k, entry in enumerate(items(reductions, "reductions"), 1):
            z = self.matrix(entry, f"reduction {k}")
            require(not any(self.inequality(z, f"reduction {k}")), f"reduction {k} is not orthogonal to the LMI")
            kernel = mx.kernel(mx.congruent(self._subspace, z))
            self._subspace = mx.matrix(kernel, self._subspace.nrows()) * self._subspace

    def matrix(self, data: Any, where: str) -> Matrix:
        return symmetric(data, where, self.C.nrows())

    def inequality(self, u: Matrix, where: str) -> Vector:
        """The row [c, d] of the inequality that a multiplier proves for P."""
        require(mx.is_psd(mx.congruent(self._subspace, u)), f"{where}: the multiplier is not PSD")
        return tuple(mx.trace(a * u) for a in (*self.A, self.C))

    def derive(self, multiplier: Any, where: str) -> Vector:
        return self.inequality(self.matrix(multiplier, f"{where}: multiplier"), where)

    def contains(self, x: Point) -> bool:
        if isinstance(x, AlgebraicPoint):
            return x.satisfies(self.C, self.A)
        return mx.is_psd(sum((-a * mx.scalar(v) for a, v in zip(self.A, x, strict=True)), self.C))

    def recedes(self, ray: IntVector) -> bool:
        return mx.is_psd(sum((a * -v for a, v in zip(self.A, ray, strict=True)), self.C * 0))


class SparseSet:
    """From version 2 on: the projection of an LMI on its first m variables, and the `points` that are shown to be in it."""

    def __init__(self, data: Any, points: Any) -> None:
        order, self.m, helpers = integers([data["order"], data["variables"], data["helpers"]], "the size of the LMI")
        width = self.m + helpers
        require(0 < order <= MAX_SIZE and 0 < self.m <= width <= MAX_SIZE, "the LMI has an impossible size")
        self.field = real_field(data["field"]) if "field" in data else None
        cells: dict[Cell, Affine] = {}
        for *place, value in (items(entry, "an entry") for entry in items(data["entries"], "entries")):
            k, i, j = integers(place, "the place of an entry", 3)
            require(0 <= k <= width and 0 <= j <= i < order, "an entry of the LMI is out of place")
            function = cells.setdefault((i, j), {})
            require(k - 1 not in function, "an entry of the LMI is given twice")
            function[k - 1] = scalar(value, self.field, "an entry") * (1 if k - 1 == CONSTANT else -1)
        self.lmi = Pencil(order, cells, width)
        self._shown = {field.key_of(self._lift(entry)[: self.m]) for entry in items(points, "points")}

    def _lift(self, data: Any) -> Coordinates:
        own = self.field
        if isinstance(data, dict):
            own = real_field(data)
            if self.field is not None:
                require(
                    own.extend(self.field, polynomial(data["generator"])),
                    "the field of a point does not contain the LMI",
                )
            data = data["coordinates"]
        z = tuple(scalar(value, own, "a point") for value in items(data, "a point"))
        require(len(z) == self.lmi.width and self.lmi.side(z) >= 0, "a listed point is outside the set")
        return z

    def derive(self, multiplier: Any, where: str) -> Coordinates:
        u: sparse.Entries = {}
        for *place, value in (items(entry, where) for entry in items(multiplier, f"{where}: the multiplier")):
            i, j = integers(place, f"{where}: the place of an entry", 2)
            require(0 <= j <= i < self.lmi.order and (i, j) not in u, f"{where}: an entry is out of place")
            u[i, j] = scalar(value, self.field, where)
        require(sparse.definiteness(u, self.lmi.order) >= 0, f"{where}: the multiplier is not PSD")
        c, d = self.lmi.inequality(u)
        require(not any(c[self.m :]), f"{where}: the multiplier does not cancel the helper variables")
        return (*c[: self.m], d)

    def contains(self, x: Point) -> bool:
        z = field.coordinates_of(x)
        if field.key_of(z) in self._shown:
            return True
        return self.m == self.lmi.width and field.field_of(z) is None and self.lmi.side(z) >= 0

    def recedes(self, ray: IntVector) -> bool:
        return self.lmi.cone().side((*ray, *(0,) * (self.lmi.width - self.m))) >= 0


class Cuts:
    """The set that the cuts of one round describe."""

    def __init__(self, rows: list[IntVector], m: int) -> None:
        self.rows, self._table = rows, arrays.integers(rows, m + 1)
        self.m, self.set = m, from_rows(rows, m)

    def derive(self, multiplier: Any, where: str) -> Vector:
        weights = vector(multiplier, f"{where}: the multiplier", len(self.rows))
        require(all(w >= 0 for w in weights), f"{where}: a multiplier is negative")
        return mx.entries(mx.matrix([weights]) * mx.matrix(self.rows, self.m + 1))

    def contains(self, x: Point) -> bool:
        if isinstance(x, AlgebraicPoint):
            return all(x.compare(row[:-1], row[-1]) <= 0 for row in self.rows)
        *top, bottom = homogeneous(x)
        return bool((arrays.product(self._table, arrays.integers([(*top, -bottom)], len(x) + 1).T) <= 0).all())

    def recedes(self, ray: IntVector) -> bool:
        return all(dot(row, ray) <= 0 for row in self.rows)


Set = DenseSet | SparseSet | Cuts


def described_hull(vertices: Any, rows: Sequence[IntVector], before: Set, where: str) -> Polyhedron:
    """The hull of integer points of the set, once the rows, which hold for those points, are shown to allow no more."""
    points = [integers(p, f"{where}: a vertex", before.m) for p in items(vertices, "the hull")]
    require(
        points and all(map(before.contains, points)), f"{where}: a vertex of the hull is not shown to be in the set"
    )
    hull = convex_hull([(*p, 1) for p in points], before.m)
    table = arrays.integers([(*p[:-1], -1) for p in homogeneous_vertices(hull)], before.m + 1)

    def tight(inequalities: Sequence[IntVector]) -> list[bytes]:
        values = arrays.product(arrays.integers(inequalities, before.m + 1), table.T)
        return [bytes(row) for row in (values == 0).tolist()]

    known = set(rows)
    equations = [row[:-1] for row in rows if negated(row) in known]
    require(
        mx.matrix(equations, before.m).rank() == len(hull.equations), f"{where}: an equation of the hull is missing"
    )
    require(set(tight(hull.facets)) <= set(tight(rows)), f"{where}: a facet of the hull is missing from the cuts")
    return hull
