"""The projection of a sparse LMI with rational or real algebraic entries, and exact answers about it.

Each question first goes to floats, whose proposal is made exact in sparse arithmetic. If that fails, it goes to the dense
methods of this package, which reach any precision but are slow past some dozens of variables.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

from ..errors import TimeLimitError, UndecidedError
from ..exact import field, sparse
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine, slack
from ..exact.field import Coordinates, Scalar
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Rational, dot, negated, simplest_between, unit
from ..exact.pencil import Pencil
from ..exact.sparse import Entries
from ..floating.estimates import Estimate
from . import flats, forms, support
from .flats import NOISE, Flat
from .frame import Frame
from .multipliers import Multipliers
from .reduction import Reduction
from .region import Region, linear_weights
from .support import Support

T = TypeVar("T")

SMALL = 8
"""Up to so many variables, the dense methods are the quicker ones for a rational LMI."""

INFLATIONS = (8, 24, 72)
"""A rational superset of an irrational LMI is larger by 10 to the minus each of these, in turn."""

PRECISE, ROUGH, PRECISE_WIDTH = Fraction(1, 10**12), Fraction(1, 10**6), 60
"""The usual width of bounds on a maximum, and the relative one that floats give, for more variables than that."""

MAX_ZOOMS = 24
"""Those spent on showing that a maximum lies below a level. They give over 100 digits."""


@dataclass(frozen=True)
class Floor:
    """The floor of a maximum. The multiplier shows that it is not too small, and `settled` that it is not too large."""

    value: int
    multiplier: Entries
    settled: bool
    estimate: float | None = None


@dataclass(frozen=True)
class Validity:
    """Whether an inequality holds on the set, with a multiplier or else a point that shows it, if one was found."""

    holds: bool
    multiplier: Entries | None = None
    point: Coordinates | None = None


def attempt(step: Callable[[], T]) -> T | None:
    """The result, or None if the step cannot decide. A time limit still ends the computation."""
    try:
        return step()
    except TimeLimitError:
        raise
    except (UndecidedError, OverflowError):
        return None


class Shadow:
    """{x : M(x, y) ⪰ 0 for some y}, where x has m entries. A point z = (x, y) of the LMI is a lift of x.

    `lock` is as for a `Region`.
    """

    def __init__(self, lmi: Pencil, m: int, lock: AbstractContextManager[object] | None = None) -> None:
        self.lmi, self.m, self._lock = lmi, m, lock
        self.is_plain = lmi.width == m and lmi.field is None
        self.is_small = self.is_plain and m <= SMALL and forms.fits(lmi)
        self._lifts: dict[tuple[Any, ...], Coordinates] = {}
        self._last: tuple[Sequence[Rational], Estimate | None] | None = None
        self.floors: dict[IntVector, Floor | None] = {}
        self._supersets: dict[int, Region] = {}

    def with_rows(self, rows: Sequence[Sequence[Rational]]) -> Shadow:
        return Shadow(self.lmi.with_rows(rows), self.m, self._lock)

    @cached_property
    def region(self) -> Region:
        """The dense form of a rational LMI, in all its variables."""
        if self.lmi.field is not None:
            raise UndecidedError("the LMI has irrational entries, and this question is decided only for rational ones")
        return Region(forms.dense(self.lmi, Fraction(1)), self._lock)

    def superset(self, digits: int) -> Region:
        """A rational LMI that is larger by 10^-digits. It only serves to propose multipliers."""
        if digits not in self._supersets:
            margin = Fraction(1, 10**digits)
            self._supersets[digits] = Region(forms.dense(self.lmi, margin**2).inflated(margin))
        return self._supersets[digits]

    @cached_property
    def multipliers(self) -> Multipliers:
        return Multipliers(self.lmi)

    def _padded(self, c: Sequence[Scalar]) -> Coordinates:
        return (*c, *(0,) * (self.lmi.width - len(c)))

    def estimate(self, c: Sequence[Rational]) -> Estimate | None:
        if self._last is None or self._last[0] != c:
            self._last = c, attempt(lambda: self.multipliers.estimator.maximum(c))
        return self._last[1]

    # Points

    def remember(self, z: Coordinates) -> Coordinates:
        """Note a point of the LMI, so that a certificate can show it."""
        self._lifts.setdefault(field.key_of(z[: self.m]), z)
        return z

    def _part(self, equations: Sequence[Affine], excluded: Callable[[], Entries | None]) -> Flat | None:
        """Where the functions vanish. None is proved, by `excluded` or by the dense methods."""
        flat = attempt(lambda: flats.flatten(self.lmi, equations))
        if flat is not None or attempt(excluded) is not None:
            return flat
        return flats.flatten_exactly(self.lmi, equations)

    @cached_property
    def flat(self) -> Flat | None:
        """The set, or a part of it. None if it is proved empty."""
        return self._part([], lambda: self.excluding(()))

    @cached_property
    def frame(self) -> Frame:
        assert self.flat is not None
        return self.flat.frame()

    def lift(self, x: Coordinates) -> Coordinates | None:
        """A point of the LMI over x, or None once it is proved that there is none."""
        if (key := field.key_of(x)) in self._lifts:
            return self._lifts[key]
        if self.lmi.width == self.m:
            return self.remember(x) if self.lmi.side(x) >= 0 else None
        fibre = self._part([{j: 1, CONSTANT: -v} for j, v in enumerate(x)], lambda: self.excluding(x))
        return None if fibre is None else self.remember(fibre.point(fibre.centre))

    def contains(self, x: Coordinates) -> bool:
        return self.lmi.side(x) >= 0 if self.lmi.width == self.m else self.lift(x) is not None

    def reaching(self, c: Sequence[Rational], level: Rational) -> Coordinates | None:
        """A point of the LMI with c·x ≥ level, if one is found."""
        return self._reaching_quickly(c, level) or attempt(lambda: self._reaching_densely(c, level))

    def _reaching_quickly(self, c: Sequence[Rational], level: Rational) -> Coordinates | None:
        if (flat := attempt(lambda: self.flat)) is None:
            return None
        linear, offset = flat.restrict(c)
        u = attempt(lambda: flat.reaching(linear, level - offset))
        return None if u is None else self.remember(flat.point(u))

    def _reaching_densely(self, c: Sequence[Rational], level: Rational) -> Coordinates | None:
        row = (*negated(self._padded(c)), -level)
        if self.lmi.field is None:
            point = Reduction(self.region.lmi.with_rows([row]), any_point=True).point
            return None if point is None else self.remember(field.coordinates_of(point))
        value, z = self._irrational_floor(c, -level)
        return z if value >= 0 else None

    def _irrational_floor(self, c: Sequence[Rational], shift: Rational = 0) -> tuple[int, Coordinates | None]:
        """⌊shift + max c·x⌋ over the flat, and a point that reaches it."""
        if self.flat is None or not self.has_bounded_lift:
            raise UndecidedError("the LMI has irrational entries, and its set is empty or unbounded")
        linear, offset = self.flat.restrict(c)
        offset += shift
        value, u = (
            self.flat.floor(self.frame, linear, offset) if any(linear) else (math.floor(offset), self.flat.centre)
        )
        return value, None if u is None else self.remember(self.flat.point(u))

    # Multipliers

    def excluding(self, prefix: Coordinates) -> Entries | None:
        """One that shows that no point of the LMI begins with these values, if floats find it."""
        return self.multipliers.excluding(prefix)

    def below(self, c: Sequence[Rational], level: Rational) -> Entries | None:
        """One for c with ⟨C,U⟩ < level, if one is found."""
        u = attempt(lambda: self.multipliers.below(c, level, self.estimate(c)))
        return u if u is not None else attempt(lambda: next(self._below_densely(self._padded(c), level), None))

    def _below_densely(self, c: Sequence[Rational], level: Rational) -> Iterator[Entries]:
        is_rational = self.lmi.field is None
        for region in [self.region] if is_rational else map(self.superset, INFLATIONS):
            proposal = _dense_multiplier(region, c, level)
            u = None if proposal is None else self.multipliers.corrector.corrected(_sparse(proposal), slack((*c, 0)))
            if u is not None and self.lmi.product(u).get(CONSTANT, 0) < level:
                yield u

    # Answers, which need both

    def is_empty(self) -> bool:
        return self.region.is_empty() if self.is_small else self.flat is None

    @cached_property
    def has_bounded_lift(self) -> bool:
        if not self.is_small and attempt(self.multipliers.proves_bounded):
            return True
        if not self.is_small and (attempt(self._recession) is not None or not self.multipliers.corrector.is_regular):
            return self.is_empty()
        if self.lmi.field is None:
            return self.region.is_bounded()
        if not self.is_empty():
            raise UndecidedError("the LMI has irrational entries, and it was not decided whether its set is bounded")
        return True

    def _recession(self) -> Flat | None:
        """Directions along which M grows."""
        cone = self.lmi.cone()
        trace = cone.product({(i, i): 1 for i in range(cone.order)})
        return flats.flatten(cone, [trace | {CONSTANT: -1}])

    def is_bounded(self) -> bool:
        if self.has_bounded_lift or self.lmi.width == self.m:
            return self.has_bounded_lift
        singles = (row.keys() - {CONSTANT} for row in self.lmi.rows.values())
        capped = {
            (j, row[j] < 0)
            for row, keys in zip(self.lmi.rows.values(), singles, strict=True)
            if len(keys) == 1
            for j in keys
        }
        free = (unit(self.lmi.width, j, sign) for j in range(self.m) for sign in (1, -1) if (j, sign > 0) not in capped)
        return not any(support.Direction(self.region, c).infinite for c in free)

    def floor(self, c: IntVector, reached: int | None = None) -> Floor | None:
        """⌊max c·x⌋ over a set that is not empty; None if it is infinite. `reached` is a value that a point is known to have."""
        if c not in self.floors:
            self.floors[c] = attempt(lambda: self._floor_quickly(c, reached)) or self._floor_densely(c)
        return self.floors[c]

    def _floor_quickly(self, c: IntVector, reached: int | None) -> Floor | None:
        if (found := self.estimate(c)) is None:
            return None
        error = NOISE * (1 + abs(found.value))
        for value in sorted({math.floor(found.value - error), math.floor(found.value + error)}, reverse=True):
            if value == reached or self._reaching_quickly(c, value) is not None:
                u = self.multipliers.below(c, value + 1, found)
                return None if u is None else Floor(value, u, True, found.value)
        return None

    def _floor_densely(self, c: IntVector) -> Floor | None:
        if self.lmi.field is None:
            if (found := support.floor(self.region, self._padded(c))) is None:
                return None
            value, u, settled = found[0], None if found[1] is None else _sparse(found[1]), found[2]
        else:
            value, z = self._irrational_floor(c)
            settled, u = z is not None, self.below(c, value + 1)
            if u is None and (estimate := self.estimate(c)) is not None:  # the flat is only a part of the set
                value = math.floor(estimate.value + NOISE * (1 + abs(estimate.value)))
                settled, u = False, self.below(c, value + 1)
        if u is None:
            raise UndecidedError(
                f"no PSD multiplier was found for the direction {list(c)}: the LMI has no Slater point"
            )
        return Floor(value, u, settled)

    def validity(self, c: Sequence[Rational], d: Rational, tight: Sequence[Coordinates] = ()) -> Validity:
        """Whether c·x ≤ d holds on a set that is not empty. `tight` are points of the LMI that are known to have c·x = d."""
        found = self.estimate(c)
        if found is not None:
            room = Fraction(found.value) - d
            if room > 0 and (z := self._reaching_quickly(c, simplest_between(d + room / 3, d + room / 2))) is not None:
                return Validity(False, point=z)
            u = attempt(lambda: self.multipliers.below(c, d, found)) if room < 0 and not tight else None
            if (u := u or attempt(lambda: self.multipliers.tight(c, d, found, tight))) is not None:
                return Validity(True, u)
        for digits in support.DIGITS:
            bounds = self.support(c, Fraction(1, 10**digits))
            if bounds.lower > d:
                above = Fraction(d + 1) if bounds.lower == math.inf else Fraction(bounds.lower)
                return Validity(False, point=self.reaching(c, simplest_between((2 * d + above) / 3, (d + above) / 2)))
            if bounds.upper <= d:
                return Validity(True, None if bounds.multiplier is None else sparse.entries_of(bounds.multiplier))
            if self.lmi.field is None and support.is_valid(self.region, self._padded(c), d):
                return Validity(True)
        raise UndecidedError(f"could not decide whether the maximum, about {float(bounds)}, exceeds {d}")

    def usual_tolerance(self, c: Sequence[Rational]) -> Fraction:
        if self.lmi.width <= PRECISE_WIDTH or (self.is_plain and forms.fits(self.lmi)):
            return PRECISE
        found = self.estimate(c)
        return ROUGH * (1 + (0 if found is None else math.floor(abs(found.value))))

    def support(self, c: Sequence[Rational], tolerance: Fraction) -> Support:
        """Bounds on max c·x that are at most `tolerance` apart. The point and the multiplier may have irrational entries."""
        if not self.is_small and self.is_empty():
            return Support(-math.inf, -math.inf)
        if not self.is_small and (quick := attempt(lambda: self._support_quickly(c, tolerance))) is not None:
            return quick
        if self.lmi.field is None:
            found = support.support(self.region, self._padded(c), tolerance)
            return replace(found, point=found.point and found.point[: self.m])
        step = tolerance / 3
        steps, z = self._irrational_floor([v / step for v in c])
        low, high = step * (steps - (z is None)), step * (steps + 2)
        z = z or self.reaching(c, low)
        if z is None or (u := self.below(c, high)) is None:
            raise UndecidedError("the LMI has irrational entries, and the maximum was not enclosed")
        return self._enclosure(c, z, u, step / 4)

    def near_optimal(self, c: Sequence[Rational]) -> Entries | None:
        """A multiplier for c with ⟨C,U⟩ within about six digits of the maximum, if floats find one."""
        if self.is_small:
            rows = support.support(self.region, c, ROUGH).multiplier
            return None if rows is None else sparse.entries_of(rows)
        if (found := self.estimate(c)) is None:
            return None
        value, error = Fraction(found.value), ROUGH * (1 + math.floor(abs(found.value)))
        guess = simplest_between(value - error / 8, value + error / 8)
        is_simple = guess.denominator**2 * error < support.UNLIKELY
        u = attempt(lambda: self.multipliers.tight(c, guess, found, ())) if is_simple else None
        return u or self.multipliers.below(c, value + error, found)

    def _support_quickly(self, c: Sequence[Rational], tolerance: Fraction) -> Support | None:
        if (found := self.estimate(c)) is None:
            return None
        value, error = Fraction(found.value), Fraction(flats.CLEAR * (1 + abs(found.value)))
        guess = simplest_between(value - error, value + error)
        z = self._reaching_quickly(c, guess) if guess.denominator**2 * error < support.UNLIKELY else None
        u = None if z is None else self.multipliers.tight(c, guess, found, [z])
        if u is None and tolerance > error:
            z = self._reaching_quickly(c, value - tolerance / 3)
            u = self.multipliers.below(c, value + tolerance / 3, found)
        return None if z is None or u is None else self._enclosure(c, z, u, tolerance / 24)

    def _enclosure(self, c: Sequence[Rational], z: Coordinates, u: Entries, error: Fraction) -> Support:
        def outwards(value: Scalar, sign: int) -> Fraction:
            return field.near(value, error) + 2 * sign * error * isinstance(value, field.Number)

        x = z[: self.m] if field.field_of(z[: self.m]) is None else None
        upper = outwards(self.lmi.product(u).get(CONSTANT, 0), 1)
        return Support(outwards(dot(c, z), -1), upper, x, forms.square(u, self.lmi.order))


def _sparse(u: Matrix) -> Entries:
    return sparse.entries_of(mx.rows_of(u))


def _dense_multiplier(region: Region, c: Sequence[Rational], level: Rational) -> Matrix | None:
    """One with ⟨C,U⟩ < level, if the maximum is seen to be below that."""
    if region.lmi.is_diagonal:
        weights = linear_weights([region.lmi.row(i) for i in range(region.lmi.n)], c, level)
        return None if weights is None else mx.diagonal(weights)
    if region.reduction.farkas is not None:
        return None if any(c) else region.reduction.convexify(region.reduction.farkas)
    direction = support.Direction(region, c, support.FLOOR_LEVEL)
    if direction.infinite:
        return None
    probe = direction.probe
    for _ in range(MAX_ZOOMS):
        room = level - direction.offset - (0 if probe is None else probe.estimate)
        if probe is None or abs(room) > probe.error:
            return direction.multiplier(level) if room > 0 else None
        probe.zoom()
    return None
