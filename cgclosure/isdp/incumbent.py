"""The best checked solution, and the level below which a better one is sought."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..exact.arrays import Array
from ..floating.form import NOISE
from .numeric import Numeric
from .problem import CONSTANT, Model, evaluate
from .settings import BELOW_BOUND, CANCELLED, FAR_OUT, GAP, STALLED_GAP, TOLERANCES, ZERO
from .verify import Verifier


class Incumbent:
    """Points here are those of `numeric`, and values those of its objective: minimised, and without the user's offset.

    A node whose bound reaches `cutoff` is closed. Once all are, no solution is below `floor`. `level` is the value up to
    which points still matter. `restore` maps a point to one of the `original` model, against which it is checked.
    """

    def __init__(
        self,
        numeric: Numeric,
        original: Model,
        restore: Callable[[Array], Array],
        gap: float,
        accepts: Callable[[Array], bool] | None = None,
    ) -> None:
        self._numeric, self._restore, self._gap, self._accepts = numeric, restore, gap, accepts
        self._original, self._verifier = original, None if accepts else Verifier(original)
        self.sign = -1 if original.maximize else 1
        self.offset = self.sign * float(original.objective.get(CONSTANT, 0))
        self._costs = {j: self.sign * v for j, v in original.objective.items() if j != CONSTANT}
        self.solution: list[Any] | None = None
        self.point: Array | None = None
        self.value = self.cutoff = self.floor = self.level = math.inf
        self.absolute = 0.0
        """The absolute gap that is in force, if the best value is zero as far as floats can tell."""

    @property
    def verifier(self) -> Verifier:
        self._verifier = self._verifier or Verifier(self._original)
        return self._verifier

    def offer(self, x: Array, bound: float = -math.inf, tolerance: float = TOLERANCES[0]) -> bool:
        """Whether the point is feasible. It is kept if it is the best so far. `bound` holds for its integer values."""
        numeric = self._numeric
        x = np.where(numeric.whole, np.round(x), x)
        if self._accepts is not None and not self._accepts(x):
            return False
        distance = float(np.abs(x / numeric.units)[~numeric.whole].max(initial=1))
        tolerance = min(tolerance, FAR_OUT / distance)
        solution = self.verifier.solution(self._restore(x.copy()), tolerance * (tolerance >= NOISE))
        if solution is None:
            return False
        value = float(evaluate(self._costs, solution))
        if value < bound - BELOW_BOUND * abs(bound) - CANCELLED * self._terms(solution):
            return False
        if value < self.value:
            self.solution, self.point, self.value, self.absolute = solution, x, value, 0.0
            self._set_levels()
            if abs(value + self.offset) <= CANCELLED * self._terms(solution):
                self.concede()
        return True

    def _terms(self, solution: list[Any]) -> float:
        return float(sum(abs(v * solution[j]) for j, v in self._costs.items()))

    def _set_levels(self) -> None:
        value, step = self.value, self._numeric.step
        asked = self._gap * abs(value + self.offset)
        if not self._numeric.costs.any():
            self.floor, self.cutoff, self.level = value, -math.inf, value
        elif step:
            # Values are multiples of the step, so whatever is above the next lower multiple is no better.
            self.floor = value - step * math.floor(asked / step)
            self.cutoff = self.level = self.floor - step * max(1 - 1e-3 - 1e-8 * abs(value) / step, 0.5)
        else:
            # A large offset would make any solution good enough, so the gap is also taken without it.
            size = min(abs(value + self.offset), max(abs(value), ZERO / GAP * self.least_term))
            self.cutoff = self.floor = value - max(asked, GAP * size, self.absolute)
            self.level = value

    @property
    def least_term(self) -> float:
        """The least of the objective's terms, with the variables at their natural sizes."""
        terms = np.abs(self._numeric.costs) * self._numeric.units
        return float(terms[terms > 0].min(initial=math.inf))

    @property
    def zero_scale(self) -> float:
        """The size of objective beside which the absolute gap is the share ZERO."""
        return self.absolute / ZERO

    def concede(self) -> None:
        """The relative gap cannot be closed. If that is because the best value is nearly zero, an absolute one is used."""
        if self.solution is not None and not self._numeric.step and self._numeric.costs.any():
            absolute = max(ZERO * self.least_term, CANCELLED * self._terms(self.solution))
            if abs(self.value + self.offset) <= absolute:
                self.absolute = absolute
                self._set_levels()

    def is_nearly_closed_by(self, bound: float) -> bool:
        """Whether a bound that cannot be refined any further is still near enough to call the incumbent optimal."""
        near = self.solution is not None and self.value - bound <= STALLED_GAP * abs(self.value + self.offset)
        return bound >= self.cutoff or (near and not self._numeric.step)
