"""A standard model in floating point, in its own units, with the natural size of each variable."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

import numpy as np

from ...exact.affine import CONSTANT
from ...exact.arrays import Array
from ...floating.form import Form
from ...floating.scaling import least_units, natural_units
from ...runtime.budget import watched
from ..settings import FAR, GAP, SMALLEST_STEP
from . import Model, lattice_step
from .entries import EntryBlock, entry_blocks
from .layout import Layout, outer_box, table


def objective_step(model: Model) -> Fraction:
    """What the objective's values differ by. It is 0 if they are not discrete, or only because floats have an end."""
    integral, costs = model.integral(), {j: v for j, v in model.objective.items() if j != CONSTANT and v}
    if not costs or not all(integral[j] for j in costs):
        return Fraction(0)
    if (step := lattice_step(costs)).denominator == 1:
        return step
    sizes = [abs(float(v)) for v in watched(costs.values())]
    return step if step > min(SMALLEST_STEP * max(sizes), GAP * min(sizes)) else Fraction(0)


class FloatModel:
    def __init__(self, model: Model) -> None:
        self.model, self.box = model, outer_box(model)
        self.integer, self.integral = np.array(model.integer, dtype=bool), np.array(model.integral(), dtype=bool)
        objective = table([model.objective], model.size).toarray()[0]
        self.costs, self.offset = objective[:-1], float(objective[-1])

    @cached_property
    def step(self) -> float:
        """That of the objective's values, or 0 if they are not discrete."""
        return float(objective_step(self.model))

    @property
    def is_small(self) -> bool:
        """Whether all variables are integers near zero, so that neither the origin nor a side can be far."""
        return bool((self.integral & (np.abs(self.box).max(axis=0) <= FAR)).all())

    @cached_property
    def least_units(self) -> Array:
        """The sizes that the data suggest if any inequality may be slack."""
        return least_units(self.form, self.box, self.integral)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.model)

    @property
    def form(self) -> Form:
        return self.layout.form

    @cached_property
    def entry_blocks(self) -> list[EntryBlock]:
        return list(entry_blocks(self.layout, self.integral))

    @cached_property
    def units(self) -> Array:
        """The sizes that the data suggest, before any solution is known."""
        if (self.integral & (self.box.lower >= -2) & (self.box.upper <= 2)).all():
            return np.ones(len(self.integral))
        return natural_units(self.form, self.box, self.integral)

    def fractions(self, x: Array) -> Array:
        return np.asarray(np.abs(x - np.round(x)) * self.integer)
