"""The present projection of Matplotlib's 3D axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mpl_toolkits.mplot3d import proj3d

from ..exact.arrays import Array
from .solid import Solid

LIGHT = np.array([-0.48, 0.6, 0.64])
"""From the upper left, in the coordinates of the camera."""


class Camera:
    """`eye` points to the viewer, in the coordinates of the data. `point` is a printer's point in pixels."""

    def __init__(self, ax: Any) -> None:
        self.ax, self._matrix = ax, ax.get_proj()
        self.key = self._matrix.tobytes()
        limits = np.array([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()])
        self._scale = np.asarray(ax.get_box_aspect()) / (limits[:, 1] - limits[:, 0])
        right, up = (row / np.linalg.norm(row) for row in self._matrix[:2, :3] / self._scale)
        self.rotation = np.array([right, up, np.cross(right, up)])
        self.eye = self.rotation[2] / self._scale
        self.point = ax.figure.dpi / 72

    def project(self, points: Array) -> Array:
        return np.column_stack(proj3d.proj_transform(*points.T, self._matrix)[:2])

    def pixels(self, points: Array) -> Array:
        return np.asarray(self.ax.transData.transform(self.project(points)))

    def brightness(self, normals: Array) -> Array:
        """From 0 to 1."""
        turned = (normals / self._scale) @ self.rotation.T
        return np.asarray(np.clip(0.3 + 0.7 * turned @ LIGHT / np.linalg.norm(turned, axis=1), 0, 1) ** 1.3)

    def fit(self, points: Array, margins: Array) -> None:
        """Let the points fill the axes, up to the margins in pixels: a row for left and bottom, and one for right and top."""
        places, size = self.project(points), self.ax.bbox.size
        low, high = places.min(axis=0), places.max(axis=0)
        step = ((high - low) / np.maximum(size - margins.sum(axis=0), size / 2)).max() or 1e-3
        middle = (low + high) / 2 + step * (margins[1] - margins[0]) / 2
        self.ax.viewLim.set_points(middle + np.outer([-0.5, 0.5], size * step))

    def in_sight(self, points: Array, solids: Sequence[Solid]) -> Array:
        """Whether none of the solids lies between each point and the eye."""
        seen = np.ones(len(points), dtype=bool)
        for solid in (solid for solid in solids if not solid.is_flat):
            # The mesh of a curved set lies a little within it, so points on that set count as outside.
            anchors = solid.points[[face[0] for face in solid.faces]]
            heights, slopes = points @ solid.normals.T - (anchors * solid.normals).sum(axis=1), solid.normals @ self.eye
            margin = 1e-9 * np.abs(solid.points).max()
            # The ray x + t·eye is inside the body for t from the last entry to the first exit.
            times = -(heights + margin) / np.where(slopes == 0, np.finfo(float).eps, slopes)
            seen &= np.maximum(times[:, slopes < 0].max(axis=1), 0) >= times[:, slopes >= 0].min(axis=1)
        return seen

    def path(self, loops: Sequence[Array] | Array, closed: bool, **options: Any) -> PathPatch:
        """Of lines or polygons in projected coordinates."""
        parts = [np.vstack([loop, loop[:1]]) for loop in loops] if closed else loops
        last = Path.CLOSEPOLY if closed else Path.LINETO
        codes = [code for part in parts for code in (Path.MOVETO, *[Path.LINETO] * (len(part) - 2), last)]
        path = Path(np.concatenate([np.empty((0, 2)), *parts]), codes or None)
        look = {"facecolor": "none", "edgecolor": "none", "joinstyle": "round", "capstyle": "round", **options}
        return PathPatch(path, transform=self.ax.transData, snap=False, **look)
