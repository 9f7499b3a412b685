"""Rows that break the symmetries of a model: permutations of its variables that map it to itself.

Colour refinement proposes a permutation, and exact comparison decides. For a variable and those to which the symmetries map
it, some optimal solution has its largest value there. That is repeated with the symmetries that keep the variable in its
place: the Schreier–Sims cuts of Salvagnin.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...exact import matrices as mx
from ...exact.arrays import Array
from ...runtime import budget
from ..model import Model, Row, int_if_integral
from .rewrite import Rewrite
from .standard import standard

MAX_TERMS, MAX_WORK, ROUND = 100_000, 3 * 10**6, 3000
"""The largest model that is searched, the terms that all rounds of refinement may visit, and what a round counts for besides."""

MIXERS = np.array([0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0x9E3779B97F4A7C15], np.uint64)
"""Odd factors of the SplitMix64 hash."""


def _mixed(values: Array) -> Array:
    values = (values ^ (values >> np.uint64(30))) * MIXERS[0] + MIXERS[2]
    values = (values ^ (values >> np.uint64(27))) * MIXERS[1]
    return np.asarray(values ^ (values >> np.uint64(31)))


def _numbered(keys: Iterable[Hashable]) -> Array:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.uint64)


class _Graph:
    """The vertices are the variables, the constant, the sides of the rows, and the blocks with their rows.

    A term joins a variable with its side twice, or with the two rows of its entry. Equal labels are equal numbers.
    """

    def __init__(self, model: Model) -> None:
        kinds = zip(model.integral(), model.integer, model.lower, model.upper, strict=True)
        labels: list[Hashable] = [(*kind, model.objective.get(j, 0)) for j, kind in enumerate(kinds)]
        labels.append("constant")
        terms = []
        for side in (side for row in model.rows for side in row.sides()):
            # The scale of a standard row depends on the order of the variables.
            factor = int_if_integral(1 / Fraction(max(map(abs, side.values())) or 1))
            terms += [(j % (model.size + 1), len(labels), len(labels), v * factor) for j, v in side.items()]
            labels.append("side")
        for block in model.blocks:
            start = len(labels)
            terms += [
                (k % (model.size + 1), start + i, start + j, v)
                for (i, j), function in block.cells.items()
                for k, v in function.items()
            ]
            # All rows of a block are joined, so that a symmetry maps blocks to blocks.
            terms += [(start + block.order, start + i, start + i, 0) for i in range(block.order)]
            labels += ["row of a block"] * block.order + ["block"]
        self._ends = np.array([term[:3] for term in terms], int).reshape(-1, 3).T
        self._values = _numbered((term[3].numerator, term[3].denominator) for term in terms)
        self.labels, self.work = _numbered(labels), 0

    def has_time(self) -> bool:
        return self.work < MAX_WORK and budget.left() > budget.OVERRUN

    def refined(self, colours: Array, vertex: int | None = None) -> Array:
        """Colours that tell vertices apart by their neighbours' colours, after the vertex has got one of its own."""
        (variable, left, right), count = self._ends, 0
        colours = colours.copy()
        if vertex is not None:
            colours[vertex] = len(colours) + len(np.unique(colours))
        while self.has_time() and count < (count := len(np.unique(colours))):
            self.work += len(variable) + ROUND
            own = _mixed(colours)
            terms = _mixed(_mixed(own[variable] + self._values) + own[left] + own[right])
            colours = _mixed(own)
            for end, seen in ((variable, terms), (left, _mixed(terms)), (right, _mixed(terms))):
                np.add.at(colours, end, seen)
        return colours

    def symmetry(self, first: Array, second: Array) -> Array | None:
        """One that takes the first colouring to the second, if giving one vertex after another its own colour finds it."""
        while self.has_time() and np.array_equal(np.sort(first), np.sort(second)):
            image = np.empty(len(first), int)
            image[np.argsort(first, kind="stable")] = np.argsort(second, kind="stable")
            if self._is_symmetry(image):
                return image
            values, counts = np.unique(first, return_counts=True)
            if counts.max() == 1:
                break
            colour = values[counts.argmax()]
            first, second = (self.refined(each, int((each == colour).argmax())) for each in (first, second))
        return None

    def _is_symmetry(self, image: Array) -> bool:
        def listed(ends: Array) -> Array:
            table = np.array([ends[0], *np.sort(ends[1:], axis=0), self._values.astype(int)])
            return np.asarray(table[:, np.lexsort(table)])

        self.work += 4 * len(self._values)
        return np.array_equal(self.labels[image], self.labels) and np.array_equal(
            listed(image[self._ends]), listed(self._ends)
        )


def _orbit(graph: _Graph, colours: Array, earlier: list[int], leader: int) -> list[int]:
    """Variables to which a symmetry that keeps the earlier leaders in their places maps the leader."""
    fixed, orbit = graph.refined(colours, leader), [leader]
    pairs: list[tuple[int, int]] = []
    for other in np.flatnonzero(colours == colours[leader]).tolist():
        if other not in orbit and graph.has_time():
            image = graph.symmetry(fixed, graph.refined(colours, other))
            if image is not None and image[earlier].tolist() == earlier:
                pairs += enumerate(image.tolist())
                orbit = next(part for part in mx.components(len(colours), pairs) if leader in part)
    return orbit


def _are_all_different(model: Model) -> bool:
    """Whether the costs and the entries of the blocks already tell the integer variables apart."""
    totals = [0] * (model.size + 1)
    for function in (f for block in model.blocks for f in block.cells.values()):
        for j, v in function.items():
            totals[j] += v.numerator
    kinds = [(totals[j], model.objective.get(j, 0)) for j, flag in enumerate(model.integer) if flag]
    return len(set(kinds)) == len(kinds)


def broken(model: Model) -> Rewrite:
    """Only integer variables lead. Models with indicators or smooth cones are left as they are."""
    candidates = np.flatnonzero(model.integer)
    is_plain = not model.smooth and all(row.indicator is None for row in model.rows)
    if not is_plain or sum(map(len, model.functions())) > MAX_TERMS or _are_all_different(model):
        return Rewrite(model)
    graph, rows = _Graph(model), []
    leaders: list[int] = []
    colours = graph.refined(graph.labels)
    while graph.has_time():
        _, classes, counts = np.unique(colours[candidates], return_inverse=True, return_counts=True)
        if counts.max() == 1:
            break
        leader = int(candidates[counts[classes].argmax()])
        rows += [Row({leader: 1, j: -1}, 0, None) for j in _orbit(graph, colours, leaders, leader) if j != leader]
        colours, leaders = graph.refined(colours, leader), [*leaders, leader]
    return standard(replace(model, rows=[*model.rows, *rows])) if rows else Rewrite(model)
