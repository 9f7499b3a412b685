"""The set whose closure is taken: its lattice coordinates, its body, and the way back to its own cuts and multipliers."""

from __future__ import annotations

import math

from ..exact.numbers import Homogeneous, IntVector, dot, negated
from ..exact.polyhedron import Polyhedron, from_rows, given_rows, homogeneous_vertices
from ..exact.sparse import Entries
from ..exact.symmetry import TRIVIAL, Group, orbit
from ..lmi.fitting import fitted_face, polytope_chart, restricted_rows
from ..lmi.lmi import Lmi
from .bodies import Body, PolytopeBody
from .curved import LmiBody, ThinBody


class Source:
    """A bounded set that is not known to be empty. `body` is None if its affine hull is a point or has no integer point.

    A polytope may be given by its part in the chamber of the `group`. That is dropped if the affine hull is not known.
    """

    def __init__(self, lmi: Lmi, group: Group = TRIVIAL) -> None:
        self.lmi, self.group = lmi, group
        self.body: Body | None = None
        if (polytope := lmi.plain_polyhedron) is not None:
            self._start_polytope(polytope)
            return
        self.chart, self._face = chart, face = fitted_face(lmi)
        if face is not None:
            self.body = (LmiBody if face.is_solid else ThinBody)(face, chart.dim, lambda u: lmi.remember(face.point(u)))
            self.group = group if face.is_solid else TRIVIAL
            self.body.chamber = self.group.chamber.within(chart)
        elif chart.has_lattice:
            lmi.is_empty()  # an error if that is not known, and so neither is the one point

    def _start_polytope(self, polytope: Polyhedron) -> None:
        walls = self.group.chamber
        if walls.walls and not set(walls.rows) <= set(given_rows(polytope)):
            polytope = from_rows([*filter(walls.is_dominant, given_rows(polytope)), *walls.rows], self.lmi.m)
        self.chart = chart = polytope_chart(polytope)
        if chart.has_lattice and chart.dim:
            corners, chamber = [chart.inward(p) for p in homogeneous_vertices(polytope)], walls.within(chart)
            rows = restricted_rows(chart, polytope.facets)
            self.body = PolytopeBody(list(filter(chamber.is_dominant, rows)), corners, chamber)

    def orbit_of_point(self, v: Homogeneous) -> list[Homogeneous]:
        """Its part in the chamber, in the coordinates of the body."""
        if not self.group.others:
            return [v]
        return list(map(self.chart.inward, orbit([self.chart.outward(v)], self.group.points)))

    def orbit_of_row(self, row: IntVector) -> list[IntVector]:
        if not self.group.others:
            return [row]
        return orbit([row], lambda own: map(self.chart.restricted, self.group.rows(self.row(own[:-1], own[-1]))))

    def hull_rows(self) -> list[IntVector]:
        """The cuts that the equations of the affine hull give. They are inconsistent if it has no integer point."""
        equations = self.chart.equations
        if not self.chart.has_lattice:
            equations = [next(row for row in equations if row[-1].denominator != 1)]
        return [
            self.group.chamber.row((*map(int, row[:-1]), math.floor(row[-1])))
            for equation in equations
            for row in (equation, negated(equation))
        ]

    def row(self, c: IntVector, rhs: int) -> IntVector:
        """A dominant cut of the body in the original coordinates."""
        lifted = self.chart.extend(c)
        return self.group.chamber.row((*lifted, rhs + int(dot(lifted, self.chart.origin))))

    def multiplier(self, row: IntVector, own: Entries | None) -> Entries:
        """That of a valid cut in the original coordinates. `own` is the one that the body has for it, if any."""
        c, level = row[:-1], row[-1] + 1
        if own is None or self._face is None:
            return self.lmi.multiplier(c, level)
        return self.lmi.floats.corrector.shortened(self._face.multiplier(own, c), c, level)
