"""The relaxation in one choice of units: an engine's proposal for a node, and the bound that is proved from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ...cuts.bound import Bound, lower_bound, minorant
from ...exact.arrays import Array
from ...floating import engines
from ...floating.faces import Face
from ...floating.form import FloatBox, Form, Proposal, quick
from ...floating.frames import Compressed, Restricted
from ...floating.polishing import polished, pruned
from ...floating.residuals import Residual
from ...floating.scaling import Scaled
from ...runtime.budget import Stopwatch
from ..settings import NEAR

OVERHEAD = 7e-4
"""Nominal seconds that a node costs outside its engine."""

SIGNIFICANT = 1e-4
"""A value shows its variable's true size if its terms in the Lagrangian are this share of those in the objective."""

SHRINKING = 1e-8
"""An engine cannot show a size that is smaller than this share of the unit that it worked in."""

LEAST_LOSS = 1e-12
"""Of a scaled bound, for moving its multiplier into the interior."""

HUGE = 1e30
"""Stands for infinity in products."""

VISIBLE = 0.1
"""A scaled value that is too large to be an engine's error."""

ROUNDING = 1e-12
"""A violation that counts as none."""


@dataclass(frozen=True)
class NodeRegion:
    """A node. Engines get the `domain`. The `enclosure` holds all its feasible points up to the `level` of the objective.

    `active` marks the entries of the program that are in force. Those points also lie on the `face`, if one is given.
    """

    domain: FloatBox
    enclosure: FloatBox
    active: Array
    level: float
    face: Face | None = None

    @property
    def has_freedom(self) -> bool:
        return bool((self.domain.lower < self.domain.upper).any())


@dataclass(frozen=True)
class Relaxed:
    """One solve, in the model's units. Only `bound` and `slopes` are proved, as for `cuts.bound.Bound` on the `box` and the `face`.

    `claim` is the engine's, and `z` is its multiplier for the scaled program of the view.
    """

    claim: str
    x: Array
    value: float
    bound: float
    slopes: Array | None
    box: FloatBox
    assumed: bool
    view: View
    z: Array
    residual: Residual | None = None
    is_cut_short: bool = False
    face: Face | None = None

    def minorant(self, box: FloatBox, kept: Array) -> tuple[Array, float, bool] | None:
        """That of `cuts.bound`, and whether it is one of the objective or of zero."""
        if self.residual is None:
            return None
        unit, units = self.view.scaled.unit, self.view.units
        slopes, constant = minorant(self.residual, box.over(units), kept)
        return (slopes * unit / units, constant * unit, self.residual.costs) if math.isfinite(constant) else None

    @property
    def has_point(self) -> bool:
        return self.claim in ("solved", "stopped", "inaccurate") and math.isfinite(self.value)

    @property
    def reached(self) -> float:
        """The value if there is one, which a bound that stopped early falls short of."""
        return max(self.bound, self.value if self.has_point else -math.inf)

    def suffices(self, cutoff: float, accuracy: float) -> bool:
        """Whether the node is closed, or has a point that shows it to be open, with a bound near that."""
        return self.bound >= cutoff or (
            self.has_point and self.bound >= _wanted(self.value, cutoff, accuracy, self.view)
        )

    def joined(self, later: Relaxed) -> Relaxed:
        """The better bound with the later point."""
        best, last = (
            later if later.bound >= self.bound else self,
            later if later.has_point or not self.has_point else self,
        )
        return replace(
            last, bound=best.bound, slopes=best.slopes, box=best.box, residual=last.residual if last is best else None
        )

    def is_fragile(self, tolerance: float, accuracy: float) -> bool:
        """Whether missing the constraints by the tolerance could gain more than the accuracy, as where there is no interior."""
        form, x = self.view.scaled.form, np.abs(self.x) / self.view.units
        terms = (form.magnitudes @ np.abs(self.z)) @ x + np.abs(self.z) @ np.abs(form.constant)
        return bool(tolerance * terms * self.view.scaled.unit > accuracy * abs(self.value))

    def seen_sizes(self) -> Array:
        """The sizes of the variables that this point shows, and 0 for those that may be mere error."""
        form, units = self.view.scaled.form, self.view.units
        x = np.abs(self.x) / units * self.has_point
        weight = x * (np.abs(form.costs) + form.magnitudes @ np.abs(self.z))
        shown = (x > VISIBLE) | (weight > SIGNIFICANT * (np.abs(form.costs) @ x or math.inf))
        return np.asarray(np.where(shown, np.maximum(x, SHRINKING), 0) * units)


def _wanted(value: float, cutoff: float, accuracy: float, view: View) -> float:
    """The bound past which no more work is spent on the multiplier."""
    if value >= cutoff:
        return cutoff
    return value - accuracy * max(abs(value), abs(cutoff) if cutoff < math.inf else accuracy**2 * view.scaled.unit)


class Method(Protocol):
    def propose(self, view: View, region: NodeRegion, clock: Stopwatch) -> Proposal:
        """For the compressed program of the view. The work goes on the clock."""


