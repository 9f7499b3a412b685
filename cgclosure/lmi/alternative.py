"""One step of the theorem of alternatives: a Slater point, or a multiplier that shows there is none.

Inspection comes first, then floats, and then a method that decides all that has a rational answer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..cuts.core import bound_of, product
from ..errors import attempt
from ..exact import backend, field, sparse
from ..exact.affine import CONSTANT, Affine, evaluate
from ..exact.field import Coordinates
from ..exact.numbers import affine, log2, primitive, unit
from ..exact.pencil import Pencil
from ..exact.sparse import Entries, SparseVector
from ..floating.barrier import find_interior
from ..floating.convert import floats
from ..floating.eigen import is_clearly_definite, negative_vector
from . import forms, recognize
from .corrector import Corrector
from .floats import CLEAR, NOISE, Floats, roundings
from .frame import Frame, rational_inside
from .probe import Probe, patience

LARGE_ORDER = 10
"""From this order on, floats find a Slater point far sooner than exact rescaling, however few the variables are."""

DOUBT = 8
"""So many times its assumed error may separate an estimate from zero, if the true value is zero."""

NEARLY_SINGULAR, UNSETTLED = 1e-3, 100
"""Without a Slater point, solvers leave errors near 1e-4, so an eigenvalue below the first may be zero and the range of a
multiplier is guessed. A centre whose error is past the second, over its scale, has no digit from which to guess a point."""

INNER_SHARE, SLICE_SHARE = 10**3, 10**5
"""A frame's reach overstates the error of its centre. A point and a slice are also guessed within one over these of it."""

PATIENT_ZOOMS, EVERY, SLICE_ZOOMS = 8, 4, (7, 15)
"""Guesses at irrational points are dear. They start once 40 digits have shown no obstacle, and come with every so many zooms.
A slice costs a search of its own, so only these zooms try one."""


@dataclass(frozen=True)
class Outcome:
    """One of: a `point`; an `obstacle`, a PSD Z ≠ 0 with ⟨A_i,Z⟩ = 0 and ⟨C,Z⟩ ≤ 0; a guess at the `kernel` of M on the set."""

    point: Coordinates | None = None
    is_slater: bool = False
    obstacle: Entries | None = None
    kernel: Sequence[SparseVector] = ()


Slicer = Callable[[int, Fraction], Coordinates | None]
"""Looks for a point at which one variable has a given value."""


def outcomes(pencil: Pencil, slicer: Slicer, any_point: bool, is_hasty: bool) -> Iterator[Outcome]:
    """The quickest come first. With `any_point`, a point need not be a Slater point, and kernels are guessed.

    If the search `is_hasty`, a large LMI is left to floats.
    """
    is_small, origin = forms.is_small(pencil), (Fraction(0),) * pencil.width
    if (is_small or _is_constant(pencil)) and pencil.side(origin) > 0:
        yield Outcome(origin, is_slater=True)
    if obstacle := evident_obstacle(pencil):
        yield Outcome(obstacle=obstacle)
    is_tall = is_small and pencil.order >= LARGE_ORDER and not pencil.is_diagonal
    if is_tall and not any_point:
        yield from _by_newton(pencil)
    if is_tall or not is_small:
        yield from _by_floats(pencil, any_point)
    if is_small or not is_hasty:
        is_linear = pencil.is_diagonal and pencil.field is None
        yield from _by_simplex(pencil) if is_linear else _Deepest(pencil).run(slicer, any_point)


def _is_constant(pencil: Pencil) -> bool:
    return all(function.keys() == {CONSTANT} for function in pencil.cells.values())


def evident_obstacle(pencil: Pencil) -> Entries:
    """From a constant submatrix, an equation or a common kernel. Zero if there is none of those."""
    diagonal = (pencil.cells.get((i, i), {}) for i in range(pencil.order))
    obstacle: Entries = {(i, i): 1 for i, f in enumerate(diagonal) if f.keys() <= {CONSTANT} and evaluate(f, ()) <= 0}
    if obstacle or (obstacle := _opposite_rows(pencil) or _constant_minors(pencil)):
        return obstacle
    if _is_constant(pencil) and pencil.side(()) < 0:
        return sparse.squares([negative_vector(pencil.at(()), pencil.order)])
    return sparse.squares(pencil.common_kernel())


