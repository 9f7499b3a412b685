"""A Matplotlib artist that draws nested convex sets in space, as paths alone.

Matplotlib sorts polygons by their mean depth, which is wrong for a set within a set. For nested convex sets the order is known:
surfaces from the outside in, so that each is seen through those around it, and then the front edges from the inside out.
All is worked out when the figure is drawn, so it follows `view_init` and the mouse.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from mpl_toolkits.mplot3d import Axes3D

from ..exact.arrays import Array
from . import lettering, outline, style
from .camera import Camera
from .solid import Solid
from .staging import Body, Dots, Sheet, Stage

SHADES, LEVELS = 40, 7
"""The tones of a curved surface, and the level lines on it."""

MOST_HIDDEN = 30
"""A polytope with more edges than this shows no hidden ones, which would only crowd it."""

MARGIN, FITS = 5, 20
"""Around the set, in points, and how often it grows for the labels."""

GLAZE, FAINT = 0.011, 0.3
"""The opacity of each tone where it lies over other bodies, and that of a point which is seen through one."""

CLEAR = 0.35
"""The opacity of a body that others pass through."""


class FreeAxes3D(Axes3D):
    """Axes that fill their place, where Matplotlib's own shrink to a square."""

    def apply_aspect(self, position: Any = None) -> None:
        pass


class Painter(Artist):
    """With `fit`, the set fills the axes, and a tripod with arms of a stated length takes the place of the box and its ticks."""

    zorder = 1

    def __init__(self, stage: Stage, fit: bool) -> None:
        super().__init__()
        self.stage, self._fit = stage, fit
        self._fitted: bytes | None = None
        self._tripod = np.zeros(2)
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        camera = Camera(self.axes)
        if self._fit and self._fitted != (state := camera.key + camera.ax.bbox.size.round(1).tobytes()):
            self._fill_axes(camera, renderer)
            self._fitted = state
        for artist in self.parts(camera):
            artist.set_figure(self.figure)
            artist.draw(renderer)

    def _fill_axes(self, camera: Camera, renderer: Any) -> None:
        """The margins grow until they hold the labels, and beside those the tripod."""
        stage, box = self.stage, camera.ax.bbox
        margins = np.full((2, 2), MARGIN * camera.point)
        points = np.vstack([*(body.solid.points for body in stage.bodies), *(sheet.points for sheet in stage.sheets)])
        for _ in range(FITS):
            camera.fit(stage.extent, margins)
            drawn = [camera.pixels(points if len(points) else stage.extent)]
            for text in lettering.coordinates(camera, stage.labelled):
                text.set_figure(self.figure)
                drawn.append(text.get_window_extent(renderer).corners())
            pixels = np.vstack(drawn)
            self._tripod, gap = lettering.corner(camera, pixels)
            excess = np.maximum([box.min - pixels.min(axis=0), pixels.max(axis=0) - box.max], 0)
            excess[0, 0] += MARGIN * camera.point * (gap < 2 * MARGIN)
            if not excess.any():
                return
            margins += excess + camera.point * (excess > 0)

    def parts(self, camera: Camera) -> Iterator[Any]:
        """The artists for the present view, from back to front."""
        stage = self.stage
        bodies = [body for body in stage.bodies if len(body.solid.points)]
        # A plane has the inner bodies on one side, and the sheets follow each other along their normal.
        near = [sheet for sheet in stage.sheets if sheet.normal @ camera.eye > 0]
        far = [sheet for sheet in reversed(stage.sheets) if sheet.normal @ camera.eye <= 0]
        for k, body in enumerate(bodies):
            yield from _surface(camera, body)
            if not k:
                yield from (_sheet(camera, sheet) for sheet in far)
        for k in reversed(range(len(bodies))):
            yield from _front(camera, bodies[k], [] if bodies[k].is_clear else bodies[k + 1 :])
        for start, end in map(camera.pixels, stage.arrows):
            yield from lettering.arrow(camera, start, end, style.RED, 1.0)
        for dots in stage.dots:
            yield from _dots(camera, dots, bodies)
        yield from (_sheet(camera, sheet) for sheet in near)
        yield from lettering.coordinates(camera, stage.labelled)
        if self._fit and stage.has_tripod:
            yield from lettering.tripod(camera, stage.names, self._tripod)


def _tone(look: style.Look, brightness: float) -> Array:
    dark, light = np.array(to_rgb(look.dark)), np.array(to_rgb(look.light))
    return np.asarray(dark + brightness * (light - dark))


def _chains(edges: Array) -> list[list[int]]:
    """Directed edges, joined into as few paths as a walk finds."""
    following: dict[int, list[int]] = {}
    for a, b in edges.tolist():
        following.setdefault(a, []).append(b)
    chains = []
    for start, ends in following.items():
        while ends:
            chain = [start]
            while following.get(chain[-1]):
                chain.append(following[chain[-1]].pop())
            chains.append(chain)
    return chains


def _bands(camera: Camera, solid: Solid) -> Iterator[tuple[float, list[Array]]]:
    """Each brightness of a curved front, with the rims of all that is at least as bright. So no seam shows between two."""
    places, front = camera.project(solid.points), solid.normals @ camera.eye > 0
    shades = np.where(front, np.rint(camera.brightness(solid.normals) * SHADES), -1)
    own, other = shades[solid.edges[:, 2:].T]
    for k, shade in enumerate(np.unique(shades[front])):
        rims = [places[chain] for chain in _chains(solid.edges[(own >= shade) & (other < shade), :2])]
        yield shade / SHADES, rims if k else [outline.flat_order(places)]


