"""Tours, and the progress of a solver."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..errors import InputError
from ..exact.inputs import Nodes
from ..exact.numbers import int_vector
from ..isdp.result import Result
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Instance(Protocol):
    def cost(self, tour: Nodes) -> object: ...


def _subject(result: object, own: Nodes | None) -> tuple[Any, Sequence[int] | None, str]:
    """The instance, the tour, and what the title says of it."""
    instance: Any = getattr(result, "instance", result)
    if not hasattr(instance, "paths"):
        raise InputError("tour needs the result of qtsp.solve, or an instance and a tour")
    if own is not None:
        return instance, int_vector(own, "the tour"), f"cost {float(instance.cost(own)):.8g}"
    if not isinstance(result, Result):
        return instance, None, f"{instance.n} nodes"
    found = "no tour" if result.objective is None else f"cost {float(result.objective):.8g}"
    return instance, getattr(result, "tour", None), f"{found} ({result.status.replace('_', ' ')})"


def tour(result: Result | _Instance, ax: Axes | None = None, *, tour: Nodes | None = None) -> Axes:
    """Draw a tour on its points, or around a circle if the instance has no coordinates, and return the axes.

    Args:
        result: That of `qtsp.solve`, or an instance.
        ax: The axes to draw on; by default new ones.
        tour: Your own tour of that instance: each node once, in order.

    >>> ax = cg.plot.tour(cg.qtsp.solve(cg.qtsp.point_instance(6)))
    >>> ax = cg.plot.tour(cg.qtsp.point_instance(6), tour=[0, 2, 4, 1, 3, 5])
    """
    if isinstance(ax, (Sequence, np.ndarray)) and tour is None:
        raise InputError("the second argument is the axes; give your own tour as tour=[...]")
    instance, nodes, outcome = _subject(result, tour)
    ax, n = style.axes(ax), instance.n
    angles = np.pi / 2 - 2 * np.pi * np.arange(n) / n
    places = (
        np.stack([np.cos(angles), np.sin(angles)], axis=1)
        if instance.points is None
        else np.array(instance.points, dtype=float)
    )
    if nodes is not None:
        path = places[[*nodes, nodes[0]]]
        ax.plot(*path.T, color=style.BLUE, linewidth=1.6 if n < 500 else 1, solid_joinstyle="round")
        if not instance.symmetric:
            steps = np.diff(path, axis=0)
            for middle, step in zip(path[:-1] + 0.7 * steps, steps, strict=True):
                ax.annotate("", middle, middle - step / 100, arrowprops={"arrowstyle": "-|>", "color": style.BLUE})
    ax.plot(*places.T, "o", color=style.INK, markersize=float(np.clip(35 / n**0.5, 1, 5)), markeredgewidth=0)
    if instance.points is None:
        for i, place in enumerate(places * 1.12 if n <= 60 else ()):
            ax.text(
                *place,
                style.plain(str(instance.labels[i] if instance.labels else i)[:12]),
                ha="center",
                va="center",
                fontsize=8,
            )
        ax.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25))
        ax.set_axis_off()
    else:
        ax.set(xlabel="$x$", ylabel="$y$")
        ax.locator_params(integer=True)
    ax.set_title(style.plain(f"{instance.name}: {outcome}" if instance.name else outcome))
    ax.set_aspect("equal")
    return ax


def bounds(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the best solution and the bound of a solve against time, and return the axes.

    Args:
        result: That of `solve` or `qtsp.solve`.
        ax: The axes to draw on; by default new ones.

    >>> ax = cg.plot.bounds(cg.solve(cg.Problem([1, 1], cg.examples.disc(3))))
    """
    ax = style.axes(ax, size=(6.4, 3.6))
    history = np.array([*result.history, (result.seconds, result.objective, result.bound)], dtype=float)
    history[~np.isfinite(history)] = np.nan
    curves = (1, "best solution", style.BLUE, "-", 9), (2, "bound", style.RED, "--", 4)
    for column, label, colour, dashes, size in curves:
        ax.step(
            history[:, 0],
            history[:, column],
            where="post",
            color=colour,
            linestyle=dashes,
            label=label,
            marker="o",
            markevery=[-1],
            markersize=size,  # the two end in the same point
        )
    ax.set(
        xlabel="seconds",
        ylabel="objective",
        title=f"{result.status.replace('_', ' ')}, {result.nodes} nodes",
        xlim=(0, None),
    )
    style.legend(ax)
    return ax
