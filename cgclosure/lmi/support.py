"""The support function h(c) = sup c·x of any rational LMI, with exact bounds on both sides."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq_mat

from .. import markup
from ..errors import TimeLimitError, UndecidedError
from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint
from ..exact.lattice import Chart
from ..exact.matrices import Matrix
from ..exact.numbers import Rational, Rows, Vector, dot, negated, simplest_between, unit
from ..exact.polyhedron import maximum
from . import oracle
from .frame import Frame
from .pencil import Lmi, Point, moved
from .probe import Probe, without_level
from .reduction import Reduction
from .region import IRRATIONAL_HULL, Region, at_least, recession_direction

FLOOR_LEVEL, LEVELS = 12, (16, 40, 100)
"""How tight the supersets of a set without a Slater point are: for a floor, and in turn for a value."""

UNLIKELY = Fraction(1, 100)
"""A fraction is tried as the exact value if so narrow an interval holds one as simple with at most this chance."""

DIGITS = (6, 20, 60)
"""The precisions at which the validity of an inequality is tried in turn."""


@dataclass(frozen=True)
class Support:
    """Proved bounds lower ≤ sup c·x ≤ upper. Both are inf in an unbounded direction, and -inf for an empty set.

    `point` is a rational point of the set with c·x = lower, and `multiplier` a PSD matrix with ⟨A_i,U⟩ = c_i and
    ⟨C,U⟩ = upper. Either is None where no rational one was found.
    """

    lower: Fraction | float
    upper: Fraction | float
    point: Vector | None = None
    multiplier: Rows | None = None

    @property
    def exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.lower == self.upper

    @property
    def value(self) -> Fraction | float:
        """The value itself if it is known exactly, else the nearest float."""
        return self.lower if self.exact else float((self.lower + self.upper) / 2)

    def __float__(self) -> float:
        return float(self.value)

    def _repr_html_(self) -> str:
        if self.exact:
            title, status, facts = "Maximum", "exact", [("value", markup.brief(self.value))]
        else:
            title, status = "Bounds on the maximum", "proved"
            facts = [("lower", markup.brief(float(self.lower))), ("upper", markup.brief(float(self.upper)))]
            facts.append(("bounds", f"{float(self.upper - self.lower):.0e} apart"))
        if self.point is not None:
            facts.append(("point", markup.rough(self.point)))
        return markup.card(title, status, facts)


class Direction:
    """The maximisation of c·x over a set that is not empty, restated as a bounded problem with a Slater point.

    `infinite` says that c·x is unbounded. Otherwise `probe` maximises c·x - offset; it is None if c·x is constant.
    """

    def __init__(self, region: Region, c: Sequence[Rational], level: int = 0) -> None:
        self._reduction, self.c = region.reduction, tuple(c)
        self._lmi, chart = self._reduction.reduced, self._reduction.chart
        self.offset = Fraction(dot(c, chart.origin))
        self.infinite = False
        self.probe: Probe | None = None
        self._basis: Matrix | None = None
        self._chart: Chart | None = chart
        self._levelled = False
        y = chart.restrict(c)
        if region.is_bounded():
            self.probe = Probe(region.frame(level), y) if chart.dim else None
        elif self._reduction.slater is None:
            raise UndecidedError(f"the set is unbounded, and {IRRATIONAL_HULL}")
        elif any(y):
            self._bound(y, self._reduction.slater)
        self.constant = not any(y)

    def _bound(self, y: Sequence[Rational], inside: Vector) -> None:
        """Facial reduction of the dual problem, until the set above a level is bounded."""
        lmi, basis = self._lmi, mx.identity(self._lmi.n)
        while True:
            lines = lmi.lineality()
            if any(dot(y, line) for line in lines):
                self.infinite = True
                return
            if lines:
                across = Chart.of([(*line, dot(line, inside)) for line in lines], lmi.m)
                assert across is not None
                self.offset += dot(y, across.origin)
                lmi, y, inside = lmi.in_chart(across), across.restrict(y), across.coordinates(inside)
                self._chart = None if self._chart is None else self._chart.then(across)
            capped = lmi.with_rows([at_least(y, inside, sum(abs(Fraction(v)) for v in y))])
            ray = recession_direction(capped)
            if ray is None:
                self.probe, self._basis, self._levelled = Probe(Frame.centred(capped, inside), y), basis, True
                return
            if (ray.compare(y, 0) if isinstance(ray, AlgebraicPoint) else dot(y, ray)) > 0:
                self.infinite = True
                return
            if isinstance(ray, AlgebraicPoint):
                raise UndecidedError("the direction is orthogonal to an irrational recession direction")
            # Every multiplier for y is orthogonal to Σ ray_i·A_i. With a Slater point the dual has the same value.
            kernel = mx.matrix(mx.kernel(lmi.slope(ray)), lmi.n)
            lmi, basis, self._chart = lmi.congruent(kernel), kernel * basis, None

    def point(self, w: Point) -> Point | None:
        """The point of the set for a point of the probe, unless the probe works on a relaxation of equal value."""
        return None if self._chart is None else moved(self._chart, w)

    def multiplier(self, below: Rational) -> Matrix | None:
        """A PSD multiplier of the original LMI for a level above the maximum; None if there is none."""
        if self.probe is not None:
            return self.lift(self.probe.prove_below(below - self.offset))
        n = self._lmi.n
        if self._lmi.m or not n:
            return self.lift(fmpq_mat(n, n))
        return self.lift(mx.identity(n) * mx.scalar((below - self.offset) / (2 * mx.trace(self._lmi.C))))

    def lift(self, u: Matrix) -> Matrix | None:
        if self._levelled:
            u = without_level(u)
        if self._basis is not None:
            u = mx.congruent(self._basis.transpose(), u)
        return self._reduction.convexify(self._reduction.extend(self.c, u))


def floor(region: Region, c: Sequence[int]) -> tuple[int, Matrix | None, bool] | None:
    """⌊h(c)⌋, a multiplier that bounds h(c) by less than one more, and whether no lower value is possible.

    The set must not be empty. None in an unbounded direction.
    """
    if region.polyhedron is not None:
        top = maximum(region.polyhedron, c)
        return None if top == math.inf else (math.floor(top), region.linear_multiplier(c, math.floor(top) + 1), True)
    direction = Direction(region, c)
    if direction.infinite:
        return None
    if direction.constant or direction.probe is None:
        value, settled = math.floor(direction.offset), True
    elif region.reduction.slater is not None:
        found = oracle.floor(direction.probe, direction.offset)
        value, settled = found.value, found.witness is not None
    else:
        direction = Direction(region, c, level=FLOOR_LEVEL)
        value = math.floor(_upper_estimate(direction))
        settled = Reduction(region.lmi.with_rows([(*negated(c), -value)]), any_point=True).point is not None
    return value, direction.multiplier(value + 1), settled


def _upper_estimate(direction: Direction, tolerance: Fraction = Fraction(1, 10**9)) -> Fraction:
    probe = direction.probe
    assert probe is not None
    while probe.error > tolerance:
        probe.zoom()
    return direction.offset + probe.estimate + probe.error


def support(region: Region, c: Sequence[Rational], tolerance: Fraction) -> Support:
    """Bounds on h(c) that are at most `tolerance` apart, and equal where a simple rational value is confirmed."""
    if region.is_empty():
        return Support(-math.inf, -math.inf)
    if region.polyhedron is not None:
        top = maximum(region.polyhedron, c)
        if top == math.inf:
            return Support(top, top)
        vertex = next(v for v in region.polyhedron.vertices if dot(c, v) == top)
        return Support(top, top, vertex, mx.rows_of(region.linear_multiplier(c, Fraction(top) + 1)))
    direction = Direction(region, c)
    if direction.infinite:
        return Support(math.inf, math.inf)
    if direction.constant or direction.probe is None:
        point = region.reduction.point
        return Support(direction.offset, direction.offset, None if isinstance(point, AlgebraicPoint) else point)
    if region.reduction.slater is None:
        return _without_slater(region, c, tolerance)
    probe, offset = direction.probe, direction.offset
    high = _upper_estimate(direction, tolerance / 8)
    w = probe.point()
    low = offset + dot(probe.c, w)
    guess = simplest_between(low, high)
    if guess.denominator**2 * (high - low) < UNLIKELY and (exact := _attained(direction, guess)):
        return exact
    u = probe.prove_below(high + tolerance / 2 - offset)
    upper = offset + probe.lmi.inequality(u)[1]
    lifted = direction.lift(u)
    if lifted is None:
        return Support(low, upper, _rational(direction.point(w)))
    return Support(low, region.lmi.inequality(lifted)[1], _rational(direction.point(w)), mx.rows_of(lifted))


def _rational(point: Point | None) -> Vector | None:
    return None if isinstance(point, AlgebraicPoint) else point


def _attained(direction: Direction, value: Fraction) -> Support | None:
    """The support with the exact value, if both a point and a multiplier confirm it."""
    probe = direction.probe
    assert probe is not None
    level = value - direction.offset
    try:
        w = oracle.reaching(probe, level)
        u = None if w is None else multiplier_at(probe.lmi, probe.c, level)
    except TimeLimitError:
        raise
    except UndecidedError:
        return None
    if w is None or u is None:
        return None
    lifted = direction.lift(u) if isinstance(u, fmpq_mat) else None
    return Support(value, value, _rational(direction.point(w)), None if lifted is None else mx.rows_of(lifted))


def dual_lmi(
    lmi: Lmi, c: Sequence[Rational], value: Rational | None = None, blocks: Sequence[Sequence[int]] = ()
) -> Lmi | None:
    """An LMI whose matrices are the block-diagonal U with ⟨A_i,U⟩ = c_i, and ⟨C,U⟩ = value if one is given.

    The blocks are those of the LMI unless others are named.
    """
    n = lmi.n
    cells = [(i, j) for block in blocks or lmi.blocks for i in block for j in block if i <= j]
    targets = [*c] if value is None else [*c, value]
    rows = [[a[i, j] * (1 if i == j else 2) for i, j in cells] for a in (*lmi.A, lmi.C)[: len(targets)]]
    system = mx.matrix(rows, len(cells))
    start = mx.solve(system, targets)
    if start is None:
        return None
    units = [mx.column(unit(n, i)) * mx.matrix([unit(n, j)]) for i, j in cells]
    whole = Lmi(fmpq_mat(n, n), [-(e if i == j else e + e.transpose()) for e, (i, j) in zip(units, cells, strict=True)])
    return whole.substituted(start, mx.kernel(system))


def multiplier_at(lmi: Lmi, c: Sequence[Rational], value: Rational) -> Matrix | AlgebraicPoint | None:
    """A PSD multiplier for c with ⟨C,U⟩ = value exactly; an irrational one is returned as a point of the dual LMI."""
    dual = dual_lmi(lmi, c, value)
    point = None if dual is None else Reduction(dual, any_point=True).point
    return point if dual is None or point is None or isinstance(point, AlgebraicPoint) else dual.at(point)


def _without_slater(region: Region, c: Sequence[Rational], tolerance: Fraction) -> Support:
    """Upper bounds from shrinking supersets, and a lower bound from a point just below them."""
    for level in LEVELS:
        direction = Direction(region, c, level)
        high = _upper_estimate(direction, tolerance / 8)
        low = simplest_between(high - tolerance * 3 / 4, high - tolerance / 2)
        if Reduction(region.lmi.with_rows([(*negated(c), -low)]), any_point=True).point is not None:
            u = direction.multiplier(high + tolerance / 4)
            assert u is not None
            return Support(low, region.lmi.inequality(u)[1], None, mx.rows_of(u))
    raise UndecidedError(f"the maximum was not enclosed: {IRRATIONAL_HULL}")


def is_valid(region: Region, c: Sequence[Rational], d: Rational) -> bool:
    """Whether c·x ≤ d holds on the whole set."""
    for digits in DIGITS:
        bounds = support(region, c, Fraction(1, 10**digits))
        if bounds.upper <= d or bounds.lower > d:
            return bounds.upper <= d
        direction = Direction(region, c)
        if direction.probe is not None and region.reduction.slater is not None and _attained(direction, Fraction(d)):
            return True
    raise UndecidedError(f"could not decide whether the maximum, about {float(bounds)}, exceeds {d}")
