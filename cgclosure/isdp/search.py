"""What all searches share: their limits, what takes their solutions, and how they end."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from ..errors import InputError
from ..exact.arrays import Array
from ..runtime import budget
from ..runtime.budget import Reporter, Stopwatch

MODES = ("auto", "cg", "eigenvector")

COMPLETE, PAUSED = "complete", "paused"
"""No better solution is left; and the search can be taken up again."""

SEEDS = 2**31
"""Seeds are taken modulo this, which is the range of SCIP's."""

RECORD_RATIO, RECORD_SECONDS = 1.03, 0.005
"""The times in the history grow geometrically, so that it stays short and still draws a smooth curve."""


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

    def reached(self, nodes: float) -> str | None:
        """The limit at which a search of so many nodes must stop, if any."""
        return self.clock.status or ("node_limit" if nodes >= (self.nodes or math.inf) else None)

    def wants_record(self) -> bool:
        return (
            not self.history
            or self.clock.elapsed > RECORD_RATIO * self.history[-1][0] + RECORD_SECONDS
            or self.report.due()
        )

    def record(self, best: float | None, bound: float, note: str = "") -> None:
        self.history.append((self.clock.elapsed, best, bound))
        if note:
            self.report(f"best {'none' if best is None else f'{best:.8g}'}, bound {bound:.8g}, {note}")


class Outcome(NamedTuple):
    """How a tree ended: COMPLETE, PAUSED, or with one of the statuses of a `Result` that leave the question open."""

    status: str
    bound: float
    nodes: int = 0
    cuts: Counter[str] | None = None

    def after(self, earlier: Outcome) -> Outcome:
        """The outcome of two trees for the same problem."""
        cuts = Counter(self.cuts) + Counter(earlier.cuts)
        return Outcome(self.status, max(self.bound, earlier.bound), self.nodes + earlier.nodes, cuts)


class Solutions(Protocol):
    """What judges a tree's points and keeps the best. Values are those of the objective that the tree minimises."""

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this is closed."""

    @property
    def floor(self) -> float:
        """No solution is below this, once all nodes are closed."""

    def offer(self, x: Array) -> bool:
        """Whether the point is a solution. It is kept if it is the best so far."""

    def is_nearly_closed_by(self, bound: float) -> bool:
        """Whether a bound that cannot be refined any further is still near enough."""

    def record(self, bound: float, note: str = "") -> None:
        """Note the progress."""
