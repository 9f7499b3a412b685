"""A standard model in floating point, in its own units, with the natural size of each variable."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..exact.affine import CONSTANT
from ..exact.arrays import Array
from ..floating.form import Form
from ..floating.scaling import natural_units
from .layout import Layout, outer_box
from .model import Model, lattice_step
from .settings import SMALLEST_STEP


class FloatModel:
    """`step` is that of the objective's values, or 0 if they are not discrete."""

    def __init__(self, model: Model) -> None:
        self.model, self.box = model, outer_box(model)
        self.integer, self.integral = np.array(model.integer, dtype=bool), np.array(model.integral(), dtype=bool)
        self.costs, self.offset = np.zeros(model.size), float(model.objective.get(CONSTANT, 0))
        for j, cost in model.objective.items():
            if j != CONSTANT:
                self.costs[j] = cost
        step = float(lattice_step(model.objective)) if self.integral[self.costs != 0].all() else 0.0
        self.step = step if step > SMALLEST_STEP * np.abs(self.costs).max() else 0.0

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.model)

    @property
    def form(self) -> Form:
        return self.layout.form

    @cached_property
    def units(self) -> Array:
        """The sizes that the data suggest, before any solution is known."""
        if (self.integral & (self.box.lower >= -2) & (self.box.upper <= 2)).all():
            return np.ones(len(self.integral))
        return natural_units(self.form, self.box, self.integral)

    def fractions(self, x: Array) -> Array:
        return np.asarray(np.abs(x - np.round(x)) * self.integer)
