"""Real algebraic numbers that mix with ints and Fractions, and linear algebra over them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from functools import total_ordering
from typing import Any, TypeAlias

from flint import fmpq, fmpq_poly

from . import matrices as mx
from .algebraic import AlgebraicPoint, RealField
from .numbers import Vector, log2

Scalar: TypeAlias = Any
"""An int, a Fraction or a `Number`."""

Coordinates = tuple[Scalar, ...]


@total_ordering
class Number:
    """An irrational element of a real number field. A result that is rational comes back as a Fraction."""

    __slots__ = ("field", "polynomial")

    def __init__(self, field: RealField, polynomial: fmpq_poly) -> None:
        self.field, self.polynomial = field, polynomial

    def _pair(self, other: Scalar) -> tuple[RealField, fmpq_poly, fmpq_poly]:
        field = other.field if isinstance(other, Number) and other.field.base is self.field else self.field
        return field, polynomial_in(field, self), polynomial_in(field, other)

    def __add__(self, other: Scalar) -> Scalar:
        field, a, b = self._pair(other)
        return element(field, a + b)

    def __mul__(self, other: Scalar) -> Scalar:
        field, a, b = self._pair(other)
        return element(field, a * b)

    __radd__, __rmul__ = __add__, __mul__

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def __neg__(self) -> Number:
        return Number(self.field, -self.polynomial)

    def __abs__(self) -> Number:
        return -self if self < 0 else self

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __truediv__(self, other: Scalar) -> Scalar:
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: Scalar) -> Scalar:
        return Number(self.field, self.field.inverse(self.polynomial)) * other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Number) and not self - other

    def __hash__(self) -> int:
        return hash(str(self.polynomial))

    def __lt__(self, other: Scalar) -> bool:
        field, a, b = self._pair(other)
        return field.sign(a - b) < 0

    def __float__(self) -> float:
        return float(self.field.below(self.polynomial))

    def __floor__(self) -> int:
        value = math.floor(self.field.below(self.polynomial))
        return value + (self > value + 1)


def element(field: RealField, polynomial: fmpq_poly) -> Scalar:
    polynomial = polynomial % field.polynomial
    return mx.fraction(polynomial[0]) if polynomial.degree() < 1 else Number(field, polynomial)


def polynomial_in(field: RealField, value: Scalar) -> fmpq_poly:
    """The value as a polynomial in the generator of a field that has it."""
    if not isinstance(value, Number):
        return fmpq_poly([mx.scalar(value)])
    if value.field is field:
        return value.polynomial
    if value.field is not field.base:
        raise ValueError("two algebraic numbers lie in unrelated fields")
    return value.polynomial(field.image) % field.polynomial


def field_of(values: Iterable[Scalar]) -> RealField | None:
    """The field that has all the values; None if they are rational."""
    if not (fields := {value.field for value in values if type(value) is Number}):
        return None
    return next((field for field in fields if all(other.base is not field for other in fields)), None)


def near(value: Scalar, error: Fraction) -> Fraction:
    """The value if it is rational, else a multiple of `error` within twice that."""
    if not isinstance(value, Number):
        return value if type(value) is Fraction else Fraction(value)
    return round(value.field.below(value.polynomial, error) / error) * error


def quotient(a: Scalar, b: Scalar) -> Scalar:
    return Fraction(a, b) if isinstance(a, int) and isinstance(b, int) else a / b


def size(values: Iterable[Scalar]) -> Fraction:
    """A power of two near the largest of the values; 1 if all are zero."""

    def exponent(value: Scalar) -> int:
        error = Fraction(1, 2**8)
        while abs(rounded := near(value, error)) < 4 * error and isinstance(value, Number):
            error *= error
        return log2(rounded)

    return Fraction(2) ** max((exponent(v) if isinstance(v, Number) else log2(v) for v in values if v), default=0)


def coordinates_of(point: Coordinates | AlgebraicPoint) -> Coordinates:
    return tuple(element(point.field, v) for v in point.coordinates) if isinstance(point, AlgebraicPoint) else point


def point_of(x: Sequence[Scalar]) -> Vector | AlgebraicPoint:
    field = field_of(x)
    return (
        tuple(map(Fraction, x)) if field is None else AlgebraicPoint(field, tuple(polynomial_in(field, v) for v in x))
    )


def key_of(x: Sequence[Scalar]) -> tuple[Any, ...]:
    """What tells points apart, also if their fields were built twice."""
    field = field_of(x)
    if field is None:
        return tuple(x)
    return str(field.polynomial), field.interval, *(str(polynomial_in(field, v)) for v in x)


def echelon(rows: Sequence[Sequence[Scalar]], width: int) -> tuple[list[list[Scalar]], list[int]]:
    """The nonzero rows of the reduced echelon form, and their pivot columns."""
    if field_of(v for row in rows for v in row) is None:
        reduced, pivots = mx.echelon(mx.matrix(rows, width))
        if any(isinstance(v, fmpq) for row in rows[:1] for v in row):  # FLINT's numbers do not mix with Fractions
            return reduced, pivots
        return [[mx.fraction(v) if v else 0 for v in row] for row in reduced], pivots
    work, pivots = [list(row) for row in rows], []
    for j in range(width):
        rank = len(pivots)
        if (i := next((i for i in range(rank, len(work)) if work[i][j]), None)) is None:
            continue
        work[i], work[rank] = work[rank], work[i]
        inverse = Fraction(1) / work[rank][j]
        top = work[rank] = [v * inverse if v else 0 for v in work[rank]]
        for i, row in enumerate(work):
            if i != rank and row[j]:
                work[i] = [v - row[j] * t if t else v for v, t in zip(row, top, strict=True)]
        pivots.append(j)
    return work[: len(pivots)], pivots


def kernel(rows: Sequence[Sequence[Scalar]], width: int) -> list[list[Scalar]]:
    """Vectors that span {x : rows·x = 0}."""
    reduced, pivots = echelon(rows, width)
    by_pivot = dict(zip(pivots, reduced, strict=True))
    return [
        [-by_pivot[j][free] if j in by_pivot else int(j == free) for j in range(width)]
        for free in range(width)
        if free not in by_pivot
    ]


SHORTCUT = Fraction(1, 2**80)
"""An irrational matrix is first rounded this finely, which decides it unless it is nearly singular."""


def definiteness(rows: Sequence[Sequence[Scalar]]) -> int:
    """1 if the symmetric matrix is positive definite, 0 if it is PSD and singular, else -1."""
    field, n = field_of(v for row in rows for v in row), len(rows)
    if field is None:
        return mx.integer_definiteness(mx.matrix(rows).numer_denom()[0])
    # No entry is off by more than 2·SHORTCUT, so no eigenvalue is off by more than n times that.
    rounded = mx.matrix([[near(v, SHORTCUT) for v in row] for row in rows])
    error = mx.identity(n) * mx.scalar(2 * n * SHORTCUT)
    if mx.definiteness(rounded - error) > 0:
        return 1
    if not mx.is_psd(rounded + error) or not field.is_psd([[polynomial_in(field, v) for v in row] for row in rows]):
        return -1
    return int(not kernel(rows, n))


def identity_of(value: Scalar) -> Hashable:
    """What is equal for equal numbers, whichever fields hold them.

    That is the minimal polynomial, and the signs of its derivatives at the number, which differ between its roots (Thom's lemma).
    """
    if not isinstance(value, Number):
        return value
    defining, degree = value.field.polynomial, value.field.polynomial.degree()
    multiples = [value.polynomial * fmpq_poly([0] * k + [1]) % defining for k in range(degree)]
    minimal = derivative = mx.matrix([[multiple[k] for k in range(degree)] for multiple in multiples]).minpoly()
    signs = []
    while (derivative := derivative.derivative()).degree() > 0:
        signs.append(value.field.sign(derivative(value.polynomial)))
    return str(minimal), *signs


def rational_parts(equations: Sequence[Coordinates]) -> list[Coordinates]:
    """Rational equations with the same rational solutions."""
    if (found := field_of(v for row in equations for v in row)) is None:
        return list(equations)
    polynomials = [[polynomial_in(found, v) for v in row] for row in equations]
    return [tuple(mx.fraction(p[k]) for p in row) for row in polynomials for k in range(found.polynomial.degree())]
