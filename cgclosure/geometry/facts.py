"""What has been worked out about one set, and the lock that lets threads share it."""

from __future__ import annotations

import copy
import functools
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar, cast

from ..closure.hierarchy import Hierarchy
from ..closure.strengthened.chain import Chain
from ..closure.strengthened.points import Finite
from ..closure.window import ClosureOracle
from ..cuts.sets import SetLike
from ..errors import InputError, UndecidedError
from ..exact import expressions
from ..exact import matrices as mx
from ..exact.inputs import MatrixLike, NumberLike, Symbolic, VectorLike, Window
from ..exact.labels import by_names
from ..exact.numbers import IntVector, Vector, is_symbolic, items, rational, shown, symmetric, vector
from ..exact.pencil import Pencil
from ..lmi import forms, symbolic
from ..lmi.forms import Lifted, Primal, Table
from ..lmi.pencil import Lmi
from ..lmi.region import Region
from ..lmi.shadow import INFLATIONS, Shadow
from ..runtime import budget

Content = list[Table] | Primal | Lifted
Function = TypeVar("Function", bound=Callable[..., Any])

PROJECTION = "this question is not decided for a projection, which has helper variables"


def tables_of(lmi: Lmi) -> list[Table]:
    return [mx.rows_of(a) for a in (lmi.C, *lmi.A)]


class Facts:
    """Each is computed once, when it is first needed; so is the content. Whoever computes any must hold the lock.

    `names` are those of the coordinates of the set, without any helper variables.
    """

    def __init__(self, content: Callable[[], Content], names: Sequence[str]) -> None:
        self._content, self.names, self.width, self.lock = content, tuple(names), len(names), threading.RLock()
        self._chains: dict[Finite, Chain] = {}

    @cached_property
    def content(self) -> Content:
        return self._content()

    @cached_property
    def tables(self) -> list[Table]:
        """C, and the matrix of each variable, the helpers too."""
        content = self.content
        return (
            tables_of(content.lmi())
            if isinstance(content, Primal)
            else content
            if isinstance(content, list)
            else content.tables()
        )

    @cached_property
    def lifted(self) -> Lifted:
        return self.content if isinstance(self.content, Lifted) else Lifted(Pencil.of_tables(self.tables), self.width)

    @property
    def helpers(self) -> int:
        return self.content.lmi.width - self.width if isinstance(self.content, Lifted) else 0

    @cached_property
    def is_rational(self) -> bool:
        return not any(is_symbolic(v) for function in self.lifted.lmi.cells.values() for v in function.values())

    @cached_property
    def irrational(self) -> symbolic.IrrationalLmi | None:
        """The rational stand-ins for irrational entries, in all variables."""
        return None if self.is_rational else symbolic.IrrationalLmi(self.tables)

    @cached_property
    def _exact(self) -> Shadow | None:
        lmi = symbolic.algebraic(self.lifted.lmi)
        return None if lmi is None else Shadow(lmi, self.width, self.lock)

    @property
    def transcendental(self) -> symbolic.IrrationalLmi | None:
        """The stand-ins, if the entries lie in no number field that can be worked in."""
        if self._exact is not None:
            return None
        if self.helpers:
            raise UndecidedError(f"nothing is decided about this projection: {symbolic.IRRATIONAL}")
        return self.irrational

    @cached_property
    def shadow(self) -> Shadow:
        """The set itself, or a slightly larger rational one if it is `transcendental`."""
        stand_in = self.transcendental
        if stand_in is not None:
            return Shadow(Pencil.of_tables(tables_of(stand_in.outer.lmi)), self.width, self.lock)
        assert self._exact is not None
        return self._exact

    @property
    def exact_shadow(self) -> Shadow:
        return self.exact_hierarchy.shadow

    @property
    def region(self) -> Region:
        """The set itself, for the questions that need rational data and no helper variable."""
        if self.helpers:
            raise InputError(PROJECTION)
        return self.exact_shadow.region

    @cached_property
    def outer(self) -> Region:
        """The LMI in all its variables, or a slightly larger rational one if its entries are irrational."""
        shadow = self.shadow
        return shadow.region if shadow.lmi.field is None else shadow.superset(INFLATIONS[0])

    @property
    def nearest(self) -> Lmi:
        if self.helpers:
            raise InputError(PROJECTION)
        return self.region.lmi if self.irrational is None else self.irrational.nearest

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return Hierarchy(self.shadow)

    @property
    def exact_hierarchy(self) -> Hierarchy:
        if self._exact is None:
            raise UndecidedError(f"nothing is proved: {symbolic.IRRATIONAL}")
        return self.hierarchy

    def is_empty(self) -> bool:
        """A set that is too thin for floats may still show an integer point."""
        try:
            return (self.transcendental or self.shadow).is_empty()
        except UndecidedError:
            if not self.evident_points():
                raise
            return False

    def evident_points(self) -> list[IntVector]:
        """The integer points, if they can be listed. They may answer a question that is undecided otherwise."""
        budget.check()
        with suppress(InputError, UndecidedError):
            listed = self.hierarchy.lattice.listed()
            return [x for x in listed if self.transcendental is None or self.transcendental.contains(x)]
        return []

    def chain(self, S: SetLike | None) -> Hierarchy | Chain:
        """The sequence of closures, or of S-CG closures."""
        return self.hierarchy if S is None else self.strengthened(S)

    def strengthened(self, S: SetLike) -> Chain:
        points = Finite.of(S, self.width)
        if points not in self._chains:
            self._chains[points] = Chain(self.hierarchy, points)
        return self._chains[points]

    @cached_property
    def oracle(self) -> ClosureOracle:
        return ClosureOracle(self.shadow)

    def point(self, x: VectorLike | MatrixLike) -> Vector:
        """Coordinates from a list of them or, in primal form, from a symmetric matrix."""
        if isinstance(self.content, Primal) and any(
            hasattr(v, "__len__") and not isinstance(v, str) for v in items(x, "the point")
        ):
            table = symmetric(x, "X", self.content.order)
            return tuple(table[i][j] for i, j in forms.upper_triangle(len(table)))
        return vector(by_names(x, self.names, "the point"), "the point", self.width)

    def direction(self, c: VectorLike | Symbolic, where: str = "the direction") -> Vector:
        """Coefficients from a list of them, or from a linear SymPy expression in the variables' names."""
        is_expression = is_symbolic(c) and not getattr(c, "is_Matrix", False) and not hasattr(c, "__len__")
        return vector(
            expressions.linear_form(c, self.names, where) if is_expression else by_names(c, self.names, where),
            where,
            self.width,
        )

    def inequality(self, c: VectorLike | Symbolic, d: NumberLike | None) -> Vector:
        """The row [c, d] from those two, or from one SymPy inequality."""
        if d is not None:
            return (*self.direction(c, "c"), rational(d, "d"))
        if getattr(c, "rel_op", "==") == "==":
            raise InputError("c and d go together, unless c is a SymPy inequality")
        return next(expressions.linear_rows(expressions.constraints(c), expressions.named(self.names, [c])))

    def window(self, window: Window) -> list[tuple[Fraction, Fraction]]:
        return sides_of(by_names(window, self.names, "the window"), self.width)


def sides_of(window: Window, width: int) -> list[tuple[Fraction, Fraction]]:
    sides = [vector(side, f"window[{i}]", 2) for i, side in enumerate(items(window, "the window"))]
    if len(sides) != width or any(low > high for low, high in sides):
        raise InputError(f"the window must be {width} pairs (low, high) with low ≤ high")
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
