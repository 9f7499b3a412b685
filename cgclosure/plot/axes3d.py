"""The axes that show a picture in space."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import style, view
from .overlay import Overlay
from .staging import Stage


def new(figure: Any, box: bool, rectangle: Sequence[float] | None = None) -> Any:
    from .painter import FreeAxes3D

    kind = {"projection": "3d"} if box else {"axes_class": FreeAxes3D}
    return figure.add_subplot(**kind) if rectangle is None else figure.add_axes(rectangle, **kind)


def show(ax: Any, stage: Stage, names: Sequence[str], direction: view.View, box: bool) -> None:
    """The stage joins what the axes show already. With `box` they keep their panes and ticks."""
    from .painter import Painter

    overlay = Overlay.of(ax)
    stage = stage if overlay.stage is None else overlay.stage.joined(stage)
    overlay.stage, overlay.direction, overlay.box = stage, direction, box
    for painter in [artist for artist in ax.artists if isinstance(artist, Painter)]:
        painter.remove()
    low, high = stage.extent.min(axis=0), stage.extent.max(axis=0)
    scale = view.stretch(stage.extent)
    least = view.SQUAT * ((high - low) * scale).max() or 1.0
    margin = np.maximum(least / scale - (high - low), 0.04 * (high - low)) / 2
    limits = np.stack([low - margin, high + margin], axis=1)
    ax.computed_zorder = False
    ax.set_proj_type("ortho")
    ax.view_init(*direction)
    style.frame(ax, limits, names)
    ax.set_box_aspect(np.ptp(limits, axis=1) * scale, zoom=0.92)
    (ax.set_axis_on if box else ax.set_axis_off)()
    ax.patch.set_visible(box)
    ax.add_artist(Painter(stage, fit=not box))
