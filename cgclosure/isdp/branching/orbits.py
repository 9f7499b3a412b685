"""Orbital branching, after Ostrowski, Linderoth, Rossi and Smriglio.

Let symmetries of a node take x_k to x_j. A solution with x_k ≥ t then has an equal one with x_j ≥ t. So where one child has
x_j ≥ t, the other may have x_k < t for the whole orbit.
"""

from __future__ import annotations

from ...runtime.budget import Stopwatch
from ..boxes import BoxNode, BoxPoint
from ..model.floats import FloatModel
from ..rewrites.symmetry import Symmetries
from . import Branching

TERM = 5e-8
"""Nominal seconds for each vertex or edge that the search for symmetries visits."""

ALLOWANCE, SHARE = 2.0, 0.3
"""All searches together stay within so many nominal seconds and this share of the work."""


class Orbits:
    def __init__(
        self, branching: Branching[BoxNode, BoxPoint], symmetries: Symmetries, program: FloatModel, clock: Stopwatch
    ) -> None:
        self._branching, self._symmetries, self._program, self._clock = branching, symmetries, program, clock
        self._work = 0.0

    def learn(self, node: BoxNode) -> None:
        self._branching.learn(node)

    def split(self, node: BoxNode, point: BoxPoint) -> list[BoxNode] | None:
        children = self._branching.split(node, point)
        if children is None or len(children) != 2 or self._work > ALLOWANCE + SHARE * self._clock.work:
            return children
        below = min(children, key=lambda child: child.piece or (0, 0))
        if below.piece is not None:
            j, box, before = below.piece[0], below.box(self._program), self._symmetries.work
            box.upper[self._symmetries.orbit(j, node.box(self._program))] = box.upper[j]
            below.narrow(box, self._program)
            work = TERM * (self._symmetries.work - before)
            self._work, self._clock.work = self._work + work, self._clock.work + work
        return children
