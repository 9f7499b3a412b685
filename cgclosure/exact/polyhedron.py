"""Exact rational polyhedra with both representations."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

from .. import latex, markup
from ..errors import InputError
from ..exact.inputs import Constraints, MatrixLike, VectorLike
from ..runtime import budget
from . import backend, expressions, volume
from .as_set import AsSet
from .caption import Caption
from .labels import aligned, by_names, labels_of
from .lattice import Chart, section_normals
from .numbers import (
    Homogeneous,
    IntVector,
    Rational,
    Vector,
    affine,
    dot,
    homogeneous,
    indices_of,
    items,
    negated,
    primitive,
    shown,
    signed_units,
    vector,
)
from .symmetry import TRIVIAL, Group, orbits

T = TypeVar("T")
Kind = TypeVar("Kind", bound="Polyhedron")


def _table(values: Any, where: str, width: int | None) -> list[Vector]:
    rows = items(values, where)
    if width is None and rows:
        width = len(items(rows[0], f"{where}[0]"))
    return [vector(row, f"{where}[{i}]", width) for i, row in enumerate(rows)]


MANY_VERTICES = 10**5
"""Of the order that the upper bound theorem allows. Listing them may then take seconds."""

MANY_FACETS = 20
"""More than half a page. They are then shown by orbits."""


class Polyhedron(AsSet):
    """The set of x with c·x ≤ d for each row [c1, ..., cm, d]. Immutable; it may be empty, flat or unbounded.

    `A <= B` tests inclusion, `A == B` equality and `A & B` intersects, also if one of the two is a Spectrahedron.
    It also has each member of a Spectrahedron, and answers those as the diagonal LMI of its rows.

    Args:
        inequalities: The rows. Or linear SymPy inequalities and equations, whose variables are sorted by name.
        ambient_dim: The number of variables, which is needed if there is no row.

    >>> triangle = cg.Polyhedron([[-1, 0, 0], [0, -1, 0], [2, 2, 1]])
    >>> [[str(v) for v in vertex] for vertex in triangle.vertices]
    [['0', '0'], ['0', '1/2'], ['1/2', '0']]
    >>> cg.Polyhedron.from_vertices([[0, 0], [1, 1]]).dim, cg.Polyhedron([[1, 0], [-1, -1]]).dim
    (1, -1)
    >>> cg.Polyhedron([[-1, 0]]).rays
    [(1,)]
    """

    ambient_dim = 0
    """The number of variables."""

    _caption = Caption()
    _written: list[Vector] | None = None
    _group = TRIVIAL
    """Symmetries that it is known to have."""

    def __init__(self, inequalities: MatrixLike | Constraints, ambient_dim: int | None = None) -> None:
        if ambient_dim is not None:
            ambient_dim = budget.count(ambient_dim, "ambient_dim, which follows the rows [c, d] of c·x ≤ d,", 0)
        if expressions.are_constraints(inequalities):
            relations = expressions.constraints(inequalities)
            symbols = expressions.variables(None, relations)
            inequalities = list(expressions.linear_rows(relations, symbols))
            self._caption = Caption(tuple(map(str, symbols)))
        elif columns := labels_of(inequalities, -1):
            self._caption = Caption(tuple(map(str, columns[:-1])))
        rows = _table(inequalities, "inequalities", None if ambient_dim is None else ambient_dim + 1)
        if ambient_dim is None and not (rows and rows[0]):
            raise InputError("a polyhedron without inequalities needs ambient_dim")
        self._start(len(rows[0]) - 1 if ambient_dim is None else ambient_dim, [primitive(row) for row in rows])
        self._written = rows

    def _start(self, width: int, rows: list[IntVector], make: Callable[[], Any] | None = None) -> None:
        self.ambient_dim = width
        self._make = make or (lambda: backend.with_rows(None, rows, width))
        self._rows: list[IntVector] | None = None if make else rows
        self._handle: Any = None
        self._known: tuple[list[Homogeneous], list[IntVector], list[IntVector]] | None = None

    @staticmethod
    def from_vertices(vertices: MatrixLike, rays: MatrixLike = (), ambient_dim: int | None = None) -> Polyhedron:
        """The convex hull of the points, plus the cone of the rays.

        Args:
            vertices: One row for each point. Those that are no vertices are dropped.
            rays: One row for each direction.
            ambient_dim: The number of variables, which is needed if there is no point.

        >>> cg.Polyhedron.from_vertices([(0, 0), (2, 0), (0, 2), (1, 1)]).facets
        [(-1, 0, 0), (0, -1, 0), (1, 1, 2)]
        """
        points = _table(vertices, "vertices", ambient_dim)
        if ambient_dim is None and not points:
            raise InputError("a polyhedron without vertices needs ambient_dim")
        width = len(points[0]) if ambient_dim is None else ambient_dim
        columns = labels_of(vertices, -1)
        whole = [primitive(r) for r in _table(aligned(rays, columns, "rays", -1), "rays", width)]
        hull = convex_hull([homogeneous(p) for p in points], width, whole)
        return captioned(hull, names=tuple(map(str, columns))) if columns else hull

    def _ask(self, question: Callable[[Any, int], T]) -> T:
        if self._handle is None:
            self._handle = self._make()
        return question(self._handle, self.ambient_dim)

    @property
    def _generators(self) -> tuple[list[Homogeneous], list[IntVector], list[IntVector]]:
        if self._known is None:
            self._known = self._ask(backend.generators)
        return self._known

    @cached_property
    def _constraints(self) -> tuple[list[IntVector], list[IntVector]]:
        if self.is_empty():
            return [(0,) * self.ambient_dim + (-1,)], []
        return self._ask(backend.constraints)

    @cached_property
    def _vertices(self) -> list[Vector]:
        return sorted(map(affine, homogeneous_vertices(self)))

    @property
    def vertices(self) -> list[Vector]:
        """The vertices in order. If the polyhedron contains lines, one point of each minimal face."""
        return list(self._vertices)

    @property
    def rays(self) -> list[IntVector]:
        """The extreme rays, as coprime integers, apart from the lines."""
        return list(self._generators[1])

    @property
    def lines(self) -> list[IntVector]:
        """A basis of the directions of the lines that it contains."""
        return list(self._generators[2])

    @property
    def facets(self) -> list[IntVector]:
        """One row [c, d] of coprime integers for each facet."""
        return [] if self.is_empty() else list(self._constraints[0])

    @property
    def facet_orbits(self) -> list[tuple[IntVector, int]]:
        """Pairs of a facet and the size of its orbit, under the symmetry that a closure or a hull was computed with.

        Any other polyhedron has each facet alone.

        >>> cg.examples.ball("3/2", [0] * 4).closure().facet_orbits
        [((1, 0, 0, 0, 1), 8), ((1, 1, 1, 0, 2), 32), ((2, 1, 1, 1, 3), 64)]
        """
        return self._facet_orbits()

    def _facet_orbits(self) -> list[tuple[IntVector, int]]:
        """The image of a facet of a flat polytope is known by the vertices on it."""
        if not self._group:
            return [(row, 1) for row in self.facets]
        points = homogeneous_vertices(self) if self.equations else []

        def key(row: IntVector) -> tuple[int, ...]:
            return tuple(dot(row[:-1], x) == row[-1] * x[-1] for x in points) or row

        facets = {key(row): row for row in self.facets}
        parts = orbits(self.facets, lambda row: (facets[key(g.row(row))] for g in self._group.generators))
        return sorted((max(part), len(part)) for part in parts)

    @property
    def equations(self) -> list[IntVector]:
        """Rows [c, d] whose equations c·x = d define the affine hull."""
        return list(self._constraints[1])

    @property
    def inequalities(self) -> list[IntVector]:
        """A minimal description: the facets, and each equation twice. The empty set has 0·x ≤ -1."""
        facets, equations = self._constraints
        return sorted([*facets, *equations, *map(negated, equations)])

    @property
    def dim(self) -> int:
        """The dimension of the set; -1 if it is empty."""
        return -1 if self.is_empty() else self.ambient_dim - len(self._constraints[1])

    def is_empty(self) -> bool:
        """Whether it has no point.

        >>> cg.Polyhedron([[1, 0], [-1, -1]]).is_empty()
        True
        """
        return maximum(self, (0,) * self.ambient_dim) < 0 if is_vast(self) else not homogeneous_vertices(self)

    def is_bounded(self) -> bool:
        """Whether it has no ray and no line. The empty set is bounded.

        >>> cg.Polyhedron([[1, 0]]).is_bounded()
        False
        """
        if is_vast(self):
            capped = {row[:-1] for row in given_rows(self)}
            return all(c in capped or maximum(self, c) < math.inf for c in signed_units(self.ambient_dim))
        return not (self._generators[1] or self._generators[2])

    def contains(self, x: VectorLike | Polyhedron) -> bool:
        """Whether a point, or another polyhedron, lies in this one.

        Args:
            x: The point or the polyhedron.

        >>> cg.Polyhedron([[2, 1], [-1, 0]]).contains(["1/2"])
        True
        """
        if isinstance(x, Polyhedron):
            self._same_space(x)
            return self._includes(x)
        if hasattr(x, "to_polyhedron"):
            return bool(x <= self)
        return self._holds(homogeneous(vector(by_names(x, names_of(self), "the point"), "the point", self.ambient_dim)))

    __contains__ = contains

    def _holds(self, x: Homogeneous) -> bool:
        point = x[:-1]
        return all(dot(row, point) <= row[-1] * x[-1] for row in given_rows(self))

    def _includes(self, other: Polyhedron) -> bool:
        return all(maximum(other, row[:-1]) <= row[-1] for row in given_rows(self))

    def _vertex_count(self, fractional: bool = False) -> int:
        return sum(x[-1] > fractional for x in homogeneous_vertices(self))

    def _facet_count(self) -> int:
        return len(self.facets)

    def _corners(self) -> list[Homogeneous]:
        return homogeneous_vertices(cut_by(self, section(self)) if self.lines else self)

    def _is_vast(self) -> bool:
        if self._known is not None or self._rows is None:
            return False
        width = self.ambient_dim
        return width >= backend.STEPWISE or (width > 4 and math.comb(len(self._rows), width // 2) > MANY_VERTICES)

    def _maximiser(self, c: Sequence[Rational]) -> Homogeneous | float:
        if is_vast(self):
            return backend.maximiser(given_rows(self), c)
        points, rays, lines = self._generators
        if not points:
            return -math.inf
        if any(dot(c, ray) > 0 for ray in rays) or any(dot(c, line) for line in lines):
            return math.inf
        return max(points, key=lambda p: Fraction(dot(c, p), p[-1]))

    def support(self, c: VectorLike) -> Fraction | float:
        """The maximum of c·x: a Fraction, or ±inf for an unbounded direction or an empty set.

        Args:
            c: The direction.

        >>> half_line = cg.Polyhedron([[2, 1]])
        >>> half_line.support([1]), half_line.support([-1])
        (Fraction(1, 2), inf)
        """
        return maximum(self, vector(by_names(c, names_of(self), "the direction"), "the direction", self.ambient_dim))

    def volume(self, *, time_limit: float | None = None) -> Fraction | float:
        """The exact volume in the ambient space: 0 if the set is flat or empty, and else inf if it is unbounded.

        Args:
            time_limit: Seconds, after which UndecidedError is raised.

        >>> cg.Polyhedron.from_vertices([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]).volume()
        Fraction(1, 6)
        """
        with budget.limit(time_limit):
            if self.dim < self.ambient_dim:
                return Fraction(0)
            return volume.volume(homogeneous_vertices(self), self.facets) if self.is_bounded() else math.inf

    def project(self, keep: Iterable[int | str]) -> Polyhedron:
        """The projection on some of the variables.

        Args:
            keep: Indices or names, in the order that the coordinates are to have.

        >>> cg.examples.example1().closure().project([0]).facets
        [(-1, -1), (1, 3)]
        """
        names = names_of(self)
        chosen = indices_of(names, keep, "keep")
        return captioned(projection(self, chosen), names=tuple(names[j] for j in chosen))

    def to_latex(self) -> str:
        r"""The equations and facets as LaTeX. It needs no package, and may stand in text or in a formula.

        If there are many facets and a known symmetry, it has one for each orbit.

        >>> print(cg.Polyhedron([[2, 1], [-1, 0]]).to_latex())
        \ensuremath{\begin{array}{rcl}
        -x_{1} & \le & 0 \\[2pt]
        2 x_{1} & \le & 1 \\[2pt]
        \end{array}}
        """
        variables = latex.symbols(names_of(self))
        doubt = [[latex.words("not proved"), "", ""]] * (not getattr(self, "proved", True))
        if shows_orbits(self):
            table = [
                [*latex.inequality(row, variables), latex.words(f"orbit of {size:,}")]
                for row, size in self.facet_orbits
            ]
            return latex.formula(latex.array("rclr", [*table, *doubt]))
        equations, others = paired(given_rows(self) if is_vast(self) else self.inequalities)
        rows = [
            *(latex.inequality(row, variables, "=") for row in equations),
            *(latex.inequality(row, variables) for row in others),
        ]
        return latex.formula(latex.array("rcl", [*(rows or [["0", r"\le", "0"]]), *doubt]))

    def _same_space(self, other: Polyhedron) -> None:
        if not isinstance(other, Polyhedron):
            raise InputError(f"{shown(other)} is not a Polyhedron; & also intersects with a Spectrahedron")
        if other.ambient_dim != self.ambient_dim:
            raise InputError(f"the polyhedra lie in dimensions {self.ambient_dim} and {other.ambient_dim}")

    def intersection(self, other: Polyhedron) -> Polyhedron:
        """The polyhedron of the points that lie in both.

        Args:
            other: A polyhedron in the same space.

        >>> cg.Polyhedron([[1, 1]]).intersection(cg.Polyhedron([[-1, -1]])).dim
        0
        """
        self._same_space(other)
        return captioned(cut_by(self, other.inequalities), names=self._caption.names)

    def __and__(self, other: Any) -> Any:
        if expressions.are_constraints(other):
            relations = expressions.constraints(other)
            other = Polyhedron(list(expressions.linear_rows(relations, expressions.named(names_of(self), relations))))
        return self.intersection(other) if isinstance(other, Polyhedron) else NotImplemented

    __rand__ = __and__

    def __le__(self, other: Any) -> bool:
        return other.contains(self) if isinstance(other, Polyhedron) else NotImplemented

    def __lt__(self, other: Any) -> bool:
        return other.contains(self) and not self.contains(other) if isinstance(other, Polyhedron) else NotImplemented

    def __ge__(self, other: Any) -> bool:
        return self.contains(other) if isinstance(other, Polyhedron) else NotImplemented

    def __gt__(self, other: Any) -> bool:
        return self.contains(other) and not other.contains(self) if isinstance(other, Polyhedron) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Polyhedron):
            return NotImplemented
        return self.ambient_dim == other.ambient_dim and self.contains(other) and other.contains(self)

    def __hash__(self) -> int:
        return hash((self.ambient_dim, self.dim, self._vertex_count()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Polyhedron, (written_rows(self), self.ambient_dim), caption_state(self)

    def __repr__(self) -> str:
        if self.is_empty():
            return f"<empty Polyhedron in R^{self.ambient_dim}>"
        kind = "Polyhedron" if self.is_bounded() else "unbounded Polyhedron"
        counts = f"{self._vertex_count()} vertices, {self._facet_count()} facets"
        return f"<{kind} of dimension {self.dim} in R^{self.ambient_dim}: {counts}>"

    def _summary(self) -> list[tuple[str, str | list[str]]]:
        if self.is_empty():
            return [("set", "empty")]
        if shows_orbits(self):
            shown = [
                f"{markup.inequality(row, self._caption.names, '≤')}  (orbit of {size:,})"
                for row, size in self.facet_orbits
            ]
            size = f"{self._vertex_count():,} vertices, {self._facet_count():,} facets"
            return [("dimension", str(self.dim)), ("size", size), (f"orbits of facets ({len(shown)})", shown)]
        lists = {
            "equations": [markup.inequality(row, self._caption.names, "=") for row in self.equations],
            "facets": [markup.inequality(row, self._caption.names, "≤") for row in self.facets],
        }
        points: dict[str, Sequence[Any]] = {"vertices": self.vertices, "rays": self.rays, "lines": self.lines}
        facts: list[tuple[str, str | list[str]]] = [("dimension", f"{self.dim} in R^{self.ambient_dim}")]
        facts += [(f"{name} ({len(rows)})", rows) for name, rows in lists.items() if rows]
        return facts + [
            (f"{name} ({len(found)})", " ".join(map(markup.brief, found[:60])))
            for name, found in points.items()
            if found
        ]

    def _repr_html_(self) -> str:
        return markup.card("Polyhedron", "exact", self._summary())


# The functions below are for the package itself. They take exact data as it is, without the checks that users get.


def from_rows(rows: Iterable[IntVector], width: int) -> Polyhedron:
    result = Polyhedron.__new__(Polyhedron)
    result._start(width, list(rows))
    return result


def convex_hull(points: Sequence[Homogeneous], width: int, rays: Sequence[IntVector] = ()) -> Polyhedron:
    result = Polyhedron.__new__(Polyhedron)
    result._start(width, [], lambda: backend.generated(points, rays, width))
    return result


def affine_space(chart: Chart) -> Polyhedron:
    rows = [primitive(row) for row in chart.equations]
    return from_rows([*rows, *map(negated, rows)], len(chart.origin))


def projection(polyhedron: Polyhedron, axes: Sequence[int]) -> Polyhedron:
    rays = [tuple(ray[j] for j in axes) for ray in directions(polyhedron)]
    return convex_hull([(*(p[j] for j in axes), p[-1]) for p in homogeneous_vertices(polyhedron)], len(axes), rays)


def caption_of(polyhedron: Polyhedron) -> Caption:
    return polyhedron._caption


def caption_state(polyhedron: Polyhedron) -> dict[str, Caption]:
    """For `__reduce__`."""
    return {"_caption": polyhedron._caption}


def captioned(polyhedron: Kind, **changes: Any) -> Kind:
    """The same object with another caption, before it is handed out."""
    polyhedron._caption = replace(polyhedron._caption, **changes)
    return polyhedron


def names_of(polyhedron: Polyhedron) -> tuple[str, ...]:
    return polyhedron._caption.names or markup.default_names(polyhedron.ambient_dim)


def given_rows(polyhedron: Polyhedron) -> list[IntVector]:
    """The rows that it was made from, if any were, which may be redundant."""
    return polyhedron.inequalities if polyhedron._rows is None else polyhedron._rows


def written_rows(polyhedron: Polyhedron) -> Sequence[Sequence[Rational]]:
    """The same as a user wrote them. Total dual integrality depends on their scale."""
    return given_rows(polyhedron) if polyhedron._written is None else polyhedron._written


def paired(rows: Sequence[Sequence[Rational]]) -> tuple[list[tuple[Rational, ...]], list[tuple[Rational, ...]]]:
    """The equations, which are the rows whose negative is there too, once each; and the other rows."""
    listed = dict.fromkeys(map(tuple, rows))
    is_equation = {row: any(row) and negated(row) in listed for row in listed}
    return [row for row in listed if is_equation[row] and row > negated(row)], [r for r in listed if not is_equation[r]]


def cut_by(polyhedron: Polyhedron, rows: Sequence[IntVector], at_once: bool = False) -> Polyhedron:
    """The intersection with integer rows. It continues from the polyhedron's double description, now or when asked."""
    result = from_rows([*given_rows(polyhedron), *rows], polyhedron.ambient_dim)
    result._handle = polyhedron._ask(lambda handle, width: backend.with_rows(handle, rows, width))
    if at_once:
        result._ask(backend.update)
    return result


