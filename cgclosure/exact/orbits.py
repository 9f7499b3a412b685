"""A polyhedron with symmetries. It is held by its part in a chamber, and lists its vertices and facets only on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from ..errors import UndecidedError
from . import backend
from .numbers import Homogeneous, IntVector, Rational, primitive
from .polyhedron import (
    MANY_VERTICES,
    Polyhedron,
    caption_state,
    convex_hull,
    from_rows,
    given_rows,
    homogeneous_vertices,
    irredundant,
    is_vast,
    maximiser,
    maximum,
    with_group,
)
from .symmetry import Chamber, Group, orbit, orbits

MAX_LISTED = 2 * 10**6
"""A list of so many vertices or facets takes about a gigabyte."""


def _listed(
    leaders: Sequence[IntVector], size: int, images: Callable[[IntVector], Iterable[IntVector]], what: str
) -> list[IntVector]:
    if size > MAX_LISTED:
        raise UndecidedError(
            f"the polyhedron has {size:,} {what}, and at most {MAX_LISTED:,} are listed; "
            "facet_orbits describes it, and contains and support need no list"
        )
    return sorted(orbit(leaders, images))


class Symmetric(Polyhedron):
    """All images of some dominant rows under the reflections of a group that keeps it. The group has at least one."""

    def __init__(self, rows: Sequence[IntVector], width: int, group: Group) -> None:
        self.ambient_dim, self._group, self._chamber, self._dominant = width, group, group.chamber, list(rows)
        self._part = from_rows([*rows, *group.chamber.rows], width)
        self._make = lambda: backend.with_rows(None, given_rows(self), width)
        self._handle = self._known = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Symmetric, (self._dominant, self.ambient_dim, self._group), caption_state(self)

    def _row_count(self, rows: Sequence[IntVector]) -> int:
        return sum(map(self._chamber.images_of_row, rows))

    def _all(self, rows: Sequence[IntVector]) -> list[IntVector]:
        return _listed(rows, self._row_count(rows), self._chamber.row_images, "inequalities")

    @cached_property
    def _rows(self) -> list[IntVector]:  # type: ignore[override]
        """The images of a row may be redundant if the polyhedron is flat. Those are left out."""
        rows = self._all(self._dominant)
        if is_vast(self._part) or self.dim == self.ambient_dim or not self.is_bounded():
            return rows
        sums = (backend.linear_weights(rows, row[:-1], row[-1] + 1) or () for row in self.inequalities)
        used = {row for weights in sums for row, weight in zip(rows, weights, strict=True) if weight}
        return irredundant(from_rows(sorted(used), self.ambient_dim), sorted(used))

    @cached_property
    def _leaders(self) -> list[Homogeneous]:
        """The vertices in the chamber."""
        return self._chamber.vertices(homogeneous_vertices(self._part), self._dominant)

    @cached_property
    def _facet_leaders(self) -> list[IntVector]:
        """Of a polyhedron with an interior."""
        return list(filter(self._chamber.is_dominant, self._part.facets))

    @property
    def _generators(self) -> tuple[list[Homogeneous], list[IntVector], list[IntVector]]:
        if self._known is None and self.is_bounded():
            self._known = _listed(self._leaders, self._vertex_count(), self._chamber.point_images, "vertices"), [], []
        return super()._generators

    @cached_property
    def _constraints(self) -> tuple[list[IntVector], list[IntVector]]:
        if self.dim == self.ambient_dim:
            return self._all(self._facet_leaders), []
        if self.is_bounded():
            return convex_hull(homogeneous_vertices(self), self.ambient_dim)._constraints
        return self._ask(backend.constraints)

    @property
    def dim(self) -> int:
        """The dimension of the set; -1 if it is empty."""
        return self._part.dim

    @property
    def equations(self) -> list[IntVector]:
        """Rows [c, d] whose equations c·x = d define the affine hull."""
        return [] if self.dim == self.ambient_dim else super().equations

    @property
    def lines(self) -> list[IntVector]:
        """A basis of the directions of the lines that it contains."""
        return [] if self.is_bounded() else super().lines

    @property
    def rays(self) -> list[IntVector]:
        """The extreme rays, as coprime integers, apart from the lines."""
        return [] if self.is_bounded() else super().rays

    def is_empty(self) -> bool:
        """Whether it has no point."""
        return self._part.is_empty()

    def is_bounded(self) -> bool:
        """Whether it has no ray and no line."""
        return self._part.is_bounded()

    def _vertex_count(self, fractional: bool = False) -> int:
        if not self.is_bounded():
            return super()._vertex_count(fractional)
        return sum(self._chamber.images_of_point(x) for x in self._leaders if x[-1] > fractional)

    def _facet_count(self) -> int:
        return self._row_count(self._facet_leaders) if self.dim == self.ambient_dim else super()._facet_count()

    def _is_vast(self) -> bool:
        return is_vast(self._part) or max(self._vertex_count(), self._row_count(self._dominant)) > MANY_VERTICES

    def _corners(self) -> list[Homogeneous]:
        return self._leaders if self.is_bounded() else super()._corners()

    def _holds(self, x: Homogeneous) -> bool:
        return self._part._holds(self._chamber.point(x))

    def _includes(self, other: Polyhedron) -> bool:
        if is_kept(other, self._chamber):
            return all(maximum(other, row[:-1]) <= row[-1] for row in self._dominant)
        if is_vast(other):
            return super()._includes(other)
        if self.is_bounded():
            return other.is_bounded() and all(map(self._holds, homogeneous_vertices(other)))
        return super()._includes(other)

    def _maximiser(self, c: Sequence[Rational]) -> Homogeneous | float:
        row, path = self._chamber.path((*primitive(c), 0))
        x = maximiser(self._part, row[:-1])
        return x if isinstance(x, float) else self._chamber.back(x, path)

    def _facet_orbits(self) -> list[tuple[IntVector, int]]:
        if self.dim < self.ambient_dim or not self._group.is_signed:
            return super()._facet_orbits()
        return sorted((max(part), self._row_count(part)) for part in orbits(self._facet_leaders, self._group.rows))


def from_dominant(rows: Sequence[IntVector], width: int, group: Group) -> Polyhedron:
    """The polyhedron of the rows and their images under the reflections. The whole group must keep it."""
    return Symmetric(rows, width, group) if group.reflections else with_group(from_rows(rows, width), group)


def dominant_rows(polyhedron: Polyhedron) -> list[IntVector]:
    """Those that describe it together with their images under `chamber_of` it."""
    return polyhedron._dominant if isinstance(polyhedron, Symmetric) else given_rows(polyhedron)


def chamber_part(polyhedron: Polyhedron) -> Polyhedron:
    """Its rows are the dominant ones, and then the walls."""
    return polyhedron._part if isinstance(polyhedron, Symmetric) else polyhedron


def is_kept(polyhedron: Polyhedron, chamber: Chamber) -> bool:
    """Whether the reflections in the walls are known to keep it."""
    return set(chamber.walls) <= set(polyhedron._group.chamber.walls)
