"""What all searches share: their limits and tallies, what takes their solutions, and how they end."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from ..errors import InputError
from ..runtime import budget
from ..runtime.budget import Reporter, Stopwatch

MODES = ("auto", "cg", "eigenvector")

COMPLETE, PAUSED = "complete", "paused"
"""No better solution is left; and the turn of a search is over."""

STOPPED = ("time_limit", "node_limit", "interrupted")

SEEDS = 2**31
"""Seeds are taken modulo this, which is the range of SCIP's."""

RECORD_RATIO, RECORD_SECONDS = 1.03, 0.005
"""The times in the history grow geometrically, so that it stays short and still draws a smooth curve."""

Record = tuple[float, float | None, float]


def _gap(value: object, name: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} must be a number, at least 0, not {value!r}")
    return float(value)


def _node_limit(value: int | None) -> float:
    return math.inf if value is None else min(budget.count(value, "the node limit"), 2**62)


@dataclass
class Limits:
    """When to stop, the seed of all random choices, and what all searches of a run have counted and recorded together.

    The `history` has (seconds, objective, bound). The log shows those values times `sign`.
    """

    clock: Stopwatch
    report: Reporter = field(default_factory=Reporter)
    gap: float = 0.0
    absolute_gap: float = 0.0
    node_limit: float = math.inf
    seed: int = 0
    sign: int = 1
    nodes: int = 0
    cuts: Counter[str] = field(default_factory=Counter)
    history: list[Record] = field(default_factory=list)
    turn_ends: float = math.inf
    """The work on the clock at which the running search is to pause."""

    @staticmethod
    def of(
        time_limit: float | None = None,
        node_limit: int | None = None,
        gap: float = 0.0,
        progress: budget.Progress = False,
        seed: int = 0,
        absolute_gap: float = 0.0,
    ) -> Limits:
        gaps = _gap(gap, "the gap"), _gap(absolute_gap, "the absolute gap")
        seed = budget.count(seed, "the seed", 0) % SEEDS
        return Limits(Stopwatch(time_limit), Reporter(progress), *gaps, _node_limit(node_limit), seed)

    def __reduce__(self) -> tuple[object, ...]:
        """A worker's copy has the gaps and the seed, and neither limits nor tallies."""
        return Limits.of, (None, None, self.gap, False, self.seed, self.absolute_gap)

    def extend(self, time_limit: float | None, node_limit: int | None) -> None:
        """Allow so many more seconds and nodes."""
        self.node_limit = self.nodes + _node_limit(node_limit)
        self.clock.restart(time_limit)

    def reached(self) -> str | None:
        """The limit at which a search must stop now, if any."""
        return self.clock.status or ("node_limit" if self.nodes >= self.node_limit else None)

    def start_turn(self, work: float) -> None:
        self.turn_ends = self.clock.work + work

    def stop(self) -> str | None:
        """The limit that is reached, or PAUSED at the end of the turn."""
        return self.reached() or (PAUSED if self.clock.work > self.turn_ends else None)

    def allowed_gap(self, size: float) -> float:
        """The one that the user has asked for, at an objective of that size."""
        return max(self.gap * size, self.absolute_gap)

    def unrecorded(self) -> Limits:
        """For a search whose bounds are not those of the user's problem."""
        return replace(self, report=Reporter(), history=[])

    @contextmanager
    def uncounted(self) -> Iterator[None]:
        """For a second look at an answer."""
        kept = self.nodes, self.node_limit, self.cuts, self.report
        self.node_limit, self.cuts, self.report = math.inf, Counter(), Reporter()
        try:
            yield
        finally:
            self.nodes, self.node_limit, self.cuts, self.report = kept

    def wants_record(self) -> bool:
        if not self.history or self.report.due():
            return True
        return self.clock.elapsed > RECORD_RATIO * self.history[-1][0] + RECORD_SECONDS

    def record(self, best: float | None, bound: float, sense: int = 1, is_final: bool = False) -> None:
        """`sense` is -1 for a maximum. A bound only goes back if SCIP's proves too high, and then the earlier ones do too."""
        if self.history and not is_final:
            bound = sense * max(sense * bound, sense * self.history[-1][2])
        if best is not None and sense * bound > sense * best:
            bound = best
        if self.history and sense * self.history[-1][2] > sense * bound:
            self.history[:] = [(at, value, sense * min(sense * old, sense * bound)) for at, value, old in self.history]
        self.history.append((self.clock.elapsed, best, bound))
        shown = "none" if best is None else f"{self.sign * best + 0.0:.8g}"
        self.report(f"best {shown}, bound {self.sign * bound + 0.0:.8g}, {self.nodes} nodes, {self.cuts.total()} cuts")


class Outcome(NamedTuple):
    """How a search ended: COMPLETE, PAUSED, or with one of the statuses of a `Result` that leave the question open."""

    status: str
    bound: float


class Search(Protocol):
    def run(self, work: float = math.inf) -> Outcome:
        """Start, or go on, for about so many nominal seconds."""


class Solutions(Protocol):
    """What keeps the best solution. Values are those of the objective that the search minimises."""

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this is closed."""

    @property
    def floor(self) -> float:
        """No solution is below this, once all nodes are closed."""

    def is_nearly_closed_by(self, bound: float) -> bool:
        """Whether a bound that cannot be refined any further is still near enough."""
        return bound >= self.cutoff

    def record(self, bound: float) -> None:
        """Note the progress."""
