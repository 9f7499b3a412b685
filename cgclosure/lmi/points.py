"""The integer points of a bounded set, by a search that fixes one variable after another, and their convex hull."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from ..cuts.core import product
from ..errors import InputError, UnboundedError, attempt
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, negated, unit
from ..exact.pencil import Pencil
from ..exact.polyhedron import Polyhedron, convex_hull, homogeneous_vertices
from ..exact.sparse import Entries
from ..runtime import budget
from .candidates import Box, Candidates
from .fitting import fitted_face, polytope_chart, restricted_rows
from .lmi import Lmi

MAX_LISTED = 10**7
"""A list of so many points takes about a gigabyte."""

UNBOUNDED = "the spectrahedron is unbounded, so its integer points cannot be listed; give a window"

ROWS_KEPT = 12
"""For each variable, the latest cuts from eigenvectors that narrow the search. Older ones belong to other parts of the set."""

SHORT_BITS = 8
"""Those of an eigenvector whose cut is deep enough to end most of a line."""

NARROW, ROOM = 3, 0.25
"""A range of up to so many values is cheaper to go through than the two SDPs that narrow it. Those leave this much room."""

Run = tuple[IntVector, tuple[int, int]]


class TooManyError(InputError):
    def __init__(self, most: float) -> None:
        super().__init__(
            f"the set has more than the {most} integer points that are listed; count them, or give a window"
        )


@dataclass(frozen=True)
class IntegerPoints:
    """For each prefix w, the run (low, high) of t for which (w, t) is in the set, in the coordinates of a chart."""

    chart: Chart
    runs: dict[IntVector, tuple[int, int]]

    def count(self) -> int:
        return sum(high - low + 1 for low, high in self.runs.values())

    def listed(self) -> list[IntVector]:
        if self.count() > MAX_LISTED:
            raise TooManyError(MAX_LISTED)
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


def bounding_box(lmi: Lmi) -> list[tuple[int, int]]:
    """One that holds the integer points of a bounded set that is not empty."""
    return [(-lmi.ceiling(negated(c)), lmi.ceiling(c)) for c in (unit(lmi.m, j) for j in range(lmi.m))]


def of_lmi(lmi: Lmi, most: float = math.inf) -> IntegerPoints:
    """More than `most` points are a TooManyError."""
    chart, runs = _runs(lmi)
    found, count = {}, 0
    for prefix, (low, high) in runs:
        found[prefix] = low, high
        if (count := count + high - low + 1) > most:
            raise TooManyError(most)
    return IntegerPoints(chart, found)


def of_polytope(polytope: Polyhedron) -> IntegerPoints:
    return of_lmi(Lmi.of_polyhedron(polytope))


def first_point(lmi: Lmi) -> IntVector | None:
    """One integer point, or None if there is none."""
    chart, runs = _runs(lmi)
    return next((chart.outward((*prefix, low, 1))[:-1] for prefix, (low, _) in runs), None)


def _runs(lmi: Lmi) -> tuple[Chart, Iterator[Run]]:
    """A small set is searched in a fitted chart. A large one keeps its coordinates, in which its LMI is sparse."""
    if not lmi.is_bounded():
        raise UnboundedError(UNBOUNDED)
    chart, face = Chart.identity(lmi.m), None
    if lmi.is_known_empty():
        return chart, iter(())
    if not (lmi.is_small and lmi.has_bounded_lift):
        return chart, _Search(lmi, bounding_box(lmi)).runs()
    if (polytope := lmi.plain_polyhedron) is not None:
        if (chart := polytope_chart(polytope)).has_lattice and chart.dim:
            corners = [chart.inward(p) for p in homogeneous_vertices(polytope)]
            box = [
                (min(-(-p[j] // p[-1]) for p in corners), max(p[j] // p[-1] for p in corners)) for j in range(chart.dim)
            ]
            rows = restricted_rows(chart, polytope.facets)
            return chart, _Search(Lmi(Pencil.linear(rows, chart.dim)), box).runs()
    else:
        chart, face = fitted_face(lmi)
    if face is not None:
        return chart, _Search(own := Lmi.of_face(face, chart.dim), bounding_box(own)).runs()
    is_present = chart.has_lattice and lmi.contains(chart.origin)
    return Chart(chart.origin, ((0,) * lmi.m,), ()), iter([((), (0, 0))] * is_present)


class _Search:
    """Depth first. Each multiplier that shows a node to be empty gives a valid row, which prunes others.

    If an eigenvector gives that multiplier cheaply, only the points are tested. Otherwise SDPs test the nodes above them too.
    """

    def __init__(self, lmi: Lmi, box: Box) -> None:
        self._lmi, self._last = lmi, (0, 0)
        self._is_linear = lmi.plain_polyhedron is not None
        self._is_cheap = self._is_linear or (lmi.is_small and not lmi.helpers)
        self._candidates = Candidates(lmi.pencil, box, ROWS_KEPT * lmi.m if self._is_cheap else None)

    def _learn(self, multiplier: Callable[[], Entries]) -> bool:
        if (u := attempt(multiplier)) is not None:
            self._candidates.require(product(self._lmi.pencil, u))
        return u is not None

    def _is_dead(self, prefix: IntVector) -> bool:
        """Narrows a wide range, and tests a node that leaves a choice."""
        candidates, is_line = self._candidates, len(prefix) + 1 == self._lmi.m
        for sign in (1, -1) if prefix and _length(candidates.values(prefix)) > NARROW else ():
            self._learn(partial(self._lmi.floats.capping, prefix, sign, ROOM))
        least = NARROW + 1 if is_line else 2
        has_choice = len(list(islice(candidates.children(prefix), least))) == least
        return has_choice and self._learn(partial(self._lmi.floats.excluding, prefix))

    def runs(self) -> Iterator[Run]:
        pending: list[Iterator[IntVector]] = [iter([()])]
        while pending:
            budget.check()
            if (node := next(pending[-1], None)) is None:
                pending.pop()
            elif self._is_cheap or not self._is_pruned(node):
                if len(node) + 1 < self._lmi.m:
                    pending.append(self._candidates.children(node))
                elif (run := self._line(node)) is not None:
                    yield node, run

    def _is_pruned(self, node: IntVector) -> bool:
        """By a row that was learnt since the node was listed, or by an SDP."""
        return (bool(node) and node[-1] not in self._candidates.values(node[:-1])) or self._is_dead(node)

    def _line(self, prefix: IntVector) -> tuple[int, int] | None:
        """The set is convex, so one point of a line leads to its two ends. Those of the line before are the first guesses."""

        def inside(t: int) -> bool:
            if self._is_cheap:
                return self._lmi.pencil.side_at((*prefix, t, 1)) >= 0
            budget.check()
            return self._candidates.passes(x := (*prefix, t)) and self._lmi.contains(x)

        if not (values := self._candidates.values(prefix)):
            return None
        if self._is_linear:
            return values[0], values[-1]
        t: int | None = min(max(sum(self._last) // 2, values[0]), values[-1])
        while t is not None and not inside(t):
            if self._is_cheap or _length(values) > NARROW:
                self._learn(partial(self._lmi.excluding, (*prefix, t), SHORT_BITS))
                values = self._candidates.values(prefix)
            if t in values:
                t = next((other for other in values if other != t and inside(other)), None)
                break
            t = (values[0] + values[-1]) // 2 if values else None
        if t is None:
            return None
        self._last = (
            -_last_inside(lambda s: inside(-s), -t, -values[0], -self._last[0]),
            _last_inside(inside, t, values[-1], self._last[1]),
        )
        return self._last


def _length(values: range) -> int:
    """`len` takes only machine integers."""
    return values.stop - values.start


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
