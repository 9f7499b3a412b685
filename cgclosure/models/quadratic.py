"""Quadratic costs on binary variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

from ..errors import InputError
from ..exact.inputs import MatrixLike, VectorLike
from ..exact.labels import Labels, aligned, square_labels, squared
from ..exact.numbers import items, square, vector
from ..isdp.model import Model, int_if_integral
from ..problem import Problem, model_of
from ..runtime.budget import watched
from .common import Application, products
from .graphs import MAX_NODES


def _binaries(n: int, labels: Labels, x: Sequence[Any]) -> Any:
    values = [round(v) for v in x[:n]]
    return values if labels is None else dict(zip(labels, values, strict=True))


def binary_quadratic(
    Q: MatrixLike,
    c: VectorLike | None = None,
    maximize: bool = False,
    A_ub: MatrixLike | None = None,
    b_ub: VectorLike | None = None,
    A_eq: MatrixLike | None = None,
    b_eq: VectorLike | None = None,
) -> Application:
    """The least, or largest, xᵀQx + c·x over binary x with linear constraints. Its `answer` is x.

    The variables are x, and then the products x_i·x_j for i < j, which [[1, xᵀ], [x, X]] ⪰ 0 with diag X = x enforces.

    Args:
        Q: A square matrix, which need not be symmetric. For a data frame with labels, the answer is a dictionary.
        c: The linear costs.
        maximize: Maximise instead.
        A_ub, b_ub: The rows A_ub·x ≤ b_ub.
        A_eq, b_eq: The rows A_eq·x = b_eq.

    >>> problem = cg.models.binary_quadratic([[0, -3, 1], [0, 0, -2], [0, 0, 0]], [1, 1, 0], A_ub=[[1, 1, 1]], b_ub=[2])
    >>> result = cg.solve(problem)
    >>> result.objective, sum(problem.answer(result))
    (-1, 2)
    """
    given: Any = squared(Q, "Q")
    given, labels = (
        given.toarray() if hasattr(given, "tocoo") and given.shape[0] < MAX_NODES else given,
        square_labels(given),
    )
    if not 1 <= (n := given.shape[0] if hasattr(given, "tocoo") else len(items(given, "Q"))) < MAX_NODES:
        raise InputError(f"Q has order {n}, but the model takes 1 to {MAX_NODES - 1}")
    q, linear = square(given, "Q"), [0] * n if c is None else vector(aligned(c, labels, "c"), "c", n)
    matrices = {name: aligned(a, labels, name, -1) for name, a in (("A_ub", A_ub), ("A_eq", A_eq)) if a is not None}
    constraints = model_of(Problem([0] * n, b_ub=b_ub, b_eq=b_eq, **matrices))
    costs = [q[i][i] + linear[i] for i in range(n)] + [q[i][j] + q[j][i] for i, j in watched(combinations(range(n), 2))]
    block = products(n, combinations(range(n), 2))
    size, objective = len(costs), {j: int_if_integral(v) for j, v in enumerate(costs) if v}
    model = Model(objective, [0] * size, [1] * size, [j < n for j in range(size)], constraints.rows, [block])
    model = replace(model, maximize=bool(maximize), implied=frozenset(range(n, size)), floats=constraints.floats)
    return Application(model, "binary quadratic program", partial(_binaries, n, labels))
