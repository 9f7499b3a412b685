"""The continuous relaxation of a node: its box, ever more careful solves of it, and the bound that each one proves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from types import ModuleType

import numpy as np

from ...cuts.bound import lower_bound
from ...cuts.propagation import Propagator
from ...exact.arrays import Array
from ...floating.engines import KERNEL
from ...floating.form import FloatBox
from ...floating.scaling import natural_units
from ...runtime import compiled
from ...runtime.budget import Stopwatch
from ..model.floats import FloatModel
from ..rewrites.rewrite import CANCELLED
from ..rows import NO_ROWS, Rows
from . import faces
from .methods import CLARABEL, SCS, Kernel, Zoom
from .view import Method, NodeRegion, Relaxed, View

PATIENCE = 0.4
"""Nominal seconds of Clarabel after which loading the compiled method is worth its while."""

SLOW, HOPELESS = 15.0, 60.0
"""Nominal seconds of Clarabel past which it is better to wait for the compiled method, and to use SCS."""

ROOT_ROUNDS, NODE_ROUNDS = 30, 5
"""Rounds of propagation."""

ROOT_TERMS, NODE_TERMS = 20000, 400
"""Terms in minors that propagation may use. Long ones seldom tighten anything."""

PINNED = 1e-11
"""An engine takes a continuous variable as fixed if its range is this share of its size."""

RESCALED, ZOOMS = 2, (1e-3, 1e-5, 1e-7)
"""Solves in the units that the last point shows; and the slacks that are magnified to 1 in further solves around it."""

NODE_ACCURACY = 0.02
"""The share by which the bound of a node that stays open anyway may be below its value."""

MAX_RESCALINGS, MISFIT = 12, 2.0**6
"""How often the search changes its units, and the factor by which one must be off for that."""

TRIVIAL = 20
"""A solve that takes one over this of the patience is not worth preparing another engine for."""


@dataclass
class _Retries:
    """Solving a failed node again is given up where it seldom helps. Such nodes are split instead."""

    made: int = 0
    helped: int = 0

    @property
    def allowed(self) -> int:
        return 4 if self.made <= 10 + 5 * self.helped else 0


class Relaxation:
    """`known` is a box around all points that matter, if the model was rewritten from one that showed it more plainly.

    `notes` collects, as its keys, what the user is to be told.
    """

    def __init__(
        self, program: FloatModel, clock: Stopwatch, notes: dict[str, None], known: FloatBox | None = None
    ) -> None:
        self.program, self.clock = program, clock
        box = program.box
        self.known = (
            box if known is None else FloatBox(np.maximum(box.lower, known.lower), np.minimum(box.upper, known.upper))
        )
        self.added = NO_ROWS
        self.notes = notes
        self._form = program.form
        self._at_root, self._at_nodes = (
            Propagator(program.form, program.integral, n) for n in (ROOT_TERMS, NODE_TERMS)
        )
        self._root: tuple[float, FloatBox | None] = math.nan, None
        self._retries, self._rescalings, self._spent = _Retries(), 0, 0.0

    @cached_property
    def view(self) -> View:
        """The units in which a node is first tried."""
        box = self.enclosure(math.inf) or self.program.box
        return View(self._form, self.program.units, box)

    @property
    def effort(self) -> float:
        """Nominal seconds for one solve."""
        return (
            self.view.general_effort
            if self.view.general_effort < PATIENCE / TRIVIAL
            else min(self.view.general_effort, self.view.compiled.effort)
        )

    def set_cuts(self, cuts: Rows) -> None:
        if cuts is not self.added:
            form = self.program.form.with_inequalities(-cuts.matrix(len(self.program.costs)), cuts.rhs)
            self.added, self._form, self.view = cuts, form, self.view.with_rows_of(form)

    def enclosure(self, level: float) -> FloatBox | None:
        """A box around all feasible points with an objective up to the level. None if there are none."""
        if level != self._root[0]:
            box = self.known
            self._root = (
                level,
                self._at_root.tighten(box, self.program.layout.in_force(box.lower), level, ROOT_ROUNDS),
            )
        return self._root[1]

    def box_bound(self) -> float:
        """The bound of the zero multiplier."""
        box = self.enclosure(math.inf)
        return math.inf if box is None else lower_bound(self._form, np.zeros(self._form.cones.size), box).value

    def region(self, box: FloatBox, level: float) -> NodeRegion | None:
        """The node with the box's bounds on the integer variables. None if it has no point up to the level."""
        program, root = self.program, self.enclosure(level)
        if root is None:
            return None
        lower = np.where(program.integer, np.maximum(box.lower, root.lower), root.lower)
        upper = np.where(program.integer, np.minimum(box.upper, root.upper), root.upper)
        active = program.layout.in_force(lower)
        enclosure = self._propagated(FloatBox(lower, upper), active, level)
        if enclosure is None:
            return None
        point = enclosure.nearest(0.0)
        sizes = np.where(point == 0, self.view.units, np.abs(point))
        pinned = enclosure.upper - enclosure.lower <= PINNED * sizes
        ends = zip(enclosure, program.box, strict=True)
        with np.errstate(invalid="ignore"):
            point = program.box.nearest(np.where(point == 0, 0, (enclosure.lower + enclosure.upper) / 2))
        domain = FloatBox(*(np.where(program.integral, near, np.where(pinned, point, far)) for near, far in ends))
        return NodeRegion(domain, enclosure, program.layout.in_force(enclosure.lower), level)

    def _propagated(self, start: FloatBox, active: Array, level: float) -> FloatBox | None:
        box = self._at_nodes.tighten(start, active, level, NODE_ROUNDS)
        for _ in range(NODE_ROUNDS):
            before = box
            for block in self.program.entry_blocks:
                box = None if box is None else faces.tighten(block, box)
            if box is None or box is before:
                break
            box = self._at_nodes.tighten(box, active, level, NODE_ROUNDS)
        return box

    def solve(self, region: NodeRegion, cutoff: float, early: bool = True) -> Relaxed:
        """A bound for a node that can still be split. With `early` the engine may stop once it is clear that it must be."""
        attempts = self.attempts(region, cutoff, NODE_ACCURACY, early)
        best = next(attempts)
        if best.suffices(cutoff, NODE_ACCURACY):
            return best
        self._retries.made += 1
        for found in islice(attempts, self._retries.allowed):
            best = best.joined(found)
            if best.suffices(cutoff, NODE_ACCURACY):
                self._retries.helped += 1
                self.adopt(found)
                break
        return best

    def attempts(self, region: NodeRegion, cutoff: float, accuracy: float, early: bool = False) -> Iterator[Relaxed]:
        """Solves by one method after another, in better units, and magnified. There is at least one."""
        view, clock, integer = self.view, self.clock, self.program.integer

        def checked(method: Method, lenient: bool = True) -> Relaxed:
            proposal = view.propose(method, region, clock)
            found = view.checked(proposal, region, cutoff, accuracy, clock, lenient or CANCELLED in self.notes)
            if found.assumed:
                self.notes[CANCELLED] = None
            return found

        kernel, general = self._first_method(region)
        library = SCS if general > HOPELESS else CLARABEL
        yield (last := checked(Kernel(kernel, cutoff, integer * early) if kernel else library, lenient=False))
        if not region.has_freedom:
            return
        method = Kernel(kernel, cutoff, 0 * integer) if kernel and general > SLOW else library
        if kernel and method is library and clock.left:
            yield (found := checked(library, lenient=False))
            last = found if found.has_point else last
        for _ in range(RESCALED):
            if not clock.left:
                return
            view = View(self._form, self.units_from(last, region.enclosure), region.domain)
            yield (found := checked(method))
            last = found if found.has_point else last
        for floor in ZOOMS if last.has_point else ():
            if not clock.left or (zoom := Zoom.around(last.x, floor, view, region)) is None:
                break
            yield (found := checked(zoom))
            last = found if found.has_point else last
        view = self.view
        if clock.left and library is not SCS:
            yield checked(SCS)
        if clock.left and kernel is None and view.compiled.effort < math.inf and (kernel := compiled.if_ready(KERNEL)):
            yield checked(Kernel(kernel, cutoff, 0 * integer))

    def _first_method(self, region: NodeRegion) -> tuple[ModuleType | None, float]:
        """The compiled method if it is to be tried first, and the effort of the others."""
        view, kernel = self.view, None
        general = view.general_effort
        if self._spent <= PATIENCE < self._spent + 2 * general or general > SLOW:
            general = view.general_effort_at(region)
        if self._spent + 2 * general > PATIENCE and view.compiled.effort < general:
            kernel = compiled.wait_for(KERNEL, self.clock) if general > SLOW else compiled.if_ready(KERNEL)
        self._spent += general
        return kernel, general

    def units_from(self, found: Relaxed, box: FloatBox) -> Array:
        return natural_units(self.program.form, box, self.program.integral, found.seen_sizes())

    def adopt(self, found: Relaxed) -> None:
        """Use the sizes in a good solve for the nodes to come, if they show the present units to be far off."""
        root, accurate = self._root[1], abs(found.value - found.bound) <= NODE_ACCURACY * abs(found.value)
        if root is None or not accurate or self._rescalings >= MAX_RESCALINGS:
            return
        seen = found.seen_sizes()
        shown = (seen > 0) & ~(self.program.integral & (seen < self.view.units))
        if (np.abs(np.log2(seen[shown] / self.view.units[shown])) > math.log2(MISFIT)).any():
            self._rescalings += 1
            self.view = View(self._form, self.units_from(found, root), root)
