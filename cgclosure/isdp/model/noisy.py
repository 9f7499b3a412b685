"""Numbers that came from floats, with a bound on their rounding noise that follows them through exact arithmetic.

So a difference is only put down to noise if the floats that took part in it can explain it. Exact data has none.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from ...exact.numbers import Rational
from ...floating.rounding import NOISE

MARGIN = 5
"""A number within so many times its noise is taken as zero."""


class Noisy(Fraction):
    """Its value is exact, and the number that was meant is within `noise` of it."""

    __slots__ = ("noise",)
    noise: float

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_noise, (Fraction(self), self.noise)

    def __copy__(self) -> Noisy:
        return self

    def __add__(self, other: Any) -> Any:
        return _with_noise(Fraction.__add__(self, other), self.noise + noise_of(other))

    def __mul__(self, other: Any) -> Any:
        product = Fraction.__mul__(self, other)
        if not isinstance(product, Fraction):
            return product
        return _with_noise(product, self.noise * abs(float(other)) + noise_of(other) * abs(float(self)))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return _with_noise(Fraction.__neg__(self), self.noise)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        inverse = Fraction(self.denominator, self.numerator)
        return _with_noise(inverse, self.noise * float(inverse) * float(inverse)) * other


def _with_noise(value: Any, noise: float) -> Any:
    """A float or an array, from arithmetic with one, stays as it is."""
    if not isinstance(value, Fraction):
        return value
    result = Noisy(value)
    result.noise = noise
    return result


def noisy(value: Rational, size: float | None = None) -> Rational:
    """The value, with the noise of a float of that size. By default that is its own."""
    marked: Rational = _with_noise(Fraction(value), NOISE * (abs(float(value)) if size is None else size))
    return marked


def noise_of(value: object) -> float:
    return value.noise if type(value) is Noisy else 0.0


def is_residue(value: Rational) -> bool:
    """Whether the number is not zero, but would be so without the noise."""
    return type(value) is Noisy and 0 < abs(float(value)) <= MARGIN * value.noise