class View:
    def __init__(self, form: Form, units: Array, box: FloatBox) -> None:
        self.units, self._box = units, box
        self.scaled = Scaled(form, units, box)
        self._origin: View | None = None

    def with_rows_of(self, form: Form) -> View:
        """The view of a program with the same blocks and cones."""
        other = View(form, self.units, self._box)
        other._origin = self._origin or self
        return other

    @cached_property
    def compressed(self) -> Compressed:
        return Compressed(self.scaled.form)

    @cached_property
    def _rows(self) -> tuple[Any, Any, Any]:
        """Their positive terms, their negative ones, and their pattern."""
        rows = self.scaled.form.matrix[self.scaled.form.cones.curved :]
        return quick(rows.maximum(0)), quick(rows.minimum(0)), quick(abs(rows.sign()))

    @cached_property
    def compiled(self) -> engines.Compiled:
        return engines.Compiled(self.compressed.form) if self._origin is None else self._origin.compiled

    @cached_property
    def general_effort(self) -> float:
        return engines.general_effort(self.compressed.form)

    def in_force(self, region: NodeRegion) -> Array:
        """The active entries, with the cuts that came after them."""
        return np.append(region.active, np.ones(self.scaled.form.cones.size - len(region.active), bool))

    def needed_rows(self, region: NodeRegion) -> Array:
        """The rows in force that have a free variable and can be violated."""
        form, cones, domain = self.scaled.form, self.scaled.form.cones, region.domain.over(self.units)
        positive, negative, pattern = self._rows
        least = positive @ np.maximum(domain.lower, -HUGE) + negative @ np.minimum(domain.upper, HUGE)
        needed = (least + form.constant[cones.curved :] < 0) | ~cones.diagonal[cones.curved :]
        return np.asarray(
            needed & (pattern @ (domain.lower < domain.upper) > 0) & self.in_force(region)[cones.curved :]
        )

    def restricted(self, region: NodeRegion) -> Restricted:
        return Restricted(self.compressed.form, region.domain.over(self.units), self.needed_rows(region))

    def general_effort_at(self, region: NodeRegion) -> float:
        return engines.general_effort(self.restricted(region).form)

    def propose(self, method: Method, region: NodeRegion, clock: Stopwatch) -> Proposal:
        """The method's answer for the scaled program. A single point needs none."""
        clock.work += OVERHEAD
        if region.has_freedom:
            return self.compressed.back(method.propose(self, region, clock))
        form, x = self.compressed.form, region.domain.lower / self.units
        z = np.asarray(form.cones.separating(form.at(x), ROUNDING).sum(axis=0)).ravel()
        return self.compressed.back(Proposal("infeasible" if z.any() else "solved", x, z))

    def inner_point(self, region: NodeRegion, clock: Stopwatch) -> Array | None:
        """A scaled point that may be well inside the node: without costs, an interior-point method stays away from the boundary."""
        restricted = self.restricted(region)
        clock.work += self.general_effort
        found = engines.general(replace(restricted.form, costs=0 * restricted.form.costs), clock, "clarabel")
        return restricted.back(found).x if found.claim in ("solved", "inaccurate") else None

    def checked(
        self, found: Proposal, region: NodeRegion, cutoff: float, accuracy: float, clock: Stopwatch, lenient: bool
    ) -> Relaxed:
        """The multiplier is improved until its bound reaches the cutoff, or is within the accuracy of the point's value."""
        form, unit, box = self.scaled.form, self.scaled.unit, region.enclosure.over(self.units)
        found = found._replace(z=found.z * self.in_force(region))
        face = region.face and region.face.rescaled(form.cones, self.scaled.weights)
        with np.errstate(over="ignore", invalid="ignore"):
            value, bound = unit * form.value(found.x), Bound(-math.inf)
            if found.claim == "infeasible":
                bound = self._proved(found, box, math.inf, False, lenient, clock, face)
            if bound.value < math.inf:
                wanted = _wanted(value, cutoff, accuracy, self) if found.claim != "infeasible" else -math.inf
                bound = self._proved(found, box, wanted / unit, True, lenient, clock, face)
        slopes = None if bound.slopes is None else bound.slopes * unit / self.units
        return Relaxed(
            found.claim,
            found.x * self.units,
            value,
            min(unit * bound.value, region.level),
            slopes,
            region.enclosure,
            bound.assumed,
            self,
            found.z,
            bound.residual,
            not clock.left,
            region.face,
        )

    def _proved(
        self,
        found: Proposal,
        box: FloatBox,
        wanted: float,
        costs: bool,
        lenient: bool,
        clock: Stopwatch,
        face: Face | None,
    ) -> Bound:
        """The best bound from the multiplier and from changes of it, up to the first that is as high as wanted."""
        form, best, tried = self.scaled.form, Bound(-math.inf), []
        for z in self._candidates(found, box, wanted, costs, clock):
            tried.append(z)
            best = max(best, lower_bound(form, z, box, costs, face=face), key=lambda bound: bound.value)
            if best.value >= wanted:
                return best
        for z in tried if lenient and form.noisy is not None and clock.left else ():
            if (bound := lower_bound(form, z, box, costs, NEAR * np.abs(found.x) * costs)).value >= wanted:
                return bound
        return best

    def _candidates(
        self, found: Proposal, box: FloatBox, wanted: float, costs: bool, clock: Stopwatch
    ) -> Iterator[Array]:
        form = self.scaled.form
        yield found.z
        if costs:
            yield np.zeros(len(found.z))
        if not found.z.any() or not np.isfinite(found.z).all():
            return
        thinned = list(pruned(form, found.z))
        yield from (z for z in thinned if clock.left)
        spare = form.value(found.x) - wanted if costs else -found.z @ form.at(box.nearest(0.0))
        loss = float(np.clip(spare / 2, LEAST_LOSS, 1))
        for z in (found.z, *thinned * bool(np.isinf(box).any())):
            if clock.left:
                yield polished(form, z, found.x if costs else None, box, loss, clock)
