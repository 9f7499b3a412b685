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

SIZE, ARROW = 8, 16
"""In points: that of the letters, and the least length of an arm of the tripod that is seen from the side."""

LETTER, EDGE = 13, 4
"""In points: the room for the letter at the end of an arm, and that which the tripod keeps from the rim of the axes."""

ROUND = (1, 2, 5, 10)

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


def _steps(camera: Camera) -> Array:
    """One unit along each axis, in pixels."""
    origin = np.array([camera.ax.get_xlim()[0], camera.ax.get_ylim()[0], camera.ax.get_zlim()[0]])
    start, *ends = camera.pixels(np.vstack([origin, origin + np.eye(3)]))
    return np.asarray(ends - start)


def _lengths(camera: Camera) -> Array:
    """Those of the arms, in the units of their axes: the least round numbers that are long enough to see."""
    steps, shortening = np.linalg.norm(_steps(camera), axis=1), np.linalg.norm(camera.rotation[:2], axis=0)
    least = np.where(steps > 0, ARROW * camera.point * shortening / np.maximum(steps, np.finfo(float).tiny), 1)
    powers = 10 ** np.floor(np.log10(least))
    return np.array(
        [power * next(k for k in ROUND if k * power >= low) for low, power in zip(least, powers, strict=True)]
    )


def _arms(camera: Camera) -> Array:
    return np.asarray(_steps(camera) * _lengths(camera)[:, None])


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), np.finfo(float).tiny))


def _caption(camera: Camera) -> tuple[str, Array]:
    """What the arms measure, and the top left and bottom right corner of that text, from the origin of the tripod."""
    lengths = [f"{length:g}" for length in _lengths(camera)]
    text = f"arrows: {lengths[0] if len(set(lengths)) == 1 else ', '.join(lengths)}"
    tips = np.vstack([[0, 0], _arms(camera) + LETTER * camera.point * _unit(_arms(camera))])
    width, middle = 0.55 * SIZE * len(text) * camera.point, (tips[:, 0].min() + tips[:, 0].max()) / 2
    top = min(0, tips[1:, 1].min() - SIZE * camera.point / 2) - camera.point  # a name hangs half a line below its place
    return text, np.array([[middle - width / 2, top], [middle + width / 2, top - SIZE * camera.point]])


def corner(camera: Camera, drawn: Array) -> tuple[Array, float]:
    """The place of the tripod in the corner that is furthest from the hull of some pixels, and that distance in points."""
    box, arms = camera.ax.bbox, _arms(camera)
    reach = np.vstack([[0, 0], arms + LETTER * camera.point * _unit(arms), _caption(camera)[1]])
    low, high = box.min - reach.min(axis=0) + EDGE * camera.point, box.max - reach.max(axis=0) - EDGE * camera.point
    corners = np.array([low, (high[0], low[1]), (low[0], high[1]), high])
    rim = outline.flat_order(drawn)
    dense = np.linspace(rim, np.roll(rim, 1, axis=0), 24).reshape(-1, 2)
    gaps = np.linalg.norm(corners[:, None, None] + reach[:, None] - dense, axis=3).min(axis=(1, 2)) / camera.point
    best = np.minimum(gaps, ARROW).argmax()
    return corners[best], float(gaps[best])


def arrow(camera: Camera, start: Array, end: Array, colour: str, width: float) -> Iterator[Line2D]:
    """Between two places in pixels."""
    along = _unit(end - start)
    barbs = [end - camera.point * (2 + 2 * width) * (along + side * along[::-1] * (1, -1)) for side in (0.45, -0.45)]
    for line in ([start, end], [barbs[0], end, barbs[1]]):
        yield Line2D(*np.array(line).T, color=colour, linewidth=width, snap=False)


def tripod(camera: Camera, names: Sequence[str], origin: Array) -> Iterator[Any]:
    """The directions of the axes, and their scale."""
    for arm, name in zip(_arms(camera), names, strict=True):
        yield from arrow(camera, origin, origin + arm, style.INK, 0.6)
        yield _text(origin + arm + 2 * camera.point * _unit(arm), _unit(arm), style.variable(name))
    text, corners = _caption(camera)
    yield _text(origin + np.array([corners[:, 0].mean(), corners[0, 1]]), np.array([0, -1]), text)
