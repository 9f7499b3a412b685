"""Reading a text format line by line, with errors that name the line."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from ..errors import InputError
from ..exact.numbers import Rational, parse, shown, text
from ..isdp.model import int_if_integral
from ..runtime.budget import watched

RANK_ONE = "rank-one constraints are not supported, and cannot be left out without changing the problem"


Token = tuple[int, str]
"""A word with the number of its line."""

_COMMENT, _SEPARATORS = re.compile(r"^\s*c(\s.*)?$|(#|%|//).*"), re.compile(r"[^\s,;]+")


def rows_of(content: str) -> list[list[Token]]:
    """The words of each line that has some. Commas and semicolons also separate them; c, #, % and // start comments."""
    lines = enumerate(content.split("\n"), 1)
    rows = ([(k, word) for word in _SEPARATORS.findall(_COMMENT.sub("", text))] for k, text in watched(lines))
    return [row for row in rows if row]


def fault(line: int, cause: str) -> InputError:
    return InputError(f"line {line}: {cause}")


@lru_cache(maxsize=4096)
def _value(token: str, what: str) -> Rational:
    return int_if_integral(parse(token, what))


def number(token: str, line: int, what: str) -> Rational:
    try:
        return _value(token, what)
    except InputError as error:
        raise fault(line, str(error)) from None


def integer_in(token: str, line: int, what: str, low: int, high: int) -> int:
    """An integer from low to high."""
    value = int(token) if len(token) < 19 and token.isascii() and token.isdigit() else number(token, line, what)
    if not isinstance(value, int):
        raise fault(line, f"{what} is {shown(token)}, not a whole number")
    if not low <= value <= high:
        raise fault(line, f"{what} is {shown(token).strip(chr(39))}, out of the range {low} to {high}")
    return value


def decimal(value: Rational) -> str | None:
    """The number as an exact decimal, if it has one."""
    rest, digits = value.denominator, 0
    while common := 10 if rest % 10 == 0 else 2 if rest % 2 == 0 else 5 if rest % 5 == 0 else 0:
        rest, digits = rest // common, digits + 1
    if rest != 1:
        return None
    figures = text(int(abs(value) * 10**digits)).rjust(digits + 1, "0")
    return "-" * (value < 0) + (f"{figures[:-digits]}.{figures[-digits:]}" if digits else figures)


def written(value: Rational) -> str:
    """The exact decimal, or else the nearest float."""
    return decimal(value) or repr(float(value))


def decimal_scale(values: list[Rational]) -> int:
    """The least factor that gives all the values exact decimals. Scaling a constraint by it keeps the model exact."""
    common = math.lcm(*(v.denominator for v in values))
    return common // math.gcd(common, 10 ** common.bit_length())


def comment(title: str | None, names: Sequence[str]) -> str:
    """One line of ASCII that says what a file holds."""
    words = f"{f'{title}; ' * bool(title)}variables {', '.join(names)}".encode("ascii", "backslashreplace").decode()
    return " ".join(words.split())
