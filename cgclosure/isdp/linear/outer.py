"""Setting up SCIP's search for a model: its units, its first cuts, and a fresh start when a solution shows the units wrong."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ...cuts.core import Inequality
from ...exact.arrays import Array
from ...floating.form import FloatBox
from ...floating.scaling import power_of_two
from ..engines.view import Relaxed
from ..pruning.leaves import Leaves
from ..rows import Rows
from ..search import COMPLETE, Outcome
from ..separators import ModelPoint, Separator
from ..separators.eigenvector import Eigenvectors, diagonal_cuts
from .program import WIDEST_COSTS, Linear

if TYPE_CHECKING:
    from .scip import LpTree

STARTS = 3

ROOT_PARTS, LEAF_PARTS = 8, 3
"""Rank-one parts of each block's multiplier that become cuts, at the root and at an integer point."""

COMPLETIONS, COMPLETION_SHARE = 0.2, 0.4
"""Nominal seconds, and the share of the work, for continuous solves at integer points that cuts could also have settled."""

MISFIT = 1e6
"""SCIP's verdict is not used if a continuous variable turns out to be so many times its unit."""

LEVEL = 1e-9
"""A slope of the scaled costs that counts as none."""

ROUNDS = {"separating/maxrounds": 2, "separating/maxroundsroot": 100}
"""Cuts on a cone never end, so branching takes over early."""


def dual_cuts(found: Relaxed | None, linear: Linear, split: int) -> Iterator[Inequality]:
    """One cut for each block and cone, which together give an LP the bound of the solve, and `split` rank-one parts."""
    if found is not None and np.isfinite(found.z).all():
        scaled = found.view.scaled
        yield from linear.cuts(scaled, scaled.form.cones.parts(found.z, split), "sdp-dual")


class _Completion:
    """The continuous part of a model, for SCIP's search. If `eager`, it is solved even where cuts have not stalled."""

    def __init__(self, leaves: Leaves, linear: Linear, eager: bool) -> None:
        self.leaves, self._linear, self._eager = leaves, linear, eager

    def cuts(self, x: Array, has_stalled: bool) -> Iterator[Inequality]:
        clock, start = self.leaves.clock, self.leaves.clock.work
        if has_stalled or (self._eager and self.leaves.optional_work <= COMPLETIONS + COMPLETION_SHARE * start):
            self.leaves.settle(x, thorough=False)
            self.leaves.optional_work += (clock.work - start) * (not has_stalled)
            yield from dual_cuts(self.leaves.last, self._linear, LEAF_PARTS)


