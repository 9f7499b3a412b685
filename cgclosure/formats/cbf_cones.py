"""The curved cones of CBF, as the blocks and the smooth cones of a model."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from ..exact.affine import Affine, add_to
from ..exact.numbers import Rational
from ..isdp.model import Block, Row
from ..isdp.model.smooth import SmoothCone


def _times(function: Affine, factor: Rational) -> Affine:
    return {j: v * factor for j, v in function.items()}


class ConeBuilder:
    """A long power cone needs helper variables. They are numbered from `size` on, which grows."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.rows: list[Row] = []
        self.blocks: list[Block] = []
        self.smooth: list[SmoothCone] = []

    def add(self, name: str, members: Sequence[Affine], weights: Sequence[Fraction]) -> None:
        """Q is p ≥ |x|, and QR is 2pq ≥ |x|². EXP is t ≥ y·exp(x/y) in the order (t, y, x). A star marks a dual cone."""
        if name == "Q":
            self.blocks.append(Block.arrow(members[0], members[1:], members[0]))
        elif name == "QR":
            self.blocks.append(Block.arrow(_times(members[0], 2), members[2:], members[1]))
        elif name == "EXP":
            self.smooth.append(SmoothCone("exponential", tuple(members[::-1])))
        elif name == "EXP*":
            x = dict(members[2])
            add_to(x, members[1], -1)
            self.smooth.append(SmoothCone("exponential", (x, _times(members[2], -1), members[0])))
        else:
            factors = [sum(weights) / w if name.endswith("*") else 1 for w in weights]
            self._power(list(map(_times, members, factors)), weights, members[len(weights) :])

    def _helper(self) -> Affine:
        self.size += 1
        return {self.size - 1: 1}

    def _power(self, bases: Sequence[Affine], weights: Sequence[Fraction], tail: Sequence[Affine]) -> None:
        """The weighted geometric mean of the bases is at least the norm of the tail. It is taken two at a time."""
        if not tail:
            self.rows += map(Row.of, bases)
            return
        if len(bases) == 1 or len(tail) > 1:
            norm = bases[0] if len(bases) == 1 else self._helper()
            self.blocks.append(Block.arrow(norm, tail, norm))
            tail = [norm]
        mean = bases[0]
        for k in range(1, len(bases)):
            wider = tail[0] if k == len(bases) - 1 else self._helper()
            self.smooth.append(
                SmoothCone("power", (mean, bases[k], wider), Fraction(sum(weights[:k]), sum(weights[: k + 1])))
            )
            mean = wider
