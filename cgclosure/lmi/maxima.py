"""The maximum of one linear function over a set that is not empty. Each back end has a `Maximum`, and all answers follow from it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..cuts.core import bound_of
from ..errors import TimeLimitError, UnboundedError, UndecidedError, attempt
from ..exact import backend
from ..exact.affine import slack
from ..exact.field import Coordinates, Scalar
from ..exact.numbers import Rational, affine, dot, simplest_between
from ..exact.pencil import Pencil
from ..exact.polyhedron import Polyhedron, maximiser
from ..exact.sparse import Entries
from ..floating.estimates import Estimate
from .floats import CLEAR, NOISE, Floats, roundings
from .reduction import Reduction, reduced

COARSE = Fraction(1, 100)
"""With a larger error, an estimate does not yet point to one integer."""

UNLIKELY = Fraction(1, 100)
"""A fraction is tried as the exact value if so narrow an interval holds one as simple with at most this chance."""

DIGITS = (6, 20, 60)
"""The precisions at which the validity of an inequality is tried in turn: that of one solve, and then about three times more."""


def unbounded(c: Sequence[Rational]) -> UnboundedError:
    return UnboundedError(
        f"c·x is unbounded on the spectrahedron for c = [{', '.join(map(str, c))}], so there is no cut"
    )


def simple_value(estimate: Fraction, error: Fraction) -> Fraction | None:
    """The fraction that an estimate stands for, if one is too simple to be there by chance."""
    guess = simplest_between(estimate - error, estimate + error)
    return guess if guess.denominator**2 * error < UNLIKELY else None


class Reach(NamedTuple):
    """The supremum is at least `value`. That is the value of `point`, unless a relaxation with the same supremum shows it."""

    value: Scalar
    point: Coordinates | None


@dataclass(frozen=True)
class Floor:
    """The floor of a maximum. If it `is_settled` the value is not too large, and `point` may be one that reaches it.

    The `multiplier` shows that it is not too small. Without one, that is only proposed.
    """

    value: int
    is_settled: bool
    point: Coordinates | None
    estimate: Fraction
    multiplier: Entries | None = None


@dataclass(frozen=True)
class Validity:
    """Whether an inequality holds on the set, with a multiplier or else a point that shows it, if one can be written down.

    The multiplier may be PSD only after facial reduction.
    """

    holds: bool
    multiplier: Entries | None = None
    point: Coordinates | None = None


class Enclosure(NamedTuple):
    reach: Reach
    upper: Scalar
    multiplier: Entries | None


class Maximum(ABC):
    """An `estimate` of sup c·z, and its likely `error`. What a back end cannot show is an UndecidedError."""

    estimate: Fraction
    error = Fraction(0)

    def sharpen(self, error: Fraction) -> None:  # noqa: B027
        """Bring the error down to that, as far as this back end can."""

    @abstractmethod
    def reaching(self, level: Rational) -> Reach | None:
        """A value of at least the level. None is proved."""

    @abstractmethod
    def below(self, level: Rational) -> tuple[Scalar, Entries | None]:
        """An upper bound below the level, and its PSD multiplier. That is None if facial reduction alone shows the bound."""

    @abstractmethod
    def tight(self, level: Rational, points: Sequence[Coordinates]) -> Validity:
        """The proof that c·z ≤ level, where that is the maximum. `points` are known to have that value."""

    def multiplier(self, level: Rational) -> Entries:
        if (u := self.below(level)[1]) is None:
            raise UndecidedError(
                "the inequality is valid, but no PSD multiplier was found: the LMI has no Slater point"
            )
        return u

    def ceiling(self) -> int:
        """An integer that the floor is thought not to exceed."""
        self.sharpen(COARSE)
        return math.floor(self.estimate + self.error)

    def floor(self, reached: int | None = None) -> Floor:
        """`reached` is a value that some point is known to have."""
        value, reach = self.ceiling(), None
        try:
            while value != reached and (reach := self.reaching(value)) is None:
                value -= 1
        except TimeLimitError:
            raise
        except UndecidedError:
            return Floor(value, False, None, self.estimate)
        return Floor(value, True, None if reach is None else reach.point, self.estimate)

    def _attained(self, value: Fraction) -> Enclosure | None:
        if (reach := self.reaching(value)) is None:
            return None
        return Enclosure(reach, value, self.tight(value, [reach.point] if reach.point else []).multiplier)

    def enclosure(self, tolerance: Fraction) -> Enclosure:
        """Bounds that are at most `tolerance` apart, and equal where a simple rational value is confirmed."""
        self.sharpen(tolerance / 8)
        guess = simple_value(self.estimate, self.error)
        if guess is not None and (exact := attempt(lambda: self._attained(guess))) is not None:
            return exact
        third = tolerance / 3
        low = simplest_between(self.estimate - third, self.estimate - third * 3 / 4)
        high = self.estimate + third
        if self.error > tolerance or (reach := self.reaching(low)) is None:
            raise UndecidedError(f"the maximum, about {float(self.estimate):g}, was not enclosed that closely")
        return Enclosure(reach, *self.below(high))

    def validity(self, d: Rational, points: Sequence[Coordinates]) -> Validity:
        """Whether c·z ≤ d holds. `points` are known to have c·z = d."""
        for digits in DIGITS:
            self.sharpen(error := Fraction(1, 10**digits))
            if (room := self.estimate - d) < -self.error:
                return Validity(True, self.below(d)[1])
            level = simplest_between(d + room / 3, d + room / 2) if room > self.error else None
            if level is not None and (reach := attempt(lambda: self.reaching(level))) is not None:  # noqa: B023
                return Validity(False, point=reach.point)
            if digits == DIGITS[0] and (proof := attempt(lambda: self.tight(d, points))) is not None:
                return proof
            if self.error > error or level is not None:
                break
        raise UndecidedError(f"could not decide whether the maximum, about {float(self.estimate):g}, exceeds {d}")


class Simplex(Maximum):
    """For rational linear inequalities, which are the diagonal of the pencil and describe the polyhedron."""

    def __init__(self, pencil: Pencil, polyhedron: Polyhedron, c: Sequence[Rational]) -> None:
        self._pencil, self._c = pencil, c
        if isinstance(best := maximiser(polyhedron, c), float):
            raise unbounded(c) if best > 0 else UndecidedError("the set is empty, so c·x has no maximum")
        self._best, self.estimate = best, Fraction(dot(c, best), best[-1])

    def reaching(self, level: Rational) -> Reach | None:
        return Reach(self.estimate, affine(self._best)) if self.estimate >= level else None

    def _weights(self) -> Entries:
        tight = self._pencil.tight_rows(self._best)
        weights = backend.linear_weights(list(map(self._pencil.row, tight)), self._c, 1)
        assert weights is not None
        return {(i, i): w for i, w in zip(tight, weights, strict=True) if w}

    def below(self, level: Rational) -> tuple[Scalar, Entries]:
        if self.estimate >= level:
            raise UndecidedError(f"the maximum is {self.estimate}, which is not below {level}")
        return self.estimate, self._weights()

    def tight(self, level: Rational, points: Sequence[Coordinates]) -> Validity:
        return Validity(True, self._weights())


class Floating(Maximum):
    """From one floating solve of the LMI as it is given. Points come from `part`, which gives a face with a Slater point."""

    def __init__(
        self, floats: Floats, found: Estimate | None, part: Callable[[], Reduction], c: Sequence[Rational]
    ) -> None:
        if found is None:
            raise UndecidedError("the numerical SDP solver found no finite maximum")
        self._floats, self._found, self._part, self._c = floats, found, part, c
        self.estimate, self.error = Fraction(found.value), Fraction(CLEAR * (1 + abs(found.value)))
        self._noise = Fraction(NOISE * (1 + abs(found.value)))

    def ceiling(self) -> int:
        return math.floor(self.estimate + self._noise)

    def reaching(self, level: Rational) -> Reach | None:
        if self.estimate < level - self.error and attempt(lambda: self.below(level)) is not None:
            return None
        part = self._part()
        c, offset = part.restrict(self._c)
        if not part.is_solid or (u := self._inside(part, c, level - offset)) is None:
            raise UndecidedError(f"floats found no point at which c·x reaches {float(level):g}")
        return Reach(dot(c, u) + offset, part.point(u))

    def _inside(self, part: Reduction, c: Coordinates, level: Scalar) -> Coordinates | None:
        """A point between the maximiser and the centre, or else one on the slice at that level."""
        assert part.centre is not None
        if (base := dot(c, part.centre)) >= level:
            return part.centre
        is_same = part.pencil is self._floats.pencil
        if not any(c) or (found := self._found if is_same else part.floats.estimator.maximum(c)) is None:
            return None
        if (room := found.value - float(level)) > 0:
            inside = found.z + (np.array(part.centre, dtype=float) - found.z) * room / (2 * (found.value - float(base)))
            if u := next((u for u in roundings(inside) if dot(c, u) >= level and part.pencil.side(u) >= 0), None):
                return u
        if room < -self._noise:
            return None
        touching = reduced(Reduction.of(part.pencil).where([slack((*c, level))]), any_point=True, is_hasty=True)
        return None if touching.centre is None else touching.point()

    def below(self, level: Rational) -> tuple[Scalar, Entries]:
        u = self._floats.below(self._c, level, self._found)
        return bound_of(self._floats.pencil, u), u

    def tight(self, level: Rational, points: Sequence[Coordinates]) -> Validity:
        return Validity(True, self._floats.tight((*self._c, level), self._found, points))
