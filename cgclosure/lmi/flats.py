"""Exact points of a sparse LMI. It is restricted to an affine space on which it has a Slater point.

The restriction may rest on guesses. It then describes only a part of the set, but each of its points is still one of the set.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..errors import UndecidedError
from ..exact import field, sparse
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine, composed, evaluate, slack, solutions
from ..exact.algebraic import AlgebraicPoint
from ..exact.arrays import Array
from ..exact.field import Coordinates, Scalar
from ..exact.lattice import Chart
from ..exact.numbers import Rational, dot, negated, simplest_between, unit
from ..exact.pencil import Pencil
from ..exact.sparse import SparseVector
from ..floating.estimates import Estimator
from ..runtime import budget
from . import forms, oracle, recognize
from .alternative import POINT_BITS
from .frame import Frame
from .multipliers import Corrector
from .probe import Probe
from .reduction import Reduction

CLEAR, NOISE = 1e-7, 1e-5
"""A least eigenvalue above the first shows a Slater point. A value within the second, relatively, may be a tie."""

GUESSES = 6
"""The faces that one restriction may guess, all attempts together."""

DIGITS, TIE_DIGITS, TIE_ZOOMS = 50, 300, 45
"""Those of the rational stand-in for irrational entries; the same at a tie; and the zooms that the latter supports."""


SETTLING_ZOOMS, SLICE_SHARE = 6, 10**3
"""A coordinate that still has room after so many zooms is fixed, within one over this of that room."""


@dataclass(frozen=True)
class Flat:
    """`lmi` is positive definite at `centre`, and `images` gives each original variable in terms of its variables.

    `whole` says that no guess was needed, so that this is the whole set.
    """

    lmi: Pencil
    images: Sequence[Affine]
    centre: Coordinates
    whole: bool = True

    def point(self, u: Sequence[Scalar]) -> Coordinates:
        return tuple(evaluate(image, u) for image in self.images)

    def restrict(self, c: Sequence[Scalar]) -> tuple[Coordinates, Scalar]:
        """The linear part and the constant of c·z."""
        function = composed({j: v for j, v in enumerate(c) if v}, self.images)
        return tuple(function.get(k, 0) for k in range(self.lmi.width)), function.get(CONSTANT, 0)

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator(self.lmi)

    def frame(self, digits: int = DIGITS) -> Frame:
        """That of the LMI, or of its rational stand-in. The set must be bounded, and more than a point."""
        error = Fraction(1, 10**digits)
        return Frame.centred(forms.dense(self.lmi, error), tuple(field.near(v, error) for v in self.centre))

    def reaching(self, c: Sequence[Scalar], level: Scalar) -> Coordinates | None:
        """A point with c·u ≥ level, in the variables u of this LMI, if floats find one."""
        base = dot(c, self.centre)
        found = self.estimator.maximum(c) if base < level and any(c) else None
        if found is None:
            return self.centre if base >= level else None
        room = found.value - float(level)
        if room > 0:
            inside = found.z + (np.array(self.centre, dtype=float) - found.z) * room / (2 * (found.value - float(base)))
            if u := next((u for u in _roundings(inside) if dot(c, u) >= level and self.lmi.side(u) >= 0), None):
                return u
        if room < -NOISE * (1 + abs(found.value)):
            return None
        touching = flatten(self.lmi, [slack((*c, level))])
        return None if touching is None else touching.point(touching.centre)

    def floor(self, frame: Frame, c: Sequence[Scalar], offset: Scalar = 0) -> tuple[int, Coordinates | None]:
        """As `oracle.floor`, at any precision, for a frame of this flat."""
        error = Fraction(1, 10**DIGITS)
        probe = Probe(frame, [field.near(v, error) for v in c])
        if self.lmi.field is None and field.field_of((*c, offset)) is None:
            found = oracle.floor(probe, offset)
            return found.value, None if found.witness is None else field.coordinates_of(found.witness)
        while probe.error > oracle.COARSE:
            probe.zoom()
        for _ in range(oracle.ATTEMPTS):
            value, u = math.floor(offset + probe.estimate + probe.error), probe.point()
            if dot(c, u) + offset >= value:
                return value, u if self.lmi.side(u) >= 0 else None
            probe.zoom()
        return self._tie(c, offset, value)

    def _tie(self, c: Sequence[Scalar], offset: Scalar, value: int) -> tuple[int, Coordinates | None]:
        """For irrational data, where the maximum is the value to 15 digits. The maximiser is recognised from ever more."""
        if (touching := flatten(self.lmi, [slack((*c, value - offset))])) is not None:
            return value, touching.point(touching.centre)
        error = Fraction(1, 10**TIE_DIGITS)
        base = self.lmi.field or field.field_of((*c, offset))
        assert base is not None
        probe = Probe(self.frame(TIE_DIGITS), [field.near(v, error) for v in c])
        for _ in range(TIE_ZOOMS):
            probe.zoom()
            value, u = math.floor(offset + probe.estimate + probe.error), probe.point()
            for guess in (u, *recognize.points_over(base, u, max(probe.frame.reach()))):
                if dot(c, guess) + offset >= value and self.lmi.side(guess) >= 0:
                    return value, guess
            reach = probe.frame.reach()
            if probe.zooms >= SETTLING_ZOOMS and max(reach) ** SETTLING_ZOOMS > probe.error:
                return value, self._on_slice(c, value - offset, u, reach.index(max(reach)), max(reach) / SLICE_SHARE)
        return value, None

    def _on_slice(
        self, c: Sequence[Scalar], level: Scalar, u: Coordinates, j: int, room: Fraction
    ) -> Coordinates | None:
        """A point with c·u ≥ level, where the maximisers form a face along which u_j varies. It is fixed at a simple value."""
        step = self.centre[j] - u[j]
        simple = simplest_between(
            *sorted([u[j], u[j] + field.near(max(min(step, room), -room) / 2, room / SLICE_SHARE)])
        )
        share = (simple - u[j]) / step if step else 0
        inside = tuple(a + share * (b - a) for a, b in zip(u, self.centre, strict=True))
        part = restricted(replace(unrestricted(self.lmi), centre=inside), [{j: 1, CONSTANT: -simple}])
        if part is None or not part.lmi.width or part.lmi.side(part.centre) <= 0:
            return None
        linear, constant = part.restrict(c)
        value, w = part.floor(part.frame(), linear, constant - level)
        return None if w is None or value < 0 else part.point(w)


def _roundings(z: Array) -> list[Coordinates]:
    usable = POINT_BITS if np.isfinite(z * 2.0 ** POINT_BITS[-1]).all() else ()
    return [tuple(Fraction(round(v * 2**bits), 2**bits) for v in z.tolist()) for bits in usable]


def _without_common_kernel(lmi: Pencil) -> Pencil:
    """A principal submatrix that decides the LMI. The common kernel is that of the sum of the squares of its matrices."""
    rows: dict[tuple[int, int], SparseVector] = {}
    for (i, j), function in lmi.cells.items():
        for k, value in function.items():
            rows.setdefault((k, i), {})[j] = rows.setdefault((k, j), {})[i] = value
    squares: sparse.Entries = {}
    for row in rows.values():
        for i, a in row.items():
            for j, b in row.items():
                if i >= j:
                    squares[i, j] = squares.get((i, j), 0) + a * b
    # Each vector of the kernel has its last entry in a place of its own.
    spare = {max(vector) for vector in sparse.kernel(squares, lmi.order)}
    return lmi.principal(set(range(lmi.order)) - spare) if spare else lmi


def _evident_equations(lmi: Pencil) -> list[Affine]:
    """Functions that vanish on the set: a row whose negative is one too, and the entries beside a zero on the diagonal."""
    scaled = (
        frozenset((k, v * (Fraction(1) / abs(row[max(row)]))) for k, v in row.items())
        for row in lmi.rows.values()
        if row
    )
    rows = dict.fromkeys(scaled)
    equations = [dict(row) for row in rows if frozenset((k, -v) for k, v in row) in rows]
    return equations + [f for (i, j), f in lmi.cells.items() if (i, i) not in lmi.cells or (j, j) not in lmi.cells]


def annihilating(lmi: Pencil, vectors: Sequence[SparseVector]) -> list[Affine]:
    """The equations of the face on which M annihilates the vectors."""
    return [function for vector in vectors for function in lmi.times(vector).values() if function]


def restricted(flat: Flat, equations: Sequence[Affine]) -> Flat | None:
    """The part where the functions vanish, or None. The centre keeps its free coordinates, whether or not it stays inside."""
    lmi, images, centre = flat.lmi, flat.images, flat.centre
    while True:
        budget.check()
        if equations:
            if (solved := solutions(equations, lmi.width)) is None:
                return None
            lmi = lmi.substituted(solved[0], len(solved[1]))
            images, centre = [composed(f, solved[0]) for f in images], tuple(centre[j] for j in solved[1])
        lmi = _without_common_kernel(lmi)
        if not (equations := _evident_equations(lmi)):
            return Flat(lmi, images, centre, flat.whole)


def unrestricted(lmi: Pencil) -> Flat:
    return Flat(lmi, [{k: 1} for k in range(lmi.width)], (0,) * lmi.width)


def flatten(lmi: Pencil, equations: Sequence[Affine] = ()) -> Flat | None:
    """The part of the set where the functions vanish, if floats find a point of it."""
    pending = [(unrestricted(lmi), equations)]
    for _ in range(GUESSES):
        if not pending:
            break
        if (flat := restricted(*pending.pop())) is None:
            continue
        if not flat.lmi.cells or not flat.lmi.width:
            if flat.lmi.side(flat.centre) >= 0:
                return _settled(flat)
            continue
        depth, z, _ = flat.estimator.deepest()
        if depth > CLEAR and (centre := _central(flat, z, depth)) is not None:
            return replace(flat, centre=centre)
        if depth > -NOISE:
            guesses = recognize.eigenspaces(
                flat.estimator.parts(flat.estimator.at(z)), flat.estimator.roots, small=True
            )
            pending += [(replace(flat, whole=False), annihilating(flat.lmi, span)) for span in reversed(list(guesses))]
    return None


def _settled(flat: Flat) -> Flat:
    """One whose LMI is constant, and so says nothing more."""
    return replace(flat, lmi=Pencil(0, {}, flat.lmi.width))


def _central(flat: Flat, z: Array, depth: float) -> Coordinates | None:
    """A short point near z that is at least half as deep."""
    estimator = flat.estimator
    for u in _roundings(z):
        parts = estimator.parts(estimator.at(np.array(u, dtype=float)))
        if min(np.linalg.eigvalsh(part)[0] for _, part in parts) > depth / 2 and flat.lmi.side(u) > 0:
            return u
    return None


def flatten_exactly(lmi: Pencil, equations: Sequence[Affine] = ()) -> Flat | None:
    """As `flatten`, at any precision, by dense facial reduction. None is proved; what is not decided raises.

    If that needs irrational steps, the result may be a single point of the set.
    """
    flat = restricted(unrestricted(lmi), equations)
    if flat is None or not flat.lmi.width or not flat.lmi.cells:
        return _settled(flat) if flat is not None and flat.lmi.side(flat.centre) >= 0 else None
    if flat.lmi.field is not None:
        return _deepest(flat)
    reduction = Reduction(forms.dense(flat.lmi, Fraction(1)))
    if reduction.farkas is not None:
        return None
    if reduction.point is None:
        raise UndecidedError(
            "the LMI has no Slater point, and neither a point nor a rational facial reduction was found"
        )
    centre = field.coordinates_of(reduction.point)
    if reduction.slater is None or isinstance(reduction.point, AlgebraicPoint):
        return _single(flat.point(centre))
    return restricted(replace(flat, centre=centre), annihilating(flat.lmi, list(map(_sparse, reduction.kernel))))


def _single(z: Coordinates) -> Flat:
    return Flat(Pencil(0, {}, 0), [{CONSTANT: v} for v in z], (), whole=False)


def _deepest(flat: Flat) -> Flat | None:
    """For a bounded LMI with irrational entries: the sign of the largest t with M(u) ⪰ t·I decides."""
    lmi, t = flat.lmi, flat.lmi.width
    cells = {cell: dict(function) for cell, function in lmi.cells.items()}
    for i in range(lmi.order):
        cells.setdefault((i, i), {})[t] = -1
    depth = 1 + math.floor(2 * sum(abs(v) for v in lmi.at((0,) * t).values()))
    c = unit(t + 1, t)
    loose = Flat(Pencil(lmi.order, cells, t + 1).with_rows([(*negated(c), 2 * depth)]), [], (*(0,) * t, -depth))
    frame = loose.frame()
    value, u = loose.floor(frame, c)
    if value >= 0 and u is not None:
        return replace(flat, centre=u[:t]) if lmi.side(u[:t]) > 0 else _single(flat.point(u[:t]))
    if value < 0:
        proposal = mx.rows_of(mx.submatrix(Probe(frame, c).prove_below(0), range(lmi.order)))
        exact = Corrector(lmi, set(range(t))).corrected(sparse.entries_of(proposal), {})
        if exact is not None and lmi.inequality(exact)[1] < 0:
            return None
    raise UndecidedError("the LMI has irrational entries, and a part of its set is too thin to find a point in")


def _sparse(vector: Sequence[Rational]) -> SparseVector:
    return {i: v for i, v in enumerate(vector) if v}


def projected_hull(flat: Flat, m: int) -> list[Coordinates]:
    """The equations [c, d] of the affine hull of the first m variables. Each of those depends only on free ones among them."""
    owners: dict[int, int] = {}
    equations = []
    for j, image in enumerate(flat.images[:m]):
        if fresh := image.keys() - owners.keys() - {CONSTANT}:
            owners[fresh.pop()] = j
        else:
            terms = {owners[k]: -v for k, v in image.items() if k != CONSTANT} | {j: 1}
            equations.append((*(terms.get(i, 0) for i in range(m)), image.get(CONSTANT, 0)))
    return equations


def rational_parts(equations: Sequence[Coordinates]) -> list[Sequence[Rational]]:
    """Rational equations with the same rational solutions."""
    found = field.field_of(v for row in equations for v in row)
    if found is None:
        return list(equations)
    polynomials = [[field.polynomial_in(found, v) for v in row] for row in equations]
    return [[Fraction(str(p[k])) for p in row] for row in polynomials for k in range(found.polynomial.degree())]


def in_chart(flat: Flat, chart: Chart) -> Flat:
    """The same with a chart of the projection's affine hull as its first variables, in the place of the free ones there."""
    m, r = len(chart.origin), chart.dim
    free = [next(j for j, image in enumerate(flat.images[:m]) if k in image) for k in range(r)]
    images = [slack((*(-b[j] for b in chart.basis), chart.origin[j])) for j in free]
    images += [{k: 1} for k in range(r, flat.lmi.width)]
    shifted = [a - b for a, b in zip(flat.point(flat.centre), chart.origin, strict=False)]
    centre = (*(dot(d, shifted) for d in chart.dual), *flat.centre[r:])
    lmi = flat.lmi.substituted(images, flat.lmi.width)
    return Flat(lmi, [composed(f, images) for f in flat.images], centre, flat.whole)
