"""What has been worked out about one set, and the lock that lets threads share it."""

from __future__ import annotations

import copy
import functools
import threading
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar, cast

from ..closure.hierarchy import Hierarchy
from ..closure.window import ClosureOracle
from ..errors import InputError, UndecidedError
from ..exact import matrices as mx
from ..exact.inputs import MatrixLike, VectorLike, Window
from ..exact.numbers import Vector, items, shown, symmetric, vector
from ..lmi import forms, points, symbolic
from ..lmi.forms import Primal, Table
from ..lmi.pencil import Lmi
from ..lmi.region import Region

Content = list[Table] | Primal
Function = TypeVar("Function", bound=Callable[..., Any])


def tables_of(lmi: Lmi) -> list[Table]:
    return [mx.rows_of(a) for a in (lmi.C, *lmi.A)]


class Facts:
    """Each is computed once, when it is first needed; so is the content. Whoever computes any must hold the lock."""

    def __init__(self, content: Callable[[], Content], width: int) -> None:
        self._content, self.width, self.lock = content, width, threading.RLock()

    @cached_property
    def content(self) -> Content:
        return self._content()

    @cached_property
    def tables(self) -> list[Table]:
        return tables_of(self.content.lmi()) if isinstance(self.content, Primal) else self.content

    @cached_property
    def irrational(self) -> symbolic.IrrationalLmi | None:
        return None if symbolic.is_rational(self.tables) else symbolic.IrrationalLmi(self.tables)

    @cached_property
    def region(self) -> Region:
        """The set itself, for the questions that need rational data."""
        if self.irrational is not None:
            raise UndecidedError("the LMI has irrational entries, and this question is decided only for rational ones")
        return Region(forms.from_tables(self.tables), self.lock)

    @cached_property
    def outer(self) -> Region:
        """The set itself, or a slightly larger rational one if its entries are irrational."""
        return self.region if self.irrational is None else Region(self.irrational.outer.lmi, self.lock)

    @property
    def nearest(self) -> Lmi:
        return self.region.lmi if self.irrational is None else self.irrational.nearest

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return Hierarchy(self.outer)

    @property
    def exact_hierarchy(self) -> Hierarchy:
        if self.irrational is not None:
            raise UndecidedError(f"nothing is proved: {symbolic.IRRATIONAL}")
        return self.hierarchy

    @cached_property
    def lattice(self) -> points.IntegerPoints:
        return points.of_region(self.outer)

    @cached_property
    def oracle(self) -> ClosureOracle:
        return ClosureOracle(self.outer)

    def point(self, x: VectorLike | MatrixLike) -> Vector:
        """Coordinates from a list of them or, in primal form, from a symmetric matrix."""
        if isinstance(self.content, Primal) and any(
            hasattr(v, "__len__") and not isinstance(v, str) for v in items(x, "the point")
        ):
            table = symmetric(x, "X", self.content.order)
            return tuple(table[i][j] for i, j in forms.upper_triangle(len(table)))
        return vector(x, "the point", self.width)

    def window(self, window: Window) -> list[tuple[Fraction, Fraction]]:
        sides = [vector(side, f"window[{i}]", 2) for i, side in enumerate(items(window, "the window"))]
        if len(sides) != self.width or any(low > high for low, high in sides):
            raise InputError(f"the window must be {self.width} pairs (low, high) with low ≤ high")
        return [(low, high) for low, high in sides]


class HasFacts:
    _facts: Facts


def facts_of(P: object) -> Facts:
    if not isinstance(P, HasFacts):
        raise InputError(f"P must be a Spectrahedron, not {shown(P)}")
    return P._facts


def locked(function: Function) -> Function:
    """Let one thread at a time work on the set that is the first argument.

    A call with a time limit cannot wait for another thread, so it then works on a copy of the set.
    """

    @functools.wraps(function)
    def exclusive(*arguments: Any, **options: Any) -> Any:
        P = arguments[0] if arguments else options.get("P")
        if not isinstance(P, HasFacts):
            return function(*arguments, **options)
        if not P._facts.lock.acquire(blocking=options.get("time_limit") is None or not arguments):
            return function(copy.copy(P), *arguments[1:], **options)
        try:
            return function(*arguments, **options)
        finally:
            P._facts.lock.release()

    return cast(Function, exclusive)
