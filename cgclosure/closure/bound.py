"""Proved bounds on the maximum of a linear function over the closure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from .. import markup
from ..cuts.core import bound_of
from ..cuts.cut import Cut
from ..errors import attempt
from ..exact import sparse
from ..exact.backend import linear_weights
from ..exact.numbers import IntVector, Vector, affine, dot, primitive, primitive_factor, signed_units
from ..exact.polyhedron import cut_by, from_rows
from ..floating.estimates import Estimate
from ..lmi import symbolic
from ..lmi.forms import SMALL
from ..lmi.lmi import Lmi
from ..lmi.maxima import simple_value
from ..runtime import budget
from . import cuts, diving
from .curved import survival
from .hierarchy import Hierarchy, require_bounded
from .planes import CuttingPlanes
from .sandwich import FULL_CLOSURES
from .steps import Step, Strengthened, strongest_step
from .window import ClosureOracle

ROOMS = (1e-7, 1e-5, 1e-3, 1e-1)
"""The relative amounts above a floating maximum at which a bound is tried in turn. They start just past the error of a clean
solve, and end where a bound says little."""

MET = 1e-6
"""Bounds this near, relatively, may be equal: the tightest is off by some multiple of the first of `ROOMS`."""

DIVE_EVERY, DIVE_EFFORT = 10, 0.3
"""The rounds between two dives for an integer point, and the estimated seconds of a solve past which there is none. A dive takes
a solve for each variable that it fixes, so more of them would outweigh the rounds."""

HEURISTIC = "the search for cuts is a heuristic in this dimension, and it found no more that help"


@dataclass(frozen=True)
class ClosureBound:
    """Proved bounds lower ≤ max of c·x over cl(P) ≤ upper.

    `point` is in cl(P) and has the value `lower`. The inequality of the PSD `multiplier`, plus the `cuts` times their `weights`,
    is c·x ≤ upper or stronger. `relaxation` is at least the maximum over P, and `integer` the value of the best integer point
    that was found. `reason` says why the bounds do not meet.
    """

    lower: Fraction | float
    upper: Fraction | float
    relaxation: Fraction | float
    integer: Fraction | float
    point: Vector | None = field(default=None, repr=False)
    cuts: Sequence[Cut] = field(default=(), repr=False)
    weights: Sequence[Any] = field(default=(), repr=False)
    multiplier: Any = field(default=None, repr=False)
    reason: str | None = None

    @property
    def exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.lower == self.upper

    @property
    def gap_closed(self) -> float | None:
        """The share of the gap between `relaxation` and `integer` that the cuts close. None without such a gap."""
        gap = self.relaxation - self.integer
        if not (math.isfinite(gap) and gap > MET * (1 + abs(float(self.relaxation)))):
            return None
        return float((self.relaxation - self.upper) / gap)

    def __repr__(self) -> str:
        return f"<ClosureBound {float(self.lower):.7g} to {float(self.upper):.7g}, from {len(self.cuts)} cuts>"

    def _repr_html_(self) -> str:
        values = {
            "over P": self.relaxation,
            "upper": self.upper,
            "lower": self.lower,
            "best integer point": self.integer,
        }
        facts = [(name, f"{float(value):.7g}") for name, value in values.items()] + [("cuts", str(len(self.cuts)))]
        facts += [] if self.gap_closed is None else [("gap closed", f"{self.gap_closed:.1%}")]
        return markup.card(
            "Maximum over the closure", "proved", facts + [("reason", self.reason or "")] * bool(self.reason)
        )


class _Bounds:
    def __init__(self, lmi: Lmi, c: Vector, report: budget.Reporter) -> None:
        self._lmi, self._c, self._report = lmi, c, report
        self.relaxation: Fraction | float = math.inf
        self.step: Step | None = None
        self.point: Vector | None = None
        self.integer_point: IntVector | None = None
        self.is_empty = False
        self.planes: CuttingPlanes | None = None

    def value(self, x: Sequence[Any] | None) -> Fraction | float:
        return -math.inf if x is None else Fraction(dot(self._c, x))

    @property
    def upper(self) -> Fraction | float:
        return -math.inf if self.is_empty else math.inf if self.step is None else Fraction(self.step.row[-1])

    @property
    def lower(self) -> Fraction | float:
        return max(self.value(self.point), self.value(self.integer_point))

    def _offer(self, step: Step | None) -> None:
        if step is not None and step.row[-1] < self.upper:
            self.step = step

    def _prove(self, relaxed: Strengthened, found: Estimate | None) -> None:
        """The least bound above the estimate that is confirmed."""
        if found is not None:
            levels = (Fraction(found.value + room * (1 + abs(found.value))) for room in ROOMS)
            self._offer(next(filter(None, (relaxed.below(self._c, level, found) for level in levels)), None))

    def _sharpen(self, relaxed: Strengthened, found: Estimate | None) -> None:
        """The exact maximum, if it is a simple fraction that is confirmed."""
        if found is None or self.lower == self.upper:
            return
        value, error = Fraction(found.value), Fraction(MET * (1 + abs(found.value)))
        guess, x = simple_value(value, error), self.integer_point
        if guess is not None and guess < self.upper:
            tight = [z] if x is not None and self.value(x) == guess and (z := self._lmi.lift(x)) else []
            self._offer(relaxed.exactly(self._c, guess, found, tight))

    def start(self) -> None:
        """The bound over the set, and that of the cut in the direction c itself."""
        lmi, c, normal = self._lmi, self._c, primitive(self._c)
        whole, found = Strengthened(lmi, []), lmi.estimate(c)
        self._prove(whole, found)
        self.relaxation = self.upper
        self._sharpen(whole, found)
        self.relaxation = self.upper
        factor = 1 / primitive_factor(c)
        if self.step is None:
            self.own = strongest_step(lmi, normal)
            self.relaxation = factor * (self.own.row[-1] + 1)
        else:
            u = sparse.scaled(self.step.multiplier, 1 / factor)
            self.own = Step((*normal, math.floor(bound_of(lmi.pencil, u))), u)
        self._offer(Step((*c, factor * self.own.row[-1]), {}, [(self.own, factor)], False))

    def round(self, relaxed: Strengthened, found: Estimate | None, thorough: bool) -> None:
        """Look for a better integer point. A dive costs about one solve for every few variables."""
        lmi = self._lmi
        points = [] if found is None else [attempt(lambda: diving.greedy(lmi, found.z[: lmi.m], self._c, self.lower))]
        self.integer_point = max([self.integer_point, *points], key=self.value)
        if thorough and self.lower < self.upper and relaxed.estimator.effort < DIVE_EFFORT:
            x = attempt(lambda: diving.dive(lmi, relaxed.lmi.pencil, self._c))
            self.integer_point = max(self.integer_point, x, key=self.value)

    def cut(self) -> None:
        self.planes = planes = CuttingPlanes(self._lmi, self._c, [self.own])
        for k, value in enumerate(planes.rounds()):
            self._report(f"round {k}: {len(planes.relaxed.steps)} cuts, bound about {value:.7g}")
            x = planes.found.z[: self._lmi.m]
            if k:
                self.round(
                    planes.relaxed, planes.found, k % DIVE_EVERY == 0 or abs(x - x.round()).max() < diving.SETTLED
                )
            if value < self.lower + MET * (1 + abs(value)):
                return
        self.round(planes.relaxed, None, True)
        cover = attempt(lambda: survival(self._lmi, planes.found.z[: self._lmi.m]))
        if cover is not None and cover.face is not None:
            self.point = cover.face.point(affine(cover.point))

    def finish(self) -> None:
        """Make the floating bound of the cutting planes exact."""
        if (planes := self.planes) is not None:
            self._prove(planes.relaxed, planes.found)
            self._offer(planes.sum_of_cuts())
            self._sharpen(planes.relaxed, planes.found)

    def complete(self, oracle: ClosureOracle) -> None:
        """Cut a polytope until its best vertex is proved to be in the closure."""
        lmi, c = self._lmi, self._c
        steps = [strongest_step(lmi, axis) for axis in signed_units(lmi.m)]
        steps += [step for step, _ in self.step.weights] if self.step else []
        polytope = from_rows([tuple(map(int, step.row)) for step in steps], lmi.m)
        while not polytope.is_empty():
            v = max(polytope.vertices, key=lambda x: (self.value(x), -max(entry.denominator for entry in x)))
            if self.value(v) < self.upper:
                self._offer(_combined(steps, (*c, Fraction(self.value(v)))))
            if self.upper == self.lower:
                return
            if (cut := oracle.separate(v)) is None:
                self.point = v
                if all(entry.denominator == 1 for entry in v):
                    self.integer_point = tuple(map(int, v))
                return
            steps.append(strongest_step(lmi, tuple(map(int, cut.c))))
            polytope = cut_by(polytope, [cut.inequality, tuple(map(int, steps[-1].row))])
        self.step, self.is_empty = _combined(steps, (*(0,) * lmi.m, -1)), True

    def result(self, reason: str | None) -> ClosureBound:
        lmi, step = self._lmi, self.step
        best = max((self.point, self.integer_point), key=self.value)
        return ClosureBound(
            self.lower,
            self.upper,
            self.relaxation,
            self.value(self.integer_point),
            None if best is None else tuple(map(Fraction, best)),
            [cuts.published(lmi, cut.row, cut.multiplier) for cut, _ in step.weights] if step else [],
            [symbolic.expression(weight) for _, weight in step.weights] if step else [],
            cuts.shown(lmi, step.multiplier) if step else None,
            None if self.lower == self.upper else reason,
        )


def _combined(steps: Sequence[Step], row: Sequence[Fraction | int]) -> Step:
    """The inequality as a sum of the steps, which must imply it."""
    weights = linear_weights([step.row for step in steps], row[:-1], row[-1] + 1)
    assert weights is not None
    return Step(tuple(row), {}, [(step, w) for step, w in zip(steps, weights, strict=True) if w], False)


def closure_bound(hierarchy: Hierarchy, oracle: ClosureOracle, c: Vector, progress: budget.Progress) -> ClosureBound:
    lmi = hierarchy.lmi
    bounds, reason = _Bounds(lmi, c, budget.Reporter(progress)), HEURISTIC
    try:
        with budget.at_least(budget.GRACE):
            require_bounded(lmi)
            if lmi.is_empty():
                return ClosureBound(
                    -math.inf,
                    -math.inf,
                    -math.inf,
                    -math.inf,
                    None,
                    [cuts.of_empty(lmi)],
                    [1],
                )
            bounds.start()
        bounds.round(Strengthened(lmi, []), lmi.estimate(c), True)
        if bounds.lower < bounds.upper and lmi.m > FULL_CLOSURES:
            attempt(bounds.cut)
    except budget.STOPS as error:
        reason = budget.reason(error)
    with budget.at_least(2 * budget.GRACE), suppress(*budget.STOPS):
        bounds.finish()
    if reason == HEURISTIC and bounds.lower < bounds.upper and lmi.m <= SMALL:
        try:
            bounds.complete(oracle)
        except budget.STOPS as error:
            reason = budget.reason(error)
    return bounds.result(reason)
