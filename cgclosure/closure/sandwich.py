"""Ranks from both sides, without a closure: chains of cuts bound them from above, and surviving points from below."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import islice

from ..errors import InputError, TimeLimitError, UnboundedError, UndecidedError, attempt
from ..exact import field
from ..exact.arrays import Array
from ..exact.field import Coordinates
from ..exact.numbers import IntVector, Rational, affine, dot, primitive, primitive_factor
from ..exact.polyhedron import homogeneous_vertices
from ..exact.sparse import Entries
from ..lmi.floats import NOISE
from ..lmi.lmi import Lmi
from ..lmi.maxima import Validity
from .curved import survival
from .ladder import Ladder, ladder
from .lattice import Lattice
from .planes import PATIENCE, CuttingPlanes
from .separation import Cover
from .steps import Step, Strengthened, empty_step, strongest_step

MAX_DEPTH, MAX_SEARCHED = 12, 3
"""The rounds for which the same normals are rounded again, and those in which further cuts are sought. Both only bound the time
that is lost before the closures themselves are computed; a round of the second kind costs many SDPs."""

FIRST_ROUNDS, FIRST_PARTS = 8, 30
"""The rounds of cutting planes, and the parts for each, that an inequality gets before the integer points are listed. They are
few, since only an inequality of rank 1 is settled by them."""

FULL_CLOSURES = 4
"""Up to this dimension, the closures themselves are quicker than a search for further cuts."""

MANY_FACETS = 5000
"""Past so many, which take a minute, one facet stands for its orbit. With fewer it pays that all their cuts are at hand for round 2."""

Row = tuple[Rational, ...]


class Sandwich:
    """Bounds on the least round at which all the `targets` hold. They are inequalities with primitive normals.

    `steps` derives each target in the fewest rounds found. The lower bound rests on `outside`, a point of the set that violates
    a target, with a `cover` if it is in the closure too, and a `ladder` for further rounds. `upper` is None while there is no
    bound, and `is_written` false if a bound has no certificate.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._lattice, self._lmi = lattice, lattice.lmi
        self.targets: list[Row] = []
        self.steps: dict[Row, Step] = {}
        self.lower = 0
        self.outside: Coordinates | None = None
        self.cover: Cover | None = None
        self.ladder: Ladder | None = None
        self.is_written, self.is_by_orbits = True, False

    @property
    def upper(self) -> int | None:
        if not self.targets or len(self.steps) < len(self.targets):
            return None
        return max(step.depth for step in self.steps.values())

    @property
    def _is_wide(self) -> bool:
        return self._lmi.m > FULL_CLOSURES and not self._lattice.is_folded

    def _offer(self, target: Row, step: Step | None) -> None:
        """A step with the target's normal."""
        if step is not None and step.row[-1] <= target[-1]:
            self.steps[target] = min(self.steps.get(target, step), step, key=lambda s: s.depth)

    def _open(self) -> list[Row]:
        return [t for t in self.targets if t not in self.steps or self.steps[t].depth > self.lower]

    def for_hull(self) -> None:
        lattice = self._lattice
        if self._lmi.is_empty():
            step = empty_step(self._lmi)
            self.targets = [step.row]
            self._offer(step.row, step)
        elif (self._is_wide or lattice.has_few_facets) and lattice.rows is not None:
            self.is_by_orbits = len(lattice.rows) > MANY_FACETS and bool(lattice.group)
            self.targets = list(lattice.leaders if self.is_by_orbits else lattice.rows)
            self._run([p[:-1] for p in homogeneous_vertices(lattice.hull)])

    def for_inequality(self, row: Sequence[Fraction]) -> None:
        c = primitive(row[:-1])
        target: Row = (*c, row[-1] * primitive_factor(row[:-1]))
        self.targets = [target]
        if self._lmi.is_empty():
            self.steps[target] = empty_step(self._lmi)
        elif not any(c) and target[-1] >= 0:
            self._offer(target, Step(target, {}, rounded=False))
        elif any(c):
            with suppress(UnboundedError):
                self._run(None)

    def _run(self, corners: list[IntVector] | None) -> None:
        """`corners` are the vertices of the hull, if the targets are its facets."""
        cuts = self._first_round(corners is not None)
        if self.upper is not None:
            self._zero_or_one(corners or [])
            return
        known, is_wide = list(cuts.values()), self._is_wide
        worst = max((t for t in self._open() if t in cuts), key=lambda t: cuts[t].row[-1] - t[-1], default=None)
        if worst is None or (top := attempt(partial(self._lmi.point, _normal(worst), cuts[worst].row[-1]))) is None:
            return
        self.lower, self.outside = 1, top
        if corners is None and is_wide and not self._lattice.is_listed:
            attempt(lambda: self._cut_towards(worst, known, FIRST_ROUNDS))
        if self._open():
            self._climb(worst, top, self._corners() if corners is None else corners)
        if any(target not in self.steps for target in self.targets):
            self._round_again(known)
        for target in self._open() if is_wide else ():
            if target in self._open():
                attempt(partial(self._cut_towards, target, known, None))

    def _first_round(self, are_facets: bool) -> dict[Row, Step]:
        if are_facets:
            by_normal = {
                step.row[:-1]: step for step in self._lattice.facet_cuts([_normal((*t, 0)) for t in self.targets])
            }
            cuts = {t: by_normal[t[:-1]] for t in self.targets if t[:-1] in by_normal}
        else:
            cuts = {t: strongest_step(self._lmi, _normal(t)) for t in self.targets}
        for target, step in cuts.items():
            self._offer(target, step)
        return cuts

    def _zero_or_one(self, corners: list[IntVector]) -> None:
        found = validity(self._lmi, self.targets, corners)
        if isinstance(found, Validity):
            self.lower, self.outside, self.is_written = 1, found.point, found.point is not None
            return
        self.is_written = None not in found
        self.steps = {t: Step(t, u or {}, rounded=False) for t, u in zip(self.targets, found, strict=True)}

    def _corners(self) -> list[IntVector]:
        """The integer points that may be vertices of the hull; none if they are out of reach."""
        listed = self._lattice.few_points() if self._lmi.is_bounded() else None
        return [] if listed is None else listed.ends()

    def _climb(self, target: Row, top: Coordinates, corners: list[IntVector], cover: Cover | None = None) -> None:
        """From a point of the set, or of its closure if a cover shows that."""
        c, x = _normal(target), field.point_of(top[: self._lmi.m])
        if not isinstance(x, tuple):
            return
        best = max(corners, key=lambda p: dot(c, p), default=None)
        if best is not None and dot(c, best) > target[-1]:
            raise InputError(f"the inequality has no rank: the integer point ({', '.join(map(str, best))}) violates it")
        found = None if best is None else ladder([p for p in corners if dot(c, p) == dot(c, best)], x)
        violators = sum(dot(c, q) > target[-1] for q in (x, *(() if found is None else found.survivors())))
        if violators and (rank := violators + (cover is not None)) > self.lower:
            self.lower, self.outside, self.cover, self.ladder = rank, x, cover, found if violators > 1 else None

    def _survive(self, target: Row, z: Array) -> None:
        """Where no more cuts are found, the best point may be in the closure. A ladder can then start from there."""
        cover = survival(self._lmi, z[: self._lmi.m])
        if cover is not None and cover.face is not None:
            self._climb(target, cover.face.point(affine(cover.point)), self._corners(), cover)

    def _round_again(self, cuts: list[Step]) -> None:
        """Round the normals of the cuts over the set and all of them, and so on, until the open targets hold."""
        best = {_normal(step.row): step for step in cuts}
        for _ in range(1, MAX_DEPTH):
            relaxed, before = Strengthened(self._lmi, list(best.values())), dict(best)
            wanted = [_normal(t) for t in self._open()]
            facets = {t[:-1] for t in self.targets}
            for c in dict.fromkeys([*wanted, *(c for c in best if c not in facets)]):
                found = relaxed.estimator.maximum(c)
                rhs = None if found is None else math.floor(found.value + NOISE * (1 + abs(found.value)))
                if rhs is not None and c in best and rhs < best[c].row[-1]:
                    best[c] = relaxed.rounding_to(c, rhs, found) or best[c]
                for target in (t for t in self.targets if t[:-1] == c and c in best):
                    self._offer(target, best[c])
                if all(t in self.steps for t in self.targets):
                    return
            if best == before:
                return

    def _cut_towards(self, target: Row, known: list[Step], rounds: int | None) -> None:
        """Lower the maximum over the first closure until the target follows from it, or from one more rounding.

        Without a limit on the rounds, do the same for later closures while the target has no bound at all.
        """
        c, d = _normal(target), target[-1]
        base = Strengthened(self._lmi, [])
        for depth in range(1, MAX_SEARCHED + 1):
            planes = CuttingPlanes(base.lmi, c, known if depth == 1 else [])
            for value in islice(planes.rounds(PATIENCE if rounds is None else FIRST_PARTS), rounds):
                error = NOISE * (1 + abs(value))
                if value < d + error:
                    self._offer(target, base.unfolded(planes.below(d)))
                if value < math.floor(d) + 1 - error and (
                    target not in self.steps or self.steps[target].depth > depth + 1
                ):
                    self._offer(target, base.unfolded(planes.relaxed.rounding_to(c, math.floor(d), planes.found)))
                if target not in self._open():
                    return
            if rounds is None and depth == 1:
                attempt(partial(self._survive, target, planes.found.z))
            if rounds is not None or (target in self.steps and self.steps[target].depth <= depth + 1):
                return
            found = [step for own in (*known, *planes.relaxed.steps) if (step := base.unfolded(own)) is not None]
            base, known = Strengthened(self._lmi, [*base.steps, *found]), []


def _normal(row: Row) -> IntVector:
    return tuple(map(int, row[:-1]))


def validity(lmi: Lmi, rows: Sequence[Row], corners: Sequence[IntVector]) -> Validity | list[Entries | None]:
    """The failure of one of the rows on the set. Or, if all hold, their multipliers. `corners` are integer points of the set."""

    def excess(row: Row) -> float:
        found = lmi.floors.get(_normal(row))
        return 0.0 if found is None else float(found.estimate - row[-1])

    multipliers: dict[Row, Entries | None] = {}
    doubt: UndecidedError | None = None
    for row in sorted(rows, key=excess, reverse=True):
        tight = [z for p in corners if dot(row, p) == row[-1] and (z := lmi.lift(p)) is not None]
        try:
            found = lmi.validity(row[:-1], row[-1], tight)
        except TimeLimitError:
            raise
        except UndecidedError as error:
            doubt = error
            continue
        if not found.holds:
            return found
        multipliers[row] = found.multiplier
    if doubt is not None:
        raise UndecidedError(f"it was not decided whether the set lies within a polyhedron: {doubt}")
    return [multipliers[row] for row in rows]
