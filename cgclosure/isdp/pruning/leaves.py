"""The nodes whose integer variables are all fixed. They cannot be split, so every means is tried to close them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice, tee

import numpy as np

from ...cuts.core import Inequality
from ...exact.affine import evaluate
from ...exact.arrays import Array
from ...floating.form import FloatBox
from ...runtime.executors import Cluster
from ..engines.relaxation import Relaxation
from ..engines.view import NodeRegion, Relaxed
from ..heuristics.repair import repairs
from ..incumbent import Incumbent
from ..model import Model, int_if_integral
from ..model.floats import FloatModel
from ..rewrites import presolve, recession
from ..rewrites.rewrite import Rewrite
from ..rewrites.standard import contradictory
from ..rows import Rows
from ..settings import GAP, TOLERANCES, Options

ACCURACY = GAP / 10

DOWNHILL = (0.9, 0.99, 0.999)
"""Shares of a gap that cannot be closed, by which the best point is tried further along the objective."""

QUICK_ATTEMPTS = 2
"""Solves of a leaf before it is rewritten exactly, or given up by a heuristic."""

MAX_OBJECTIONS = 300
"""Times that a leaf is solved again for the cuts with which the user's routines reject its point."""

LATE = 0.1
"""Nominal seconds by which a dive or a probe may plan to overrun a turn."""


class _ObjectionError(Exception):
    """A routine of the user has rejected a point, with cuts that the leaf did not have."""


@dataclass
class _Leaf:
    """One leaf in one model, whose points `restore` maps to those of the search."""

    relaxation: Relaxation
    region: NodeRegion
    restore: Callable[[Array], Array]
    attempts: Iterator[Relaxed]
    solves: list[Relaxed] = field(default_factory=list)


def _can_move(cut: Inequality, region: NodeRegion) -> bool:
    return bool((region.enclosure.lower < region.enclosure.upper)[cut.indices].any())


