"""The closures, the hull and the integer points of a picture, computed within a time limit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..closure.result import Closure, is_final
from ..errors import InputError, TimeLimitError, UnboundedError
from ..exact.arrays import Array
from ..exact.caption import Caption, Notation
from ..exact.numbers import IntVector, items
from ..exact.polyhedron import Polyhedron, caption_of
from ..runtime import budget
from . import solid
from .subjects import Subject, seen

MAX_DOTS = 4000

LATTICE_SHARE, LEAST_SECONDS = 0.4, 1.0
"""The share of the time limit that the hull and the integer points get, and the least time for them or for a projection."""

CAUSES = (KeyboardInterrupt, "interrupted"), (TimeLimitError, "time limit"), (UnboundedError, "unbounded")

Name = tuple[Caption, int | None]
"""A caption and a round."""

HULL: Name = (Caption(part="hull"), None)


def symbol(name: Name, notation: Notation) -> str:
    text = replace(name[0], part=None if name[0].part == "window" else name[0].part).symbol(name[1], notation)
    return f"${text}$" if notation == "latex" else text


@dataclass(frozen=True)
class Layer:
    """A polytope in the picture's coordinates, with the names of all closures that look like it there.

    `words` replaces the name of the hull, where it is not P_I.
    """

    polyhedron: Polyhedron
    names: Sequence[Name]
    is_hull: bool = False
    proved: bool = True
    words: str | None = None
    is_partial: bool = False
    """Whether it has several names only because the picture shows a part."""

    @cached_property
    def corners(self) -> Array:
        return np.array(self.polyhedron.vertices, dtype=float).reshape(-1, self.polyhedron.ambient_dim)

    @cached_property
    def solid(self) -> solid.Solid:
        return solid.of_polytope(self.polyhedron)

    def label(self, notation: Notation = "latex") -> str:
        symbols = [symbol(name, notation) for name in self.names]
        symbols = symbols if len(symbols) < 3 else [symbols[0], "…", symbols[-1]]
        hull = [self.words or f"hull {symbol(HULL, notation)}"] * self.is_hull
        text = " = ".join([*hull, *symbols[:1]] if self.is_hull else symbols) + " here" * self.is_partial
        return text + ", empty" * self.polyhedron.is_empty() + ", not proved" * (not self.proved)


@dataclass
class Contents:
    """`layers` go from the outside in. `missing` says in words what was asked for and is not drawn, and why."""

    layers: list[Layer] = field(default_factory=list)
    points: Array = field(default_factory=lambda: np.empty((0, 0)))
    missing: list[str] = field(default_factory=list)


class Gathering:
    """`rows` cut the view out of the set, and `sides` is the window of an unbounded one."""

    def __init__(self, subject: Subject, rows: Sequence[IntVector], axes: Sequence[int], sides: Any) -> None:
        self._subject, self._rows, self._axes, self._sides = subject, rows, list(axes), sides
        self._contents = Contents(points=np.empty((0, len(axes))))

    @contextmanager
    def _trying(self, what: str) -> Iterator[None]:
        try:
            yield
        except (UnboundedError, *budget.STOPS) as error:
            cause = next((text for kind, text in CAUSES if isinstance(error, kind)), "not decided")
            self._contents.missing.append(f"{what} not drawn: {cause}")

    def _seen(self, polyhedron: Polyhedron) -> Polyhedron:
        with budget.at_least(LEAST_SECONDS):
            shown = seen(polyhedron, self._rows, self._axes)
        if not shown.is_bounded():
            raise UnboundedError("the cuts so far bound no polytope")
        return shown

    def _points(self) -> None:
        found = self._subject.points(self._rows)
        listed = filter(self._subject.confirms, found.listed() if found.count() <= MAX_DOTS else [])
        table = np.array(list(listed), dtype=float).reshape(-1, len(self._subject.names))
        self._contents.points = np.unique(table[:, self._axes], axis=0)

    def _hull(self) -> Layer | None:
        subject = self._subject
        if subject.is_own_closure and not subject.has_all_closures and subject.set.dim == len(subject.names):
            # The rational rays are dense in the cone, and each has integer points.
            self._contents.missing.append("the hull is dense in P")
            return None
        hull = subject.set.integer_hull(window=None if subject.has_all_closures else self._sides)
        return Layer(self._seen(hull), (), True, getattr(hull, "proved", True))

    def _closures(self, wanted: Any, S: Any) -> list[Closure]:
        subject = self._subject
        if not isinstance(wanted, (int, np.integer)):
            listed = [wanted] if isinstance(wanted, Closure) else items(wanted or (), "closures")
            if not all(isinstance(k, Closure) and k.ambient_dim == len(subject.names) for k in listed):
                raise InputError("closures must be True, False, a number, or a list of closures of the set")
            return listed
        rounds = None if wanted is True else budget.count(int(wanted), "closures", 0)
        if subject.has_all_closures or S is not None:
            return subject.set.closures(rounds, S=S) if wanted else []
        return [subject.set.closure(window=self._sides)] if wanted and not subject.is_own_closure else []

    def gather(self, wanted: Any, S: Any, with_hull: bool, with_points: bool, time_limit: float | None) -> Contents:
        contents, hull = self._contents, None
        with budget.limit(time_limit):
            with budget.exactly(max(LATTICE_SHARE * budget.left(), LEAST_SECONDS)):
                if with_points:
                    with self._trying("integer points"):
                        self._points()
                if with_hull and S is None:
                    with self._trying("hull"):
                        hull = self._hull()
            closures: list[Closure] = []
            if S is not None:  # its errors are the user's
                closures = self._closures(wanted, S)
            else:
                with self._trying("closures"):
                    closures = self._closures(wanted, None)
            for closure in closures:
                name = caption_of(closure), closure.round
                with self._trying(f"round {closure.round}"):
                    layer = Layer(self._seen(closure), [name], proved=closure.proved)
                    if with_hull and is_final(closure):
                        words = None if name[0].S is None else "hull of the points in S"
                        hull, layer = None, replace(layer, is_hull=True, words=words)
                        contents.missing = [text for text in contents.missing if not text.startswith("hull")]
                    self._add(layer)
        if hull is not None:
            self._add(hull)
        return contents

    def _add(self, layer: Layer) -> None:
        """One that looks like the layer before it joins that. A part of the hull that fills a closure is the whole."""
        layers = self._contents.layers
        if (
            layers
            and (layer.proved or layer.is_hull)
            and layers[-1].proved
            and layers[-1].polyhedron == layer.polyhedron
        ):
            before = layers.pop()
            layer = replace(layer, names=[*before.names, *layer.names], is_partial=True, proved=True)
        layers.append(layer)