def _opposite_rows(pencil: Pencil) -> Entries:
    """Weights under which the equations that are written as two inequalities cancel."""
    weights = {i: field.quotient(1, abs(row[max(row)])) for i, row in pencil.rows.items()}
    places = {frozenset((k, v * weights[i]) for k, v in row.items()): i for i, row in pencil.rows.items()}
    return {(i, i): weights[i] for row, i in places.items() if frozenset((k, -v) for k, v in row) in places}


def _constant_minors(pencil: Pencil) -> Entries:
    """From those of order 2 that are not positive, such as the ones of [[1, xᵀ], [x, X]] at a 0/1 point."""
    known = {cell: f[CONSTANT] for cell, f in pencil.cells.items() if f.keys() == {CONSTANT}}
    pairs = ((i, j, v) for (i, j), v in known.items() if i != j and (i, i) in known and (j, j) in known)
    vectors = {i: {i: known[j, j], j: -v} for i, j, v in pairs if known[i, i] * known[j, j] <= v * v}
    return sparse.squares(list(vectors.values()))


def _by_newton(pencil: Pencil) -> Iterator[Outcome]:
    scale = field.size(pencil.numbers())
    constant, *coefficients = (floats(a * scale.denominator / scale.numerator) for a in pencil.dense)
    x = find_interior(constant, np.array(coefficients))
    for z in () if x is None else roundings(x):
        if is_clearly_definite(sparse.dense(pencil.at(z), pencil.order)):
            yield Outcome(z, is_slater=True)


def _by_floats(pencil: Pencil, any_point: bool) -> Iterator[Outcome]:
    proposer = Floats(pencil)
    if (found := attempt(lambda: proposer.estimator.deepest())) is None:
        return
    if found.value > CLEAR and (centre := proposer.central(found)) is not None:
        yield Outcome(centre, is_slater=True)
    if found.value < -CLEAR and (obstacle := attempt(lambda: proposer.excluding((), found))):
        yield Outcome(obstacle=obstacle)
    if found.value > -NOISE and any_point:
        yield from (Outcome(kernel=kernel) for kernel in proposer.kernels(found))
    if abs(found.value) < NOISE and (obstacle := attempt(lambda: proposer.tight((0,) * (pencil.width + 1), found))):
        yield Outcome(obstacle=obstacle)


def _by_simplex(pencil: Pencil) -> Iterator[Outcome]:
    """Maximises the least slack t, up to 1. If that is not positive, the dual solution is an obstacle."""
    rows = [(*c, 1, d) for *c, d in map(pencil.row, range(pencil.order))]
    t = unit(pencil.width + 1, pencil.width)
    best = backend.maximiser([*map(primitive, rows), (*t, 1)], t)
    assert isinstance(best, tuple)
    if best[-2] > 0:
        yield Outcome(affine(best)[:-1], is_slater=True)
    yield Outcome(obstacle={(i, i): w for i, w in enumerate(backend.linear_weights(rows, t, 1) or ()) if w})


