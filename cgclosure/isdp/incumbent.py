"""The best checked solution, and the level below which a better one is sought."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..cuts.core import Inequality
from ..exact.affine import CONSTANT
from ..exact.arrays import Array
from ..floating.rounding import EPSILON, NOISE
from .model import Model
from .model.check import Verifier, exactly
from .model.floats import FloatModel
from .result import Result
from .search import COMPLETE, Outcome
from .settings import BELOW_BOUND, CANCELLATION, FAR, FAR_OUT, GAP, NEAR, STALLED_GAP, TOLERANCES, ZERO, Options

STEP_MARGIN, VALUE_ERROR = 1e-3, 1e-8
"""The cutoff lies above the next lower value by this share of a step, and by this share of the value."""

PAST_LIMIT = 1e-3
"""The search looks beyond the user's cutoff by this share, so that no tolerance of an engine hides a solution right at it."""


class Incumbent:
    """The `Solutions` of a model. Points here are those of `program`, and values those of its objective: minimised, and
    without the user's offset.

    `level` is the value up to which points still matter. `restore` maps a point to one of the `original` model, against
    which it is checked, and which the user's routines see.
    """

    def __init__(
        self, program: FloatModel, original: Model, restore: Callable[[Array], Array], options: Options, step: Fraction
    ) -> None:
        self._program, self.restore, self.options, self.limits = program, restore, options, options.limits
        self.original, self.tolerance = original, TOLERANCES[0]
        """With which the best solution has passed."""
        self.verifier, self.sign, self.step = Verifier(original), -1 if original.maximize else 1, step
        self._offset = self.sign * Fraction(original.objective.get(CONSTANT, 0))
        self._costs = {j: self.sign * v for j, v in original.objective.items() if j != CONSTANT}
        self.solution: list[Any] | None = None
        self.point: Array | None = None
        self.exact_value: Fraction | float = math.inf
        self._limit = math.inf if options.cutoff is None else self.sign * options.cutoff - self._offset
        self.objections: list[Inequality] = []
        """The cuts with which the user's routines have rejected the last point."""
        self.value = self.size = math.inf
        """`size` is that of the user's objective at the best solution."""
        self._play = 0.0
        """How far the tolerance of the check lets the objective's own terms move."""
        self.absolute = 0.0
        """The absolute gap that is in force, if the best value is zero as far as floats can tell."""
        self.cutoff = self.floor = self.level = self._reach = self._past_limit()

    def _past_limit(self) -> float:
        if self.options.cutoff is None:
            return math.inf
        least_term = self._zero / ZERO if self._program.costs.any() else 1
        return float(self._limit) + PAST_LIMIT * max(abs(float(self._limit)), least_term)

    def is_clearly_worse(self, x: Array) -> bool:
        """Such a point is not worth its check."""
        terms = np.append(self._program.costs * x, [self._program.offset, -self.value])
        return bool(terms.sum() > NOISE * len(terms) * np.abs(terms).sum())

    @property
    def is_wanted(self) -> bool:
        """Whether there is a solution that reaches the user's cutoff, within the gap where the values are not discrete."""
        allowance = 0.0 if self.step or self.solution is None else max(GAP * self.scale, self.absolute)
        return self.solution is not None and self.exact_value - Fraction(allowance) <= self._limit

    def offer(self, x: Array, bound: float = -math.inf, tolerance: float = TOLERANCES[0]) -> bool:
        """Whether the point is feasible. It is kept if it is the best so far. `bound` holds for its integer values."""
        program, routines, self.objections = self._program, self.options.routines, []
        x = np.where(program.integral, np.round(x), x)
        distance = float(np.abs(x / program.units)[~program.integral].max(initial=1))
        tolerance = min(tolerance, FAR_OUT / distance)
        solution = self.verifier.solution(self.restore(x.copy()), tolerance * (tolerance >= NOISE))
        if solution is None:
            return False
        exact = exactly(solution)
        terms = [(v if type(v) is int else Fraction(v)) * exact[j] for j, v in self._costs.items() if exact[j]]
        value, doubt = Fraction(sum(terms)), CANCELLATION * float(sum(map(abs, terms)))
        if value < bound - BELOW_BOUND * abs(bound) - doubt:
            return False
        if routines is not None and (objections := routines.objections_to(solution)):
            self.objections = objections
            return False
        moving = (v * solution[j] for j, v in self._costs.items() if type(solution[j]) is not int)
        play = (tolerance + NOISE) * sum(abs(float(term)) for term in moving) * (tolerance >= NOISE and not self.step)
        # A gain from a wider tolerance is none. That is a share of both sides of a constraint, so it counts twice.
        if value + 2 * Fraction(max(play - self._play, 0)) < self.exact_value:
            self.solution, self.point, self.absolute = solution, x, 0.0
            self.exact_value, self.value, self.size = value, float(value), abs(float(value + self._offset))
            self._play, self.tolerance = play, tolerance
            self._set_levels()
            if self.scale <= doubt:
                self.concede()
            if self.options.on_solution is not None and self.is_wanted:
                self.options.on_solution(solution, self.verifier.objective(solution))
        return True

    def _set_levels(self) -> None:
        value, asked = self.value, self.limits.allowed_gap(self.size) * self.is_wanted
        if not self._program.costs.any():
            self.floor, self.cutoff, self.level = value, -math.inf, value
        elif step := self.step:
            # Values are multiples of the step, so whatever is above the next lower multiple is no better.
            floor = Fraction(self.exact_value) - step * math.floor(Fraction(asked) / step)
            margin = min(Fraction(STEP_MARGIN * step + VALUE_ERROR * abs(value)), step / 2)
            self.cutoff = self.level = math.nextafter(float(floor - step + margin), math.inf)
            self.floor = max(float(floor), self.cutoff)
        else:
            self.cutoff = self.floor = value - max(asked, GAP * self._aim, self.absolute)
            self.level = value
        if self.cutoff > self._reach:
            self.cutoff = self.floor = self.level = self._reach

    @property
    def scale(self) -> float:
        """What the gap is a share of. A large constant would make any solution good enough, so it is also left out."""
        return min(self.size, abs(self.value))

    @property
    def _aim(self) -> float:
        """Under a large constant, a variable's distance from zero may be part of that constant too. The search leaves it out.

        If the moved origin has itself left the larger constant, nothing tells the user's own, so it aims at further digits.
        """
        if self.options.shift and abs(self.value) > 2 * self.size:
            return self.scale / NEAR
        if self.point is None or self.size <= 2 * abs(self.value):
            return self.scale
        terms = np.abs(self._program.costs) @ np.minimum(np.abs(self.point), self._program.units)
        return float(np.clip(terms, self.scale / FAR, self.scale))

    @property
    def _zero(self) -> float:
        """The absolute gap. It follows the units of the data, but no constraint that is slack, and no terms that cancel."""
        program = self._program
        units = np.minimum(program.units, program.least_units)
        terms = np.abs(program.costs) * np.clip(np.abs(0 if self.point is None else self.point), units, NEAR * units)
        return ZERO * float(terms[terms > 0].min(initial=math.inf))

    def concede(self) -> None:
        """The relative gap cannot be closed. If that is because the best value is nearly zero, an absolute one is used."""
        if self.solution is not None and not self.step and self._program.costs.any() and self.scale <= self._zero / GAP:
            is_zero = self.size <= self._zero
            self.absolute = self._zero if is_zero else min(self._zero, GAP * self.size) * (self.scale < self.size)
            self._set_levels()

    def is_nearly_closed_by(self, bound: float) -> bool:
        """Whether a bound that cannot be refined any further is still near enough to call the incumbent optimal."""
        near = self.solution is not None and self._gap(bound) <= STALLED_GAP * self.scale
        return bound >= self.cutoff or (near and not self.step)

    def _gap(self, bound: float) -> float:
        return self.value - bound + EPSILON * abs(self.value)

    def shown(self, value: float) -> float:
        """A value of the search as one of the user's objective."""
        return self.sign * float(self._offset + (Fraction(value) if math.isfinite(value) else value)) + 0.0

    def record(self, bound: float) -> None:
        best = self.shown(self.value) if self.is_wanted else None
        self.limits.record(best, self.shown(min(bound, self.value)), self.sign)

    def result(self, outcome: Outcome) -> Result:
        (status, bound), limits = outcome, self.limits
        solution, reason = self.solution if self.is_wanted else None, None
        objective = None if solution is None else self.verifier.objective(solution)
        if bound >= self.cutoff:  # no value lies between the two, and a limit came too late to matter
            status, bound = COMPLETE, max(bound, self.floor)
        shown = self.shown(bound)
        is_reached = bound >= self.floor and self.step > limits.allowed_gap(self.size)
        if objective is not None and (is_reached or bound >= self.value or self.sign * (shown - objective) > 0):
            shown = float(objective)
        scale = 0.0
        if status == COMPLETE and solution is None:
            status = "infeasible" if bound == math.inf else "cutoff" if bound >= self._limit else "unknown"
        if status == COMPLETE and self._play > STALLED_GAP * max(self.size, self.absolute / GAP):
            status, reason = (
                "unknown",
                "the terms of the objective cancel by more digits than the solution has; try a form without them",
            )
        elif status == "unknown":
            reason = (
                "part of the search could be neither closed by a checked bound nor split; try bounds on all variables"
            )
        elif status == COMPLETE and bound < self.cutoff and self._gap(bound) > GAP * self.size:
            reason = "the relative gap could not be narrowed to 1e-6, but it is below 1e-5"
        elif status == COMPLETE and self.absolute > GAP * self.size and shown != objective:
            reason = f"the optimum is zero within the absolute gap {self.absolute:.1e}"
            scale = self.absolute / ZERO
        limits.record(None if solution is None else self.shown(self.value), shown, self.sign, is_final=True)
        return Result(
            "optimal" if status == COMPLETE else status,
            objective,
            shown,
            solution,
            limits.nodes,
            limits.clock.elapsed,
            dict(limits.cuts),
            solution is not None and self.verifier.exact,
            reason,
            tuple(limits.history),
            _scale=scale,
        )
