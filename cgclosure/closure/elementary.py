"""The elementary closure: an outer polytope is cut until each of its vertices is proved to survive."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..errors import TimeLimitError, UndecidedError
from ..exact import arrays, backend
from ..exact.numbers import Homogeneous, IntVector, negated, primitive
from ..exact.polyhedron import Polyhedron, cut_by, from_rows, given_rows, homogeneous_vertices, maximum, remember
from ..exact.sparse import Entries
from ..runtime import budget
from .bodies import Body, Found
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
        self.polytope = from_rows([], body.dim)
        self.doubts: dict[Homogeneous, str] = {}

    def _accept(self, found: Found) -> IntVector:
        row = (*found.c, found.rhs)
        self.cuts[row] = found.confirm()
        return row

    def run(self, directions: Sequence[IntVector]) -> None:
        with budget.at_least(budget.GRACE):
            fresh = [self._accept(found) for found in self._body.first_cuts()]
        restricted = dict.fromkeys(primitive(self._source.chart.restrict(c)) for c in directions)
        # These come first: they bound the polytope, and the box alone has too many vertices in high dimension.
        fresh[:0] = [self._accept(Found(c, self._body.floor(c)[0], self._body)) for c in restricted if any(c)]
        while fresh:
            batch = max(BATCH >> 3 * max(self._body.dim - 4, 0), 1)  # a row costs far more in each further dimension
            for start in range(0, len(fresh), batch):
                self.polytope = cut_by(self.polytope, fresh[start : start + batch], at_once=True)
                budget.check()
            fresh = self._sweep([v for v in homogeneous_vertices(self.polytope) if v not in self.settled])

    def _sweep(self, vertices: list[Homogeneous]) -> list[IntVector]:
        """Settle or cut off each of the vertices. Returns the new cuts."""
        width = self._body.dim + 1
        vertices.sort(key=lambda v: v[-1])
        table = arrays.integers(vertices, width)
        alive = table[:, -1] > 0
        fresh = []
        for i, v in enumerate(vertices):
            if not alive[i]:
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
                fresh.append(self._accept(verdict))
                alive &= (
                    arrays.product(table, arrays.integers([(*negated(verdict.c), verdict.rhs)], width).T)[:, 0] >= 0
                )
            else:
                self.settled[v] = verdict
        return fresh


def elementary(source: Source, number: int, report: budget.Reporter, directions: Sequence[IntVector] = ()) -> Round:
    """The closure of the source, or the outer approximation that was reached. The cuts in the `directions` are made first."""
    width = len(source.chart.origin)
    multipliers: dict[IntVector, Entries | None] = dict.fromkeys(source.hull_rows())

    def described(rows: Sequence[IntVector], reason: str | None) -> Round:
        found = Round.of(source.lmi, number, rows, reason, lambda row: source.multiplier(row, multipliers[row]))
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
    kept = irredundant(polytope, list(dict.fromkeys(given_rows(polytope))))
    reason = stopped or next((work.doubts[v] for v in homogeneous_vertices(polytope) if v in work.doubts), None)
    multipliers.update((source.row(row[:-1], row[-1]), work.cuts[row]) for row in kept)
    if not polytope.is_bounded():
        return described(sorted(multipliers), reason)
    rows = sorted(multipliers)
    if equations and polytope.dim < source.body.dim:
        rows = irredundant(from_rows(rows, width), rows)
    result = described(rows, reason)
    # The double description is known already, in other coordinates.
    vertices = [source.chart.outward(v) for v in homogeneous_vertices(polytope)]
    remember(result.closure, vertices, rows if polytope.dim == width else None)
    if stopped:
        return result
    covers = [cover for v in homogeneous_vertices(polytope) if (cover := work.settled[v]) is not None]
    return replace(result, chart=source.chart, covers=covers)


def irredundant(polytope: Polyhedron, rows: list[IntVector]) -> list[IntVector]:
    """Some of the rows that describe the polytope, none of which can be left out."""
    width = polytope.ambient_dim
    if polytope.dim == width:
        return polytope.facets
    if not polytope.is_empty():
        rows = [row for row in rows if maximum(polytope, row[:-1]) == row[-1]]
    for row in sorted(rows, key=lambda row: -sum(map(abs, row))):
        others = [other for other in rows if other != row]
        if maximum(from_rows(others, width), row[:-1]) <= row[-1]:
            rows = others
    return rows
