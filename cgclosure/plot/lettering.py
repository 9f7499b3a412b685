"""What tells places and directions in a picture in space that has no box."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.text import Text

from ..exact.arrays import Array
from . import outline, style
from .camera import Camera

SIZE, ARROW = 8, 17
"""In points: that of the letters, and the length of an arm of the tripod."""

WITH_LETTER, EDGE = 1.7, 4
"""An arm with its letter is so many times as long, and stays that many points within the axes."""

FEW, NEAR, FAR = 8, 22, 110
"""The labels of so few vertices may be that many points apart, and those of more that many."""


def _text(place: Array, away: Array, text: str) -> Text:
    """Beside a place in pixels, on the side to which a unit vector points."""
    sideways, upwards = np.rint(1.2 * away).astype(int).tolist()
    across: dict[str, Any] = {"ha": ("center", "left", "right")[sideways], "va": ("center", "bottom", "top")[upwards]}
    halo = {"facecolor": (1, 1, 1, 0.7), "edgecolor": "none", "pad": 0.6}
    return Text(place[0], place[1], text, fontsize=SIZE, color=style.INK, bbox=halo, **across)


def coordinates(camera: Camera, points: Array) -> Iterator[Text]:
    """The coordinates of some lattice points on the rim of their own picture, well apart."""
    if not len(points):
        return
    places = camera.pixels(points)
    rim = outline.flat_order(places)
    taken: list[Array] = []
    for k, place in enumerate(rim):
        index = np.flatnonzero((places == place).all(axis=1))
        room = (NEAR if len(points) <= FEW else FAR) * camera.point
        if all(np.linalg.norm(place - other) > room for other in taken):
            sides = [place - other for other in (rim[k - 1], rim[(k + 1) % len(rim)]) if (place != other).any()]
            away = sum((side / np.linalg.norm(side) for side in sides), np.array([1e-6, 0]))
            away /= np.linalg.norm(away)
            taken.append(place)
            text = ", ".join(str(round(v)) for v in points[index[0]]).replace("-", "\u2212")
            yield _text(place + 4 * camera.point * away, away, f"({text})")


def _arms(camera: Camera) -> Array:
    return np.asarray(camera.rotation[:2].T * ARROW * camera.point)


def corner(camera: Camera, drawn: Array) -> tuple[Array, float]:
    """The place of the tripod in the corner that is furthest from the hull of some pixels, and that distance in points."""
    box, reach = camera.ax.bbox, np.vstack([[0, 0], _arms(camera) * WITH_LETTER])
    low, high = box.min - reach.min(axis=0) + EDGE * camera.point, box.max - reach.max(axis=0) - EDGE * camera.point
    corners = np.array([low, (high[0], low[1]), (low[0], high[1]), high])
    rim = outline.flat_order(drawn)
    dense = np.linspace(rim, np.roll(rim, 1, axis=0), 24).reshape(-1, 2)
    gaps = np.linalg.norm(corners[:, None, None] + reach[:, None] - dense, axis=3).min(axis=(1, 2)) / camera.point
    best = np.minimum(gaps, ARROW).argmax()
    return corners[best], float(gaps[best])


def tripod(camera: Camera, names: Sequence[str], origin: Array) -> Iterator[Any]:
    """The directions of the axes."""
    for arm, name in zip(_arms(camera), names, strict=True):
        along = arm / max(np.linalg.norm(arm), np.finfo(float).tiny)
        barbs = [origin + arm - camera.point * (3.2 * along + side * along[::-1] * (1, -1)) for side in (1.5, -1.5)]
        for line in ([origin, origin + arm], [barbs[0], origin + arm, barbs[1]]):
            yield Line2D(*np.array(line).T, color=style.INK, linewidth=0.6, snap=False)
        yield _text(origin + arm + 2 * camera.point * along, along, style.variable(name))
