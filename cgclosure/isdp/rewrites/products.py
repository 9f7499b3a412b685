"""The entries of a block that are products of binary variables.

Where [[1, xᵀ], [x, X]] is PSD and the diagonal of X is the binary x, the Schur complement X - xxᵀ has a zero diagonal. So
X = xxᵀ in every solution: its entries are 0 or 1, though the model calls them continuous.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from ...exact.affine import CONSTANT, Affine
from ..model import Block, Model, Row, binary_bounds
from .rewrite import Rewrite

MANY = 200
"""From so many products on they are marked even without costs, if that leaves no continuous variable."""


def _factors(block: Block, model: Model) -> list[int]:
    """The rows of the binary variables, if there is one of the 1 beside them."""
    diagonal = {i: f for i in range(block.order) if list((f := block.cells.get((i, i), {})).values()) == [1]}
    binary = [i for i, f in diagonal.items() if CONSTANT not in f and model.integer[min(f)]]
    for corner in (i for i, f in diagonal.items() if CONSTANT in f):
        rows = [i for i in binary if diagonal[i] == block.cells.get((max(i, corner), min(i, corner)))]
        if len(rows) > 1:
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
    rows, variables, are_all = [], [], are_the_rest(model)
    for block in model.blocks:
        entries = _entries(block, model)
        if are_all or any(k != CONSTANT and k in model.objective for f in entries for k in f):
            variables += [j for f in entries if _is_variable(f) for j in f]
            rows += [Row.of(f) for f in entries if not _is_variable(f)]
    if not (rows or variables):
        return Rewrite(model)
    return Rewrite(replace(with_binaries(model, variables), rows=[*model.rows, *rows]))


def with_binaries(model: Model, variables: Sequence[int]) -> Model:
    """For variables that are known to be 0 or 1 in every solution."""
    lower, upper = list(model.lower), list(model.upper)
    for j in variables:
        lower[j], upper[j] = binary_bounds(lower[j], upper[j])
    implied = model.implied.union(j for j in variables if not model.integer[j])
    return replace(model, lower=lower, upper=upper, implied=implied)


def _is_variable(function: Affine) -> bool:
    return len(function) == 1 and CONSTANT not in function and 1 in function.values()
