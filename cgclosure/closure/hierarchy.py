"""The sequence P ⊇ P^(1) ⊇ ... ⊇ P_I of a bounded spectrahedron, of a cylinder over one, or of a rational polyhedron."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import count, islice

from ..errors import TimeLimitError, UnboundedError, UndecidedError
from ..exact.field import Coordinates
from ..exact.numbers import IntVector, dot
from ..exact.orbits import chamber_part, dominant_rows
from ..exact.polyhedron import (
    Polyhedron,
    corners,
    from_rows,
    given_rows,
    group_of,
    homogeneous_vertices,
    is_integral,
    remember,
)
from ..exact.sparse import Entries
from ..exact.symmetry import TRIVIAL, Group
from ..lmi.lmi import Lmi
from ..lmi.maxima import Validity
from ..runtime import budget
from . import sandwich, unbounded
from .approximate import approximate
from .cylinders import Cylinder
from .elementary import elementary
from .lattice import Lattice, obvious_cuts
from .result import Closure, doubted, restated
from .rounds import Round
from .sources import Source
from .steps import Step

UNBOUNDED = "the spectrahedron is unbounded, so its closure need not be a polyhedron; give a window to see a part of it"
UNBOUNDED_LIFT = "the helper variables, which the projection leaves out, are unbounded; give them bounds"


def require_bounded(lmi: Lmi) -> None:
    if not lmi.has_bounded_lift:
        raise UnboundedError(UNBOUNDED_LIFT if lmi.is_bounded() else UNBOUNDED)


def later_round(before: Closure, report: budget.Reporter) -> Round:
    number = before.round + 1
    try:
        budget.check()
        return Hierarchy(Lmi.of_polyhedron(chamber_part(before)), partial(group_of, before)).closure(number, report)
    except budget.STOPS as error:
        return Round(restated(before, number, budget.reason(error)), stopped=True)


class Hierarchy:
    """Computes the closures as they are asked for, and keeps the proved ones. `symmetry` gives the group of a bounded set."""

    def __init__(self, lmi: Lmi, symmetry: Callable[[], Group] = Group) -> None:
        self.lmi, self.lattice = lmi, Lattice(lmi, symmetry)
        self.rounds: list[Round] = []

    @cached_property
    def _cylinder(self) -> Cylinder | None:
        return None if self.lmi.has_bounded_lift else Cylinder.of(self.lmi)

    @property
    def has_all_closures(self) -> bool:
        """Whether they are polyhedra that we find without a window."""
        return self.lmi.has_bounded_lift or self.lmi.polyhedron is not None or self._cylinder is not None

    def _of_steps(self, steps: Sequence[Step], reason: str | None, more: Round | None = None) -> Round:
        """The first closure that the steps describe, together with the cuts of another."""
        group = TRIVIAL if more is None else group_of(more.closure)
        strongest = {step.row[:-1]: step for step in sorted(steps, key=lambda step: -step.row[-1])}
        rows = {tuple(map(int, step.row)): step.multiplier for step in strongest.values()}
        known = {row: u for row, u in rows.items() if group.chamber.is_dominant(row)}
        others = [] if more is None else [row for row in dominant_rows(more.closure) if row not in known]

        def multiplier(row: IntVector) -> Entries:
            return known[row] if row in known or more is None or more.multiplier is None else more.multiplier(row)

        # An outer approximation need not have the other symmetries.
        found = Round.of(self.lmi, 1, sorted(known) + others, reason, multiplier, replace(group, others=()))
        return replace(found, stopped=reason is not None)

    def _facet_multiplier(self, row: IntVector) -> Entries:
        return self.lmi.floor(row[:-1], row[-1]).multiplier or {}

    def closure(self, number: int, report: budget.Reporter, max_norm: int | None = None) -> Round:
        """That of the set, which counts as the round with this number."""
        lmi, lattice = self.lmi, self.lattice
        with budget.at_least(budget.GRACE):
            if max_norm is not None or not self.has_all_closures:
                require_bounded(lmi)
            if lmi.is_known_empty():
                return Round.of(lmi, number, [(*(0,) * lmi.m, -1)], None, lambda _: lmi.farkas)
        if max_norm is not None:
            return approximate(lmi, max_norm)
        if self._cylinder is not None:
            return self._cylinder.round(Hierarchy(self._cylinder.base).closure(number, report))
        if not lmi.has_bounded_lift:
            return unbounded.closure_of(lmi, number)
        begins_with_hull = number == 1 and lattice.comes_first()
        steps = list(lattice.facet_cuts(lattice.leaders)) if begins_with_hull and not lattice.is_folded else []
        if steps and lattice.rows and [step.row for step in steps] == lattice.leaders:
            found = Round.of(lmi, 1, lattice.rows, None, self._facet_multiplier, lattice.group.without_chamber())
            remember(
                found.closure, homogeneous_vertices(lattice.hull), None if lattice.hull.equations else lattice.rows
            )
            return found
        with budget.at_least(budget.GRACE):
            source = Source(lmi, lattice.group)
        rows = lattice.dominant_rows if begins_with_hull and lattice.is_folded else [step.row for step in steps]
        return elementary(source, number, report, [tuple(map(int, row[:-1])) for row in rows or ()])

    def _next(self, before: Closure | None, report: budget.Reporter, max_norm: int | None) -> Round:
        if before is not None:
            return later_round(before, report)
        try:
            found = self.closure(1, report, max_norm)
        except budget.STOPS as error:
            return self._of_steps(obvious_cuts(self.lmi), budget.reason(error))
        if found.stopped and max_norm is None and self.lmi.has_bounded_lift:
            return self._of_steps(obvious_cuts(self.lmi), found.closure.reason, found)
        return found

    def proved(self, report: budget.Reporter) -> Iterator[Closure]:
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
            if is_integral(closure):
                return

    def _floating(self, report: budget.Reporter, max_norm: int) -> Iterator[Closure]:
        found = self._next(None, report, max_norm)
        doubt = found.closure.reason or "the floating mode was asked for"
        yield doubted(found.closure, doubt)
        while not (found.stopped or is_integral(found.closure)):
            found = self._next(found.closure, report, None)
            yield doubted(found.closure, doubt)

    def closures(
        self, rounds: int | None = None, progress: budget.Progress = False, max_norm: int | None = None
    ) -> list[Closure]:
        report = budget.Reporter(progress)
        every = self.proved(report) if max_norm is None else self._floating(report, budget.count(max_norm, "max_norm"))
        done: list[Closure] = []
        try:
            done.extend(islice(every, None if rounds is None else rounds))
        except (KeyboardInterrupt, TimeLimitError) as error:
            last = done[-1] if done else Closure([], self.lmi.m, 0, None, ())
            done.append(restated(last, len(done) + 1, budget.reason(error)))
        return done

    def hull(self) -> Polyhedron:
        if self.lmi.is_bounded() or not self.has_all_closures:
            return self.lattice.hull
        if (cylinder := self._cylinder) is not None:
            return from_rows(map(cylinder.row, given_rows(Lattice(cylinder.base).hull)), self.lmi.m)
        if not (last := self.closures()[-1]).proved:
            raise UndecidedError(f"the integer hull was not reached: {last.reason}")
        return from_rows(given_rows(last), self.lmi.m)

    @cached_property
    def equality(self) -> Coordinates | list[Entries | None]:
        """If the first closure is the hull: a point of the set outside it, or else the multipliers that give its cuts unrounded."""
        lmi, hull = self.lmi, self.rounds[0].closure
        if (z := lmi.point()) is None:
            return [lmi.farkas]
        if any(dot(row[:-1], z) > row[-1] for row in dominant_rows(hull)):
            return z[: lmi.m]
        found = sandwich.validity(lmi, dominant_rows(hull), [p[:-1] for p in corners(hull)])
        if not isinstance(found, Validity):
            return found
        if found.point is None:
            raise UndecidedError("the set is larger than its hull, but no point was found that shows it")
        return found.point[: lmi.m]

    def rank_after(self, rounds: int) -> int | None:
        """The rank, if that many of the proved rounds show it."""
        if not 0 < rounds <= len(self.rounds) or not is_integral(self.rounds[rounds - 1].closure):
            return None
        return 0 if rounds == 1 and isinstance(self.equality, list) else rounds
