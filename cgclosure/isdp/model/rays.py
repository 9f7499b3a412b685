"""Exact evidence that the objective is unbounded from a feasible point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ...cuts.floating import arrays
from ...errors import InputError, UndecidedError, attempt
from ...exact import field, sparse
from ...exact.affine import evaluate, slack
from ...exact.numbers import dot, unit
from ...exact.pencil import Pencil
from ...floating.conic import DenseLmi
from ...lmi.reduction import Reduction, any_point, reduced
from ...runtime import budget
from . import Model, Row
from .noisy import is_residue

MAX_VARIABLES, MAX_ORDER = 80, 200

CLEARLY = 1e-6
"""A descent, where each term of the objective is at most 1, that is neither noise nor an engine's error."""


def is_unbounded(model: Model, solution: Sequence[Any], seconds: float) -> bool:
    """Whether rational recession directions lead from the solution to ever lower values of a standard model."""
    held = [replace(row, indicator=None) for row in model.rows if row.indicator is None or solution[row.indicator]]
    costs = [model.objective.get(j, 0) for j in range(model.size)]
    for cone in model.smooth:  # the points reached from the solution along a flat face of the cone stay in it
        start = [evaluate(f, list(map(Fraction, solution))) for f in cone.functions]
        sides = [(None, 0), (0, 0), (0, None)] if cone.kind == "exponential" else [(0, None), (0, None), (0, 0)]
        for function, value, pair in zip(cone.functions, start, sides, strict=True):
            held.append(Row.of(function, *(None if side is None else value for side in pair)))
    try:
        pencil = replace(model, rows=held, smooth=()).relaxed()
        if pencil.width > MAX_VARIABLES or pencil.order > MAX_ORDER:
            return False
        with budget.limit(seconds):
            return _recedes(pencil, costs, [Fraction(v) for v in solution])
    except (InputError, UndecidedError):
        return False


def _has_short_ray(cone: Pencil, costs: Sequence[Any], inner: Sequence[Any]) -> bool:
    """Whether a direction lowers the objective by more than the noise in the costs could.

    Floats propose one on the boundary of the cone, and a known ray from inside is added to it.
    """
    short = cone.with_rows(
        [(*unit(cone.width, j, sign), 1 / abs(Fraction(v))) for j, v in enumerate(costs) if v for sign in (1, -1)]
    )
    program, c = DenseLmi(*arrays(short), short.groups), np.array(costs, float)
    status, direction, _ = program.attempt(-c / np.abs(c).max())
    if status != "solved":
        return False
    size = max(abs(Fraction(v) * w) for v, w in zip(costs, inner, strict=True))
    ray = [Fraction(v) + w / size for v, w in zip(direction.tolist(), inner, strict=True)]
    return dot(costs, ray) < -CLEARLY and cone.side(ray) >= 0


def _recedes(pencil: Pencil, costs: Sequence[Any], x: Sequence[Fraction]) -> bool:
    cone = pencil.cone()
    # A rational direction has an integer multiple, so it keeps the integer variables integer.
    if (ray := attempt(lambda: any_point(cone, [slack((*costs, -1))]))) is not None and field.field_of(ray) is None:
        return not is_residue(dot(costs, ray)) or _has_short_ray(cone, costs, ray)
    # Along a direction that costs nothing, part of the matrix grows at will. The rest must be definite at x, and then
    # a ray of the rest will do: this is how min -x over y ≥ x² is unbounded.
    free = reduced(Reduction.of(cone).where([slack((*costs, 0))]))
    if free.centre is None or field.field_of(level := free.point()) is not None or not cone.at(level):
        return False
    parts = []
    for part in map(pencil.principal, pencil.groups):
        rest = part.congruent(sparse.kernel(part.cone().at(level), part.order))
        if rest.order < part.order and rest.side(x) <= 0:
            return False
        parts.append((rest.order, rest.cells))
    return _recedes(Pencil.direct_sum(parts, pencil.width), costs, x)
