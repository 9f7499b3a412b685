"""Sets S of integer points, and the rounding ⌊d⌋_{S,c} = max{c·x : x in S, c·x ≤ d} of S-CG cuts."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Protocol, runtime_checkable

from ..errors import InputError
from ..exact.inputs import MatrixLike, VectorLike
from ..exact.numbers import IntVector, Rational, dot, int_vector, items, rational

MAX_TABLE_BITS = 10**8


@runtime_checkable
class IntegerSet(Protocol):
    """A set of integer points that contains those of the spectrahedron."""

    def floor(self, c: IntVector, d: Fraction) -> int | None:
        """The largest c·x ≤ d over the set, or any integer between that and d. None if no point has c·x ≤ d."""


class Box:
    """The integer points with lower ≤ x ≤ upper.

    Args:
        lower: An integer for each variable.
        upper: The same, and at least as large.

    >>> cg.Box([0, 0], [1, 1]).floor((3, 5), Fraction(15, 2))
    5
    """

    def __init__(self, lower: VectorLike, upper: VectorLike) -> None:
        self.lower = int_vector(lower, "lower")
        self.upper = int_vector(upper, "upper", len(self.lower))
        for i, (low, high) in enumerate(zip(self.lower, self.upper, strict=True)):
            if low > high:
                raise InputError(f"lower[{i}] = {low} is above upper[{i}] = {high}")

    def floor(self, c: IntVector, d: Fraction) -> int | None:
        """The largest value c·x ≤ d at a point of the box, or None if there is none.

        Args:
            c: Integer coefficients.
            d: The right-hand side.

        >>> cg.Box([0, 0], [2, 1]).floor((3, 5), 10)
        8
        """
        _same_length(c, len(self.lower))
        return box_floor(c, self.lower, self.upper, d)


class Binary:
    """The set {0,1}^m, for any m.

    >>> cg.examples.disc(2).strongest_cut([3, 5], S=cg.Binary()).rhs
    8
    """

    def floor(self, c: IntVector, d: Fraction) -> int | None:
        """The largest value c·x ≤ d at a 0/1 point, or None if there is none.

        Args:
            c: Integer coefficients.
            d: The right-hand side.

        >>> cg.Binary().floor((3, 5), 7), cg.Binary().floor((3, 5), -1)
        (5, None)
        """
        return box_floor(c, [0] * len(c), [1] * len(c), d)


class FiniteSet:
    """A list of integer points.

    Args:
        points: One row for each point.

    >>> cg.examples.disc(2).strongest_cut([1, 1], S=cg.FiniteSet([(0, 0), (1, 0), (3, 3)])).rhs
    1
    """

    def __init__(self, points: MatrixLike) -> None:
        listed = items(points, "S")
        width = len(items(listed[0], "S[0]")) if listed else 0
        self.points = [int_vector(p, f"S[{i}]", width) for i, p in enumerate(listed)]

    def floor(self, c: IntVector, d: Fraction) -> int | None:
        """The largest value c·x ≤ d at one of the points, or None if there is none.

        Args:
            c: Integer coefficients.
            d: The right-hand side.

        >>> cg.FiniteSet([(0, 0), (1, 2)]).floor((1, 1), 2)
        0
        """
        if self.points:
            _same_length(c, len(self.points[0]))
        return max((value for p in self.points if (value := dot(c, p)) <= d), default=None)


class _Oracle:
    def __init__(self, function: Callable[[IntVector, Fraction], Any]) -> None:
        self._function = function

    def floor(self, c: IntVector, d: Fraction) -> int | None:
        answer = self._function(c, d)
        if answer is None:
            return None
        value = rational(answer, "the answer of the oracle S")
        if value.denominator != 1 or value > d:
            raise InputError(
                f"the oracle S answered {value} for d = {d}; it must give an integer of at most d, or None"
            )
        return int(value)


SetLike = IntegerSet | Callable[[IntVector, Fraction], int | None] | MatrixLike
"""A `Box`, `Binary`, `FiniteSet` or list of points; or a function, or an object's `floor`, as in `IntegerSet`."""


def as_set(s: Any) -> IntegerSet | None:
    """S from one of the classes here, "binary", a list of points, a function of (c, d) or an object with `floor`."""
    if s is None or isinstance(s, (Box, Binary, FiniteSet, _Oracle)):
        return s
    if s is Binary or (isinstance(s, str) and s == "binary"):
        return Binary()
    if isinstance(s, IntegerSet):
        return _Oracle(s.floor)
    return _Oracle(s) if callable(s) else FiniteSet(s)


def _same_length(c: IntVector, width: int) -> None:
    if len(c) != width:
        raise InputError(f"the set S lies in dimension {width}, but there are {len(c)} variables")


def box_floor(
    c: Sequence[int], lower: Sequence[int], upper: Sequence[int], d: Rational, max_bits: int = MAX_TABLE_BITS
) -> int | None:
    """Subset sum on a table of bits. Past `max_bits` it rounds by the gcd alone, which is valid but may be weaker."""
    least = sum(v * (a if v > 0 else b) for v, a, b in zip(c, lower, upper, strict=True))
    if least > d:
        return None
    steps = [(abs(v), b - a) for v, a, b in zip(c, lower, upper, strict=True) if v and a < b]
    divisor = math.gcd(*(size for size, _ in steps)) or 1
    total = sum(size * times for size, times in steps) // divisor
    room = min((math.floor(d) - least) // divisor, total)
    if room == total or room > max_bits:
        return least + room * divisor
    reachable, mask = 1, (2 << room) - 1
    for size, times in steps:
        batch = 1
        while times and not reachable >> room:
            taken = min(batch, times)
            shift = taken * (size // divisor)
            if shift > room:
                break
            reachable |= (reachable << shift) & mask
            times, batch = times - taken, 2 * batch
    return least + (reachable.bit_length() - 1) * divisor
