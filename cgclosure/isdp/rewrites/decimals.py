"""Recognising fractions that were rounded to decimals when a model was written down.

Models of partitioning hold entries such as -0.333333333. Taken literally they are infeasible by 1e-9, which an exact
check notices. So in a constraint without continuous variables such decimals are read as the fractions they round, and
a float such as 3.3000000000000003 as the short decimal that it is but for noise.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from ...exact.affine import CONSTANT, Affine
from ...exact.numbers import Rational
from ...floating.rounding import NOISE
from ..model import Block, Model, Row
from .rewrite import Rewrite

MIN_DIGITS = 6
SHORT_DIGITS = 10

MAX_PLACES, MAX_DENOMINATOR = 40, 1000
"""The places of the longest number that counts as a decimal, and the denominator of a fraction that someone may have meant."""


@lru_cache(maxsize=4096)
def _meant(value: Fraction, noisy: bool) -> Fraction | None:
    """The value itself unless it is a long decimal; then the simple number that it rounds, or None."""
    if noisy and abs((short := Fraction(f"{float(value):.{SHORT_DIGITS - 1}e}")) - value) <= NOISE * abs(value):
        return short
    if 10**MAX_PLACES % value.denominator:
        return value
    places = next(k for k in range(MAX_PLACES + 1) if 10**k % value.denominator == 0)
    digits = min(places, len(str(abs(value.numerator) * 10**places // value.denominator)))
    if digits < MIN_DIGITS:
        return value
    # The bound on the denominator keeps the chance of a false match below 1e-4.
    guess = value.limit_denominator(min(int(10 ** (digits / 2 - 2)), MAX_DENOMINATOR))
    close = 2 * 10**places * abs(guess - value) <= 1 or (noisy and abs(guess - value) <= NOISE * abs(value))
    return guess if close and 10**MAX_PLACES % guess.denominator else None


def _changes(model: Model, values: Iterable[Rational | None]) -> dict[Rational, Rational]:
    """Replacements for one constraint. There are none unless all its long decimals are rounded fractions."""
    found: dict[Rational, Rational] = {}
    for value in values:
        if isinstance(value, Fraction):
            if (meant := _meant(value, model.is_noisy(value))) is None:
                return {}
            if meant != value:
                found[value] = meant
    return found


def restore_fractions(model: Model) -> Rewrite:
    integral, made = model.integral(), {}

    def discrete(function: Affine) -> bool:
        return all(j == CONSTANT or integral[j] for j in function)

    def row(old: Row) -> Row:
        numbers = [*old.terms.values(), old.lower or 0, old.upper or 0]
        if all(v.denominator == 1 for v in numbers) or not discrete(old.terms):
            return old
        found = _changes(model, numbers)
        made.update(found)
        lower, upper = (None if side is None else found.get(side, side) for side in (old.lower, old.upper))
        return Row({j: found.get(v, v) for j, v in old.terms.items()}, lower, upper, old.indicator) if found else old

    def block(old: Block) -> Block:
        is_suspect = old.denominator > 1 and all(map(discrete, old.cells.values()))
        found = _changes(model, (v for f in old.cells.values() for v in f.values())) if is_suspect else {}
        made.update(found)
        return (
            Block(old.order, {cell: {j: found.get(v, v) for j, v in f.items()} for cell, f in old.cells.items()})
            if found
            else old
        )

    result = replace(model, rows=list(map(row, model.rows)), blocks=list(map(block, model.blocks)))
    return Rewrite(
        result,
        notes=tuple(
            f"rounded decimals were read as fractions, such as {float(v)!r} as {made[v]}" for v in list(made)[:1]
        ),
    )
