"""Keeping the rounding noise in floating data from removing solutions. Numbers that are exact are never touched."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...exact.numbers import Rational
from ...floating.form import NOISE
from ..layout import table
from ..numeric import Numeric
from ..problem import CONSTANT, Affine, Block, Bound, Model, Row, add_to

RESIDUE = 10 * NOISE
"""What is left of a noisy number, as a share of it, when it should have cancelled."""

REACH = 16
"""The noise of a coefficient counts for at most so many units of its variable, so that a huge bound loosens nothing."""

FEW_BITS = 16
"""The difference of two floats that should be equal has at most so many binary digits. Measured data has far more."""


def is_discrete(whole: Sequence[bool], *functions: Affine) -> bool:
    return all(j == CONSTANT or whole[j] for f in functions for j in f)


def reaches(model: Model) -> list[float]:
    """For each variable, and last for the constant: the factor on the noise of its coefficients. It is 0 if it is continuous."""
    ends = zip(model.lower, model.upper, model.whole(), strict=True)
    return [whole * (REACH if a is None or b is None else float(min(max(-a, b), REACH))) for a, b, whole in ends] + [
        1.0
    ]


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


def loosened(model: Model) -> Model:
    """Constraints of integer variables are enforced exactly, so they are widened by the noise in their numbers.

    The result is the same object if there is none.
    """
    whole, reach = model.whole(), reaches(model)

    def doubt(function: Affine) -> float:
        return NOISE * sum(abs(float(v)) * reach[j] for j, v in function.items() if model.is_noisy(v))

    def row(old: Row) -> Row:
        sides = max(doubt({CONSTANT: side or 0}) for side in (old.lower, old.upper))
        return loosened_row(old, doubt(old.terms) + sides) if is_discrete(whole, old.terms) else old

    def block(old: Block) -> Block:
        return loosened_block(old, doubt, reach) if is_discrete(whole, *old.cells.values()) else old

    def bounds(ends: Sequence[Bound], sign: int) -> list[Bound]:
        return [
            end + sign * _short(NOISE * abs(float(end))) if flag and end and model.is_noisy(end) else end
            for end, flag in zip(ends, whole, strict=True)
        ]

    rows, blocks = list(map(row, model.rows)), list(map(block, model.blocks))
    lower, upper = bounds(model.lower, -1), bounds(model.upper, 1)
    pairs = zip((*rows, *blocks, *lower, *upper), (*model.rows, *model.blocks, *model.lower, *model.upper), strict=True)
    return (
        model
        if all(new is old for new, old in pairs)
        else replace(model, rows=rows, blocks=blocks, lower=lower, upper=upper)
    )


def without_residues(model: Model) -> tuple[Model, str | None]:
    """The model without the floats that stand for zero, such as cos(π/2), and a note on them.

    Such a number is negligible beside the other coefficients of its variable. It must also be so within its own
    constraint, with all variables at their natural sizes, or be in an equation that consists of nothing but such numbers.
    """
    rows = [{**row.terms, CONSTANT: row.upper or row.lower or 0} for row in model.rows]
    functions = rows + [f for block in model.blocks for f in block.cells.values()]
    sizes = abs(table(functions, model.size)).tocoo()
    columns = np.zeros(model.size + 1)
    np.maximum.at(columns, sizes.col, sizes.data)
    small = (sizes.data <= RESIDUE * columns[sizes.col]) & (sizes.data > 0)
    suspects: dict[int, set[int]] = {}
    for k, j in zip(
        sizes.row[small].tolist(), np.where(sizes.col < model.size, sizes.col, CONSTANT)[small].tolist(), strict=True
    ):
        if model.is_noisy(functions[k][j]):
            suspects.setdefault(id(functions[k]), set()).add(j)
    if not suspects:
        return model, None
    cleaner = _Cleaner(model, suspects)
    result = replace(
        model,
        rows=list(map(cleaner.row, model.rows, rows)),
        blocks=list(map(cleaner.block, model.blocks, range(len(model.blocks)))),
    )
    return (
        (result, f"floats that are only rounding noise were read as 0, such as {float(cleaner.dropped[0]):.3g}")
        if cleaner.dropped
        else (model, None)
    )


class _Cleaner:
    def __init__(self, model: Model, suspects: dict[int, set[int]]) -> None:
        numeric = Numeric(model)
        self._suspects, self._units, self._cones = suspects, [*numeric.units.tolist(), 1.0], numeric.layout.cones
        self.dropped: list[Rational] = []

    def _size(self, function: Affine) -> float:
        """The least term that is above suspicion, so that a big-M does not make the others look small."""
        suspects = self._suspects.get(id(function), ())
        return min(
            (abs(float(v)) * self._units[j] for j, v in function.items() if v and j not in suspects), default=0.0
        )

    def _cleaned(self, function: Affine, size: float, spared: Sequence[int] = ()) -> Affine:
        noise = [
            j
            for j in self._suspects.get(id(function), ())
            if abs(float(function[j])) * self._units[j] <= RESIDUE * size and j not in spared
        ]
        self.dropped += [function[j] for j in noise]
        return {j: v for j, v in function.items() if j not in noise}

    def row(self, row: Row, function: Affine) -> Row:
        if id(function) not in self._suspects:
            return row
        size = self._size(function)
        if not size and row.lower == row.upper and any(map(_has_few_bits, filter(None, function.values()))):
            size = math.inf
        new = self._cleaned(function, size)
        lower, upper = (
            0 if side == function[CONSTANT] and CONSTANT not in new else side for side in (row.lower, row.upper)
        )
        return Row({j: v for j, v in new.items() if j != CONSTANT}, lower, upper, row.indicator)

    def block(self, block: Block, number: int) -> Block:
        """A term leaves the diagonal only if it is negative, or its variable has left the rest of that row."""
        roots = [math.sqrt(self._size(block.cells.get((i, i), {}))) for i in range(block.order)]
        cells, beside = {}, [set[int]() for _ in roots]
        for (i, j), f in block.cells.items():
            if i != j:
                cells[i, j] = self._cleaned(f, self._size(f) or roots[i] * roots[j] * (number not in self._cones))
                beside[i] |= cells[i, j].keys()
                beside[j] |= cells[i, j].keys()
        for (i, j), f in block.cells.items():
            if i == j:
                cells[i, i] = self._cleaned(f, roots[i] ** 2, [k for k in beside[i] & f.keys() if f[k] > 0])
        return Block(block.order, {cell: f for cell, f in cells.items() if f})


def _has_few_bits(value: Rational) -> bool:
    return (math.frexp(float(value))[0] * 2**FEW_BITS).is_integer()
