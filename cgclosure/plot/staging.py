"""What a picture in space holds, and the axes that show it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..exact.arrays import Array
from ..exact.numbers import IntVector
from . import style, view
from .solid import Solid


@dataclass(frozen=True)
class Body:
    """An `opaque` one hides the points within and behind it. The facets with the `marked` rows stand out.

    A curved one has level lines across `upwards`, or the third axis. If it is `glazed`, those and its highlights lie over what is within.
    """

    solid: Solid
    look: style.Look
    opaque: bool = False
    proved: bool = True
    marked: Collection[IntVector] = ()
    glazed: bool = False
    upwards: Array | None = None


@dataclass(frozen=True)
class Sheet:
    """A translucent convex set that lies beyond all bodies but the first, in the direction of `normal`."""

    points: Array
    normal: Array
    colour: str
    opacity: float
    width: float = 0.8
    dashes: str = "-"


@dataclass(frozen=True)
class Dots:
    points: Array
    options: dict[str, Any]


@dataclass(frozen=True)
class Stage:
    """The bodies are nested, from the outside in. `extent` has the points that must be in view, and `names` those of the axes."""

    extent: Array
    bodies: Sequence[Body]
    dots: Sequence[Dots] = ()
    sheets: Sequence[Sheet] = ()
    labelled: Array = field(default_factory=lambda: np.empty((0, 3)))
    names: Sequence[str] = ()


def show(ax: Any, stage: Stage, names: Sequence[str], direction: view.View, box: bool) -> None:
    """With `box` the axes keep their panes and ticks."""
    from .painter import Painter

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
    if not box:
        ax.set_axis_off()
        ax.patch.set_visible(False)
    ax.add_artist(Painter(stage, fit=not box))


def aspect(extent: Array, direction: view.View) -> float:
    """The height of the picture over its width."""
    width, height = np.ptp(extent * view.stretch(extent) @ view.camera(direction)[:2].T, axis=0)
    return float(np.clip(height / width if width else 1, 0.45, 1.25))
