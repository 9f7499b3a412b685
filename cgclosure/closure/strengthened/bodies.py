"""Proving that a row is an S-CG cut of a set, and what to try where it is not."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from ...cuts.core import row_of
from ...errors import UndecidedError, attempt
from ...exact import field, sparse
from ...exact.arrays import Array
from ...exact.backend import linear_weights
from ...exact.field import Coordinates
from ...exact.numbers import Homogeneous, IntVector, Rational, dot, homogeneous, primitive, signed_units
from ...exact.polyhedron import Polyhedron, given_rows, homogeneous_vertices, maximum
from ...exact.sparse import Entries
from ...floating.eigen import roundings
from ...lmi.lmi import Lmi
from .points import Finite
from .polytopes import separating

TOLERANCE = 2e-3
"""A row that misses being a cut by less than this distance gets no further points of the set. A curved closure would take points
without end."""

DEPTH, TILTS = 1e-4, (1e-4, 1e-3, 1e-2)
"""How far inside the boundary a new point lies, and the angles by which a tangent is turned in turn to become a cut. They start
at the root of the solver's error, which is how well it places a point on a curved boundary."""

TANGENT = 1e-7
"""The relative distance within which floats cannot tell a hyperplane from a tangent."""

SIMPLE, NEAR, GUESSES = 200, 0.01, 3
"""The largest entry of a direction that may be an exact tangent, how near to the floating one it is, and how many are tried. Each
costs an exact tie, and longer directions are that near by chance."""


@dataclass(frozen=True)
class StrongCut:
    """The `multiplier` leaves beyond the set each point of S that violates the row.

    If some are only on the hyperplane of its inequality, the `tilt` leaves those beyond. The row is then a limit of cuts.
    """

    row: IntVector
    multiplier: Entries
    tilt: Entries | None = None


class Body(ABC):
    """A compact convex set that is not empty."""

    def __init__(self, S: Finite) -> None:
        self.S = S

    @abstractmethod
    def below(self, c: IntVector, level: int | None) -> Entries | None:
        """A multiplier for c with a right-hand side below the level, or with any, if one is found."""

    @abstractmethod
    def touching(self, c: IntVector, level: int) -> Entries | None:
        """One whose right-hand side is the level, if that is the maximum."""

    @abstractmethod
    def separator(self, beyond: Polyhedron) -> IntVector | None:
        """A direction that leaves a lattice polytope beyond the set, if one is found."""

    def cut(self, row: IntVector) -> StrongCut | None:
        """The proof, if one is found."""
        c, values = row[:-1], self.S.values(row[:-1])
        violating = values > row[-1]
        level = int(values[violating].min()) if violating.any() else None
        if any(c) and (u := self.below(c, level)) is not None:
            return StrongCut(row, u)
        if level is None or (u := self.touching(c, level) if any(c) else {}) is None:
            return None
        ties = self.S.hull(values == level)
        if (away := self.separator(ties)) is None or (tilt := self.below(away, least(away, ties))) is None:
            return None
        return StrongCut(row, u, tilt) if any(c) else StrongCut(row, tilt)

    def strongest(self, c: IntVector, level: int | None) -> StrongCut | None:
        """The cut in a direction that leaves the points from that level on beyond the set."""
        values = self.S.values(c)
        kept = values if level is None else values[values < level]
        row = (*c, int(kept.max())) if len(kept) else (*[0] * len(c), -1)
        return None if (u := self.below(c, level)) is None else StrongCut(row, u)


def least(c: IntVector, points: Polyhedron) -> int:
    return int(min(dot(c, p) for p in homogeneous_vertices(points)))


class Polytope(Body):
    """Its multipliers are diagonal, with one weight for each of the rows."""

    def __init__(self, S: Finite, polytope: Polyhedron, rows: Sequence[Sequence[Rational]] | None = None) -> None:
        super().__init__(S)
        self.polytope, self._rows = polytope, given_rows(polytope) if rows is None else rows

    def _best(self, c: IntVector) -> Entries:
        weights = linear_weights(self._rows, c, 1)
        assert weights is not None
        return {(i, i): weight for i, weight in enumerate(weights) if weight}

    def below(self, c: IntVector, level: int | None) -> Entries | None:
        return self._best(c) if level is None or maximum(self.polytope, c) < level else None

    def touching(self, c: IntVector, level: int) -> Entries | None:
        return self._best(c) if maximum(self.polytope, c) == level else None

    def separator(self, beyond: Polyhedron) -> IntVector | None:
        return separating(self.polytope, [p[:-1] for p in homogeneous_vertices(beyond)])


