"""Separating single points, also from the closure of an unbounded set, and closures seen through a window."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain

from ..cuts.cut import Cut
from ..errors import TimeLimitError, UnboundedError, UndecidedError, attempt
from ..exact.numbers import IntVector, Rational, Vector, dot, homogeneous, primitive, unit
from ..exact.polyhedron import captioned, cut_by, from_rows
from ..lmi.lmi import Lmi
from ..runtime import budget
from . import cuts as exact_cuts
from .bodies import Found
from .hierarchy import UNBOUNDED_LIFT
from .proposals import cut_off
from .result import Closure
from .sandwich import FULL_CLOSURES
from .separation import separate
from .sources import Source

Window = Sequence[tuple[Rational, Rational]]

MAX_GROWTH, MAX_NORM = 4, 64
"""The boxes, each 8 times as wide as the last, in which a point is separated, and the largest entry of a direction that is tried
along an asymptote. They bound the time for a point, which is left undecided past them."""

MAX_MISLEADING = 40
"""The cuts of a part that may turn out not to hold on the whole, before a point is tried on a larger part."""


def box_rows(window: Window) -> list[tuple[Rational, ...]]:
    m = len(window)
    return [row for i, (low, high) in enumerate(window) for row in ((*unit(m, i), high), (*unit(m, i, -1), -low))]


class ClosureOracle:
    """Finds a CG cut that a rational point violates, or proves that the point is in the closure.

    An unbounded set is cut down to growing boxes. A point in the closure of such a part is in the closure of the
    whole. A cut of the part only proposes a direction, in which the strongest cut of the whole set is then tried.
    """

    def __init__(self, lmi: Lmi) -> None:
        self._lmi = lmi
        self._parts: dict[int, Source | None] = {}
        self._strongest: dict[IntVector, Cut | None] = {}
        self._misleading = 0

    def _part(self, radius: int) -> Source | None:
        if radius not in self._parts:
            lmi = self._lmi
            part = lmi.with_rows(box_rows([(-radius, radius)] * lmi.m)) if radius else lmi
            if not part.has_bounded_lift:
                raise UnboundedError(UNBOUNDED_LIFT)
            self._parts[radius] = source = None if part.is_empty() else Source(part)
            if radius and source is not None and source.body is not None:
                source.body.beyond = partial(self._reaches, source)
        return self._parts[radius]

    def strongest(self, c: IntVector) -> Cut | None:
        """The cut of the whole set in that direction; None if it is unbounded there."""
        if c not in self._strongest:
            try:
                cut = exact_cuts.strongest(self._lmi, c)
            except UnboundedError:
                cut = None
            self._strongest[c] = cut
        return self._strongest[c]

    def _reaches(self, source: Source, c: IntVector, level: int) -> bool | None:
        *direction, rhs = source.row(c, level)
        found = attempt(lambda: [self.strongest(tuple(direction))])
        if found is not None and found[0] is not None and found[0].rhs < rhs:
            return False
        self._misleading += 1
        if self._misleading > MAX_MISLEADING:
            raise UndecidedError("the part is too small")
        return True if found is not None and (found[0] is None or found[0].proved) else None

    def separate(self, x: Vector) -> Cut | None:
        lmi = self._lmi
        if lmi.is_empty():
            return self.strongest((0,) * lmi.m)
        if not lmi.has_bounded_lift:
            return self._separate_in_parts(x)
        if lmi.m > FULL_CLOSURES and not lmi.is_small and (cut := self._quickly(x)) is not None:
            return cut
        source = self._part(0)
        assert source is not None
        row, found = _violated(source, x)
        if row is None:
            return None
        return exact_cuts.published(lmi, row, source.multiplier(row, None if found is None else found.confirm()))

    def _quickly(self, x: Vector) -> Cut | None:
        step = cut_off(self._lmi, x)
        return None if step is None else exact_cuts.published(self._lmi, step.row, step.multiplier)

    def _separate_in_parts(self, x: Vector) -> Cut | None:
        radius = 4 << math.ceil(max(map(abs, x))).bit_length()
        untried = self._near_normal(x)
        for _ in range(MAX_GROWTH):
            self._misleading = 0
            if (source := self._part(radius)) is not None:
                row, _ = attempt(partial(_violated, source, x)) or ((), None)
                if row is None:
                    return None
                for c in chain([row[:-1]] if row else [], untried):
                    if (cut := attempt(partial(self.strongest, c))) is not None and cut.violation(x) > 0:
                        return cut
            radius *= 8
        raise UndecidedError(
            f"no cut was found for the point ({', '.join(map(str, x))}), nor a proof that there is none; try bounding the set"
        )

    def _near_normal(self, x: Vector) -> Iterator[IntVector]:
        """Short directions near that of an eigenvector cut. Along an asymptote the cuts of a part are of no use.

        The eigenvector cut itself will not do: such cuts approach the boundary without end.
        """
        tangent = attempt(lambda: exact_cuts.tangent(self._lmi, x))
        if tangent is None or not any(tangent.c):
            return
        largest = max(abs(Fraction(v)) for v in tangent.c)
        near = ([round(k * Fraction(v) / largest) for v in tangent.c] for k in range(1, MAX_NORM + 1))
        yield from dict.fromkeys(map(primitive, near))


def _violated(source: Source, x: Vector) -> tuple[IntVector | None, Found | None]:
    """A cut that x violates, in the original coordinates, and the body's own cut if it came from there."""
    row = next((row for row in source.hull_rows() if dot(row, x) > row[-1]), None)
    if row is not None or source.body is None:
        return row, None
    verdict = separate(source.body, source.chart.inward(homogeneous(x)))
    return (source.row(verdict.c, verdict.rhs), verdict) if isinstance(verdict, Found) else (None, None)


def through_window(separator: ClosureOracle, window: Window) -> Closure:
    """cl(P) ∩ window. Its `cuts` are CG cuts of P; the sides of the window are not among them.

    A vertex that is not settled is passed over. It leaves the result unproved, unless a later cut removes it.
    """
    rows = [homogeneous([Fraction(v) for v in row])[:-1] for row in box_rows(window)]
    cuts: list[Cut] = []
    doubts: dict[Vector, str | None] = {}
    try:
        polytope = from_rows(rows, len(window))
        while unseen := [v for v in polytope.vertices if v not in doubts]:
            budget.check()
            v = min(unseen, key=lambda x: homogeneous(x)[-1])
            try:
                cut, doubts[v] = separator.separate(v), None
            except TimeLimitError:
                raise
            except UndecidedError as error:
                cut, doubts[v] = None, str(error)
            if cut is not None:
                cuts.append(cut)
                polytope = cut_by(polytope, [cut.inequality])
        reason = next(filter(None, map(doubts.get, polytope.vertices)), None)
        if polytope.dim == len(window):
            facets = {homogeneous([Fraction(v, math.gcd(*row[:-1])) for v in row]) for row in polytope.facets}
            cuts = [cut for cut in cuts if (*cut.inequality, 1) in facets]
    except budget.STOPS as error:
        reason = budget.reason(error)
    closure = Closure([*rows, *(cut.inequality for cut in cuts)], len(window), 1, reason, cuts)
    return captioned(closure, part="window")
