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

from ..closure.hierarchy import Hierarchy, require_bounded
from ..closure.strengthened.chain import Chain
from ..closure.strengthened.points import Finite
from ..closure.window import ClosureOracle
from ..cuts.sets import SetLike
from ..errors import InputError, UndecidedError
from ..exact import expressions
from ..exact.inputs import MatrixLike, NumberLike, Symbolic, VectorLike, Window
from ..exact.labels import by_names
from ..exact.numbers import IntVector, Vector, is_symbolic, items, rational, shown, symmetric, vector
from ..exact.pencil import Pencil
from ..exact.polyhedron import Polyhedron
from ..exact.symmetry import TRIVIAL
from ..lmi import forms, symbolic
from ..lmi.forms import Lifted, Primal, Table
from ..lmi.lmi import Lmi
from ..lmi.symmetry import Pair, Search
from ..lmi.transcendental import REASON, Transcendental
from ..runtime import budget
from .symmetry import SymmetryLike, maps_of

Content = list[Table] | Primal | Lifted
Function = TypeVar("Function", bound=Callable[..., Any])

PROJECTION = "this question is not decided for a projection; ask it of the set in all its variables"


class Facts:
    """Each is computed once, when it is first needed; so is the content. Whoever computes any must hold the lock.

    `names` are those of the coordinates of the set, without any helper variables. `polyhedron` is the set, if that is
    at hand with its vertices.
    """

    def __init__(
        self, content: Callable[[], Content], names: Sequence[str], polyhedron: Polyhedron | None = None
    ) -> None:
        self._polyhedron = polyhedron
        self._content, self.names, self.width, self.lock = content, tuple(names), len(names), threading.RLock()
        self._chains: dict[Finite, Chain] = {}
        self._hierarchies: dict[tuple[Pair, ...] | None, Hierarchy] = {}

    @cached_property
    def content(self) -> Content:
        return self._content()

    @cached_property
    def tables(self) -> list[Table]:
        """C, and the matrix of each variable, the helpers too."""
        return self.content if isinstance(self.content, list) else self.lifted.tables()

    @cached_property
    def lifted(self) -> Lifted:
        if isinstance(content := self.content, Lifted):
            return content
        return Lifted(content.pencil() if isinstance(content, Primal) else Pencil.of_tables(content), self.width)

    @property
    def helpers(self) -> int:
        return self.content.pencil.width - self.width if isinstance(self.content, Lifted) else 0

    @cached_property
    def is_rational(self) -> bool:
        return not any(map(is_symbolic, self.lifted.pencil.numbers()))

    @cached_property
    def _exact(self) -> Lmi | None:
        if (pencil := symbolic.algebraic(self.lifted.pencil)) is None:
            return None
        return Lmi(pencil, self.width, self.lock, self._polyhedron)

    @cached_property
    def transcendental(self) -> Transcendental | None:
        """What answers in the place of the LMI, if its entries lie in no number field that can be worked in."""
        if self._exact is not None:
            return None
        if self.helpers:
            raise UndecidedError(f"nothing is decided about this projection: {REASON}")
        return Transcendental(self.lifted.pencil)

    @cached_property
    def lmi(self) -> Lmi:
        """The set itself, or a slightly larger rational one if it is `transcendental`."""
        if self.transcendental is not None:
            return Lmi(self.transcendental.outer.pencil, lock=self.lock)
        return self.exact_lmi

    @property
    def exact_lmi(self) -> Lmi:
        if self._exact is None:
            raise UndecidedError(f"nothing is proved: {REASON}")
        return self._exact

    @property
    def plain_lmi(self) -> Lmi:
        """The set itself, for the questions about its matrices that need them rational, and no helper variable."""
        if self.helpers:
            raise InputError(PROJECTION)
        if self.exact_lmi.pencil.field is not None:
            raise UndecidedError(
                "the LMI has irrational entries, and this question is decided only for rational ones; round them to fractions"
            )
        return self.exact_lmi

    @property
    def nearest(self) -> Pencil:
        """For the floating mode."""
        if self.helpers:
            raise InputError(PROJECTION)
        return self.lifted.pencil.mapped(symbolic.nearest)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        return Hierarchy(self.lmi, lambda: self.symmetries.group)

    @cached_property
    def symmetries(self) -> Search:
        return Search(self.lmi)

    def hierarchy_with(self, symmetry: SymmetryLike) -> Hierarchy:
        """With the symmetry that is found, without any, or with the user's maps too."""
        if symmetry is None or symmetry is True:
            return self.hierarchy
        pairs = None if symmetry is False else maps_of(symmetry, self.width)
        if pairs not in self._hierarchies:
            if pairs:
                require_bounded(self.exact_lmi)
            group = TRIVIAL if pairs is None or not self.lmi.has_bounded_lift else self.symmetries.with_maps(pairs)
            self._hierarchies[pairs] = Hierarchy(self.lmi, lambda: group)
        return self._hierarchies[pairs]

    @property
    def exact_hierarchy(self) -> Hierarchy:
        _ = self.exact_lmi
        return self.hierarchy

    def is_empty(self) -> bool:
        """A set that is too thin for floats may still show an integer point."""
        try:
            return (self.transcendental or self.lmi).is_empty()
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

    def chain(self, S: SetLike | None, symmetry: SymmetryLike = None) -> Hierarchy | Chain:
        """The sequence of closures, or of S-CG closures."""
        if S is not None and not isinstance(symmetry, bool | None):
            raise InputError("S-CG closures use no symmetry, so S does not go with a list of maps")
        return self.hierarchy_with(symmetry) if S is None else self.strengthened(S)

    def strengthened(self, S: SetLike) -> Chain:
        points = Finite.of(S, self.width)
        if points not in self._chains:
            self._chains[points] = Chain(self.hierarchy, points)
        return self._chains[points]

    @cached_property
    def oracle(self) -> ClosureOracle:
        return ClosureOracle(self.lmi)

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
    if not isinstance(P, HasFacts | Polyhedron):
        raise InputError(f"P must be a Spectrahedron or a Polyhedron, not {shown(P)}")
    facts: Facts = P._facts
    return facts


def locked(function: Function) -> Function:
    """Let one thread at a time work on the set that is the first argument.

    A call with a time limit cannot wait for another thread, so it then works on a copy of the set.
    """

    @functools.wraps(function)
    def exclusive(*arguments: Any, **options: Any) -> Any:
        P = arguments[0] if arguments else options.get("P")
        if not isinstance(P, HasFacts | Polyhedron):
            return function(*arguments, **options)
        if not (lock := facts_of(P).lock).acquire(blocking=options.get("time_limit") is None or not arguments):
            return function(copy.copy(P), *arguments[1:], **options)
        try:
            return function(*arguments, **options)
        finally:
            lock.release()

    return cast(Function, exclusive)
