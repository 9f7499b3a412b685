"""Heuristics that find CG cuts for a point in high dimension. What they return is exact, but they may miss a cut."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, islice

import numpy as np

from ..errors import attempt
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, renumbered
from ..exact.arrays import Array
from ..exact.numbers import IntVector, Vector, dot, primitive
from ..exact.pencil import Pencil
from ..lmi import recognize
from ..lmi.candidates import Candidates
from ..lmi.lmi import Lmi
from .steps import Step, evident, of_vector

VIOLATED, TIE = 1e-4, 1e-6
"""A cut counts if it is violated by the first, a hundred times the second. That is the error of a solve: a maximum that is less
than it below an integer counts as that integer."""

MOST_CUTS, STARTS = 150, 1000
"""The cuts that one block gives at one point, and the descents that look for them. Those cost less than the SDP that follows."""

SMALLEST_PART, MOST_POINTS, LISTED_PART = 5, 1500, 26
"""The least variables of a part, since minors cover fewer. Its hull is separated up to so many integer points and variables,
where the linear program costs about as much as an SDP."""

KEPT_PARTS = 50
"""Those whose points are remembered, in some megabytes. The parts of a symmetric set repeat."""

MOST_NODES = 20 * MOST_POINTS
"""Of the search for those points. It allows a path of its own to each, in a part of 20 variables."""

LARGEST_ENTRY, SCALES = 12, 4
"""The largest coefficient of a facet that is tried as it is, and of a rounded direction. Rounding moves a cut by less than one over
its length, so longer ones gain little."""

CHEAP = 0.02
"""Estimated seconds of a solve up to which a direction is tried on the whole set, not only on a part. Setting up a part costs as much."""

TRIALS = 60
"""The parts that are tried for a single point. They take about a second, after which the complete search takes over."""

LP_EFFORT, POINT_EFFORT = 5e-3, 4e-5
"""Nominal seconds of the linear program of a part, and of each of its points."""


class Squares:
    """Multipliers vvᵀ on one block, for the short vectors v that the solver's search finds too."""

    def __init__(self, lmi: Lmi, group: list[int], block: Pencil, factor: int) -> None:
        from scipy import sparse

        from ..cuts.vectors import VectorSearch

        self._lmi, self._group, n = lmi, group, len(group)
        places = ((a * n + b, f) for (i, j), f in block.cells.items() for a, b in {(i, j), (j, i)})
        terms = [(e, block.width if k == CONSTANT else k, float(v * factor)) for e, f in places for k, v in f.items()]
        entries, variables, values = zip(*terms, strict=True)
        table = sparse.csr_matrix((values, (entries, variables)), shape=(n * n, block.width + 1))
        self._search = VectorSearch(table, np.arange(block.width) < lmi.m, 0)

    def cuts(self, z: Array) -> list[Step]:
        vectors = self._search.violated(z, MOST_CUTS, STARTS).tolist()
        found = (of_vector(self._lmi, {i: v for i, v in zip(self._group, row, strict=True) if v}) for row in vectors)
        return [step for step in found if step is not None]


def squares_of(lmi: Lmi) -> list[Squares]:
    from ..cuts.vectors import integer_factor

    integral, found = [k < lmi.m for k in range(lmi.pencil.width)], []
    for group in (group for group in lmi.pencil.groups if len(group) > 1):
        block = lmi.pencil.principal(group)
        if block.cone().field is None and (factor := integer_factor(block.cells.values(), len(group), integral)):
            found.append(Squares(lmi, group, block, factor))
    return found


class Part:
    """A principal submatrix of the LMI, in the variables that it has. Its CG cuts are those of the whole set too."""

    def __init__(self, lmi: Lmi, indices: Sequence[int]) -> None:
        self._indices, self._m = sorted(indices), lmi.m
        pencil = lmi.pencil.principal(indices)
        present = sorted({k for function in pencil.cells.values() for k in function} - {CONSTANT})
        self.variables = [k for k in present if k < lmi.m]
        place = {k: i for i, k in enumerate(present)} | {CONSTANT: CONSTANT}
        cells = {cell: renumbered(function, place) for cell, function in pencil.cells.items()}
        self.lmi = Lmi(Pencil(pencil.order, cells, len(present)), len(self.variables))

    def spread(self, c: IntVector) -> IntVector:
        known = dict(zip(self.variables, c, strict=True))
        return tuple(known.get(j, 0) for j in range(self._m))

    def embedded(self, step: Step) -> Step:
        u = {(self._indices[i], self._indices[j]): v for (i, j), v in step.multiplier.items()}
        return Step((*self.spread(tuple(map(int, step.row[:-1]))), step.row[-1]), u)