def _surface(camera: Camera, body: Body) -> Iterator[Any]:
    """Its front faces, and the edges behind them."""
    solid, look = body.solid, body.look
    places, opacity = camera.project(solid.points), CLEAR if body.is_clear else 1
    if solid.is_flat:
        if len(places) > 2:
            yield camera.path([places], True, facecolor=(*_tone(look, 0.7), opacity))
        return
    front, brightness = solid.normals @ camera.eye > 0, camera.brightness(solid.normals)
    if solid.is_curved and body.is_clear:
        yield camera.path([outline.flat_order(places)], True, facecolor=(*_tone(look, 0.3), opacity))
        yield _level_lines(camera, body, 0.5)
    elif solid.is_curved:
        for share, rims in _bands(camera, solid):
            yield camera.path(rims, True, facecolor=_tone(look, share))
        yield from [] if body.glazed else [_level_lines(camera, body, 0.28)]
    else:
        for k in np.flatnonzero(front).tolist():
            colour = _tone(style.NEW if solid.rows[k] in body.marked else look, brightness[k])
            yield camera.path(
                [places[solid.faces[k]]], True, facecolor=(*colour, opacity), edgecolor=colour, linewidth=0.2
            )
    hidden = solid.edges[solid.creases & ~front[solid.edges[:, 2:]].any(axis=1), :2]
    if solid.is_curved:
        yield camera.path(places[hidden], False, edgecolor=to_rgba(look.edge, 0.3), linewidth=0.5)
    elif solid.creases.sum() <= MOST_HIDDEN:
        dashed = {"edgecolor": to_rgba(look.edge, 0.6), "linewidth": 0.6, "linestyle": (0, (4, 4)), "capstyle": "butt"}
        yield camera.path(places[hidden], False, **dashed)


def _level_lines(camera: Camera, body: Body, opacity: float) -> PathPatch:
    solid, pieces, upwards = body.solid, [], np.eye(3)[2] if body.upwards is None else body.upwards
    heights, front = solid.points @ upwards, solid.normals @ camera.eye > 0
    for level in np.linspace(heights.min(), heights.max(), LEVELS + 2)[1:-1]:
        points, faces = solid.crossings(upwards, level)
        # A triangle that a plane meets has two sides that cross it, and the sides are listed by triangle.
        pieces.append(camera.project(points[front[faces]]).reshape(-1, 2, 2))
    return camera.path(np.concatenate(pieces), False, edgecolor=to_rgba(body.look.edge, opacity), linewidth=0.5)


def _front(camera: Camera, body: Body, within: Sequence[Body]) -> Iterator[Any]:
    """What lies over the bodies within: its outline, and the front edges that none of those has."""
    solid, look = body.solid, body.look
    places = camera.project(solid.points)
    line = {"edgecolor": look.edge, "linewidth": look.width, "linestyle": "-" if body.proved else (0, (2, 2))}
    if solid.is_flat and len(places) < 3:
        thick: dict[str, Any] = {"linewidth": 2 + 2 * look.width, "markersize": 8, "marker": "o" * (len(places) == 1)}
        yield Line2D(*places.T, color=look.line, transform=camera.ax.transData, **thick)
        return
    if body.glazed and solid.is_curved:
        glaze = to_rgba(look.light, GLAZE)
        yield from (camera.path(rims, True, facecolor=glaze) for _, rims in (_bands(camera, solid) if within else ()))
        yield _level_lines(camera, body, 0.6)
    if not solid.rows:
        yield camera.path([outline.flat_order(places)], True, **line)
    front = solid.normals @ camera.eye > 0
    shown = solid.edges[solid.creases & front[solid.edges[:, 2:]].any(axis=1), :2]
    taken = {
        frozenset(map(bytes, pair))
        for inner in within
        for pair in inner.solid.points[inner.solid.edges[inner.solid.creases, :2]]
    }
    own = [pair for pair in shown if frozenset(map(bytes, solid.points[pair])) not in taken]
    yield camera.path([places[pair] for pair in own], False, **line)


def _sheet(camera: Camera, sheet: Sheet) -> PathPatch:
    fill = to_rgba(sheet.colour, sheet.opacity)
    rim = outline.flat_order(camera.project(sheet.points))
    line = {"edgecolor": sheet.colour, "linewidth": sheet.width, "linestyle": sheet.dashes}
    return camera.path([rim] * (len(rim) > 1), True, facecolor=fill, **line)


def _dots(camera: Camera, dots: Dots, bodies: Sequence[Body]) -> Iterator[Line2D]:
    """An opaque body hides a point. If there is none, a point within or behind the innermost body is faint."""
    opaque = [body.solid for body in bodies if body.opaque]
    points = dots.points[camera.in_sight(dots.points, opaque)]
    is_near = camera.in_sight(points, [] if opaque else [body.solid for body in bodies[-1:] if not body.is_clear])
    for chosen, opacity in ((~is_near, FAINT), (is_near, 1)):
        yield Line2D(*camera.project(points[chosen]).T, transform=camera.ax.transData, alpha=opacity, **dots.options)
