"""The entries of a block that are products of binary variables.

Where [[1, xᵀ], [x, X]] is PSD and the diagonal of X is the binary x, the Schur complement X - xxᵀ has a zero diagonal. So
X = xxᵀ in every solution: its entries are 0 or 1, though the model calls them continuous.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

from ...exact.affine import CONSTANT, Affine, add_to
from ..model import Block, Model, Row
from .rewrite import Rewrite
from .standard import standard

MAX_FACTORS = 200


def _factors(block: Block, model: Model) -> tuple[int, list[int]]:
    """The row of the 1, and those of the binary variables. There may be none of these."""
    for corner in (i for i in range(block.order) if block.cells.get((i, i)) == {CONSTANT: 1}):
        rows = []
        for i in range(block.order):
            function = block.cells.get((i, i), {})
            if len(function) == 1 and function == block.cells.get((max(i, corner), min(i, corner))):
                ((j, v),) = function.items()
                rows += [i] * (j != CONSTANT and v == 1 and model.integer[j])
        if 1 < len(rows) <= MAX_FACTORS:
            return corner, rows
    return 0, []


def marked(model: Model) -> Rewrite:
    """Products are nonnegative, and a variable that is one of them is integer.

    That pays where they have costs. Elsewhere, as in the theta body, it makes each solve longer and gains little.
    """
    rows, implied = [], set(model.implied)
    for block in model.blocks:
        entries = [f for i, j in combinations(_factors(block, model)[1], 2) if (f := block.cells.get((j, i)))]
        has_costs = any(k != CONSTANT and k in model.objective for f in entries for k in f)
        for product in entries if has_costs else ():
            is_variable = list(product.values()) == [1] and CONSTANT not in product
            rows.append(Row.of(product, 0, 1 if is_variable else None))
            implied |= {k for k in product if is_variable and not model.integer[k]}
    return standard(replace(model, rows=[*model.rows, *rows], implied=frozenset(implied))) if rows else Rewrite(model)


def in_signs(block: Block, model: Model) -> Block | None:
    """The congruent block of the products of the signs 1 - 2x, in which the triangle inequalities have short multipliers."""
    corner, rows = _factors(block, model)
    vectors = [{corner: 1}, *({corner: 1, i: -2} for i in rows)]
    cells: dict[tuple[int, int], Affine] = {}
    for p, left in enumerate(vectors):
        for q, right in enumerate(vectors[: p + 1]):
            cells[p, q] = {}
            for i, j in ((i, j) for i in left for j in right):
                add_to(cells[p, q], block.cells.get((max(i, j), min(i, j)), {}), left[i] * right[j])
    return Block(len(vectors), {cell: f for cell, f in cells.items() if f}) if rows else None
