"""The constants of the connectivity LMIs, with exact floors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
from flint import arb, ctx, fmpq, fmpz_poly

from ..exact.matrices import scalar
from ..exact.numbers import Rational

NEAR_TIE, TIE_PRECISION = 1e-11, 10**60
"""Sums this close in floats are compared again, in multiples of one over that."""

DECIMALS = 10**12
"""A rational bound on β is a multiple of one over this."""


@dataclass(frozen=True)
class CosineSum:
    """cos(2πj/n) + cos(4πj/n) + ..., with `level` terms."""

    n: int
    level: int
    j: int

    def _ball(self) -> arb:
        return sum((arb.cos_pi_fmpq(fmpq(2 * self.j * k, self.n)) for k in range(1, self.level + 1)), arb(0))

    def __float__(self) -> float:
        return math.fsum(math.cos(2 * math.pi * self.j * k / self.n) for k in range(1, self.level + 1))

    @cached_property
    def _rational(self) -> Fraction | None:
        """The value if it is rational: twice it is a sum of roots of unity, which is reduced by their polynomial."""
        powers = [0] * self.n
        for k in range(1, self.level + 1):
            powers[self.j * k % self.n] += 1
            powers[-self.j * k % self.n] += 1
        rest = fmpz_poly(powers) % fmpz_poly.cyclotomic(self.n)
        return Fraction(int(rest[0]), 2) if rest.degree() < 1 else None

    def floor(self, factor: Rational, constant: Rational = 0) -> int:
        """⌊factor·value + constant⌋, decided exactly."""
        if not factor or self._rational is not None:
            return math.floor(factor * (self._rational or 0) + constant)
        precision = 64
        while True:
            with ctx.workprec(precision):
                value = (self._ball() * arb(scalar(factor)) + arb(scalar(constant))).floor().unique_fmpz()
            if value is not None:
                return int(value)
            precision *= 2

    def above(self) -> Fraction:
        """The value, rounded up to twelve decimals."""
        return Fraction(-self.floor(-(DECIMALS)), DECIMALS)


@cache
def beta(n: int, level: int = 1) -> CosineSum:
    """The largest eigenvalue, off the all-ones vector, of the symmetric part of X + ... + X^level for a tour X.

    The paper takes j = 1, which is not the largest when level + 2 ≤ n ≤ 2·level.
    """
    frequencies = np.arange(1, n // 2 + 1)
    values = np.cos(2 * np.pi * np.outer(frequencies, np.arange(1, level + 1)) / n).sum(axis=1)
    close = [CosineSum(n, level, int(j)) for j in frequencies[values > values.max() - NEAR_TIE]]
    return max(close, key=lambda candidate: candidate.floor(TIE_PRECISION))
