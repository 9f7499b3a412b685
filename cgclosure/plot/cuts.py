"""Cuts on a spectrahedron, as lines in the plane or as planes in space."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import markup
from ..cuts.cut import Cut
from ..errors import InputError
from ..exact.arrays import Array
from ..exact.inputs import VectorLike
from ..geometry.facts import facts_of, locked
from ..geometry.lmi_set import LmiSet
from . import sets, space, style
from .overlay import Overlay
from .scene import Scene
from .staging import Dots, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OVERHANG = 0.14
"""The share of the set's size by which a plane reaches past it."""

POINT = {"marker": "X", "linestyle": "", "color": style.PINK, "markeredgecolor": style.INK, "markersize": 9}


@dataclass(frozen=True)
class Hyperplane:
    """c·x ≤ rhs, in all variables of the set. One that is not `final` is dotted."""

    title: str
    c: Sequence[Any]
    rhs: Any
    final: bool

    def label(self, names: Sequence[str]) -> str:
        left = markup.math_sum(
            [v if isinstance(v, int) else float(v) for v in self.c],
            [n if "text" not in markup.math_name(n) else f"x{i + 1}" for i, n in enumerate(names)],
        )
        rhs = self.rhs if isinstance(self.rhs, int) else float(self.rhs)
        return rf"{self.title}: ${left} \leq {markup.math_number(rhs)}$"

    def within(self, scene: Scene) -> tuple[Array, float]:
        """Its normal and level in the picture's coordinates."""
        if any(v for j, v in enumerate(self.c) if j not in scene.axes and j not in scene.fixed):
            raise InputError("the cut has a variable that the picture neither shows nor fixes; give axes or fix")
        level = float(self.rhs) - sum(float(self.c[j]) * float(value) for j, value in scene.fixed.items())
        return np.array([float(self.c[j]) for j in scene.axes]), level


def widen(ax: Any, points: Any, margin: float = 0.3) -> None:
    """Make room for the points."""
    low, high = np.min(points, axis=0) - margin, np.max(points, axis=0) + margin
    ax.set_xlim(min(ax.get_xlim()[0], low[0]), max(ax.get_xlim()[1], high[0]))
    ax.set_ylim(min(ax.get_ylim()[0], low[1]), max(ax.get_ylim()[1], high[1]))


def _line(ax: Any, normal: Array, level: float, label: str, final: bool) -> None:
    look = {"color": style.RED if final else style.INK, "linestyle": "-" if final else ":", "label": label}
    if not normal.any():
        ax.plot([], [], **look)
        return
    view = np.array([ax.get_xlim(), ax.get_ylim()])
    middle = view.mean(axis=1)
    foot = middle + normal * (level - normal @ middle) / (normal @ normal)
    length = np.ptp(view, axis=1).sum() + np.linalg.norm(foot - middle)
    along = np.array([-normal[1], normal[0]]) / np.linalg.norm(normal) * length
    ax.plot(*np.array([foot - along, foot + along]).T, linewidth=1.8, **look)
    widen(ax, [foot])


def _cap(scene: Scene, normal: Array, level: float) -> tuple[Array, Array]:
    """Points whose hull is the section of the set with a plane, and those of the part beyond it."""
    points = scene.solid.points
    section = scene.solid.crossings(normal, level)[0]
    if scene.solid.is_flat and len(points):
        heights, following = points @ normal - level, np.roll(points, 1, axis=0)
        crossing = (heights > 0) != (np.roll(heights, 1) > 0)
        shares = heights[crossing] / (heights - np.roll(heights, 1))[crossing]
        section = points[crossing] + shares[:, None] * (following - points)[crossing]
    return section, np.vstack([section, points[points @ normal > level]])


def _rectangle(around: Array, size: float, normal: Array, level: float) -> Array:
    """A part of the plane that holds the shadow of the points, with one pair of sides level."""
    unit = normal / np.linalg.norm(normal)
    across = np.cross(unit, [0, 0, 1] if abs(unit[2]) < 0.99 else [0, 1, 0])
    basis = np.array([across, np.cross(unit, across)]) / np.linalg.norm(across)
    places = around @ basis.T
    low, high = places.min(axis=0) - OVERHANG * size, places.max(axis=0) + OVERHANG * size
    corners = np.array([low, (high[0], low[1]), high, (low[0], high[1])])
    return np.asarray(corners @ basis + unit * level / np.linalg.norm(normal))


