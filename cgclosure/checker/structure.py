"""What the structure of a block shows: entries that are products, vectors in its kernel, and rows that are switched off."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from ..exact.affine import CONSTANT, add_to
from ..exact.arrays import Array
from ..runtime import budget
from .programs import Function, Program, sparse_vector, square_of
from .reading import exact, index, require

MAX_MINORS = 10**8

Most = Callable[[Function, Any], Any]
"""For a function and weights of rows: a number that the function does not pass at the solutions in the box, or None."""


def products(program: Program, number: Any, corner: Any) -> list[int]:
    """The variables that are 0 or 1 in each solution, because of a submatrix c·[[1, xᵀ], [x, X]] with diag X = x and an integer x.

    The Schur complement X - xxᵀ is PSD, with the diagonal x - x². So x is binary, that diagonal is zero, and X = xxᵀ.
    """
    order, cells = program.block(number)
    k = index(corner, order, "row of a block")
    one = cells.get((k, k), {})
    require(one.keys() == {CONSTANT} and one[CONSTANT] > 0, "the corner of the products is no positive number")
    plain = {cell: j for cell, f in cells.items() if len(f) == 1 for j in f if j != CONSTANT and f[j] == one[CONSTANT]}
    rows = {i for (i, other), j in plain.items() if i == other and plain.get((max(i, k), min(i, k))) == j}
    binary = {i for i in rows if program.integer[plain[i, i]]}
    return [j for (i, other), j in plain.items() if i in binary and other in binary]


def on_kernel(program: Program, term: Any, most: Most) -> Function:
    """vᵀ·M(x)·w, which vanishes: a PSD matrix with vᵀMv ≤ 0 has Mv = 0."""
    order, cells = block = program.block(term["block"])
    v, total = sparse_vector(term["kernel"], order), defaultdict[int, Any](int)
    highest = most(block.inner(square_of(v)), term.get("rows", ()))
    require(highest is not None and highest <= 0, "a vector is not shown to be in the kernel of its block")
    for k, weight in sparse_vector(term["free"], order).items():
        for i, value in v.items():
            for j, coefficient in cells.get((max(i, k), min(i, k)), {}).items():
                total[j] += weight * value * coefficient
    return total


def on_few_rows(program: Program, term: Any, most: Most) -> Function:
    """⟨U, M(x)⟩, where at most k rows of the block are not zero, and U is definite on any k of them.

    Each row has a switch of its own: an integer that is not negative, and at whose zero the diagonal entry is not positive.
    """
    order, cells = block = program.block(term["block"])
    switches = [program.variable(j) for j, _ in term["switches"]]
    require(len(set(switches)) == len(switches) == order, "the rows of a block do not each have a switch of their own")
    for i, (j, (_, rows)) in enumerate(zip(switches, term["switches"], strict=True)):
        below = most({j: -1}, ())
        require(program.integer[j] and below is not None and below <= 0, "a switch is no natural number")
        rest = dict(cells.get((i, i), {}))
        add_to(rest, {j: exact(term["slope"])}, -1)
        highest = most(rest, rows)
        require(highest is not None and highest <= 0, "a switch does not turn its row off")
    count = most(dict.fromkeys(switches, 1), term["count"])
    k = order if count is None else max(min(int(count.floor()), order), 1)
    require(order**2 * math.comb(order, max(min(k - 2, order // 2), 0)) <= MAX_MINORS, "there are too many minors")
    u, matrix = block.entries(term["entries"]), np.zeros((order, order), object)
    denominator = math.lcm(*(int(v.denominator) for v in u.values()))
    for (i, j), v in u.items():
        matrix[i, j] = matrix[j, i] = int((v * denominator).numerator)
    require(_has_positive_minors(matrix, 1, k), "a multiplier is not definite on some choice of rows")
    return block.inner(u)


def _has_positive_minors(matrix: Array, last_pivot: int, k: int) -> bool:
    """All principal ones up to order k. Each row in turn is the first of a minor, and is eliminated by the rule of Bareiss."""
    budget.check()
    diagonal = matrix.diagonal()
    if not (diagonal > 0).all() or k == 1:
        return bool((diagonal > 0).all())
    if k == 2:
        return bool(np.triu(np.outer(diagonal, diagonal) <= matrix * matrix, 1).sum() == 0)
    for i in range(len(matrix) - 1):
        beside = matrix[i, i + 1 :]
        rest = (diagonal[i] * matrix[i + 1 :, i + 1 :] - np.outer(beside, beside)) // last_pivot
        if not _has_positive_minors(rest, diagonal[i], k - 1):
            return False
    return True
