"""The exact volume of a polytope, from pyramids over its faces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpz_mat

from ..runtime import budget
from . import arrays
from . import matrices as mx
from .numbers import Homogeneous, IntVector

Face = int
"""A set of vertices, as a mask of bits."""


def volume(vertices: Sequence[Homogeneous], facets: Sequence[IntVector]) -> Fraction:
    """That of a polytope of full dimension."""
    width = len(vertices[0])
    rows = arrays.integers([(*row[:-1], -row[-1]) for row in facets], width)
    incidence = arrays.product(rows, arrays.integers(vertices, width).T) == 0
    masks = [sum(1 << k for k in np.flatnonzero(on).tolist()) for on in incidence]
    pyramids = _Pyramids(vertices)
    simplex, ratio = pyramids.measure((1 << len(vertices)) - 1, masks, width - 1)
    return mx.fraction(ratio * pyramids.size(simplex, range(width))) / math.factorial(width - 1)


class _Pyramids:
    """A face is the union of the pyramids from one of its vertices over the facets that miss it.

    The volume of a face need not be rational, but its ratio to that of a simplex with the same affine hull is.
    """

    def __init__(self, vertices: Sequence[Homogeneous]) -> None:
        self._vertices = vertices
        self._known: dict[Face, tuple[list[int], fmpq]] = {}

    def size(self, simplex: Sequence[int], columns: Sequence[int]) -> fmpq:
        """The volume of a simplex, up to a factor that depends only on its affine hull and the columns."""
        points = [self._vertices[k] for k in simplex]
        return fmpq(abs(fmpz_mat([[p[j] for j in columns] for p in points]).det()), math.prod(p[-1] for p in points))

    def measure(self, face: Face, others: Sequence[Face], dim: int) -> tuple[list[int], fmpq]:
        """A simplex of its vertices, and the ratio. Each facet of the face is its intersection with one of the `others`."""
        if face.bit_count() == dim + 1:
            return [k for k in range(face.bit_length()) if face >> k & 1], fmpq(1)
        if face not in self._known:
            budget.check()
            apex, facets = face.bit_length() - 1, _maximal({face & other for other in others} - {face})
            bases = [self.measure(facet, facets, dim - 1) for facet in facets if not facet >> apex & 1]
            simplex = [*bases[0][0], apex]
            columns = mx.echelon(mx.matrix([self._vertices[k] for k in simplex]))[1]
            total = sum(ratio * self.size([*base, apex], columns) for base, ratio in bases)
            self._known[face] = simplex, total / self.size(simplex, columns)
        return self._known[face]


def _maximal(faces: set[Face]) -> list[Face]:
    kept: list[Face] = []
    for face in sorted(faces, key=int.bit_count, reverse=True):
        if not any(face & other == face for other in kept):
            kept.append(face)
    return kept
