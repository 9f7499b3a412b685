"""Graphs as users hold them: from NetworkX, or as a dense, sparse, boolean or pandas matrix."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..errors import InputError
from ..exact import labels
from ..exact.inputs import Graph, MatrixLike, VectorLike
from ..exact.numbers import Rational, items, rational, sparse_symmetric, symmetric, vector
from ..isdp.model import MAX_ORDER, MAX_VARIABLES, int_if_integral

GraphLike = Graph | MatrixLike
"""A NetworkX graph, or a symmetric matrix of weights in which 0, False, None and inf are no edge."""

Weights = VectorLike | Mapping[Hashable, Any] | str | None

Pair = tuple[int, int]

USUAL = "weight"
"""The attribute that NetworkX takes as the weight."""

MAX_NODES = min(MAX_ORDER, math.isqrt(2 * MAX_VARIABLES))
"""The models have a variable for each pair of nodes."""


@dataclass(frozen=True)
class Weighted:
    """The labels of the nodes, the weight of each edge (i, j) with i < j, and the nodes that have a loop."""

    nodes: list[Hashable]
    edges: dict[Pair, Rational]
    loops: frozenset[int] = frozenset()

    @property
    def pairs(self) -> list[Pair]:
        return list(combinations(range(len(self.nodes)), 2))


def check_nodes(count: int, least: int) -> None:
    if not least <= count <= MAX_NODES:
        raise InputError(f"the graph has {count} nodes, but the model needs {least} to {MAX_NODES}")


def weighted(
    graph: GraphLike,
    weight: str | None = USUAL,
    least: int = 2,
    parallel: Callable[[list[Rational]], Rational] = sum,
    zero_is_edge: bool = False,
) -> Weighted:
    """`parallel` makes one weight of those of parallel edges. `zero_is_edge` is about the numbers that a matrix holds."""
    given: Any = graph
    if isinstance(given, Weighted):
        check_nodes(len(given.nodes), least)
        return given
    count = len(given.nodes) if _is_graph(given) else given.shape[0] if hasattr(given, "tocoo") else len(_rows(given))
    check_nodes(count, least)
    if _is_graph(given):
        nodes, found = list(given.nodes), _of_graph(given, weight)
    else:
        given = labels.squared(given, "the matrix")
        nodes = labels.square_labels(given) or list(range(count))
        found = ((pair, value) for pair, value in _of_matrix(given) if value or zero_is_edge)
    listed: dict[Pair, list[Rational]] = {}
    for pair, value in found:
        listed.setdefault((min(pair), max(pair)), []).append(value)
    edges = {pair: int_if_integral(parallel(v) if v[1:] else v[0]) for pair, v in sorted(listed.items())}
    loops = frozenset(i for i in range(count) if edges.pop((i, i), None) is not None)
    return Weighted(nodes, edges, loops)


def unweighted(graph: Any) -> Weighted:
    """For a model that only asks which nodes are joined."""
    given = weighted(graph, None, least=1, parallel=max)
    weights = (data.get(USUAL, 1) for *_, data in graph.edges(data=True)) if _is_graph(graph) else given.edges.values()
    if any(weight != 1 for weight in weights):
        ignored("the weights of the edges", "this model only asks which nodes are joined")
    if not _is_graph(graph) and given is not graph and len(given.loops) == len(given.nodes):
        ignored("the entries on the diagonal", "they would give each node a loop")
        return Weighted(given.nodes, given.edges)
    return given


def stars(n: int, edges: Iterable[Pair]) -> list[dict[int, int]]:
    """For each node, the sum of the variables of its edges."""
    sums: list[dict[int, int]] = [{} for _ in range(n)]
    for e, (i, j) in enumerate(edges):
        sums[i][e] = sums[j][e] = 1
    return sums


def _is_graph(given: object) -> bool:
    return hasattr(given, "is_directed")


def _rows(matrix: Any) -> Any:
    return matrix if labels.is_pandas(matrix) or np.ndim(getattr(matrix, "shape", 0)) else items(matrix, "the matrix")


def _weight(value: Any, where: str) -> Rational | None:
    """None is no edge."""
    if isinstance(value, (bool, np.bool_)):
        return 1 if value else None
    return None if value is None or (isinstance(value, numbers.Real) and value == math.inf) else rational(value, where)


def _of_matrix(matrix: Any) -> Iterator[tuple[Pair, Rational]]:
    if hasattr(matrix, "tocoo"):
        cells = sparse_symmetric(matrix, "the matrix", None, _weight, absent=None)[1]
    elif (
        isinstance(matrix, np.ndarray)
        and matrix.dtype.kind in "iu"
        and np.array_equal(matrix, matrix.T)
        and matrix.ndim == 2
    ):
        cells = {(i, j): value for i, row in enumerate(matrix.tolist()) for j, value in enumerate(row[: i + 1])}
    else:
        table = symmetric(matrix, "the matrix", None, _weight)
        cells = {(i, j): value for i, row in enumerate(table) for j, value in enumerate(row[: i + 1])}
    return ((pair, value) for pair, value in cells.items() if value is not None)


def _of_graph(graph: Any, weight: str | None) -> Iterator[tuple[Pair, Rational]]:
    if graph.is_directed():
        raise InputError("the graph must be undirected")
    place, edges = {node: k for k, node in enumerate(graph.nodes)}, list(graph.edges(data=True))
    _check_attribute([data for *_, data in edges], weight)
    for a, b, data in edges:
        if (value := _weight(data.get(weight, 1), f"the weight of {a}, {b}")) is not None:
            yield (place[a], place[b]), value


def numeric_attributes(attributes: Iterable[Mapping[Any, Any]]) -> list[str]:
    """The names of those that look like weights."""
    pairs = ((name, value) for data in attributes for name, value in data.items() if not isinstance(value, bool))
    return sorted({str(name) for name, value in pairs if isinstance(value, numbers.Number) and value != 1})


def ignored(what: str, advice: str) -> None:
    warnings.warn(f"{what} are ignored; {advice}", stacklevel=5)


def _check_attribute(attributes: list[Mapping[Any, Any]], name: str | None) -> None:
    if name is None or not attributes or any(name in data for data in attributes):
        return
    others = numeric_attributes(attributes)
    if name != USUAL:
        raise InputError(f"no edge has the attribute {name!r}" + f"; numbers are in {', '.join(others)}" * bool(others))
    if others:
        ignored(f"the numbers in the edge attribute {others[0]!r}", f"give weight={others[0]!r} to use them")


def node_weights(graph: Any, nodes: list[Hashable], weights: Weights) -> list[Rational]:
    """From a list, from a dictionary or a series by label, or from the name of an attribute. By default they are 1."""
    attributes = [data for _, data in graph.nodes(data=True)] if _is_graph(graph) else [{}]
    if weights is None:
        for name in numeric_attributes(attributes)[:1]:
            ignored(f"the numbers in the node attribute {name!r}", f"give weights={name!r} to use them")
        return [1] * len(nodes)
    if isinstance(weights, str):
        if not any(weights in data for data in attributes):
            raise InputError(f"no node has the attribute {weights!r}")
        weights = [data.get(weights, 1) for data in attributes]
    return list(map(int_if_integral, vector(labels.aligned(weights, nodes, "weights"), "weights", len(nodes))))
