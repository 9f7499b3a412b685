"""The entries of a block that are products of binary variables.

Where [[1, xᵀ], [x, X]] is PSD and the diagonal of X is the binary x, the Schur complement X - xxᵀ has a zero diagonal. So
X = xxᵀ in every solution: its entries are 0 or 1, though the model calls them continuous.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

from ...exact.affine import CONSTANT, Affine
from ..model import Block, Model, Row
from .rewrite import Rewrite
from .standard import standard

MAX_FACTORS = 300

MANY = 200
"""From so many products on they are marked even without costs, if that leaves no continuous variable."""


def corner_of(block: Block) -> int | None:
    """The row of the 1, if the whole block has that form."""
    cells, rows = block.cells, range(block.order)
    corners = (k for k in rows if cells.get((k, k)) == {CONSTANT: 1})
    return next((k for k in corners if all(cells.get((i, i)) == cells.get((max(i, k), min(i, k))) for i in rows)), None)


def _factors(block: Block, model: Model) -> list[int]:
    """The rows of the binary variables, if there is one of the 1 beside them."""
    for corner in (i for i in range(block.order) if block.cells.get((i, i)) == {CONSTANT: 1}):
        rows = []
        for i in range(block.order):
            function = block.cells.get((i, i), {})
            if len(function) == 1 and function == block.cells.get((max(i, corner), min(i, corner))):
                ((j, v),) = function.items()
                rows += [i] * (j != CONSTANT and v == 1 and model.integer[j])
        if 1 < len(rows) <= MAX_FACTORS:
            return rows
    return []


def _entries(block: Block, model: Model) -> list[Affine]:
    return [f for i, j in combinations(_factors(block, model), 2) if (f := block.cells.get((j, i)))]


def are_the_rest(model: Model) -> bool:
    """Whether there are many continuous variables, and as many products in one block."""
    count = model.size - sum(model.integral())
    return count >= MANY and any(len(_entries(block, model)) >= count for block in model.blocks)


def marked(model: Model) -> Rewrite:
    """Products are nonnegative, and a variable that is one of them is integer.

    That pays where they have costs. Elsewhere, as in the theta body, it only does with the many cuts of a first-order method.
    """
    rows, implied, are_all = [], set(model.implied), are_the_rest(model)
    for block in model.blocks:
        entries = _entries(block, model)
        has_costs = any(k != CONSTANT and k in model.objective for f in entries for k in f)
        for product in entries if has_costs or are_all else ():
            is_variable = list(product.values()) == [1] and CONSTANT not in product
            rows.append(Row.of(product, 0, 1 if is_variable else None))
            implied |= {k for k in product if is_variable and not model.integer[k]}
    return standard(replace(model, rows=[*model.rows, *rows], implied=frozenset(implied))) if rows else Rewrite(model)
