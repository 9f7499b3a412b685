"""An exactly feasible point near a floating solution."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpq

from ...checker.programs import Program
from ...exact import matrices as mx
from ...exact.affine import evaluate
from ...exact.arrays import Array
from ...floating.form import FloatBox
from ...floating.scaling import natural_units
from ...runtime.budget import Stopwatch
from ..engines.relaxation import Relaxation
from ..engines.view import NodeRegion, View
from ..model.floats import FloatModel
from .pivots import cancelling, dyadic

INWARDS = (0.0, 1e-13, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-4, 1e-2, 1.0)
"""Shares of the way to an inner point."""

TIGHT = (0.0, 1e-7)
"""A scaled slack that even the inner point leaves below this is taken to vanish everywhere."""

MAX_DENOMINATOR, TINY = 1000, 1e-9
"""A value is tried as a fraction with up to this denominator if it is so near to it. One so far below its unit shows no size."""


def exact_solution(program: Program, relaxation: Relaxation, x: Array, clock: Stopwatch) -> list[fmpq] | None:
    """One with the same integer values, and as near in the others as will pass."""
    return next((point for point in _proposals(program, relaxation, x, clock) if program.fault(point) is None), None)


def _proposals(program: Program, relaxation: Relaxation, x: Array, clock: Stopwatch) -> Iterator[list[fmpq]]:
    floats = relaxation.program
    x = np.where(floats.integral, np.round(x), x)
    if floats.integral.all():
        yield list(map(dyadic, x.tolist()))
        return
    yield [mx.scalar(_simple(v)) for v in x.tolist()]
    box = FloatBox(*(np.where(floats.integral, x, end) for end in floats.box))
    region = NodeRegion(box, box, floats.layout.in_force(x), np.inf)
    view = View(
        floats.form, natural_units(floats.form, box, floats.integer, np.abs(x) * (np.abs(x) > TINY * floats.units)), box
    )
    inner = view.inner_point(region, clock) if region.has_freedom else None
    inner = x if inner is None else box.nearest(inner * view.units)
    for share in INWARDS if inner is not x else INWARDS[:1]:
        for tight in TIGHT:
            if point := _on_face(program, floats, view, x + share * (inner - x), inner, tight):
                yield point


def _simple(value: float) -> Fraction:
    """The fraction that a vertex may have been before it was computed in floats."""
    guess = Fraction(value).limit_denominator(MAX_DENOMINATOR)
    return guess if abs(guess - value) <= TINY * abs(value) else Fraction(value)


def _on_face(
    program: Program, floats: FloatModel, view: View, x: Array, inner: Array, tight: float
) -> list[fmpq] | None:
    """A point near x that keeps the equations exactly, and also what seems to be tight everywhere."""
    form, cones, point = view.scaled.form, view.scaled.form.cones, list(map(dyadic, x.tolist()))
    is_free = ~floats.integral
    for ends, exact_ends in zip(floats.box, (program.lower, program.upper), strict=True):
        for j in np.flatnonzero(is_free & (np.abs(inner - ends) <= tight * view.units)).tolist():
            point[j], is_free[j] = exact_ends[j], False
    vanishes = cones.diagonal & (form.at(inner / view.units) < tight) & bool(tight)
    vanishes = vanishes[cones.left] | vanishes[cones.right]
    vanishes[cones.equations] = True
    entries, free = np.flatnonzero(vanishes & floats.layout.in_force(x)), np.flatnonzero(is_free).tolist()
    functions = [{j: mx.scalar(v) for j, v in floats.layout.function(entry).items()} for entry in entries.tolist()]
    changes = cancelling(
        form.matrix[entries][:, free].toarray(),
        lambda i, k: functions[i].get(free[k], 0),
        [evaluate(function, point) for function in functions],
    )
    for k, change in (changes or {}).items():
        point[free[k]] += change
    return None if changes is None else point
