"""Rewriting a standard model into an equivalent simpler one, with the way back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...exact.numbers import Rational
from ..problem import Model, Row
from . import completion, faces
from .standard import contradictory, standard
from .substitution import Rewrite, substitute

LEAF_ROUNDS = 4


def presolve(model: Model, noisy: bool) -> Rewrite:
    """Free entries of blocks, fixed variables and equations are removed."""
    split, complete = completion.decompose(model)
    return Rewrite(split, complete).then(substitute(split, noisy))


def fixed(model: Model, values: Sequence[Rational | None], noisy: bool) -> Rewrite:
    """The model with the given values, which include those of all indicators, and what follows from them."""
    lower, upper = (
        [end if value is None else value for end, value in zip(ends, values, strict=True)]
        for ends in (model.lower, model.upper)
    )
    rows = [replace(row, indicator=None) for row in model.rows if row.indicator is None or values[row.indicator]]
    rewrite = Rewrite(replace(model, lower=lower, upper=upper, rows=rows))
    for _ in range(LEAF_ROUNDS):
        rewrite = rewrite.then(substitute(rewrite.model, noisy))
        before = rewrite.model
        exposed, cleaned = faces.exposed(before, noisy)
        rewrite = rewrite.then(Rewrite(_with_capped_diagonals(exposed, noisy), cleaned=cleaned))
        rows = [*rewrite.model.rows, *rewrite.model.bound_rows()]
        if contradictory(rewrite.model) or before.size == 1 or not any(row.lower == row.upper for row in rows):
            break
    return rewrite


def _with_capped_diagonals(model: Model, noisy: bool) -> Model:
    """A diagonal entry is nonnegative. Where a row says that it is not positive either, that becomes an equation."""
    diagonal = [Row.of(b.cells.get((i, i), {})) for b in model.blocks for i in range(b.order)]
    merged = standard(replace(model, rows=[*model.rows, *diagonal], blocks=[]), noisy)
    equations = [row for row in (*merged.rows, *merged.bound_rows()) if row.lower == row.upper]
    return standard(replace(model, rows=[*model.rows, *equations]), noisy)
