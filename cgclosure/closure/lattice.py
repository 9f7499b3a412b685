"""The integer hull of a bounded set, and the cuts in the directions of its facets. If they describe it, it is the closure."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, combinations

from ..errors import attempt
from ..exact import hulls
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, dot, negated, primitive, signed_units
from ..exact.orbits import dominant_rows
from ..exact.polyhedron import Polyhedron, homogeneous_vertices, with_group
from ..exact.symmetry import TRIVIAL, Group, orbits
from ..lmi import points
from ..lmi.floats import NOISE
from ..lmi.forms import SMALL
from ..lmi.lmi import Lmi
from ..lmi.points import IntegerPoints
from ..runtime import budget
from .steps import Step, evident, strongest_step

FEW_POINTS = 2000
"""With more integer points than this, each of which costs an SDP, the hull is not listed for the sake of a shortcut."""

LEAST_DIMENSION, NARROW = 5, 3
"""Below this dimension a plain closure is quick anyway. Up to `SMALL`, the hull comes first if no variable has more values than that."""

FEW_FACETS = 60
"""With more, the closures of a small or a folded set are quicker than bounds on the rank of each facet."""

FREE_DIRECTIONS = 2
"""Those that all reflections may fix, as they do if the variables are sorted in two classes. Each makes a closure several times dearer."""

LAST_SECONDS = budget.OVERRUN
"""Those spent on short cuts after a closure was stopped."""


class Lattice:
    """What is known of the integer points of a set."""

    def __init__(self, lmi: Lmi, symmetry: Callable[[], Group] = Group) -> None:
        self.lmi, self._symmetry = lmi, symmetry
        self._points: IntegerPoints | None = None

    @cached_property
    def group(self) -> Group:
        return self._symmetry() if self.lmi.has_bounded_lift else TRIVIAL

    @property
    def is_folded(self) -> bool:
        """Whether the chamber is so small a part of space that closures in it are the quickest way to all answers."""
        return self.lmi.m - len(self.group.reflections) <= FREE_DIRECTIONS < len(self.group.reflections)

    @property
    def is_listed(self) -> bool:
        return self._points is not None

    def points(self, most: float = math.inf) -> IntegerPoints:
        if self._points is None:
            self._points = points.of_lmi(self.lmi, most)
        return self._points

    def few_points(self) -> IntegerPoints | None:
        """The points, unless they are too many for a shortcut, or out of reach."""
        with suppress(points.TooManyError):
            return attempt(lambda: self.points(math.inf if self.lmi.is_small else FEW_POINTS))
        return None

    def listed(self) -> list[IntVector]:
        """Too many points are refused before all are found."""
        return self.points(points.MAX_LISTED).listed()

    @cached_property
    def hull(self) -> Polyhedron:
        lmi = self.lmi
        if self.is_folded:
            return self._folded_hull(math.inf)
        if self.group and lmi.m >= hulls.LEAST_DIMENSION:
            hull = hulls.of_points(self.points().listed(), lmi.m, self.group)
        else:
            hull = with_group(self.points().hull(), self.group)
        homogeneous_vertices(hull)  # here, where the time limit applies
        return hull

    def _folded_hull(self, most: float) -> Polyhedron:
        found = points.of_lmi(self.lmi.with_rows(self.group.chamber.rows), most)
        return hulls.of_dominant(found.ends(), self.lmi.m, self.group)

    @cached_property
    def dominant_rows(self) -> list[IntVector] | None:
        """Those of the hull of a folded set. None if it is empty, or has too many points for a shortcut."""
        with suppress(points.TooManyError):
            hull = attempt(partial(self._folded_hull, FEW_POINTS))
            return None if hull is None or hull.is_empty() else dominant_rows(hull)
        return None

    @property
    def has_few_facets(self) -> bool:
        """Whether the hull is in reach and has at most `FEW_FACETS`. That of a folded set is not listed to find that out."""
        if self.is_folded and sum(map(self.group.chamber.images_of_row, self.dominant_rows or ())) > FEW_FACETS:
            return False
        return self.rows is not None and len(self.rows) <= FEW_FACETS

    @cached_property
    def rows(self) -> list[IntVector] | None:
        """Inequalities that describe the hull, each with a normal that is primitive for the lattice in it.

        None if it is empty or out of reach.
        """
        if self.few_points() is None or attempt(lambda: self.hull) is None or self.hull.is_empty():
            return None
        if not self.hull.equations:
            return self.hull.facets
        chart, vertices = Chart.of(self.hull.equations, self.lmi.m), homogeneous_vertices(self.hull)
        assert chart is not None
        normals = [chart.extend(primitive(chart.restrict(row))) for row in self.hull.facets]
        normals += [side for normal in chart.normals for side in (normal, negated(normal))]
        return sorted((*c, max(dot(c, p) for p in vertices)) for c in normals)

    @cached_property
    def leaders(self) -> list[IntVector]:
        """The first of the `rows` in each orbit."""
        return [part[0] for part in orbits(self.rows or [], self.group.without_chamber().rows)]

    def comes_first(self) -> bool:
        """Whether a closure should begin with the facets of the hull."""
        lmi = self.lmi
        if lmi.m > SMALL:
            return True
        if lmi.is_small and (lmi.m < LEAST_DIMENSION or lmi.plain_polyhedron is not None):
            return False
        box = attempt(lambda: points.bounding_box(lmi))
        return box is not None and all(high - low < NARROW for low, high in box)

    def facet_cuts(self, rows: Sequence[IntVector]) -> Iterator[Step]:
        """The strongest cut in the direction of each of some of the `rows`, where one is found."""
        for *c, d in rows:
            if (step := attempt(partial(strongest_step, self.lmi, tuple(c), d))) is not None:
                yield step


def obvious_cuts(lmi: Lmi) -> list[Step]:
    """For a closure that was stopped: the cuts that are known or evident, and short ones for as long as a moment allows."""
    steps, m = [Step((*c, found.value), found.multiplier or {}) for c, found in lmi.floors.items()], lmi.m
    pairs = (tuple(map(sum, zip(a, b, strict=True))) for a, b in combinations(signed_units(m), 2))
    with budget.exactly(LAST_SECONDS), suppress(*budget.STOPS):
        steps.extend(evident(lmi))
    with budget.exactly(LAST_SECONDS), suppress(*budget.STOPS):
        known = {step.row[:-1] for step in steps} - {(1,) * m, (-1,) * m}
        for c in chain([(1,) * m, (-1,) * m], signed_units(m), filter(any, pairs)):
            if c not in known and (found := lmi.estimate(c)) is not None:
                rhs = math.floor(found.value + NOISE * (1 + abs(found.value)))
                steps += (
                    [Step((*c, rhs), u)]
                    if (u := attempt(partial(lmi.floats.below, c, rhs + 1, found))) is not None
                    else []
                )
    return steps
