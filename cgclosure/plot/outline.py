"""Points on the true boundary of a bounded set, for drawing."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import UndecidedError
from ..exact.arrays import Array
from ..floating.convert import floats
from ..lmi.lmi import Lmi

RAYS, PASSES, ADDED, GAP = {2: 240, 3: 1400}, {2: 10, 3: 7}, 500, {2: 2e-5, 3: 5e-4}
"""By dimension, the first rays, the passes that add up to so many more, and the gap below which a side needs none."""

KINK = np.cos(np.radians(18))
"""Tangent planes that differ by more than this angle have an edge or a corner between them."""

MAX_SOLVES, SOLVING_SECONDS, SOLVED_GAP = 1600, 1.5, {2: 2e-4, 3: 1e-3}
"""The SDPs that a projection gets, the seconds after which it gets no more, and the gap below which a side needs none."""

THIN_LEVEL = 4
"""A set without a Slater point is drawn as its superset of this level, which is larger by less than a pixel."""

FLAT = 1e-6
"""A set that is thinner than this share of its length is drawn as flat, if only SDPs tell its shape."""


@dataclass(frozen=True)
class Outline:
    """The convex hull of `points` is the set, to the eye, unless time ran out and left it `coarse`.

    `normals`, if there is one, gives the outer normals of the surface above points that lie near it.
    """

    points: Array
    normals: Callable[[Array], Array] | None = None
    coarse: bool = False


def of_lmi(lmi: Lmi, axes: Sequence[int], by_frame: bool) -> Outline:
    """The projection of the set on the given coordinates. A frame needs a small LMI with bounded lifts."""
    if lmi.is_known_empty():
        return Outline(np.empty((0, len(axes))))
    return _in_frame(lmi, list(axes)) if by_frame else _by_floats(lmi, axes)


def _in_frame(lmi: Lmi, columns: list[int]) -> Outline:
    if lmi.polyhedron is not None:
        return Outline(np.array(lmi.polyhedron.vertices, dtype=float)[:, columns])
    face, width = lmi.face, lmi.face.pencil.width
    if not width:
        return Outline(np.array([face.point(())], dtype=float)[:, columns])
    frame = face.frame(THIN_LEVEL)
    origin = np.array(face.point(frame.origin), dtype=float)[columns]
    image = floats(frame.r) @ np.array([[face.images[j].get(k, 0) for j in columns] for k in range(width)], dtype=float)
    if np.linalg.matrix_rank(image) < width:
        found = _by_maxima(lambda c: frame.program.maximize(_unit(image @ c))[0] @ image, len(columns))
        return Outline(origin + found.points, coarse=found.coarse)
    rays, inverse = _Rays(frame.constant, frame.coefficients), np.linalg.pinv(image)
    return Outline(origin + rays.boundary() @ image, lambda x: rays.shoot((x - origin) @ inverse)[1] @ inverse.T)


def _by_floats(lmi: Lmi, axes: Sequence[int]) -> Outline:
    def maximiser(direction: Array) -> Array:
        c = np.zeros(lmi.m)
        c[list(axes)] = _unit(direction)
        if (found := lmi.floats.estimator.maximum(c)) is None:
            raise UndecidedError("the numerical SDP solver found no outline of the set")
        return np.asarray(found.z[list(axes)])

    return _by_maxima(maximiser, len(axes))


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), np.finfo(float).tiny))


def _sphere(dim: int, count: int) -> Array:
    """Evenly spread directions."""
    k = np.arange(count) + 0.5
    if dim < 3:
        return np.stack([np.cos(2 * np.pi * k / count), np.sin(2 * np.pi * k / count)], axis=1)
    height, turn = 1 - 2 * k / count, np.pi * (3 - 5**0.5) * k
    ring = np.sqrt(1 - height**2)
    return np.stack([ring * np.cos(turn), ring * np.sin(turn), height], axis=1)


class _Rays:
    """The boundary of a round set {w : constant - Σ w_i·coefficients[i] ⪰ 0} around 0, from eigenvalues."""

    def __init__(self, constant: Array, coefficients: Array) -> None:
        root = np.linalg.inv(np.linalg.cholesky(constant))
        self._coefficients, self._dim = root @ coefficients @ root.T, len(coefficients)

    def shoot(self, directions: Array) -> tuple[Array, Array]:
        """Where each ray leaves the set, and there the n of a tangent plane n·w = 1."""
        values, vectors = np.linalg.eigh(np.tensordot(directions, self._coefficients, 1))
        kernel = vectors[:, :, -1]
        return directions / values[:, -1:], np.einsum(
            "ka,iab,kb->ki", kernel, self._coefficients, kernel, optimize=True
        )

    def boundary(self) -> Array:
        from scipy.spatial import ConvexHull

        dim = self._dim
        if dim == 1:
            return self.shoot(np.array([[1.0], [-1.0]]))[0]
        points, tangents = self.shoot(_sphere(dim, RAYS[dim]))
        for _ in range(PASSES[dim]):
            hull = ConvexHull(points)
            aims = _aims(points[hull.simplices], tangents[hull.simplices])
            reached, there = (found.reshape(aims.shape) for found in self.shoot(aims.reshape(-1, dim)))
            gaps = np.einsum("fki,fi->fk", reached, hull.equations[:, :-1]) / -hull.equations[:, -1:] - 1
            worst = np.argsort(-gaps.max(axis=1))[:ADDED]
            if not len(worst := worst[gaps[worst].max(axis=1) > GAP[dim]]):
                break
            chosen = worst, gaps[worst].argmax(axis=1)
            points = np.vstack([points[hull.vertices], reached[chosen]])
            tangents = np.vstack([tangents[hull.vertices], there[chosen]])
        return points


def _aims(corners: Array, tangents: Array) -> Array:
    """For each side of the hull so far, points to shoot at: the middles of its edges, and its own.

    Where the tangent planes differ much, the nearest point that lies on all of them takes the place of a middle. That finds
    the edges and corners of the set.
    """
    dim, aims = corners.shape[1], []
    for subset in ([0, 1],) if dim == 2 else ([0, 1], [1, 2], [2, 0], [0, 1, 2]):
        ends, planes = corners[:, subset], tangents[:, subset]
        middle, normals = ends.mean(axis=1), _unit(planes)
        kinked = np.flatnonzero((normals * np.roll(normals, 1, axis=1)).sum(axis=2).min(axis=1) < KINK)
        slack = 1 - np.einsum("fki,fi->fk", planes[kinked], middle[kinked])
        middle[kinked] += np.einsum("fik,fk->fi", np.linalg.pinv(planes[kinked], 1 - KINK), slack)
        aims.append(middle)
    return np.stack(aims, axis=1)


def _by_maxima(maximiser: Callable[[Array], Array], dim: int) -> Outline:
    """Each side of the hull so far is pushed out to the maximum in its normal, the largest first."""
    from scipy.spatial import ConvexHull

    end, axes = time.monotonic() + SOLVING_SECONDS, np.eye(dim)
    points = np.empty((0, dim))
    for _ in range(dim):
        points = np.vstack([points, *(maximiser(sign * axis) for axis in axes for sign in (1, -1))])
        centre = points.mean(axis=0)
        _, sizes, axes = np.linalg.svd(points - centre, full_matrices=False)
    rank = int((sizes > FLAT * max(sizes[0], FLAT + np.abs(centre).max() * FLAT**0.5)).sum())
    span, inward = axes[:rank] * sizes[:rank, None], axes[:rank].T / sizes[:rank]
    round_points, settled = (points - centre) @ inward, set[bytes]()
    solves, is_late = 0, False
    while rank > 1 and solves < MAX_SOLVES and not is_late:
        hull = ConvexHull(round_points)
        sides = [side for side in _largest_first(hull) if side.round(4).tobytes() not in settled]
        if not sides:
            break
        for side in sides[: min(len(sides) // 2 + 4, MAX_SOLVES - solves)]:
            point, solves = (maximiser(inward @ side[:-1]) - centre) @ inward, solves + 1
            if (point @ side[:-1]) / -side[-1] - 1 > SOLVED_GAP[rank]:
                round_points = np.vstack([round_points, point])
            settled.add(side.round(4).tobytes())
            if is_late := time.monotonic() > end:
                break
    return Outline(centre + round_points @ span, coarse=is_late and solves < 4**rank)


def _largest_first(hull: Any) -> list[Array]:
    edges = np.diff(hull.points[hull.simplices], axis=1)
    order = np.argsort(-np.linalg.det(edges @ edges.transpose(0, 2, 1)))
    return list({side.round(4).tobytes(): side for side in hull.equations[order]}.values())


def flat_order(points: Array) -> Array:
    """The corners of the convex hull of points that span at most a plane, in order around it."""
    centred = points - points.mean(axis=0)
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    if len(sizes) < 2 or sizes[1] <= 1e-9 * sizes[0]:
        along = centred @ directions[0]
        return points[sorted({int(along.argmin()), int(along.argmax())})]
    from scipy.spatial import ConvexHull

    return np.asarray(points[ConvexHull(centred @ directions[:2].T / sizes[:2]).vertices])


def is_solid(points: Array) -> bool:
    """Whether the points span the whole space."""
    if len(points) <= points.shape[1]:
        return False
    sizes = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(sizes[-1] > 1e-9 * sizes[0])


def content(points: Array) -> float:
    """The length, area or volume of the convex hull."""
    from scipy.spatial import ConvexHull

    if not is_solid(points):
        return 0.0
    return float(np.ptp(points) if points.shape[1] == 1 else ConvexHull(points - points.mean(axis=0)).volume)
