"""What the certificate of an integer SDP is to say: an exactly feasible point, and a bound."""

from __future__ import annotations

import math
from collections.abc import Callable

from flint import fmpq

from ...checker.boxes import BoxTree
from ...exact.affine import CONSTANT, evaluate
from ...exact.arrays import Array
from ..engines.relaxation import Relaxation
from ..search import Solutions
from .certificate import Transcript
from .pivots import dyadic
from .points import exact_solution

WIDTH = fmpq(9, 10**7)
"""The relative width of the interval that is aimed at, where the objective's values are not discrete."""

MARGIN = 1e-9
"""The share by which an engine aims past the level, so that its multiplier still closes the box once it is exact."""


class Claim(Solutions):
    """`bound` is on the minimised objective; None claims that there is no solution. `vet` sees each better solution first."""

    floor = math.inf

    def __init__(
        self, checker: BoxTree, transcript: Transcript, relaxation: Relaxation, vet: Callable[[list[fmpq]], None]
    ) -> None:
        self.checker, self.relaxation, self.transcript, self._vet = checker, relaxation, transcript, vet
        self._offset = checker.program.objective.get(CONSTANT, fmpq(0))
        self.bound: fmpq | None = None
        self.solution: list[fmpq] | None = None
        self.value: fmpq | None = None
        self.shortfall: str | None = None

    def lower(self, bound: fmpq) -> None:
        if self.bound is None or bound < self.bound:
            step = self.checker.program.step()
            self.bound = bound if step is None else self._offset + step * ((bound - self._offset) / step).ceil()
            self.checker.claim(self.bound)

    def offer(self, x: Array) -> None:
        """Keep an exact solution near the point, if there is one and it is the best."""
        program = self.checker.program
        if (point := exact_solution(program, self.relaxation, x, self.relaxation.clock)) is not None:
            value = fmpq(evaluate(program.objective, point))
            if self.value is None or value < self.value:
                self._vet(point)
                self.solution, self.value = point, value
                self.lower(value if program.step() else dyadic(float(value - WIDTH * abs(value))))

    @property
    def cutoff(self) -> float:
        if self.checker.level is None:
            return math.inf
        level = float(self.checker.level - self._offset)
        return level + MARGIN * (abs(level) or self.relaxation.view.scaled.unit)

    def record(self, bound: float) -> None:
        """A proof shows no progress."""
