"""The set whose closure is taken: its lattice coordinates, its body, and the way back to its own cuts and multipliers."""

from __future__ import annotations

import math

from ..exact.numbers import IntVector, dot, negated
from ..exact.polyhedron import homogeneous_vertices
from ..exact.sparse import Entries
from ..lmi.fitting import fitted_face, polytope_chart, restricted_rows
from ..lmi.lmi import Lmi
from .bodies import Body, PolytopeBody
from .curved import LmiBody, ThinBody


class Source:
    """A bounded set that is not known to be empty. `body` is None if its affine hull is a point or has no integer point."""

    def __init__(self, lmi: Lmi) -> None:
        self.lmi = lmi
        self.body: Body | None = None
        if (polytope := lmi.plain_polyhedron) is not None:
            self.chart = chart = polytope_chart(polytope)
            if chart.has_lattice and chart.dim:
                corners = [chart.inward(p) for p in homogeneous_vertices(polytope)]
                self.body = PolytopeBody(restricted_rows(chart, polytope.facets), corners)
            return
        self.chart, self._face = chart, face = fitted_face(lmi)
        if face is not None:
            self.body = (LmiBody if face.is_solid else ThinBody)(face, chart.dim, lambda u: lmi.remember(face.point(u)))
        elif chart.has_lattice:
            lmi.is_empty()  # an error if that is not known, and so neither is the one point

    def hull_rows(self) -> list[IntVector]:
        """The cuts that the equations of the affine hull give. They are inconsistent if it has no integer point."""
        equations = self.chart.equations
        if not self.chart.has_lattice:
            equations = [next(row for row in equations if row[-1].denominator != 1)]
        return [
            (*map(int, row[:-1]), math.floor(row[-1]))
            for equation in equations
            for row in (equation, negated(equation))
        ]

    def row(self, c: IntVector, rhs: int) -> IntVector:
        """A cut of the body in the original coordinates."""
        lifted = self.chart.extend(c)
        return (*lifted, rhs + int(dot(lifted, self.chart.origin)))

    def multiplier(self, row: IntVector, own: Entries | None) -> Entries:
        """That of a valid cut in the original coordinates. `own` is the one that the body has for it, if any."""
        c, level = row[:-1], row[-1] + 1
        if own is None or self._face is None:
            return self.lmi.multiplier(c, level)
        return self.lmi.floats.corrector.shortened(self._face.multiplier(own, c), c, level)