def remember(polytope: Polyhedron, vertices: list[Homogeneous], facets: list[IntVector] | None) -> None:
    """Spare a polytope its double description where that is known. Facets may only be given in full dimension."""
    polytope._known = vertices, [], []
    if facets is not None:
        polytope._constraints = facets, []


def homogeneous_vertices(polyhedron: Polyhedron) -> list[Homogeneous]:
    return polyhedron._generators[0]


def is_lattice_polytope(polyhedron: Polyhedron) -> bool:
    return polyhedron.is_bounded() and is_integral(polyhedron)


def section(polyhedron: Polyhedron) -> list[IntVector]:
    """Rows, in opposite pairs, that leave one point of each minimal face: an integer one if the face has any."""
    normals = section_normals(polyhedron.lines, polyhedron.ambient_dim)[0] if polyhedron.lines else []
    return [(*side, 0) for row in normals for side in (row, negated(row))]


def corners(polyhedron: Polyhedron) -> list[Homogeneous]:
    """The vertices of its `section`. Of one that is held in a chamber, those that lie there."""
    return polyhedron._corners()


def is_integral(polyhedron: Polyhedron) -> bool:
    """Whether it is its own integer hull."""
    return all(p[-1] == 1 for p in corners(polyhedron))


def directions(polyhedron: Polyhedron) -> list[IntVector]:
    """Those that generate its recession cone."""
    return [*polyhedron.rays, *polyhedron.lines, *map(negated, polyhedron.lines)]


