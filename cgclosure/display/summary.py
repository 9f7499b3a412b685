"""The closures of one spectrahedron with its rank and its count of integer points, as reports give them."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from ..closure.elementary import STOPS
from ..closure.result import Closure
from ..exact.numbers import texts
from ..geometry.facts import facts_of, locked
from ..lmi import points
from ..runtime import budget
from ..spectrahedron import Spectrahedron


@dataclass(frozen=True)
class ClosureSummary:
    closures: list[Closure]
    rank: int | None
    integer_points: int | None
    reason: str | None
    seconds: float

    def to_json(self) -> dict[str, Any]:
        return {
            "proved": self.reason is None,
            "reason": self.reason,
            "rank": self.rank,
            "integer_points": self.integer_points,
            "seconds": round(self.seconds, 3),
            "closures": [
                {
                    "proved": k.proved,
                    "vertices": texts(k.vertices) if k.is_bounded() else [],
                    "inequalities": [list(row) for row in k.inequalities],
                }
                for k in self.closures
            ],
        }


@locked
def summarise(
    P: Spectrahedron, rounds: int | None = None, time_limit: float | None = None, **options: Any
) -> ClosureSummary:
    start = time.monotonic()
    closures = P.closures(rounds, time_limit=time_limit, **options)
    last = closures[-1]
    rank = count = None
    reason = last.reason
    left = max(budget.seconds(time_limit) - (time.monotonic() - start), 0)
    try:
        with budget.limit(budget.GRACE + (0 if reason == budget.INTERRUPTED else left)):
            count = points.of_polytope(last).count() if last.proved else P.count_integer_points()
    except STOPS:
        pass
    try:
        rank = facts_of(P).hierarchy.rank_after(len(closures)) if last.proved else None
    except STOPS as error:
        reason = budget.reason(error)
    return ClosureSummary(closures, rank, count, reason, time.monotonic() - start)
