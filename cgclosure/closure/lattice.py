"""The integer hull of a bounded set, and the cuts in the directions of its facets. If they describe it, it is the closure."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, combinations

from ..cuts import sparse as sparse_cuts
from ..cuts.sparse import Step
from ..errors import UnboundedError
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, dot, negated, primitive, signed_units
from ..exact.polyhedron import Polyhedron, homogeneous_vertices
from ..lmi import points, search
from ..lmi.flats import NOISE
from ..lmi.points import IntegerPoints
from ..lmi.shadow import SMALL, Shadow, attempt
from ..runtime import budget

FEW_POINTS = 2000
"""With more integer points than this, the hull is not listed for the sake of a shortcut."""

LEAST_DIMENSION, NARROW = 5, 3
"""Below this dimension a plain closure is quick anyway. Up to `SMALL`, the hull comes first if no variable has more values than that."""

LAST_SECONDS = budget.OVERRUN
"""Those spent on short cuts after a closure was stopped."""


class Lattice:
    """What is known of the integer points of a set."""

    def __init__(self, shadow: Shadow) -> None:
        self.shadow = shadow
        self._points: IntegerPoints | None = None

    @property
    def is_listed(self) -> bool:
        return self._points is not None

    def points(self, limit: float = math.inf) -> IntegerPoints:
        shadow = self.shadow
        if self._points is None:
            if not shadow.is_small and not shadow.is_bounded():
                raise UnboundedError(points.UNBOUNDED)
            self._points = points.of_region(shadow.region) if shadow.is_small else search.integer_points(shadow, limit)
        return self._points

    def listed(self) -> list[IntVector]:
        """Too many points are refused before all are found."""
        if self._points is None and self.shadow.is_small:
            self._points = points.of_region(self.shadow.region, points.MAX_LISTED)
        return self.points().listed()

    @cached_property
    def hull(self) -> Polyhedron:
        hull = self.points().hull()
        homogeneous_vertices(hull)  # here, where the time limit applies
        return hull

    @cached_property
    def rows(self) -> list[IntVector] | None:
        """Inequalities that describe the hull, each with a normal that is primitive for the lattice in it.

        None if it is empty or out of reach.
        """
        if (
            attempt(lambda: self.points(FEW_POINTS)) is None
            or attempt(lambda: self.hull) is None
            or self.hull.is_empty()
        ):
            return None
        if not self.hull.equations:
            return self.hull.facets
        chart, vertices = Chart.of(self.hull.equations, self.shadow.m), homogeneous_vertices(self.hull)
        assert chart is not None
        normals = [chart.extend(primitive(chart.restrict(row))) for row in self.hull.facets]
        normals += [side for normal in chart.normals for side in (normal, negated(normal))]
        return sorted((*c, max(dot(c, p) for p in vertices)) for c in normals)

    def comes_first(self) -> bool:
        """Whether a closure should begin with the facets of the hull."""
        shadow = self.shadow
        if shadow.m > SMALL:
            return True
        if shadow.is_small and (shadow.m < LEAST_DIMENSION or shadow.region.polyhedron is not None):
            return False
        box = attempt(lambda: search.bounding_box(shadow))
        return box is not None and all(high - low < NARROW for low, high in box)

    def facet_cuts(self) -> Iterator[Step]:
        """The strongest cut in the direction of each of the `rows`, where one is found."""
        for *c, d in self.rows or ():
            if (step := attempt(partial(sparse_cuts.strongest_step, self.shadow, tuple(c), d))) is not None:
                yield step


def obvious_cuts(shadow: Shadow) -> list[Step]:
    """For a closure that was stopped: the cuts that are known or evident, and short ones for as long as a moment allows."""
    steps, m = [Step((*c, found.value), found.multiplier) for c, found in shadow.floors.items() if found], shadow.m
    pairs = (tuple(map(sum, zip(a, b, strict=True))) for a, b in combinations(signed_units(m), 2))
    with budget.exactly(LAST_SECONDS), suppress(*budget.STOPS):
        steps.extend(sparse_cuts.evident(shadow))
    with budget.exactly(LAST_SECONDS), suppress(*budget.STOPS):
        known = {step.row[:-1] for step in steps} - {(1,) * m, (-1,) * m}
        for c in chain([(1,) * m, (-1,) * m], signed_units(m), filter(any, pairs)):
            if c not in known and (found := shadow.estimate(c)) is not None:
                rhs = math.floor(found.value + NOISE * (1 + abs(found.value)))
                steps += [Step((*c, rhs), u)] if (u := shadow.multipliers.below(c, rhs + 1, found)) is not None else []
    return steps
