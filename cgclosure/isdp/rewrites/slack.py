"""Leaving out the bounds, rows and blocks that are far from tight. What is left is a relaxation, so its bounds hold.

A far side would set the sizes of its variables, and the least residual of a multiplier would be paid for all the way to it.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...exact.arrays import Array
from ..model import Model, Row
from ..model.layout import Layout


@dataclass(frozen=True)
class Sides:
    """A standard model whose rows are its equations and single sides, with its bounds among them.

    Its constraints are numbered with the rows first, and then the blocks.
    """

    model: Model

    @staticmethod
    def of(model: Model) -> Sides:
        rows = []
        for row in (*model.rows, *model.bound_rows()):
            sides = [replace(row, lower=None), replace(row, upper=None)] if row.lower != row.upper else [row]
            rows += [side for side in sides if (side.lower, side.upper) != (None, None)]
        return Sides(replace(model, rows=rows))

    def rooms(self, units: Array) -> Array:
        """For each constraint, how many times the units the variables may leave the origin before it matters."""
        layout = Layout(self.model)
        form, cones, count = layout.form, layout.form.cones, len(self.model.rows)
        roots = np.sqrt(np.maximum(form.constant, 0) * cones.diagonal)
        terms = form.absolute @ units + np.abs(form.constant) * ~cones.diagonal
        room = np.divide(
            roots[cones.left] * roots[cones.right], terms, out=np.full(cones.size, np.inf), where=terms > 0
        )
        numbers = np.array(
            [*(count + k for k in (*layout.blocks, *layout.cones)), *[-1] * len(layout.smooth), *layout.rows], int
        )
        least = np.full(count + len(self.model.blocks) + 1, np.inf)
        np.minimum.at(least, numbers[cones.owners()], room)
        return least[:-1]

    def rows(self, numbers: Collection[int]) -> list[Row]:
        """Those constraints, with the diagonal in the place of a block."""
        count = len(self.model.rows)
        blocks = (self.model.blocks[k - count] for k in numbers if k >= count)
        diagonals = [Row.of(block.cells.get((i, i), {})) for block in blocks for i in range(block.order)]
        return [*(self.model.rows[k] for k in numbers if k < count), *(row for row in diagonals if row.terms)]

    def without(self, numbers: Collection[int]) -> Model:
        """It is no longer in standard form."""
        model, count = self.model, len(self.model.rows)
        return replace(
            model,
            lower=[None] * model.size,
            upper=[None] * model.size,
            rows=[row for k, row in enumerate(model.rows) if k not in numbers],
            blocks=[block for k, block in enumerate(model.blocks, count) if k not in numbers],
        )
