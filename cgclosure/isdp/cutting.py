"""Rounds of cuts on the conic relaxation of a node."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from ..cuts.core import Inequality
from ..exact.arrays import Array
from .branching.pseudocosts import INTEGRAL
from .engines.view import NodeRegion, Relaxed
from .linear.program import cut_matrix, violated
from .node_solver import NodeSolver
from .separators import Separator

ROOT_CUT_ROUNDS, NODE_CUT_ROUNDS = (50, 0.02), (3, 0.1)
"""The most rounds of cuts, and the share of the gap that each must close."""

VIOLATED, SLACK = 1e-3, 0.15
"""By how much a new cut must be violated, and an old one slack to be dropped."""

FREE_ATTEMPTS, ATTEMPTS_EARNED, LARGE_GAIN = 20, 4, 0.02
"""Rounds of cuts that are tried in any case, and for each success. The share of the value that stands in for a wider gap."""


def are_tight(cuts: Sequence[Inequality], x: Array) -> Array:
    """Which of the cuts are worth keeping at the point."""
    return np.asarray(np.array([cut.rhs for cut in cuts]) - cut_matrix(cuts, len(x)) @ x < SLACK)


def gains(found: Relaxed, before: float, cutoff: float, share: float) -> bool:
    """Whether a round has closed the share of the gap that was left at the value before it."""
    return bool(found.reached - before > share * min(cutoff - before, LARGE_GAIN * abs(before)))


class Cutting:
    """`counts` has the cuts of each family."""

    def __init__(self, solver: NodeSolver, separators: Sequence[Separator]) -> None:
        self._solver, self._separators = solver, separators
        self._successes = self._attempts = 0
        self.counts: Counter[str] = Counter()

    def rounds(self, found: Relaxed, region: NodeRegion, most: int, share: float) -> Iterator[tuple[Relaxed, bool]]:
        """Add violated cuts and drop slack ones. Each solve comes with whether it closed the share of the gap; the last did not."""
        solver, relaxation = self._solver, self._solver.relaxation
        for _ in range(most if self._separators else 0):
            cutoff, x = solver.incumbent.cutoff, found.x
            hopeless = self._attempts > FREE_ATTEMPTS + ATTEMPTS_EARNED * self._successes
            if hopeless or not found.has_point or found.bound >= cutoff or not solver.clock.left:
                return
            self._attempts += 1
            integral = bool(solver.program.fractions(x).max() < INTEGRAL)
            cuts = (cut for s in self._separators if s.fractional or integral for cut in s.separate(x, integral))
            if not (fresh := violated(cuts, x, VIOLATED)):
                return
            self.counts.update(cut.family for cut in fresh)
            relaxation.set_cuts([*compress(relaxation.added, are_tight(relaxation.added, x)), *fresh])
            before, found = found.value, found.joined(relaxation.solve(region, cutoff))
            has_gained = gains(found, before, cutoff, share)
            self._successes += has_gained
            yield found, has_gained
            if not has_gained:
                return
