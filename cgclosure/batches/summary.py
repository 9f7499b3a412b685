"""The closures of one spectrahedron with its rank and its count of integer points, as reports give them."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from ..closure.result import Closure
from ..errors import RankError, attempt
from ..exact.numbers import IntVector, Vector, texts
from ..exact.orbits import Symmetric, dominant_rows
from ..exact.polyhedron import given_rows, is_vast, shows_orbits
from ..geometry.facts import facts_of, locked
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
                    "vertices": texts(k.vertices) if not is_vast(k) and (k.proved or k.is_bounded()) else [],
                    "inequalities": [list(row) for row in listed_rows(k)],
                    **(
                        {"facet_orbits": [[list(row), size] for row, size in k.facet_orbits]} if shows_orbits(k) else {}
                    ),
                }
                for k in self.closures
            ],
        }


def listed_rows(closure: Closure) -> list[IntVector]:
    """Its inequalities, or its cuts if those are not known. Of too many to list, one for each orbit."""
    return (
        (attempt(lambda: given_rows(closure)) or dominant_rows(closure)) if is_vast(closure) else closure.inequalities
    )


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
        with budget.limit(budget.OVERRUN + (0 if reason == budget.INTERRUPTED else left)):
            is_small = facts_of(P).lmi.is_small
            if is_small and last.proved and last.is_bounded() and not isinstance(last, Symmetric):
                count = last.count_integer_points()
            elif (left or is_small) and P.is_bounded():
                count = P.count_integer_points()
    except budget.STOPS:
        pass
    try:
        with budget.limit(budget.GRACE + max(budget.seconds(time_limit) - (time.monotonic() - start), 0)):
            rank = facts_of(P).hierarchy.rank_after(len(closures)) if last.proved else None
    except budget.STOPS as error:
        reason = budget.reason(error)
    return ClosureSummary(closures, rank, count, reason, time.monotonic() - start)


def rank_summary(
    P: Spectrahedron,
    row: Vector | None = None,
    time_limit: float | None = None,
    proofs: list[dict[str, Any]] | None = None,
) -> dict[str, Any]:
    """The rank of the set, or of the inequality [c, d], or else its proved bounds. `proofs` gets its certificate."""
    start, (c, d) = time.monotonic(), (None, None) if row is None else (row[:-1], row[-1])
    reason: str | None = None
    upper: int | None
    try:
        if proofs is not None:
            proofs.append(P.rank_certificate(None, c, d, time_limit=time_limit))
            lower = upper = proofs[-1]["rank"]
        elif c is None or d is None:
            lower = upper = P.chvatal_rank(time_limit=time_limit)
        else:
            lower = upper = P.inequality_rank(c, d, time_limit=time_limit)
    except RankError as error:
        lower, upper, reason = error.lower, error.upper, error.reason
    return rank_bounds(lower, upper, reason, round(time.monotonic() - start, 3))


def rank_bounds(lower: int, upper: int | None, reason: str | None, seconds: float) -> dict[str, Any]:
    proved = reason is None
    return {
        "proved": proved,
        "reason": reason,
        "rank": lower if proved else None,
        "lower": lower,
        "upper": upper,
        "seconds": seconds,
    }
