"""A convex set in space as a mesh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..exact.arrays import Array
from ..exact.numbers import IntVector, dot
from ..exact.polyhedron import Polyhedron, homogeneous_vertices
from . import outline
from .outline import Outline

CREASE = np.cos(np.radians(24))
"""Two triangles of a curved set meet in an edge of the set itself if their normals differ by more than this angle."""

UNSEEN = 3e-3
"""A share of a set's size that is about a pixel."""

JOGGLE = 1e-7
"""Points are moved by this share of the set's size, so that no three are in line and each triangle has an orientation."""


@dataclass(frozen=True)
class Solid:
    """`faces` lists the points of each polygon, anticlockwise from outside. A flat set has none, and its points are in order.

    `edges` has a row for each side of a polygon: its two points, that polygon and its neighbour. `creases` marks those that are
    edges of the set, once each. A polytope has the inequality of each face in `rows`.
    """

    points: Array
    faces: Sequence[Array] | Array = ()
    normals: Array = field(default_factory=lambda: np.empty((0, 3)))
    edges: Array = field(default_factory=lambda: np.empty((0, 4), dtype=int))
    creases: Array = field(default_factory=lambda: np.empty(0, dtype=bool))
    rows: Sequence[IntVector] = ()

    @property
    def is_flat(self) -> bool:
        return not len(self.faces)

    @property
    def is_curved(self) -> bool:
        return not self.is_flat and not self.rows

    def areas(self) -> Array:
        """The area of each face times its outer unit normal."""
        centred = self.points - self.points.mean(axis=0)
        total = np.zeros((len(self.faces), 3))
        np.add.at(total, self.edges[:, 2], np.cross(centred[self.edges[:, 0]], centred[self.edges[:, 1]]) / 2)
        return total

    def holds(self, points: Array) -> bool:
        """Whether they lie within it, to the eye. A flat set is taken to hold nothing."""
        if self.is_flat or not len(points):
            return not len(points)
        normals = self.normals / np.linalg.norm(self.normals, axis=1, keepdims=True)
        excess = (points @ normals.T).max(axis=0) - (self.points @ normals.T).max(axis=0)
        return bool(excess.max() <= UNSEEN * np.ptp(self.points, axis=0).max())

    def crossings(self, normal: Array, level: float) -> tuple[Array, Array]:
        """The points where the sides of the polygons cross a plane, and the polygon of each."""
        heights = (self.points @ normal - level)[self.edges[:, :2]]
        crossing = (heights[:, 0] > 0) != (heights[:, 1] > 0)
        start, end = heights[crossing].T[:, :, None]
        first, second = self.points[self.edges[crossing, :2].T]
        return (end * first - start * second) / (end - start), self.edges[crossing, 2]


def flat(points: Array) -> Solid:
    return Solid(outline.flat_order(points) if len(points) else points)


def of_polytope(polytope: Polyhedron) -> Solid:
    vertices = homogeneous_vertices(polytope)
    points = np.array([[v / p[-1] for v in p[:-1]] for p in vertices]).reshape(-1, 3)
    if polytope.dim < 3:
        return flat(points)
    rows = polytope.facets
    normals = np.array([[v / max(map(abs, row[:-1])) for v in row[:-1]] for row in rows])
    faces = []
    for row, normal in zip(rows, normals, strict=True):
        on = np.array([k for k, p in enumerate(vertices) if dot(row, p[:-1]) == row[-1] * p[-1]])
        spokes = points[on] - points[on].mean(axis=0)
        faces.append(on[np.argsort(np.arctan2(spokes @ np.cross(normal, spokes[0]), spokes @ spokes[0]))])
    edges = _edges(faces)
    return Solid(points, faces, normals, edges, edges[:, 2] < edges[:, 3], rows)


def of_outline(shape: Outline) -> Solid:
    from scipy.spatial import ConvexHull

    points = shape.points
    if not outline.is_solid(points):
        return flat(points)
    centred = points - points.mean(axis=0)
    hull = ConvexHull(centred / centred.std(axis=0) + JOGGLE * np.random.default_rng(0).normal(size=points.shape))
    a, b, c = hull.points[hull.simplices.T]
    flipped = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
    faces = np.where(flipped[:, None], hull.simplices[:, ::-1], hull.simplices)
    normals = (
        hull.equations[:, :3] / centred.std(axis=0)
        if shape.normals is None
        else shape.normals(points[faces].mean(axis=1))
    )
    edges = _edges(faces)
    # Angles are taken where the set is round, so that the rim of a lens is no edge.
    rounded = normals @ np.linalg.cholesky(centred.T @ centred)
    rounded /= np.linalg.norm(rounded, axis=1, keepdims=True)
    bends = (rounded[edges[:, 2]] * rounded[edges[:, 3]]).sum(axis=1) < CREASE
    return Solid(points, faces, normals, edges, bends & (edges[:, 2] < edges[:, 3]))


def _edges(faces: Sequence[Array] | Array) -> Array:
    polygons = [face.tolist() for face in faces]
    owner = {(a, b): k for k, face in enumerate(polygons) for a, b in zip(face, face[1:] + face[:1], strict=True)}
    return np.array([(a, b, k, owner.get((b, a), k)) for (a, b), k in owner.items()])
