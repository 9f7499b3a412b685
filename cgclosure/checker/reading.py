"""The numbers and points of a certificate, and how a check fails."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_poly

from ..errors import InputError
from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint, RealField
from ..exact.field import Scalar, element
from ..exact.numbers import IntVector, Vector, homogeneous, parse, rational

MAX_DIGITS = 100_000

MAX_DEGREE = 200
"""Of a number field, so that a hostile file cannot stall the check."""

_PLAIN = re.compile(r"-?[0-9]{1,400}(/[1-9][0-9]{0,400})?")

Point = Vector | IntVector | AlgebraicPoint


class RejectedError(Exception):
    pass


def require(condition: object, reason: str) -> None:
    if not condition:
        raise RejectedError(reason)


def number(value: Any, where: str) -> Fraction:
    try:
        return parse(value, where, MAX_DIGITS) if isinstance(value, str) else rational(value, where)
    except InputError:
        raise RejectedError(f"{where} is not a finite number of up to {MAX_DIGITS} digits") from None


def items(values: Any, where: str) -> list[Any]:
    require(isinstance(values, (list, tuple)), f"{where} is not a list")
    return list(values)


def symmetric(rows: Any, where: str, order: int | None = None) -> list[Vector]:
    table = [vector(row, where, order or len(rows)) for row in items(rows, where)]
    require(table and table == list(zip(*table, strict=True)), f"{where} is not a symmetric matrix")
    return table


def vector(values: Any, where: str, length: int | None = None) -> Vector:
    result = tuple(number(v, where) for v in items(values, where))
    require(length in (None, len(result)), f"{where} has {len(result)} entries, not {length}")
    return result


def integers(values: Any, where: str, length: int | None = None) -> IntVector:
    *result, denominator = homogeneous(vector(values, where, length))
    require(denominator == 1, f"{where} is not integer")
    return tuple(result)


def polynomial(data: Any) -> fmpq_poly:
    return fmpq_poly([mx.scalar(v) for v in vector(data, "a polynomial")])


def real_field(data: Any) -> RealField:
    defining = polynomial(data["polynomial"])
    require(defining.degree() <= MAX_DEGREE, f"a number field has a degree past {MAX_DEGREE}")
    try:
        return RealField(defining, *vector(data["interval"], "an interval", 2))
    except ValueError as error:
        raise RejectedError(str(error)) from None


def scalar(value: Any, field: RealField | None, where: str) -> Scalar:
    """A number, or a list of them for a polynomial in the generator of the field."""
    return element(field, polynomial(value)) if field is not None and isinstance(value, list) else number(value, where)


def point(data: Any, length: int) -> Point:
    if not isinstance(data, dict):
        return vector(data, "a point", length)
    coordinates = tuple(map(polynomial, data["coordinates"]))
    require(len(coordinates) == length, "an algebraic point has the wrong size")
    return AlgebraicPoint(real_field(data), coordinates)


def exact(value: Any) -> int | fmpq:
    """As `number`, in the types that are quickest for long proofs."""
    if type(value) is int:
        return value
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        top, _, bottom = value.partition("/")
        return fmpq(int(top), int(bottom)) if bottom else int(top)
    found = number(value, "a number")
    return found.numerator if found.denominator == 1 else mx.scalar(found)


def index(value: Any, size: int, what: str) -> int:
    found = exact(value)
    require(type(found) is int and 0 <= found < size, f"the number of a {what} is out of range")
    return int(found)
