"""What some axes show already, so that a further set gets a colour and a label of its own, and room beside the others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from ..exact.arrays import Array
from ..exact.polyhedron import Polyhedron
from . import style
from .staging import Stage
from .view import View

KEY = "cgclosure_overlay"
"""The attribute of the axes that holds it."""

LETTERS = "PQRSTUVW"


@dataclass
class Overlay:
    """Matplotlib gives axes a new `patch` when they are cleared. `titles` has one entry for each set so far."""

    patch: Any
    titles: list[str] = field(default_factory=list)
    colours: list[str] = field(default_factory=list)
    hulls: list[Polyhedron] = field(default_factory=list)
    handles: list[Any] = field(default_factory=list)
    limits: Array | None = None
    grid: Any = None
    stage: Stage | None = None
    direction: View | None = None
    box: bool | None = None

    @staticmethod
    def of(ax: Any) -> Overlay:
        if callable(ax):
            return Overlay(None)
        if getattr(getattr(ax, KEY, None), "patch", None) is not ax.patch:
            setattr(ax, KEY, Overlay(ax.patch))
        found: Overlay = getattr(ax, KEY)
        return found

    def colour(self, wanted: Any) -> str:
        """That of the next set: by default the first that is not taken."""
        from matplotlib.colors import is_color_like, to_hex

        if wanted is not None and not is_color_like(wanted):
            raise InputError(f'color is {wanted!r}, which Matplotlib does not know; try "C1", "red" or "#0072B2"')
        unused = (colour for colour in style.SETS if colour not in self.colours)
        return (
            next(unused, style.SETS[len(self.colours) % len(style.SETS)]) if wanted is None else to_hex(wanted).upper()
        )

    def name(self, symbol: str, title: str) -> str:
        """The default label of a further set: its title if that tells it from the first, else its symbol or a new letter."""
        if title and title != self.titles[0]:
            return style.plain(title)
        return f"${LETTERS[len(self.titles) % len(LETTERS)]}$" if symbol == "$P$" else symbol

    def widened(self, limits: Array) -> Array:
        """The limits that hold all sets so far, and these too."""
        before = limits if self.limits is None else self.limits
        if before.shape != limits.shape:
            raise InputError(f"these axes show a set in dimension {len(before)}, but this one has {len(limits)}")
        self.limits = np.stack([np.minimum(before, limits)[:, 0], np.maximum(before, limits)[:, 1]], axis=1)
        return self.limits

    def listed(self, handles: Sequence[Any]) -> list[Any]:
        """The entries of the legend so far, and those of these that are new. The integer points come last."""
        known = {handle.get_label() for handle in self.handles}
        self.handles += [handle for handle in handles if handle.get_label() not in known]
        if len(self.titles) > 1:
            self.handles.sort(key=lambda handle: handle.get_label() == "integer points")
        return self.handles

    def entitle(self, ax: Any, title: str) -> None:
        """Sets with different titles have them in the legend instead. A title that the user has set stays."""
        first = style.plain(self.titles[0])
        if len(self.titles) == 1 and title:
            ax.set_title(first, pad=8)
        elif first and title != self.titles[0] and ax.get_title() == first:
            ax.set_title("")
            for handle in self.handles[:1]:
                handle.set_label(first if handle.get_label() == "$P$" else handle.get_label())
