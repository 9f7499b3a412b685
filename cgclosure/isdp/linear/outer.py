"""Setting up the LP tree for a model: its units, its first cuts, and a fresh start when a solution shows the units wrong."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ...cuts.core import Inequality
from ...exact.arrays import Array
from ...floating.form import FloatBox
from ...floating.scaling import power_of_two
from ..engines.view import Relaxed
from ..model import Model
from ..node_solver import NodeSolver, dual_cuts
from ..search import COMPLETE, PAUSED, Outcome
from ..separators import Separator
from ..separators.chvatal import ChvatalGomory
from ..separators.eigenvector import Eigenvectors, diagonal_cuts
from ..separators.rounding import Rounder
from ..separators.user import ShiftedSet, UserSeparator
from ..settings import Options
from .program import WIDEST_COSTS, Linear, cut_matrix

if TYPE_CHECKING:
    from .scip import LpTree

STARTS = 3

ROOT_PARTS = 8
"""Rank-one parts of each block's multiplier at the root that become cuts."""

MISFIT = 1e6
"""SCIP's verdict is not used if a continuous variable turns out to be so many times its unit."""

LEVEL_ROOM, LEVEL = 1e-3, 1e-9
"""The share by which a bound is loosened as a row, and a slope of the scaled costs that counts as none."""

ROUNDS = {"separating/maxrounds": 2, "separating/maxroundsroot": 100}
"""Cuts on a cone never end, so branching takes over early."""


def rounding_separators(linear: Linear, original: Model, options: Options) -> list[Separator]:
    """The user's routines, and the CG cuts where the mode and the model allow them."""
    rounder = Rounder(linear, None if options.s is None else ShiftedSet(options.s, options.shift))
    separators: list[Separator] = [UserSeparator(each, original, rounder, options.shift) for each in options.separators]
    if options.cuts != "eigenvector" and (rounding := ChvatalGomory(linear.program, rounder, options.limits)).blocks:
        separators.append(rounding)
    return separators


class OuterApproximation:
    """`root` is a solve of the whole relaxation, if there is one by the time that the LP is built."""

    def __init__(self, solver: NodeSolver, original: Model, options: Options) -> None:
        self._solver, self._original, self._options = solver, original, options
        self.root: Relaxed | None = None
        self._running: tuple[Linear, LpTree] | None = None
        self._starts, self._pause_at = 0, math.inf

    def _size(self) -> float:
        """That of the best value; 0 if there is none, or if it is zero and so shows no size."""
        incumbent = self._solver.incumbent
        return 0.0 if incumbent.solution is None or incumbent.absolute else incumbent.scale

    def _sizes(self, box: FloatBox) -> Array:
        """One solution may be far smaller than the next, so a variable is only taken as small if the box keeps it so."""
        reach = np.maximum(np.abs(box.lower), np.abs(box.upper))
        natural = np.minimum(self._solver.program.units, np.where(reach > 0, reach, np.inf))
        return power_of_two(np.maximum(self._solver.relaxation.view.units, natural))

    def _linear(self) -> Linear | None:
        box = self._solver.relaxation.enclosure(self._solver.incumbent.level)
        return None if box is None else Linear(self._solver.program, box, self._sizes(box), self._size())

    def _first_cuts(self, linear: Linear) -> list[Inequality]:
        return [*diagonal_cuts(linear), *dual_cuts(self.root, linear, ROOT_PARTS)]

    def separators(self, box: FloatBox) -> list[Separator]:
        """Those that round, for a tree without an LP."""
        return rounding_separators(Linear(self._solver.program, box), self._original, self._options)

    def is_bounded(self) -> bool:
        """Whether the first LP seems bounded."""
        linear = self._linear()
        return linear is None or _is_bounded(linear, self._first_cuts(linear))

    def run(self, work: float, other_nodes: float, quiet: bool = False) -> Outcome:
        """As a `race.Tree`. The status is `unknown` if no units were found in which SCIP can be relied on."""
        incumbent, limits, outcome = self._solver.incumbent, self._options.limits, Outcome(PAUSED, -math.inf)
        self._pause_at = work
        while True:
            linear = self._running[0] if self._running else self._linear()
            if linear is None or self._root_bound() >= incumbent.cutoff:
                return outcome._replace(status=COMPLETE, bound=incumbent.floor)
            if status := limits.reached(other_nodes + outcome.nodes):
                return outcome._replace(status=status)
            if (tree := self._running[1] if self._running else self._start(linear)) is None:
                return outcome._replace(status="unknown")
            latest = tree.run(other_nodes + outcome.nodes).after(outcome)
            # A gap that is absolute, for an optimum of zero, is below SCIP's tolerances.
            if latest.status == "unknown" or (latest.status == COMPLETE and incumbent.absolute):
                return latest._replace(status="unknown")
            if not self._is_misfit(linear):
                return latest
            outcome = latest._replace(bound=-math.inf)
            self.close()

    def _root_bound(self) -> float:
        return max(self._solver.relaxation.box_bound(), -math.inf if self.root is None else self.root.bound)

    def _start(self, linear: Linear) -> LpTree | None:
        from .scip import LpTree, Plan

        solver, options, cuts = self._solver, self._options, self._first_cuts(linear)
        self._starts += 1
        if self._starts > STARTS or self._is_misfit(linear):
            return None
        if not _is_bounded(linear, cuts):
            if (bound := self._root_bound()) == -math.inf:
                return None
            cuts += filter(None, [_level_cut(linear, bound)])
        plan = Plan(
            linear,
            [*rounding_separators(linear, self._original, options), Eigenvectors(linear)],
            cuts,
            solver,
            eager=options.cuts == "auto",
            parameters=ROUNDS,
            plain=bool(solver.program.form.cones.curved),
            pause=lambda: solver.clock.work > self._pause_at or self._is_misfit(linear),
        )
        self._running = linear, LpTree(plan, solver.incumbent, options.limits)
        return self._running[1]

    def close(self) -> None:
        if self._running:
            self._running[1].close()
        self._running = None

    def _is_misfit(self, linear: Linear) -> bool:
        """Whether the best solution has shown the units of the LP to be far off."""
        incumbent = self._solver.incumbent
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


def _level_cut(linear: Linear, bound: float) -> Inequality | None:
    """Where rounding has left the LP a ray that is nearly level, a proved bound itself becomes a row."""
    program = linear.program
    used = np.flatnonzero(program.costs)
    room = LEVEL_ROOM * (abs(bound) + linear.unit)  # so that the row does not make all solutions of the LP degenerate
    return linear.fitted(used, -program.costs[used], program.offset - bound + room, "sdp-dual")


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
    a = sparse.vstack([cut_matrix(sides, len(lower)), cut_matrix(cuts, len(lower)).multiply(linear.units)])
    found = optimize.linprog(
        linear.costs / np.abs(linear.costs).max(), a, np.zeros(a.shape[0]), bounds=np.stack([lower, upper], axis=1)
    )
    return bool(found.status != 0 or found.fun > -LEVEL)
