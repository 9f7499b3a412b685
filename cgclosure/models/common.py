"""What the models share: their input, and the problem that knows its way back."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from ..errors import InputError
from ..exact.affine import Affine
from ..exact.inputs import Graph, MatrixLike, VectorLike
from ..exact.numbers import Rational, Rounded, items, rational, symmetric
from ..isdp.model import MAX_ORDER, Block, Model, Row, int_if_integral
from ..isdp.result import Result
from ..problem import Problem

GraphLike = Graph | MatrixLike
"""A NetworkX graph, whose edges may have a `weight`, or a symmetric matrix of weights in which 0 is no edge."""

Pair = tuple[int, int]
Decoder = Callable[[Sequence[Any]], Any]


class Application(Problem):
    """A `Problem` that stands for a combinatorial one."""

    def __init__(self, model: Model, name: str, decode: Decoder) -> None:
        floats = frozenset(abs(v) for v in model.numbers() if isinstance(v, Rounded))
        self._hold(replace(model, floats=floats), name)
        self._decode = decode

    def __reduce__(self) -> tuple[Any, ...]:
        return Application, (self._model, self.name, self._decode)

    def answer(self, result: Result | VectorLike) -> Any:
        """The combinatorial solution, as the function that made this problem describes it.

        Args:
            result: What `solve` returned, or its `x`.
        """
        x = result.x if isinstance(result, Result) else items(result, "the solution")
        if x is None:
            raise InputError(f"there is no solution to read: the status is {getattr(result, 'status', None)}")
        if len(x) != self.ambient_dim:
            raise InputError(f"the solution has {len(x)} entries, but the problem has {self.ambient_dim} variables")
        return self._decode(x)


@dataclass(frozen=True)
class Weighted:
    """The labels of the nodes, and the weight of each edge (i, j) with i < j."""

    nodes: list[Hashable]
    edges: dict[Pair, Rational]

    @property
    def pairs(self) -> list[Pair]:
        return list(combinations(range(len(self.nodes)), 2))


def weighted(graph: GraphLike, least: int = 2) -> Weighted:
    """Loops are left out, and parallel edges add up."""
    edges: dict[Pair, Rational] = {}
    if hasattr(graph, "nodes"):
        given: Any = graph
        if given.is_directed():
            raise InputError("the graph must be undirected")
        nodes = list(given.nodes)
        place = {node: k for k, node in enumerate(nodes)}
        for a, b, weight in given.edges(data="weight", default=1):
            pair, value = (
                (min(place[a], place[b]), max(place[a], place[b])),
                rational(weight, f"the weight of {a}, {b}"),
            )
            if a != b:
                edges[pair] = int_if_integral(edges[pair] + value if pair in edges else value)
    else:
        table = symmetric(graph, "the matrix")
        nodes = list(range(len(table)))
        edges = {(i, j): int_if_integral(table[i][j]) for i, j in combinations(nodes, 2) if table[i][j]}
    if not least <= len(nodes) <= MAX_ORDER:
        raise InputError(f"the graph has {len(nodes)} nodes, but the model needs {least} to {MAX_ORDER}")
    return Weighted(nodes, dict(sorted(edges.items())))


def model(
    objective: Affine, binary: int, continuous: int, rows: Sequence[Row], block: Block, maximize: bool = False
) -> Model:
    """The binary variables come first, and the continuous ones have no bounds."""
    free = [None] * continuous
    block = Block(block.order, {cell: g for cell, f in block.cells.items() if (g := {j: v for j, v in f.items() if v})})
    return Model(
        {j: v for j, v in objective.items() if v},
        [0] * binary + free,
        [1] * binary + free,
        [True] * binary + [False] * continuous,
        rows,
        [block],
        maximize,
    )
