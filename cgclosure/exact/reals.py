"""Real numbers of the form a + b·τ, for one constant τ whose multiples can be floored exactly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

from .numbers import Rational


class Constant(Protocol):
    def floor(self, factor: Rational, constant: Rational = 0) -> int:
        """⌊factor·τ + constant⌋."""

    def __float__(self) -> float: ...


@dataclass(frozen=True)
class Real:
    """constant + factor·base."""

    base: Constant
    factor: Rational = 1
    constant: Rational = 0

    def __add__(self, other: Rational) -> Real:
        return replace(self, constant=self.constant + other)

    __radd__ = __add__

    def __mul__(self, other: Rational) -> Real:
        return Real(self.base, self.factor * other, self.constant * other)

    def __floor__(self) -> int:
        return self.base.floor(self.factor, self.constant)

    def __float__(self) -> float:
        return float(self.base) * self.factor + self.constant
