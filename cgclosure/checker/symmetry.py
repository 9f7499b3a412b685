"""The check of a group: each generator keeps the LMI and the lattice, and the walls bound a chamber."""

from __future__ import annotations

from itertools import combinations
from typing import Any

from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine
from ..exact.numbers import dot, unit
from ..exact.symmetry import Chamber, Group, Map, Wall
from .reading import integers, items, number, require, vector
from .sets import LmiSet


def _table(entries: Any, size: int, first: int, where: str) -> list[Affine]:
    """Sparse rows, from entries [i, j, value]. The columns are counted from `first`."""
    rows: list[Affine] = [{} for _ in range(size)]
    for *place, value in (items(entry, where) for entry in items(entries, where)):
        i, j = integers(place, where, 2)
        require(
            0 <= i < size and first <= j + first < size and number(value, where),
            f"{where}: an entry is zero or out of place",
        )
        rows[i][j + first] = number(value, where)
    return rows


def group(data: Any, start: LmiSet) -> Group:
    pencil, m = start.pencil, start.m
    walls, reflections, others = [], [], []
    for k, entry in enumerate(items(data, "symmetry"), 1):
        name = f"symmetry {k}"
        images, vectors = (
            _table(entry["map"], pencil.width, CONSTANT, name),
            _table(entry["congruence"], pencil.order, 0, name),
        )
        g = Map(m, images, vectors, vector(entry["scales"], name))
        require(g.keeps(pencil), f"{name} is not shown to keep the LMI and the lattice")
        if "wall" not in entry:
            others.append(g)
            continue
        wall = Wall.of(integers(entry["wall"], f"{name}: the wall", m + 1))
        is_orthogonal = all(
            dot(wall.row[:-1], wall.row) * r == -2 * a for r, a in zip(wall.root, wall.row, strict=False)
        )
        is_same = all(g.point(x) == wall.point(x) for x in (unit(m + 1, j) for j in range(m + 1)))
        require(is_orthogonal and is_same, f"{name} is not the reflection in its wall")
        walls.append(wall)
        reflections.append(g)
    is_acute = all(dot(a.root, b.root) <= 0 for a, b in combinations(walls, 2))
    require(is_acute and mx.matrix([wall.root for wall in walls], m).rank() == len(walls), "the walls bound no chamber")
    return Group(Chamber(tuple(walls)), tuple(reflections), tuple(others))
