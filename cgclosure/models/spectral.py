"""Problems about eigenvalues: algebraic connectivity and sparse principal components."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..exact import labels
from ..exact import matrices as mx
from ..exact.affine import Affine
from ..exact.inputs import MatrixLike
from ..exact.numbers import items
from ..isdp.model import Block, Row, check_rows, inner_product, matrix_variable
from ..lmi.forms import upper_triangle
from ..runtime.budget import count
from .common import Application, model
from .graphs import USUAL, GraphLike, Pair, Weighted, weighted


def _edges(graph: Weighted, x: Sequence[Any]) -> list[tuple[Hashable, Hashable]]:
    return [(graph.nodes[i], graph.nodes[j]) for (i, j), value in zip(graph.edges, x, strict=False) if round(value)]


def connectivity_tree(graph: GraphLike, *, weight: str | None = USUAL) -> Application:
    """The spanning tree whose weighted Laplacian has the largest second eigenvalue. Its `answer` is the list of its edges.

    There is a binary variable for each edge, and then the eigenvalue.

    Args:
        graph, weight: As for `max_cut`. It must be connected, with positive weights. Of parallel edges the heaviest counts.

    >>> problem = cg.models.connectivity_tree([[0, 2, 2], [2, 0, 1], [2, 1, 0]])
    >>> result = cg.solve(problem)
    >>> round(result.objective, 5), problem.answer(result)
    (2.0, [(0, 1), (0, 2)])
    """
    given = weighted(graph, weight, parallel=max)
    n, m = len(given.nodes), len(given.edges)
    if len(mx.components(n, given.edges)) > 1 or min(given.edges.values()) <= 0:
        raise InputError("the graph must be connected, and its weights positive")
    # L - λ·(I - J/n) annihilates the all-ones vector, so its last row is left out. The rest has an interior.
    cells: dict[Pair, Affine] = {(i, j): {m: Fraction(1, n) - (i == j)} for i in range(n) for j in range(i + 1)}
    for e, ((i, j), w) in enumerate(given.edges.items()):
        cells[i, i][e], cells[j, j][e], cells[j, i][e] = w, w, -w
    block, size = Block(n, cells).principal(range(n - 1)), Row(dict.fromkeys(range(m), 1), n - 1, n - 1)
    meaning = "the largest algebraic connectivity of a spanning tree"
    return Application(model({m: 1}, m, 1, [size], block, True), "connectivity tree", partial(_edges, given), meaning)


def _component(n: int, like: Any, x: Sequence[Any]) -> Any:
    """`like` is a series with the labels, or None."""
    matrix, support = np.zeros((n, n)), np.flatnonzero(np.rint(np.array(x[:n], dtype=float)))
    for (i, j), value in zip(upper_triangle(n), x[n:], strict=True):
        matrix[i, j] = matrix[j, i] = value
    vector = np.zeros(n)
    vector[support] = np.linalg.eigh(matrix[np.ix_(support, support)])[1][:, -1]
    vector = vector * np.sign(vector[np.abs(vector).argmax()]) + 0.0
    return vector if like is None else type(like)(vector, like.index)


def sparse_pca(covariance: MatrixLike, k: int) -> Application:
    """The largest vᵀΣv over unit vectors with at most k entries that are not zero. Its `answer` is that vector.

    There is a binary variable for each entry, and then the upper triangle of vvᵀ, row by row.

    Args:
        covariance: The symmetric matrix Σ. For a data frame with labels, the answer is a series with those.
        k: The number of entries.

    >>> problem = cg.models.sparse_pca([[2, 0, 1], [0, 2.5, 0], [1, 0, 2]], 2)
    >>> problem.answer(cg.solve(problem)).round(3).tolist()
    [0.707, 0.0, 0.707]
    """
    given: Any = labels.squared(covariance, "the covariance")
    like = given.iloc[:, 0] if labels.labels_of(given) else given.iloc[0] if labels.labels_of(given, -1) else None
    check_rows(2 * len(table := items(given, "the covariance")) ** 2)
    n, costs = inner_product(table, "the covariance")
    rows = [Row(dict.fromkeys(range(n), 1), None, count(k, "k"))]
    rows.append(Row({e: 1 for e, (i, j) in enumerate(upper_triangle(n), n) if i == j}, 1, 1))
    for e, (i, j) in enumerate(upper_triangle(n), n):
        if i == j:
            rows.append(Row({e: 1, i: -1}, None, 0))
        else:  # an entry beside the diagonal of a PSD matrix of trace 1 is at most 1/2
            rows += [Row({e: 2 * sign, end: -1}, None, 0) for end in (i, j) for sign in (1, -1)]
    lifted = model(dict(enumerate(costs, n)), n, len(costs), rows, matrix_variable(n, n), True)
    return Application(lifted, "sparse PCA", partial(_component, n, like))
