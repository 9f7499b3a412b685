"""Rewriting a standard model into an equivalent simpler one, with the way back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...exact.numbers import Rational
from ..model import Model, Row
from . import absolute, completion, faces, monotone, products
from .rewrite import Rewrite
from .standard import contradictory, standard
from .substitution import substitute

LEAF_ROUNDS = 4


def presolve(model: Model) -> Rewrite:
    """Free entries of blocks, fixed variables and equations are removed, and absolute values and products get their bounds."""
    return completion.decompose(model).then(monotone.fixed, substitute, absolute.bounded, products.marked)


def fixed(model: Model, values: Sequence[Rational | None]) -> Rewrite:
    """The model with the given values, which include those of all indicators, and what follows from them."""
    lower, upper = (
        [end if value is None else value for end, value in zip(ends, values, strict=True)]
        for ends in (model.lower, model.upper)
    )
    rows = [replace(row, indicator=None) for row in model.rows if row.indicator is None or values[row.indicator]]
    rewrite = Rewrite(replace(model, lower=lower, upper=upper, rows=rows))
    for _ in range(LEAF_ROUNDS):
        rewrite = rewrite.then(substitute, faces.exposed, _with_capped_diagonals)
        rows = [*rewrite.model.rows, *rewrite.model.bound_rows()]
        if contradictory(rewrite.model) or rewrite.model.size == 1 or not any(row.lower == row.upper for row in rows):
            break
    return rewrite


def _with_capped_diagonals(model: Model) -> Rewrite:
    """A diagonal entry is nonnegative. Where a row says that it is not positive either, that becomes an equation."""
    diagonal = [Row.of(b.cells.get((i, i), {})) for b in model.blocks for i in range(b.order)]
    diagonal += [Row.of(f) for cone in model.smooth for f in cone.axes()]
    merged = standard(replace(model, rows=[*model.rows, *diagonal], blocks=[], smooth=[])).model
    equations = [row for row in (*merged.rows, *merged.bound_rows()) if row.lower == row.upper]
    return standard(replace(model, rows=[*model.rows, *equations]))
