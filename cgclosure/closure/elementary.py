"""The elementary closure: an outer polytope is cut until each of its vertices is proved to survive.

All of it happens in the chamber of the group, which is all of space if that has no reflection.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..errors import TimeLimitError, UndecidedError
from ..exact import arrays, backend
from ..exact.numbers import Homogeneous, IntVector, primitive
from ..exact.orbits import chamber_part
from ..exact.polyhedron import cut_by, from_rows, given_rows, homogeneous_vertices, irredundant, remember
from ..exact.sparse import Entries
from ..runtime import budget
from .bodies import Body, Found, slack_table
from .rounds import Round
from .separation import Cover, separate
from .sources import Source

BATCH = 64
"""Cuts for one call of PPL, which neither the time limit nor Ctrl-C can stop."""

FEW_VERTICES = 500
"""With fewer vertices than this, the cuts of an unfinished sweep are still added after a stop."""


class _Refinement:
    def __init__(self, source: Source, body: Body, report: budget.Reporter, number: int) -> None:
        self._source, self._body, self._report, self._number = source, body, report, number
        self.cuts: dict[IntVector, Entries | None] = {}
        self.settled: dict[Homogeneous, Cover | None] = {}
        self.polytope = from_rows(body.chamber.rows, body.dim)
        self.doubts: dict[Homogeneous, str] = {}

    def _accept(self, found: Found) -> list[IntVector]:
        """The dominant rows of the cut's orbit. One multiplier serves them all."""
        if (c := self._body.dominant(found.c)) != found.c:
            found = self._body.strongest(c)
        row = (*c, found.rhs)
        if row in self.cuts:
            return []
        self.cuts[row] = found.confirm()
        for image in (rows := self._source.orbit_of_row(row)):
            self.cuts.setdefault(image)
        return rows

    def vertices(self) -> list[Homogeneous]:
        return self._body.chamber.vertices(homogeneous_vertices(self.polytope), list(self.cuts))

    def run(self, directions: Sequence[IntVector]) -> None:
        with budget.at_least(budget.GRACE):
            first = [row for found in self._body.first_cuts() for row in self._accept(found)]
        restricted = dict.fromkeys(self._body.dominant(primitive(self._source.chart.restrict(c))) for c in directions)
        # These come first: they bound the polytope, and the box alone has too many vertices in high dimension.
        fresh = [row for c in restricted if any(c) for row in self._accept(self._body.strongest(c))] + first
        while fresh:
            batch = max(BATCH >> 3 * max(self._body.dim - 4, 0), 1)  # a row costs far more in each further dimension
            for start in range(0, len(fresh), batch):
                self.polytope = cut_by(self.polytope, fresh[start : start + batch], at_once=True)
                budget.check()
            fresh = self._sweep([v for v in self.vertices() if v not in self.settled])

    def _sweep(self, vertices: list[Homogeneous]) -> list[IntVector]:
        """Settle or cut off each of the vertices. Returns the new cuts."""
        width = self._body.dim + 1
        vertices.sort(key=lambda v: v[-1])
        table = arrays.integers(vertices, width)
        alive = table[:, -1] > 0
        fresh = []
        for i, v in enumerate(vertices):
            if not alive[i] or v in self.settled:
                continue
            budget.check()
            if self._report.due():
                total = len(homogeneous_vertices(self.polytope))
                self._report(
                    f"round {self._number}: {len(self.cuts)} cuts, {int(alive[i:].sum())} of {total} vertices open"
                )
            try:
                verdict = separate(self._body, v)
            except TimeLimitError:
                raise
            except UndecidedError as error:
                self.doubts[v] = str(error)
                verdict = None
            if isinstance(verdict, Found):
                fresh += (rows := self._accept(verdict))
                for slacks in arrays.product(slack_table(rows, width), table.T):
                    alive &= slacks >= 0
            else:
                self.settled[v] = verdict
                for image in () if v in self.doubts else self._source.orbit_of_point(v):
                    self.settled.setdefault(image)
        return fresh


def elementary(source: Source, number: int, report: budget.Reporter, directions: Sequence[IntVector] = ()) -> Round:
    """The closure of the source, or the outer approximation that was reached. The cuts in the `directions` are made first."""
    width = len(source.chart.origin)
    multipliers: dict[IntVector, Entries | None] = dict.fromkeys(source.hull_rows())

    def described(rows: Sequence[IntVector], reason: str | None) -> Round:
        group = source.group if reason is None else replace(source.group, others=())
        found = Round.of(source.lmi, number, rows, reason, lambda row: source.multiplier(row, multipliers[row]), group)
        return replace(found, stopped=stopped is not None)

    stopped = None
    if source.body is None:
        return described(sorted(multipliers), None)
    equations = list(multipliers)
    work = _Refinement(source, source.body, report, number)
    try:
        work.run(directions)
    except budget.STOPS as error:
        stopped = budget.reason(error)
    polytope = work.polytope
    if stopped and source.body.dim >= backend.STEPWISE:
        multipliers.update((source.row(row[:-1], row[-1]), u) for row, u in work.cuts.items())
        return described(sorted(multipliers), stopped)
    if stopped and (not polytope.is_bounded() or len(homogeneous_vertices(polytope)) < FEW_VERTICES):
        polytope = cut_by(polytope, list(work.cuts))
    rows = [row for row in dict.fromkeys(given_rows(polytope)) if row in work.cuts]
    kept, walls = irredundant(polytope, rows, source.body.chamber.rows), source.group.chamber.rows
    reason = stopped or next((work.doubts[v] for v in homogeneous_vertices(polytope) if v in work.doubts), None)
    multipliers.update((source.row(row[:-1], row[-1]), work.cuts[row]) for row in kept)
    if not polytope.is_bounded():
        return described(sorted(multipliers), reason)
    rows = sorted(multipliers)
    if equations and polytope.dim < source.body.dim:
        rows = irredundant(from_rows([*rows, *walls], width), rows, walls)
    result = described(rows, reason)
    # The double description is known already, in other coordinates.
    vertices = [source.chart.outward(v) for v in homogeneous_vertices(polytope)]
    remember(
        chamber_part(result.closure),
        vertices,
        sorted([*rows, *map(primitive, walls)]) if polytope.dim == width else None,
    )
    if stopped:
        return result
    covers = [cover for v in work.vertices() if (cover := work.settled[v]) is not None]
    return replace(result, chart=source.chart, covers=covers)
