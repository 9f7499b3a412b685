"""The integer SDP formulations of the QTSP, and their linear parts."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..cuts.core import Inequality, total
from ..errors import InputError, UndecidedError
from ..exact.affine import CONSTANT, Affine, add_to
from ..exact.arrays import Array
from ..exact.numbers import Rational, rational
from ..isdp.model import Block, Model, Row, int_if_integral
from ..problem import Problem, model_of, problem_of, solve
from ..runtime.budget import count, watched
from .constraints import NO_PAIRS, Variables
from .cosines import beta
from .instance import Instance

MAX_ORDER = 1000
MAX_PRODUCTS = 10**6


class Formulation:
    """The variables are x, then y, then those of each further level. Level 1 is the paper's F₁ and level 2 its F₂.

    Above level 2, X^k = X^(k-1)·X is made linear by one variable for each product, just as y does it for X·X.
    """

    def __init__(self, instance: Instance, level: int = 1) -> None:
        self.instance = instance
        self.links, halves = instance.links
        first = len(self.links)
        self.x, self.y = np.arange(first), first + np.arange(len(instance.paths))
        self.integer = [True] * first + [False] * len(self.y)
        self._upper: list[Any] = [1] * len(self.integer)
        self.rows: list[Row] = []
        self.powers = [dict(zip(map(tuple, self.links.tolist()), range(first), strict=True))]
        self._degrees(self.powers[0])
        self._sums(
            {2 * e + side: e for e in range(first) for side in (0, 1)},
            zip(halves.ravel().tolist(), np.repeat(self.y, 2).tolist(), strict=True),
        )
        if level > 1:
            self._power(list(zip(map(tuple, instance.paths[:, [0, 2]].tolist()), self.y.tolist(), strict=True)))
        for _ in range(2, level):
            self._multiply()

    def _new(self, keys: Iterable[Hashable], integer: bool) -> dict[Any, int]:
        fresh = {key: j for j, key in enumerate(dict.fromkeys(keys), len(self.integer))}
        self.integer += [integer] * len(fresh)
        self._upper += [2 if self.instance.symmetric and self.instance.n == 4 else 1] * len(fresh)
        return fresh

    def _sums(self, totals: dict[Any, int], parts: Iterable[tuple[Any, int]]) -> None:
        """Each total equals the sum of the variables that are listed under its key."""
        rows: dict[Any, Affine] = {key: {j: -1} for key, j in totals.items()}
        for key, j in watched(parts):
            rows[key][j] = 1
        self.rows += [Row(terms, 0, 0) for terms in rows.values()]

    def _degrees(self, matrix: dict[Any, int]) -> None:
        symmetric, n = self.instance.symmetric, self.instance.n
        rows: list[Affine] = [{} for _ in range(n if symmetric else 2 * n)]
        for (i, j), variable in matrix.items():
            rows[i][variable] = rows[j if symmetric else n + j][variable] = 1
        self.rows += [Row(terms, 1 + symmetric, 1 + symmetric) for terms in rows]

    def _power(self, parts: list[tuple[Any, int]]) -> None:
        self.powers.append(self._new((key for key, _ in parts), integer=True))
        self._sums(self.powers[-1], parts)
        self._degrees(self.powers[-1])

    def _multiply(self) -> None:
        onward = defaultdict(list)
        for j, k in self.powers[0]:
            onward[j].append(k)
        if len(self.integer) + sum(len(onward[j]) for _, j in self.powers[-1]) > MAX_PRODUCTS:
            raise InputError(f"this level needs more than {MAX_PRODUCTS} variables")
        products = self._new(((i, j, k) for i, j in self.powers[-1] for k in onward[j] if k != i), integer=False)
        self._sums(self.powers[-1], (((i, j), v) for (i, j, _), v in products.items()))
        self._sums(self.powers[0], (((j, k), v) for (_, j, k), v in products.items()))
        self._power([((i, k), v) for (i, _, k), v in products.items()])

    def model(self, costs: Iterable[Rational], blocks: Iterable[Block] = ()) -> Model:
        objective = {j: v for j, v in watched(zip(self.y.tolist(), costs, strict=True)) if v}
        implied = frozenset(j for j, flag in enumerate(self.integer) if not flag)
        return Model(
            objective, [0] * len(self.integer), self._upper, self.integer, self.rows, list(blocks), implied=implied
        )

    def block(self, level: int) -> Block:
        """β·I + α·J less the symmetric part of X + ... + X^level. An irrational β is rounded up, which keeps all tours."""
        n = self.instance.n
        b = beta(n, level).above()
        beside = (level - b) / n
        cells: dict[tuple[int, int], Affine] = {
            (i, j): {CONSTANT: beside + b if i == j else beside} for i in range(n) for j in range(i + 1)
        }
        for matrix in self.powers[:level]:
            for (i, j), variable in matrix.items():
                add_to(cells[max(i, j), min(i, j)], {variable: Fraction(-1, 2)})
        return Block(n, cells)

    @cached_property
    def variables(self) -> Variables:
        """x, y and x2 for the cut core. An undirected one is listed in both directions, which `folded` adds up."""
        kinds = [self.links, self.instance.paths, np.array(list(self.powers[1]) if self.powers[1:] else NO_PAIRS)]
        return Variables(
            self.instance.n, *(np.concatenate([k, k[:, ::-1]]) if self.instance.symmetric else k for k in kinds)
        )

    def folded(self, directed: Inequality) -> Inequality:
        """An inequality in `variables` as one in those of the formulation."""
        if not self.instance.symmetric:
            return directed
        kinds = (self.x, self.y, np.array(list(self.powers[1].values()) if self.powers[1:] else [], dtype=int))
        places = np.concatenate([np.tile(kind, 2) for kind in kinds])
        return total([replace(directed, indices=places[directed.indices], rhs=directed.rhs * 2)])

    def chosen(self, point: Array) -> Array:
        return np.asarray(self.links[point[self.x] > 0.5])


def isdp(instance: Instance, level: int = 1) -> Problem:
    """ISDP₁, ISDP₂ or a higher level, as a problem for `cgclosure.solve` that can also be saved as CBF or SDPA.

    Its first variables are those of the arcs or edges, in lexicographic order. Above level 2 a symmetric instance is
    written as a directed one.

    Args:
        instance: The instance.
        level: 1 for ISDP₁, 2 for ISDP₂ with the LMI of X + X², and so on.

    >>> cg.solve(cg.qtsp.isdp(cg.qtsp.grid_instance(2, 2, fill=1))).objective
    20
    """
    if count(level, "the level") >= instance.n:
        raise InputError(f"the level must be below the number of nodes, {instance.n}")
    if instance.n > MAX_ORDER:
        raise InputError(
            f"the LMI is a dense matrix, which is formed for up to {MAX_ORDER} nodes; qtsp.solve does without it"
        )
    if not len(instance.paths):
        raise InputError("the instance has no triple, and so no tour and no variable")
    parts = Formulation(instance if level < 3 else instance.as_directed(), level)
    given, exact = parts.instance.given, cache(lambda cost: int_if_integral(rational(cost)))
    costs = map(exact, (parts.instance.costs if isinstance(given, str) else given).tolist())
    return problem_of(parts.model(costs, map(parts.block, range(1, level + 1))), instance.name)


def sdp_bound(instance: Instance, level: int = 1, time_limit: float | None = None) -> float:
    """The value of the SDP relaxation of that level, in floating point; inf if it is infeasible.

    Args:
        instance: The instance.
        level: As for `isdp`.
        time_limit: Seconds, after which the bound so far is returned.

    >>> round(cg.qtsp.sdp_bound(cg.qtsp.grid_instance(2, 2, fill=1)), 3)
    20.0
    """
    model = model_of(isdp(instance, level).relaxation())
    # Each LMI annihilates the all-ones vector, so it is PSD exactly when it is so without its last row. That form has
    # an interior, which numerical solvers need.
    result = solve(
        problem_of(replace(model, blocks=[b.principal(range(b.order - 1)) for b in model.blocks])),
        time_limit=time_limit,
    )
    if result.bound == -math.inf:
        raise UndecidedError(f"the relaxation was not solved: {result.status}")
    return result.bound
