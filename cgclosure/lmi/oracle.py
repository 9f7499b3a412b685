"""Exact floors of the support function of a bounded LMI with a Slater point."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..errors import TimeLimitError, UndecidedError
from ..exact.numbers import Rational, dot
from . import recognize
from .pencil import Point
from .probe import Probe
from .reduction import on_hyperplane

COARSE = Fraction(1, 100)
"""With a larger error, an estimate does not yet point to one integer."""

ATTEMPTS = 3
"""The precisions, five digits apart, after which a maximum that stays at an integer is treated as a tie."""


@dataclass(frozen=True)
class Floor:
    """The floor of a maximum, proposed as `value`; `Probe.prove_below` confirms that it is not too small.

    `witness` is a point of the set that reaches the value. It is None if a tie stayed undecided, and the value may
    then be one too large.
    """

    value: int
    witness: Point | None


def floor(probe: Probe, offset: Rational = 0) -> Floor:
    """The floor of offset + max c·x."""
    while probe.error > COARSE:
        probe.zoom()
    value = math.floor(offset + probe.estimate + probe.error)
    try:
        while (witness := reaching(probe, value - offset)) is None:
            value -= 1
    except TimeLimitError:
        raise
    except UndecidedError:
        return Floor(value, None)
    return Floor(value, witness)


def reaching(probe: Probe, level: Rational) -> Point | None:
    """A point with c·x ≥ level, or None once it is proved that there is none."""
    for attempt in range(ATTEMPTS):
        x = probe.point()
        if dot(probe.c, x) >= level:
            return x
        if probe.estimate < level - probe.error and probe.multiplier(level) is not None:
            return None
        if (guess := _rounded(probe, x, level)) is not None:
            return guess
        if attempt < ATTEMPTS - 1:
            probe.zoom()
    # The maximum is the level to 15 digits: a tie, which only the slice at that level can settle.
    point, empty = on_hyperplane(probe.lmi, probe.c, level)
    if point is None and not empty:
        raise UndecidedError(f"could not decide whether the maximum of {list(probe.c)}·x reaches {level}")
    return point


def _rounded(probe: Probe, x: Sequence[Fraction], level: Rational) -> Point | None:
    """A simple point near x on the hyperplane c·x = level that lies in the set."""
    reach, c = probe.frame.reach(), probe.c
    for share in (Fraction(1, 10**5), Fraction(1, 10**3), Fraction(1, 10**7)):
        guess = recognize.rational_point(x, [r * share for r in reach])
        miss = level - dot(c, guess)
        for j in filter(lambda j: c[j], range(len(c))):
            point = (*guess[:j], guess[j] + miss / c[j], *guess[j + 1 :])
            if probe.lmi.contains(point):
                return point
            if not miss:
                break
    return None
