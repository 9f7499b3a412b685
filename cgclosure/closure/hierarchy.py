"""The sequence P ⊇ P^(1) ⊇ ... ⊇ P_I of a bounded spectrahedron."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import count, islice

from ..cuts import exact as exact_cuts
from ..errors import InputError, UnboundedError, UndecidedError
from ..exact.numbers import Vector
from ..exact.polyhedron import given_rows, is_lattice_polytope, maximum
from ..lmi import support
from ..lmi.pencil import Point
from ..lmi.region import Region
from ..runtime import budget
from . import rank, sources
from .approximate import approximate
from .elementary import STOPS, Round, elementary
from .result import Closure, doubted

UNBOUNDED = "the spectrahedron is unbounded, so its closure need not be a polyhedron; give a window to see a part of it"


class Hierarchy:
    """Computes the closures as they are asked for, and keeps the proved ones."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self.rounds: list[Round] = []

    def _is_void(self) -> bool:
        """Whether the set is known to be empty. Raises if it is unbounded."""
        region = self.region
        if not region.is_bounded():
            raise UnboundedError(UNBOUNDED)
        return region.reduction.farkas is not None if region.polyhedron is None else region.is_empty()

    def _next(self, before: Closure | None, report: budget.Reporter, max_norm: int | None) -> Round:
        m, number = self.region.lmi.m, 1 if before is None else before.round + 1
        try:
            if before is not None:
                budget.check()
                return elementary(sources.PolytopeSource(before, given_rows(before), as_matrix=False), number, report)
            with budget.at_least(budget.GRACE):
                if self._is_void():
                    return Round(Closure([(0,) * m + (-1,)], m, 1, None, lambda: [exact_cuts.of_empty(self.region)]))
                source = sources.of_region(self.region) if max_norm is None else None
            return approximate(self.region, max_norm or 0) if source is None else elementary(source, 1, report)
        except STOPS as error:
            rows = [] if before is None else given_rows(before)
            return Round(
                Closure(rows, m, number, budget.reason(error), () if before is None else lambda: before.cuts),
                stopped=True,
            )

    def _proved(self, report: budget.Reporter) -> Iterator[Closure]:
        """The closures down to the hull, or to the first that is not proved."""
        closure = None
        for k in count():
            if k == len(self.rounds):
                found = self._next(closure, report, None)
                if not found.closure.proved:
                    yield found.closure
                    return
                self.rounds[k:] = [found]
            closure = self.rounds[k].closure
            yield closure
            if is_lattice_polytope(closure):
                return

    def _floating(self, report: budget.Reporter, max_norm: int) -> Iterator[Closure]:
        found = self._next(None, report, max_norm)
        doubt = found.closure.reason or "the floating mode was asked for"
        yield doubted(found.closure, doubt)
        while not (found.stopped or is_lattice_polytope(found.closure)):
            found = self._next(found.closure, report, None)
            yield doubted(found.closure, doubt)

    def closures(
        self, rounds: int | None = None, progress: budget.Progress = False, max_norm: int | None = None
    ) -> list[Closure]:
        report = budget.Reporter(progress)
        every = self._proved(report) if max_norm is None else self._floating(report, budget.count(max_norm, "max_norm"))
        done: list[Closure] = []
        try:
            done.extend(islice(every, None if rounds is None else budget.count(rounds, "the number of rounds")))
        except KeyboardInterrupt as error:
            rows = given_rows(done[-1]) if done else []
            done.append(Closure(rows, self.region.lmi.m, len(done) + 1, budget.reason(error), ()))
        return done

    @cached_property
    def outside(self) -> Point | None:
        """If the first closure is the hull: a point that shows the rank to be 1, or None for rank 0."""
        return rank.point_outside(self.region, self.rounds[0].closure)

    def rank_after(self, rounds: int) -> int | None:
        """The rank, if that many of the proved rounds show it."""
        if not 0 < rounds <= len(self.rounds) or not is_lattice_polytope(self.rounds[rounds - 1].closure):
            return None
        return 0 if rounds == 1 and self.outside is None else rounds

    def rank(self, progress: budget.Progress = False) -> int:
        closures = self.closures(progress=progress)
        found = self.rank_after(len(closures)) if closures[-1].proved else None
        if found is None:
            least = len(closures) if len(closures) > 1 else 0
            raise UndecidedError(f"the rank is at least {least}, and was not proved: {closures[-1].reason}")
        return found

    def inequality_rank(self, row: Vector, progress: budget.Progress = False) -> int:
        """The first k for which c·x ≤ d holds on P^(k)."""
        c, d = row[:-1], row[-1]
        for closure in self._proved(budget.Reporter(progress)):
            # An unproved closure contains the true one, so an inequality that holds on it holds in that round.
            if maximum(closure, c) <= d:
                return 0 if closure.round == 1 and support.is_valid(self.region, c, d) else closure.round
            if not closure.proved:
                raise UndecidedError(f"the rank of the inequality was not proved: {closure.reason}")
        worst = max(closure.vertices, key=lambda v: sum(a * b for a, b in zip(c, v, strict=True)))
        raise InputError(f"the inequality has no rank: the integer point ({', '.join(map(str, worst))}) violates it")
