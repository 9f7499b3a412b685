"""Setting up the LP tree for a model: its units, its first cuts, and a fresh start when a solution shows the units wrong."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..exact.arrays import Array
from ..floating.form import Box
from ..floating.scaling import power_of_two
from .bounds.view import Relaxed
from .guide import Guide, dual_cuts
from .linear import Linear, LinearCut, cut_matrix
from .problem import Model
from .search import Outcome, Search
from .separators import Separator
from .separators.chvatal import ChvatalGomory
from .separators.eigenvector import Eigenvectors, diagonal_cuts
from .separators.rounding import Rounder
from .separators.user import UserSeparator
from .settings import Options

STARTS = 3

ROOT_PARTS = 8
"""Rank-one parts of each block's multiplier at the root that become cuts."""

MISFIT = 1e6
"""SCIP's verdict is not used if a continuous variable turns out to be so many times its unit."""


def rounding_separators(linear: Linear, original: Model, options: Options) -> list[Separator]:
    """The user's routines, and the CG cuts where the mode and the model allow them."""
    rounder = Rounder(linear, options.s)
    separators: list[Separator] = [UserSeparator(routine, original, rounder) for routine in options.separators]
    if options.cuts != "eigenvector" and (rounding := ChvatalGomory(linear.numeric, rounder, options.limits)).blocks:
        separators.append(rounding)
    return separators


class OuterApproximation:
    def __init__(self, search: Search, guide: Guide, original: Model, options: Options) -> None:
        self._search, self._guide, self._original, self._options = search, guide, original, options

    def _size(self) -> float:
        """That of the best value; 0 if there is none, or if it is zero and so shows no size."""
        incumbent = self._search.incumbent
        return 0.0 if incumbent.solution is None or incumbent.absolute else abs(incumbent.value + incumbent.offset)

    def _sizes(self, box: Box) -> Array:
        """One solution may be far smaller than the next, so a variable is only taken as small if the box keeps it so."""
        reach = np.maximum(np.abs(box.lower), np.abs(box.upper))
        natural = np.minimum(self._search.numeric.units, np.where(reach > 0, reach, np.inf))
        return power_of_two(np.maximum(self._guide.relaxation.view.units, natural))

    def _linear(self) -> Linear | None:
        box = self._guide.relaxation.enclosure(self._search.incumbent.level)
        return None if box is None else Linear(self._search.numeric, box, self._sizes(box), self._size())

    def _first_cuts(self, linear: Linear, root: Relaxed | None) -> list[LinearCut]:
        return [*diagonal_cuts(linear), *dual_cuts(root, linear, ROOT_PARTS)]

    def is_bounded(self, root: Relaxed | None) -> bool:
        """Whether the first LP seems bounded."""
        linear = self._linear()
        return linear is None or _is_bounded(linear, self._first_cuts(linear, root))

    def run(self, root: Relaxed | None, outcome: Outcome) -> Outcome:
        """Go on from an outcome. The status stays "paused" if no units were found in which SCIP can be relied on."""
        from .lp_tree import LpTree, Plan

        search, guide, options = self._search, self._guide, self._options
        for _ in range(STARTS):
            if (linear := self._linear()) is None or outcome.bound >= search.incumbent.cutoff:
                return outcome._replace(status=None, bound=search.incumbent.floor)
            if status := search.limits.reached(outcome.nodes):
                return outcome._replace(status=status)
            cuts = self._first_cuts(linear, root)
            if not _is_bounded(linear, cuts):
                if outcome.bound == -math.inf:
                    break
                cuts += filter(None, [_level_cut(linear, outcome.bound)])
            if self._is_misfit(linear):
                break
            plan = Plan(
                linear,
                [*rounding_separators(linear, self._original, options), Eigenvectors(linear)],
                cuts,
                guide,
                eager=options.cuts == "auto",
                parameters={"separating/maxrounds": 2, "separating/maxroundsroot": 100},
                plain=bool(search.numeric.model.blocks),
                pause=lambda linear=linear: self._is_misfit(linear),  # type: ignore[misc]
            )
            limits = replace(search.limits, nodes=search.limits.nodes and search.limits.nodes - outcome.nodes)
            latest = LpTree(replace(search, limits=limits), plan).run()
            # A gap that is absolute, for an optimum of zero, is below SCIP's tolerances.
            untrusted = latest.status == "unknown" or (latest.status is None and search.incumbent.absolute)
            if self._is_misfit(linear) or untrusted:
                outcome = latest._replace(status="paused", bound=-math.inf).after(outcome)
                if untrusted:
                    break
            else:
                return latest.after(outcome)
        return outcome

    def _is_misfit(self, linear: Linear) -> bool:
        """Whether the best solution has shown the units of the LP to be far off."""
        incumbent = self._search.incumbent
        if incumbent.point is None or incumbent.absolute:
            return False
        return not linear.resolves(self._size()) or bool(
            (np.abs(incumbent.point) > MISFIT * linear.sizes)[~linear.numeric.whole].any()
        )


def _level_cut(linear: Linear, bound: float) -> LinearCut | None:
    """Where rounding has left the LP a ray that is nearly level, a proved bound itself becomes a row."""
    numeric = linear.numeric
    used = np.flatnonzero(numeric.costs)
    room = 1e-3 * (abs(bound) + linear.unit)  # so that the row does not make all solutions of the LP degenerate
    return linear.fitted(used, -numeric.costs[used], numeric.offset - bound + room, "sdp-dual")


def _is_bounded(linear: Linear, cuts: Sequence[LinearCut]) -> bool:
    """Whether no recession direction of the rows and cuts lowers the costs."""
    lower, upper = np.where(np.isfinite(linear.bounds.lower), 0, -1), np.where(np.isfinite(linear.bounds.upper), 0, 1)
    if not np.minimum(linear.costs * lower, linear.costs * upper).any():
        return True
    from scipy import optimize

    sides = [
        LinearCut(indices, sign * values, 0)
        for indices, values, low, high, guard in linear.rows()
        for sign, side in ((-1, low), (1, high))
        if guard is None and math.isfinite(side)
    ]
    a = sparse.vstack([cut_matrix(sides, len(lower)), cut_matrix(cuts, len(lower)).multiply(linear.units)])
    found = optimize.linprog(
        linear.costs / np.abs(linear.costs).max(), a, np.zeros(a.shape[0]), bounds=np.stack([lower, upper], axis=1)
    )
    return bool(found.status != 0 or found.fun > -1e-9)
