"""Moving the origin to where the solutions are. Tolerances are shares of terms, so they would grow with the distance from zero.

Floats propose the new origin. The move itself is exact, and by whole numbers for the integer variables.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from ...exact.affine import CONSTANT, Affine
from ...exact.arrays import Array
from ...exact.numbers import Rational
from ...floating.form import FloatBox, Form
from ...floating.rounding import EPSILON, NOISE
from ...floating.scaling import FIT_ITERATIONS, natural_units, row_maxima
from ...runtime import budget
from ..model import Model, Row, Side, int_if_integral
from ..model.floats import FloatModel
from ..model.layout import Layout
from ..model.noisy import noise_of, noisy
from ..settings import FAR, NEAR

Shift = dict[int, Rational]

MOVES, ROUNDS = 3, 8
"""Each move gains a dozen digits. In each round the least-squares point takes in the constraints that it violates."""

VANISHED, FINE = 1e-13, 1e-8
"""What least squares leaves of a sum, as a share of its terms; and the share of its size to which a side is approached."""

SHORT = 10**20
"""A denominator up to this is kept. A longer one is rounded to so many parts of the value, squared."""

MAX_DENSE = 10**5
"""Entries of a system that is solved by a factorisation."""


def origin(model: Model, binding: Sequence[Row] = ()) -> Shift:
    """The new origin of a standard model, where it is not 0. The `binding` rows are taken to be tight at a solution."""
    shift: Shift = {}
    model = replace(model, rows=[*model.rows, *(Row.of(side, 0, 0) for row in binding for side in row.sides())])
    for _ in range(MOVES):
        if not (move := _proposal(model)):
            break
        model, shift = moved(model, move), added(shift, move)
    return shift


def added(first: Shift, second: Shift) -> Shift:
    return {j: first.get(j, 0) + second.get(j, 0) for j in first | second}


def drift(model: Model, shift: Shift) -> float:
    """What the rounding of the costs adds to the objective far from zero, if no constraint says where the variables are."""
    moving = [j for j, v in model.objective.items() if j != CONSTANT and noise_of(v) and not model.integer[j]]
    if not (total := sum(abs(float(model.objective[j] * shift.get(j, 0))) for j in moving)):
        return 0.0
    form = Layout(model).form
    basis = form.independent and form.independent(np.arange(form.cones.size), np.array(moving), False)
    return EPSILON * total if basis is None or len(basis) < len(moving) else 0.0


def moved(model: Model, shift: Shift) -> Model:
    """The model in the variables x - shift. A constant that was a float keeps its own rounding error, however small it gets."""

    def plus(value: Rational, terms: Affine, sign: int) -> Rational:
        if shift.keys().isdisjoint(terms):
            return value
        total = Fraction(value) + sign * sum(Fraction(v) * shift[j] for j, v in terms.items() if j in shift)
        if not model.is_noisy(value):
            has_noisy_term = total and any(model.is_noisy(v) for j, v in terms.items() if j in shift)
            return noisy(total) if has_noisy_term and total.denominator > SHORT else int_if_integral(total)
        marked: Rational = noisy(total, abs(float(total)) + EPSILON / NOISE * abs(float(value)))
        return 0 if abs(float(total)) <= noise_of(marked) else marked

    def function(terms: Affine) -> Affine:
        return {j: v for j, v in (terms | {CONSTANT: plus(terms.get(CONSTANT, 0), terms, 1)}).items() if v}

    def side(value: Side, terms: Affine) -> Side:
        return None if value is None else plus(value, terms, -1)

    if not shift:
        return model
    return replace(
        replace(model, rows=()).mapped(function, lambda value: value),
        rows=[
            replace(r, lower=side(r.lower, r.terms), upper=side(r.upper, r.terms)) for r in budget.watched(model.rows)
        ],
        lower=[side(v, {j: 1}) for j, v in enumerate(model.lower)],
        upper=[side(v, {j: 1}) for j, v in enumerate(model.upper)],
    )


def _proposal(model: Model) -> Shift:
    """A point near the solutions, if the origin is far from it, or if many constants vanish there as they did before a shift."""
    program = FloatModel(model)
    if program.integral.all() and (np.abs(program.box.nearest(0.0)) <= NEAR).all() and program.is_small:
        return {}
    model = replace(model, rows=[*(row for row in model.rows if row.indicator is None), *model.bound_rows()])
    before = Layout(model)
    roots = _roots(before, program)
    point = {j: v for j, v in roots.items() if v}
    form = Layout(moved(model, point)).form if point else before.form
    is_plainer = np.count_nonzero(before.form.constant) > np.count_nonzero(form.constant) + len(point)
    x, guesses = np.zeros((2, model.size))
    x[list(point)] = list(map(float, point.values()))
    if len(rest := np.setdiff1d(np.arange(model.size), list(roots))):
        others = replace(form, matrix=form.matrix[:, rest], costs=form.costs[rest])
        guesses[rest] = _least_squares(others)
        guesses[rest] += _downhill(others, guesses[rest], others.cones.equations.stop)
    if not (point or guesses.any()) or not np.isfinite(guesses).all():
        return {}
    sizes = _sizes_at(guesses, np.abs(x + guesses), form, program.integral)
    is_far = np.abs(x + guesses) > np.where(program.integral & (np.ptp(program.box, axis=0) <= NEAR), NEAR, FAR * sizes)
    if not (is_plainer or is_far.any()):
        return {}
    if guesses.any():  # now that the model is known to be shifted, a row need not have that much room to be slack
        sizes = np.minimum(sizes, _sizes_at(guesses, np.abs(x + guesses) / FAR, form, program.integral))
    for j in np.flatnonzero(np.abs(guesses) > NEAR * sizes).tolist():
        point[j] = _round_number(Fraction(guesses[j]), sizes[j])
    # A cost counts from the side towards which it pushes, lest a penalty that is not paid enter the size of the objective.
    form = Layout(moved(model, point)).form
    steps = _downhill(form, 0 * x, form.cones.curved) * ~program.integral
    for j in (j for j in point if 0 < abs(steps[j]) <= NEAR * sizes[j]):
        point[j] = _round_number(point[j] + Fraction(steps[j]), FINE * sizes[j])
    return {j: int_if_integral(Fraction(v)) for j, v in point.items() if v}


def _sizes_at(x: Array, distances: Array, form: Form, integral: Array) -> Array:
    """Those that the data shows around a point that floats have found."""
    values, least = form.at(x), np.maximum(VANISHED * np.abs(x), integral)
    values *= np.abs(values) > VANISHED * (form.absolute @ np.abs(x))
    # A row with more room than the whole distance to the origin may be slack.
    kept = (np.arange(len(values)) < form.cones.equations.stop) | (values <= form.absolute @ distances)
    if not (values[kept].any() or integral.any()):
        return np.asarray(np.maximum(least, VANISHED * distances))
    free = FloatBox(*np.outer([-np.inf, np.inf], np.ones(len(x))))
    around = replace(
        form,
        costs=0 * form.costs,
        matrix=sparse.csr_matrix(form.matrix.multiply(kept[:, None])),
        constant=values * kept,
    )
    return np.asarray(np.maximum(natural_units(around, free, integral), least))


def _roots(layout: Layout, program: FloatModel) -> Shift:
    """Values at which one function after another vanishes. They follow any translation of the model exactly.

    An integer variable with a narrow range starts at its lower end. Any other takes the commonest root of the functions in
    which it is the last without a value. An inequality may be slack, so its root only counts if another function has it too.
    """
    cones, (lower, upper) = layout.form.cones, program.box
    starts = np.where(program.box.nearest(0.0) == 0, 0, lower)
    point: Shift = {j: int(starts[j]) for j in np.flatnonzero(program.integral & (upper - lower <= NEAR)).tolist()}
    entries = np.flatnonzero(cones.left <= cones.right).tolist()
    functions = {k: layout.function(k) for k in budget.watched(entries)}
    unknown = {k: f.keys() - point.keys() - {CONSTANT} for k, f in budget.watched(functions.items())}
    pivots, uses = row_maxima(layout.form.matrix[: cones.curved].T.tocsr()), defaultdict(list)
    largest = row_maxima(layout.form.matrix)
    for k, variables in budget.watched(unknown.items()):
        for j in variables:
            uses[j].append(k)
    ready, votes = set(entries), defaultdict[int, Counter[Rational]](Counter)
    while ready:
        voted = set()
        for k in budget.watched(k for k in ready if len(unknown[k]) == 1):
            j, function = unknown[k].pop(), functions[k]
            if abs(float(function[j])) >= VANISHED * max(pivots[j], largest[k]):  # and so no rounding noise
                rest = sum(
                    Fraction(v) * (1 if i == CONSTANT else point[i])
                    for i, v in function.items()
                    if i == CONSTANT or point.get(i)
                )
                votes[j][rest and -rest / Fraction(function[j])] += 1 if k >= cones.equations.stop else 2
                voted.add(j)
        ready = set()
        for j in (j for j in voted if max(votes[j].values()) > 1):
            point[j] = _commonest(votes[j], program.integral[j])
            for k in uses[j]:
                unknown[k].discard(j)
            ready.update(uses[j])
    return point


def _commonest(votes: Counter[Rational], is_integer: bool) -> Rational:
    best = max((count, -root.denominator) for root, count in votes.items())
    tied = sorted(root for root, count in votes.items() if (count, -root.denominator) == best)
    root = tied[len(tied) // 2]
    if is_integer or root.denominator > SHORT:
        return _round_number(root, 1 if is_integer else abs(Fraction(root)) / SHORT**2)
    return int_if_integral(root)


def _round_number(value: Rational, size: float | Rational) -> Rational:
    step = Fraction(10) ** math.floor(math.log10(size))
    return int_if_integral(round(value / step) * step)


def _least_squares(form: Form) -> Array:
    """A point at which the entries that would be violated otherwise are near zero."""
    cones, columns = form.cones, np.ones(len(form.costs))
    matrix = form.matrix
    for _ in range(2):  # rows and columns are brought to a like size in turn
        rows = _inverse(row_maxima(sparse.csr_matrix(matrix.multiply(columns[None]))))
        columns = _inverse(row_maxima(sparse.csr_matrix(matrix.multiply(rows[:, None]).T)))
    matrix = sparse.csr_matrix(matrix.multiply(rows[:, None]).multiply(columns[None]))
    x, held = np.zeros(len(columns)), np.zeros(cones.size, bool)
    held[cones.equations] = True
    for k in range(ROUNDS):
        budget.check()
        s, doubt = form.at(x), VANISHED * (form.absolute @ np.abs(x))
        roots = np.sqrt(np.maximum(s, 0))
        beside = (cones.left != cones.right) & (np.abs(s) > roots[cones.left] * roots[cones.right] + doubt)
        before, held = (
            held,
            np.where(cones.diagonal, np.where(held, s <= doubt, s < -doubt), held | beside) & (rows > 0),
        )
        if not (s[held].any() and (k == 0 or (held != before).any())):
            break
        part, wanted = matrix[held], -(rows * s)[held]
        if math.prod(part.shape) <= MAX_DENSE:
            x = x + columns * np.linalg.lstsq(part.toarray(), wanted, rcond=VANISHED)[0]
        else:
            x = x + columns * lsmr(part, wanted, atol=VANISHED, btol=VANISHED, maxiter=FIT_ITERATIONS)[0]
        scaled = np.abs(x) * _inverse(columns)
        x[scaled < VANISHED * scaled.max()] = 0
    return x


def _downhill(form: Form, x: Array, blocking: int) -> Array:
    """For each variable with a cost, the move to the first inequality. There is none if it is in one of the first entries."""
    table, room, steps = form.matrix.tocoo(), np.maximum(form.at(x), 0), np.full(len(x), np.inf)
    is_falling = (table.row >= form.cones.equations.stop) & (table.data * form.costs[table.col] > 0)
    np.minimum.at(steps, table.col[is_falling], (room[table.row] / np.abs(table.data))[is_falling])
    steps[table.col[table.row < blocking]] = 0
    return np.asarray(-np.sign(form.costs) * np.where(steps < np.inf, steps, 0))


def _inverse(values: Array) -> Array:
    return np.asarray(np.divide(1, values, out=np.zeros(len(values)), where=values > 0))
