"""The methods that propose a point and a multiplier for one relaxation."""

from __future__ import annotations

from dataclasses import dataclass
from types import ModuleType

from ...exact.arrays import Array
from ...floating import engines
from ...floating.form import Proposal
from ...floating.frames import Restricted, Zoomed
from ...runtime.budget import Stopwatch
from .view import NodeRegion, View

PAST_LEVEL = 1e-9
"""The share by which a method aims past the cutoff, so that the checked bound reaches it."""


@dataclass(frozen=True)
class Library:
    name: str

    def propose(self, view: View, region: NodeRegion, clock: Stopwatch) -> Proposal:
        restricted = view.restricted(region)
        clock.work += engines.general_effort(restricted.form)
        return restricted.back(engines.general(restricted.form, clock, self.name))


CLARABEL, SCS = Library("clarabel"), Library("scs")


@dataclass(frozen=True)
class Kernel:
    """Our compiled interior-point method. It may stop past the cutoff, or once a variable marked `early` is clearly fractional."""

    module: ModuleType
    cutoff: float
    early: Array

    def propose(self, view: View, region: NodeRegion, clock: Stopwatch) -> Proposal:
        domain, enclosure = region.domain.over(view.units), region.enclosure.over(view.units)
        level = self.cutoff / view.scaled.unit
        level += PAST_LEVEL * abs(level)
        request = engines.Request(domain, enclosure, view.needed_rows(region), level, view.units * self.early)
        return view.compiled.solve(self.module, view.compressed.form, request, clock)


@dataclass(frozen=True)
class Zoom:
    """Clarabel, on a node that is magnified around a point."""

    restricted: Restricted
    zoomed: Zoomed

    @staticmethod
    def around(x: Array, floor: float, view: View, region: NodeRegion) -> Zoom | None:
        restricted = view.restricted(region)
        if not Zoomed.is_affordable(restricted.form):
            return None
        zoomed = Zoomed(restricted.form, restricted.inside(x / view.units), floor)
        return Zoom(restricted, zoomed) if len(zoomed.form.costs) else None

    def propose(self, view: View, region: NodeRegion, clock: Stopwatch) -> Proposal:
        clock.work += view.general_effort
        return self.restricted.back(self.zoomed.back(engines.general(self.zoomed.form, clock, CLARABEL.name)))
