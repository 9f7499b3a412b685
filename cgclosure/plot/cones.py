"""Cones in the plane with their Hilbert bases."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..closure.window import box_rows
from ..errors import InputError
from ..exact import arrays
from ..exact.arrays import Array
from ..exact.numbers import IntVector
from ..exact.polyhedron import Polyhedron
from ..geometry.facts import facts_of, locked
from ..geometry.lmi_set import LmiSet
from ..tdi.hilbert import hilbert_basis
from ..tdi.polyhedrality import classify
from . import cuts, sets, style


def _draw(ax: Any, apex: Array, basis: Sequence[IntVector], window: Any, scale: float, labelled: bool) -> Array:
    part = Polyhedron.from_vertices([(0, 0)], basis).intersection(Polyhedron(window))
    corners = apex + scale * np.array(part.vertices, dtype=float)
    if part.dim == 2:
        sets.convex(ax, corners, style.ORANGE, 0.25, "cone" if labelled else None, width=0)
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


def cone(vectors: Any, ax: Any = None) -> Any:
    """Draw the cone of vectors in the plane, the lattice, and the Hilbert basis."""
    basis = hilbert_basis(vectors)
    if not basis or len(basis[0]) != 2:
        raise InputError("this picture needs nonzero vectors in the plane")
    ax, points = style.axes(ax), np.array([(0, 0), *basis])
    low, high = (points.min(axis=0) - 1).tolist(), (points.max(axis=0) + 1).tolist()
    _draw(ax, np.zeros(2), basis, box_rows([(a - 1, b + 1) for a, b in zip(low, high, strict=True)]), 1, True)
    if arrays.box_size(low, high) <= 4000:
        ax.plot(*arrays.box_points(low, high).T, "o", color=style.GREY, markersize=2.5, markeredgewidth=0, zorder=1)
    sets.frame(ax, np.array([low, high]).T + np.array([-0.3, 0.3]), ("b1", "b2"))
    style.legend(ax)
    return ax


@locked
def normal_cones(P: LmiSet, points: Any = None, ax: Any = None, *, scale: float = 1.0, **options: Any) -> Any:
    """Draw the normal cone and its Hilbert basis, times `scale`, at each point; by default at the vertices of a polyhedral P."""
    ax = cuts.background(P, ax, {"hull": False, **options})
    if points is None:
        polyhedron = classify(facts_of(P).region)[1]
        if polyhedron is None:
            raise InputError("the spectrahedron is not a rational polyhedron, so name the points at which to draw")
        points = polyhedron.vertices
    for k, normal_cone in enumerate(map(P.normal_cone, points)):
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
