"""The rank of a set or of an inequality: first from cheap bounds on both sides, and from the closures if those do not meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..errors import InputError, RankError, UndecidedError, attempt
from ..exact.numbers import dot
from ..exact.polyhedron import homogeneous_vertices, maximum
from ..runtime import budget
from . import certificate
from .hierarchy import Hierarchy, require_bounded
from .result import Closure
from .sandwich import Sandwich


@dataclass(frozen=True)
class Rank:
    """A proved rank. If `bounds` alone do not show it, the closures of the hierarchy do."""

    value: int
    bounds: Sandwich

    @property
    def is_sandwiched(self) -> bool:
        return self.bounds.lower == self.bounds.upper and self.bounds.is_written


def rank(hierarchy: Hierarchy, row: Sequence[Fraction] | None, progress: budget.Progress = False) -> Rank:
    """That of the inequality [c, d], or of the set without one. Raises RankError if it is not proved."""
    bounds = Sandwich(hierarchy.lattice)
    lower, reason = 0, None
    try:
        if row is not None:
            attempt(lambda: bounds.for_inequality(row))
        elif hierarchy.lmi.has_bounded_lift or not hierarchy.has_all_closures:
            require_bounded(hierarchy.lmi)
            attempt(bounds.for_hull)
        if bounds.lower == bounds.upper:
            return Rank(bounds.lower, bounds)
        for closure in hierarchy.proved(budget.Reporter(progress)):
            found = _shown(hierarchy, row, closure, bounds)
            if found is not None:
                return Rank(found, bounds)
            lower, reason = closure.round + 1 if closure.proved else lower, closure.reason
            if lower == bounds.upper:
                break
    except budget.STOPS as error:
        reason = budget.reason(error)
    lower = max(lower, bounds.lower)
    if lower == bounds.upper:
        return Rank(lower, bounds)
    if reason is not None:
        raise RankError("the rank" if row is None else "the rank of the inequality", lower, bounds.upper, reason)
    raise InputError(f"the inequality has no rank: {_violation(hierarchy, row or ())}")


def certificate_of(hierarchy: Hierarchy, row: Sequence[Fraction] | None) -> certificate.Document:
    found = rank(hierarchy, row)
    if found.is_sandwiched:
        is_hull = row is None and not hierarchy.lmi.is_empty()
        hull = [p[:-1] for p in homogeneous_vertices(hierarchy.lattice.hull)] if is_hull else []
        return certificate.of_sandwich(hierarchy.lmi, found.bounds, row, hull, hierarchy.lattice.group)
    last = hierarchy.closures(max(found.value, 1))[-1] if found.value or row is None else None
    if last is not None and not last.proved:
        raise UndecidedError(f"the rank is {found.value}, but its certificate needs round {last.round}: {last.reason}")
    if row is not None:
        return certificate.of_inequality(hierarchy, row, found.value, found.bounds.outside)
    document = certificate.of_closures(hierarchy, max(found.value, 1))
    if document["rank"] is None:
        raise UndecidedError(f"the rank is {found.value}, but {certificate.IRRATIONAL_MULTIPLIER}")
    return document


def _shown(hierarchy: Hierarchy, row: Sequence[Fraction] | None, closure: Closure, bounds: Sandwich) -> int | None:
    """The rank, if this closure shows it after the earlier ones did not."""
    if row is None:
        return hierarchy.rank_after(closure.round) if closure.proved else None
    # An unproved closure contains the true one, so an inequality that holds on it holds in that round.
    if maximum(closure, row[:-1]) > row[-1]:
        return None
    if closure.round > 1 or bounds.lower:
        return closure.round
    return int(not (hierarchy.lmi.is_empty() or hierarchy.lmi.validity(row[:-1], row[-1]).holds))


def _violation(hierarchy: Hierarchy, row: Sequence[Fraction]) -> str:
    hull = hierarchy.rounds[-1].closure
    if not hull.is_bounded():
        return "integer points violate it"
    worst = max(hull.vertices, key=lambda v: dot(row, v))
    return f"the integer point ({', '.join(map(str, worst))}) violates it"
