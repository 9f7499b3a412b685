"""A constraint on three affine functions by an exponential or a power cone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...exact.affine import Affine, evaluate
from ...exact.numbers import Rational
from ...floating.smooth.group import KINDS


@dataclass(frozen=True)
class SmoothCone:
    """`kind` names a module of `floating.smooth`, which gives the order of the functions and the meaning of the exponent."""

    kind: str
    functions: tuple[Affine, ...]
    exponent: Rational = 0

    def mapped(self, change: Callable[[Affine], Affine]) -> SmoothCone:
        return replace(self, functions=tuple(map(change, self.functions)))

    def contains(self, x: Sequence[Any]) -> bool:
        return KINDS[self.kind].contains([evaluate(f, x) for f in self.functions], self.exponent)

    def axes(self) -> list[Affine]:
        """The functions that are nonnegative on the cone."""
        return [self.functions[k] for k in KINDS[self.kind].axes]
