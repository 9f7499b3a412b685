"""The cuts of Kobayashi and Takano: vᵀM(x)v ≥ 0 for eigenvectors v of negative eigenvalues, and tangents of cones."""

from __future__ import annotations

from collections.abc import Iterator

from ...cuts.core import Inequality
from ..linear.program import Linear
from . import ModelPoint

AT_INTEGERS, AT_FRACTIONS = 1e-10, 1e-5
"""How negative an eigenvalue of a scaled block must be."""


class Eigenvectors:
    fractional = True

    def __init__(self, linear: Linear) -> None:
        self._linear = linear

    def separate(self, point: ModelPoint) -> Iterator[Inequality]:
        scaled, depth = self._linear.scaled, AT_INTEGERS if point.is_integral else AT_FRACTIONS
        multipliers = scaled.form.cones.separating(scaled.form.at(point.x / scaled.units), depth)
        return self._linear.cuts(scaled, multipliers, "eigenvector")


def diagonal_cuts(linear: Linear) -> Iterator[Inequality]:
    """The first relaxation of Algorithm 1: each diagonal entry is nonnegative."""
    layout = linear.program.layout
    cones = layout.form.cones
    for entry in cones.diagonal[: cones.curved].nonzero()[0].tolist():
        if cut := linear.function_cut(layout.function(entry), "diagonal"):
            yield cut
