"""Saving pictures."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..runtime import files

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as MatplotlibFigure
    from plotly.graph_objects import Figure as PlotlyFigure

STILL = (".png", ".svg", ".pdf", ".tex", ".tikz")


def check_path(path: files.PathLike, endings: tuple[str, ...] = STILL) -> None:
    if files.suffix(path) not in endings:
        raise InputError(f"{path}: the name of this picture must end in one of {', '.join(endings)}")
    files.check_writable(path)


def save(picture: Axes | MatplotlibFigure | PlotlyFigure, path: files.PathLike) -> None:
    """Write a picture to a file.

    Args:
        picture: Matplotlib axes or a figure, or a plotly figure.
        path: Its ending picks the format: .png, .svg, .pdf, or .tex or .tikz for TikZ. A plotly figure becomes offline
            .html.

    >>> cg.plot.save(cg.plot.cone([(1, 0), (1, 2)]), folder / "cone.svg")
    """
    if hasattr(picture, "to_html"):
        check_path(path, (".html",))
        files.write(path, picture.to_html(include_plotlyjs=True, config={"displaylogo": False}))
        return
    check_path(path)
    if not hasattr(picture, "figure"):
        raise InputError("save needs the axes or figure that a plot function returned")
    if files.suffix(path) in (".tex", ".tikz"):
        from .tikz import to_tikz

        files.write(path, to_tikz(picture.figure))
    else:
        files.write(path, rendered(picture.figure, files.suffix(path)[1:]))


def rendered(figure: Any, kind: str, dpi: int = 200) -> bytes:
    buffer = io.BytesIO()
    # Matplotlib leaves the labels of 3D axes out of the tight box unless they are named.
    labels = [
        axis.label
        for ax in figure.axes
        if ax.name == "3d" and ax.patch.get_visible()
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis)
    ]
    figure.savefig(
        buffer,
        format=kind,
        dpi=dpi,
        bbox_inches="tight",
        bbox_extra_artists=figure.get_default_bbox_extra_artists() + labels,
    )
    return buffer.getvalue()
