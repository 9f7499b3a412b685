"""What a kind of smooth cone has to provide."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from ...exact.arrays import Array
from ...exact.numbers import Rational

LARGEST_LOG = 250.0
"""Tangents are taken at ratios up to e to this, which keeps their products within the range of floats."""

TINY = 1e-200
"""Stands for zero under a logarithm."""

PRECISIONS = (64, 256, 4096)
"""The bits with which membership is decided, in turn."""


class Kind(Protocol):
    """Each function takes one row for each cone, and `exponents` has a number for each.

    Two `axes` are nonnegative on the cone. Those and its tangents generate the dual cone.
    """

    name: ClassVar[str]
    axes: ClassVar[tuple[int, int]]

    def tangent_below(self, z: Array, exponents: Array) -> Array:
        """A multiple of a tangent that agrees with z off the axes, and is at most z on them if z is in the dual cone.

        Each entry is within a few roundings of that of an exact tangent.
        """

    def tangents_at(self, s: Array, exponents: Array) -> Sequence[Array]:
        """Tangents near the points. If a point with nonnegative axes is outside, one of them cuts it off."""

    def excess(self, s: Array, exponents: Array) -> Array:
        """By how much the entry off the axes is too large, for points with nonnegative axes."""

    def balancing(self, weights: Array, exponents: Array) -> Array:
        """Matrices that map points, whose entries were multiplied by the weights, into the cone itself, and keep their size."""

    def shares(self, exponents: Array) -> Array:
        """The size of the entry off the axes is that of the first axis to this power, times the second to the rest."""

    def contains(self, s: Sequence[Rational], exponent: Rational) -> bool:
        """Whether it is proved that one exact point is in the cone."""

    def for_clarabel(self, exponent: float) -> Any:
        """One cone as Clarabel takes it."""

    def for_scs(self, exponents: Array) -> dict[str, Any]:
        """All of them as SCS takes them."""
