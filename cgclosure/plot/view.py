"""The direction from which a set in space is seen best."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..exact.arrays import Array
from .solid import Solid

View = tuple[float, float]
"""Elevation and azimuth in degrees, as in Matplotlib."""

ELEVATIONS, AZIMUTHS = np.arange(12, 41, 4), np.arange(-177, 180, 5)
USUAL = (22, -60)

EDGE_ON, APART, FEW = 0.25, 0.07, 24
"""The cosine below which a face seems a line, and the share of the size below which the vertices of a polytope with so few
seem to touch each other or an edge."""

SQUAT = 0.55
"""An axis is stretched so that the set is at least this share of its greatest length along it."""


def stretch(points: Array) -> Array:
    """The factor on each coordinate. Equal ones are kept unless the set would be too thin to see."""
    spans = np.ptp(points, axis=0)
    return np.where(spans > 1e-9 * spans.max(), np.maximum(1, SQUAT * spans.max() / np.maximum(spans, 1e-300)), 1)


def camera(view: View | Array) -> Array:
    """The rows point right, up and to the eye. For several views, one such matrix each."""
    elevation, azimuth = np.radians(np.asarray(view, dtype=float)).T
    eye = np.stack(
        [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], axis=-1
    )
    right = np.stack([-np.sin(azimuth), np.cos(azimuth), 0 * azimuth], axis=-1)
    return np.stack([right, np.cross(eye, right), eye], axis=-2)


def choose(solids: Sequence[Solid], scale: Array, plane: Array | None = None, wanted: Sequence[Array] = ()) -> View:
    """The view in which the set is large, shows several faces, and has nothing in line. The solids go from outside in.

    A plane with the given normal is seen at a slant, from the side to which that points. Of each `wanted`
    group of faces, given by their `areas`, something is to be in sight.
    """
    elevations = ELEVATIONS if plane is None else np.concatenate([ELEVATIONS, -ELEVATIONS, [50, -50]])
    views = np.array([(elevation, azimuth) for elevation in elevations for azimuth in AZIMUTHS])
    cameras = camera(views)
    eyes, solids = cameras[:, 2], [solid for solid in solids if len(solid.points)]
    score = 0.08 * eyes @ camera(USUAL)[2] - 0.008 * np.abs(views[:, 0] - USUAL[0])
    score += 1.5 * np.minimum(np.abs(eyes).min(axis=1) / EDGE_ON, 1)  # no axis hides another
    for k, solid in enumerate(solids):
        if solid.is_flat:
            score += _of_flat(solid.points * scale, eyes) / (1 + k)
        elif k in (0, len(solids) - 1):
            score += _of_faces(solid, scale, eyes, k == 0)
            if solid.rows and len(solid.points) <= FEW:
                score += _clearance(solid, scale, cameras)
    if len(solids) > 1 and not (solids[0].is_flat or solids[-1].is_flat):
        outer, inner = (_area_seen(solid.areas(), scale, eyes) for solid in (solids[0], solids[-1]))
        score += 4 * (1 - inner / outer)  # the set shows around its hull
    for areas in wanted:
        seen = _area_seen(areas, scale, eyes)
        score += 5 * np.sqrt(seen / max(seen.max(), np.finfo(float).tiny)) / len(wanted) ** 0.5
    if plane is not None and plane.any():
        slant = eyes @ (plane / scale) / np.linalg.norm(plane / scale)
        score -= 12 * np.abs(slant - 0.25) + 1.0 * (views[:, 0] < 0)
    elevation, azimuth = views[score.argmax()].tolist()
    return elevation, azimuth


def _area_seen(areas: Array, scale: Array, eyes: Array) -> Array:
    return np.asarray(np.maximum(eyes @ (areas / scale).T, 0).sum(axis=1))


def _of_flat(points: Array, eyes: Array) -> Array:
    """A polygon is seen at a slant, and a segment from the side."""
    axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=len(points) < 3)[2]
    if len(points) > 2:
        return np.asarray(-3 * np.abs(np.abs(eyes @ axes[2]) - 0.75))
    return np.asarray(-((eyes @ axes[0]) ** 2) * (len(points) == 2))


def _of_faces(solid: Solid, scale: Array, eyes: Array, is_outermost: bool) -> Array:
    areas = solid.areas() * scale.prod() / scale
    sizes = np.maximum(np.linalg.norm(areas, axis=1), np.finfo(float).tiny)
    shown = eyes @ areas.T
    seen = np.maximum(shown, 0).sum(axis=1)
    score = (1.5 if is_outermost else 0.5) * seen / seen.max()
    if solid.is_curved:
        # On a ball the normals in sight have a mean of length 2/3. It is 1 where only a flat side shows.
        mean = np.linalg.norm(np.maximum(shown, 0) @ (areas / sizes[:, None]), axis=1) / seen
        return np.asarray(score - 6 * np.maximum(mean - 2 / 3, 0))
    shares = np.maximum(shown, 0) / seen[:, None]
    variety = -(shares * np.log(np.maximum(shares, np.finfo(float).tiny))).sum(axis=1)
    edge_on = np.maximum(1 - np.abs(shown) / sizes / EDGE_ON, 0) @ sizes / sizes.sum()
    return np.asarray(score + variety / max(variety.max(), 1) - 6 * edge_on)


def _clearance(solid: Solid, scale: Array, cameras: Array) -> Array:
    """How far the vertices seem to be from the edges that they are not on, up to what is enough."""
    points = solid.points * scale
    places = np.einsum("vai,pi->vpa", cameras[:, :2], points / np.linalg.norm(np.ptp(points, axis=0)))
    ends = solid.edges[solid.creases, :2]
    start, step = places[:, None, ends[:, 0]], places[:, None, ends[:, 1]] - places[:, None, ends[:, 0]]
    offset = places[:, :, None] - start
    along = np.clip((offset * step).sum(axis=3) / np.maximum((step**2).sum(axis=3), np.finfo(float).tiny), 0, 1)
    distances = np.linalg.norm(offset - along[..., None] * step, axis=3)
    is_own = (np.arange(len(points))[:, None, None] == ends).any(axis=2)
    return np.asarray(np.minimum(np.where(is_own, np.inf, distances).min(axis=2) / APART, 1).mean(axis=1) * 1.5)
