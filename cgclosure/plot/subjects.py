"""The set of a picture, be it a spectrahedron or a polyhedron."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..closure.lattice import Lattice
from ..closure.result import symbol_of
from ..closure.window import box_rows
from ..errors import attempt
from ..exact import field
from ..exact.affine import CONSTANT, solutions
from ..exact.caption import Notation
from ..exact.numbers import IntVector, Rational, dot, primitive
from ..exact.polyhedron import Polyhedron, caption_of, cut_by, names_of, projection
from ..geometry.facts import facts_of
from ..geometry.inclusion import polyhedron_of
from ..geometry.lmi_set import LmiSet
from ..lmi import forms, points, recession
from ..lmi.lmi import Lmi
from ..lmi.points import IntegerPoints
from ..runtime import budget
from . import outline
from .outline import Outline

DENSE_WIDTH = 16
"""With more variables than this, the outline comes from the sparse LMI."""

CLASSIFYING_SECONDS = 2
"""The most that is spent on whether an LMI describes a polyhedron. That includes loading a solver, which is slow on a busy machine."""

DEPTH = 2
"""How far past a point in its middle an unbounded set in space is shown."""


class LmiSubject:
    """`exact` is the set itself, if it is known to be a polyhedron."""

    def __init__(self, P: LmiSet) -> None:
        self._facts = facts_of(P)
        self.set, self.names, self.title = P, self._facts.names, P.name

    def symbol(self, notation: Notation) -> str:
        return "P"

    @cached_property
    def _is_dense(self) -> bool:
        pencil = self._facts.lifted.pencil
        return pencil.width <= DENSE_WIDTH and forms.fits(pencil)

    @cached_property
    def exact(self) -> Polyhedron | None:
        if self._is_dense and self._facts.is_rational:
            try:
                with budget.limit(CLASSIFYING_SECONDS):
                    return polyhedron_of(self.set)
            except budget.STOPS as error:
                if isinstance(error, KeyboardInterrupt):
                    raise
        return None

    @cached_property
    def is_bounded(self) -> bool:
        return self._facts.lmi.is_bounded()

    @property
    def has_all_closures(self) -> bool:
        return self.is_bounded or self._facts.hierarchy.has_all_closures

    @property
    def is_own_closure(self) -> bool:
        """Whether it is a pointed cone with an integer apex.

        Each valid inequality then holds with an integer right-hand side, and the rational ones among them describe the cone.
        """
        lmi = self._facts.lmi
        if self.is_bounded or not lmi.is_small or lmi.helpers or not self._facts.is_rational:
            return False
        apex = solutions(list(lmi.pencil.cells.values()), lmi.m)
        return apex is not None and not apex[1] and all(x.get(CONSTANT, 0).denominator == 1 for x in apex[0])

    def middle(self) -> Sequence[Rational | float]:
        """A point within the part of an unbounded set that is nearest to the origin."""

        def part(radius: int) -> Lmi:
            return lmi.with_rows(box_rows([(-radius, radius)] * lmi.m))

        lmi, radius = self._facts.lmi, 1
        while part(radius).is_empty():
            radius *= 2
        face = next(face for face in (part(radius + DEPTH + 1).face, part(radius).part) if face.centre is not None)
        return [field.near(v, Fraction(1, 2**10)) for v in face.point()[: lmi.m]]

    def lid(self, middle: Sequence[Rational | float]) -> list[IntVector]:
        """A bound on the trace of the matrix. It cuts a cone straight across, which a box would not."""
        pencil = self._facts.lmi.pencil.rounded(Fraction(1, 2**10))
        trace = recession.unit_trace(pencil.cone())
        normal = primitive([trace.get(k, 0) for k in range(pencil.width)])
        if self._facts.helpers or pencil.lines() or not any(normal):
            return []
        return [(*normal, math.ceil(dot(normal, middle) + DEPTH * math.hypot(*normal)))]

    def outline(self, rows: Sequence[IntVector], axes: Sequence[int]) -> Outline:
        lmi = self._facts.lmi.with_rows(rows) if rows else self._facts.lmi
        return outline.of_lmi(
            lmi, axes, self._is_dense and (not lmi.helpers or bool(attempt(lambda: lmi.has_bounded_lift)))
        )

    def points(self, rows: Sequence[IntVector]) -> IntegerPoints:
        """Those of the set, or of a slightly larger one if its entries are transcendental."""
        return (Lattice(self._facts.lmi.with_rows(rows)) if rows else self._facts.hierarchy.lattice).points()

    def confirms(self, x: IntVector) -> bool:
        return self._facts.transcendental is None or self.set.contains(x)


class PolyhedronSubject:
    is_own_closure, has_all_closures = False, True

    def __init__(self, K: Polyhedron) -> None:
        self.set = self.exact = K
        self.names, self.title, self.is_bounded = names_of(K), caption_of(K).title, K.is_bounded()

    def symbol(self, notation: Notation) -> str:
        return symbol_of(self.set, notation)

    def middle(self) -> Sequence[Rational | float]:
        vertices = self.set.vertices
        return [sum(values, Fraction(0)) / len(vertices) for values in zip(*vertices, strict=True)]

    def lid(self, middle: Sequence[Rational | float]) -> list[IntVector]:
        return []

    def outline(self, rows: Sequence[IntVector], axes: Sequence[int]) -> Outline:
        return Outline(np.array(seen(self.set, rows, axes).vertices, dtype=float).reshape(-1, len(axes)))

    def points(self, rows: Sequence[IntVector]) -> IntegerPoints:
        return points.of_polytope(cut_by(self.set, rows))

    def confirms(self, x: IntVector) -> bool:
        return True


Subject = LmiSubject | PolyhedronSubject


def subject_of(P: Any) -> Subject:
    return PolyhedronSubject(P) if isinstance(P, Polyhedron) else LmiSubject(P)


def seen(polyhedron: Polyhedron, rows: Sequence[IntVector], axes: Sequence[int]) -> Polyhedron:
    """Cut by the rows, and then projected."""
    cut = cut_by(polyhedron, rows) if rows else polyhedron
    shown = cut if list(axes) == list(range(cut.ambient_dim)) else projection(cut, axes)
    shown.is_bounded()  # here, where the time limit applies
    return shown
