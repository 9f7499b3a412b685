"""The power cone: the (u, v, w) with u, v ≥ 0 and u^α·v^(1-α) ≥ |w|, for an exponent α between 0 and 1.

Its tangents at v/u = exp(τ) are ±w ≤ α·exp((1-α)·τ)·u + (1-α)·exp(-α·τ)·v.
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
from ..rounding import EPSILON
from .kind import LARGEST_LOG, PRECISIONS, TINY

EXACT_DENOMINATOR = 10**4
"""An exponent with a denominator up to this is decided by integer powers, which settles ties too."""


def _tangents(tau: Array, alpha: Array, sign: Array) -> Array:
    tau = np.clip(tau, -LARGEST_LOG, LARGEST_LOG)
    # α is itself rounded, and the exponentials magnify errors by τ. Raising the axes by that much keeps the tangent valid.
    raised = 1 + 2 * EPSILON * (np.abs(tau) + 1 / (1 - alpha))
    return np.stack(
        [raised * alpha * np.exp((1 - alpha) * tau), raised * (1 - alpha) * np.exp(-alpha * tau), sign], axis=1
    )


def _log(values: Array) -> Array:
    return np.asarray(np.log(np.maximum(values, TINY)))


class Power:
    name: ClassVar = "power"
    axes: ClassVar = (0, 1)

    def tangent_below(self, z: Array, exponents: Array) -> Array:
        weight = np.where((z[:, 0] > TINY) & (z[:, 1] > TINY), np.abs(z[:, 2]), 0)
        tau = _log(z[:, 0] / exponents) - _log(z[:, 1] / (1 - exponents))
        return np.asarray(weight[:, None] * _tangents(tau, exponents, np.sign(z[:, 2])))

    def tangents_at(self, s: Array, exponents: Array) -> Sequence[Array]:
        """Where an axis is zero, the tangent is the one at which the other axis bears half of w."""
        u, v, w = _log(s[:, 0]), _log(s[:, 1]), _log(np.abs(s[:, 2]) / 2)
        slopes = v - u, (v - w) / exponents, (w - u) / (1 - exponents)
        return [_tangents(tau, exponents, np.where(s[:, 2] > 0, -1.0, 1.0)) for tau in slopes]

    def excess(self, s: Array, exponents: Array) -> Array:
        return np.asarray(np.abs(s[:, 2]) - s[:, 0] ** exponents * s[:, 1] ** (1 - exponents))

    def balancing(self, weights: Array, exponents: Array) -> Array:
        matrices = np.tile(np.eye(3), (len(weights), 1, 1))
        matrices[:, 2, 2] = weights[:, 0] ** exponents * weights[:, 1] ** (1 - exponents) / weights[:, 2]
        return matrices

    def shares(self, exponents: Array) -> Array:
        return exponents

    def contains(self, s: Sequence[Rational], exponent: Rational) -> bool:
        u, v, w = Fraction(s[0]), Fraction(s[1]), abs(Fraction(s[2]))
        if min(u, v) <= 0 or w <= min(u, v):
            return w <= min(u, v)
        p, q = exponent.numerator, exponent.denominator
        if q <= EXACT_DENOMINATOR:
            return bool(scalar(u / w) ** p * scalar(v / w) ** (q - p) >= 1)
        for precision in PRECISIONS:
            with ctx.workprec(precision):
                margin = arb(scalar(u / w)).log() * p + arb(scalar(v / w)).log() * (q - p)
                if margin > 0 or margin < 0:
                    return bool(margin > 0)
        return False

    def for_clarabel(self, exponent: float) -> Any:
        import clarabel

        return clarabel.PowerConeT(exponent)

    def for_scs(self, exponents: Array) -> dict[str, Any]:
        return {"p": exponents.tolist()}
