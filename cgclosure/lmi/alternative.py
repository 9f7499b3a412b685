"""One step of the theorem of alternatives: a Slater point, or a multiplier that shows there is none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq_mat

from ..exact import matrices as mx
from ..exact.lattice import combination
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Vector, log2, unit
from ..floating.barrier import find_interior
from ..floating.convert import floats
from ..floating.eigen import is_clearly_definite
from . import recognize
from .frame import Frame
from .pencil import Lmi, Point
from .probe import Probe

BASE_ZOOMS = 40
LARGE_ORDER = 10

POINT_BITS = (0, 3, 8, 20, 45)
"""The precisions in which a Slater point is tried, the shortest first."""

MAX_ZOOMS = 480
"""Whatever the height of the data, so that the search ends."""

NEARLY_SINGULAR, UNSETTLED = 1e-3, 100
"""The eigenvalue below which the range of a multiplier is guessed, and the error, over its scale, past which no point is."""

INNER_SHARE, SLICE_SHARE, SLICE_ZOOMS = 1000, 10**5, (7, 15)
"""One over the shares of an error within which a point and a slice are guessed, and the zooms at which a slice is tried."""


@dataclass(frozen=True)
class Alternative:
    """At most one of: `slater`, where M ≻ 0; `obstacle`, a PSD Z ≠ 0 with ⟨A_i,Z⟩ = 0 and ⟨C,Z⟩ ≤ 0; a `point`."""

    slater: Vector | None = None
    obstacle: Matrix | None = None
    point: Point | None = None


Slicer = Callable[[int, Fraction], Point | None]


def decide(lmi: Lmi, slicer: Slicer, any_point: bool) -> Alternative:
    """Settle the alternative, or else look for any point. With `any_point`, the first point found is enough.

    `slicer(i, value)` looks for a point with x_i = value.
    """
    quick = _by_floats(lmi) or _by_inspection(lmi)
    return quick or _Search(lmi).run(slicer, any_point)


def _by_floats(lmi: Lmi) -> Alternative | None:
    """A Slater point with short coordinates. For large orders this is far quicker than the search that always works."""
    if lmi.n < LARGE_ORDER or not lmi.m:
        return None
    if is_clearly_definite(lmi.C):
        return Alternative(slater=(Fraction(0),) * lmi.m)
    matrices = floats(lmi.stack / mx.scalar(_size(lmi.stack))).reshape(-1, lmi.n, lmi.n)
    x = find_interior(matrices[-1], matrices[:-1])
    for bits in () if x is None else POINT_BITS:
        point = tuple(Fraction(round(v * 2**bits), 2**bits) for v in x.tolist())  # type: ignore[union-attr]
        if is_clearly_definite(lmi.at(point)):
            return Alternative(slater=point)
    return None


def _by_inspection(lmi: Lmi) -> Alternative | None:
    if mx.definiteness(lmi.C) > 0:
        return Alternative(slater=(Fraction(0),) * lmi.m)
    vectors = lmi.common_kernel() or [
        unit(lmi.n, i) for i, (*c, d) in enumerate(map(lmi.row, range(lmi.n))) if not any(c) and d <= 0
    ]
    if not vectors and lmi.linear_part.rank() == 0:
        negative = mx.negative_vector(lmi.C)
        vectors = [negative] if negative else []
    if not vectors:  # an equation written as two inequalities
        rows = {lmi.row(block[0]): block[0] for block in lmi.blocks if len(block) == 1}
        vectors = [unit(lmi.n, i) for row, i in rows.items() if tuple(-v for v in row) in rows]
    if not vectors:
        return None
    basis = mx.matrix(vectors)
    return Alternative(obstacle=basis.transpose() * basis)


class _Search:
    """Maximises the least eigenvalue t over the matrices X = (y_0·C - Σ y_i·A_i) ⊕ y_0 of trace 1.

    This problem is compact and strictly feasible whatever the LMI is. Its value is positive exactly when there is a
    Slater point; otherwise its dual solution is an obstacle.
    """

    def __init__(self, lmi: Lmi) -> None:
        self.lmi = lmi
        self.balance = _balance(lmi)
        scaled = lmi.congruent(self.balance)
        self.used = mx.echelon(scaled.linear_part * scaled.linear_part.transpose())[1]
        corner = mx.diagonal([_size(scaled.C)])
        self.span = [mx.direct_sum([scaled.C, corner])] + [mx.direct_sum([-scaled.A[i], corner * 0]) for i in self.used]
        self.order = lmi.n + 1
        traces = [mx.trace(g) for g in self.span]
        self.traceless = not any(traces)
        if not self.traceless:
            k = max(range(len(traces)), key=lambda i: abs(traces[i]) / _size(self.span[i]))
            self.start = tuple(v / traces[k] for v in unit(len(traces), k))
            self.steps = mx.kernel(mx.matrix([traces]))

    def _matrix(self, y: Sequence[Fraction | int]) -> Matrix:
        return sum((g * mx.scalar(v) for g, v in zip(self.span, y, strict=True)), fmpq_mat(self.order, self.order))

    def _weights(self, w: Sequence[Fraction]) -> list[Fraction]:
        return [a + b for a, b in zip(self.start, combination(w, self.steps, len(self.start)), strict=True)]

    def _spread(self, values: Sequence[Fraction]) -> Vector:
        known = dict(zip(self.used, values, strict=True))
        return tuple(known.get(i, Fraction(0)) for i in range(self.lmi.m))

    def _obstacle(self, z: Matrix) -> Alternative:
        return Alternative(obstacle=mx.congruent(self.balance, mx.submatrix(z, range(self.lmi.n))))

    def run(self, slicer: Slicer, any_point: bool) -> Alternative:
        identity = mx.identity(self.order)
        if self.traceless:
            return self._obstacle(identity)
        constant = self._matrix(self.start)
        depth = self.order * _size(constant) * 4
        eigenvalue = unit(len(self.span), len(self.steps))
        problem = Lmi(constant, [*(-self._matrix(step) for step in self.steps), identity])
        problem = problem.with_rows([(*(-v for v in eigenvalue), 2 * depth)])
        probe = Probe(Frame.centred(problem, tuple(-depth * v for v in eigenvalue)), eigenvalue)
        height = max(v.height_bits() for v in self.lmi.stack.entries())
        point: Point | None = None
        for zooms in range(min(BASE_ZOOMS + height // 2, MAX_ZOOMS)):
            w = probe.point()
            y = self._weights(w)
            if w[-1] > 0:
                return Alternative(slater=self._spread([v / y[0] for v in y[1:]]))
            if probe.estimate < 8 * probe.error and (obstacle := self._dual(probe)) is not None:
                return self._obstacle(obstacle)
            if point is None and y[0] > 0 and (any_point or zooms >= 8):
                point = self._primal(probe, y, slicer)
                if point is not None and any_point:
                    break
            probe.zoom()
        return Alternative(point=point)

    def _dual(self, probe: Probe) -> Matrix | None:
        u = probe.multiplier(max(probe.estimate + 8 * probe.error, probe.estimate / 2))
        if u is None:
            return None
        u = mx.submatrix(u, range(self.order))
        u /= mx.scalar(mx.trace(u))
        # u - bound·I is orthogonal to the whole span, and positive definite if the bound is not positive.
        bound = mx.trace(u * self._matrix(self.start))
        if bound <= 0:
            return u - mx.identity(self.order) * mx.scalar(bound)
        for basis, approximate in recognize.ranges(u, max(bound, probe.error)) if bound < NEARLY_SINGULAR else ():
            if (z := self._exact(basis, approximate)) is not None:
                return z
        return None

    def _exact(self, basis: Sequence[IntVector], approximate: Matrix) -> Matrix | None:
        n, r = mx.matrix(basis), len(basis)
        equations = mx.stacked([mx.congruent(n, g) for g in self.span], r * r)
        if equations.rank() == r * (r + 1) // 2:
            return None
        least = min(approximate[i, i] for i in range(r))
        for guess in (mx.rounded(approximate, mx.scalar(Fraction(2) ** (log2(least) - 6))), approximate):
            y = mx.project(equations, [0] * len(self.span), mx.reshaped(guess, r * r, 1))
            if y is not None and y.rank() and mx.is_psd(y := mx.reshaped(y, r, r)):
                return mx.congruent(n.transpose(), y)
        return None

    def _primal(self, probe: Probe, y: Sequence[Fraction], slicer: Slicer) -> Point | None:
        reach = probe.frame.reach()
        moves = [
            sum((r * abs(step[i]) for r, step in zip(reach, self.steps, strict=False)), Fraction(0))
            for i in range(len(y))
        ]
        if not probe.zooms or moves[0] > UNSETTLED * y[0]:
            return None
        x = self._spread([v / y[0] for v in y[1:]])
        errors = self._spread([(e + moves[0] * abs(v / y[0])) / y[0] for v, e in zip(y[1:], moves[1:], strict=True)])
        # The solution lies well inside the zoomed frame, so a share of its reach is the better guess at the error.
        for share in (Fraction(1), Fraction(1, INNER_SHARE)):
            guess = recognize.rational_point(x, [e * share for e in errors])
            if self.lmi.contains(guess):
                return guess
        if probe.zooms % 4 != 3:
            return None
        widest = max(range(len(x)), key=lambda i: errors[i])
        if errors[widest] ** 8 > probe.error:  # this coordinate does not settle: the set has room along it
            value = recognize.rational_point([x[widest]], [errors[widest] / SLICE_SHARE])[0]
            return slicer(widest, value) if probe.zooms in SLICE_ZOOMS else None
        point = recognize.algebraic_point(x, max(errors[widest], probe.error))
        return point if point is not None and self.lmi.contains(point) else None


def _size(a: Matrix) -> Fraction:
    """A power of two near the largest entry."""
    return Fraction(2) ** max((log2(v) for v in a.entries() if v), default=0)


def _balance(lmi: Lmi) -> Matrix:
    """A diagonal congruence by powers of two that evens out the sizes of the diagonal entries."""
    sizes = [max((log2(v) for v in lmi.row(i) if v), default=0) for i in range(lmi.n)]
    return mx.diagonal([Fraction(2) ** -(size // 2) for size in sizes])
