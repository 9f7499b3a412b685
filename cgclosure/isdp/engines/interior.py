"""The engine that solves each relaxation in full, by an interior-point method, and the rounds of cuts that this affords."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ...cuts.core import Inequality
from ..boxes import INTEGRAL, BoxNode, BoxPoint
from ..model.floats import FloatModel
from ..rows import Rows
from .view import NodeRegion, Relaxed


class _Effort(NamedTuple):
    """The most rounds of cuts, and the share of the gap that each must close."""

    rounds: int
    share: float


ROOT, INNER = _Effort(50, 0.02), _Effort(3, 0.1)

VIOLATED, SLACK = 1e-3, 0.15
"""By how much a new cut must be violated, and an old one slack to be dropped."""

FREE_ATTEMPTS, ATTEMPTS_EARNED, LARGE_GAIN = 20, 4, 0.02
"""Rounds of cuts that are tried in any case, and for each success. The share of the value that stands in for a wider gap."""


class Solver(Protocol):
    def set_cuts(self, cuts: Rows) -> None: ...

    def solve(self, region: NodeRegion, cutoff: float) -> Relaxed: ...


@dataclass(frozen=True)
class Solved:
    """The latest solve of a node, with the cuts and the cutoff that it had, after so many rounds."""

    found: Relaxed
    cuts: Rows
    cutoff: float
    rounds: int = 0
    has_gained: bool = True

    @property
    def nbytes(self) -> int:
        return int(4 * self.found.x.nbytes + 3 * self.found.z.nbytes)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # it holds the whole program, and saves only one solve


class InteriorPoint:
    def __init__(self, solver: Solver, program: FloatModel) -> None:
        self._solver, self._program = solver, program
        self._successes = self._attempts = 0

    def advance(self, node: BoxNode, cutoff: float) -> BoxPoint:
        """A node that has been solved with its present cuts, as at a probe, is not solved again."""
        last = node.warm if isinstance(node.warm, Solved) else None
        self._solver.set_cuts(node.cuts)
        if last is None or last.cuts is not node.cuts or last.found.is_cut_short:
            node.warm = last = self._solved(node, last, cutoff)
        found, effort = last.found, INNER if node.depth else ROOT
        node.bound, node.reached = max(node.bound, found.bound), found.reached
        is_integral = found.has_point and bool(self._program.fractions(found.x).max() < INTEGRAL)
        is_hopeless = self._attempts > FREE_ATTEMPTS + ATTEMPTS_EARNED * self._successes
        is_paying = last.has_gained and last.rounds < effort.rounds and not is_hopeless
        is_needed = is_integral and last.rounds < ROOT.rounds  # a split would move an integer point far less
        wants_cuts = found.has_point and node.bound < cutoff and (is_paying or is_needed)
        return BoxPoint(
            found.x, found.value, found, found.has_point, is_integral, wants_cuts, cuts=node.cuts, cutoff=last.cutoff
        )

    def _solved(self, node: BoxNode, last: Solved | None, cutoff: float) -> Solved:
        assert node.region is not None
        found = self._solver.solve(node.region, cutoff)
        if last is None or last.found.is_cut_short:
            return Solved(found, node.cuts, cutoff)
        before, share = last.found.value, (INNER if node.depth else ROOT).share
        has_gained = bool(found.reached - before > share * min(cutoff - before, LARGE_GAIN * abs(before)))
        self._successes += has_gained
        return Solved(found, node.cuts, cutoff, last.rounds + 1, has_gained)

    def add(self, node: BoxNode, point: BoxPoint, batches: Sequence[Iterable[Inequality]]) -> list[str]:
        self._attempts += bool(batches)
        if len(fresh := Rows.joined(batches).violated(point.x, VIOLATED)):
            node.cuts = Rows.joined([node.cuts.where(node.cuts.excess(point.x) > -SLACK), fresh])
        return list(fresh.families)
