"""The best checked solution, and the level below which a better one is sought."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..exact.affine import CONSTANT, evaluate
from ..exact.arrays import Array
from ..floating.form import NOISE
from .float_model import FloatModel
from .model import Model
from .result import Result
from .search import COMPLETE, Limits, Outcome
from .settings import BELOW_BOUND, CANCELLATION, FAR_OUT, GAP, STALLED_GAP, TOLERANCES, ZERO
from .verify import Verifier

STEP_MARGIN, VALUE_ERROR = 1e-3, 1e-8
"""The cutoff lies above the next lower value by this share of a step, and by this share of the value."""


class Incumbent:
    """The `Solutions` of a model. Points here are those of `program`, and values those of its objective: minimised, and
    without the user's offset.

    `level` is the value up to which points still matter. `restore` maps a point to one of the `original` model, against
    which it is checked.
    """

    def __init__(self, program: FloatModel, original: Model, restore: Callable[[Array], Array], limits: Limits) -> None:
        self._program, self._restore, self.limits, self.verifier = program, restore, limits, Verifier(original)
        self.sign = -1 if original.maximize else 1
        self.offset = self.sign * float(original.objective.get(CONSTANT, 0))
        self._costs = {j: self.sign * v for j, v in original.objective.items() if j != CONSTANT}
        self.solution: list[Any] | None = None
        self.point: Array | None = None
        self.value = self.cutoff = self.floor = self.level = math.inf
        self.absolute = 0.0
        """The absolute gap that is in force, if the best value is zero as far as floats can tell."""

    def offer(self, x: Array, bound: float = -math.inf, tolerance: float = TOLERANCES[0]) -> bool:
        """Whether the point is feasible. It is kept if it is the best so far. `bound` holds for its integer values."""
        program = self._program
        x = np.where(program.integral, np.round(x), x)
        distance = float(np.abs(x / program.units)[~program.integral].max(initial=1))
        tolerance = min(tolerance, FAR_OUT / distance)
        solution = self.verifier.solution(self._restore(x.copy()), tolerance * (tolerance >= NOISE))
        if solution is None:
            return False
        value = float(evaluate(self._costs, solution))
        if value < bound - BELOW_BOUND * abs(bound) - CANCELLATION * self._terms(solution):
            return False
        if value < self.value:
            self.solution, self.point, self.value, self.absolute = solution, x, value, 0.0
            self._set_levels()
            if abs(value + self.offset) <= CANCELLATION * self._terms(solution):
                self.concede()
        return True

    def _terms(self, solution: list[Any]) -> float:
        return float(sum(abs(v * solution[j]) for j, v in self._costs.items()))

    def _set_levels(self) -> None:
        value, step = self.value, self._program.step
        asked = self.limits.gap * abs(value + self.offset)
        if not self._program.costs.any():
            self.floor, self.cutoff, self.level = value, -math.inf, value
        elif step:
            # Values are multiples of the step, so whatever is above the next lower multiple is no better.
            self.floor = value - step * math.floor(asked / step)
            self.cutoff = self.level = self.floor - step * max(1 - STEP_MARGIN - VALUE_ERROR * abs(value) / step, 0.5)
        else:
            # A large offset would make any solution good enough, so the gap is also taken without it.
            size = min(abs(value + self.offset), max(abs(value), ZERO / GAP * self.least_term))
            self.cutoff = self.floor = value - max(asked, GAP * size, self.absolute)
            self.level = value

    @property
    def least_term(self) -> float:
        """The least of the objective's terms, with the variables at their natural sizes."""
        terms = np.abs(self._program.costs) * self._program.units
        return float(terms[terms > 0].min(initial=math.inf))

    def concede(self) -> None:
        """The relative gap cannot be closed. If that is because the best value is nearly zero, an absolute one is used."""
        if self.solution is not None and not self._program.step and self._program.costs.any():
            absolute = max(ZERO * self.least_term, CANCELLATION * self._terms(self.solution))
            if abs(self.value + self.offset) <= absolute:
                self.absolute = absolute
                self._set_levels()

    def is_nearly_closed_by(self, bound: float) -> bool:
        """Whether a bound that cannot be refined any further is still near enough to call the incumbent optimal."""
        near = self.solution is not None and self.value - bound <= STALLED_GAP * abs(self.value + self.offset)
        return bound >= self.cutoff or (near and not self._program.step)

    def shown(self, value: float) -> float:
        """A value of the search as one of the user's objective."""
        return self.sign * (self.offset + float(value)) + 0.0

    def record(self, bound: float, note: str = "") -> None:
        value = self.value
        self.limits.record(self.shown(value) if value < math.inf else None, self.shown(min(bound, value)), note)

    def result(self, outcome: Outcome) -> Result:
        status, bound, nodes, cuts = outcome
        solution, reason = self.solution, None
        objective = None if solution is None else self.verifier.objective(solution)
        if bound >= self.cutoff:  # no value lies between the two, and a limit came too late to matter
            status, bound = COMPLETE, max(bound, self.floor)
        shown = self.shown(bound)
        if objective is not None and (bound >= self.value or self.sign * (shown - objective) > 0):
            shown = float(objective)
        scale = 0.0
        if status == "unknown":
            reason = "part of the search could be neither closed by a checked bound nor split"
        elif status == COMPLETE and bound < self.cutoff:
            reason = "no engine could narrow the relative gap to 1e-6, but it is below 1e-5"
        elif status == COMPLETE and self.absolute and shown != objective:
            reason = f"the optimum is zero within the absolute gap {self.absolute:.1e}"
            scale = self.absolute / ZERO
        self.record(bound)
        return Result(
            status if status != COMPLETE else "infeasible" if solution is None else "optimal",
            objective,
            shown,
            solution,
            nodes,
            self.limits.clock.elapsed,
            dict(cuts or {}),
            solution is not None and self.verifier.exact,
            reason,
            tuple(self.limits.history),
            _scale=scale,
        )
