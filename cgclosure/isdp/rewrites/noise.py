"""Keeping the rounding noise in floating data from removing solutions. Numbers that are exact are never touched."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ...exact.affine import CONSTANT, Affine, add_to
from ...exact.numbers import Rational
from ...floating.rounding import NOISE
from ..model import Block, Model, Row, Side
from ..model.noisy import noise_of, noisy
from ..model.smooth import SmoothCone
from .rewrite import Rewrite

RESIDUE = 10 * NOISE
"""What is left of a noisy number, as a share of it, when it should have cancelled."""

REACH = 16
"""The noise of a coefficient counts for at most so many units of its variable, so that a huge bound loosens nothing."""


def marked(model: Model) -> Model:
    """With each noisy number as one that carries its noise through the rewrites."""

    @lru_cache(None, typed=True)
    def of_digits(value: Rational) -> Rational:
        return noisy(value) if model.is_noisy(value) else value

    def number(value: Rational) -> Rational:
        return value if type(value) is int or noise_of(value) else of_digits(value)

    return model.mapped(lambda f: {j: number(v) for j, v in f.items()}, number) if model.noisy else model


def is_discrete(integral: Sequence[bool], *functions: Affine) -> bool:
    return all(j == CONSTANT or integral[j] for f in functions for j in f)


def reaches(model: Model) -> list[float]:
    """For each variable, and last for the constant: the factor on the noise of its coefficients. It is 0 if it is continuous."""
    ends = zip(model.lower, model.upper, model.integral(), strict=True)
    return [
        integral * (REACH if a is None or b is None else float(min(max(-a, b), REACH))) for a, b, integral in ends
    ] + [1.0]


def _short(value: float) -> Fraction:
    """A power of two that is at least the value, so that exact arithmetic on the result stays cheap."""
    return Fraction(2) ** math.frexp(value)[1]


def loosened_row(row: Row, doubt: float) -> Row:
    if not doubt:
        return row
    slack = _short(doubt)
    return replace(
        row,
        lower=None if row.lower is None else row.lower - slack,
        upper=None if row.upper is None else row.upper + slack,
    )


def loosened_block(block: Block, doubt: Callable[[Affine], float], reach: Sequence[float]) -> Block:
    """The block with a diagonal added that dominates each change of its entries by their doubts."""
    doubts = {cell: d for cell, f in block.cells.items() if (d := doubt(f))}
    if not doubts:
        return block
    diagonal = (block.cells.get((i, i), {}) for i in range(block.order))
    roots = [math.sqrt(sum(abs(float(v)) * reach[j] for j, v in f.items()) + doubt(f)) for f in diagonal]
    raised = [0.0] * block.order
    for (i, j), d in doubts.items():
        ratio = roots[i] / roots[j] if roots[i] and roots[j] else 1
        raised[i] += d * ratio
        raised[j] += d / ratio * (i != j)
    cells = dict(block.cells)
    for i in np.flatnonzero(raised).tolist():
        cells[i, i] = dict(cells.get((i, i), {}))
        add_to(cells[i, i], {CONSTANT: _short(raised[i])})
    return Block(block.order, cells)


def loosened_cone(cone: SmoothCone, doubt: Callable[[Affine], float]) -> SmoothCone:
    """The functions in which a cone is monotone move by their doubts: x and t of an exponential one, u and v of a power one."""
    signs = (-1, 0, 1) if cone.kind == "exponential" else (1, 1, 0)
    doubts = [doubt(f) for f in cone.functions]
    if not any(doubts):
        return cone
    functions = tuple(map(dict, cone.functions))
    for function, sign, own in zip(functions, signs, doubts, strict=True):
        if amount := own + doubts[signs.index(0)]:
            add_to(function, {CONSTANT: _short(amount)}, sign)
    return replace(cone, functions=functions)


def loosened(model: Model) -> Rewrite:
    """Constraints of integer variables are enforced exactly, so they are widened by the noise in their numbers."""
    if not model.noisy:
        return Rewrite(model)
    integral, reach = model.integral(), reaches(model)

    def doubt(function: Affine) -> float:
        return sum((noise_of(v) or NOISE * abs(float(v))) * reach[j] for j, v in function.items() if model.is_noisy(v))

    def row(old: Row) -> Row:
        sides = max(doubt({CONSTANT: side or 0}) for side in (old.lower, old.upper))
        return loosened_row(old, doubt(old.terms) + sides) if is_discrete(integral, old.terms) else old

    def block(old: Block) -> Block:
        return loosened_block(old, doubt, reach) if is_discrete(integral, *old.cells.values()) else old

    def bounds(ends: Sequence[Side], sign: int) -> list[Side]:
        return [
            end + sign * _short(doubt({CONSTANT: end})) if flag and end and model.is_noisy(end) else end
            for end, flag in zip(ends, integral, strict=True)
        ]

    rows, blocks = list(map(row, model.rows)), list(map(block, model.blocks))
    lower, upper = bounds(model.lower, -1), bounds(model.upper, 1)
    smooth = [loosened_cone(cone, doubt) if is_discrete(integral, *cone.functions) else cone for cone in model.smooth]
    before = (*model.rows, *model.blocks, *model.smooth, *model.lower, *model.upper)
    changed = any(new is not old for new, old in zip((*rows, *blocks, *smooth, *lower, *upper), before, strict=True))
    return Rewrite(
        replace(model, rows=rows, blocks=blocks, smooth=smooth, lower=lower, upper=upper) if changed else model
    )
