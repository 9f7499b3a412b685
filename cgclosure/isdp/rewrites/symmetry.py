"""The symmetries of a model, which are permutations of its variables that map it to itself, and rows that break them.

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
from ...floating.form import FloatBox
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


def _count(colours: Array) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(colours))))


def _numbered(keys: Iterable[Hashable]) -> Array:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.uint64)


class Symmetries:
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
        self.labels, self.work, self._most = _numbered(labels), 0, float(MAX_WORK)
        self.colours = self.refined(self.labels)

    @staticmethod
    def of(model: Model) -> Symmetries | None:
        """None if no two integer variables are alike. Large models, and those with indicators or smooth cones, are not searched."""
        is_plain = not model.smooth and all(row.indicator is None for row in model.rows)
        if not is_plain or sum(map(len, model.functions())) > MAX_TERMS or _are_all_different(model):
            return None
        found = Symmetries(model)
        return found if len(np.unique(found.colours[np.flatnonzero(model.integer)])) < sum(model.integer) else None

    def orbit(self, j: int, box: FloatBox, work: float) -> list[int]:
        """Variables to which a symmetry that keeps the box maps j, as far as so much work finds them."""
        self._most, kinds = self.work + work, np.zeros(len(self.labels), np.uint64)
        kinds[: len(box.lower)] = _numbered(zip(*(end.tolist() for end in box), strict=True))
        return self.images(j, self.refined(_mixed(self.colours) + kinds), kinds)

    def images(self, j: int, colours: Array, kinds: Array) -> list[int]:
        """Of the variable, under symmetries that keep the kind of each vertex. The colours propose them."""
        fixed, orbit = self.refined(colours, j), [j]
        pairs: list[tuple[int, int]] = []
        for other in np.flatnonzero(colours == colours[j]).tolist():
            if other not in orbit and self.has_time():
                image = self._symmetry(fixed, self.refined(colours, other))
                if image is not None and np.array_equal(kinds[image], kinds):
                    pairs += ((k, int(image[k])) for k in np.flatnonzero(colours == colours[j]).tolist())
                    orbit = next(part for part in mx.components(len(colours), pairs) if j in part)
        return orbit

    def has_time(self) -> bool:
        return self.work < self._most and budget.left() > budget.OVERRUN

    def refined(self, colours: Array, vertex: int | None = None) -> Array:
        """Colours that tell vertices apart by their neighbours' colours, after the vertex has got one of its own."""
        (variable, left, right), count = self._ends, 0
        colours = colours.copy()
        if vertex is not None:
            colours[vertex] = len(colours) + _count(colours)
        while self.has_time() and count < (count := _count(colours)):
            self.work += len(variable) + ROUND
            own = _mixed(colours)
            terms = _mixed(_mixed(own[variable] + self._values) + own[left] + own[right])
            colours = _mixed(own)
            for end, seen in ((variable, terms), (left, _mixed(terms)), (right, _mixed(terms))):
                np.add.at(colours, end, seen)
        return colours

    def _symmetry(self, first: Array, second: Array) -> Array | None:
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


def _are_all_different(model: Model) -> bool:
    """Whether the costs and the entries of the blocks already tell the integer variables apart."""
    totals = [0] * (model.size + 1)
    for function in (f for block in model.blocks for f in block.cells.values()):
        for j, v in function.items():
            totals[j] += v.numerator
    kinds = [(totals[j], model.objective.get(j, 0)) for j, flag in enumerate(model.integer) if flag]
    return len(set(kinds)) == len(kinds)


def broken(model: Model) -> Rewrite:
    """Only integer variables lead."""
    if (graph := Symmetries.of(model)) is None:
        return Rewrite(model)
    candidates, colours, rows = np.flatnonzero(model.integer), graph.colours, []
    leaders = np.zeros(len(colours), int)
    while graph.has_time():
        _, classes, counts = np.unique(colours[candidates], return_inverse=True, return_counts=True)
        if counts.max() == 1:
            break
        leader = int(candidates[counts[classes].argmax()])
        rows += [Row({leader: 1, j: -1}, 0, None) for j in graph.images(leader, colours, leaders) if j != leader]
        colours, leaders[leader] = graph.refined(colours, leader), 1 + leader
    return standard(replace(model, rows=[*model.rows, *rows])) if rows else Rewrite(model)
