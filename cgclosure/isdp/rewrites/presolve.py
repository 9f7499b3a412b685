"""Rewriting a standard model into an equivalent simpler one, with the way back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...exact.numbers import Rational
from ..problem import Model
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
    rewrite, size = Rewrite(replace(model, lower=lower, upper=upper, rows=rows)), math.inf
    for _ in range(LEAF_ROUNDS):
        if rewrite.model.size >= size or contradictory(rewrite.model):
            break
        size = rewrite.model.size
        rewrite = rewrite.then(substitute(rewrite.model, noisy))
        exposed, cleaned = faces.exposed(rewrite.model, noisy)
        if exposed is not rewrite.model:
            rewrite, size = rewrite.then(Rewrite(standard(exposed, noisy), cleaned=cleaned)), math.inf
    return rewrite
