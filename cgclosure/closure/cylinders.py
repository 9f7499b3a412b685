"""A bounded set plus a rational subspace. Each cut is constant along that, so its closure is that of its base plus the subspace."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..exact import field
from ..exact import matrices as mx
from ..exact.affine import linear_map
from ..exact.lattice import Chart, combination, section_normals
from ..exact.numbers import IntVector, primitive
from ..exact.polyhedron import given_rows
from ..lmi.lmi import Lmi
from ..lmi.reduction import Reduction
from .rounds import Round


@dataclass(frozen=True)
class Cylinder:
    """`base` is the part of the set in the chart `section`, whose coordinates are normals·x. `lifts` gives its lifts."""

    lmi: Lmi
    base: Lmi
    section: Chart
    normals: list[IntVector]
    lifts: Reduction

    @staticmethod
    def of(lmi: Lmi) -> Cylinder | None:
        """None if the set is not of that kind. Helper variables that the LMI does not depend on are dropped too."""
        m, pencil = lmi.m, lmi.pencil
        spanning = [[line.get(j, 0) for j in range(m)] for line in pencil.lines().values()]
        rows = field.echelon(spanning, m)[0]
        if not spanning or field.field_of(v for row in rows for v in row) is not None:
            return None
        across, along = section_normals(list(map(primitive, rows)), m)
        section = Chart.of([(*normal, 0) for normal in across], m)
        assert section is not None
        images = [*linear_map(section.origin, section.basis), *({section.dim + k: 1} for k in range(lmi.helpers))]
        lifts = Reduction(pencil.substituted(images, section.dim + lmi.helpers), images)
        lifts = lifts.where([{j: 1} for j in lifts.pencil.lines()])
        base = Lmi(lifts.pencil, section.dim, lmi.lock)
        normals = mx.int_rows(mx.matrix([*section.basis, *along]).inv().transpose())[: section.dim]
        return Cylinder(lmi, base, section, normals, lifts) if base.has_bounded_lift else None

    def row(self, own: IntVector) -> IntVector:
        """An inequality of the base as one of the whole set."""
        return (*combination(own, self.normals, self.lmi.m), own[-1])

    def round(self, own: Round) -> Round:
        """From the closure of the base. The multipliers are the same."""
        before, multiplier = {self.row(row): row for row in given_rows(own.closure)}, own.multiplier
        assert multiplier is not None
        for z in self.base.lifts.values():
            self.lmi.remember(self.lifts.point(z))
        found = Round.of(self.lmi, own.closure.round, list(before), own.closure.reason, lambda r: multiplier(before[r]))
        return replace(found, chart=own.chart and self.section.then(own.chart), covers=own.covers, stopped=own.stopped)
