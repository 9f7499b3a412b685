"""Points whose coordinates are real algebraic numbers, with exact signs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_poly

from . import matrices as mx
from .numbers import Rational, Vector

BISECTIONS = 16
"""Made at once, since each costs less than the evaluation that asks for them."""


class RealField:
    """Q(θ), where θ is the root of an irreducible polynomial to which bisection of [low, high] converges.

    After `extend`, it contains the field `base`, whose generator is the element `image`.
    """

    base: RealField | None = None
    image: fmpq_poly | None = None

    def __init__(self, polynomial: fmpq_poly, low: Rational, high: Rational) -> None:
        self.polynomial, self.interval = polynomial, (Fraction(low), Fraction(high))
        self._low, self._high = mx.scalar(low), mx.scalar(high)
        if [power for _, power in polynomial.factor()[1]] != [1] or polynomial.degree() < 2:
            raise ValueError("the polynomial of an algebraic point is not irreducible of degree 2 or more")
        if not (low < high and polynomial(self._low) * polynomial(self._high) < 0):
            raise ValueError("the polynomial of an algebraic point does not change sign on its interval")

    def extend(self, base: RealField, image: fmpq_poly) -> bool:
        """Whether the element `image` is the generator of the base, which this field then contains."""
        low, high = base.isolating_interval()
        is_root = (base.polynomial(image) % self.polynomial).is_zero()
        if is_generator := is_root and self.sign(image - low) > 0 > self.sign(image - high):
            self.base, self.image = base, image
        return is_generator

    def isolating_interval(self) -> tuple[fmpq, fmpq]:
        """One that holds θ and no other root, since the derivative keeps its sign on it."""
        self.sign(self.polynomial.derivative())
        return self._low, self._high

    def enclosure(self, element: fmpq_poly) -> tuple[fmpq, fmpq]:
        """Bounds on the element's value, by Horner's rule on intervals."""
        low = high = fmpq(0)
        for coefficient in reversed(element.coeffs()):
            corners = [a * b for a in (low, high) for b in (self._low, self._high)]
            low, high = min(corners) + coefficient, max(corners) + coefficient
        return low, high

    def _bisect(self) -> None:
        for _ in range(BISECTIONS):
            middle = (self._low + self._high) / 2
            if self.polynomial(middle) * self.polynomial(self._low) > 0:
                self._low = middle
            else:
                self._high = middle

    def sign(self, element: fmpq_poly) -> int:
        element = element % self.polynomial
        # The polynomial is irreducible, so a nonzero remainder does not vanish at θ and the loop ends.
        while not element.is_zero():
            low, high = self.enclosure(element)
            if low > 0 or high < 0:
                return 1 if low > 0 else -1
            self._bisect()
        return 0

    def below(self, element: fmpq_poly, error: Fraction = Fraction(1, 2**64)) -> Fraction:
        """A rational that is at most the element's value and within `error` of it."""
        while True:
            low, high = self.enclosure(element)
            if high - low <= mx.scalar(error):
                return mx.fraction(low)
            self._bisect()

    def inverse(self, element: fmpq_poly) -> fmpq_poly:
        divisor, inverse, _ = element.xgcd(self.polynomial)
        return inverse / divisor[0]

    def is_psd(self, rows: Sequence[Sequence[fmpq_poly]]) -> bool:
        work = [[v % self.polynomial for v in row] for row in rows]
        while work:
            (pivot, *top), *rest = work
            sign = self.sign(pivot)
            if sign < 0 or (sign == 0 and not all(v.is_zero() for v in top)):
                return False
            inverse = self.inverse(pivot) if sign else pivot
            work = [
                [(v - row[0] * inverse * t) % self.polynomial for v, t in zip(row[1:], top, strict=True)]
                for row in rest
            ]
        return True


@dataclass(frozen=True)
class AlgebraicPoint:
    """A point whose coordinates are polynomials in the generator of a real number field."""

    field: RealField
    coordinates: tuple[fmpq_poly, ...]

    def value(self, c: Sequence[Any], constant: Any = 0) -> fmpq_poly:
        """c·x + constant, as an element of the field."""
        terms = (x * mx.scalar(weight) for weight, x in zip(c, self.coordinates, strict=False) if weight)
        return sum(terms, fmpq_poly([mx.scalar(constant)]))

    def compare(self, c: Sequence[Any], level: Rational) -> int:
        """The sign of c·x - level."""
        return self.field.sign(self.value(c, -level))

    def mapped(self, origin: Sequence[Rational], basis: Sequence[Sequence[Rational]]) -> AlgebraicPoint:
        """The point origin + Σ x_j·basis[j]."""
        return AlgebraicPoint(self.field, tuple(self.value([b[i] for b in basis], o) for i, o in enumerate(origin)))

    def approximation(self) -> Vector:
        return tuple(self.field.below(x) for x in self.coordinates)
