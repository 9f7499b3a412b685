"""Users' numbers, vectors and matrices as exact rationals."""

from __future__ import annotations

import math
import numbers
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from operator import mul
from typing import Any

from flint import fmpq, fmpz

from ..errors import InputError
from ..runtime import budget
from .labels import is_pandas, squared

Rational = int | Fraction
Vector = tuple[Fraction, ...]
IntVector = tuple[int, ...]
Rows = tuple[Vector, ...]
Homogeneous = tuple[int, ...]
"""A rational point as its numerators, followed by their positive common denominator."""

MAX_DIGITS = 1000

_NUMBER = re.compile(r"([+-]?)(?:(\d+)\s*/\s*(\d+)|(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eEdD]([+-]?\d+))?)", re.ASCII)

FLOAT_EXPONENT = 1000
"""Past this power of two a number is near the end of the floats, or no float at all."""

FULL_DIGITS, MANY_DIGITS, RUN, PRINTED_DIGITS = 16, 13, 6, 20
"""The lengths by which `looks_computed` tells a float from a decimal that someone wrote."""

DOUBLE_NOISE, SINGLE_NOISE = 1e-11, 1e-5
"""The share of its rows by which a matrix of floats may miss symmetry: what an inverse or a long product leaves."""


class Rounded(Fraction):
    """A number that was given as a float with so many digits that it may carry rounding noise."""

    __slots__ = ()

    def __neg__(self) -> Rounded:
        return Rounded(-self.numerator, self.denominator)

    def __repr__(self) -> str:
        return f"Fraction({self.numerator}, {self.denominator})"


