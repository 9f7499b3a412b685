"""A spectrahedron with its closures, hull and lattice, in Matplotlib."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..closure.result import Closure
from ..exact.arrays import Array
from ..exact.inputs import NumberLike, Window
from ..geometry.facts import locked
from ..geometry.lmi_set import LmiSet
from . import outline, style
from .scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@locked
def spectrahedron(
    P: LmiSet,
    ax: Axes | None = None,
    *,
    closures: bool | int | Sequence[Closure] = True,
    hull: bool = True,
    lattice: bool = True,
    legend: bool = True,
    window: Window | None = None,
    axes: Sequence[int | str] | None = None,
    fix: Mapping[int | str, NumberLike] | None = None,
    time_limit: float | None = None,
) -> Axes:
    """Draw a set in one to three dimensions, and return the axes.

    Args:
        P: The set.
        ax: The axes to draw on; by default new ones.
        closures: True for all, a number for the first few, or a list of them.
        hull: Whether to draw the integer hull.
        lattice: Whether to draw the integer points.
        legend: Whether to add a legend.
        window: One pair (low, high) for each variable, through which an unbounded set is seen.
        axes: The variables to project on, by name or by number from 0.
        fix: Values of variables, for a slice.
        time_limit: Seconds for the closures. Those that are not proved by then are labelled so.

    >>> ax = cg.plot.spectrahedron(cg.examples.elliptope(scale=2), fix={"x3": 1}, closures=1)
    """
    return draw(Scene(P, closures, hull, window, axes, fix, time_limit), ax, lattice, legend)


def draw(scene: Scene, ax: Any = None, lattice: bool = True, legend: bool = True) -> Any:
    ax = style.axes(ax, scene.dim == 3)
    handles = (_in_space if scene.dim == 3 else _in_plane)(scene, ax, lattice)
    if scene.title:
        ax.set_title(style.plain(scene.title))
    if legend:
        style.legend(ax, handles)
    return ax


def _planar(points: Array) -> Array:
    return points if points.shape[1] > 1 else np.column_stack([points, np.zeros(len(points))])


def convex(
    ax: Any, points: Array, colour: str, opacity: float, label: str | None, dashes: Any = "-", width: float = 1.5
) -> Any:
    """The convex hull of points in the plane: a polygon, a thick segment, a dot, or a legend entry alone."""
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Polygon

    corners = outline.flat_order(_planar(points)) if len(points) else np.empty((0, 2))
    if len(corners) > 2:
        fill = to_rgba(colour, opacity)
        return ax.add_patch(
            Polygon(corners, facecolor=fill, edgecolor=colour, linewidth=width, linestyle=dashes, label=label)
        )
    thickness = 3 if colour == style.GREEN else 10 if colour == style.BLUE else 6
    marker = "o" if len(corners) == 1 else "" if len(corners) else "x"
    line = "-" if len(corners) == 2 else ""
    alpha = 0.45 if colour == style.BLUE else 1
    options = {
        "color": colour,
        "linewidth": thickness,
        "markersize": 5 + thickness * len(corners),
        "solid_capstyle": "butt",
    }
    return ax.plot(*corners.T, marker=marker, linestyle=line, alpha=alpha, label=label, **options)[0]


def frame(ax: Any, limits: Array, names: Sequence[str]) -> None:
    """Limits, labels and whole-number ticks."""
    from matplotlib.ticker import MaxNLocator

    for letter, side, name in zip("xyz", limits, names, strict=False):
        ax.set(**{f"{letter}lim": tuple(side), f"{letter}label": style.variable(name)})
        getattr(ax, f"{letter}axis").set_major_locator(
            MaxNLocator(6 if len(limits) == 3 else 8, integer=True, min_n_ticks=1)
        )
    spans = np.ptp(limits, axis=1)
    if len(limits) == 1:
        ax.set(ylim=(-1, 1), yticks=[], box_aspect=0.25)
    elif len(limits) == 3:
        ax.set_box_aspect(np.maximum(spans, spans.max() * 0.45), zoom=0.92)
    elif spans.max() < 4 * spans.min():
        ax.set_aspect("equal")


def _set_label(scene: Scene) -> str:
    return "$P$" if len(scene.boundary) else "$P$, empty" if scene.window is None else "$P$, not in view"


def _in_plane(scene: Scene, ax: Any, lattice: bool) -> list[Any]:
    handles = [convex(ax, scene.boundary, style.BLUE, 0.13, _set_label(scene))]
    for i, layer in enumerate(scene.layers):
        dashes = "-" if layer.round is None else style.DASHES[1 + i % (len(style.DASHES) - 1)]
        opacity = 0.35 if layer.round is None else 0.4 / (1 + len(scene.layers))
        handles.append(convex(ax, layer.corners, layer.colour, opacity, layer.label(), dashes))
    limits = scene.limits()
    if lattice:
        grid, inside = _planar(scene.grid(limits)), _planar(scene.integer_points())
        size = float(np.clip(130 / np.ptp(limits, axis=1).max(), 1.5, 5))
        ax.plot(*grid.T, "o", color=style.GREY, markersize=size / 2, markeredgewidth=0, clip_on=False)
        if len(inside):
            handles += ax.plot(
                *inside.T,
                "o",
                color=style.INK,
                markersize=size,
                markeredgewidth=0,
                clip_on=False,
                label="integer points",
            )
    frame(ax, limits, scene.names)
    return handles


def _in_space(scene: Scene, ax: Any, lattice: bool) -> list[Any]:
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    # The layers are nested, so drawing them from the inside out is right where sorting by depth is not.
    ax.computed_zorder = False
    ax.set_proj_type("ortho")
    eye = np.radians([ax.elev, ax.azim])
    view = np.array([np.cos(eye[0]) * np.cos(eye[1]), np.cos(eye[0]) * np.sin(eye[1]), np.sin(eye[0])])

    def flat(points: Array, colour: str, order: int) -> None:
        corners = outline.flat_order(points)
        if len(corners) > 2:
            ax.add_collection3d(
                Poly3DCollection([corners], facecolors=to_rgba(colour, 0.3), edgecolors=colour, zorder=10 - order)
            )
        else:
            ax.plot(*corners.T, "o-", color=colour, linewidth=3, zorder=10 - order)

    def shaded(colour: str, normals: Array, opacity: float) -> Array:
        light = normals @ (view + np.array([-0.4, 0, 0.8])) / (1.5 * np.linalg.norm(normals, axis=1) + 1e-300)
        tints = np.array(to_rgba(colour)[:3]) * (0.8 + 0.2 * light[:, None]) + 0.25 * np.maximum(light[:, None], 0)
        return np.column_stack([np.clip(tints, 0, 1), np.full(len(tints), opacity)])

    count = len(scene.layers)
    for order, layer in enumerate(reversed(scene.layers), 1):
        if layer.polyhedron.dim == 3:
            rows, polygons = zip(*layer.facets(), strict=True)
            normals = np.array(rows, dtype=float)[:, :3]
            # Matplotlib fills polygons of unequal lengths from uninitialised memory, and may then warn of overflow.
            longest = max(map(len, polygons))
            padded = np.array([np.pad(p, ((0, longest - len(p)), (0, 0)), "edge") for p in polygons])
            opacity = 0.92 if order == 1 else 0.3 / count
            edges = to_rgba(style.INK if order == 1 else layer.colour, 0.8 if order in (1, count) else 0.35)
            colours, facing = shaded(layer.colour, normals, opacity), normals @ view > 0
            for chosen, depth in ((~facing, order - 0.5), (facing, order)) if order == 1 else ((facing, order),):
                faces = Poly3DCollection(padded[chosen], linewidths=0.5, edgecolors=edges, zorder=depth)
                faces.set_facecolor(colours[chosen])
                ax.add_collection3d(faces)
        elif len(layer.corners):
            flat(layer.corners, layer.colour, order)
    if len(scene.boundary) and outline.is_solid(scene.boundary):
        mesh = scene.boundary[outline.triangles(scene.boundary)]
        skin = Poly3DCollection(mesh, linewidths=0, zorder=0)
        skin.set_facecolor(
            shaded(style.SKY, np.cross(mesh[:, 1] - mesh[:, 0], mesh[:, 2] - mesh[:, 0]), 0.22 if count else 0.4)
        )
        ax.add_collection3d(skin)
    elif len(scene.boundary):
        flat(scene.boundary, style.BLUE, 10)
    handles = [Patch(facecolor=to_rgba(style.SKY, 0.4), label=_set_label(scene))]
    handles += [
        Patch(facecolor=to_rgba(k.colour, 0.9 if k.round is None else 0.3), edgecolor=k.colour, label=k.label())
        for k in scene.layers
    ]
    if lattice and len(inside := scene.integer_points()):
        handles += ax.plot(
            *inside.T, "o", color=style.INK, markersize=2, markeredgewidth=0, zorder=50, label="integer points"
        )
    frame(ax, scene.limits(), scene.names)
    return handles