def is_vast(polyhedron: Polyhedron) -> bool:
    """Whether it is given by rows, and its vertices are unknown and may be far too many to list. An LP then answers in their place."""
    return polyhedron._is_vast()


def maximiser(polyhedron: Polyhedron, c: Sequence[Rational]) -> Homogeneous | float:
    """A point that maximises c·x. If there is none, the supremum ±inf."""
    return polyhedron._maximiser(c)


def maximum(polyhedron: Polyhedron, c: Sequence[Rational]) -> Fraction | float:
    found = maximiser(polyhedron, c)
    return found if isinstance(found, float) else Fraction(dot(c, found), found[-1])


def counts(polyhedron: Polyhedron) -> tuple[int, int, int]:
    """The vertices, the fractional ones among them, and the facets."""
    return polyhedron._vertex_count(), polyhedron._vertex_count(fractional=True), polyhedron._facet_count()


def group_of(polyhedron: Polyhedron) -> Group:
    return polyhedron._group


def with_group(polyhedron: Kind, group: Group) -> Kind:
    """The same object, with symmetries that it is known to have. It is not held in their chamber."""
    polyhedron._group = group.without_chamber()
    return polyhedron


def irredundant(polytope: Polyhedron, rows: list[IntVector], fixed: Sequence[IntVector] = ()) -> list[IntVector]:
    """Some of the rows that describe the polytope together with the fixed ones. None of them can be left out."""
    width = polytope.ambient_dim
    if polytope.dim == width:
        walls = set(map(primitive, fixed))
        return [row for row in polytope.facets if row not in walls]
    if not polytope.is_empty():
        rows = [row for row in rows if maximum(polytope, row[:-1]) == row[-1]]
    for row in sorted(rows, key=lambda row: -sum(map(abs, row))):
        others = [other for other in rows if other != row]
        if maximum(from_rows([*others, *fixed], width), row[:-1]) <= row[-1]:
            rows = others
    return rows


def shows_orbits(polyhedron: Polyhedron) -> bool:
    """Whether it has a known symmetry, and too many facets to show them all."""
    is_known = (
        bool(polyhedron._group) and getattr(polyhedron, "proved", True) and polyhedron.dim == polyhedron.ambient_dim
    )
    return is_known and polyhedron._facet_count() > MANY_FACETS
