"""Cuts, bisections, stable sets and cliques."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine
from ..exact.numbers import Rational
from ..isdp.model import Block, Row
from ..runtime.budget import count
from .common import Application, model, products
from .graphs import USUAL, GraphLike, Pair, Weighted, Weights, node_weights, stars, unweighted, weighted


def _parts(graph: Weighted, x: Sequence[Any]) -> list[list[Hashable]]:
    together = (pair for pair, apart in zip(graph.pairs, x, strict=True) if not round(apart))
    return [[graph.nodes[i] for i in part] for part in mx.components(len(graph.nodes), together)]


def _partition(graph: Weighted, k: int, rows: Sequence[Row], maximize: bool, name: str) -> Application:
    """x_ij says that i and j are apart. Those together form at most k classes exactly when (k - 1)·J - k·X is PSD."""
    cells: dict[Pair, Affine] = {(i, i): {CONSTANT: k - 1} for i in range(len(graph.nodes))}
    cells |= {(j, i): {CONSTANT: k - 1, e: -k} for e, (i, j) in enumerate(graph.pairs)}
    costs = {e: graph.edges.get(pair, 0) for e, pair in enumerate(graph.pairs)}
    block = Block(len(graph.nodes), cells)
    cut = "cut into halves" if rows else "cut" if k == 2 else f"cut into at most {k} parts"
    meaning = f"the weight of the {'heaviest' if maximize else 'lightest'} {cut}"
    return Application(model(costs, len(costs), 0, rows, block, maximize), name, partial(_parts, graph), meaning)


def max_cut(graph: GraphLike, *, weight: str | None = USUAL) -> Application:
    """The cut of largest weight. The variable of each pair i < j, in lexicographic order, says that they are apart.

    Its `answer` is the list of the sides, each a list of nodes. There is one side if no cut gains anything.

    Args:
        graph: An undirected NetworkX graph, whose parallel edges add up. Or a symmetric matrix of weights, in which 0,
            False and inf are no edge. It may be SciPy sparse, or a data frame whose labels are the nodes.
        weight: The attribute of an edge that holds its weight, which is 1 if it is missing. None ignores all weights.

    >>> problem = cg.models.max_cut([[0, 3, 1], [3, 0, 2], [1, 2, 0]])
    >>> result = cg.solve(problem)
    >>> result.objective, problem.answer(result)
    (5, [[0, 2], [1]])
    """
    return _partition(weighted(graph, weight), 2, [], True, "max-cut")


def max_k_cut(graph: GraphLike, k: int, *, weight: str | None = USUAL) -> Application:
    """The partition into at most k parts with the largest weight between them. Variables and `answer` are as for `max_cut`.

    Args:
        graph, weight: As for `max_cut`.
        k: The number of parts.

    >>> cg.solve(cg.models.max_k_cut([[1] * 4] * 4, 3)).objective
    5
    """
    return _partition(weighted(graph, weight), count(k, "k", 2), [], True, f"max-{k}-cut")


def bisection(graph: GraphLike, *, weight: str | None = USUAL) -> Application:
    """The lightest cut into halves, whose sizes differ by at most 1. Variables and `answer` are as for `max_cut`.

    Args:
        graph, weight: As for `max_cut`.

    >>> problem = cg.models.bisection([[0, 5, 1, 0], [5, 0, 0, 1], [1, 0, 0, 5], [0, 1, 5, 0]])
    >>> problem.answer(cg.solve(problem))
    [[0, 1], [2, 3]]
    """
    given = weighted(graph, weight)
    n, pairs = len(given.nodes), given.pairs
    rows = [Row(star, n // 2, (n + 1) // 2) for star in stars(n, pairs)]
    return _partition(given, 2, rows, False, "bisection")


def _chosen(nodes: Sequence[Hashable], x: Sequence[Any]) -> list[Hashable]:
    return [node for node, value in zip(nodes, x, strict=False) if round(value)]


def stable_set(graph: GraphLike, weights: Weights = None) -> Application:
    """The heaviest set of nodes without an edge, over the theta body. Its `answer` is the list of those nodes.

    There is a binary variable for each node, and then a continuous one for each non-edge.

    Args:
        graph: As for `max_cut`. Only the edges count, not their weights. A node with a loop is in no stable set.
        weights: One for each node, in a list or by label; or the attribute of a node that holds it. By default 1.

    >>> problem = cg.models.stable_set([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [2, 5, 2])
    >>> problem.answer(cg.solve(problem))
    [1]
    """
    given = unweighted(graph)
    apart = [pair for pair in given.pairs if pair not in given.edges]
    return _theta_model(given, apart, node_weights(graph, given.nodes, weights), sorted(given.loops), "stable set")


def clique(graph: GraphLike, weights: Weights = None) -> Application:
    """The heaviest set of nodes that are all joined: a stable set of the complement. Its `answer` is the list of those nodes.

    There is a binary variable for each node, and then a continuous one for each edge.

    Args:
        graph, weights: As for `stable_set`, except that loops do not count.

    >>> problem = cg.models.clique([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [2, 5, 3])
    >>> problem.answer(cg.solve(problem))
    [1, 2]
    """
    given = unweighted(graph)
    return _theta_model(given, list(given.edges), node_weights(graph, given.nodes, weights), [], "clique")


def _theta_model(
    graph: Weighted, compatible: Sequence[Pair], weights: Sequence[Rational], barred: Sequence[int], name: str
) -> Application:
    n = len(graph.nodes)
    rows, block = [Row({i: 1}, 0, 0) for i in barred], products(n, compatible)
    lifted = model(dict(enumerate(weights)), n, len(compatible), rows, block, True)
    meaning = f"the size of the largest {name}" if set(weights) == {1} else f"the weight of the heaviest {name}"
    return Application(lifted, name, partial(_chosen, graph.nodes), meaning)
