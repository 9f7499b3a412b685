"""The set whose closure is taken: its lattice coordinates, its body, its first cuts, and the way back to multipliers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..cuts import exact as exact_cuts
from ..cuts.cut import Cut
from ..exact import matrices as mx
from ..exact.lattice import Chart
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Rational, dot, negated, primitive, signed_units
from ..exact.polyhedron import Polyhedron, homogeneous_vertices
from ..exact.sparse import Entries
from ..lmi.fitting import FittedRegion, polytope_chart, restricted_rows
from ..lmi.region import Region, linear_weights
from ..lmi.support import Direction
from .bodies import Body, Found, LmiBody, PolytopeBody, ThinBody


class Source(ABC):
    """A bounded set that is not empty. `body` is None if its affine hull is a point or has no integer point."""

    chart: Chart
    body: Body | None
    entries: dict[IntVector, Entries] | None = None
    """The sparse multipliers of the cuts, for a source that keeps those."""

    @abstractmethod
    def first_cuts(self, body: Body) -> Iterator[Found]:
        """Cuts of the body that bound a polytope."""

    @abstractmethod
    def cut(self, row: IntVector, multiplier: Matrix | None) -> Cut:
        """A valid cut in the original coordinates, with its multiplier; the body's one is given if there is one."""

    def confirm(self, found: Found) -> Matrix | None:
        """Prove a cut of the body valid."""
        return found.confirm()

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


class PolytopeSource(Source):
    """A polytope with the inequalities `rows`. Multipliers are weights on them, or the diagonal matrix of those."""

    def __init__(self, polytope: Polyhedron, rows: Sequence[Sequence[Rational]], as_matrix: bool) -> None:
        self._polytope, self._rows, self._as_matrix = polytope, rows, as_matrix
        self.chart, self.body = polytope_chart(polytope), None
        if self.chart.has_lattice and self.chart.dim:
            self._facets = restricted_rows(self.chart, polytope.facets)
            self.body = PolytopeBody(self._facets, [self.chart.inward(p) for p in homogeneous_vertices(polytope)])

    def first_cuts(self, body: Body) -> Iterator[Found]:
        for *c, d in self._facets:
            yield Found(primitive(c), d // math.gcd(*c), body)

    def cut(self, row: IntVector, multiplier: Matrix | None) -> Cut:
        c = row[:-1]
        *vertex, scale = max(homogeneous_vertices(self._polytope), key=lambda p: Fraction(dot(c, p), p[-1]))
        tight = [i for i, other in enumerate(self._rows) if dot(other, vertex) == other[-1] * scale]
        found = linear_weights([self._rows[i] for i in tight], c, row[-1] + 1)
        assert found is not None
        known = dict(zip(tight, found, strict=True))
        weights = tuple(known.get(i, Fraction(0)) for i in range(len(self._rows)))
        return Cut(
            c,
            row[-1],
            mx.rows_of(mx.diagonal(weights)) if self._as_matrix else weights,
            Fraction(dot(c, vertex), scale),
        )


class LmiSource(Source):
    def __init__(self, region: Region) -> None:
        self._region = region
        self.chart, self.body = region.reduction.chart, None
        if self.chart.has_lattice and self.chart.dim:
            view = FittedRegion(region)
            self.chart = view.chart
            self.body = ThinBody(view) if region.reduction.slater is None else LmiBody(view.frame())

    def first_cuts(self, body: Body) -> Iterator[Found]:
        for c in signed_units(body.dim):
            yield Found(c, body.floor(c)[0], body)

    def cut(self, row: IntVector, multiplier: Matrix | None) -> Cut:
        c, reduction = row[:-1], self._region.reduction
        with self._region.lock:
            if multiplier is None:
                u = Direction(self._region, c).multiplier(row[-1] + 1)
            else:
                u = reduction.convexify(reduction.extend(c, multiplier))
            assert u is not None
            return exact_cuts.certified(self._region.lmi, c, row[-1], u)


def of_region(region: Region) -> Source:
    if region.polyhedron is None:
        return LmiSource(region)
    return PolytopeSource(region.polyhedron, [region.lmi.row(i) for i in range(region.lmi.n)], as_matrix=True)