class Single(Fraction):
    """A number that was given as a float of single precision. Its few digits do not show its rounding."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"Fraction({self.numerator}, {self.denominator})"


def looks_computed(value: Rational) -> bool:
    """Whether the number is a float in full, as arithmetic leaves it, and not a decimal such as people write.

    It has at least 16 digits, or at least 13 without a run of zeros or nines, which would make it a deliberate near miss.
    """
    if value.denominator == 1 or abs(value.numerator) < 10**RUN or abs(log2(value)) > FLOAT_EXPONENT:
        return False
    shortest = Decimal(repr(float(value)))
    if shortest != value:  # files print floats with up to 20 digits
        return any(Decimal(f"{float(value):.{places}e}") == value for places in range(FULL_DIGITS, PRINTED_DIGITS))
    digits = "".join(map(str, shortest.as_tuple().digits))
    return len(digits) >= FULL_DIGITS or (
        len(digits) >= MANY_DIGITS and "0" * RUN not in digits and "9" * RUN not in digits
    )


def from_float(value: float) -> Fraction:
    """The decimal that Python prints for a finite float."""
    return Fraction(Decimal(repr(value)))


def _marked(value: Fraction) -> Fraction:
    return Rounded(value) if looks_computed(value) else value


def shown(value: object) -> str:
    """A value as it appears in an error message."""
    text = repr(str(value) if isinstance(value, str) else value)
    return text if len(text) <= 40 else text[:37] + "..."


def parse(text: str, where: str, max_digits: int = MAX_DIGITS) -> Fraction:
    """Read an integer, a decimal or a quotient. The text is matched against a pattern, never evaluated."""
    text = text.strip().replace("\u2212", "-")
    if len(text) > 2 * max_digits + 10:
        raise InputError(f"{where} has more than the limit of {max_digits} digits")
    match = _NUMBER.fullmatch(text)
    if not match:
        raise InputError(f'{where} is {shown(text)}, not a finite number such as 3, -0.25 or "3/5"')
    sign, top, bottom, whole, decimals, exponent = (part or "" for part in match.groups())
    if max(len(top), len(bottom), len(whole + decimals)) > max_digits:
        raise InputError(f"{where} has more than the limit of {max_digits} digits")
    if top:
        if not bottom.strip("0"):
            raise InputError(f"{where} is {shown(text)}, a division by zero")
        value = Fraction(int(fmpz(top)), int(fmpz(bottom)))
    else:
        if len(exponent) > 20 or abs(int(exponent or 0)) > max_digits:
            raise InputError(f"{where} is {shown(text)}, whose exponent is past the limit of {max_digits}")
        digits, power = int(fmpz(whole + decimals)), int(exponent or 0) - len(decimals)
        value = Fraction(digits * 10**power) if power >= 0 else Fraction(digits, 10**-power)
    return -value if sign == "-" else value


def is_symbolic(value: object) -> bool:
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


def rational(value: Any, where: str = "the value") -> Fraction:
    """The exact value of an entry. A float means the decimal that Python prints for it."""
    # A Fraction keeps the NumPy integers that it was made from, and those overflow.
    if type(value) is int:
        return Fraction(value)
    if type(value) in (Fraction, Rounded, Single) and type(value.numerator) is type(value.denominator) is int:
        return value
    if isinstance(value, str):
        return parse(value, where)
    if isinstance(value, bool):
        raise InputError(f"{where} is {value}, not a number")
    if isinstance(value, numbers.Integral):
        return Fraction(int(value))
    if isinstance(value, (fmpz, fmpq)) or (is_symbolic(value) and value.is_Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if is_symbolic(value):
        if value.is_Float:
            return _marked(parse(repr(float(value)) if value._prec <= 53 else str(value), where))
        raise InputError(f"{where} is {shown(value)}, not a rational number")
    if isinstance(value, Decimal):
        return parse(str(value), where)
    if type(value).__name__ == "float32":
        return Single(parse(str(value), where))
    if isinstance(value, numbers.Real):
        return _marked(parse(str(value), where))
    raise InputError(f"{where} is {shown(value)}, not a number")


def items(values: Any, where: str) -> list[Any]:
    """The members of a list, tuple, array or other sequence."""
    if is_pandas(values) and values.ndim == 2:  # column by column, so that an integer beside a float stays one
        return [list(row) for row in zip(*(values.iloc[:, j].array for j in range(values.shape[1])), strict=True)]
    if is_pandas(values):
        return list(values.array)
    if hasattr(values, "toarray"):
        values = values.toarray()
    if getattr(values, "is_Matrix", False) or type(values).__name__ == "matrix":
        values = values.tolist()
    if not isinstance(values, (str, bytes, Mapping)):
        try:
            return list(values)
        except TypeError:
            pass
    raise InputError(f"{where} must be a list, not {shown(values)}")


def vector(values: Any, where: str, length: int | None = None) -> Vector:
    if is_pandas(values) and values.ndim == 2 and 1 in values.shape:
        values = values.iloc[:, 0] if values.shape[1] == 1 else values.iloc[0]
    entries = list(values) if getattr(values, "is_Matrix", False) else items(values, where)
    if length is not None and len(entries) != length:
        raise InputError(f"{where} has {len(entries)} entries, but {length} are needed")
    return tuple(rational(entry, f"{where}[{i}]") for i, entry in enumerate(entries))


def int_vector(values: Any, where: str, length: int | None = None) -> IntVector:
    entries = vector(values, where, length)
    for i, entry in enumerate(entries):
        if entry.denominator != 1:
            raise InputError(f"{where}[{i}] is {entry}, not an integer")
    return tuple(map(int, entries))


def index_of(names: Sequence[str], key: object) -> int:
    """That of a variable, which users give by its index, its name or its symbol."""
    if isinstance(key, numbers.Integral) and not isinstance(key, bool) and 0 <= int(key) < len(names):
        return int(key)
    if isinstance(key, numbers.Integral) or str(key) not in names:
        raise InputError(f"{key!r} is neither an index from 0 to {len(names) - 1} nor one of {', '.join(names)}")
    return names.index(str(key))


def indices_of(names: Sequence[str], keys: Any, where: str) -> list[int]:
    chosen = [index_of(names, key) for key in items(keys, where)]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"{where} must name at least one variable, and none twice")
    return chosen


def square(
    values: Any, where: str, order: int | None = None, entry: Callable[[Any, str], Any] = rational
) -> tuple[tuple[Any, ...], ...]:
    """A square matrix, with errors that name the entry at fault."""
    rows = [items(row, f"row {where}[{i}]") for i, row in enumerate(items(squared(values, where), where))]
    n = len(rows)
    if n == 0:
        raise InputError(f"{where} is empty; a matrix needs at least one row")
    for i, row in enumerate(rows):
        if len(row) != n:
            raise InputError(
                f"{where} is ragged or not square: it has {n} rows, but {where}[{i}] has length {len(row)}"
            )
    if order is not None and n != order:
        raise InputError(f"{where} has order {n}, but order {order} is needed")
    return tuple(tuple(entry(v, f"{where}[{i}][{j}]") for j, v in enumerate(row)) for i, row in _in_time(rows))


def _in_time(rows: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    for i, row in enumerate(rows):
        if i * len(rows) > budget.STRIDE:
            budget.check()
        yield i, row


def mirrored(upper: Any, lower: Any, size: float, where: str, i: int, j: int) -> Any:
    """The entry of a symmetric matrix at (i, j) and (j, i). Of two floats that differ by rounding alone it is the shorter.

    `size` is that of the entries in their rows.
    """
    if isinstance(upper, Fraction) and isinstance(lower, Fraction):
        noise = max(SINGLE_NOISE if type(v) is Single else DOUBLE_NOISE * looks_computed(v) for v in (upper, lower))
        if abs(upper - lower) <= noise * size:
            return min(upper, lower, key=lambda v: v.denominator)
    raise InputError(f"{where} is not symmetric: {where}[{j}][{i}] is {upper}, but {where}[{i}][{j}] is {lower}")


def _root_of_largest(row: Iterable[Any]) -> float:
    return math.sqrt(min(max((abs(v) for v in row if isinstance(v, Fraction)), default=0), 2**FLOAT_EXPONENT))


def symmetric(
    values: Any, where: str, order: int | None = None, entry: Callable[[Any, str], Any] = rational
) -> tuple[tuple[Any, ...], ...]:
    """A square matrix that is symmetric up to rounding noise, made exactly so."""
    rows = list(map(list, square(values, where, order, entry)))
    root = cache(lambda i: _root_of_largest(rows[i]))
    for i, row in _in_time(rows):
        for j in (j for j in range(i) if row[j] != rows[j][i]):
            row[j] = rows[j][i] = mirrored(rows[j][i], row[j], root(i) * root(j), where, i, j)
    return tuple(map(tuple, rows))


def sparse_symmetric(
    matrix: Any, where: str, order: int | None, entry: Callable[[Any, str], Any] = rational, absent: Any = Fraction(0)
) -> tuple[int, dict[tuple[int, int], Any]]:
    """The same for a SciPy sparse matrix: its order, and the entries with i ≥ j that it holds."""
    n, table = matrix.shape[0], matrix.tocoo(copy=True)
    if matrix.shape != (order or n, order or n):
        raise InputError(f"{where} has shape {matrix.shape}, but order {order or n} is needed")
    table.sum_duplicates()
    rows: dict[int, dict[int, Any]] = defaultdict(dict)
    for i, j, v in budget.watched(zip(table.row.tolist(), table.col.tolist(), table.data, strict=True)):
        rows[i][j] = entry(v, f"{where}[{i}][{j}]")
    root, cells = cache(lambda i: _root_of_largest(rows[i].values())), {}
    for i, j in sorted({(max(i, j), min(i, j)) for i, row in rows.items() for j in row}):
        upper, lower = rows[j].get(i, absent), rows[i].get(j, absent)
        cells[i, j] = upper if upper == lower else mirrored(upper, lower, root(i) * root(j), where, i, j)
    return n, cells


def text(value: Rational) -> str:
    """A rational such as "5/2", of any length."""
    return str(fmpq(value.numerator, value.denominator))


def texts(values: Sequence[Any]) -> list[Any]:
    """Nested sequences of rationals as lists of strings, for JSON."""
    return [texts(v) if isinstance(v, (tuple, list)) else text(v) for v in values]


def dot(a: Sequence[Any], b: Sequence[Any]) -> Any:
    """The sum of products over the shorter of the two, so that a row [c, d] or a homogeneous point may be passed."""
    return sum(map(mul, a, b))


def homogeneous(x: Sequence[Rational]) -> Homogeneous:
    common = math.lcm(*(v.denominator for v in x))
    return (*(v.numerator * (common // v.denominator) for v in x), common)


def affine(point: Homogeneous) -> Vector:
    return tuple(Fraction(v, point[-1]) for v in point[:-1])


def primitive(x: Sequence[Rational]) -> IntVector:
    """The shortest integer vector that is a positive multiple of x."""
    scaled = homogeneous(x)[:-1]
    divisor = math.gcd(*scaled) or 1
    return tuple(v // divisor for v in scaled)


def primitive_factor(x: Sequence[Rational]) -> Fraction:
    """The positive number by which `primitive` multiplies x."""
    return next((Fraction(a) / b for a, b in zip(primitive(x), x, strict=True) if b), Fraction(1))


def unit(length: int, index: int, sign: int = 1) -> IntVector:
    return tuple(sign if i == index else 0 for i in range(length))


def signed_units(length: int) -> list[IntVector]:
    return [unit(length, i, sign) for i in range(length) for sign in (1, -1)]


def negated(x: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(-v for v in x)


def log2(value: Any) -> int:
    """The binary logarithm of a nonzero rational, to within one."""
    return int(value.numerator.bit_length() - value.denominator.bit_length())


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The rational of least denominator in [low, high]."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    p, q, last_p, last_q = 1, 0, 0, 1
    while math.ceil(low) > high:
        whole = math.floor(low)
        p, q, last_p, last_q = whole * p + last_p, whole * q + last_q, p, q
        low, high = 1 / (high - whole), 1 / (low - whole)
    return Fraction(math.ceil(low) * p + last_p, math.ceil(low) * q + last_q)