class _Deepest:
    """Maximises the least eigenvalue t over the matrices (y_0·C - Σ y_i·A_i) ⊕ y_0 of trace 1, by exact rescaling.

    This problem is compact and strictly feasible whatever the LMI is. Its value is positive exactly when there is a
    Slater point; otherwise its dual solution is an obstacle.
    """

    def __init__(self, pencil: Pencil) -> None:
        self._pencil = pencil
        # A diagonal congruence by powers of two evens out the sizes of the diagonal entries.
        sizes = (field.size(pencil.cells.get((i, i), {}).values()) for i in range(pencil.order))
        self._balance = [{i: Fraction(2) ** -(log2(size) // 2)} for i, size in enumerate(sizes)]
        self._used = sorted(set(range(pencil.width)) - pencil.lines().keys())
        place = {j: {k: 1} for k, j in enumerate(self._used)}
        scaled = pencil.congruent(self._balance).substituted(
            [place.get(j, {}) for j in range(pencil.width)], len(place)
        )
        corner = field.size(f.get(CONSTANT, 0) for f in scaled.cells.values())
        self._cone = scaled.with_rows([(*(0,) * len(place), corner)]).homogenised()
        self._identity = sparse.identity(self._cone.order)

    def _obstacle(self, z: Entries) -> Outcome:
        return Outcome(obstacle=sparse.spread(sparse.corner(z, self._pencil.order), self._balance))

    def _of_trace_one(self, traces: Affine) -> list[Affine]:
        """All y in terms of those but one, which is the one whose matrix has the largest trace for its size."""
        sizes = [field.size(matrix.values()) for matrix in self._cone.matrices()[1:]]
        k = max(traces, key=lambda j: abs(traces[j]) / sizes[j])
        terms = {j - (j > k): -v for j, v in traces.items() if j != k} | {CONSTANT: 1}
        images: list[Affine] = [{j: 1} for j in range(self._cone.width - 1)]
        return [*images[:k], {j: field.quotient(v, traces[k]) for j, v in terms.items()}, *images[k:]]

    def run(self, slicer: Slicer, any_point: bool) -> Iterator[Outcome]:
        if not (traces := product(self._cone, self._identity)):
            yield self._obstacle(self._identity)
        t, order = self._cone.width - 1, self._cone.order
        self._images = self._of_trace_one(traces)
        self._section = self._cone.substituted(self._images, t)
        depth = (
            4 * order * field.size(f.get(CONSTANT, 0) for f in self._section.cells.values())
        )  # passes any eigenvalue
        problem = self._section.shifted([{t: -1}] * order, t + 1).with_rows([(*unit(t + 1, t, -1), 2 * depth)])
        probe, point = Probe(Frame.centred(problem, (*(Fraction(0),) * t, -depth)), unit(t + 1, t)), None
        for zooms in range(patience(self._pencil.numbers())):
            w = probe.point()
            y = [evaluate(image, w) for image in self._images]
            if w[-1] > 0:
                yield Outcome(rational_inside(self._pencil, self._affine(y)), is_slater=True)
            if probe.estimate < DOUBT * probe.error and (obstacle := self._dual(probe)):
                yield self._obstacle(obstacle)
            if point is None and y[-1] > 0 and zooms and (any_point or zooms >= PATIENT_ZOOMS):
                point = self._primal(probe, [field.near(v, probe.error**2) for v in y], slicer)
                if point is not None and any_point:
                    break
            probe.zoom()
        yield from [] if point is None else [Outcome(point)]

    def _affine(self, y: Sequence[field.Scalar]) -> Coordinates:
        known = {j: field.quotient(v, y[-1]) for j, v in zip(self._used, y, strict=False)}
        return tuple(known.get(j, Fraction(0)) for j in range(self._pencil.width))

    def _dual(self, probe: Probe) -> Entries | None:
        if (u := probe.multiplier(max(probe.estimate + DOUBT * probe.error, probe.estimate / 2))) is None:
            return None
        order = self._cone.order
        u = sparse.scaled(sparse.corner(u, order), field.quotient(1, sum(u[i, i] for i in range(order))))
        # u - bound·I is orthogonal to the whole cone, and positive definite if the bound is not positive.
        if (bound := bound_of(self._section, u)) <= 0:
            return sparse.total(u, sparse.scaled(self._identity, -bound))
        if bound > Fraction(NEARLY_SINGULAR):
            return None
        near = sparse.dense({cell: field.near(v, probe.error**2) for cell, v in u.items()}, order)
        for span, guesses in recognize.ranges(near, max(field.near(bound, probe.error), probe.error)):
            corrector = Corrector(self._cone.congruent(span))
            if exact := next(filter(None, (corrector.corrected(guess, {}) for guess in guesses)), None):
                return sparse.spread(exact, span)
        return None

    def _primal(self, probe: Probe, y: Sequence[Fraction], slicer: Slicer) -> Coordinates | None:
        reach = probe.frame.reach()
        *moves, scale = (
            sum(reach[k] * field.size([v]) for k, v in image.items() if k != CONSTANT) for image in self._images
        )
        if y[-1] <= 0 or scale > UNSETTLED * y[-1]:
            return None
        x = self._affine(y)
        errors = self._affine([*(e + scale * abs(v / y[-1]) for v, e in zip(y, moves, strict=False)), y[-1]])
        for share in (1, INNER_SHARE):
            if self._pencil.side(guess := recognize.rational_point(x, [e / share for e in errors])) >= 0:
                return guess
        if (probe.zooms + 1) % EVERY:
            return None
        widest = errors.index(max(errors))
        if errors[widest] ** PATIENT_ZOOMS > probe.error:  # this coordinate does not settle: the set has room along it
            value = recognize.rational_point([x[widest]], [errors[widest] / SLICE_SHARE])[0]
            return slicer(widest, value) if probe.zooms in SLICE_ZOOMS else None
        point = recognize.point_over(self._pencil.field, x, max(errors[widest], probe.error))
        return point if point is not None and self._pencil.side(point) >= 0 else None