def _in_space(
    scene: Scene, ax: Any, planes: Sequence[Hyperplane], labels: Sequence[str], point: Array | None, **options: Any
) -> tuple[Any, list[Any]]:
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch

    sheets, entries, extent = [], [], scene.extent()
    normal, level = planes[-1].within(scene)
    section, cap = _cap(scene, normal, level)
    around = np.vstack([cap, extent[(extent @ normal).argmax()], *([] if point is None else [point])])
    for plane, label in reversed(list(zip(planes, labels, strict=True))):
        dashes: Any
        colour, opacity, width, dashes = (style.RED, 0.1, 2.0, "-") if plane.final else (style.INK, 0.03, 1.0, ":")
        edge = {"edgecolor": colour, "linewidth": width, "linestyle": dashes}
        entries.append(Patch(facecolor=to_rgba(colour, opacity), label=label, **edge))
        if (own := plane.within(scene))[0].any():
            corners = _rectangle(around, np.ptp(extent, axis=0).max(), *own)
            sheets.append(Sheet(corners, own[0], colour, opacity, width, dashes))
        if plane.final and len(section):
            sheets += [Sheet(section, normal, style.RED, 0.0), Sheet(cap, normal, style.RED, 0.6)]
            entries.append(Patch(facecolor=to_rgba(style.RED, 0.66), edgecolor=style.RED, label="cut off"))
    marks = [] if point is None else [Dots(point[None], POINT)]
    ax, handles = space.draw(scene, ax, sheets=sheets, marks=marks, **options)
    return ax, [*handles, *entries, *(style.dot_entry(r"$\hat{x}$", POINT) for _ in marks)]


def _draw(P: LmiSet, ax: Any, planes: Sequence[Hyperplane], point: Array | None, options: dict[str, Any]) -> Any:
    """The last of the planes is the CG cut."""
    scene = Scene(P, **{key: options.pop(key) for key in ("window", "axes", "fix", "time_limit") if key in options})
    if scene.dim == 1:
        raise InputError("this picture needs two or three axes")
    ax = style.new_figure if ax is None else style.axes(ax, scene.dim == 3)
    legend, lattice, _ = options.pop("legend", True), options.pop("lattice", True), options.pop("panels", None)
    look = {"direction": sets.direction_of(options.pop("view", None)), "box": options.pop("box", None)}
    colour, label = options.pop("color", None), options.pop("label", None)
    levels = [plane.within(scene) for plane in planes]
    scene.fill(lattice=lattice, **{"closures": False, **options})
    labels = [plane.label(facts_of(P).names) for plane in planes]
    place, handles = None if point is None else point[scene.axes], None
    if scene.dim == 3:
        scene.join(Overlay.of(ax), colour, label)
        ax, handles = _in_space(scene, ax, planes, labels, place, **look)
        ax.set_title(style.plain(scene.title))
    else:
        ax = sets.draw(scene, ax, lattice, legend=False, panels=False, colour=colour, label=label)
        if place is not None:
            widen(ax, [place])
        for plane, (normal, level), text in zip(planes, levels, labels, strict=True):
            _line(ax, normal, level, text, plane.final)
        if place is not None:
            ax.plot(*place, label=r"$\hat{x}$", **POINT)
    if legend:
        style.legend(ax, handles)
    return ax


@locked
def cut(P: LmiSet, cut: Cut | Sequence[int], ax: Axes | None = None, **options: Any) -> Axes:
    """Draw a cut before and after rounding, and return the axes.

    Args:
        P: A set with two or three variables, or with so many that are not fixed.
        cut: A cut, or an integer direction for its strongest cut.
        ax: The axes to draw on; by default new ones.
        options: As for `spectrahedron`.

    >>> ax = cg.plot.cut(cg.examples.disc("3/2"), [1, 1])
    """
    shown = cut if isinstance(cut, Cut) else P.strongest_cut(cut)
    if len(shown.c) != (width := facts_of(P).width):
        raise InputError(f"the cut has {len(shown.c)} coefficients, but the set has {width} variables")
    planes = [] if shown.unrounded is None else [Hyperplane("before rounding", shown.c, shown.unrounded, False)]
    planes.append(Hyperplane("CG cut" if shown.proved else "cut, not proved", shown.c, shown.rhs, True))
    return _draw(P, ax, planes, None, options)


@locked
def compare_cuts(P: LmiSet, x: VectorLike, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw the eigenvector cut beside a CG cut, both of which remove a point, and return the axes.

    Args:
        P: A set with two or three variables, or with so many that are not fixed.
        x: A point outside it.
        ax: The axes to draw on; by default new ones.
        options: As for `spectrahedron`.

    >>> ax = cg.plot.compare_cuts(cg.examples.disc("3/2"), [2, 1])
    """
    plain, rounded = P.eigenvector_cut(x), P.separate(x)
    if plain is None or rounded is None:
        raise InputError("the point must lie outside the spectrahedron")
    planes = [
        Hyperplane("eigenvector cut", plain.c, plain.rhs, False),
        Hyperplane("CG cut", rounded.c, rounded.rhs, True),
    ]
    return _draw(P, ax, planes, np.array(facts_of(P).point(x), dtype=float), options)