class Leaves:
    def __init__(self, relaxation: Relaxation, incumbent: Incumbent) -> None:
        self.relaxation, self.incumbent = relaxation, incumbent
        self.program, self.clock = relaxation.program, incumbent.limits.clock
        self.optional_work = 0.0
        """That of dives and of the solves that SCIP could have done without. They share one allowance."""
        self._objections: list[Inequality] = []
        """Those that the present leaf has among its cuts."""
        self._known: dict[bytes, tuple[float, float | None]] = {}
        """For integer values: their bound, and the incumbent's value when all means were last tried on them."""
        self.last: Relaxed | None = None
        """The first solve of the latest call, if it made one."""

    @staticmethod
    def of(
        rewrite: Rewrite,
        original: Model,
        step: Fraction,
        known: FloatBox | None,
        options: Options,
        notes: dict[str, None],
    ) -> Leaves:
        program = FloatModel(rewrite.model)
        incumbent = Incumbent(program, original, rewrite.restore, options, step)
        return Leaves(Relaxation(program, options.limits.clock, notes, known), incumbent)

    def recipe(self) -> Callable[[], Leaves]:
        """For a worker's copy, which has no solution yet, and tells nobody of one."""
        incumbent, rewrite = self.incumbent, Rewrite(self.program.model, self.incumbent.restore)
        options = replace(incumbent.options, on_solution=None, cluster=Cluster())
        return partial(Leaves.of, rewrite, incumbent.original, incumbent.step, self.relaxation.known, options, {})

    def has_time(self) -> bool:
        """Whether two more solves would leave this turn no more than a little late."""
        ends = self.incumbent.limits.turn_ends + LATE
        return bool(self.clock.left) and self.clock.work + 2 * self.relaxation.effort < ends

    def settle(self, x: Array, thorough: bool = True) -> float:
        """A bound for the solutions that have the integer values nearest to x. The best of them is offered."""
        program, incumbent, self.last = self.program, self.incumbent, None
        x = np.where(program.integer, np.round(x) + 0.0, 0.0)
        if program.integer.all():
            if not incumbent.is_clearly_worse(x):
                incumbent.offer(x)
            return math.inf
        key = x.tobytes()
        bound, exhausted = self._known.get(key, (-math.inf, None))
        if key in self._known and (not thorough or bound >= incumbent.cutoff or exhausted == incumbent.value):
            return bound
        bound = self._close_with_objections(x, bound, thorough)
        if thorough and bound < incumbent.cutoff and self.clock.left:
            self._offer_downhill(bound)
            incumbent.concede()
        self._known[key] = bound, incumbent.value if thorough and self.clock.left else None
        return bound

    def _close_with_objections(self, x: Array, bound: float, thorough: bool) -> float:
        relaxation, cuts, self._objections = self.relaxation, self.relaxation.added, []
        try:
            for _ in range(MAX_OBJECTIONS):
                try:
                    return self._close(x, bound, thorough)
                except _ObjectionError:
                    region = relaxation.region(FloatBox(x, x), self.incumbent.level)
                    if region is None or not all(_can_move(cut, region) for cut in self._objections):
                        return self.incumbent.level
                    relaxation.set_cuts(Rows.joined([cuts, self._objections]))
            return bound
        finally:
            relaxation.set_cuts(cuts)

    def _offer_downhill(self, bound: float) -> None:
        """An engine stops just inside a cone. Where the objective's terms cancel, that slack can be all of the gap."""
        program, incumbent = self.program, self.incumbent
        descent = -program.costs * program.units**2 * ~program.integral
        start, gap = incumbent.point, incumbent.value - bound
        for share in DOWNHILL if start is not None and descent.any() and gap < math.inf else ():
            incumbent.offer(start - share * gap * descent / (program.costs @ descent), bound)

    def _leaf(self, relaxation: Relaxation, box: FloatBox, restore: Callable[[Array], Array]) -> _Leaf | None:
        region = relaxation.region(box, self.incumbent.level)
        if region is None:
            return None
        return _Leaf(relaxation, region, restore, relaxation.attempts(region, self.incumbent.level, ACCURACY))

    def _close(self, x: Array, bound: float, thorough: bool) -> float:
        leaf = self._leaf(self.relaxation, FloatBox(x, x), lambda point: point)
        if leaf is None:
            return self.incumbent.level
        if self._is_no_better(leaf.region.enclosure):
            return math.inf
        for found in islice(leaf.attempts, QUICK_ATTEMPTS):
            self.last = self.last or found
            leaf.solves.append(found)
            bound = max(bound, found.bound)
            if self._is_promising(leaf, found, bound) and found.is_fragile(TOLERANCES[0], ACCURACY):
                return self._close_exactly(leaf, bound)
            self._offer(leaf, found, bound)
            if self._is_no_better(leaf.region.enclosure):
                return math.inf
            if not self._is_open(bound):
                return bound
        return self._close_exactly(leaf, bound) if thorough else bound

    def _is_no_better(self, box: FloatBox) -> bool:
        """Where the box fixes the objective, its value is compared exactly. Floats may not tell it from the next one."""
        program, best = self.program, self.incumbent.exact_value
        if not self.incumbent.step or (box.lower < box.upper)[program.costs != 0].any():
            return False
        return bool(
            evaluate(program.model.objective, list(map(Fraction, np.where(program.costs, box.lower, 0)))) >= best
        )

    def _close_exactly(self, leaf: _Leaf, bound: float) -> float:
        """In exact arithmetic, the fixed values may uncover equations and faces that leave the engines no interior."""
        model, enclosure, level = self.program.model, leaf.region.enclosure, leaf.region.level
        values = [
            int_if_integral(Fraction(low)) if low == high else None
            for low, high in zip(*(end.tolist() for end in enclosure), strict=True)
        ]
        rewrite = presolve.fixed(model, values)
        self.relaxation.notes.update(dict.fromkeys(rewrite.notes))
        if contradictory(rewrite.model):
            return level
        leaves = [leaf]
        if rewrite.model.size < model.size or rewrite.model.blocks != model.blocks:
            relaxation = Relaxation(
                FloatModel(rewrite.model), self.clock, self.relaxation.notes, FloatBox(*map(rewrite.carry, enclosure))
            )
            if (reduced := self._leaf(relaxation, relaxation.program.box, rewrite.restore)) is None:
                return level
            leaves.insert(0, reduced)
        for each in leaves:
            bound = self._work_on(each, bound)
        return self._without_recession(rewrite.model, bound, level) if self._is_open(bound) else bound

    def _without_recession(self, model: Model, bound: float, level: float) -> float:
        """A bound from the model without the parts that can be satisfied at no cost. Its points are of no use."""
        if (relaxed := recession.relaxed(model, self.clock).model) is model:
            return bound
        relaxation = Relaxation(FloatModel(relaxed), self.clock, self.relaxation.notes)
        if contradictory(relaxed) or (region := relaxation.region(relaxation.program.box, level)) is None:
            return level
        for found in relaxation.attempts(region, level, ACCURACY):
            bound = max(bound, found.bound)
            if not self._is_open(bound) or found.suffices(math.inf, ACCURACY):
                break
        return bound

    def _is_open(self, bound: float) -> bool:
        return bound < self.incumbent.cutoff and bool(self.clock.left)

    def _work_on(self, leaf: _Leaf, bound: float) -> float:
        """Go through all attempts, from the last one that was made."""
        for found in leaf.solves[-1:]:
            self._offer(leaf, found, bound)
        while self._is_open(bound) and (later := next(leaf.attempts, None)) is not None:
            leaf.solves.append(later)
            bound = max(bound, later.bound)
            self._offer(leaf, later, bound)
        return bound

    def _is_promising(self, leaf: _Leaf, found: Relaxed, bound: float) -> bool:
        """Whether the point would be the best so far. Where all variables are fixed, only the check can reject it."""
        usable = found.has_point or not leaf.region.has_freedom
        return usable and bound < self.incumbent.cutoff and found.value <= self.incumbent.value

    def _is_improvable(self, found: Relaxed, bound: float) -> bool:
        incumbent = self.incumbent
        return bound < incumbent.cutoff and (
            found.value < incumbent.cutoff or incumbent.value > found.value + ACCURACY * abs(found.value)
        )

    def _offer(self, leaf: _Leaf, found: Relaxed, bound: float) -> None:
        """The repairs of a point, up to the first that is as good. The wider tolerance is tried next if it can gain nothing."""
        if not self._is_promising(leaf, found, bound):
            return
        incumbent, before = self.incumbent, self.incumbent.value
        tolerances = TOLERANCES[:1] if found.is_fragile(TOLERANCES[-1], GAP) else TOLERANCES
        for tolerance, points in zip(tolerances, tee(repairs(found, leaf.region, self.clock)), strict=False):
            while self._is_improvable(found, bound) and (x := next(points, None)) is not None:
                incumbent.offer(leaf.restore(x), bound, tolerance)
                if fresh := [cut for cut in incumbent.objections if id(cut) not in set(map(id, self._objections))]:
                    self._objections += fresh
                    raise _ObjectionError
        if incumbent.value < before and leaf.relaxation is self.relaxation:
            self.relaxation.adopt(found)
