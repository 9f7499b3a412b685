"""Optimising over the closure by cutting planes, without computing it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..cuts import sparse as sparse_cuts
from ..cuts.sparse import Step, Strengthened
from ..errors import UndecidedError
from ..exact.arrays import Array
from ..exact.numbers import Rational, primitive
from ..floating.estimates import Estimate
from ..lmi.shadow import Shadow, attempt
from ..runtime import budget
from .proposals import VIOLATED, Directions, squares_of

IDLE_SLACK, IDLE_ROUNDS = 1e-3, 2
"""A cut is set aside once it has been this slack for so many rounds. It comes back if it is violated again."""

PATIENCE, LEAST_WORK = 300, 0.1
"""The parts that may fail in a row before the search gives up, and the nominal seconds that a round searches at least."""

STALL_ROUNDS, STALL_SHARE = 40, 2e-3
"""The search ends once so many rounds have together gained less than this share of all that was gained."""


class CuttingPlanes:
    """The maximum of c·x over the set and a growing list of its CG cuts. `relaxed` and `found` always belong together."""

    def __init__(self, shadow: Shadow, c: Sequence[Rational], known: Sequence[Step] = ()) -> None:
        self._shadow, self._c = shadow, tuple(c)
        self._pool = {step.row: step for step in known}
        self._idle = dict.fromkeys(self._pool, 0)
        self._squares, self._directions = squares_of(shadow), Directions(shadow)
        self.relaxed, self.found = self._solved()

    @property
    def pool(self) -> list[Step]:
        """All cuts that were found, also those set aside."""
        return list(self._pool.values())

    def _solved(self) -> tuple[Strengthened, Estimate]:
        relaxed = Strengthened(self._shadow, [self._pool[row] for row in self._idle])
        if (found := relaxed.estimator.maximum(self._c)) is None:
            raise UndecidedError(
                "the numerical SDP solver found no optimum with the cuts so far; the closure may be empty"
            )
        return relaxed, found

    def _violation(self, row: Sequence[Rational]) -> float:
        return float(np.array(row[:-1], dtype=float) @ self.found.z[: self._shadow.m] - row[-1])

    def _normal(self) -> Array:
        """What is left of c after the cuts: the normal of the set itself."""
        estimator, own = self.relaxed.estimator, len(self.found.u) - len(self.relaxed.steps)
        return np.asarray(-(self.found.u[:own] @ estimator.matrix[:own])[: self._shadow.m])

    def _separate(self) -> list[Step]:
        steps = [step for row, step in self._pool.items() if row not in self._idle and self._violation(row) > VIOLATED]
        steps += [step for squares in self._squares for step in squares.cuts(self.found.z)]
        if steps:
            return steps
        x, normal, start = self.found.z[: self._shadow.m], self._normal(), self._directions.work
        for _ in range(PATIENCE):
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

    def rounds(self) -> Iterator[float]:
        """The estimate of the bound before the first round and after each, until the heuristics find no more."""
        values = [self.found.value]
        yield values[0]
        own = attempt(lambda: sparse_cuts.strongest_step(self._shadow, primitive(self._c)))
        first = [step for step in (own, *sparse_cuts.evident(self._shadow)) if step is not None]
        self._pool |= {step.row: step for step in first}
        while steps := self._separate():
            self._add(steps)
            values.append(self.found.value)
            yield values[-1]
            gained = values[0] - values[-1]
            if len(values) > STALL_ROUNDS and values[-STALL_ROUNDS] - values[-1] <= STALL_SHARE * gained + math.ulp(
                gained
            ):
                break
