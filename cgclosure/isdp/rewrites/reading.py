"""A model as its author meant it, with a note on each number that is not taken at face value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...exact.affine import Affine
from ..model import Model, Side
from ..model.check import Verifier
from ..model.floats import FloatModel
from ..settings import TOLERANCES
from . import heads, noise
from .centre import Shift, added, moved, origin
from .decimals import restore_fractions
from .residues import without_residues
from .rewrite import Rewrite
from .standard import standard

NO_BOUND = 10**20
"""The size from which modelling languages and solvers take a bound to mean that there is none."""

OUT_OF_SCALE = 1e14
"""Such a bound is still kept unless it is so many times the natural size of what it bounds."""

LOOSENED = "the solution holds only up to the rounding noise in the floats of the model"
UNBOUNDED = "bounds of 1e20 or more were read as no bounds"
LITERAL = "the option literal keeps the numbers as they are"


@dataclass(frozen=True)
class Reading:
    """`model` is what is solved. `strict` is the same without the allowance for noise and with the huge bounds.

    Both are in the variables x - shift.
    """

    model: Model
    strict: Model
    shift: Shift
    notes: tuple[str, ...] = ()
    has_huge_bounds: bool = False
    is_widened: bool = False

    @property
    def in_place(self) -> Model:
        """The model in the user's variables."""
        return moved(self.model, {j: -v for j, v in self.shift.items()})

    def holds_strictly(self, solution: Sequence[Any], shift: Shift) -> bool:
        """If so, an optimum of the model is one of the strict model too, and nothing needs to be told."""
        if not (self.has_huge_bounds or self.is_widened):
            return True
        return Verifier(moved(self.strict, shift)).solution(np.array(solution, dtype=float), TOLERANCES[-1]) is not None


def read(model: Model, literal: bool, as_written: bool = False) -> Reading:
    """With `as_written`, each constraint keeps its own multiplier."""
    model = replace(model, floats=frozenset()) if literal else model
    model = moved(
        model, shift := origin(heads.restored(model).then(*[without_huge_bounds] * (not literal), standard).model)
    )
    model = model if as_written else heads.restored(model).model
    noisy = not literal and model.has_noisy_number()
    model = replace(model, noisy=noisy, floats=model.floats if noisy else frozenset())
    if literal:
        return Reading(model, model, shift)
    strict = without_residues(model).then(restore_fractions)
    if shift and strict.notes and (further := origin(standard(without_huge_bounds(strict.model).model).model)):
        # The residues have hidden the sizes of the variables.
        strict, shift = replace(strict, model=moved(strict.model, further)), added(shift, further)
    loose = noise.loosened(strict.model).model
    bounded = without_huge_bounds(loose).model
    return Reading(
        noise.marked(bounded), strict.model, shift, strict.notes, bounded is not loose, loose is not strict.model
    )


def without_huge_bounds(model: Model) -> Rewrite:
    lowest = min(filter(None, [*model.lower, *(row.lower for row in model.rows)]), default=0)
    highest = max(filter(None, [*model.upper, *(row.upper for row in model.rows)]), default=0)
    if lowest > -NO_BOUND and highest < NO_BOUND:
        return Rewrite(model)

    def opened(units: list[float]) -> Model:
        def side(value: Side, sign: int, terms: Affine, other: Side) -> Side:
            if value is None or value == other or sign * value < NO_BOUND:
                return value
            return (
                None
                if sign * value >= OUT_OF_SCALE * sum(abs(float(v)) * units[j] for j, v in terms.items())
                else value
            )

        ends = list(enumerate(zip(model.lower, model.upper, strict=True)))
        return replace(
            model,
            rows=[
                replace(r, lower=side(r.lower, -1, r.terms, r.upper), upper=side(r.upper, 1, r.terms, r.lower))
                for r in model.rows
            ],
            lower=[side(low, -1, {j: 1}, high) for j, (low, high) in ends],
            upper=[side(high, 1, {j: 1}, low) for j, (low, high) in ends],
        )

    return Rewrite(opened(FloatModel(opened([0.0] * model.size)).least_units.tolist()))
