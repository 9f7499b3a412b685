"""What a picture in space holds."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..exact.arrays import Array
from ..exact.numbers import IntVector
from . import outline, style, view
from .solid import Solid


@dataclass(frozen=True)
class Body:
    """An `opaque` one hides the points within and behind it. The facets with the `marked` rows stand out.

    A curved one has level lines across `upwards`, or the third axis. If it is `glazed`, those and its highlights lie over what is within.
    One that `is_clear` lets all that lies behind it show through.
    """

    solid: Solid
    look: style.Look
    opaque: bool = False
    proved: bool = True
    marked: Collection[IntVector] = ()
    glazed: bool = False
    upwards: Array | None = None
    is_clear: bool = False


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
    """The bodies are nested, from the outside in, unless they are clear.

    `extent` has the points that must be in view, `names` those of the axes, and `arrows` a start and an end each.
    Without a tripod its room stays free, so that panels have one scale.
    """

    extent: Array
    bodies: Sequence[Body]
    dots: Sequence[Dots] = ()
    sheets: Sequence[Sheet] = ()
    labelled: Array = field(default_factory=lambda: np.empty((0, 3)))
    names: Sequence[str] = ()
    arrows: Array = field(default_factory=lambda: np.empty((0, 2, 3)))
    has_tripod: bool = True

    def joined(self, other: Stage) -> Stage:
        """Both in one picture. The bodies become clear unless they still lie within each other."""
        bodies = sorted([*self.bodies, *other.bodies], key=lambda body: -outline.content(body.solid.points))
        if not all(outer.solid.holds(inner.solid.points) for outer, inner in pairwise(bodies)):
            bodies = [replace(body, is_clear=True, opaque=False, glazed=False) for body in bodies]
        return Stage(
            np.vstack([self.extent, other.extent]),
            bodies,
            [*self.dots, *other.dots],
            [*self.sheets, *other.sheets],
            np.unique(np.vstack([self.labelled, other.labelled]), axis=0),
            self.names or other.names,
            np.vstack([self.arrows, other.arrows]),
        )


def aspect(extent: Array, direction: view.View) -> float:
    """The height of the picture over its width."""
    width, height = np.ptp(extent * view.stretch(extent) @ view.camera(direction)[:2].T, axis=0)
    return float(np.clip(height / width if width else 1, 0.45, 1.25))