class Curved(Body):
    """A spectrahedron or a projection. `witnesses` are the rational points that it has been seen to hold."""

    def __init__(self, S: Finite, lmi: Lmi) -> None:
        super().__init__(S)
        self._lmi = lmi
        self.witnesses: list[Homogeneous] = []
        self._separators: dict[tuple[Homogeneous, ...], IntVector | None] = {}

    def _note(self, z: Coordinates | None) -> None:
        if z is not None and field.field_of(x := z[: self._lmi.m]) is None:
            self._lmi.remember(z)
            self.witnesses.append(homogeneous([Fraction(v) for v in x]))

    def _height(self, c: Sequence[float] | Array) -> float:
        """The maximum in floats, for a direction of any length."""
        size = max(map(abs, c))
        found = self._lmi.floats.estimator.maximum(np.array([v / size for v in c]))
        if found is None:
            raise UndecidedError("the numerical SDP solver failed")
        return found.value * size

    def _excess(self, c: IntVector, level: int) -> float:
        """The distance by which the set passes a hyperplane; 0 if floats cannot tell it from a tangent."""
        length = math.hypot(*c)
        excess = (self._height(c) - level) / length
        return excess if abs(excess) > TANGENT * (1 + abs(level) / length) else 0.0

    def below(self, c: IntVector, level: int | None) -> Entries | None:
        if level is None:
            level = math.ceil(self._height(c) + math.hypot(*c))
        elif self._excess(c, level) > 0:
            return None
        return attempt(partial(self._lmi.multiplier, c, level))

    def touching(self, c: IntVector, level: int) -> Entries | None:
        if self._excess(c, level):
            return None
        found = attempt(lambda: self._lmi.validity(c, level))
        if found is not None and not found.holds:
            self._note(found.point)
        u = None if found is None else found.multiplier
        return u if u is not None and self._lmi.is_psd(u) else None

    def separator(self, beyond: Polyhedron) -> IntVector | None:
        key = tuple(sorted(homogeneous_vertices(beyond)))
        if key not in self._separators:
            self._separators[key] = attempt(lambda: self._separate(beyond))
        return self._separators[key]

    def _separate(self, beyond: Polyhedron) -> IntVector | None:
        """Where the two meet, a common point is noted instead."""
        lmi, common = self._lmi, self._lmi.with_rows(beyond.inequalities)
        if (z := common.point()) is not None:
            self._note(z)
            return None
        own = sparse.corner(common.farkas, lmi.pencil.order)
        normal = np.array([float(v) for v in row_of(lmi.pencil, own)[: lmi.m]])
        return next((c for c in roundings(normal) if self.below(c, least(c, beyond)) is not None), None)

    def _approach(self, c: IntVector) -> None:
        """Note a point near the maximum."""
        level = Fraction(self._height(c) - DEPTH * math.hypot(*c))
        self._note(attempt(partial(self._lmi.point, c, level)))

    def sample(self) -> None:
        """Note some first points."""
        self._note(self._lmi.point())
        for c in signed_units(self._lmi.m):
            self._approach(c)

    def instead(self, row: IntVector) -> StrongCut | None:
        """For a row that is a cut of the witnesses' hull but not of the set: note points that show it, and give a cut near it.

        The row's normal is turned until it is tangent to the set from the points that violate the row.
        """
        from scipy.optimize import brentq

        c, beyond = row[:-1], self.S.hull(self.S.values(row[:-1]) > row[-1])
        if beyond.is_empty() or (away := self.separator(beyond)) is None or not any(c):
            return None
        corners = np.array(beyond.vertices, dtype=float)
        start, end = (np.array([v / math.hypot(*d) for v in d]) for d in (c, away))

        def turned(t: float) -> Array:
            return np.asarray(start + t * (end - start))

        def excess(t: float) -> float:
            return self._height(turned(t)) - float((corners @ turned(t)).min())

        miss = excess(0)
        t = 0.0 if miss <= 0 else 1.0 if excess(1) >= 0 else brentq(excess, 0, 1, xtol=TANGENT)
        if miss > TOLERANCE:
            self._approach(next(roundings(turned(t), least_bits=20)))
        for guess in islice(_simple_directions(turned(t)), GUESSES):
            if not self._excess(guess, least(guess, beyond)):
                self._note(attempt(partial(self._lmi.point, guess, least(guess, beyond))))
        further = (turned(min(t + tilt / max(math.dist(start, end), tilt), 1)) for tilt in TILTS)
        for near in (*(c for direction in further for c in islice(roundings(direction, least_bits=12), 2)), away):
            if self._excess(near, least(near, beyond)) < 0 and (cut := self.strongest(near, least(near, beyond))):
                return cut
        return None


def _simple_directions(direction: Array) -> Iterator[IntVector]:
    """Short integer vectors, each nearer to the direction than those before."""
    scaled, error = direction / np.abs(direction).max(), NEAR
    for k in range(1, SIMPLE + 1):
        if (miss := float(np.abs(np.rint(k * scaled) / k - scaled).max())) < error:
            error = miss / 4
            yield primitive(np.rint(k * scaled).astype(int).tolist())
