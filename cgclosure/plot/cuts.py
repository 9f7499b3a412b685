"""Cuts on a spectrahedron in the plane."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..cuts.cut import Cut
from ..display import markup
from ..errors import InputError
from ..exact.inputs import VectorLike
from ..geometry.facts import facts_of, locked
from ..geometry.lmi_set import LmiSet
from . import sets, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def background(P: LmiSet, ax: Any, options: dict[str, Any]) -> Any:
    if P.ambient_dim != 2:
        raise InputError(f"this picture is for spectrahedra in the plane, not in dimension {P.ambient_dim}")
    return sets.spectrahedron(P, ax, **{"closures": False, **options, "legend": False})


def widen(ax: Any, points: Any, margin: float = 0.3) -> None:
    """Make room for the points."""
    low, high = np.min(points, axis=0) - margin, np.max(points, axis=0) + margin
    ax.set_xlim(min(ax.get_xlim()[0], low[0]), max(ax.get_xlim()[1], high[0]))
    ax.set_ylim(min(ax.get_ylim()[0], low[1]), max(ax.get_ylim()[1], high[1]))


def _line(ax: Any, names: Sequence[str], c: Sequence[Any], rhs: Any, title: str, colour: str, dashes: str) -> None:
    left = markup.math_sum(
        [v if isinstance(v, int) else float(v) for v in c],
        [n if "text" not in markup.math_name(n) else f"x{i + 1}" for i, n in enumerate(names)],
    )
    label = rf"{title}: ${left} \leq {markup.math_number(rhs if isinstance(rhs, int) else float(rhs))}$"
    normal = np.array(c, dtype=float)
    if not normal.any():
        ax.plot([], [], color=colour, linestyle=dashes, label=label)
        return
    view = np.array([ax.get_xlim(), ax.get_ylim()])
    middle = view.mean(axis=1)
    foot = middle + normal * (float(rhs) - normal @ middle) / (normal @ normal)
    along = (
        np.array([-normal[1], normal[0]])
        / np.linalg.norm(normal)
        * (np.ptp(view, axis=1).sum() + np.linalg.norm(foot - middle))
    )
    ax.plot(*np.array([foot - along, foot + along]).T, color=colour, linestyle=dashes, linewidth=1.8, label=label)
    widen(ax, [foot])


@locked
def cut(P: LmiSet, cut: Cut | Sequence[int], ax: Axes | None = None, **options: Any) -> Axes:
    """Draw a cut before and after rounding, and return the axes.

    Args:
        P: A set in the plane.
        cut: A cut, or an integer direction for its strongest cut.
        ax: The axes to draw on; by default new ones.
        options: As for `spectrahedron`.

    >>> ax = cg.plot.cut(cg.examples.disc("3/2"), [1, 1])
    """
    ax = background(P, ax, options)
    shown = cut if isinstance(cut, Cut) else P.strongest_cut(cut)
    before = (
        shown.unrounded
        if isinstance(cut, Cut) or not any(shown.c) or not shown.proved
        else P.support(shown.c, tolerance="1e-6").upper
    )
    if before is not None:
        _line(ax, P.names, shown.c, before, "before rounding", style.INK, ":")
    _line(ax, P.names, shown.c, shown.rhs, "CG cut" if shown.proved else "cut, not proved", style.RED, "-")
    style.legend(ax)
    return ax


@locked
def compare_cuts(P: LmiSet, x: VectorLike, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw the eigenvector cut beside a CG cut, both of which remove a point, and return the axes.

    Args:
        P: A set in the plane.
        x: A point outside it.
        ax: The axes to draw on; by default new ones.
        options: As for `spectrahedron`.

    >>> ax = cg.plot.compare_cuts(cg.examples.disc("3/2"), [2, 1])
    """
    ax = background(P, ax, options)
    plain, rounded = P.eigenvector_cut(x), P.separate(x)
    if plain is None or rounded is None:
        raise InputError("the point must lie outside the spectrahedron")
    point = np.array(facts_of(P).point(x), dtype=float)
    widen(ax, [point])
    _line(ax, P.names, plain.c, plain.rhs, "eigenvector cut", style.INK, ":")
    _line(ax, P.names, rounded.c, rounded.rhs, "CG cut", style.RED, "-")
    ax.plot(*point, "X", color=style.PINK, markeredgecolor=style.INK, markersize=9, label=r"$\hat{x}$")
    style.legend(ax)
    return ax
