"""Removing the floats that stand for zero, such as cos(π/2) or the difference of two entries that should be equal.

Such a number is negligible beside the other coefficients of its variable. That alone may be a matter of units, so it must
also be negligible within its own constraint, with all variables at their natural sizes.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np

from ...exact.affine import CONSTANT, Affine
from ...exact.numbers import Rational
from ..model import Block, Model, Row
from ..model.cones import as_cone
from ..model.floats import FloatModel
from ..model.layout import table
from .noise import RESIDUE
from .rewrite import Rewrite
from .standard import standard

FEW_BITS = 16
"""The difference of two floats that should be equal has at most so many binary digits. Measured data has far more."""


def without_residues(model: Model) -> Rewrite:
    if not model.noisy:
        return Rewrite(model)
    cleaner = _Cleaner(model)
    result = replace(model, rows=list(cleaner.rows()), blocks=list(map(cleaner.block, model.blocks)))
    return Rewrite(
        result,
        notes=tuple(
            f"floats that are only rounding noise were read as 0, such as {float(v):.3g}" for v in cleaner.dropped[:1]
        ),
    )


class _Cleaner:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.dropped: list[Rational] = []
        rows = (row.terms if _has_room(row) else _function(row) for row in model.rows)
        functions = [*rows, *(f for block in model.blocks for f in block.cells.values())]
        sizes = abs(table(functions or [{}], model.size))
        self._negligible = (RESIDUE * sizes.max(axis=0).toarray().ravel()).tolist()
        sizes = abs(table([*map(_function, model.rows), *functions[len(model.rows) :]] or [{}], model.size))
        self._is_clean = not ((sizes.data > 0) & (sizes.data <= np.take(self._negligible, sizes.indices))).any()

    @cached_property
    def _units(self) -> list[float]:
        return [*FloatModel(standard(self._model).model).least_units.tolist(), 1.0]

    def _suspects(self, function: Affine) -> set[int]:
        return {j for j, v in function.items() if 0 < abs(float(v)) <= self._negligible[j] and self._model.is_noisy(v)}

    def _term(self, function: Affine, j: int) -> float:
        return abs(float(function[j])) * self._units[j]

    def _size(self, function: Affine) -> float:
        """The least term that is above suspicion, so that a big-M does not make the others look small."""
        return min(
            (self._term(function, j) for j in function.keys() - self._suspects(function) if function[j]), default=0.0
        )

    def rows(self) -> Iterator[Row]:
        """Equations of nothing but residues come in runs, when CVXPY asks a matrix to equal its transpose.

        Equations in tiny units look the same, so one of the run must be empty, or have the digits of a difference.
        """
        for void, group in groupby(self._model.rows, lambda row: not self._is_clean and self._is_void(row)):
            run = [(row, [v for v in _function(row).values() if v]) for row in group]
            if void and any(not values or any(map(_has_few_bits, values)) for _, values in run):
                self.dropped += [v for _, values in run for v in values]
                yield from (Row({}, 0, 0) for _ in run)
            else:
                yield from (self._row(row) for row, _ in run)

    def _is_void(self, row: Row) -> bool:
        function = _function(row)
        return row.lower == row.upper and len(self._suspects(function)) == sum(map(bool, function.values()))

    def _row(self, row: Row) -> Row:
        if self._is_clean or not (suspects := self._suspects(function := _function(row))):
            return row
        size = self._size(function)
        noise = sorted(j for j in suspects if self._term(function, j) <= RESIDUE * size)
        self.dropped += [function[j] for j in noise]
        lower, upper = (
            0 if side == function[CONSTANT] and CONSTANT in noise else side for side in (row.lower, row.upper)
        )
        return Row({j: v for j, v in row.terms.items() if j not in noise}, lower, upper, row.indicator)

    def block(self, block: Block) -> Block:
        """Only a whole row of a variable's matrix goes, which keeps a PSD matrix so. A cone may hide terms of any size."""
        if self._is_clean or as_cone(block) is not None:
            return block
        suspects = {cell: self._suspects(f) for cell, f in block.cells.items()}
        if not any(suspects.values()):
            return block
        roots = [math.sqrt(self._size(block.cells.get((i, i), {}))) for i in range(block.order)]
        needed: dict[int, set[int]] = defaultdict(set)
        for (a, b), f in block.cells.items():
            real = [j for j in f if j not in suspects[a, b] or self._term(f, j) > RESIDUE * roots[a] * roots[b]]
            needed[a].update(real)
            needed[b].update(real)
        cells = {
            (a, b): {j: v for j, v in f.items() if j in needed[a] and j in needed[b]}
            for (a, b), f in block.cells.items()
        }
        self.dropped += [v for cell, f in block.cells.items() for j, v in f.items() if j not in cells[cell]]
        return Block(block.order, {cell: f for cell, f in cells.items() if f})


def _function(row: Row) -> Affine:
    return {**row.terms, CONSTANT: row.upper or row.lower or 0}


def _has_room(row: Row) -> bool:
    """Whether it is an inequality that holds at the origin. Its side may be slack, and then says nothing about the others."""
    return (row.lower is None or row.lower < 0) and (row.upper is None or row.upper > 0)


def _has_few_bits(value: Rational) -> bool:
    return (math.frexp(float(value))[0] * 2**FEW_BITS).is_integer()
