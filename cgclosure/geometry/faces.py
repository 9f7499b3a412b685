"""The minimal face of a point, and its normal cone. For a projection both come from the face of a lift."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..cuts.core import product
from ..errors import InputError, UndecidedError
from ..exact import backend
from ..exact.affine import CONSTANT, Affine
from ..exact.field import Coordinates, field_of
from ..exact.inputs import VectorLike
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, Vector, dot, negated, primitive, vector
from ..exact.pencil import Pencil
from ..exact.polyhedron import Polyhedron, affine_space
from ..lmi import symbolic
from ..lmi.lmi import Lmi
from ..lmi.reduction import face_at
from ..tdi.hilbert import hilbert_basis
from .polyhedrality import classify


def _lift(lmi: Lmi, x: Vector) -> Coordinates:
    if (z := lmi.central_lift(x)) is None:
        raise InputError(f"the point ({', '.join(map(str, x))}) is not in the spectrahedron, so it lies in no face")
    return z


@dataclass(frozen=True)
class Face:
    """The face F that has `point` in its relative interior. `kernel` spans R_F, the kernel of the matrix there."""

    point: Vector
    kernel: tuple[tuple[Any, ...], ...]
    affine_hull: Polyhedron
    _lmi: Lmi = field(repr=False, compare=False)

    @property
    def dim(self) -> int:
        """The dimension of the face."""
        return self.affine_hull.dim

    def contains(self, x: VectorLike) -> bool:
        """Whether the point x lies in the face."""
        with self._lmi.lock:
            return self.affine_hull.contains(x) and self._lmi.contains(vector(x, "the point"))


def minimal_face(lmi: Lmi, x: Vector) -> Face:
    face = face_at(lmi.pencil, _lift(lmi, x))
    vectors = ([v.get(i, 0) for i in range(lmi.pencil.order)] for v in sorted(face.kernel, key=max))
    kernel = tuple(tuple(map(symbolic.expression, v)) if field_of(v) else primitive(v) for v in vectors)
    return Face(x, kernel, affine_space(face.chart(lmi.m)), lmi)


class NormalCone:
    """K(F): the directions that are maximal on the face F that has `point` in its relative interior."""

    def __init__(self, lmi: Lmi, point: Vector) -> None:
        self._lmi, self._lift, self.point = lmi, _lift(lmi, point), point

    def contains(self, b: VectorLike) -> bool:
        """Whether the direction b is maximal on the face."""
        direction = vector(b, "the direction", len(self.point))
        with self._lmi.lock:
            if not self._lmi.helpers and (generators := self.generators) is not None:
                return backend.least_weights(generators, direction, [0] * len(generators)) is not None
            return self._lmi.validity(direction, dot(direction, self.point), [self._lift]).holds

    __contains__ = contains

    @property
    def generators(self) -> list[IntVector] | None:
        """Integer vectors that generate the cone. None unless it is a rational polyhedral cone."""
        with self._lmi.lock:
            return self._generators

    @cached_property
    def _generators(self) -> list[IntVector] | None:
        chart = self._lmi.chart()
        assert chart is not None
        if (polyhedron := self._lmi.plain_polyhedron) is not None:
            own = [primitive(row[:-1]) for row in polyhedron.facets if dot(row, self.point) == row[-1]]
        elif (found := self._in_chart(chart)) is None:
            return None
        else:
            own = list(map(chart.extend, found))
        return sorted([*chart.normals, *map(negated, chart.normals), *own])

    def _in_chart(self, chart: Chart) -> list[IntVector] | None:
        """With a Slater point, the cone is polar to the directions that keep M PSD on its kernel at the point."""
        face = self._lmi.face
        charted, u = face.in_chart(chart), tuple(self._lift[j] for j in face.free)
        kernel = face_at(face.pencil, u).kernel
        if not kernel or not chart.dim:
            return []
        tangent = charted.pencil.congruent(kernel).cone()
        if tangent.width == chart.dim and tangent.field is None:
            cone = classify(Lmi(tangent))[1]
            return None if cone is None else [row[:-1] for row in cone.facets]
        assert charted.centre is not None
        outwards = [a - b for a, b in zip(chart.coordinates(self.point), charted.centre, strict=False)]
        base = classify(_polar_base(tangent, outwards))[1]
        return None if base is None else list(map(primitive, base.vertices))

    def hilbert_basis(self) -> list[IntVector]:
        """A minimal Hilbert basis, if the cone is rational and polyhedral."""
        if self.generators is None:
            raise InputError("the normal cone is not a rational polyhedral cone, so it has no finite Hilbert basis")
        return hilbert_basis(self.generators)

    def __repr__(self) -> str:
        try:
            shape = "not rational polyhedral" if self.generators is None else f"generated by {self.generators}"
        except UndecidedError:
            shape = "not shown to be rational polyhedral"
        return f"<NormalCone at ({', '.join(map(str, self.point))}), {shape}>"


def _polar_base(cone: Pencil, outwards: Coordinates | list[Any]) -> Lmi:
    """The normals c with c·outwards = 1 that some PSD matrix gives, with 0 for the helper variables. Its entries are helpers."""
    m = len(outwards)
    cells = [(i, j) for group in cone.groups for i in group for j in group if i >= j]
    equations: list[Affine] = [{k: 1} if k < m else {} for k in range(cone.width)]
    for number, cell in enumerate(cells, m):
        for k, value in product(cone, {cell: 1}).items():
            equations[k][number] = value
    equations.append({k: v for k, v in enumerate(outwards) if v} | {CONSTANT: -1})
    sides = [(1, {(0, 0): {k: sign * v for k, v in f.items()}}) for f in equations for sign in (1, -1)]
    matrix = cone.order, {cell: {number: 1} for number, cell in enumerate(cells, m)}
    return Lmi(Pencil.direct_sum([matrix, *sides], m + len(cells)), m)
