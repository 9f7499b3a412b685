"""What a search works with, and how its state becomes a result."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from .. import budget
from ..budget import Reporter, Stopwatch
from ..errors import InputError
from .result import Result

if TYPE_CHECKING:
    from .incumbent import Incumbent
    from .numeric import Numeric

MODES = ("auto", "cg", "eigenvector")

SEEDS = 2**31
"""Seeds are taken modulo this, which is the range of SCIP's."""


@dataclass(frozen=True)
class Limits:
    """When to stop, the seed of all random choices, and the record of (seconds, objective, bound) on the way."""

    clock: Stopwatch
    report: Reporter
    gap: float
    nodes: int | None
    seed: int = 0
    history: list[tuple[float, float | None, float]] = field(default_factory=list)

    @staticmethod
    def of(
        time_limit: float | None = None,
        node_limit: int | None = None,
        gap: float = 0.0,
        progress: budget.Progress = False,
        seed: int = 0,
    ) -> Limits:
        if not isinstance(gap, numbers.Real) or not 0 <= gap < math.inf:
            raise InputError(f"the gap must be a number, at least 0, not {gap!r}")
        nodes = None if node_limit is None else min(budget.count(node_limit, "the node limit"), 2**62)
        return Limits(
            Stopwatch(time_limit), Reporter(progress), float(gap), nodes, budget.count(seed, "the seed", 0) % SEEDS
        )

    def reached(self, nodes: int) -> str | None:
        """The limit at which a search of so many nodes must stop, if any."""
        return self.clock.status or ("node_limit" if nodes >= (self.nodes or math.inf) else None)

    def wants_record(self) -> bool:
        return not self.history or self.clock.elapsed > 1.03 * self.history[-1][0] + 0.005 or self.report.due()

    def record(self, best: float | None, bound: float, note: str = "") -> None:
        self.history.append((self.clock.elapsed, best, bound))
        if note:
            self.report(f"best {'none' if best is None else f'{best:.8g}'}, bound {bound:.8g}, {note}")


class Outcome(NamedTuple):
    """How a tree ended. A status of None says that it is complete."""

    status: str | None
    bound: float
    nodes: int = 0
    cuts: Counter[str] | None = None

    def after(self, earlier: Outcome) -> Outcome:
        """The outcome of two trees for the same problem."""
        cuts = Counter(self.cuts) + Counter(earlier.cuts)
        return Outcome(self.status, max(self.bound, earlier.bound), self.nodes + earlier.nodes, cuts)


@dataclass
class Search:
    numeric: Numeric
    incumbent: Incumbent
    limits: Limits

    def shown(self, value: float) -> float:
        """A value of the search as one of the user's objective."""
        return self.incumbent.sign * (self.incumbent.offset + float(value)) + 0.0

    def record(self, bound: float, note: str = "") -> None:
        value = self.incumbent.value
        self.limits.record(self.shown(value) if value < math.inf else None, self.shown(min(bound, value)), note)

    def result(self, outcome: Outcome) -> Result:
        incumbent, (status, bound, nodes, cuts) = self.incumbent, outcome
        solution, reason = incumbent.solution, None
        objective = None if solution is None else incumbent.verifier.objective(solution)
        if bound >= incumbent.cutoff:  # no value lies between the two, and a limit came too late to matter
            status, bound = None, max(bound, incumbent.floor)
        shown = self.shown(bound)
        if objective is not None and (bound >= incumbent.value or incumbent.sign * (shown - objective) > 0):
            shown = float(objective)
        scale = 0.0
        if status == "unknown":
            reason = "part of the search could be neither closed by a checked bound nor split"
        elif status is None and bound < incumbent.cutoff:
            reason = "no engine could narrow the relative gap to 1e-6, but it is below 1e-5"
        elif status is None and incumbent.absolute and shown != objective:
            reason = f"the optimum is zero within the absolute gap {incumbent.absolute:.1e}"
            scale = incumbent.zero_scale
        self.record(bound)
        return Result(
            status or ("infeasible" if solution is None else "optimal"),
            objective,
            shown,
            solution,
            nodes,
            self.limits.clock.elapsed,
            dict(cuts or {}),
            solution is not None and incumbent.verifier.exact,
            reason,
            tuple(self.limits.history),
            _scale=scale,
        )
