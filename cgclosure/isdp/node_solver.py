"""What a tree can do with one node: narrow it, solve it, and look for solutions near its point."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..cuts.core import Inequality
from ..exact.arrays import Array
from ..floating.form import FloatBox
from ..runtime.budget import Stopwatch
from .engines.relaxation import Relaxation
from .engines.view import NodeRegion, Relaxed
from .heuristics.partitions import Partitions
from .incumbent import Incumbent
from .linear.program import Linear
from .pruning.conflicts import Conflicts, narrowed
from .pruning.eigenvalues import EigenvalueBound
from .pruning.leaves import Leaves

NEARLY_INTEGER = 0.02

LONGEST_DIVE, DIVE_SHARE = 0.7, 0.1
"""A dive takes at most so many nominal seconds, and this share of the work so far."""

ROUNDINGS, ROUNDING_SHARE = 30, 0.04
"""The partitions that are tried at one point, and the share of the work that they may take."""

COMPLETIONS, COMPLETION_SHARE = 0.2, 0.4
"""The same for all continuous solves at the integer points of LPs."""


class NodeSolver:
    """`work` counts the nominal seconds that its heuristics have taken."""

    def __init__(self, relaxation: Relaxation, incumbent: Incumbent, clock: Stopwatch) -> None:
        self.program, self.relaxation, self.incumbent, self.clock = relaxation.program, relaxation, incumbent, clock
        self.leaves = Leaves(relaxation, incumbent, clock)
        self._conflicts, self.work = Conflicts(self.program.integer), 0.0

    def relax(self, box: FloatBox, early: bool = True) -> Relaxed | None:
        """None if propagation alone closes the node."""
        region = self.relaxation.region(box, self.incumbent.level)
        return None if region is None else self.relaxation.solve(region, self.incumbent.cutoff, early)

    def region(self, box: FloatBox) -> NodeRegion | None:
        """None if propagation or a conflict row closes the node."""
        relaxation, incumbent = self.relaxation, self.incumbent
        region = relaxation.region(box, incumbent.level)
        if region is None or (narrow := self._conflicts.narrow(region.domain, incumbent.cutoff)) is None:
            return None
        return region if narrow is region.domain else relaxation.region(narrow, incumbent.level)

    def solve(self, region: NodeRegion) -> Relaxed:
        """The multiplier leaves a conflict row, unless it may rest on rows that an indicator has switched on."""
        relaxation, program = self.relaxation, self.program
        found = relaxation.solve(region, self.incumbent.cutoff)
        everywhere = program.layout.guards.max(initial=-1) < 0
        box = relaxation.enclosure(self.incumbent.level)
        if everywhere and box is not None and (row := found.minorant(box, program.integer)):
            self._conflicts.add(*row)
        return found

    def fixed(self, found: Relaxed, box: FloatBox) -> FloatBox | None:
        """The box without the integer values at which the slopes raise the bound to the cutoff. None if nothing is left."""
        room, integer = self.incumbent.cutoff - found.bound, self.program.integer
        if found.slopes is None or not math.isfinite(room):
            return box
        # The slopes count from the ends of the box that was solved, which need not be this one.
        lower, upper = narrowed(found.box, (found.slopes * integer)[None], np.array([room]))
        lower = np.where(integer, np.maximum(box.lower, lower), box.lower)
        upper = np.where(integer, np.minimum(box.upper, upper), box.upper)
        return None if (lower > upper).any() else FloatBox(lower, upper)

    def is_open(self, found: Relaxed | None) -> bool:
        return found is not None and found.bound < self.incumbent.cutoff

    def dive(self, found: Relaxed | None, box: FloatBox) -> None:
        """Round up the variable nearest to its next integer and solve again, until the point is integer."""
        program, start = self.program, self.clock.work
        lower, upper = box = FloatBox(box.lower.copy(), box.upper.copy())
        while self.clock.left and found is not None and self.is_open(found) and found.has_point:
            x, fractions = found.x, program.fractions(found.x)
            loose = np.flatnonzero(fractions > NEARLY_INTEGER)
            if not len(loose) or program.integer.all():
                self.leaves.settle(x, thorough=False)
            if not len(loose) or self.clock.work - start > LONGEST_DIVE + DIVE_SHARE * start:
                break
            nearly = program.integer & (fractions <= NEARLY_INTEGER) & (x > lower + 0.5)
            lower[nearly] = upper[nearly] = np.round(x[nearly])
            j = loose[np.argmax((x - np.floor(x))[loose])]
            before, lower[j] = lower[j], math.ceil(x[j])
            found = self.relax(box)
            if not self.is_open(found):
                lower[j], upper[j] = before, math.floor(x[j])
                found = self.relax(box)
        self.work += self.clock.work - start

    @cached_property
    def _partitions(self) -> Partitions | None:
        return Partitions.of(self.program, self.incumbent.limits.seed)

    def round(self, found: Relaxed) -> None:
        """Try an open node's point if it is nearly integer, or else partitions near it, if the work so far allows that."""
        partitions, clock = self._partitions, self.clock
        if not found.has_point or not self.is_open(found):
            return
        if self.program.fractions(found.x).max() < NEARLY_INTEGER:
            self.leaves.settle(found.x, thorough=False)
        elif partitions is not None and (before := partitions.work) <= ROUNDING_SHARE * clock.work:
            for x in partitions.proposals(found.x, ROUNDINGS):
                if self.program.costs @ x + self.program.offset < self.incumbent.cutoff:
                    self.leaves.settle(x, thorough=False)
            clock.work += partitions.work - before

    def attempt(self, start: Array) -> None:
        """Look for a solution with the given integer values. Those that are NaN are found by a dive."""
        program = self.program
        x = np.where(program.integer, np.round(start), np.nan)
        if np.isfinite(x).any():
            box = FloatBox(*(np.where(np.isfinite(x), x, end) for end in program.box))
            if np.isfinite(x[program.integer]).all():
                self.leaves.settle(box.lower, thorough=False)
            else:
                self.dive(self.relax(box), box)

    @cached_property
    def _eigenvalues(self) -> EigenvalueBound | None:
        return EigenvalueBound.of(self.relaxation)

    def closes_by_eigenvalues(self, enclosure: FloatBox, solves: float) -> bool:
        """Whether the eigenvalue bound closes a node, with the work of so many solves."""
        bound, relaxation = self._eigenvalues, self.relaxation
        return bound is not None and bound.closes(enclosure, self.incumbent, self.attempt, solves * relaxation.effort)

    def complete(self, x: Array, linear: Linear) -> Iterator[Inequality]:
        """The cuts from the continuous solve at an integer point, if the work spent on such solves allows one."""
        if self.work <= COMPLETIONS + COMPLETION_SHARE * self.clock.work:
            start = self.clock.work
            self.leaves.settle(x, thorough=False)
            self.work += self.clock.work - start
            yield from dual_cuts(self.leaves.last, linear, 3)


def dual_cuts(found: Relaxed | None, linear: Linear, split: int) -> Iterator[Inequality]:
    """One cut for each block and cone, which together give an LP the bound of the solve, and `split` rank-one parts."""
    if found is not None and np.isfinite(found.z).all():
        scaled = found.view.scaled
        yield from linear.cuts(scaled, scaled.form.cones.parts(found.z, split), "sdp-dual")
