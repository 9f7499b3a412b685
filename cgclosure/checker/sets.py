"""The sets that a certificate speaks of. Each confirms its points, its rays, and the inequality of a multiplier."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..exact import arrays, field, hulls, sparse
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine, add_to, composed
from ..exact.algebraic import AlgebraicPoint
from ..exact.field import Coordinates
from ..exact.numbers import IntVector, Vector, dot, homogeneous, negated
from ..exact.orbits import from_dominant
from ..exact.pencil import Pencil
from ..exact.polyhedron import Polyhedron, homogeneous_vertices
from ..exact.sparse import Cell, Entries, SparseVector
from ..exact.symmetry import TRIVIAL, Group
from .reading import Point, integers, items, polynomial, real_field, require, scalar, symmetric, vector

MAX_SIZE = 10**4
"""Of the order and the variables of a sparse LMI."""


class LmiSet:
    """The projection of an LMI on its first m variables.

    Its `reductions` prove that the range of M lies in a subspace throughout the set. A multiplier need be PSD only on that.
    """

    def __init__(self, pencil: Pencil, m: int, reductions: Any) -> None:
        self.pencil, self.m, self.group = pencil, m, TRIVIAL
        self._subspace: list[SparseVector] | None = None
        for k, entry in enumerate(items(reductions, "reductions"), 1):
            z = self.matrix(entry, f"reduction {k}")
            require(not any(self._inequality(z, f"reduction {k}")), f"reduction {k} is not orthogonal to the LMI")
            kernel = sparse.kernel(*self._restricted(z))
            self._subspace = kernel if self._subspace is None else [composed(v, self._subspace) for v in kernel]

    def matrix(self, data: Any, where: str) -> Entries:
        raise NotImplementedError

    def _restricted(self, u: Entries) -> tuple[Entries, int]:
        if self._subspace is None:
            return u, self.pencil.order
        constant = Pencil(self.pencil.order, {cell: {CONSTANT: v} for cell, v in u.items()}, 0)
        return constant.congruent(self._subspace).at(()), len(self._subspace)

    def _inequality(self, u: Entries, where: str) -> Coordinates:
        """The row [c, d] that a multiplier proves for all variables: c_k = ⟨A_k,U⟩ and d = ⟨C,U⟩."""
        require(sparse.definiteness(*self._restricted(u)) >= 0, f"{where}: the multiplier is not PSD")
        total: Affine = {}
        for (i, j), weight in u.items():
            add_to(total, self.pencil.cells.get((i, j), {}), weight if i == j else 2 * weight)
        return (*(-total.get(k, 0) for k in range(self.pencil.width)), total.get(CONSTANT, 0))

    def derive(self, multiplier: Any, where: str) -> Coordinates:
        *c, d = self._inequality(self.matrix(multiplier, f"{where}: the multiplier"), where)
        require(not any(c[self.m :]), f"{where}: the multiplier does not cancel the helper variables")
        return (*c[: self.m], d)

    def contains(self, x: Point) -> bool:
        return self.pencil.side(field.coordinates_of(x)) >= 0

    def recedes(self, ray: IntVector) -> bool:
        return self.pencil.cone().side((*ray, *(0,) * (self.pencil.width - self.m))) >= 0


class DenseSet(LmiSet):
    """In version 1: all entries are rational and are written out, and there is no helper variable."""

    def __init__(self, data: Any, reductions: Any = ()) -> None:
        constant = symmetric(data["C"], "C")
        tables = [constant, *(symmetric(a, "A", len(constant)) for a in items(data["A"], "A"))]
        super().__init__(Pencil.of_tables(tables), len(tables) - 1, reductions)

    def matrix(self, data: Any, where: str) -> Entries:
        return sparse.entries_of(symmetric(data, where, self.pencil.order))


class SparseSet(LmiSet):
    """From version 2 on. `points` are lifts of the points that cannot be tested without, and `rays` the same for directions."""

    def __init__(self, data: Any, points: Any = (), reductions: Any = (), rays: Any = ()) -> None:
        order, m, helpers = integers([data["order"], data["variables"], data["helpers"]], "the size of the LMI")
        width = m + helpers
        require(0 < order <= MAX_SIZE and 0 < m <= width <= MAX_SIZE, "the LMI has an impossible size")
        self.field = real_field(data["field"]) if "field" in data else None
        cells: dict[Cell, Affine] = {}
        for *place, value in (items(entry, "an entry") for entry in items(data["entries"], "entries")):
            k, i, j = integers(place, "the place of an entry", 3)
            require(0 <= k <= width and 0 <= j <= i < order, "an entry of the LMI is out of place")
            function = cells.setdefault((i, j), {})
            require(k - 1 not in function, "an entry of the LMI is given twice")
            function[k - 1] = scalar(value, self.field, "an entry") * (1 if k - 1 == CONSTANT else -1)
        super().__init__(Pencil(order, cells, width), m, reductions)
        self._shown = {field.key_of(self._lift(entry, self.pencil)[:m]) for entry in items(points, "points")}
        self._rays = {field.key_of(self._lift(entry, self.pencil.cone())[:m]) for entry in items(rays, "rays")}

    def _lift(self, data: Any, pencil: Pencil) -> Coordinates:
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
        require(len(z) == pencil.width and pencil.side(z) >= 0, "a listed point is outside the set")
        return z

    def matrix(self, data: Any, where: str) -> Entries:
        u: Entries = {}
        for *place, value in (items(entry, where) for entry in items(data, where)):
            i, j = integers(place, f"{where}: the place of an entry", 2)
            require(0 <= j <= i < self.pencil.order and (i, j) not in u, f"{where}: an entry is out of place")
            u[i, j] = scalar(value, self.field, where)
        return u

    def contains(self, x: Point) -> bool:
        if field.key_of(z := field.coordinates_of(x)) in self._shown:
            return True
        return self.m == self.pencil.width and field.field_of(z) is None and super().contains(x)

    def recedes(self, ray: IntVector) -> bool:
        return ray in self._rays or super().recedes(ray)


class Cuts:
    """The set that the cuts of one round describe, with their images under the reflections of the group.

    The cuts are dominant. A dominant direction has its maximum in the chamber, so its multiplier may use the walls too.
    """

    def __init__(self, rows: list[IntVector], m: int, group: Group = TRIVIAL) -> None:
        self.rows, self._in_chamber, self.group = rows, [*rows, *group.chamber.rows], group
        self.m, self.set, self._table = m, from_dominant(rows, m, group), arrays.integers(rows, m + 1)

    def derive(self, multiplier: Any, where: str) -> Vector:
        weights = vector(multiplier, f"{where}: the multiplier", len(self._in_chamber))
        require(all(w >= 0 for w in weights), f"{where}: a multiplier is negative")
        return mx.entries(mx.matrix([weights]) * mx.matrix(self._in_chamber, self.m + 1))

    def contains(self, x: Point) -> bool:
        if isinstance(x, AlgebraicPoint):
            return all(x.compare(row[:-1], row[-1]) <= 0 for row in self._in_chamber)
        *top, bottom = self.group.chamber.point(homogeneous(x))
        return bool((arrays.product(self._table, arrays.integers([(*top, -bottom)], len(x) + 1).T) <= 0).all())

    def recedes(self, ray: IntVector) -> bool:
        return all(dot(row, ray) <= 0 for row in self.rows)


Set = LmiSet | Cuts


def described_hull(vertices: Any, rows: Sequence[IntVector], before: Set, where: str) -> Polyhedron:
    """The hull of integer points of the set, once the rows, which hold for those points, are shown to allow no more."""
    points = [integers(p, f"{where}: a vertex", before.m) for p in items(vertices, "the hull")]
    require(
        points and all(map(before.contains, points)), f"{where}: a vertex of the hull is not shown to be in the set"
    )
    hull = hulls.of_points(points, before.m, before.group)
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
