"""Second-order cones, recognised exactly in the arrow matrices as which models hold them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ...exact.affine import Affine, add_to, evaluate
from ...exact.numbers import Rational
from . import Block


@dataclass(frozen=True)
class Cone:
    """u·v ≥ Σ w_i² / divisors[i], with u, v ≥ 0.

    If `turned` is k, the block said head ≥ |tail|, and u and v are head ± tail[k]. That entry is then not among the w.
    `hub` is the row of the block that meets all others.
    """

    u: Affine
    v: Affine
    w: Sequence[Affine]
    divisors: Sequence[Rational]
    turned: int | None = None
    hub: int = 0

    def contains(self, x: Sequence[Any]) -> bool:
        u, v = evaluate(self.u, x), evaluate(self.v, x)
        squares = sum(Fraction(evaluate(f, x)) ** 2 / d for f, d in zip(self.w, self.divisors, strict=True))
        return bool(u >= 0 and v >= 0 and u * v >= squares)


def as_cone(block: Block) -> Cone | None:
    """The cone that a block is, if it is an arrow whose diagonal has multiples of one function beside the hub."""
    beside = (cell for cell in block.cells if cell[0] != cell[1])
    hubs = set(next(beside, (0, block.order - 1)))
    for cell in beside:
        if not (hubs := hubs.intersection(cell)):
            return None
    if block.order < 2:
        return None
    hub = min(hubs)
    others = [i for i in range(block.order) if i != hub]
    u, v = block.cells.get((hub, hub), {}), block.cells.get((others[0], others[0]), {})
    divisors = [_ratio(block.cells.get((i, i), {}), v) for i in others]
    if not all(divisors):
        return None
    w = [block.cells.get((max(i, hub), min(i, hub)), {}) for i in others]
    return replace(_turned(u, w) if u == v and set(divisors) == {1} else Cone(u, v, w, divisors), hub=hub)


def _ratio(f: Affine, g: Affine) -> Rational:
    """The positive r with f = r·g, or 0."""
    if f == g:
        return 1
    if f.keys() != g.keys():
        return 0
    ratios = {Fraction(f[j]) / g[j] for j in f}
    ratio = ratios.pop()
    return ratio if ratio > 0 and not ratios else 0


def _turned(head: Affine, tail: Sequence[Affine]) -> Cone:
    """CVXPY writes t·y ≥ |r|² as y + t ≥ |(y - t, 2r)|, where floats lose the smaller of t and y. This gives them back."""
    for k, entry in enumerate(tail):
        if len(entry.keys() & head.keys()) > 1:
            u, v = dict(head), dict(head)
            add_to(u, entry)
            add_to(v, entry, -1)
            if len(u) + len(v) < len(head) + len(entry):
                rest = [*tail[:k], *tail[k + 1 :]] or [{}]
                return Cone(u, v, rest, [1] * len(rest), k)
    return Cone(head, head, tail, [1] * len(tail))
