"""The integer points of a bounded region, line by line, and their convex hull."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..errors import InputError, UnboundedError
from ..exact import matrices as mx
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, dot, negated, primitive, unit
from ..exact.polyhedron import Polyhedron, convex_hull, homogeneous_vertices
from ..floating.eigen import separating_vector
from ..runtime import budget
from .fitting import FittedRegion, polytope_chart, restricted_rows
from .pencil import Lmi
from .probe import Probe
from .region import Region

MAX_LISTED = 10**7

UNBOUNDED = "the spectrahedron is unbounded, so its integer points cannot be listed; give a window"

ROWS_KEPT = 12
"""For each variable, the latest cuts that narrow the search. Older ones belong to other parts of the set."""


@dataclass(frozen=True)
class IntegerPoints:
    """For each prefix w, the run (low, high) of t for which (w, t) is in the set, in the coordinates of a chart."""

    chart: Chart
    runs: dict[IntVector, tuple[int, int]]

    def count(self) -> int:
        return sum(high - low + 1 for low, high in self.runs.values())

    def listed(self) -> list[IntVector]:
        _check_count(self.count(), MAX_LISTED)
        every = ((*w, t, 1) for w, (low, high) in self.runs.items() for t in range(low, high + 1))
        return sorted(self.chart.outward(w)[:-1] for w in every)

    def hull(self) -> Polyhedron:
        return convex_hull([(*x, 1) for x in self.ends()], len(self.chart.origin))

    def ends(self) -> list[IntVector]:
        """Some of the points, among them all vertices of their hull."""
        ends = sorted({(*w, t) for w, run in self.runs.items() for t in run})
        return [self.chart.outward((*w, 1))[:-1] for w in ends if not self._between_neighbours(w)]

    def _between_neighbours(self, point: IntVector) -> bool:
        *w, t = point
        for j in range(len(w)):
            before, after = (self.runs.get((*w[:j], w[j] + step, *w[j + 1 :])) for step in (-1, 1))
            if before and after and before[0] + after[0] <= 2 * t <= before[1] + after[1]:
                return True
        return False


def _check_count(count: int, most: float) -> None:
    if count > most:
        raise InputError(
            f"the set has more than the {most} integer points that are listed; count them, or give a window"
        )


def of_polytope(polytope: Polyhedron, most: float = math.inf) -> IntegerPoints:
    """More than `most` points are an InputError, here and for a region."""
    if polytope.is_empty():
        return IntegerPoints(Chart.identity(polytope.ambient_dim), {})
    chart = polytope_chart(polytope)
    if not chart.has_lattice or not chart.dim:
        return _at_most_one(chart, chart.has_lattice)
    corners = [chart.inward(p) for p in homogeneous_vertices(polytope)]
    low = [min(-(-p[j] // p[-1]) for p in corners) for j in range(chart.dim)]
    high = [max(p[j] // p[-1] for p in corners) for j in range(chart.dim)]
    return IntegerPoints(chart, _Scan(low, high, restricted_rows(chart, polytope.facets), None).up_to(most))


def of_region(region: Region, most: float = math.inf) -> IntegerPoints:
    if not region.is_bounded():
        raise UnboundedError(UNBOUNDED)
    if region.polyhedron is not None:
        return of_polytope(region.polyhedron, most)
    chart = region.reduction.chart
    if region.reduction.farkas is not None or not chart.has_lattice:
        return _at_most_one(chart, False)
    if not chart.dim:
        return _at_most_one(chart, True)
    view = FittedRegion(region)
    frame = view.frame()

    def top(c: IntVector) -> int:
        probe = Probe(frame, c)
        while probe.error > 1:
            probe.zoom()
        value = math.floor(probe.estimate + 2 * probe.error)
        probe.prove_below(value + 1)
        return value

    axes = [unit(chart.dim, j) for j in range(chart.dim)]
    scan = _Scan([-top(negated(c)) for c in axes], [top(c) for c in axes], [], view.lmi)
    return IntegerPoints(view.chart, scan.up_to(most))


def _at_most_one(chart: Chart, present: bool) -> IntegerPoints:
    """The origin of a chart of dimension 0, or nothing."""
    width = len(chart.origin)
    return IntegerPoints(Chart(chart.origin, ((0,) * width,), ()), {(): (0, 0)} if present else {})


class _Scan:
    """Depth-first search in a box, pruned by linear inequalities. An LMI contributes them as points violate it."""

    def __init__(self, low: list[int], high: list[int], rows: list[IntVector], lmi: Lmi | None) -> None:
        self._low, self._high, self._lmi = low, high, lmi
        self._rows = deque(map(self._with_bounds, rows), maxlen=None if lmi is None else ROWS_KEPT * len(low))
        self._last = (0, 0)

    def _with_bounds(self, row: IntVector) -> tuple[IntVector, list[int]]:
        """The row, and for each depth its right-hand side less the least that the later coordinates contribute."""
        least = [min(c * a, c * b) for c, a, b in zip(row, self._low, self._high, strict=False)]
        return row, [row[-1] - sum(least[j + 1 :]) for j in range(len(least))]

    def _range(self, prefix: IntVector, low: int, high: int) -> tuple[int, int]:
        j = len(prefix)
        for row, bounds in self._rows:
            room = bounds[j] - dot(row, prefix)
            if row[j] > 0:
                high = min(high, room // row[j])
            elif row[j] < 0:
                low = max(low, -(room // -row[j]))
            elif room < 0:
                return 0, -1
        return low, high

    def up_to(self, most: float) -> dict[IntVector, tuple[int, int]]:
        found, count = {}, 0
        for prefix, (low, high) in self.runs(()):
            found[prefix] = low, high
            _check_count(count := count + high - low + 1, most)
        return found

    def runs(self, prefix: IntVector) -> Iterator[tuple[IntVector, tuple[int, int]]]:
        budget.check()
        low, high = self._range(prefix, self._low[len(prefix)], self._high[len(prefix)])
        if len(prefix) + 1 < len(self._low):
            for t in range(low, high + 1):
                yield from self.runs((*prefix, t))
            return
        if self._lmi is not None:
            low, high = self._line(self._lmi, prefix, low, high)
        if low <= high:
            yield prefix, (low, high)

    def _line(self, lmi: Lmi, prefix: IntVector, low: int, high: int) -> tuple[int, int]:
        def inside(t: int) -> bool:
            return lmi.side((*prefix, t, 1)) >= 0

        t = min(max(sum(self._last) // 2, low), high)
        while low <= high and not inside(t):
            u = separating_vector(lmi.at((*prefix, t)), least_bits=8)
            assert u is not None
            c, d = lmi.inequality(mx.outer(u))
            self._rows.append(self._with_bounds(primitive((*c, d))))
            low, high = self._range(prefix, low, high)
            t = (low + high) // 2
        if low > high:
            return low, high
        self._last = (
            -_last_inside(lambda s: inside(-s), -t, -low, -self._last[0]),
            _last_inside(inside, t, high, self._last[1]),
        )
        return self._last


def _last_inside(inside: Callable[[int], bool], good: int, limit: int, guess: int) -> int:
    """The largest t ≤ limit in an interval that contains `good`, by galloping from a guess."""
    bad, step = limit + 1, 1
    while bad - good > 1:
        t = guess if good < guess < bad else (good + bad) // 2
        if inside(t):
            good, guess = t, t + step
        else:
            bad, guess = t, t - step
        step *= 2
    return good
