"""The solution set of a rational LMI, with the exact answers that everything else builds on."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from functools import cached_property

from ..errors import UndecidedError
from ..exact import backend
from ..exact import matrices as mx
from ..exact.lattice import Chart
from ..exact.matrices import Matrix
from ..exact.numbers import Rational, dot, log2, negated, primitive
from ..exact.polyhedron import Polyhedron, from_rows
from .frame import Frame
from .pencil import Lmi, Point
from .reduction import Reduction, on_hyperplane

IRRATIONAL_HULL = "the LMI has no Slater point and no rational facial reduction was found"


def recession_direction(lmi: Lmi) -> Point | None:
    """A direction d with -Σ d_i·A_i PSD and not zero. None if it is proved that there is none."""
    traces = [-mx.trace(a) for a in lmi.A]
    if not any(traces):
        return None
    direction, none = on_hyperplane(Lmi(lmi.C * 0, lmi.A), traces, 1)
    if direction is None and not none:
        raise UndecidedError("could not decide whether the LMI has a recession direction")
    return direction


class Region:
    """{x : M(x) ⪰ 0}. Each derived fact is computed once.

    Work that is put off until a user asks for it must hold the `lock`, which is that of the set that users hold.
    """

    def __init__(self, lmi: Lmi, lock: AbstractContextManager[object] | None = None) -> None:
        self.lmi, self.lock = lmi, lock or nullcontext()
        self._outer: dict[int, Frame] = {}

    @cached_property
    def polyhedron(self) -> Polyhedron | None:
        """The set itself if the LMI is diagonal."""
        if not self.lmi.is_diagonal:
            return None
        return from_rows([primitive(self.lmi.row(i)) for i in range(self.lmi.n)], self.lmi.m)

    @cached_property
    def reduction(self) -> Reduction:
        return Reduction(self.lmi)

    def is_empty(self) -> bool:
        if self.polyhedron is not None:
            return self.polyhedron.is_empty()
        if self.reduction.farkas is None and self.reduction.point is None:
            raise UndecidedError(f"could not decide whether the set is empty: {IRRATIONAL_HULL}")
        return self.reduction.point is None

    @cached_property
    def _recedes(self) -> bool:
        return bool(self.lmi.lineality()) or recession_direction(self.lmi) is not None

    def is_bounded(self) -> bool:
        if self.polyhedron is not None:
            return self.polyhedron.is_bounded()
        return not self._recedes or self.is_empty()

    def chart(self) -> Chart | None:
        """Coordinates on the affine hull; None for the empty set."""
        if self.is_empty():
            return None
        if self.polyhedron is not None:
            return Chart.of(self.polyhedron.equations, self.lmi.m)
        if self.reduction.slater is None:
            raise UndecidedError(f"the affine hull may be irrational: {IRRATIONAL_HULL}")
        return self.reduction.chart

    def frame(self, level: int = 0) -> Frame:
        """The centred frame of the reduced LMI of a bounded set of positive dimension.

        Without a Slater point it is that of a slightly larger set, which shrinks to the true one as `level` grows.
        Multipliers of the larger set are multipliers of the true one.
        """
        reduced, slater = self.reduction.reduced, self.reduction.slater
        key = level if slater is None else 0
        if key not in self._outer:
            if slater is None:
                size = max(log2(v) for v in reduced.linear_part.entries() if v)
                reduced = reduced.inflated(Fraction(2) ** (size - 6 - 3 * level))
                slater = Reduction(reduced).slater
            if slater is None:
                raise UndecidedError(IRRATIONAL_HULL)
            self._outer[key] = Frame.centred(reduced, slater)
        return self._outer[key]

    def linear_multiplier(self, c: Sequence[Rational], below: Rational) -> Matrix:
        """For a diagonal LMI: the best diagonal multiplier for c. An empty set has one below any level."""
        rows = [self.lmi.row(i) for i in range(self.lmi.n)]
        weights = linear_weights(rows, c, below)
        assert weights is not None
        return mx.diagonal(weights)


def linear_weights(
    rows: Sequence[Sequence[Rational]], c: Sequence[Rational], below: Rational
) -> Sequence[Fraction] | None:
    """Weights y ≥ 0 that combine the rows [a, b] into c with the least right-hand side.

    If the rows are inconsistent there is no least, and the right-hand side is below - 1.
    """
    if not any(c) and below <= 0:
        return backend.least_weights(rows, (*c, below - 1), [1] * len(rows))
    weights = backend.least_weights([row[:-1] for row in rows], c, [row[-1] for row in rows])
    return weights if weights is not None else backend.least_weights(rows, (*c, below - 1), [1] * len(rows))


def at_least(c: Sequence[Rational], x: Sequence[Rational], slack: Rational) -> tuple[Rational, ...]:
    """The row of c·y ≥ c·x - slack."""
    return (*negated(c), slack - dot(c, x))
