"""Finite groups of affine maps that keep the lattice, and a chamber of the subgroup that their reflections generate.

Reflections in the walls take each point into the chamber, and each inequality to a dominant one, whose normal has no negative
product with a root. On the chamber, that one is the strongest of its orbit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import add
from typing import TypeVar

from ..runtime import budget
from . import arrays
from . import matrices as mx
from .affine import CONSTANT, Affine
from .field import Scalar
from .lattice import Chart, combination, section_normals
from .numbers import Homogeneous, IntVector, Rational, dot, homogeneous
from .pencil import Pencil
from .sparse import SparseVector

Item = TypeVar("Item", bound=Hashable)


def orbit(start: Iterable[Item], images: Callable[[Item], Iterable[Item]], most: float = math.inf) -> list[Item]:
    """All that the images reach, the nearest to the start first. It stops at about the most that are wanted."""
    found = list(dict.fromkeys(start))
    seen = set(found)
    for item in found:
        if len(found) >= most:
            break
        for image in images(item):
            if image not in seen:
                seen.add(image)
                found.append(image)
                if not len(found) % budget.STRIDE:
                    budget.check()
    return found


def orbits(items: Sequence[Item], images: Callable[[Item], Iterable[Item]]) -> list[list[Item]]:
    """A partition of the items. Each part is reached from its first one, through images that are among the items."""
    left, parts = set(items), []
    for item in items:
        if item in left:
            parts.append(orbit([item], lambda x: filter(left.__contains__, images(x))))
            left.difference_update(parts[-1])
    return parts


@dataclass(frozen=True)
class Map:
    """z ↦ images(z), in all variables of an LMI. On the first m it is x ↦ Ax + t, which keeps the lattice.

    Its proof is the congruence M(images(z)) = diag(scales)·N·M(z)·Nᵀ, where N has the `vectors` as its rows.
    """

    m: int
    images: Sequence[Affine]
    vectors: Sequence[SparseVector]
    scales: Sequence[Rational]

    @cached_property
    def _terms(self) -> list[tuple[int, int, int]]:
        return [(i, j, int(v)) for i, image in enumerate(self.images[: self.m]) for j, v in image.items()]

    @property
    def pair(self) -> tuple[tuple[IntVector, ...], IntVector]:
        """(A, t)"""
        rows = [tuple(int(image.get(j, 0)) for j in (*range(self.m), CONSTANT)) for image in self.images[: self.m]]
        return tuple(row[:-1] for row in rows), tuple(row[-1] for row in rows)

    def point(self, x: Homogeneous) -> Homogeneous:
        image = [0] * self.m
        for i, j, v in self._terms:
            image[i] += v * x[j]
        return (*image, x[-1])

    def row(self, row: IntVector) -> IntVector:
        """The inequality that x satisfies where its image satisfies the row."""
        image = [0] * self.m + [row[-1]]
        for i, j, v in self._terms:
            image[j] += row[i] * (-v if j == CONSTANT else v)
        return tuple(image)

    def keeps(self, pencil: Pencil) -> bool:
        """Whether the map is unimodular on x and invertible, and the congruence holds."""
        own: list[tuple[int, Scalar]] = [term for image in self.images[: self.m] for term in image.items()]
        if len(self.images) != pencil.width or any(j >= self.m or v != int(v) for j, v in own):
            return False
        if not len(self.vectors) == len(self.scales) == pencil.order or min(self.scales) <= 0:
            return False
        if abs(mx.matrix(self.pair[0]).det()) != 1 or not (_is_regular(self.images) and _is_regular(self.vectors)):
            return False
        congruent, moved = pencil.congruent(self.vectors).cells, pencil.substituted(self.images, pencil.width).cells
        return congruent.keys() == moved.keys() and all(
            moved[cell] == {k: self.scales[i] * v for k, v in function.items()}
            for cell, function in congruent.items()
            for i in set(cell)
        )


def _is_regular(rows: Sequence[Affine]) -> bool:
    return bool(mx.matrix([[row.get(j, 0) for j in range(len(rows))] for row in rows]).rank() == len(rows))


@dataclass(frozen=True)
class Wall:
    """The half-space a·x ≤ b of the `row` [a, b], and the reflection x ↦ x + (a·x - b)·root. The root points inwards."""

    row: IntVector
    root: IntVector

    @staticmethod
    def of(row: IntVector) -> Wall:
        """That of an orthogonal reflection which keeps the lattice."""
        return Wall(row, tuple(-2 * a // dot(row[:-1], row) for a in row[:-1]))

    def excess(self, x: Homogeneous) -> int:
        return int(dot(self.row[:-1], x) - self.row[-1] * x[-1])

    def point(self, x: Homogeneous) -> Homogeneous:
        return (*map(add, x, map(self.excess(x).__mul__, self.root)), x[-1])

    def reflected(self, row: IntVector) -> IntVector:
        return tuple(map(add, row, map(int(dot(self.root, row)).__mul__, self.row)))


@dataclass(frozen=True)
class Chamber:
    """The points within all walls. Those are independent, and meet at no obtuse angle. Without any, it is all of space."""

    walls: tuple[Wall, ...] = ()

    @property
    def rows(self) -> list[IntVector]:
        return [wall.row for wall in self.walls]

    def point(self, x: Homogeneous) -> Homogeneous:
        """The image of x that lies in the chamber."""
        while wall := next((wall for wall in self.walls if wall.excess(x) > 0), None):
            x = wall.point(x)
        return x

    def mean(self, x: Homogeneous) -> Homogeneous:
        """That of the images of a point. It is on all walls."""
        if not self.walls:
            return x
        products = mx.matrix([[dot(other.root, wall.row) for other in self.walls] for wall in self.walls])
        weights = mx.entries(products.solve(mx.column([-wall.excess(x) for wall in self.walls])))
        step = combination(weights, [wall.root for wall in self.walls], len(x) - 1)
        return homogeneous([Fraction(a + b, x[-1]) for a, b in zip(x, step, strict=False)])

    def _descent(self, row: IntVector) -> Wall | None:
        return next((wall for wall in self.walls if dot(wall.root, row) < 0), None)

    def is_dominant(self, row: IntVector) -> bool:
        return self._descent(row) is None

    def row(self, row: IntVector) -> IntVector:
        """The dominant image of an inequality."""
        return self.path(row)[0]

    def path(self, row: IntVector) -> tuple[IntVector, list[Wall]]:
        """The same, with the walls in which it was reflected."""
        path = []
        while self.walls and (wall := self._descent(row)):
            row = wall.reflected(row)
            path.append(wall)
        return row, path

    @staticmethod
    def back(x: Homogeneous, path: Sequence[Wall]) -> Homogeneous:
        """The point that is to an inequality as x is to its dominant image."""
        for wall in reversed(path):
            x = wall.point(x)
        return x

    def point_images(self, x: Homogeneous) -> Iterator[Homogeneous]:
        """Those that are one step further from the chamber."""
        return (wall.point(x) for wall in self.walls if wall.excess(x) < 0)

    def row_images(self, row: IntVector) -> Iterator[IntVector]:
        return (wall.reflected(row) for wall in self.walls if dot(wall.root, row) > 0)

    def within(self, chart: Chart) -> Chamber:
        """That of the reflections which move the points of a chart with a lattice within it, in its coordinates."""
        return Chamber(
            tuple(
                Wall(chart.restricted(wall.row), tuple(dot(d, wall.root) for d in chart.dual))
                for wall in self.walls
                if not any(dot(normal, wall.root) for normal in chart.normals)
            )
        )

    def pinning(self, x: Homogeneous, tight: Sequence[IntVector]) -> tuple[list[Wall], list[Wall]]:
        """The walls through x: those that hold its face of a symmetric polyhedron, and those that cross that face.

        `tight` are the dominant rows that x meets. Their images under the first kind are tight too.
        """
        held: list[Wall] = []
        crossing, normals = [wall for wall in self.walls if not wall.excess(x)], tight
        while fresh := [wall for wall in crossing if any(dot(wall.root, row) for row in normals)]:
            held += fresh
            crossing, normals = [wall for wall in crossing if wall not in fresh], [wall.row for wall in fresh]
        return held, crossing

    def vertices(self, corners: Sequence[Homogeneous], rows: Sequence[IntVector]) -> list[Homogeneous]:
        """Of the vertices of the chamber's part of a polytope with these dominant rows, those that are the polytope's own."""
        if not self.walls or not corners:
            return list(corners)
        width = len(corners[0])
        points = arrays.integers([(*x[:-1], -x[-1]) for x in corners], width)
        meets = arrays.product(points, arrays.integers(rows, width).T) == 0
        tight = ([rows[i] for i in flags.nonzero()[0]] for flags in meets)
        return [x for x, own in zip(corners, tight, strict=True) if not self.pinning(x, own)[1]]

    @cached_property
    def basis(self) -> tuple[list[IntVector], list[IntVector]]:
        """As many of the roots as extend to a basis of the lattice, and the rest of that basis."""
        roots: list[IntVector] = []
        rest: list[IntVector] = []
        for wall in self.walls:
            width, more = len(wall.root), [*roots, wall.root]
            section = Chart.of([(*normal, 0) for normal in section_normals(more, width)[0]], width)
            assert section is not None
            if abs(mx.matrix([*more, *section.basis]).det()) == 1:
                roots, rest = more, list(section.basis)
        return roots, rest

    @property
    def order(self) -> int:
        """That of the group, whose reflections must be signed permutations. It is a product of the types A, B and D."""
        supports = [[j for j, v in enumerate(wall.root) if v] for wall in self.walls]
        order = 1
        for part in mx.components(1 + max(map(max, supports), default=0), [(s[0], s[-1]) for s in supports]):
            sizes, n = [len(s) for s in supports if s[0] in part], len(part)
            order *= math.factorial(n) * (1 if len(sizes) < n else 2**n if 1 in sizes else 2 ** (n - 1))
        return order

    def images_of_point(self, x: Homogeneous) -> int:
        """The size of the orbit of a point of the chamber."""
        return self.order // Chamber(tuple(wall for wall in self.walls if not wall.excess(x))).order

    def images_of_row(self, row: IntVector) -> int:
        return self.order // Chamber(tuple(wall for wall in self.walls if not dot(wall.root, row))).order


@dataclass(frozen=True)
class Group:
    """It is generated by the `reflections`, one in each wall of the chamber, and the `others`."""

    chamber: Chamber = Chamber()
    reflections: tuple[Map, ...] = ()
    others: tuple[Map, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.reflections or self.others)

    @property
    def generators(self) -> tuple[Map, ...]:
        return self.reflections + self.others

    @property
    def is_signed(self) -> bool:
        """Whether it consists of signed permutations. Its reflections then generate a normal subgroup."""
        return all(image.keys() - {CONSTANT} == {max(image)} for g in self.others for image in g.images[: g.m])

    def without_chamber(self) -> Group:
        return Group(others=self.generators)

    def points(self, x: Homogeneous) -> Iterator[Homogeneous]:
        """The images of a point under the others, in the chamber."""
        return (self.chamber.point(g.point(x)) for g in self.others)

    def rows(self, row: IntVector) -> Iterator[IntVector]:
        return (self.chamber.row(g.row(row)) for g in self.others)


TRIVIAL = Group()
