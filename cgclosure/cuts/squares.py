"""A multiplier as a short sum of squares w·vvᵀ with small integer vectors, which a reader can check by hand.

Each v gives the linear inequality vᵀM(z)v ≥ 0. Cutting planes add such inequalities, with ever larger entries in v, until
they alone keep c·z below the level. The weights are then those of a linear program, and as many as can be are dropped.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..exact import backend, sparse
from ..exact.arrays import Array
from ..exact.numbers import IntVector, Rational, dot, is_symbolic, primitive, primitive_factor, unit
from ..exact.pencil import Pencil
from ..exact.sparse import Entries
from ..runtime import budget
from .core import row_of

Square = tuple[Any, tuple[Any, ...]]
"""A positive weight and a vector."""

LARGEST = (1, 2, 3, 5, 8, 13, 30, 100, 1000)
"""The bounds on the entries of the vectors that are tried in turn. Past the last, nobody checks by hand."""

ROUNDS = 40
"""Of cutting planes for each bound and each variable. They seldom take a tenth of that."""

VIOLATED = 1e-7
"""The feasibility tolerance of the floating linear programs."""

DIGITS = 30
"""An irrational constant is rounded up to so many for the search. The printed proof has it exactly."""


def tidy(value: Any) -> Any:
    if not is_symbolic(value):
        return Fraction(value)
    simple = value.simplify().expand()
    return Fraction(int(simple.p), int(simple.q)) if simple.is_Rational else simple


def floor(value: Any) -> int:
    """SymPy would give an integer of its own."""
    return operator.index(math.floor(value))


def eliminated(u: Entries, order: int) -> list[Square]:
    """The squares of a PSD matrix that symmetric elimination gives."""
    squares: list[Square] = []
    for i in range(order):
        if pivot := u.get((i, i), 0):
            v = tuple(tidy(u.get((j, i), 0) * (Fraction(1) / pivot)) for j in range(order))
            rest = sparse.total(u, sparse.scaled(sparse.squares([sparse.vector_of(v)]), -pivot))
            u = {cell: simple for cell, value in rest.items() if (simple := tidy(value))}
            is_rational = not any(map(is_symbolic, v))
            squares.append((tidy(pivot / primitive_factor(v) ** 2), primitive(v)) if is_rational else (pivot, v))
    return squares


def square_row(pencil: Pencil, v: Sequence[Any]) -> tuple[Any, ...]:
    """The inequality [c, d] of vvᵀ."""
    return tuple(map(tidy, row_of(pencil, sparse.squares([sparse.vector_of(v)]))))


def length(squares: Sequence[Square]) -> int:
    """Roughly the digits that a reader has to go through."""
    return sum(len(str(value)) for weight, v in squares for value in (weight, *v) if value)


def _in_floats(entries: Entries, order: int) -> Array:
    return np.array(sparse.table(entries, range(order)), dtype=float).reshape(order, order)


def _near(matrix: Array, largest: int, groups: Sequence[Sequence[int]]) -> Iterator[IntVector]:
    """Vectors of one block each with vᵀ·matrix·v < 0: rounded eigenvectors, and their neighbours in the lattice."""
    for group in groups:
        block = matrix[np.ix_(group, group)]
        values, vectors = np.linalg.eigh(block)
        moves = np.vstack([np.zeros(len(group)), np.eye(len(group)), -np.eye(len(group))])
        for direction in vectors.T[values < -VIOLATED]:
            scales = [k for k in LARGEST if k <= largest]
            tried = np.vstack([np.rint(direction * k / np.abs(direction).max()) + moves for k in scales])
            tried = tried[tried.any(axis=1) & (np.abs(tried).max(axis=1) <= largest)]
            depths = ((tried @ block) * tried).sum(axis=1) / (tried**2).sum(axis=1)
            if depths.min() < -VIOLATED:
                own = dict(zip(group, primitive(tried[depths.argmin()].astype(int).tolist()), strict=True))
                sign = 1 if next(v for v in own.values() if v) > 0 else -1
                yield tuple(sign * own.get(i, 0) for i in range(len(matrix)))


class _Search:
    def __init__(self, pencil: Pencil, c: Sequence[Rational], level: int) -> None:
        self._pencil, self._c, self._level = pencil.mapped(float), c, level
        self._exact = pencil
        self._rows: dict[IntVector, tuple[Rational, ...]] = {}

    def _add(self, vectors: Iterator[IntVector]) -> bool:
        count = len(self._rows)
        for v in (v for v in vectors if v not in self._rows):
            *c, d = square_row(self._exact, v)
            self._rows[v] = (*c, Fraction(floor(d * 10**DIGITS) + 1, 10**DIGITS) if is_symbolic(d) else d)
        return len(self._rows) > count

    def _weights(self, vectors: Sequence[IntVector]) -> list[Square] | None:
        rows = [self._rows[v] for v in vectors]
        weights = backend.linear_weights(rows, self._c, self._level)
        if weights is None or dot(weights, [row[-1] for row in rows]) >= self._level:
            return None
        return [(w, v) for w, v in zip(weights, vectors, strict=True) if w]

    def _fewest(self, squares: list[Square]) -> list[Square]:
        for _, v in sorted(squares, key=lambda square: -length([square])):
            squares = self._weights([other for _, other in squares if other != v]) or squares
        return squares

    def _deepest(self) -> tuple[Array, list[IntVector]] | None:
        """The point at the level that satisfies the rows with most room. If there is none: the vectors that show it."""
        from scipy.optimize import linprog

        vectors, width = list(self._rows), self._pencil.width
        table = np.array([(*self._rows[v][:-1], dot(v, v), self._rows[v][-1]) for v in vectors], dtype=float)
        table = np.vstack([table, [*(-float(v) for v in self._c), 0, -self._level]])
        bounds = [*[(None, None)] * width, (None, 1)]
        found = linprog(
            np.array(unit(width + 1, width, -1)), table[:, :-1], table[:, -1], bounds=bounds, method="highs-ds"
        )
        if found.status:
            return None
        used = np.flatnonzero(found.ineqlin.marginals[:-1]).tolist() if found.x[-1] < 0 else []
        return found.x[:-1], [vectors[k] for k in used]

    def run(self, u: Entries) -> list[Square] | None:
        order, groups = self._pencil.order, self._pencil.groups
        self._add(unit(order, i) for i in range(order))
        for largest in LARGEST:
            self._add(_near(-_in_floats(u, order), largest, groups))
            if single := next(filter(None, (self._weights([v]) for v in self._rows)), None):
                return single
            for _ in range(ROUNDS * self._pencil.width):
                budget.check()
                if (found := self._deepest()) is None:
                    return None
                z, used = found
                if used and (squares := self._weights(used)):
                    return self._fewest(squares)
                if not self._add(_near(_in_floats(self._pencil.at(z.tolist()), order), largest, groups)):
                    break
        return None


def shortest(pencil: Pencil, u: Entries, level: int | None) -> list[Square]:
    """Those of u, or shorter ones with the same coefficients and ⟨C,U⟩ < level. Without a level, the former."""
    own, c = eliminated(u, pencil.order), tuple(map(tidy, row_of(pencil, u)[:-1]))
    if level is None or pencil.is_diagonal or any(map(is_symbolic, pencil.cone().numbers())):
        return own
    try:
        found = _Search(pencil, c, level).run(u)
    except OverflowError:
        return own
    return own if found is None else min(own, found, key=length)