class Directions:
    """Directions on random parts of the set: facets of their integer hulls, and rounded normals. Each costs a small SDP.

    `work` counts nominal seconds.
    """

    def __init__(self, lmi: Lmi) -> None:
        self._lmi, self._random, self.work = lmi, np.random.default_rng(0), 0.0
        self._maxima: dict[IntVector, float] = {}
        self._points: dict[object, Array] = {}
        self._indices: list[set[int]] = [set() for _ in range(lmi.m)]
        self._links = np.zeros((lmi.pencil.order, lmi.pencil.order))
        for (i, j), function in lmi.pencil.cells.items():
            for k in function:
                if 0 <= k < lmi.m and i not in lmi.pencil.rows:
                    self._indices[k] |= {i, j}
            self._links[i, j] = self._links[j, i] = max(function) >= lmi.m

    def _part(self, x: Array) -> Part:
        """It grows from fractional variables, and prefers those whose cells with the ones before have no helper variable."""
        lmi, indices = self._lmi, set[int]()
        size = SMALLEST_PART * (max(lmi.m, SMALLEST_PART) / SMALLEST_PART) ** (self._random.random() ** 3)
        chances = np.abs(x - np.rint(x)) ** self._random.uniform(1, 4) + TIE**4
        closeness = self._random.choice([0.0, 1.0, 3.0])
        while len(outside := [k for k, rows in enumerate(self._indices) if not rows <= indices]) and (
            lmi.m - len(outside) < size
        ):
            free = (1 - self._links[:, list(indices)]).sum(axis=1)
            ties = np.array([min(free[i] for i in self._indices[k] - indices) for k in outside])
            weights = chances[outside] * (np.maximum(ties, 1) if ties.max() < 2 else ties.clip(0.1, 3)) ** closeness
            indices |= self._indices[self._random.choice(outside, p=weights / weights.sum())]
        inside = {k for i in indices for j in indices for k in lmi.pencil.cells.get((i, j), ())} | {CONSTANT}
        whole = not any(not rows <= indices for rows in self._indices)
        return Part(lmi, [*indices, *(i for i, row in lmi.pencil.rows.items() if whole or row.keys() <= inside)])

    def _facet(self, part: Part, x: Array) -> IntVector | None:
        """Of the hull of the part's nearby integer candidates: the one that the ray from their mean to x passes through."""
        from scipy.optimize import linprog

        box = [(math.ceil(v - 1 - VIOLATED), math.floor(v + 1 + VIOLATED)) for v in x.tolist()]
        is_new = (key := (*part.variables, *box)) not in self._points
        if is_new:
            listed = Candidates(part.lmi.pencil, box).points(MOST_NODES)
            self._points = dict(list(self._points.items())[-KEPT_PARTS:]) | {
                key: np.array(list(islice(listed, MOST_POINTS + 1)))
            }
        points = self._points[key]
        self.work += LP_EFFORT + POINT_EFFORT * len(points)
        if not 0 < len(points) <= MOST_POINTS:
            return None
        # A part that comes again is seen from another point inside, which finds other facets.
        shares = np.ones(len(points)) if is_new else self._random.random(len(points)) ** len(points) + 1 / len(points)
        mean = shares @ points / shares.sum()
        shuffled = self._random.permutation(len(x))
        moves = (points - points[0])[:, shuffled]
        free = shuffled[mx.echelon(mx.matrix((moves.T @ moves).tolist()))[1]]  # coordinates on their affine hull
        if not len(free):
            return None
        found = linprog(
            (mean - x)[free], (points - mean)[:, free], np.ones(len(points)), bounds=(None, None), method="highs-ds"
        )
        if found.status or -found.fun < 1 + VIOLATED:
            return None
        normal = np.zeros(len(x))
        normal[free] = found.x / np.abs(found.x).max()
        exact = primitive(recognize.rational_point(list(map(Fraction, normal.tolist())), [Fraction(TIE)] * len(x)))
        return exact if max(map(abs, exact)) <= LARGEST_ENTRY else self._rounded(normal)

    def _rounded(self, normal: Array) -> IntVector:
        scale = self._random.uniform(0.7, SCALES) / max(np.abs(normal).max(), TIE)
        return primitive(np.rint(normal * scale).astype(int).tolist())

    def _cut(self, lmi: Lmi, c: IntVector, key: IntVector, value: float) -> Step | None:
        if key in self._maxima and math.floor(self._maxima[key] + TIE) > value - VIOLATED:
            return None
        self.work += lmi.floats.estimator.effort
        if (found := lmi.estimate(c)) is None:
            return None
        self._maxima[key], rhs = found.value, math.floor(found.value + TIE * (1 + abs(found.value)))
        u = attempt(lambda: lmi.floats.below(c, rhs + 1, found)) if rhs < value - VIOLATED else None
        return None if u is None else Step((*c, rhs), u)

    def cuts(self, x: Array, normal: Array) -> list[Step]:
        """Those of one more part. `normal` is that of the set at x."""
        part = self._part(x)
        if not part.variables:
            return []
        local, steps = x[part.variables], []
        facet = self._facet(part, local) if len(local) <= LISTED_PART else None
        for c in filter(any, [facet] if facet else [self._rounded(normal[part.variables])]):
            spread, value = part.spread(c), float(local @ c)
            if self._lmi.floats.estimator.effort < CHEAP:
                steps.append(self._cut(self._lmi, spread, spread, value))
            elif (step := self._cut(part.lmi, c, spread, value)) is not None:
                steps.append(part.embedded(step))
        return [step for step in steps if step is not None]


def cut_off(lmi: Lmi, x: Vector) -> Step | None:
    """A cut that the point violates, if the heuristics find one."""
    estimator = lmi.floats.estimator
    found, directions = estimator.deepest(dict(enumerate(x))), Directions(lmi)
    point, normal = found.z[: lmi.m], -(found.u @ estimator.matrix)[: lmi.m]
    steps = chain(
        evident(lmi),
        (step for squares in squares_of(lmi) for step in squares.cuts(found.z)),
        (step for _ in range(TRIALS) for step in directions.cuts(point, normal)),
    )
    return next((step for step in steps if dot(step.row, x) > step.row[-1]), None)
