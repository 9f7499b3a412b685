"""A scene in space."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from ..exact.arrays import Array
from . import axes3d, staging, style, view
from .layers import Layer
from .overlay import Overlay
from .scene import Scene
from .staging import Body, Dots, Sheet, Stage

WIDTH, LARGEST_HEIGHT, LABELS = 4.4, 3.7, 0.9
"""Of a picture of its own, in inches, and the width that the labels of vertices add."""

WITH_INEQUALITIES = 5.4
"""The least width in inches, if the legend spells out cuts."""


def lattice_dots(scene: Scene, largest: float = 4.5) -> Dots:
    size = float(np.clip(7 * largest / np.ptp(scene.extent(), axis=0).max(initial=1), 1.2, largest))
    options = {"marker": "o", "linestyle": "", "color": style.INK, "markersize": size, "markeredgewidth": 0}
    return Dots(scene.points, options)


def best_view(scene: Scene, extent: Array, plane: Array | None = None, wanted: Sequence[Array] = ()) -> view.View:
    plane = scene.lid if plane is None else plane
    return view.choose([scene.solid, *(layer.solid for layer in scene.layers)], view.stretch(extent), plane, wanted)


def _shown(layers: Sequence[Layer]) -> tuple[list[Layer], list[str]]:
    """One picture can show the first closure and the last layer apart. Those between are only named."""
    filled = [layer for layer in layers if len(layer.corners) > 2]
    left_out = filled[1:-1]
    names = " to ".join(dict.fromkeys(layer.label() for layer in left_out[:1] + left_out[-1:]))
    return [layer for layer in layers if not any(layer is other for other in left_out)], [f"{names} not drawn"] * bool(
        names
    )


def draw(
    scene: Scene,
    ax: Any,
    direction: view.View | None,
    box: bool | None,
    sheets: Sequence[Sheet] = (),
    marks: Sequence[Dots] = (),
) -> tuple[Any, list[Any]]:
    """Returns the axes, and the entries of the legend. `ax` may also be a function that makes a figure of a given size."""
    layers, notes = _shown(scene.layers)
    looks = cycle([style.CLOSURE, style.LATER, style.OLD])
    own, overlay = style.look_of(scene.colour), Overlay.of(ax)
    bodies = [
        Body(k.solid, own if scene.is_further else style.HULL if k.is_hull else next(looks), k.is_hull, k.proved)
        for k in layers
    ]
    labels = [label for k, label in zip(scene.layers, scene.labels(), strict=True) if any(k is each for each in layers)]
    if not scene.is_covered:
        is_plain = not sheets and all(k.is_hull or len(k.corners) < 3 for k in layers)
        bodies.insert(0, Body(scene.solid, own, glazed=is_plain and not scene.is_further, upwards=scene.lid))
        labels.insert(0, scene.label())
    # Nothing but a box tells how a flat set lies in space.
    box = next(choice for choice in (box, overlay.box, scene.solid.is_flat) if choice is not None)
    extent = np.vstack([scene.extent(), *(sheet.points for sheet in sheets), *(dots.points for dots in marks)])
    if (direction := direction or overlay.direction) is None:
        direction = best_view(scene, extent, sheets[0].normal if sheets else None)
    hull = [k.corners for k in layers if k.is_hull and not box and not sheets and (k.corners % 1 == 0).all()]
    if callable(ax):
        shape = 1 if box else staging.aspect(extent, direction)
        height = min(LARGEST_HEIGHT, WIDTH * shape) + 0.4 * box
        width = max(height / shape + LABELS * bool(hull), WITH_INEQUALITIES * bool(sheets))
        ax = axes3d.new(ax(figsize=(width, height + 0.8), layout="constrained"), box)
    dots = lattice_dots(scene)
    stage = Stage(extent, bodies, [dots, *marks], sheets, np.vstack([np.empty((0, 3)), *hull]), scene.names)
    axes3d.show(ax, stage, scene.names, direction, box)
    handles = [entry(body, label) for body, label in zip(bodies, labels, strict=True)]
    handles += [style.dot_entry("integer points", dots.options)] * bool(len(dots.points))
    return ax, handles + [style.note(text) for text in (*notes, *scene.missing)]


def entry(body: Body, label: str) -> Any:
    """The legend shows a body as the picture does: as a surface with its edges, a line or a dot."""
    from matplotlib.lines import Line2D

    count, look = len(body.solid.points), body.look
    if count > 2:
        return style.swatch(label, look, body.proved)
    shape = {"linewidth": 2 + 2 * look.width} if count == 2 else {"marker": "o", "markersize": 8, "linestyle": ""}
    return Line2D([], [], color=look.line, label=label, **shape) if count else style.note(label)
