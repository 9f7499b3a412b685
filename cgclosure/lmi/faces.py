"""The minimal face of a point."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import InputError, UndecidedError
from ..exact import field as numbers
from ..exact import matrices as mx
from ..exact.inputs import VectorLike
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, Vector, dot, negated, primitive, vector
from ..exact.polyhedron import Polyhedron, convex_hull, from_rows
from . import flats
from .pencil import Lmi
from .shadow import Shadow


def affine_space(chart: Chart) -> Polyhedron:
    rows = [primitive(row) for row in chart.equations]
    return from_rows([*rows, *map(negated, rows)], len(chart.origin))


def affine_hull(shadow: Shadow) -> Polyhedron:
    flat = None if shadow.is_small else shadow.flat
    if flat is not None and flat.whole:
        equations = flats.projected_hull(flat, shadow.m)
        if numbers.field_of(v for row in equations for v in row) is not None:
            raise UndecidedError("the affine hull is irrational, so no rational polyhedron describes it")
        chart = Chart.of(equations, shadow.m)
    else:
        chart = None if shadow.is_empty() else shadow.region.chart()
    if chart is None:
        return convex_hull([], shadow.m)
    if len(chart.origin) > shadow.m:
        normals = mx.kernel(mx.matrix([b[: shadow.m] for b in chart.basis], shadow.m))
        chart = Chart.of([(*normal, dot(normal, chart.origin)) for normal in normals], shadow.m)
        assert chart is not None
    return affine_space(chart)


def face_chart(lmi: Lmi, kernel: list[IntVector]) -> Chart:
    """The affine hull {x : M(x)·kernel = 0} of the face on whose relative interior M has that kernel."""
    chart = Chart.of(lmi.kernel_equations(kernel).tolist(), lmi.m)
    assert chart is not None
    return chart


@dataclass(frozen=True)
class Face:
    """The face F that has `point` in its relative interior. `kernel` spans R_F, the kernel of M(point)."""

    point: Vector
    kernel: tuple[IntVector, ...]
    affine_hull: Polyhedron
    _lmi: Lmi = field(repr=False, compare=False)

    @property
    def dim(self) -> int:
        """The dimension of the face."""
        return self.affine_hull.dim

    def contains(self, x: VectorLike) -> bool:
        """Whether the point x lies in the face."""
        return self.affine_hull.contains(x) and self._lmi.contains(vector(x, "the point"))


def minimal_face(lmi: Lmi, x: Vector) -> Face:
    if not lmi.contains(x):
        raise InputError(f"the point ({', '.join(map(str, x))}) is not in the spectrahedron, so it lies in no face")
    kernel = mx.kernel(lmi.at(x))
    return Face(x, tuple(kernel), affine_space(face_chart(lmi, kernel)), lmi)
