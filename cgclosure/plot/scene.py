"""What a picture of a set shows, apart from how it is drawn."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..closure.window import box_rows
from ..errors import InputError, TimeLimitError, UndecidedError
from ..exact import arrays
from ..exact.arrays import Array
from ..exact.caption import Caption, Notation
from ..exact.numbers import Rational, index_of, items, negated, primitive, rational, unit
from ..geometry.facts import sides_of
from ..runtime import budget
from . import solid, style
from .layers import MAX_DOTS, Contents, Gathering, Layer, symbol
from .outline import Outline
from .overlay import Overlay
from .subjects import seen, subject_of

TIME_LIMIT = 5.0
"""The seconds that the closures and the hull of a picture get by default."""

OUTLINE_SECONDS = 20.0
"""The least that the set itself gets, since there is no picture without it."""

HALF_WINDOW = 6


class Scene:
    """A set, cut by `fix` and by the window, and projected on `axes`. `fill` adds its closures, hull and integer points.

    `lid` is the normal of the plane that cuts an unbounded set in space off, if one does.
    """

    def __init__(
        self,
        P: Any,
        window: Any = None,
        axes: Sequence[int | str] | None = None,
        fix: Mapping[int | str, Any] | None = None,
        time_limit: float | None = TIME_LIMIT,
    ) -> None:
        self._time_limit = budget.seconds(time_limit)
        try:
            with budget.exactly(max(self._time_limit, OUTLINE_SECONDS)):
                self._subject = subject_of(P)
                self._choose_axes(axes, fix or {})
                self._choose_window(window)
                exact = self._subject.exact
                self.polytope = None if exact is None else seen(exact, self._rows, self.axes)
                self._outline = self._trace()
        except TimeLimitError:
            raise UndecidedError("the set itself could not be drawn in time; give a larger time_limit") from None
        self.boundary = self._outline.points
        self._contents = Contents(points=np.empty((0, self.dim)))
        self._is_own_closure = False
        self.colour, self.is_further = style.BLUE, False
        self._name: str | None = None

    def join(self, overlay: Overlay, colour: Any, label: str | None) -> None:
        """Take a colour and a label beside the sets that some axes show already. A hull that they have is not drawn twice."""
        self.colour, self.is_further = overlay.colour(colour), bool(overlay.titles)
        self._name = overlay.name(f"${self._subject.symbol('latex')}$", self.title) if self.is_further else None
        self._name = self._name if label is None else str(label)
        layers = [k for k in self.layers if not (k.is_hull and k.polyhedron in overlay.hulls)]
        if colour is not None or self.is_further:  # no layer hides a set that is to be seen in its colour
            layers = [k for k in layers if self.polytope is None or k.polyhedron != self.polytope]
        self._contents = replace(self._contents, layers=layers)
        overlay.hulls += [k.polyhedron for k in self.layers if k.is_hull]
        overlay.titles.append(self.title)
        overlay.colours.append(self.colour)

    def _choose_axes(self, axes: Sequence[int | str] | None, fix: Mapping[int | str, Any]) -> None:
        names = self._subject.names
        m = len(names)
        self.fixed = {index_of(names, key): rational(value, f"fix[{key!r}]") for key, value in fix.items()}
        free = [i for i in range(m) if i not in self.fixed]
        self.axes = free if len(free) <= 3 else free[:2]
        if axes is not None:
            self.axes = [index_of(names, key) for key in items(axes, "axes")]
        if not 1 <= len(self.axes) <= 3 or len(set(self.axes) & set(free)) != len(self.axes):
            raise InputError("a picture needs one to three different axes that are not fixed")
        self.dim, self.names = len(self.axes), [names[i] for i in self.axes]
        notes = ["slice " + ", ".join(f"{names[i]} = {value}" for i, value in self.fixed.items())] * bool(self.fixed)
        notes += ["projection"] * (len(free) > self.dim)
        self.title = ", ".join(filter(None, [self._subject.title, *notes]))
        planes: list[tuple[Rational, ...]] = [(*unit(m, i), value) for i, value in self.fixed.items()]
        self._rows = [primitive(side) for row in planes for side in (row, negated(row))]

    def _choose_window(self, window: Any) -> None:
        """By default, an unbounded set is seen around its part that is nearest to the origin."""
        subject = self._subject
        self.lid: Array | None = None
        if window is None and not subject.is_bounded:
            middle = subject.middle()
            window = [(round(v) - HALF_WINDOW, round(v) + HALF_WINDOW) for v in middle]
            lid = subject.lid(middle) if self.dim == len(middle) == 3 else []
            self._rows += lid
            self.lid = np.array(lid[0][:-1], dtype=float)[self.axes] if lid else None
        self._sides = None if window is None else sides_of(window, len(subject.names))
        self._rows += map(primitive, box_rows(self._sides or []))
        self.window = None if self._sides is None else np.array(self._sides, dtype=float)[self.axes]

    def _trace(self) -> Outline:
        if self.polytope is None:
            return self._subject.outline(self._rows, self.axes)
        return Outline(np.array(self.polytope.vertices, dtype=float).reshape(-1, self.dim))

    def fill(self, closures: Any = True, hull: bool = True, lattice: bool = True, S: Any = None) -> Scene:
        is_sparse = len(self.boundary) and np.prod(np.ptp(self.boundary, axis=0)) <= 200 * MAX_DOTS
        gathering = Gathering(self._subject, self._rows, self.axes, self._sides)
        self._contents = gathering.gather(closures, S, hull, bool(lattice and is_sparse), self._time_limit)
        self._is_own_closure = (
            bool(closures) and not any(layer.names for layer in self.layers) and self._subject.is_own_closure
        )
        return self

    @property
    def layers(self) -> list[Layer]:
        return self._contents.layers

    @property
    def points(self) -> Array:
        """The integer points of the set, unless they are too many to tell apart."""
        return self._contents.points

    @property
    def missing(self) -> list[str]:
        return self._contents.missing

    @cached_property
    def solid(self) -> solid.Solid:
        return solid.of_outline(self._outline) if self.polytope is None else solid.of_polytope(self.polytope)

    @property
    def is_covered(self) -> bool:
        """Whether the first layer hides the set, being the same."""
        if not len(self.boundary):
            return False
        return self.polytope is not None and bool(self.layers) and self.layers[0].polyhedron == self.polytope

    def labels(self) -> list[str]:
        """Those of the layers. The first also names the set if it covers that."""
        owner = f" of {self._name}" * self.is_further
        return [
            self.label(same=k) if self.is_covered and not i else k.label() + owner for i, k in enumerate(self.layers)
        ]

    def label(self, notation: Notation = "latex", same: Layer | None = None) -> str:
        """That of the set."""
        text = self._subject.symbol(notation)
        text = self._name or (f"${text}$" if notation == "latex" else text)
        text += f" = {symbol((Caption(), 1), notation)}" * self._is_own_closure
        text += "" if same is None else f" = {same.label(notation)}"
        if not len(self.boundary):
            return text + (", empty" if self.window is None else ", not in view")
        text += ", not proved" * (not getattr(self._subject.set, "proved", True) and not text.endswith("proved"))
        text += ", truncated" * (self.dim == 3 and not self._subject.is_bounded)
        return text + ", coarse outline" * self._outline.coarse

    def extent(self) -> Array:
        """Points whose hull holds all that is drawn."""
        points = np.vstack([self.boundary, *(layer.corners for layer in self.layers)])
        return points if len(points) else np.array([[-1.0] * self.dim, [1.0] * self.dim])

    def limits(self) -> Array:
        """One row (low, high) for each axis."""
        if self.window is not None:
            return self.window + np.where(self.window[:, :1] == self.window[:, 1:], [-0.5, 0.5], 0)
        if not len(self.boundary):
            return np.array([[-1.5, 1.5]] * self.dim)
        low, high = self.extent().min(axis=0), self.extent().max(axis=0)
        margin = np.maximum(0.06 * (high - low), min(0.3, 0.08 * (high - low).max()) or 0.3)
        # There is always a lattice line in view.
        return np.stack([np.minimum(low, np.floor(high)) - margin, np.maximum(high, np.ceil(low)) + margin], axis=1)

    def grid(self, limits: Array) -> Array:
        """The lattice points in view; none if they would be too many to tell apart."""
        low, high = [math.ceil(v) for v in limits[:, 0]], [math.floor(v) for v in limits[:, 1]]
        return arrays.box_points(low, high) if 0 < arrays.box_size(low, high) <= MAX_DOTS else np.empty((0, self.dim))
