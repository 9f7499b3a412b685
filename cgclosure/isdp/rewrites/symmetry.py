"""The symmetries of a model, which are permutations of its variables that map it to itself, and rows that break them.

They are the automorphisms of a graph whose colours are the exact numbers. For a variable and those to which the symmetries map
it, some optimal solution has its largest value there. That is repeated with the symmetries that keep the variable in its
place: the Schreier–Sims cuts of Salvagnin.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from fractions import Fraction

from ...exact import matrices as mx
from ...exact.automorphisms import Graph, numbered
from ...floating.form import FloatBox
from ...runtime import budget
from ..model import Model, Row, int_if_integral
from .rewrite import Rewrite
from .standard import standard

MAX_TERMS, MAX_WORK = 100_000, 10**7
"""The largest model that is searched, and the work after which no more rows are sought: half a second, in visits of a vertex or an edge."""

VISITS = 20
"""Those of each vertex and edge in a search that finds nothing. Each generator takes about one more."""

MAX_SEARCH = 5 * 10**8
"""Of the graph's size times the depth of its search. That bounds a search, which no time limit can stop."""

EDGES = 4
"""A term adds so many vertices and edges."""


class Symmetries:
    """The vertices are the variables, the constant, the sides of the rows, and the blocks with their rows.

    Each term is a vertex too, next to its variable and to its side or the rows of its entry.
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
        edges = [(k, end) for k, (*ends, _) in enumerate(terms, len(labels)) for end in set(ends)]
        self._graph = Graph([*labels, *(("term", term[3]) for term in terms)], edges)
        self._size, self.work = model.size, 0
        self._known: dict[tuple[int, ...], list[list[int]]] = {}

    @staticmethod
    def of(model: Model) -> Symmetries | None:
        """None if no two integer variables are alike. Large models, and those with indicators or smooth cones, are not searched."""
        is_plain = not model.smooth and all(row.indicator is None for row in model.rows)
        if not is_plain or (terms := sum(map(len, model.functions()))) > MAX_TERMS or budget.left() <= budget.OVERRUN:
            return None
        if not 0 < EDGES * terms * _depth(model) <= MAX_SEARCH:
            return None
        found = Symmetries(model)
        return (
            found if any(len(part) > 1 and model.integer[part[0]] for part in found.orbits([0] * model.size)) else None
        )

    def orbits(self, marks: Iterable[Hashable]) -> list[list[int]]:
        """Of the variables, under the symmetries that keep a mark on each."""
        if (key := tuple(numbered(marks))) not in self._known:
            generators = self._graph.generators(key)
            self.work += self._graph.size * (VISITS + len(generators))
            pairs = [(j, k) for images in generators for j, k in enumerate(images[: self._size]) if j != k]
            self._known = {key: mx.components(self._size, pairs)}
        return self._known[key]

    def orbit(self, j: int, box: FloatBox) -> list[int]:
        """The variables to which the symmetries that keep the box map j."""
        return next(part for part in self.orbits(zip(*(end.tolist() for end in box), strict=True)) if j in part)


def _depth(model: Model) -> int:
    """About how many vertices a search has to fix, at most. It is 0 if costs and entries already tell the integer variables apart.

    The rows of the blocks settle the variables in them.
    """
    totals = [0] * (model.size + 1)
    for function in (f for block in model.blocks for f in block.cells.values()):
        for j, v in function.items():
            totals[j] += v.numerator
    kinds = [(totals[j], model.objective.get(j, 0)) for j, flag in enumerate(model.integer) if flag]
    return min(len(kinds) - len(set(kinds)), sum(block.order for block in model.blocks) + totals.count(0))


def broken(model: Model) -> Rewrite:
    """Only integer variables lead."""
    if (graph := Symmetries.of(model)) is None:
        return Rewrite(model)
    leaders, rows = [0] * model.size, []
    while graph.work < MAX_WORK and budget.left() > budget.OVERRUN:
        leader, *others = max((sorted(part) for part in graph.orbits(leaders) if model.integer[part[0]]), key=len)
        if not others:
            break
        rows += [Row({leader: 1, j: -1}, 0, None) for j in others]
        leaders[leader] = 1 + leader
    return standard(replace(model, rows=[*model.rows, *rows])) if rows else Rewrite(model)
