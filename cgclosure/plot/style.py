"""Colours, labels and axes that all pictures share."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..exact.arrays import Array
from ..markup import math_name

# From Okabe and Ito's palette for colour-blind readers. Layers also differ in lightness and dashes, for print.
BLUE, SKY, ORANGE, RED, GREEN, PINK = "#0072B2", "#56B4E9", "#E69F00", "#D55E00", "#009E73", "#CC79A7"
INK, GREY, PALE = "#1A1A1A", "#9A9A9A", "#EFEFEA"
SERIES = (BLUE, RED, GREEN, ORANGE, PINK, SKY, INK)
SETS = (BLUE, RED, "#7B3294", INK, PINK, SKY, ORANGE)
"""For several sets on one axes. Green is left to the hull."""
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3)))

SIZE = (6.4, 4.8)

LEGEND_WIDTH, LEGEND_LINE, BELOW_AXIS = 1.7, 0.22, 0.45
"""In inches: the room that a legend takes beside the axes, that of one entry, and that of the ticks and the label below."""


class Look(NamedTuple):
    """A surface in space: its colours in the shade and in the light, its edges, and the colour of a mere line or dot."""

    dark: str
    light: str
    edge: str
    width: float
    line: str


SET = Look("#84B6DC", "#F5FAFF", BLUE, 1.0, SKY)
CLOSURE = Look("#B97A14", "#F6C766", "#6B3800", 0.7, ORANGE)
LATER = Look("#8F3208", "#EE8F55", "#451500", 0.6, RED)
HULL = Look("#0A6B52", "#43C59C", "#00140F", 0.8, GREEN)
BEFORE = Look("#7FB2DB", "#C5DFF3", "#3E86B8", 0.4, SKY)
OLD = Look("#C9C9C2", "#FFFFFF", INK, 0.45, INK)
NEW = Look("#8F3208", "#F08442", INK, 0.45, RED)


def look_of(colour: str) -> Look:
    from matplotlib.colors import to_hex, to_rgb

    def mixed(other: float, share: float) -> str:
        return to_hex(tuple(np.array(to_rgb(colour)) * (1 - share) + other * share))

    return SET if colour == BLUE else Look(mixed(1, 0.25), mixed(1, 0.8), mixed(0, 0.25), 1.0, colour)


def closure_colour(index: int, count: int) -> str:
    """From ochre for the first closure to dark red for the last."""
    share = index / max(count - 1, 1)
    return "#" + "".join(
        f"{round(a + (b - a) * share):02X}" for a, b in zip((0xD0, 0x80, 0), (0x8C, 0x2D, 4), strict=True)
    )


def plain(text: str) -> str:
    """A user's text, with nothing that Matplotlib would read as mathematics."""
    return re.sub(r"\s+", " ", text).replace("$", r"\$")


def variable(name: str) -> str:
    symbol = math_name(name)
    return plain(name) if symbol.startswith("\\text") else f"${symbol}$"


def new_figure(**options: Any) -> Any:
    import matplotlib.pyplot as plt

    return plt.figure(**options)


def detached_figure(**options: Any) -> Any:
    """One that pyplot does not know: it opens no window and is not shown by a notebook."""
    from matplotlib.figure import Figure

    return Figure(**options)


def axes(ax: Any, three_d: bool = False, size: tuple[float, float] = SIZE) -> Any:
    """The given axes, or those of a new figure."""
    if ax is None:
        return new_figure(figsize=size, layout="constrained").add_subplot(projection="3d" if three_d else None)
    if (getattr(ax, "name", None) == "3d") != three_d:
        raise InputError(f'this picture needs axes {"with" if three_d else "without"} projection="3d"')
    return ax


def detached(three_d: bool = False) -> Any:
    return detached_figure(figsize=SIZE, layout="constrained").add_subplot(projection="3d" if three_d else None)


def frame(ax: Any, limits: Array, names: Sequence[str]) -> None:
    """Limits, labels and whole-number ticks."""
    from matplotlib.ticker import MaxNLocator

    for letter, side, name in zip("xyz", limits, names, strict=False):
        ax.set(**{f"{letter}lim": tuple(side), f"{letter}label": variable(name)})
        ticks = MaxNLocator(
            6 if len(limits) == 3 else 8, integer=np.ptp(side) > 1.2, min_n_ticks=1, steps=[1, 2, 5, 10]
        )
        getattr(ax, f"{letter}axis").set_major_locator(ticks)
    spans = np.ptp(limits, axis=1)
    if len(limits) == 1:
        ax.set(ylim=(-1, 1), yticks=[], box_aspect=0.25)
    elif len(limits) == 2 and spans.max() < 4 * spans.min():
        ax.set_aspect("equal")


def note(text: str, ax: Any = None) -> Any:
    """An entry of the legend that stands for nothing in the picture."""
    from matplotlib.lines import Line2D

    entry = Line2D([], [], linestyle="", label=text)
    return entry if ax is None else ax.add_line(entry)


def swatch(label: str, look: Look, proved: bool = True) -> Any:
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    fill = 0.35 * np.array(to_rgb(look.dark)) + 0.65 * np.array(to_rgb(look.light))
    dashes: Any = "-" if proved else "--"
    return Patch(facecolor=tuple(fill), edgecolor=look.edge, linewidth=look.width, linestyle=dashes, label=label)


def dot_entry(label: str, options: dict[str, Any]) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], label=label, **options)


def legend(ax: Any, handles: Any = None) -> None:
    """A legend where it hides nothing: beside the picture, or below it if that is in space or not tall enough."""
    from matplotlib.transforms import ScaledTranslation

    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if not handles:
        return
    width, height = ax.get_position(original=True).size * ax.figure.bbox.size / ax.figure.dpi
    if ax.name != "3d":
        shape = ax.get_box_aspect() or (np.inf if ax.get_aspect() == "auto" else ax.get_data_ratio())
        if min(height, shape * max(1.15 * width - LEGEND_WIDTH, 0)) >= LEGEND_LINE * len(handles):
            ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0, frameon=False)
            return
    drop = BELOW_AXIS if ax.name != "3d" else BELOW_AXIS / 3 * ax.patch.get_visible()
    below = ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
    legend_below(ax, handles, 1.28 * width, (0.5, 0), below)


def legend_below(ax: Any, handles: Sequence[Any], width: float, anchor: tuple[float, float], transform: Any) -> None:
    """In as few rows as fit into a width in inches."""
    spacing = {"columnspacing": 1.2, "handlelength": 1.5, "handletextpad": 0.5, "borderaxespad": 0, "fontsize": 9}
    place = {"loc": "upper center", "bbox_to_anchor": anchor, "bbox_transform": transform, "frameon": False}
    for columns in sorted({-(-len(handles) // rows) for rows in range(1, len(handles) + 1)}, reverse=True):
        drawn = ax.legend(handles=handles, ncols=columns, **place, **spacing)
        if drawn.get_window_extent().width <= width * ax.figure.dpi:
            return
