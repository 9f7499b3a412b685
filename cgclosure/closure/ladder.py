"""Lower bounds on a rank, from points that survive a round without any closure being computed.

Let z_0, ..., z_r be integer points of a convex set K with mean z, and p a point of K that is at least one lattice layer
above them: p - z_0 - t·w is in the span of the z_i - z_0, for an integer vector w and t ≥ 1. Then z + (p - z)/(r + 2) is in
cl(K). docs/certificates.md has the proof.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..exact import matrices as mx
from ..exact.lattice import Chart, integer_kernel
from ..exact.numbers import IntVector, Vector, dot, primitive


@dataclass(frozen=True)
class Ladder:
    """The point `top` of the set is `height` times `direction` above the integer points `base`."""

    base: list[IntVector]
    top: Vector
    direction: IntVector
    height: Fraction

    def survivors(self) -> Iterator[Vector]:
        """A point of the first closure, then one of the second, and so on."""
        mean = [Fraction(sum(values), len(self.base)) for values in zip(*self.base, strict=True)]
        point, height, shrink = self.top, self.height, len(self.base) + 1
        while height >= 1:
            point, height = tuple(z + (p - z) / shrink for z, p in zip(mean, point, strict=True)), height / shrink
            yield point


def ladder(points: Sequence[IntVector], top: Vector) -> Ladder | None:
    """On as many of the integer points as are affinely independent. None if `top` is in their affine hull."""
    lifted = mx.matrix([(*p, 1) for p in points]).transpose()
    base = [points[k] for k in mx.echelon(lifted)[1]]
    normals = integer_kernel([tuple(a - b for a, b in zip(z, base[0], strict=True)) for z in base[1:]], len(top))
    levels = [dot(normal, top) - dot(normal, base[0]) for normal in normals]
    if not any(levels):
        return None
    layer = primitive(levels)
    chart = Chart.of([(*normal, level) for normal, level in zip(normals, layer, strict=True)], len(top))
    assert chart is not None and chart.has_lattice
    height = next(Fraction(a) / b for a, b in zip(levels, layer, strict=True) if b)
    return Ladder(base, top, tuple(map(int, chart.origin)), height)
