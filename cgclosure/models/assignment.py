"""Permutations: the quadratic assignment problem and the travelling salesman problem."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from typing import Any

from ..errors import InputError
from ..exact.affine import CONSTANT, Affine
from ..exact.inputs import MatrixLike
from ..exact.labels import Labels, square_labels, squared
from ..exact.numbers import Rows, items, square
from ..isdp.model import Block, Row, int_if_integral
from ..qtsp.cosines import beta
from ..runtime.budget import watched
from .common import Application, model, products
from .graphs import USUAL, GraphLike, Pair, stars, weighted

MAX_FACILITIES = 30
"""The LMI has the order n² + 1, and about n⁴/2 variables."""


def _permutation(n: int, facilities: Labels, locations: Labels, x: Sequence[Any]) -> Any:
    places = [max(range(n), key=lambda k: x[i * n + k]) for i in range(n)]
    named = places if locations is None else [locations[k] for k in places]
    return named if facilities is None else dict(zip(facilities, named, strict=True))


def _square(matrix: MatrixLike, where: str, order: int | None = None) -> tuple[Rows, Labels]:
    matrix = squared(matrix, where)
    if not 2 <= (n := len(items(matrix, where))) <= MAX_FACILITIES:
        raise InputError(f"the model takes 2 to {MAX_FACILITIES} facilities, not {n}")
    return square(matrix, where, order), square_labels(matrix)


def quadratic_assignment(flows: MatrixLike, distances: MatrixLike) -> Application:
    """The permutation p with the least sum of flows[i][j]·distances[p[i]][p[j]], which is its `answer`.

    The binary variable i·n + k puts facility i at location k. Continuous ones hold the products of two of them that differ
    in both, in the lifting of Zhao, Karisch, Rendl and Wolkowicz.

    Args:
        flows, distances: Square matrices of the same order. For data frames with labels, the answer is a dictionary from
            the facilities to their locations.

    >>> problem = cg.models.quadratic_assignment([[0, 9, 1], [9, 0, 0], [1, 0, 0]], [[0, 2, 5], [2, 0, 1], [5, 1, 0]])
    >>> result = cg.solve(problem)
    >>> round(result.objective), problem.answer(result)
    (22, [1, 2, 0])
    """
    a, facilities = _square(flows, "flows")
    b, locations = _square(distances, "distances", len(a))
    return _assignment(a, b, facilities, locations)


def numbered_assignment(flows: MatrixLike, distances: MatrixLike) -> Application:
    """With the locations counted from 1, as QAPLIB has its solutions."""
    a = _square(flows, "flows")[0]
    return _assignment(a, _square(distances, "distances", len(a))[0], None, list(range(1, len(a) + 1)))


def _assignment(a: Rows, b: Rows, facilities: Labels, locations: Labels) -> Application:
    n = len(a)
    places = list(product(range(n), repeat=2))
    pairs = [(p, q) for p, q in watched(combinations(range(n * n), 2)) if p // n != q // n and p % n != q % n]
    a, b = ([list(map(int_if_integral, row)) for row in matrix] for matrix in (a, b))  # type: ignore[assignment]
    costs = [a[i][i] * b[k][k] for i, k in places]
    for (i, k), (j, other) in watched((places[p], places[q]) for p, q in pairs):
        costs.append(a[i][j] * b[k][other] + a[j][i] * b[other][k])
    rows = [Row({i * n + k: 1 for k in range(n)}, 1, 1) for i in range(n)]
    rows += [Row({i * n + k: 1 for i in range(n)}, 1, 1) for k in range(n)]
    lifted = model(dict(enumerate(map(int_if_integral, costs))), n * n, len(pairs), rows, products(n * n, pairs))
    decode = partial(_permutation, n, facilities, locations)
    return Application(lifted, "quadratic assignment", decode, "the cost of the cheapest assignment")


def _tour(nodes: Sequence[Hashable], edges: Sequence[Pair], x: Sequence[Any]) -> list[Hashable]:
    used, tour = [edge for edge, value in zip(edges, x, strict=True) if round(value)], [0]
    while len(tour) < len(nodes):
        ahead = [i + j - tour[-1] for i, j in used if tour[-1] in (i, j) and i + j - tour[-1] not in tour]
        if not ahead:
            raise InputError("the solution is no tour")
        tour.append(ahead[0])
    return [nodes[i] for i in tour]


def tsp(graph: GraphLike, *, weight: str | None = USUAL) -> Application:
    """The shortest tour, by the LMI of Cvetković, Čangalović and Kovačević-Vujčić. Its `answer` lists the nodes in order.

    There is one variable for each edge. cos(2π/n) is rounded up to twelve decimals, which admits no subtour.

    Args:
        graph, weight: As for `max_cut`, except that a 0 that a matrix holds is an edge, and that of parallel edges the
            shortest counts.

    >>> problem = cg.models.tsp([[0, 1, 9, 1], [1, 0, 1, 9], [9, 1, 0, 1], [1, 9, 1, 0]])
    >>> problem.answer(cg.solve(problem))
    [0, 1, 2, 3]
    """
    given = weighted(graph, weight, least=3, parallel=min, zero_is_edge=True)
    n, edges = len(given.nodes), list(given.edges)
    if not edges:
        raise InputError("the graph has no edge")
    b = beta(n).above()
    # The matrix annihilates the all-ones vector, so its last row is left out. The rest has an interior.
    cells: dict[Pair, Affine] = {
        (i, j): {CONSTANT: (1 - b) / n + b * (i == j)} for i in range(n - 1) for j in range(i + 1)
    }
    for e, (i, j) in enumerate(edges):
        if j < n - 1:
            cells[j, i][e] = Fraction(-1, 2)
    rows = [Row(star, 2, 2) for star in stars(n, edges)]
    costs = {e: given.edges.get(edge, 0) for e, edge in enumerate(edges)}
    relaxed = model(costs, len(edges), 0, rows, Block(n - 1, cells))
    return Application(relaxed, "TSP", partial(_tour, given.nodes, edges), "the length of the shortest tour")
