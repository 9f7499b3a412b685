"""A scene on a line or in the plane."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..exact.arrays import Array
from . import outline, style
from .overlay import Overlay
from .scene import Scene

MOST_LISTED = 4
"""Of more closures than this, the legend has the first, the last, and one entry for those between."""


def planar(points: Array) -> Array:
    return points if points.shape[1] > 1 else np.column_stack([points, np.zeros(len(points))])


def convex(
    ax: Any, points: Array, colour: str, opacity: float, label: str | None, dashes: Any = "-", width: float = 1.5
) -> Any:
    """The convex hull of points in the plane: a polygon, a thick segment, a dot, or a legend entry alone."""
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Polygon

    if not len(points):
        return style.note(label or "", ax)
    corners = outline.flat_order(planar(points))
    if len(corners) > 2:
        fill = to_rgba(colour, opacity)
        return ax.add_patch(
            Polygon(corners, facecolor=fill, edgecolor=colour, linewidth=width, linestyle=dashes, label=label)
        )
    thickness = 3 if colour == style.GREEN else 10 if colour == style.BLUE else 6
    options = {"color": colour, "linewidth": thickness, "markersize": 5 + thickness, "solid_capstyle": "butt"}
    shape = {"marker": "o", "linestyle": ""} if len(corners) == 1 else {}
    return ax.plot(*corners.T, alpha=0.45 if colour == style.BLUE else 1, label=label, **options, **shape)[0]


def lattice(ax: Any, scene: Scene, room: float = 130) -> list[Any]:
    """The grid, and the integer points of the set. `room` is their size in points times the width in units."""
    overlay = Overlay.of(ax)
    limits = overlay.widened(scene.limits())
    size = float(np.clip(room / np.ptp(limits, axis=1).max(), 1.5, room / 26))
    dots = {"marker": "o", "linestyle": "", "markeredgewidth": 0, "clip_on": False, "zorder": 3}
    if overlay.grid is not None:
        overlay.grid.remove()
    (overlay.grid,) = ax.plot(*planar(scene.grid(limits)).T, color=style.GREY, markersize=size / 2, **dots)
    overlay.grid.set_zorder(2.9)
    for earlier in (line for line in ax.lines if line.get_label() == "integer points"):
        earlier.set_markersize(size)
    if not len(scene.points):
        return []
    return list(ax.plot(*planar(scene.points).T, color=style.INK, markersize=size, label="integer points", **dots))


def draw(scene: Scene, ax: Any, with_lattice: bool) -> list[Any]:
    """Returns the entries of the legend."""
    # The rim of a further set is dashed, so that one which it shares with an earlier set shows both colours.
    count = len(Overlay.of(ax).titles)
    rim = (0, (14 / count, 2.5)) if scene.is_further else "-"
    handles = [] if scene.is_covered else [convex(ax, scene.boundary, scene.colour, 0.13, scene.label(), rim)]
    closures = [layer for layer in scene.layers if not layer.is_hull]
    for i, (layer, label) in enumerate(zip(scene.layers, scene.labels(), strict=True)):
        if scene.is_further:  # its layers have its colour, and differ in their dashes
            dashes: Any = ":" if layer.is_hull else "-."
            handles.append(convex(ax, layer.corners, scene.colour, 0.1, label, dashes))
            continue
        if layer.is_hull:
            handles.append(convex(ax, layer.corners, style.GREEN, 0.45, label))
            continue
        is_between = len(closures) > MOST_LISTED and 0 < i < len(closures) - 1
        colour, opacity = style.closure_colour(i, len(closures)), 0.6 / (1 + len(scene.layers))
        if is_between:
            label = f"{closures[1].label()} to {closures[-2].label()}" if i == 1 else "_between"
        dashes = "-" if is_between else style.DASHES[1 + min(i, MOST_LISTED - 1)]
        drawn = convex(ax, layer.corners, colour, opacity, label, dashes, 0.6 if is_between else 1.5)
        handles += [drawn] * (not label.startswith("_"))
    handles += lattice(ax, scene) if with_lattice else []
    style.frame(ax, Overlay.of(ax).widened(scene.limits()), scene.names)
    return handles + [style.note(text, ax) for text in scene.missing]
