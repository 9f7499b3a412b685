"""Cones in the plane with their Hilbert bases."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..closure.window import box_rows
from ..errors import InputError
from ..exact import arrays
from ..exact.arrays import Array
from ..exact.inputs import MatrixLike
from ..exact.numbers import IntVector, items
from ..exact.polyhedron import Polyhedron
from ..geometry.facts import locked
from ..geometry.inclusion import polyhedron_of
from ..geometry.lmi_set import LmiSet
from ..tdi.hilbert import hilbert_basis
from . import cuts, plane, sets, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw(ax: Any, apex: Array, basis: Sequence[IntVector], window: Any, scale: float, labelled: bool) -> Array:
    part = Polyhedron.from_vertices([(0, 0)], basis).intersection(Polyhedron(window))
    corners = apex + scale * np.array(part.vertices, dtype=float)
    if part.dim == 2:
        plane.convex(ax, corners, style.ORANGE, 0.25, "cone" if labelled else None, width=0)
    tips = apex + scale * np.array(basis, dtype=float).reshape(-1, 2)
    for tip in tips:
        ax.annotate(
            "",
            tip,
            apex,
            arrowprops={"arrowstyle": "-|>", "color": style.RED, "shrinkA": 0, "shrinkB": 2, "mutation_scale": 9},
        )
    ax.plot(*tips.T, "D", color=style.RED, markersize=4, label="Hilbert basis" if labelled else None)
    return np.asarray(corners)


def cone(vectors: MatrixLike, ax: Axes | None = None) -> Axes:
    """Draw a cone in the plane with the lattice and its Hilbert basis, and return the axes.

    Args:
        vectors: Its generators, one to a row.
        ax: The axes to draw on; by default new ones.

    >>> ax = cg.plot.cone([(1, 0), (2, 5)])
    """
    basis = hilbert_basis(vectors)
    if not basis or len(basis[0]) != 2:
        raise InputError("this picture needs nonzero vectors in the plane")
    ax, points = style.axes(ax), np.array([(0, 0), *basis])
    low, high = (points.min(axis=0) - 1).tolist(), (points.max(axis=0) + 1).tolist()
    _draw(ax, np.zeros(2), basis, box_rows([(a - 1, b + 1) for a, b in zip(low, high, strict=True)]), 1, True)
    if arrays.box_size(low, high) <= 4000:
        ax.plot(*arrays.box_points(low, high).T, "o", color=style.GREY, markersize=2.5, markeredgewidth=0, zorder=1)
    style.frame(ax, np.array([low, high]).T + np.array([-0.3, 0.3]), ("b1", "b2"))
    style.legend(ax)
    return ax


@locked
def normal_cones(
    P: LmiSet, points: MatrixLike | None = None, ax: Axes | None = None, *, scale: float = 1.0, **options: Any
) -> Axes:
    """Draw the normal cone and its Hilbert basis at each point, and return the axes.

    Args:
        P: A set in the plane.
        points: Points of its boundary; by default the vertices of a polyhedral P.
        ax: The axes to draw on; by default new ones.
        scale: The factor by which the vectors are drawn.
        options: As for `spectrahedron`.

    >>> ax = cg.plot.normal_cones(cg.examples.chvatal_triangle(1), scale=0.2)
    """
    if P.ambient_dim != 2:
        raise InputError(f"this picture is for spectrahedra in the plane, not in dimension {P.ambient_dim}")
    ax = sets.spectrahedron(P, ax, **{"closures": False, "hull": False, **options, "legend": False, "panels": False})
    if points is None:
        polyhedron = polyhedron_of(P)
        if polyhedron is None:
            raise InputError("the spectrahedron is not a rational polyhedron, so name the points at which to draw")
        points = polyhedron.vertices
    for k, normal_cone in enumerate(map(P.normal_cone, items(points, "points"))):
        basis, apex = normal_cone.hilbert_basis(), np.array(normal_cone.point, dtype=float)
        reach = 1.1 * max((float(np.linalg.norm(b)) for b in basis), default=1)
        circle = [
            (round(np.cos(t), 4), round(np.sin(t), 4), round(reach, 4))
            for t in np.linspace(0, 2 * np.pi, 72, endpoint=False)
        ]
        cuts.widen(ax, _draw(ax, apex, basis, circle, scale, k == 0), 0.15)
    ax.autoscale(False)
    style.legend(ax)
    return ax
