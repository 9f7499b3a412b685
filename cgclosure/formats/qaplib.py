"""QAPLIB files: n, and then two matrices of that order, wrapped in any way."""

from __future__ import annotations

from ..errors import InputError
from ..exact.numbers import Rational
from .graphs import MOST
from .lines import fault, integer_in, number, rows_of

Table = list[list[Rational]]

MOST_IN_HEADER = 3
"""Some copies give the best known value, and a bound, after n."""


def loads(content: str) -> tuple[Table, Table]:
    if not (rows := rows_of(content)):
        raise InputError("the file has only comments")
    (line, size), *tokens = (token for row in rows for token in row)
    n = integer_in(size, line, "the number of facilities", 1, MOST)
    if len(rows[0]) <= MOST_IN_HEADER and len(tokens) == 2 * n * n + len(rows[0]) - 1:
        tokens = tokens[len(rows[0]) - 1 :]
    if len(tokens) != 2 * n * n:
        cause = f"line {line} announces {n} facilities, which need {2 * n * n} numbers, but there are {len(tokens)}"
        raise fault(rows[-1][0][0], cause)
    table = [[number(text, at, "an entry") for at, text in tokens[k : k + n]] for k in range(0, len(tokens), n)]
    return table[:n], table[n:]
