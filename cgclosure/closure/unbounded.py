"""The closure of an unbounded rational polyhedron. It has the same recession cone, so only its vertices are in question.

A vertex v is separated within a part of the polyhedron that has all its vertices, and v + r for each integer ray r. A
direction c with c·r > 0 cannot cut v off there. Any other has the same maximum on the part as on the whole.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ..exact.lattice import Chart
from ..exact.numbers import Homogeneous, dot, primitive, signed_units
from ..exact.polyhedron import (
    Polyhedron,
    cut_by,
    directions,
    from_rows,
    homogeneous_vertices,
    irredundant,
    projection,
    section,
)
from ..lmi.lmi import Lmi
from ..runtime import budget
from .bodies import Found
from .rounds import Round
from .separation import Cover, separate
from .sources import Source


class _Refinement:
    def __init__(self, polyhedron: Polyhedron) -> None:
        self._polyhedron, self._section = polyhedron, section(polyhedron)
        self._radius = 0
        self.rows = [(*primitive(c), d // math.gcd(*c)) for *c, d in polyhedron.inequalities]
        self.covers: dict[Homogeneous, Cover | None] = {}

    def vertices(self) -> list[Homogeneous]:
        return homogeneous_vertices(from_rows([*self.rows, *self._section], self._polyhedron.ambient_dim))

    def _part(self, vertices: Sequence[Homogeneous]) -> Source:
        polyhedron = self._polyhedron
        reach = max(abs(v) // p[-1] for p in (*vertices, *homogeneous_vertices(polyhedron)) for v in p[:-1])
        radius = reach + 1 + max((abs(v) for ray in directions(polyhedron) for v in ray), default=0)
        if radius > self._radius:
            self._radius = 2 * radius
            part = cut_by(polyhedron, [(*c, self._radius) for c in signed_units(polyhedron.ambient_dim)])
            self._source = Source(Lmi.of_polyhedron(part))
        return self._source

    def run(self) -> None:
        while unsettled := [v for v in self.vertices() if v not in self.covers]:
            source, known = self._part(unsettled), len(self.rows)
            self.rows += [row for row in source.hull_rows() if row not in self.rows]
            for v in unsettled:
                budget.check()
                if all(dot(row, v[:-1]) <= row[-1] * v[-1] for row in self.rows[known:]):
                    self._settle(source, v)

    def _settle(self, source: Source, v: Homogeneous) -> None:
        assert source.body is not None
        verdict = separate(source.body, source.chart.inward(v))
        if isinstance(verdict, Found):
            self.rows.append(source.row(verdict.c, verdict.rhs))
        elif verdict is None:
            self.covers[v] = None
        else:
            self.covers[v] = verdict.within(source.chart)


def closure_of(lmi: Lmi, number: int) -> Round:
    """For an LMI that is rational and diagonal."""
    assert lmi.polyhedron is not None
    polyhedron = projection(lmi.polyhedron, range(lmi.m)) if lmi.helpers else lmi.polyhedron
    width, work, reason = lmi.m, _Refinement(polyhedron), None
    try:
        work.run()
    except budget.STOPS as error:
        reason = budget.reason(error)
    rows = sorted(set(work.rows))
    if reason is None:
        rows = irredundant(from_rows(rows, width), rows)
    found = Round.of(lmi, number, rows, reason)
    if reason is not None:
        return replace(found, stopped=True)
    covers = [cover for v in work.vertices() if (cover := work.covers[v]) is not None]
    return replace(found, chart=Chart.identity(width), covers=covers)
