"""Separating single points, also from the closure of an unbounded set, and closures seen through a window."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain

from ..cuts import exact as exact_cuts
from ..cuts.cut import Cut
from ..errors import UnboundedError, UndecidedError
from ..exact.numbers import IntVector, Rational, Vector, dot, homogeneous, primitive, unit
from ..exact.polyhedron import cut_by, from_rows
from ..lmi.region import Region
from ..runtime import budget
from . import sources
from .elementary import STOPS
from .result import Closure
from .separation import Found, separate

Window = Sequence[tuple[Rational, Rational]]

MAX_GROWTH = 8
MAX_NORM = 64


def box_rows(window: Window) -> list[tuple[Rational, ...]]:
    m = len(window)
    return [row for i, (low, high) in enumerate(window) for row in ((*unit(m, i), high), (*unit(m, i, -1), -low))]


def clipped(region: Region, window: Window) -> Region:
    return Region(region.lmi.with_rows(box_rows(window)))


class ClosureOracle:
    """Finds a CG cut that a rational point violates, or proves that the point is in the closure.

    An unbounded set is cut down to growing boxes. A point in the closure of such a part is in the closure of the
    whole. A cut of the part only proposes a direction, in which the strongest cut of the whole set is then tried.
    """

    def __init__(self, region: Region) -> None:
        self._region = region
        self._parts: dict[int, sources.Source | None] = {}

    def _part(self, radius: int) -> sources.Source | None:
        if radius not in self._parts:
            part = clipped(self._region, [(-radius, radius)] * self._region.lmi.m) if radius else self._region
            self._parts[radius] = None if part.is_empty() else sources.of_region(part)
        return self._parts[radius]

    def separate(self, x: Vector) -> Cut | None:
        if self._region.is_empty():
            return exact_cuts.of_empty(self._region)
        if self._region.is_bounded():
            source = self._part(0)
            assert source is not None
            row, found = _violated(source, x)
            return None if row is None else source.cut(row, None if found is None else found.confirm())
        radius = 4 << math.ceil(max(map(abs, x))).bit_length()
        untried = self._near_normal(x)
        for _ in range(MAX_GROWTH):
            if (source := self._part(radius)) is not None:
                row, _ = _violated(source, x)
                if row is None:
                    return None
                for c in chain([row[:-1]], untried):
                    if (cut := self._in_direction(c, x)) is not None:
                        return cut
            radius *= 8
        raise UndecidedError(
            f"no cut was found for the point ({', '.join(map(str, x))}), nor a proof that there is none"
        )

    def _in_direction(self, c: IntVector, x: Vector) -> Cut | None:
        try:
            cut = exact_cuts.strongest(self._region, c)
        except UnboundedError:
            return None
        return cut if cut.violation(x) > 0 else None

    def _near_normal(self, x: Vector) -> Iterator[IntVector]:
        """Short directions near that of an eigenvector cut. Along an asymptote the cuts of a part are of no use.

        The eigenvector cut itself will not do: such cuts approach the boundary without end.
        """
        tangent = exact_cuts.eigenvector(self._region.lmi, x)
        if tangent is None:
            return
        largest = max(abs(Fraction(v)) for v in tangent.c)
        near = ([round(k * Fraction(v) / largest) for v in tangent.c] for k in range(1, MAX_NORM + 1))
        yield from dict.fromkeys(map(primitive, near))


def _violated(source: sources.Source, x: Vector) -> tuple[IntVector | None, Found | None]:
    """A cut that x violates, in the original coordinates, and the body's own cut if it came from there."""
    row = next((row for row in source.hull_rows() if dot(row, x) > row[-1]), None)
    if row is not None or source.body is None:
        return row, None
    verdict = separate(source.body, source.chart.inward(homogeneous(x)))
    return (source.row(verdict.c, verdict.rhs), verdict) if isinstance(verdict, Found) else (None, None)


def through_window(separator: ClosureOracle, window: Window) -> Closure:
    """cl(P) ∩ window. Its `cuts` are CG cuts of P; the sides of the window are not among them."""
    rows = [homogeneous([Fraction(v) for v in row])[:-1] for row in box_rows(window)]
    cuts: list[Cut] = []
    settled: set[Vector] = set()
    reason = None
    try:
        polytope = from_rows(rows, len(window))
        while (v := next((v for v in polytope.vertices if v not in settled), None)) is not None:
            budget.check()
            if (cut := separator.separate(v)) is None:
                settled.add(v)
            else:
                cuts.append(cut)
                polytope = cut_by(polytope, [cut.inequality])
        if polytope.dim == len(window):
            facets = {homogeneous([Fraction(v, math.gcd(*row[:-1])) for v in row]) for row in polytope.facets}
            cuts = [cut for cut in cuts if (*cut.inequality, 1) in facets]
    except STOPS as error:
        reason = budget.reason(error)
    return Closure([*rows, *(cut.inequality for cut in cuts)], len(window), 1, reason, cuts)
