"""The first-order engine: rounds of the splitting method, a pool of cuts between them, and the rule for when to stop."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np

from ...cuts.core import Inequality
from ...exact.arrays import Array
from ...floating.form import Proposal
from ...runtime.budget import Stopwatch
from ..boxes import INTEGRAL, BoxNode, BoxPoint
from ..rows import NO_ROWS, Rows
from .duals import Duals
from .relaxation import Relaxation
from .splitting import Splitting, State
from .view import NodeRegion, Relaxed

KERNELS = "isdp.kernels"

LEAST_ROUNDS, HORIZON, ROOT_PATIENCE = 3, 6, 4
"""A node is split once so many more rounds at the present rate would not close it. The root gets a multiple of both."""

LARGE_GAP = 0.1
"""The share of the bound that stands in for a wider gap."""

ROOT_CHECKS = 5
"""The root's bound is checked in every so many rounds, for the progress report."""

LATE = 0.02
"""After the time limit a bound is only checked if there is none yet, or if an iteration takes fewer nominal seconds than this."""

OLDEST = 1
"""The rounds for which a cut stays in the pool without a multiplier."""


@dataclass(frozen=True)
class Progress:
    """`bounds` has the node's best estimate after each of its rounds, and `bases` those of its face."""

    state: State
    bounds: tuple[float, ...] = ()
    bases: dict[int, Array] | None = None

    @property
    def nbytes(self) -> int:
        return self.state.nbytes


class FirstOrder:
    """Each of its bounds goes through the same check as any other."""

    def __init__(self, relaxation: Relaxation, kernels: ModuleType, clock: Stopwatch) -> None:
        relaxation.set_cuts(NO_ROWS)
        self._relaxation, self._scaled, self._clock = relaxation, relaxation.view.scaled, clock
        self._splitting = Splitting(self._scaled, kernels, clock)
        self._duals = Duals(self._splitting, kernels)
        self._probe = np.random.default_rng(0).random(len(self._scaled.units))
        """A point at which different cuts have different values."""

    @staticmethod
    def takes(relaxation: Relaxation) -> bool:
        """Blocks and rows alone, without indicators; and each variable is bounded, and in some block."""
        program, box = relaxation.program, relaxation.enclosure(math.inf)
        cones, entries = program.form.cones, program.form.matrix[: program.form.cones.curved]
        is_plain = not len(cones.u) and not cones.smooth and program.layout.guards.max(initial=-1) < 0
        is_split = np.diff(entries.indptr).max(initial=0) == 1 and len(np.unique(entries.indices)) == len(program.costs)
        return bool(is_plain and is_split and box is not None and np.isfinite(box).all())

    def advance(self, node: BoxNode, cutoff: float) -> BoxPoint:
        assert node.region is not None
        region, splitting, units, warm = node.region, self._splitting, self._scaled.units, node.warm
        if not (isinstance(warm, Progress) and warm.state.cuts is node.cuts):
            warm = Progress(splitting.cold(node.cuts))
        bases = splitting.bases(region.face) if warm.bases is None else warm.bases
        last = splitting.round(warm.state, region.domain.over(units), bases)
        x = region.domain.nearest(splitting.nearest(last.state.y) * units)
        z, estimate = self._duals.of(last, region.enclosure.over(units), bases)
        estimate *= self._scaled.unit
        bounds = (*warm.bounds, max([estimate, *warm.bounds[-1:]]))
        node.warm = Progress(last.state, bounds, bases)
        is_final = self._is_final(bounds, cutoff, 1 if node.depth else ROOT_PATIENCE)
        is_due = is_final or estimate >= cutoff or (not node.depth and len(bounds) % ROOT_CHECKS == 0)
        is_affordable = splitting.effort < LATE or node.bound == -math.inf
        found = None
        if is_due if self._clock.left else is_affordable:
            found = self._checked(node.cuts, region, x, z)
            node.bound = max(node.bound, found.bound)
        node.reached, program = estimate, self._relaxation.program
        return BoxPoint(
            x,
            min(estimate, program.form.value(x)),
            found,
            is_integral=bool(program.fractions(x).max() < INTEGRAL),
            wants_cuts=not is_final and node.bound < cutoff and bool(self._clock.left),
            is_final=is_final,
            cuts=node.cuts,
            cutoff=-math.inf,  # a new cutoff would change nothing in the solve
            factors=dict(enumerate(last.factors)),
            inherited=Progress(last.state),
        )

    def add(self, node: BoxNode, point: BoxPoint, batches: Sequence[Iterable[Inequality]]) -> list[str]:
        """Old cuts make room."""
        assert isinstance(node.warm, Progress)
        state = node.warm.state
        of_rows, of_cuts = np.split(state.multipliers, [len(self._splitting.sides)])
        ages = np.where(of_cuts > 0, 0, state.ages + 1)
        is_kept, fresh = ages <= OLDEST, Rows.joined(batches)
        kept = node.cuts.where(is_kept)
        is_new = ~np.isin(fresh.excess(self._probe).round(9), kept.excess(self._probe).round(9))
        fresh = fresh.where(is_new & fresh.are_violated(point.x))
        node.cuts, zeros = Rows.joined([kept, fresh]), np.zeros(len(fresh), int)
        multipliers, ages = np.concatenate([of_rows, of_cuts[is_kept], zeros]), np.append(ages[is_kept], zeros)
        node.warm = replace(node.warm, state=replace(state, multipliers=multipliers, cuts=node.cuts, ages=ages))
        return list(fresh.families)

    def _checked(self, cuts: Rows, region: NodeRegion, x: Array, z: Array) -> Relaxed:
        self._relaxation.set_cuts(cuts)
        view, size = self._relaxation.view, self._scaled.form.cones.size
        z = z * np.append(self._scaled.weights, np.ones(len(z) - size)) * self._scaled.unit
        proposal = Proposal("stopped", x / view.units, z / view.scaled.weights / view.scaled.unit)
        return view.checked(proposal, region, math.inf, math.inf, self._clock, lenient=False)

    @staticmethod
    def _is_final(bounds: Sequence[float], cutoff: float, patience: int) -> bool:
        if len(bounds) < LEAST_ROUNDS * patience:
            return False
        span = 2 * patience
        rate, gap = (bounds[-1] - bounds[-1 - span]) / span, min(cutoff - bounds[-1], LARGE_GAP * abs(bounds[-1]))
        return not rate * HORIZON * patience > max(gap, 0)