class OuterApproximation:
    """`root` is a solve of the whole relaxation, if there is one by the time that the LP is built."""

    def __init__(
        self, leaves: Leaves, separators: Callable[[Linear], list[Separator[ModelPoint, Inequality]]], eager: bool
    ) -> None:
        self._leaves, self._separators, self._eager = leaves, separators, eager
        self.root: Relaxed | None = None
        self._running: tuple[Linear, LpTree] | None = None
        self._starts = 0

    def _size(self) -> float:
        """That of the best value, or else of the cutoff; 0 if there is none, or if it is zero and so shows no size."""
        incumbent = self._leaves.incumbent
        if incumbent.solution is None:
            return abs(incumbent.cutoff) if incumbent.cutoff < math.inf else 0.0
        return 0.0 if incumbent.absolute else incumbent.scale

    def _sizes(self, box: FloatBox) -> Array:
        """One solution may be far smaller than the next, so a variable is only taken as small if the box keeps it so."""
        reach = np.maximum(np.abs(box.lower), np.abs(box.upper))
        natural = np.minimum(self._leaves.program.units, np.where(reach > 0, reach, np.inf))
        return power_of_two(np.maximum(self._leaves.relaxation.view.units, natural))

    def _linear(self) -> Linear | None:
        box = self._leaves.relaxation.enclosure(self._leaves.incumbent.level)
        return None if box is None else Linear(self._leaves.program, box, self._sizes(box), self._size())

    def _first_cuts(self, linear: Linear) -> list[Inequality]:
        return [*diagonal_cuts(linear), *dual_cuts(self.root, linear, ROOT_PARTS)]

    def is_bounded(self) -> bool:
        """Whether the first LP seems bounded."""
        linear = self._linear()
        return linear is None or _is_bounded(linear, self._first_cuts(linear))

    def run(self, work: float = math.inf) -> Outcome:
        """The status is `unknown` if no units were found in which SCIP can be relied on."""
        incumbent, limits = self._leaves.incumbent, self._leaves.incumbent.limits
        limits.start_turn(work)
        while True:
            linear = self._running[0] if self._running else self._linear()
            if linear is None or self._root_bound() >= incumbent.cutoff:
                return Outcome(COMPLETE, incumbent.floor)
            if status := limits.reached():
                return Outcome(status, -math.inf)
            if (tree := self._running[1] if self._running else self._start(linear)) is None:
                return Outcome("unknown", -math.inf)
            outcome = tree.run(limits.turn_ends - limits.clock.work)
            # A gap that is absolute, for an optimum of zero, is below SCIP's tolerances.
            if outcome.status == "unknown" or (outcome.status == COMPLETE and incumbent.absolute):
                return outcome._replace(status="unknown")
            if not self._is_misfit(linear):
                return outcome
            self.close()

    def _root_bound(self) -> float:
        return max(self._leaves.relaxation.box_bound(), -math.inf if self.root is None else self.root.bound)

    def _start(self, linear: Linear) -> LpTree | None:
        from .scip import LpTree, Plan

        leaves, cuts = self._leaves, self._first_cuts(linear)
        self._starts += 1
        if self._starts > STARTS or self._is_misfit(linear):
            return None
        if self._root_bound() == -math.inf and not _is_bounded(linear, cuts):
            return None
        is_misfit = lru_cache(1)(
            lambda _: self._is_misfit(linear)
        )  # SCIP asks at each event, and only a new solution can change it
        plan = Plan(
            linear,
            [*self._separators(linear), Eigenvectors(linear)],
            cuts,
            _Completion(leaves, linear, self._eager),
            parameters=ROUNDS,
            plain=bool(leaves.program.form.cones.curved),
            pause=lambda: is_misfit(leaves.incumbent.exact_value),
        )
        self._running = linear, LpTree(plan, leaves.incumbent, leaves.incumbent.limits)
        return self._running[1]

    def close(self) -> None:
        if self._running:
            self._running[1].close()
        self._running = None

    def _is_misfit(self, linear: Linear) -> bool:
        """Whether the best solution has shown the units of the LP to be far off."""
        incumbent = self._leaves.incumbent
        if incumbent.point is None or incumbent.absolute:
            return False
        # SCIP's values have about nine digits, which terms that cancel, or a step far below the costs, would use up.
        costs = np.abs(linear.costs * linear.unit)
        terms, gap = float(costs @ np.abs(incumbent.point / linear.units)), incumbent.value - incumbent.cutoff
        if costs.any() and max(terms, costs.max() * bool(incumbent.step)) > WIDEST_COSTS * max(
            gap, float(incumbent.step)
        ):
            return True
        if _hides_an_integer(linear, incumbent.point):
            return True
        return not linear.resolves(self._size()) or bool(
            (np.abs(incumbent.point) > MISFIT * linear.sizes)[~linear.program.integral].any()
        )


def _hides_an_integer(linear: Linear, x: Array) -> bool:
    """Whether the step of some integer variable is lost beside the continuous terms, in each entry of a cone that has it."""
    form, integral = linear.program.form, linear.program.integral
    table = form.absolute[: form.cones.curved].tocoo()
    is_seen = WIDEST_COSTS * table.data >= (table @ np.abs(x * ~integral))[table.row]
    return bool(integral[np.setdiff1d(table.col, table.col[is_seen])].any())


def _is_bounded(linear: Linear, cuts: Sequence[Inequality]) -> bool:
    """Whether no recession direction of the rows and cuts lowers the costs."""
    lower, upper = np.where(np.isfinite(linear.bounds.lower), 0, -1), np.where(np.isfinite(linear.bounds.upper), 0, 1)
    if not np.minimum(linear.costs * lower, linear.costs * upper).any():
        return True
    from scipy import optimize

    sides = [
        Inequality(indices, sign * values, 0)
        for indices, values, low, high, guard in linear.rows()
        for sign, side in ((-1, low), (1, high))
        if guard is None and math.isfinite(side)
    ]
    a = sparse.vstack([Rows.of(sides).matrix(len(lower)), Rows.of(cuts).matrix(len(lower)).multiply(linear.units)])
    found = optimize.linprog(
        linear.costs / np.abs(linear.costs).max(), a, np.zeros(a.shape[0]), bounds=np.stack([lower, upper], axis=1)
    )
    return bool(found.status != 0 or found.fun > -LEVEL)
