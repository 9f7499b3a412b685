"""The sequence P ⊇ P^(1) ⊇ ... ⊇ P_I of a bounded spectrahedron, or of a rational polyhedron."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count, islice

from ..cuts import sparse as sparse_cuts
from ..cuts.cut import Cut
from ..cuts.sparse import Step
from ..errors import TimeLimitError, UnboundedError, UndecidedError
from ..exact import field
from ..exact.numbers import IntVector
from ..exact.polyhedron import Polyhedron, from_rows, given_rows, homogeneous_vertices, is_integral, remember
from ..exact.sparse import Entries
from ..lmi.pencil import Point
from ..lmi.shadow import Shadow, Validity, attempt
from ..runtime import budget
from . import rank, sandwich, sources, unbounded
from .approximate import approximate
from .elementary import Round, elementary
from .lattice import Lattice, obvious_cuts
from .lifted import source_of
from .result import Closure, doubted, restated

UNBOUNDED = "the spectrahedron is unbounded, so its closure need not be a polyhedron; give a window to see a part of it"
UNBOUNDED_LIFT = "the helper variables of the projection are unbounded; give them bounds"


def require_bounded(shadow: Shadow) -> None:
    if not shadow.has_bounded_lift:
        raise UnboundedError(UNBOUNDED_LIFT if shadow.is_bounded() else UNBOUNDED)


def later_round(before: Closure, report: budget.Reporter) -> Round:
    rows, number = given_rows(before), before.round + 1
    try:
        budget.check()
        if not before.is_bounded():
            return unbounded.closure_of(before, rows, False, number)
        return elementary(sources.PolytopeSource(before, rows, as_matrix=False), number, report)
    except budget.STOPS as error:
        return Round(restated(before, number, budget.reason(error)), stopped=True)


class Hierarchy:
    """Computes the closures as they are asked for, and keeps the proved ones."""

    def __init__(self, shadow: Shadow) -> None:
        self.shadow, self.lattice = shadow, Lattice(shadow)
        self.rounds: list[Round] = []

    @property
    def is_open_polyhedron(self) -> bool:
        """Whether the set is an unbounded rational polyhedron, given by its rows."""
        shadow = self.shadow
        return shadow.is_plain and len(shadow.lmi.rows) == shadow.lmi.order and not shadow.has_bounded_lift

    def _of_steps(self, steps: Sequence[Step], reason: str | None, more: Closure | None = None) -> Round:
        """The first closure that the steps describe, together with the cuts of another."""
        shadow = self.shadow
        strongest = {step.row[:-1]: step for step in sorted(steps, key=lambda step: -step.row[-1])}
        entries = {tuple(map(int, step.row)): step.multiplier for step in strongest.values()}
        others = [] if more is None else [row for row in given_rows(more) if row not in entries]
        rows = sorted(entries)

        def cuts() -> list[Cut]:
            own = [sparse_cuts.public(shadow, row, entries[row]) for row in rows]
            return own + ([] if more is None else [cut for cut in more.cuts if cut.inequality not in entries])

        return Round(Closure(rows + others, shadow.m, 1, reason, cuts), stopped=reason is not None, entries=entries)

    def _empty(self) -> Round | None:
        """The closure of a set that is known to be empty."""
        shadow = self.shadow
        if not shadow.is_small:
            if not shadow.is_empty():
                return None
            if (step := attempt(lambda: sparse_cuts.of_empty(shadow))) is not None:
                return self._of_steps([step], None)
        elif shadow.region.reduction.farkas is None if shadow.region.polyhedron is None else not shadow.is_empty():
            return None
        zero = (0,) * shadow.m
        return Round(Closure([(*zero, -1)], shadow.m, 1, None, lambda: [sparse_cuts.strongest(shadow, zero)]))

    def _first(self, report: budget.Reporter, max_norm: int | None) -> Round:
        shadow, lattice = self.shadow, self.lattice
        with budget.at_least(budget.GRACE):
            if self.is_open_polyhedron and max_norm is None:
                lmi, polyhedron = shadow.region.lmi, shadow.region.polyhedron
                assert polyhedron is not None
                return unbounded.closure_of(polyhedron, [lmi.row(i) for i in range(lmi.n)], True, 1)
            require_bounded(shadow)
            if (empty := self._empty()) is not None:
                return empty
        if max_norm is not None:
            return approximate(shadow, max_norm)
        steps = list(lattice.facet_cuts()) if lattice.comes_first() else []
        if steps and [step.row for step in steps] == lattice.rows:
            found = self._of_steps(steps, None)
            remember(
                found.closure, homogeneous_vertices(lattice.hull), None if lattice.hull.equations else lattice.rows
            )
            return found
        with budget.at_least(budget.GRACE):
            source = source_of(shadow)
        return elementary(source, 1, report, [tuple(map(int, step.row[:-1])) for step in steps])

    def _next(self, before: Closure | None, report: budget.Reporter, max_norm: int | None) -> Round:
        if before is not None:
            return later_round(before, report)
        try:
            found = self._first(report, max_norm)
        except budget.STOPS as error:
            return self._of_steps(obvious_cuts(self.shadow), budget.reason(error))
        if found.stopped and max_norm is None and not self.is_open_polyhedron:
            return self._of_steps(obvious_cuts(self.shadow), found.closure.reason, found.closure)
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
            rows = given_rows(done[-1]) if done else []
            done.append(Closure(rows, self.shadow.m, len(done) + 1, budget.reason(error), ()))
        return done

    def hull(self) -> Polyhedron:
        if not self.is_open_polyhedron:
            return self.lattice.hull
        if not (last := self.closures()[-1]).proved:
            raise UndecidedError(f"the integer hull was not reached: {last.reason}")
        return from_rows(given_rows(last), self.shadow.m)

    @cached_property
    def equality(self) -> Point | list[Entries | None] | None:
        """If the first closure is the hull: a point of the set outside it, or else multipliers that show that there is none.

        None stands for multipliers that `rank.tight_multipliers` can give.
        """
        shadow, hull = self.shadow, self.rounds[0].closure
        if shadow.is_small or self.is_open_polyhedron:
            try:
                return rank.point_outside(shadow.region, hull)
            except TimeLimitError:
                raise
            except UndecidedError:
                pass
        if shadow.flat is None:
            return [attempt(lambda: sparse_cuts.of_empty(shadow).multiplier)]
        corners: list[IntVector] = [p[:-1] for p in homogeneous_vertices(hull)]
        z = shadow.remember(shadow.flat.point(shadow.flat.centre))
        found = sandwich.validity(shadow, given_rows(hull), corners) if corners else Validity(False, point=z)
        if not isinstance(found, Validity):
            return found
        if found.point is None:
            raise UndecidedError("the set is larger than its hull, but no point was found that shows it")
        return field.point_of(found.point[: shadow.m])

    def rank_after(self, rounds: int) -> int | None:
        """The rank, if that many of the proved rounds show it."""
        if not 0 < rounds <= len(self.rounds) or not is_integral(self.rounds[rounds - 1].closure):
            return None
        return 0 if rounds == 1 and isinstance(self.equality, list | None) else rounds
