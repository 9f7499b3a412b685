"""The integer SDP that a certificate states: its solutions, and the inequality that a multiplier gives."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from ..exact import matrices as mx
from ..exact.affine import CONSTANT, evaluate
from .reading import exact, index, require

MAX_VARIABLES, MAX_ORDER, MAX_DENSE, MAX_PRODUCTS = 10**6, 10**6, 3000, 10**8
"""The last two bound a matrix whose eigenvalues are tested, and the work on one factor."""

MAX_BITS, MAX_SUPPORT = 20_000, 3000

Function = dict[int, Any]
"""Coefficients by variable, with the constant term under CONSTANT."""

Entries = dict[tuple[int, int], Any]
"""Those of a symmetric matrix with i ≥ j."""


class Row(NamedTuple):
    """function ≥ 0, or = 0. With a guard, only where that variable is at least 1."""

    function: Function
    is_equation: bool
    guard: int | None


class Block(NamedTuple):
    """The matrix with these entries for i ≥ j is PSD."""

    order: int
    cells: dict[tuple[int, int], Function]

    def entries(self, data: Any) -> Entries:
        return {_cell(i, j, self.order): exact(v) for i, j, v in data}

    def inner(self, u: Entries) -> Function:
        """⟨U, the matrix⟩."""
        total: Function = defaultdict(int)
        for cell, value in u.items():
            value = value if cell[0] == cell[1] else 2 * value
            for j, v in self.cells.get(cell, {}).items() if value else ():
                total[j] += value * v
        return total


def sparse_vector(pairs: Any, order: int) -> dict[int, Any]:
    return {index(i, order, "row of a block"): exact(v) for i, v in pairs}


def square_of(vector: dict[int, Any]) -> Entries:
    require(len(vector) <= MAX_SUPPORT, f"a vector has more than {MAX_SUPPORT} entries")
    return {(i, j): a * b for i, a in vector.items() for j, b in vector.items() if j <= i}


def is_psd(entries: Entries) -> bool:
    """A row that meets only one other is eliminated first, which settles an arrow of any length."""
    diagonal = defaultdict(fmpq, {i: fmpq(v) for (i, j), v in entries.items() if i == j})
    beside = {cell: v for cell, v in entries.items() if cell[0] != cell[1] and v}
    degree = np.bincount([i for cell in beside for i in cell] or [0])
    for (i, j), v in list(beside.items()):
        leaf, hub = (i, j) if degree[i] == 1 else (j, i)
        if degree[leaf] == 1 and diagonal[leaf] > 0:
            diagonal[hub] -= v * v / diagonal[leaf]
            del beside[i, j]
    place = {i: k for k, i in enumerate({i for cell in beside for i in cell})}
    require(len(place) <= MAX_DENSE, f"a dense matrix has an order past {MAX_DENSE}")
    matrix = fmpq_mat(len(place), len(place))
    for (i, j), v in (*beside.items(), *(((i, i), diagonal[i]) for i in place)):
        matrix[place[i], place[j]] = matrix[place[j], place[i]] = v
    return all(v >= 0 for v in diagonal.values()) and (not place or mx.is_psd(matrix))


class Program:
    """Minimise the `objective`, which is the stated one times `sign`.

    All rows and blocks are held times `scale`, which makes their numbers integers.
    """

    def __init__(self, data: Any) -> None:
        variables = data["variables"]
        self.size = len(variables)
        require(
            0 < self.size <= MAX_VARIABLES and data["sense"] in ("min", "max"), "the model has no valid size or sense"
        )
        require(all(type(flag) is bool for *_, flag in variables), "an integer mark is not true or false")
        self.integer: list[bool] = [flag for *_, flag in variables]
        self.lower, self.upper = ([None if v[k] is None else fmpq(exact(v[k])) for v in variables] for k in (0, 1))
        self.sign = 1 if data["sense"] == "min" else -1
        self.objective = {j: self.sign * fmpq(v) for j, v in self._function(data["objective"]).items()}
        self.rows = [self._row(*row) for row in data["rows"]]
        self.blocks = [self._block(block) for block in data["blocks"]]
        functions = [row.function for row in self.rows] + [f for block in self.blocks for f in block.cells.values()]
        self.scale = 1
        for denominator in {int(v.denominator) for f in functions for v in f.values()}:
            self.scale = math.lcm(self.scale, denominator)
            require(self.scale.bit_length() <= MAX_BITS, f"the common denominator has more than {MAX_BITS} bits")
        for function in functions:
            function.update({j: int((v * self.scale).numerator) for j, v in function.items()})

    def _function(self, terms: Any) -> Function:
        """Pairs of a variable, counted from 1, and its coefficient. 0 stands for the constant term."""
        function = {index(k, self.size + 1, "variable") - 1: exact(v) for k, v in terms}
        require(len(function) == len(terms), "a variable is twice in one function")
        return {j: v for j, v in function.items() if v}

    def _row(self, terms: Any, sense: str, guard: Any) -> Row:
        require(sense in (">=", "=="), "a row has an unknown sense")
        return Row(self._function(terms), sense == "==", None if guard is None else self.variable(guard))

    def _block(self, data: Any) -> Block:
        order = index(data["order"], MAX_ORDER + 1, "order")
        cells = {_cell(i, j, order): self._function(terms) for i, j, terms in data["entries"]}
        require(len(cells) == len(data["entries"]), "an entry of a block is given twice")
        return Block(order, cells)

    def variable(self, number: Any) -> int:
        j = index(number, self.size + 1, "variable") - 1
        require(j >= 0, "the variables are counted from 1")
        return j

    def fault(self, x: Sequence[Any]) -> str | None:
        """What keeps the point from being a solution."""
        for j, (v, low, high) in enumerate(zip(x, self.lower, self.upper, strict=True)):
            if (
                (self.integer[j] and v.denominator != 1)
                or (low is not None and v < low)
                or (high is not None and v > high)
            ):
                return f"variable {j + 1} is not integer, or out of its bounds"
        for k, (function, is_equation, guard) in enumerate(self.rows):
            if (guard is None or x[guard] >= 1) and ((v := evaluate(function, x)) < 0 or (is_equation and v)):
                return f"row {k} does not hold"
        for k, block in enumerate(self.blocks):
            if not is_psd({cell: evaluate(f, x) for cell, f in block.cells.items()}):
                return f"block {k} is not PSD"
        return None

    def step(self) -> fmpq | None:
        """What the values of the objective differ by, if they are discrete."""
        costs = {j: v for j, v in self.objective.items() if j != CONSTANT}
        if not all(self.integer[j] for j in costs):
            return None
        top = math.gcd(*(int(v.numerator) for v in costs.values()))
        return fmpq(top or 1, math.lcm(*(int(v.denominator) for v in costs.values())))

    def block(self, number: Any) -> Block:
        return self.blocks[index(number, len(self.blocks), "block")]

    def on_psd(self, term: Any) -> Function:
        """⟨U, block⟩. U is vvᵀ for a `vector`, or has the listed `entries` and is tested, or is weight·L·Lᵀ for the `factor` L."""
        order, cells = block = self.block(term["block"])
        if "vector" in term:
            return block.inner(square_of(sparse_vector(term["vector"], order)))
        if "entries" in term:
            require(is_psd(u := block.entries(term["entries"])), "a multiplier is not PSD")
            return block.inner(u)
        weight, rows = exact(term["weight"]), [list(map(exact, row)) for row in term["factor"]]
        require(weight >= 0 and len(rows) == order, "a factor has a negative weight or the wrong size")
        require(len(cells) * max(map(len, rows)) <= MAX_PRODUCTS, "a factor is too large")
        return {
            j: weight * v for j, v in block.inner({(i, j): sum(map(mul, rows[i], rows[j])) for i, j in cells}).items()
        }


def _cell(i: Any, j: Any, order: int) -> tuple[int, int]:
    row = index(i, order, "row of a block")
    return row, index(j, row + 1, "column in the lower triangle")
