"""Optimising over the closure by cutting planes, without computing it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import UndecidedError
from ..exact import matrices as mx
from ..exact.arrays import Array
from ..exact.numbers import Rational, dot
from ..floating.estimates import Estimate
from ..lmi.lmi import Lmi
from ..runtime import budget
from .proposals import VIOLATED, Directions, squares_of
from .steps import Step, Strengthened, evident

IDLE_SLACK, IDLE_ROUNDS = 1e-3, 2
"""A cut is set aside once it has been this slack for so many rounds, since each row slows the next SDP. After a single round it
would often come back at once."""

PATIENCE, LEAST_WORK = 300, 0.1
"""The parts that may fail in a row before the search gives up: one that succeeds once in a hundred is then missed one time in 20.
A round searches at least for the estimated seconds of a small solve."""

STALL_ROUNDS, STALL_SHARE = 40, 2e-3
"""The search ends once so many rounds have together gained less than this share of all that was gained. The share of the gap
that is closed, in percent, then hardly moves."""


class CuttingPlanes:
    """The maximum of c·x over the set and a growing list of its CG cuts. `relaxed` and `found` always belong together."""

    def __init__(self, lmi: Lmi, c: Sequence[Rational], known: Sequence[Step] = ()) -> None:
        self._lmi, self._c = lmi, tuple(c)
        self._pool = {step.row: step for step in known}
        self._idle: dict[tuple[Rational, ...], int] = {}
        self._squares, self._directions = squares_of(lmi), Directions(lmi)
        self.relaxed, self.found = self._solved()

    def _solved(self) -> tuple[Strengthened, Estimate]:
        relaxed = Strengthened(self._lmi, [self._pool[row] for row in self._idle])
        if (found := relaxed.estimator.maximum(self._c) if self._idle else self._lmi.estimate(self._c)) is None:
            raise UndecidedError(
                "the numerical SDP solver found no optimum with the cuts so far; the closure may be empty"
            )
        return relaxed, found

    def sum_of_cuts(self) -> Step | None:
        """The best bound from the cuts alone. A floating LP picks a few of them, and their weights are solved for exactly."""
        from scipy.optimize import linprog

        steps, c = list(self._pool.values()), self._c
        if not steps:
            return None
        rows, options = np.array([step.row for step in steps], dtype=float), {"time_limit": budget.GRACE}
        found = linprog(
            rows[:, -1], A_eq=rows[:, :-1].T, b_eq=np.array(c, dtype=float), method="highs-ds", options=options
        )
        if found.status:
            return None
        used = [steps[k] for k in np.flatnonzero(found.x > 0).tolist()]
        weights = mx.solve(mx.matrix([step.row[:-1] for step in used], len(c)).transpose(), c)
        if weights is None or min(weights, default=0) < 0:
            return None
        bound = dot(weights, [step.row[-1] for step in used])
        return Step((*c, bound), {}, [(step, w) for step, w in zip(used, weights, strict=True) if w], rounded=False)

    def below(self, d: Rational) -> Step | None:
        """c·x ≤ d or stronger, without rounding."""
        step = self.relaxed.below(self._c, d, self.found) or self.sum_of_cuts()
        return step if step is not None and step.row[-1] <= d else self.relaxed.exactly(self._c, d, self.found)

    def _violation(self, row: Sequence[Rational]) -> float:
        return float(np.array(row[:-1], dtype=float) @ self.found.z[: self._lmi.m] - row[-1])

    def _normal(self) -> Array:
        """What is left of c after the cuts: the normal of the set itself."""
        estimator, own = self.relaxed.estimator, len(self.found.u) - len(self.relaxed.steps)
        return np.asarray(-(self.found.u[:own] @ estimator.matrix[:own])[: self._lmi.m])

    def _separate(self, patience: int) -> list[Step]:
        steps = [step for row, step in self._pool.items() if row not in self._idle and self._violation(row) > VIOLATED]
        steps += [step for squares in self._squares for step in squares.cuts(self.found.z)]
        if steps and self.relaxed.estimator.effort < LEAST_WORK:
            return steps
        x, normal, start = self.found.z[: self._lmi.m], self._normal(), self._directions.work
        for _ in range(patience):
            budget.check()
            steps += self._directions.cuts(x, normal)
            if steps and self._directions.work - start > LEAST_WORK + 2 * self.relaxed.estimator.effort:
                break
        return steps

    def _add(self, steps: Sequence[Step]) -> None:
        ages = {row: (age + 1) * (self._violation(row) < -IDLE_SLACK) for row, age in self._idle.items()}
        self._pool |= {step.row: step for step in steps}
        self._idle = {row: age for row, age in ages.items() if age < IDLE_ROUNDS} | {step.row: 0 for step in steps}
        self.relaxed, self.found = self._solved()

    def rounds(self, patience: int = PATIENCE) -> Iterator[float]:
        """The estimate of the bound before the first round and after each, until the heuristics find no more."""
        values = [self.found.value]
        yield values[0]
        self._pool = {step.row: step for step in evident(self._lmi)} | self._pool
        while steps := self._separate(patience):
            self._add(steps)
            values.append(self.found.value)
            yield values[-1]
            gained = values[0] - values[-1]
            if len(values) > STALL_ROUNDS and values[-STALL_ROUNDS] - values[-1] <= STALL_SHARE * gained + math.ulp(
                gained
            ):
                break
