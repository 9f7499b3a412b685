"""A set with its closures, hull and lattice, in Matplotlib."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..closure.result import Closure
from ..cuts.sets import SetLike
from ..errors import InputError
from ..exact.inputs import NumberLike, VectorLike, Window
from ..exact.numbers import vector
from ..exact.polyhedron import Polyhedron
from ..geometry.facts import locked
from ..geometry.lmi_set import LmiSet
from . import export, plane, preview, space, style
from . import panels as side_by_side
from .overlay import Overlay
from .scene import TIME_LIMIT, Scene
from .view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@locked
def spectrahedron(
    P: LmiSet | Polyhedron,
    ax: Axes | None = None,
    *,
    closures: bool | int | Sequence[Closure] = True,
    hull: bool = True,
    lattice: bool = True,
    legend: bool = True,
    window: Window | None = None,
    axes: Sequence[int | str] | None = None,
    fix: Mapping[int | str, NumberLike] | None = None,
    time_limit: float | None = TIME_LIMIT,
    S: SetLike | None = None,
    panels: bool | None = None,
    view: VectorLike | None = None,
    box: bool | None = None,
    color: str | Sequence[float] | None = None,
    label: str | None = None,
) -> Axes:
    """Draw a set in one to three dimensions, and return the axes.

    In space, each layer is seen through those around it, and only the hull hides points. Without `panels`, the closures
    between the first and the last layer are left out there.

    A set that is drawn on the axes of others gets a colour and a label of its own, and the limits then hold them all.

    Args:
        P: A Spectrahedron or a Polyhedron.
        ax: The axes to draw on; by default new ones.
        closures: True for all, a number for the first few, or a list of them.
        hull: Whether to draw the integer hull.
        lattice: Whether to draw the integer points.
        legend: Whether to add a legend.
        window: One pair (low, high) for each variable, through which an unbounded set is seen.
        axes: The variables to project on, by name or by number from 0.
        fix: Values of variables, for a slice.
        time_limit: Seconds for the closures and the hull, or None for no limit. The legend says what is not proved by
            then, and what is not drawn.
        S: Draw the S-CG closures, as in `Spectrahedron.closures`.
        panels: Whether to draw the rounds side by side, in a new figure whose first axes are returned. By default that is
            done if no `ax` is given, and one picture would not show them apart.
        view: In space, the elevation and the azimuth in degrees; by default they are chosen for the set.
        box: In space, draw Matplotlib's box with its ticks, in the place of a tripod and the coordinates of some vertices.
            By default only a flat set has it.
        color: That of the set, as Matplotlib names it.
        label: Its entry in the legend.

    >>> ax = cg.plot.spectrahedron(cg.examples.elliptope(scale=2), fix={"x3": 1}, closures=1)
    >>> len(cg.plot.spectrahedron(cg.examples.example2(), closures=3, hull=False).figure.axes)
    3
    """
    if panels and ax is not None:
        raise InputError("panels need a figure of their own, so they do not go with ax")
    scene, direction = Scene(P, window, axes, fix, time_limit), direction_of(view)
    if ax is not None:
        style.axes(ax, scene.dim == 3)
    with preview.meanwhile(lambda: _waiting(scene)):
        scene.fill(closures, hull, lattice, S)
    return draw(scene, ax or style.new_figure, lattice, legend, panels, direction, box, color, label)


def direction_of(view: VectorLike | None) -> View | None:
    if view is None:
        return None
    elevation, azimuth = vector(view, "the view", 2)
    return float(elevation), float(azimuth)


def _waiting(scene: Scene) -> bytes:
    ax = draw(copy.copy(scene), style.detached_figure, legend=False)
    ax.set_title("Computing closures and the hull …")
    return export.rendered(ax.figure, "png", 80)


def draw(
    scene: Scene,
    ax: Any,
    lattice: bool = True,
    legend: bool = True,
    panels: bool | None = None,
    direction: View | None = None,
    box: bool | None = None,
    colour: Any = None,
    label: str | None = None,
) -> Any:
    """`ax` may also be a function that makes a figure of a given size. A set with a colour or a label is there to be compared."""
    is_apart = side_by_side.are_needed(scene) and not box and colour is None and label is None
    if callable(ax) and scene.layers and (is_apart if panels is None else panels):
        return side_by_side.draw(scene, ax, lattice, legend, direction)
    if callable(ax) and scene.dim < 3:
        ax = ax(figsize=style.SIZE, layout="constrained").add_subplot()
    scene.join(before := Overlay.of(ax), colour, label)
    ax, handles = space.draw(scene, ax, direction, box) if scene.dim == 3 else (ax, plane.draw(scene, ax, lattice))
    overlay = Overlay.of(ax)
    overlay.titles, overlay.colours, overlay.hulls = before.titles, before.colours, before.hulls
    overlay.entitle(ax, scene.title)
    handles = overlay.listed(handles)
    if legend:
        style.legend(ax, handles)
    return ax
