"""The S-CG closure of a rational polytope K.

A direction c splits S into the points B that lie beyond K and the others, A. The cuts of all directions that keep B beyond K
leave conv(A) + cone(K - B). The closure is the intersection of these finitely many polyhedra.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from ...exact import backend
from ...exact.numbers import Homogeneous, IntVector, Rational, Vector, affine, dot, negated, primitive, signed_units
from ...exact.polyhedron import Polyhedron, convex_hull, cut_by, from_rows, homogeneous_vertices, irredundant
from ...floating.eigen import roundings
from ...runtime import budget
from .points import Finite

Tree = list[IntVector | None]
"""In preorder. A point s splits the directions into those with c·s < c·v, and those that leave s beyond K. None is a leaf."""

Node = tuple[tuple[IntVector, ...], tuple[IntVector, ...]]
"""The points that are below v, and those that are beyond K."""


RESIDUAL = 1e-9
"""Below this, floats take a system of directions to have no solution. Either answer is then confirmed."""


def separating(K: Polyhedron, beyond: Sequence[IntVector], lower: Sequence[IntVector] = ()) -> IntVector | None:
    """A direction c that leaves the points `beyond` K, and has c·w < 0 for each vector w of `lower`. None if there is none."""
    from scipy.optimize import nnls

    # The unknowns are c, and a bound on its maximum over K. A row with -1 stands for a strict inequality.
    rows = [(*w, 0, -1) for w in lower] + [(*negated(b), 1, -1) for b in beyond]
    rows += [(*p[:-1], -p[-1], 0) for p in homogeneous_vertices(K)] if beyond else []
    if not rows:
        return (0,) * K.ambient_dim
    table = np.array([[*(v / size for v in row[:-1]), row[-1]] for row in rows if (size := max(map(abs, row)))])
    target = (*[0] * (K.ambient_dim + 1), -1)
    with suppress(RuntimeError):  # it gives up after so many steps
        weights, residual = nnls(table.T, np.array(target, dtype=float))
        if residual < RESIDUAL:
            used = [row for row, weight in zip(rows, weights, strict=True) if weight > 0]
            if backend.least_weights(used, target, [0] * len(used)) is not None:
                return None
        elif (direction := -(weights @ table)[:-2]).any():
            for c in roundings(direction):
                if all(dot(c, w) < 0 for w in lower) and (not beyond or min(dot(c, b) for b in beyond) > _top(K, c)):
                    return c
    found = backend.feasible_point(rows, K.ambient_dim + 1)
    return None if found is None else primitive(found[:-2])


def _top(K: Polyhedron, c: IntVector) -> int:
    """The floor of the maximum."""
    return int(max(dot(c, p) // p[-1] for p in homogeneous_vertices(K)))


class Search:
    """The closures of ever larger polytopes that hold the `members`. A point that survives in one does in all later ones."""

    def __init__(self, S: Finite, members: Sequence[IntVector]) -> None:
        self._S, self._members = S, tuple(members)
        self._directions: list[IntVector] = []
        self._splits: dict[bytes, list[list[Homogeneous]]] = {}
        self.trees: dict[Homogeneous, Tree] = {}

    def _rows(self, K: Polyhedron, c: IntVector) -> list[IntVector]:
        """Those of conv(A) + cone(K - B)."""
        beyond = self._S.values(c) > _top(K, c)
        if (key := np.packbits(beyond).tobytes()) not in self._splits:
            self._splits[key] = [homogeneous_vertices(self._S.hull(part)) for part in (~beyond, beyond)]
        A, B = self._splits[key]
        rays = [_difference(p, b[:-1]) for b in B for p in homogeneous_vertices(K)]
        return convex_hull(A, K.ambient_dim, rays).inequalities

    def closure(self, K: Polyhedron) -> Polyhedron:
        """K must not be empty. Each given row of the result is an S-CG cut of K, or a limit of such."""
        outer, units = from_rows([], K.ambient_dim), signed_units(K.ambient_dim)
        origins = {row: c for c in dict.fromkeys([*self._directions, *units]) for row in self._rows(K, c)}
        fresh = list(origins)
        while fresh:
            outer, fresh = cut_by(outer, fresh), []
            for v in homogeneous_vertices(outer):
                if v in self.trees or (v[-1] == 1 and v[:-1] in self._members):
                    continue
                if all(dot(row, v[:-1]) <= row[-1] * v[-1] for row in fresh) and (c := self._cut(K, v)) is not None:
                    found = {row: c for row in self._rows(K, c) if row not in origins}
                    origins |= found
                    fresh += found
        rows = irredundant(outer, list(origins))
        self._directions = [origins[row] for row in rows]
        return from_rows(rows, K.ambient_dim)

    def _cut(self, K: Polyhedron, v: Homogeneous) -> IntVector | None:
        """A direction whose cut removes v: one with no point of S from c·v to the maximum. Otherwise the tree is noted."""
        tree: Tree = []
        pending: list[Node] = [(self._members, ())]
        while pending:
            budget.check()
            below, beyond = pending.pop()
            c = separating(K, beyond, [negated(_difference(v, a)) for a in below])
            if c is None:
                tree.append(None)
                continue
            values = self._S.values(c)
            between = (values >= math.ceil(Fraction(dot(c, v), v[-1]))) & (values <= _top(K, c))
            if not between.any():
                return c
            tree.append(s := self._S.nearest(between, v))
            pending += [(below, (*beyond, s)), ((*below, s), beyond)]
        self.trees[v] = tree
        return None

    def proof(self, K: Polyhedron, v: Homogeneous) -> Iterator[IntVector | tuple[Vector, Vector]]:
        """The tree, with weights at each leaf: α on its points below, and β on those beyond.

        Σ α·(v - a) + Σ β·(b - p) = 0 for a point p of K, so no c makes all these terms positive.
        """
        pending: list[Node] = [(self._members, ())]
        x, zero = affine(v), (0,) * K.ambient_dim
        for s in self.trees[v]:
            budget.check()
            below, beyond = pending.pop()
            if s is not None:
                pending += [(below, (*beyond, s)), ((*below, s), beyond)]
                yield s
                continue
            columns: list[Sequence[Rational]] = [(*(p - q for p, q in zip(x, a, strict=True)), 0, 1) for a in below]
            columns += [(*b, 1, 1) for b in beyond] + [(*negated(p), -1, 0) for p in K.vertices]
            weights = backend.least_weights(columns, (*zero, 0, 1), [0] * len(columns))
            assert weights is not None  # by Gordan's theorem
            yield weights[: len(below)], weights[len(below) : len(below) + len(beyond)]


def _difference(p: Homogeneous, s: IntVector) -> IntVector:
    """A positive multiple of p - s."""
    return tuple(a - p[-1] * b for a, b in zip(p, s, strict=False))
