"""Colours, labels and axes that all pictures share."""

from __future__ import annotations

import re
from typing import Any

from ..display.markup import math_name
from ..errors import InputError

# From Okabe and Ito's palette for colour-blind readers. Layers also differ in lightness and dashes, for print.
BLUE, SKY, ORANGE, RED, GREEN, PINK = "#0072B2", "#56B4E9", "#E69F00", "#D55E00", "#009E73", "#CC79A7"
INK, GREY = "#1A1A1A", "#9A9A9A"
SERIES = (BLUE, RED, GREEN, ORANGE, PINK, SKY, INK)
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3)))


def closure_colour(index: int, count: int) -> str:
    """From light orange for the first closure to dark red for the last."""
    share = index / max(count - 1, 1)
    return "#" + "".join(
        f"{round(a + (b - a) * share):02X}" for a, b in zip((0xE6, 0x9F, 0), (0x8C, 0x2D, 4), strict=True)
    )


def plain(text: str) -> str:
    """A user's text, with nothing that Matplotlib would read as mathematics."""
    return re.sub(r"\s+", " ", text).replace("$", r"\$")


def variable(name: str) -> str:
    symbol = math_name(name)
    return plain(name) if symbol.startswith("\\text") else f"${symbol}$"


def axes(ax: Any, three_d: bool = False, size: tuple[float, float] = (6.4, 4.8)) -> Any:
    """The given axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.figure(figsize=size, layout="constrained").add_subplot(projection="3d" if three_d else None)
    if (getattr(ax, "name", None) == "3d") != three_d:
        raise InputError(f'this picture needs axes {"with" if three_d else "without"} projection="3d"')
    return ax


def detached(three_d: bool = False) -> Any:
    """Axes that pyplot does not know: they open no window and are not shown by a notebook."""
    from matplotlib.figure import Figure

    return Figure(figsize=(6.4, 4.8), layout="constrained").add_subplot(projection="3d" if three_d else None)


def legend(ax: Any, handles: Any = None) -> None:
    """A legend beside the picture, where it hides nothing."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if handles:
        ax.legend(
            handles=handles,
            loc="upper left",
            bbox_to_anchor=(1.12 if ax.name == "3d" else 1.02, 1),
            borderaxespad=0,
            frameon=False,
        )
