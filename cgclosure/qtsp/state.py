"""The best tour of a run, the level that a better one must reach, and the result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..exact.arrays import Array
from ..isdp.result import Result
from ..isdp.search import COMPLETE, Limits
from .instance import Instance

TOLERANCE = 1e-8
"""The relative gap that counts as closed when the costs have no common step."""

MARGIN, ROUNDING = 1e-6, 1e-11
"""The absolute and the relative error that a bound in scaled costs may have from its sum in floats."""

LEAST_GAP = 1e-12
"""In scaled costs, so that a tour of value zero closes the search."""

MEDIAN_COST = 10
"""Costs without a common step are scaled to this median, which suits the tolerances of the LP solvers."""


def _margin(value: float) -> float:
    """Never more than half a step."""
    return min(MARGIN + ROUNDING * abs(value), 0.5)


@dataclass(frozen=True)
class TourResult(Result):
    """A `Result` whose `tour` lists each node once, from node 0 on. `method` names what found the answer."""

    tour: list[int] | None = field(default=None, repr=False)
    method: str = ""
    instance: Instance | None = field(default=None, repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        data = super().to_json()
        del data["x"]
        return data | {"tour": self.tour, "method": self.method}

    def facts(self) -> list[tuple[str, str]]:
        lines = [(name, text.replace("solution feasible to 1e-9", "tour checked")) for name, text in super().facts()]
        return [*lines, ("method", self.method)]


def scaled_costs(instance: Instance) -> tuple[Array, float, float]:
    """Costs, unit and offset. The costs are 0 at their least for each node, and integers if there is a common step."""
    least = np.full(instance.n, np.inf)
    np.minimum.at(least, instance.paths[:, 1], instance.costs)
    above = instance.costs - least[instance.paths[:, 1]]
    unit = float(instance.step or (np.median(above[above > 0]) / MEDIAN_COST if above.any() else 1))
    return (
        np.round(above / unit) if instance.step else above / unit,
        unit,
        math.fsum(least[np.isfinite(least)].tolist()),
    )


class State:
    """Values here are in the scaled costs. Those of tours differ by multiples of `step`, if that is not 0."""

    def __init__(self, instance: Instance, limits: Limits) -> None:
        self.instance, self.limits = instance, limits
        self.costs, self.unit, self._offset = scaled_costs(instance)
        self.step = 1.0 if instance.step else 0.0
        most = np.zeros(instance.n)
        np.maximum.at(most, instance.paths[:, 1], self.costs)
        self.tour: list[int] | None = None
        self.value = self.floor = math.inf
        self.cutoff = float(most.sum()) * (1 + TOLERANCE) + 0.5
        self.bound, self.method = 0.0, ""
        self.notes = [instance.note] if instance.note else []

    def offer(self, tour: Sequence[int] | Array) -> bool:
        """Keep the tour if it is one of the instance, and the best so far."""
        rows = self.instance.rows_along(tour)
        value = (
            float(self.costs[rows].sum())
            if len(set(tour)) == len(tour) == self.instance.n and rows.min() >= 0
            else math.inf
        )
        if value >= self.value:
            return False
        nodes = [int(v) for v in tour]
        self.tour, self.value = nodes[nodes.index(0) :] + nodes[: nodes.index(0)], value
        self.use_step(self.step)
        self.record()
        return True

    def offer_cover(self, cycles: list[list[int]] | None) -> None:
        if cycles is not None and len(cycles) == 1:
            self.offer(cycles[0])

    def use_step(self, step: float) -> None:
        """Set the level to beat, for values that differ by multiples of the step."""
        self.step, value = step, self.value
        if self.tour is None:
            return
        asked = self.limits.allowed_gap(abs(self._shown(value))) / self.unit
        if self.step:
            self.floor = value - self.step * math.floor(asked / self.step)
            self.cutoff = self.floor - self.step + _margin(value)
        else:
            self.cutoff = self.floor = value - max(asked, TOLERANCE * value + LEAST_GAP)

    def _shown(self, value: float) -> float:
        return self._offset + self.unit * value

    def scaled(self, cost: float) -> float:
        return (cost - self._offset) / self.unit

    def raise_bound(self, bound: float) -> None:
        if self.step and math.isfinite(bound):
            bound = math.ceil(bound - _margin(bound))
        self.bound = max(self.bound, min(bound, self.floor))

    def is_nearly_closed_by(self, bound: float) -> bool:
        return bound >= self.cutoff

    def record(self, bound: float = 0.0) -> None:
        self.raise_bound(bound)
        self.limits.record(None if self.tour is None else self._shown(self.value), self._shown(self.bound))

    def result(self, status: str) -> TourResult:
        """The tour is checked and costed from the input."""
        if status == COMPLETE or self.bound > self.cutoff:
            status, self.bound = "infeasible" if self.tour is None else "optimal", self.floor
        objective = None if self.tour is None else self.instance.cost(self.tour)
        bound = self._shown(self.bound)
        if objective is not None and (self.bound >= self.value or bound > objective):
            bound = float(objective)
        self.record()
        exact = objective is not None and not isinstance(objective, float)
        reason = (
            "; ".join(["part of the search was left open; try another setting"] * (status == "unknown") + self.notes)
            or None
        )
        seconds, history = self.limits.clock.elapsed, tuple(self.limits.history)
        return TourResult(
            status,
            objective,
            bound,
            None,
            self.limits.nodes,
            seconds,
            dict(self.limits.cuts),
            exact,
            reason,
            history,
            self.tour,
            self.method,
            self.instance,
        )
