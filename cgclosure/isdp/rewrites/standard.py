"""The standard form of a model, in the same variables."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from ...exact.affine import CONSTANT
from ...runtime.budget import watched
from ..model import Block, Model, Row, Side, int_if_integral, lattice_step, tighter
from ..model.noisy import is_residue
from ..model.smooth import SmoothCone
from .rewrite import Rewrite


def standard(model: Model) -> Rewrite:
    """The same variables, minimised: blocks split up, parallel rows merged, and rows of one variable as bounds.

    Two sides that cross by no more than their noise are taken to meet.
    """
    sign = -1 if model.maximize else 1
    reduced = [_without_zero_diagonal(block) for block in model.blocks]
    parts = [part for block, _ in reduced for part in block.parts()]
    cones = [_without_zero_axis(cone) for cone in model.smooth]
    rows = [
        *model.rows,
        *(row for _, zeros in reduced for row in zeros),
        *(Row.of(part.cells.get((0, 0), {})) for part in parts if part.order == 1),
        *(row for _, linear in cones for row in linear),
    ]
    lower, upper = list(model.lower), list(model.upper)
    merged: dict[object, Row] = {}
    for row in watched(rows):
        if not row.terms:
            if (row.lower or 0) > 0 or (row.upper or 0) < 0:
                merged[row.indicator] = Row({}, 1, None, row.indicator)
            continue
        first = min(row.terms)
        if row.terms[first] != 1:
            row = _divided(row, row.terms[first])
        if len(row.terms) == 1 and row.indicator is None:
            lower[first], upper[first] = tighter(lower[first], row.lower, max), tighter(upper[first], row.upper, min)
            continue
        key = (frozenset((j, v.numerator, v.denominator) for j, v in row.terms.items()), row.indicator)
        known = merged.get(key, row)
        merged[key] = replace(
            row, lower=tighter(known.lower, row.lower, max), upper=tighter(known.upper, row.upper, min)
        )
    for j, flag in enumerate(model.integer):
        if flag:
            low, high = lower[j], upper[j]
            lower[j], upper[j] = None if low is None else math.ceil(low), None if high is None else math.floor(high)
        elif model.noisy:
            lower[j], upper[j] = _uncrossed(lower[j], upper[j])
    rows = [Row(r.terms, *_uncrossed(r.lower, r.upper), r.indicator) if model.noisy else r for r in merged.values()]
    objective = {j: sign * v for j, v in model.objective.items()}
    blocks = [part for part in parts if part.order > 1]
    result = replace(model, objective=objective, lower=lower, upper=upper, rows=rows, blocks=blocks, maximize=False)
    return Rewrite(replace(result, smooth=[cone for cone, _ in cones if cone is not None]))


def _without_zero_axis(cone: SmoothCone) -> tuple[SmoothCone | None, list[Row]]:
    """A smooth cone that is constant, or on one of whose axes is zero, is linear, and has no interior. It becomes rows."""
    if not any(f.keys() - {CONSTANT} for f in cone.functions):
        return None, [] if cone.contains([]) else [Row({}, 1, None)]
    if all(cone.axes()):
        return cone, []
    first, second, third = cone.functions
    if cone.kind == "exponential":
        return None, [Row.of(first, None, 0), Row.of(second, 0, 0), Row.of(third)]
    return None, [Row.of(first), Row.of(second), Row.of(third, 0, 0)]


def _without_zero_diagonal(block: Block) -> tuple[Block, list[Row]]:
    """Beside a zero on its diagonal a PSD matrix has zeros, so those entries become equations."""
    zero = {i for i in range(block.order) if not block.cells.get((i, i))}
    if not zero:
        return block, []
    kept = {cell: f for cell, f in block.cells.items() if zero.isdisjoint(cell)}
    return Block(block.order, kept), [Row.of(f, 0, 0) for cell, f in block.cells.items() if f and cell not in kept]


def _uncrossed(lower: Side, upper: Side) -> tuple[Side, Side]:
    if lower is not None and upper is not None and lower > upper and is_residue(lower - upper):
        return upper, upper
    return lower, upper


def _divided(row: Row, divisor: Fraction | int) -> Row:
    factor = divisor if type(divisor) is int and divisor == -1 else int_if_integral(Fraction(1) / divisor)
    low, high = (None if side is None else int_if_integral(side * factor) for side in (row.lower, row.upper))
    terms = {j: 1 if v is divisor else int_if_integral(v * factor) for j, v in row.terms.items()}
    return Row(terms, low, high, row.indicator) if factor > 0 else Row(terms, high, low, row.indicator)


def contradictory(model: Model) -> bool:
    """Whether a standard model has crossed bounds, or an equation of integers that their gcd rules out."""
    if any(
        low is not None and high is not None and low > high for low, high in zip(model.lower, model.upper, strict=True)
    ):
        return True
    for row in watched(model.rows):
        if row.indicator is None and row.lower is not None:
            if not row.terms or (row.upper is not None and row.lower > row.upper):
                return True
            if row.upper is not None and not row.lower <= 0 <= row.upper and all(model.integer[j] for j in row.terms):
                step = lattice_step(row.terms)
                if math.ceil(row.lower / step) > math.floor(row.upper / step):
                    return True
    return False
