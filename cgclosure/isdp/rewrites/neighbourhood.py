"""The part of a model that matters: it has the origin near its solutions, and no side that is far from them.

A far side would set the sizes of its variables, and the least residual of a multiplier would be paid for all the way to it.
What is left without it is a relaxation, so its bounds hold.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...exact.arrays import Array
from ...runtime.budget import Stopwatch
from ..engines.relaxation import Relaxation
from ..model import Model, Row
from ..model.floats import FloatModel
from ..model.layout import Layout
from ..settings import FAR
from . import centre
from .standard import contradictory, standard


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


@dataclass(frozen=True)
class Neighbourhood:
    """Both models are standard, and in the variables x - shift. `near` is `whole` itself, or a relaxation of it."""

    shift: centre.Shift
    whole: Model
    near: Model

    @staticmethod
    def of(model: Model, clock: Stopwatch) -> Neighbourhood:
        """Far sides are left out. While the continuous relaxation then runs off towards them, the nearest come back."""
        binding = set[int]()
        if contradictory(model):
            return Neighbourhood({}, model, model)
        while True:
            shift = centre.origin(model, Sides.of(model).rows(binding)) if binding else {}
            if (program := FloatModel(whole := centre.moved(model, shift))).is_small:
                return Neighbourhood(shift, whole, whole)
            sides, units = Sides.of(whole), program.least_units
            rooms = sides.rooms(units)
            rooms[list(binding)] = 0
            if rooms.max(initial=0) <= FAR or not clock.left:
                return Neighbourhood(shift, whole, whole)
            far = set(np.flatnonzero(rooms > FAR).tolist())
            reach = _reach(standard(sides.without(far)).model, clock)
            if reach is not None:
                rooms = np.minimum(rooms, sides.rooms(np.maximum(units, reach)))
            if reach is not None and rooms[list(far)].min() > 1:
                far = set(np.flatnonzero(rooms > FAR).tolist())
                return Neighbourhood(shift, whole, standard(sides.without(far)).model if far else whole)
            # Sides of a like distance come back together.
            nearest = rooms[list(far)].min()
            binding |= {k for k in far if rooms[k] <= (math.sqrt(FAR) * nearest if reach is None else 1)}


def _reach(model: Model, clock: Stopwatch) -> Array | None:
    """The sizes of the variables at the optimum of the continuous relaxation. None if that seems to have none."""
    relaxation = Relaxation(FloatModel(model), clock, {})
    if (region := relaxation.region(relaxation.program.box, math.inf)) is None:
        return np.zeros(model.size)
    found = relaxation.solve(region, math.inf, early=False)
    if found.bound == math.inf:
        return np.zeros(model.size)
    return np.abs(found.x) if found.has_point and found.bound > -math.inf else None
