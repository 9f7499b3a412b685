"""The exponential cone: the closure of the (x, y, t) with y > 0 and y·exp(x/y) ≤ t.

Its tangent at x/y = ρ is x ≤ (ρ - 1)·y + exp(-ρ)·t.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from flint import arb, ctx

from ...exact.arrays import Array
from ...exact.matrices import scalar
from ...exact.numbers import Rational
from .kind import LARGEST_LOG, PRECISIONS, TINY


def _tangents(rho: Array) -> Array:
    rho = np.clip(rho, -LARGEST_LOG, LARGEST_LOG)
    return np.stack([-np.ones(len(rho)), rho - 1, np.exp(-rho)], axis=1)


def _log_ratio(a: Array, b: Array) -> Array:
    return np.asarray(np.log(np.maximum(a, TINY)) - np.log(np.maximum(b, TINY)))


class Exponential:
    name: ClassVar = "exponential"
    axes: ClassVar = (1, 2)

    def tangent_below(self, z: Array, exponents: Array) -> Array:
        weight = np.where((-z[:, 0] > TINY) & (z[:, 2] > TINY), -z[:, 0], 0)
        least = _log_ratio(weight, z[:, 2])
        # Any ρ from the least up to 1 + z[1]/weight fits. One in between leaves room on both axes.
        room = 1 + z[:, 1] / np.maximum(weight, TINY) - least
        return np.asarray(weight[:, None] * _tangents(least + np.clip(room / 2, 0, 1)))

    def tangents_at(self, s: Array, exponents: Array) -> Sequence[Array]:
        x, y, t = s.T
        return [_tangents(rho) for rho in (x / np.maximum(y, TINY), _log_ratio(t, y), 1 + _log_ratio(t, np.abs(x)))]

    def excess(self, s: Array, exponents: Array) -> Array:
        x, y, t = s.T
        return np.asarray(np.where(y > 0, np.where(t > 0, x - y * _log_ratio(t, y), np.inf), x))

    def balancing(self, weights: Array, exponents: Array) -> Array:
        """With (x, y, t), the point (x - ρ·y, y, exp(-ρ)·t) is in the cone too."""
        matrices = np.tile(np.eye(3), (len(weights), 1, 1))
        matrices[:, 0, 0], matrices[:, 0, 1] = weights[:, 1] / weights[:, 0], np.log(weights[:, 2] / weights[:, 1])
        return matrices

    def shares(self, exponents: Array) -> Array:
        return np.ones(len(exponents))

    def contains(self, s: Sequence[Rational], exponent: Rational) -> bool:
        x, y, t = map(Fraction, s)
        if y <= 0 or t <= 0:
            return y == 0 and t >= 0 >= x
        if not x or t == y:  # the only ties, since the exponential of another rational is irrational
            return x <= 0 and t >= y
        for precision in PRECISIONS:
            with ctx.workprec(precision):
                margin = arb(scalar(t / y)).log() - arb(scalar(x / y))
                if margin > 0 or margin < 0:
                    return bool(margin > 0)
        return False

    def for_clarabel(self, exponent: float) -> Any:
        import clarabel

        return clarabel.ExponentialConeT()

    def for_scs(self, exponents: Array) -> dict[str, Any]:
        return {"ep": len(exponents)}
