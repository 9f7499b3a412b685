"""The S-CG closures of a bounded set, each between a polytope of cuts and a polytope of points that survive.

The closure of a curved set may be curved itself. The two polytopes then differ, and both are carried on to the next round.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import count, islice, takewhile

from ...cuts.cut import Cut
from ...errors import InputError, RankError, UndecidedError
from ...exact import field
from ...exact.field import Coordinates
from ...exact.numbers import IntVector, Rational, dot
from ...exact.polyhedron import (
    Polyhedron,
    captioned,
    convex_hull,
    from_rows,
    given_rows,
    homogeneous_vertices,
    irredundant,
    maximum,
)
from ...exact.sparse import Entries
from ...lmi.lmi import Lmi
from ...lmi.maxima import Validity
from ...runtime import budget
from .. import cuts as exact_cuts
from ..hierarchy import Hierarchy, require_bounded
from ..result import Closure, restated
from ..sandwich import validity
from ..steps import empty_step
from .bodies import Body, Curved, Polytope, StrongCut
from .points import Finite
from .polytopes import Search

MAX_REFINEMENTS, MAX_WITNESSES = 12, 150
"""How often the inner polytope of a curved set is enlarged, and the vertices from which it is not. A curved closure never settles,
and each vertex slows all later steps."""

CURVED = "tangents from points of S shape this closure, and it seems to be curved or irrational"
INHERITED = "an earlier closure seems to be curved or irrational, and its bounds from inside and outside did not meet"
LIMIT = (
    "it is a limit of S-CG cuts: the points of S on the multiplier's hyperplane fall beyond the set once that is turned"
)


@dataclass(frozen=True)
class Stage:
    """One round. `cuts` describe `outer`. The vertices of `inner` survive in the polytope `before`, as `search` shows."""

    outer: Closure
    cuts: Sequence[StrongCut]
    inner: Polyhedron
    before: Polyhedron
    search: Search | None = None


class Chain:
    """Computes the rounds as they are asked for, and keeps them."""

    def __init__(self, hierarchy: Hierarchy, S: Finite) -> None:
        self.lmi, self.S = hierarchy.lmi, S
        self.stages: list[Stage] = []
        self._first_cuts: list[StrongCut] = []

    @cached_property
    def hull(self) -> Polyhedron:
        """That of the set's points in S."""
        return self.S.hull_within(self.lmi)

    @cached_property
    def members(self) -> list[IntVector]:
        return sorted(p[:-1] for p in homogeneous_vertices(self.hull))

    def _closure(self, cuts: Sequence[StrongCut], reason: str | None) -> Closure:
        number = len(self.stages) + 1
        before = Lmi.of_polyhedron(self.stages[-1].outer) if self.stages else self.lmi

        def public(cut: StrongCut) -> Cut:
            found = exact_cuts.published(before, cut.row, cut.multiplier, as_weights=number > 1)
            return found if cut.tilt is None else replace(found, reason=LIMIT)

        closure = Closure([cut.row for cut in cuts], self.lmi.m, number, reason, lambda: list(map(public, cuts)))
        return captioned(closure, S=self.S)

    def _stage(self, cuts: Sequence[StrongCut], inner: Polyhedron, before: Polyhedron, search: Search | None) -> Stage:
        by_row = {cut.row: cut for cut in cuts}
        outer = from_rows(by_row, self.lmi.m)
        kept = [by_row[row] for row in sorted(irredundant(outer, list(by_row)))]
        reason = None if inner.contains(outer) else INHERITED if self.stages else CURVED
        return Stage(self._closure(kept, reason), kept, inner, before, search)

    def _at_once(self, body: Body) -> Stage | None:
        """The hull, if each of its inequalities is a cut."""
        cuts = [cut for cut in takewhile(bool, map(body.cut, self.hull.inequalities)) if cut is not None]
        if len(cuts) < len(self.hull.inequalities):
            return None
        return Stage(self._closure(cuts, None), cuts, self.hull, self.hull)

    def _of_polytopes(self, body: Polytope, inside: Polyhedron) -> Stage:
        search = Search(self.S, self.members)
        inner = outer = search.closure(body.polytope)
        cuts = [body.cut(row) for row in given_rows(outer)]
        assert None not in cuts
        if not inside.contains(body.polytope):
            search = Search(self.S, self.members)
            inner = inside if inside.is_empty() else search.closure(inside)
        return self._stage([cut for cut in cuts if cut is not None], inner, inside, search)

    def _of_curved(self, body: Curved, report: budget.Reporter) -> Stage:
        """The closure of the hull of some of its points proposes rows. Those that are no cuts of the set give more points."""
        m, search = self.lmi.m, Search(self.S, self.members)
        body.sample()
        inside = convex_hull([*homogeneous_vertices(self.hull), *body.witnesses], m)
        if inside.is_empty():
            raise UndecidedError("no rational point of the set was found")
        tried: dict[IntVector, StrongCut | None] = {row: body.cut(row) for row in self.S.sides}
        for refinements in count(1):
            inner = search.closure(inside)
            for row in given_rows(inner):
                if tried.get(row) is None:
                    tried[row] = body.cut(row) or body.instead(row)
            larger = convex_hull([*homogeneous_vertices(inside), *body.witnesses], m)
            cuts, size = [cut for cut in tried.values() if cut is not None], len(homogeneous_vertices(larger))
            self._first_cuts = cuts
            is_spent = refinements == MAX_REFINEMENTS or size > MAX_WITNESSES or inside.contains(larger)
            if is_spent or inner.contains(from_rows([cut.row for cut in cuts], m)):
                break
            report(f"round 1: {len(cuts)} cuts, {size} points of the set")
            inside = larger
        if not from_rows([cut.row for cut in cuts], m).is_bounded():
            raise UndecidedError("no multiplier was found for a side of the box around S")
        return self._stage(cuts, inner, inside, search)

    def _next(self, report: budget.Reporter) -> Stage:
        lmi = self.lmi
        if self.stages:
            last = self.stages[-1]
            later = Polytope(self.S, last.outer)
            return self._at_once(later) or self._of_polytopes(later, last.inner)
        require_bounded(lmi)
        if lmi.is_empty():
            step = empty_step(lmi)
            cuts = [StrongCut(tuple(map(int, step.row)), step.multiplier)]
            return Stage(self._closure(cuts, None), cuts, self.hull, self.hull)
        if lmi.is_small and (polytope := lmi.plain_polyhedron) is not None:
            first = Polytope(self.S, polytope, list(map(lmi.pencil.row, range(lmi.pencil.order))))
            return self._at_once(first) or self._of_polytopes(first, polytope)
        body = Curved(self.S, lmi)
        return self._at_once(body) or self._of_curved(body, report)

    def _rounds(self, report: budget.Reporter) -> Iterator[Stage]:
        for k in count():
            if k == len(self.stages):
                budget.check()
                report(f"round {k + 1}")
                self.stages.append(self._next(report))
            yield self.stages[k]
            if self.is_last(self.stages[k]):
                return

    def is_last(self, stage: Stage) -> bool:
        return stage.search is None or self.hull.contains(stage.outer)

    def closures(self, rounds: int | None, progress: budget.Progress, max_norm: int | None) -> list[Closure]:
        if max_norm is not None:
            raise InputError("S-CG closures have no floating mode, so S does not go with max_norm")
        done: list[Closure] = []
        try:
            done.extend(stage.outer for stage in islice(self._rounds(budget.Reporter(progress)), rounds))
        except budget.STOPS as error:
            reason = budget.reason(error)
            done.append(restated(done[-1], len(done) + 1, reason) if done else self._so_far(reason))
        return done

    def _so_far(self, reason: str) -> Closure:
        """The first round, when it was stopped: the box around S, and the cuts that were found."""
        found = self._closure(self._first_cuts, reason)
        rows = [*given_rows(found), *self.S.sides]
        return captioned(Closure(rows, self.lmi.m, 1, reason, lambda: found.cuts), S=self.S)

    def start(self, rows: Sequence[Sequence[Rational]]) -> Coordinates | list[Entries | None]:
        """A point of the set that violates one of the rows, or else the multipliers that give them without rounding."""
        lmi = self.lmi
        if (z := lmi.point()) is None:
            return [lmi.farkas] * len(rows)
        if not any(any(row[:-1]) for row in rows):
            holds = all(row[-1] >= 0 for row in rows)
            return [{}] * len(rows) if holds else z
        found = validity(lmi, [tuple(row) for row in rows], self.members)
        if not isinstance(found, Validity):
            return found
        if found.point is None:
            raise UndecidedError("the rank is not 0, but no point was found that shows it")
        return field.coordinates_of(found.point)

    def rank(self, row: Sequence[Fraction] | None, progress: budget.Progress = False) -> int:
        """That of the inequality [c, d], or of the set without one. Raises RankError if it is not proved."""

        def holds(polytope: Polyhedron) -> bool:
            return self.hull.contains(polytope) if row is None else maximum(polytope, row[:-1]) <= row[-1]

        lower, upper, reason = 0, math.inf, INHERITED
        try:
            require_bounded(self.lmi)
            if row is not None and (point := next((p for p in self.members if dot(row, p) > row[-1]), None)):
                raise InputError(
                    f"the inequality has no rank: the point ({', '.join(map(str, point))}) of S violates it"
                )
            for k, stage in enumerate(self._rounds(budget.Reporter(progress)), 1):
                lower = lower if holds(stage.inner) else k + 1
                if holds(stage.outer):
                    upper = k
                    break
            if not lower:
                rows = [row] if row is not None else given_rows(self.stages[int(upper) - 1].outer)
                lower, upper = (0, 0) if isinstance(self.start(rows), list) else (1, upper)
        except budget.STOPS as error:
            reason = budget.reason(error)
        if lower != upper:
            subject = "the S-CG rank" if row is None else "the S-CG rank of the inequality"
            raise RankError(subject, lower, None if upper == math.inf else int(upper), reason)
        return lower
