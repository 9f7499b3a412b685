"""The rounds of a scene side by side, each with what it cuts off."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..exact.arrays import Array
from ..exact.numbers import IntVector
from ..exact.polyhedron import Polyhedron, maximum
from . import axes3d, outline, plane, space, staging, style, view
from .layers import Layer
from .scene import Scene
from .staging import Body, Dots, Stage

MOST_PANELS = 9
"""With more rounds than this, a panel stands for several."""

MOST_OVERLAID, CLOSE = 3, 0.04
"""In the plane, the closures that one picture can show, and the share of its size by which each must differ from the next."""

WIDTH, TITLE, HEADING, TICKS, LEGEND = 6.6, 0.3, 0.4, 0.42, 0.5
"""In inches: the figure, its title, the heading of a panel, the ticks and labels of the outer panels, and the legend."""

TOUCH, LEAST_SHARE = 1e-7, 1e-4
"""The distance within which the outline of a curved set only touches a plane, and the least share that a heading names."""

MOST_CROSSES = 24
CROSS = {"marker": "x", "linestyle": "", "color": style.INK, "markersize": 4, "markeredgewidth": 0.9}


@dataclass(frozen=True)
class Step:
    """From one layer, or from the set itself, to a later one."""

    before: Layer | None
    after: Layer
    scene: Scene

    @property
    def start(self) -> Array:
        return self.scene.boundary if self.before is None else self.before.corners

    @property
    def polytope(self) -> Polyhedron | None:
        """The set before, unless it is curved."""
        return self.scene.polytope if self.before is None else self.before.polyhedron

    def removed(self) -> Array:
        """The vertices that are cut off, unless they are too many to mark."""
        gone = [] if self.polytope is None else [v for v in self.polytope.vertices if v not in self.after.polyhedron]
        return np.array(gone if len(gone) <= MOST_CROSSES else [], dtype=float).reshape(-1, self.scene.dim)

    def new_facets(self) -> list[IntVector]:
        """In space, those whose planes the set before passes."""
        rows = self.after.solid.rows
        if (polytope := self.polytope) is not None:
            return [row for row in rows if maximum(polytope, row[:-1]) > row[-1]]
        return [
            row for row in rows if (self.start @ np.array(row[:-1], float)).max() - row[-1] > TOUCH * math.hypot(*row)
        ]

    def new_areas(self) -> Array:
        new = set(self.new_facets())
        return self.after.solid.areas()[[k for k, row in enumerate(self.after.solid.rows) if row in new]]

    def heading(self) -> str:
        """With the share of the length, area or volume that goes."""
        whole = outline.content(self.start) if self.after.proved else 0
        share = 1 - outline.content(self.after.corners) / whole if whole else 0
        return self.after.label() + "\n" + f"{float(f'{100 * share:.2g}'):g}% cut off" * (share > LEAST_SHARE)


def are_needed(scene: Scene) -> bool:
    """Whether one picture would not show the closures apart."""
    filled = [layer for layer in scene.layers if len(layer.corners) > (2 if scene.dim == 3 else 0)]
    count = sum(not layer.is_hull for layer in filled)
    if count < 2 or scene.dim == 1:
        return False
    if scene.dim == 3 or count > MOST_OVERLAID:
        return True
    angles, spans = np.linspace(0, 2 * np.pi, 90), np.ptp(scene.limits(), axis=1)
    heights = [(layer.corners / spans.max() @ [np.cos(angles), np.sin(angles)]).max(axis=0) for layer in filled]
    return any((outer - inner).max() < CLOSE for outer, inner in pairwise(heights))


def _steps(scene: Scene) -> list[Step]:
    chosen = np.linspace(0, len(scene.layers) - 1, min(len(scene.layers), MOST_PANELS)).round().astype(int)
    layers = [scene.layers[k] for k in chosen.tolist()]
    return [Step(before, after, scene) for before, after in zip([None, *layers], layers, strict=False)]


def _places(count: int, shape: float, ticks: float, title: float) -> tuple[tuple[float, float], Iterator[list[float]]]:
    """The size of the figure, and the rectangle of each panel in it. `shape` is a panel's height over its width."""
    columns = min(count, 2 if count == 4 or shape < 0.55 else 3)
    rows, gap = math.ceil(count / columns), 0.1
    width = min((WIDTH - ticks) / columns - gap, 2.8 / shape)
    pitch = width * shape + HEADING
    size = np.array([WIDTH, rows * pitch + ticks + title + LEGEND])
    left = ticks + (WIDTH - ticks - columns * (width + gap)) / 2
    corners = ((left + k % columns * (width + gap), size[1] - title - (k // columns + 1) * pitch) for k in range(count))
    return (size[0], size[1]), ([*(corner / size), *((width, width * shape) / size)] for corner in corners)


def draw(scene: Scene, make: Callable[..., Any], lattice: bool, legend: bool, direction: view.View | None) -> Any:
    """Returns the first axes, which hold the legend. `make` gives a figure of a size."""
    steps, is_spatial = _steps(scene), scene.dim == 3
    if is_spatial:
        direction = direction or space.best_view(scene, scene.extent(), wanted=[step.new_areas() for step in steps])
        shape = staging.aspect(scene.extent(), direction)
    else:
        spans = np.ptp(scene.limits(), axis=1)
        shape = float(np.clip(spans[-1] / spans[0], 0.3, 1.5)) if scene.dim == 2 else 0.25
    size, places = _places(len(steps), shape, 0 if is_spatial else TICKS, TITLE * bool(scene.title))
    figure, rectangles = make(figsize=size), list(places)
    entries: dict[str, Any] = {}
    for step, place in zip(steps, rectangles, strict=True):
        ax = axes3d.new(figure, False, place) if is_spatial else figure.add_axes(place)
        if is_spatial:
            assert direction is not None
            handles = _in_space(ax, step, direction, step is steps[-1])
        else:
            handles = _in_plane(ax, step, lattice)
            _outer_labels(ax, place, rectangles)
        entries |= {handle.get_label(): handle for handle in handles}
        ax.set_title(step.heading(), fontsize=9, pad=3, y=1)
    if scene.title:
        figure.suptitle(style.plain(scene.title), y=1 - 0.05 / size[1])
    if legend:
        handles = [*entries.values(), *map(style.note, scene.missing)]
        style.legend_below(figure.axes[0], handles, WIDTH, (0.5, (LEGEND - 0.05) / size[1]), figure.transFigure)
    return figure.axes[0]


def _outer_labels(ax: Any, place: Sequence[float], places: Sequence[Sequence[float]]) -> None:
    is_lowest = not any(other[0] == place[0] and other[1] < place[1] for other in places)
    is_first = place[0] == places[0][0]
    ax.tick_params(labelsize=8, labelbottom=is_lowest, labelleft=is_first, length=2)
    ax.xaxis.label.set_visible(is_lowest)
    ax.yaxis.label.set_visible(is_first)
    ax.xaxis.labelpad = ax.yaxis.labelpad = 1
    ax.locator_params(nbins=5)
    ax.set_aspect("auto")


def _crosses(step: Step) -> list[Any]:
    return [style.dot_entry("vertex cut off", CROSS)] * bool(len(step.removed()))


def _in_plane(ax: Any, step: Step, lattice: bool) -> list[Any]:
    from matplotlib.patches import Patch, Polygon

    parts = (
        (step.start, "cut off by the round", style.RED, style.RED),
        (step.after.corners, "left after it", style.PALE, style.INK),
    )
    for (points, _, fill, edge), thickness in zip(parts, (5, 2), strict=True):
        corners = outline.flat_order(plane.planar(points)) if len(points) else plane.planar(points)
        if len(corners) > 2:
            dashes = "-" if step.after.proved else "--"
            ax.add_patch(Polygon(corners, facecolor=fill, edgecolor=edge, linewidth=0.6, linestyle=dashes))
        else:
            ax.plot(*corners.T, marker="o", color=edge, linewidth=thickness, markersize=thickness + 3)
    ax.plot(*plane.planar(step.removed()).T, **CROSS)
    handles = [Patch(facecolor=fill, edgecolor=edge, linewidth=0.6, label=label) for _, label, fill, edge in parts]
    dots = plane.lattice(ax, step.scene, 80) if lattice else []
    style.frame(ax, step.scene.limits(), step.scene.names)
    return [*handles, *dots, *_crosses(step)]


def _in_space(ax: Any, step: Step, direction: view.View, has_tripod: bool) -> list[Any]:
    scene = step.scene
    before = scene.solid if step.before is None else step.before.solid
    new, after = step.new_facets(), step.after.solid
    bodies = [Body(before, style.BEFORE, upwards=scene.lid), Body(after, style.OLD, True, step.after.proved, new)]
    dots = space.lattice_dots(scene, 3)
    stage = Stage(scene.extent(), bodies, [dots, Dots(step.removed(), CROSS)], names=scene.names, has_tripod=has_tripod)
    axes3d.show(ax, stage, scene.names, direction, False)
    handles = [style.swatch("before the round", style.BEFORE)]
    handles += [style.swatch("facet cut by the round", style.NEW)] * bool(new)
    has_old = len(after.points) > 0 if after.is_flat else len(new) < len(after.rows)
    handles += [space.entry(bodies[1], "left after it" if after.is_flat else "older facet")] * has_old
    return [*handles, *[style.dot_entry("integer points", dots.options)] * bool(len(dots.points)), *_crosses(step)]
