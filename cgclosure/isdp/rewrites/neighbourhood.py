"""The part of a model that matters: it has the origin near its solutions, and no side that is far from them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...exact.arrays import Array
from ...runtime.budget import Stopwatch
from ..engines.relaxation import Relaxation
from ..model import Model
from ..model.floats import FloatModel
from ..settings import FAR
from . import centre
from .slack import Sides
from .standard import contradictory, standard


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
