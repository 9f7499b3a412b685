"""Cones in the plane and in space, with their Hilbert bases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ..closure.window import box_rows
from ..errors import InputError
from ..exact import arrays
from ..exact.arrays import Array
from ..exact.inputs import MatrixLike
from ..exact.numbers import IntVector, dot, items, negated
from ..exact.polyhedron import Polyhedron
from ..geometry.facts import locked
from ..geometry.inclusion import polyhedron_of
from ..geometry.lmi_set import LmiSet
from ..tdi.hilbert import hilbert_basis
from . import axes3d, cuts, plane, sets, solid, style, view
from .layers import MAX_DOTS
from .overlay import Overlay
from .staging import Body, Dots, Stage

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OVERHANG = Fraction(23, 20)
"""A cone in space is cut off so many times as high as its Hilbert basis reaches."""

MOST_IN_SPACE, MOST_LISTED = 200, 6
"""More integer points than this would hide the basis, and more of its vectors would not fit into the legend."""

OTHERS = {"marker": "o", "linestyle": "", "color": style.GREY, "markersize": 3, "markeredgewidth": 0}
BASIS = {"marker": "D", "linestyle": "", "color": style.RED, "markersize": 4}


def _truncated(basis: Sequence[IntVector]) -> Polyhedron:
    """The cone, cut straight across if it is pointed, and else by a box."""
    whole, lengths = Polyhedron.from_vertices([(0, 0, 0)], basis), np.linalg.norm(np.array(basis, dtype=float), axis=1)
    if whole.lines:
        reach = OVERHANG * max(abs(v) for b in basis for v in b)
        return whole.intersection(Polyhedron(box_rows([(-reach, reach)] * 3)))
    # The direction that is nearest to all rays is positive on each. A sum of inner normals is, too, but may be very oblique.
    rays = np.array(whole.rays, dtype=float)
    middle = np.linalg.lstsq(rays / np.linalg.norm(rays, axis=1, keepdims=True), np.ones(len(rays)), rcond=None)[0]
    normal: Sequence[Any] = [Fraction(v).limit_denominator(100 * int(lengths.max() + 1)) for v in middle.tolist()]
    if min(dot(normal, b) for b in basis) <= 0:
        normal = negated([sum(values) for values in zip(*whole.facets, strict=True)][:-1])
    return whole.intersection(Polyhedron([(*normal, OVERHANG * max(dot(normal, b) for b in basis))]))


def _in_space(apex: Array, basis: Sequence[IntVector], scale: float) -> Stage:
    shape = solid.of_polytope(_truncated(basis))
    placed, tips = replace(shape, points=apex + scale * shape.points), apex + scale * np.array(basis, dtype=float)
    arrows = np.stack([np.broadcast_to(apex, tips.shape), tips], axis=1)
    return Stage(placed.points, [Body(placed, style.CLOSURE, is_clear=True)], [Dots(tips, BASIS)], arrows=arrows)


def _entries(listed: Sequence[IntVector] = ()) -> list[Any]:
    text = "Hilbert basis" + f" {', '.join(map(str, listed))}" * (0 < len(listed) <= MOST_LISTED)
    return [style.swatch("cone", style.CLOSURE), style.dot_entry(text, BASIS)]


def _cone_in_space(basis: Sequence[IntVector], ax: Any) -> Any:
    ax, stage = style.axes(ax, three_d=True), _in_space(np.zeros(3), basis, 1)
    part = _truncated(basis)
    others = (
        [x for x in part.integer_points() if x not in basis] if part.count_integer_points() <= MOST_IN_SPACE else []
    )
    lattice = Dots(np.array(others, dtype=float).reshape(-1, 3), OTHERS)
    stage = replace(stage, dots=[lattice, *stage.dots])
    direction = view.choose([stage.bodies[0].solid], view.stretch(stage.extent))
    axes3d.show(ax, stage, ("b1", "b2", "b3"), direction, True)
    style.legend(ax, [*_entries(basis), *[style.dot_entry("other integer points", OTHERS)] * bool(others)])
    return ax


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
    ax.plot(*tips.T, label="Hilbert basis" if labelled else None, **BASIS)
    return np.asarray(corners)


def cone(vectors: MatrixLike, ax: Axes | None = None) -> Axes:
    """Draw a cone in the plane or in space with the lattice and its Hilbert basis, and return the axes.

    Args:
        vectors: Its generators, one to a row.
        ax: The axes to draw on; by default new ones.

    >>> ax = cg.plot.cone([(1, 0), (2, 5)])
    """
    basis = hilbert_basis(vectors)
    if not basis or len(basis[0]) not in (2, 3):
        raise InputError("this picture needs nonzero vectors in the plane or in space")
    if len(basis[0]) == 3:
        return _cone_in_space(basis, ax)
    ax, points = style.axes(ax), np.array([(0, 0), *basis])
    low, high = (points.min(axis=0) - 1).tolist(), (points.max(axis=0) + 1).tolist()
    _draw(ax, np.zeros(2), basis, box_rows([(a - 1, b + 1) for a, b in zip(low, high, strict=True)]), 1, True)
    if arrays.box_size(low, high) <= MAX_DOTS:
        ax.plot(*arrays.box_points(low, high).T, "o", color=style.GREY, markersize=2.5, markeredgewidth=0, zorder=1)
    style.frame(ax, np.array([low, high]).T + np.array([-0.3, 0.3]), ("b1", "b2"))
    style.legend(ax)
    return ax


@locked
def normal_cones(
    P: LmiSet | Polyhedron,
    points: MatrixLike | None = None,
    ax: Axes | None = None,
    *,
    scale: float = 1.0,
    **options: Any,
) -> Axes:
    """Draw the normal cone and its Hilbert basis at each point, and return the axes.

    Args:
        P: A set in the plane or in space.
        points: Points of its boundary; by default the vertices of a polyhedral P.
        ax: The axes to draw on; by default new ones.
        scale: The factor by which the vectors are drawn.
        options: As for `spectrahedron`.

    >>> ax = cg.plot.normal_cones(cg.examples.chvatal_triangle(1), scale=0.2)
    """
    if P.ambient_dim not in (2, 3):
        raise InputError(f"this picture is for sets in the plane or in space, not in dimension {P.ambient_dim}")
    ax = sets.spectrahedron(P, ax, **{"closures": False, "hull": False, **options, "legend": False, "panels": False})
    if points is None:
        polyhedron = polyhedron_of(P)
        if polyhedron is None:
            raise InputError("the spectrahedron is not a rational polyhedron, so name the points at which to draw")
        points = polyhedron.vertices
    for k, normal_cone in enumerate(map(P.normal_cone, items(points, "points"))):
        basis, apex = normal_cone.hilbert_basis(), np.array(normal_cone.point, dtype=float)
        if len(apex) == 3:
            overlay = Overlay.of(ax)
            assert overlay.direction is not None
            if basis:
                axes3d.show(ax, _in_space(apex, basis, scale), P.names, overlay.direction, bool(overlay.box))
            continue
        reach = 1.1 * max((float(np.linalg.norm(b)) for b in basis), default=1)
        circle = [
            (round(np.cos(t), 4), round(np.sin(t), 4), round(reach, 4))
            for t in np.linspace(0, 2 * np.pi, 72, endpoint=False)
        ]
        cuts.widen(ax, _draw(ax, apex, basis, circle, scale, k == 0), 0.15)
    ax.autoscale(False)
    style.legend(ax, Overlay.of(ax).listed(_entries()) if P.ambient_dim == 3 else None)
    return ax
