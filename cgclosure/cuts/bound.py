"""From a multiplier to its valid inequality, and to a bound over a box that holds whatever proposed the multiplier.

A multiplier z in the dual cone gives z·(Fx + h) ≥ 0 on the feasible set. So c·x ≥ r·x - z·h, with the residual
r = c - Fᵀz, and the least of r·x over the box makes that a bound (Neumaier and Shcherbina; Jansson). With zero costs, a
positive bound shows that the box holds no feasible point. All sums are taken in floats, with their worst rounding error
subtracted.

A multiplier is first rebuilt from factors, U = LLᵀ. For an exponential or power cone it is rebuilt from one tangent and
the cone's two nonnegative axes. On a face, where M(x)·K = 0 for exact integer vectors K, any KWᵀ + WKᵀ may be added.
For a variable that has no bound, a least singular value shows that a small change of the multiplier cancels its
residual. Columns that depend on each other are found in exact arithmetic.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..exact.arrays import Array
from ..floating.cones import Root
from ..floating.faces import Face
from ..floating.form import FloatBox, Form
from ..floating.residuals import Residual, Weighted
from ..floating.rounding import EPSILON

MAX_STEP = 0.5
"""The largest relative change of a multiplier that is used to cancel its residual. Any share below 1 is valid."""

DENSE_OPERATIONS = 10**6
"""Up to so many, dense multipliers are quicker than the calls into SciPy that sparse ones need."""

NOISE_MARGIN = 100
"""A residual within so many times its own error allowance may be put down to noise in the data."""


@dataclass(frozen=True)
class Bound:
    """No feasible point of the box has an objective below `value`.

    A point that is d away from the end of a variable's range at which slope·x is least has one that is |slope|·d higher.
    `assumed` says that the bound holds only if some noisy columns are taken to cancel exactly. The `residual` is
    given if it holds outside the box too.
    """

    value: float
    slopes: Array | None = None
    assumed: bool = False
    residual: Residual | None = None


def lower_bound(
    form: Form, z: Array, box: FloatBox, costs: bool = True, reach: Array | None = None, face: Face | None = None
) -> Bound:
    """The bound that a vector z proves, once it is made a multiplier. Without `costs` it is inf or -inf.

    With a `reach` and noisy data, a residual of the size of that noise on an unbounded variable only counts that far out.
    A `face` must hold all the feasible points of the box, and only counts if that is finite.
    """
    if not np.isfinite(z).all():
        return Bound(-math.inf)
    face = face if np.isfinite(box).all() else None
    root = Root(form.cones, z) if face is None else face.root(form.cones, z)
    residual, assumed = Residual(form, root, costs), False
    least = _least_products(residual.values, residual.errors, box)
    endless = least == -np.inf
    is_noise = np.abs(residual.values) <= NOISE_MARGIN * residual.errors
    if reach is not None and form.noisy is not None and form.noisy[endless].any() and is_noise[endless].all():
        least[endless] = -((np.abs(residual.values) + residual.errors) * reach)[endless]
        residual.values[endless] = 0
        assumed = bool(endless.any())
    if (least > -np.inf).all():
        value = _sum(least, residual.constant)
        slopes = np.sign(residual.values) * np.maximum(np.abs(residual.values) - residual.errors, 0)
    else:
        value, slopes = _without_box(form, residual, box, least) if face is None else -math.inf, None
    if not costs:
        value, slopes = math.inf if value > 0 else -math.inf, None
    everywhere = None if assumed or face is not None else residual
    return Bound(value if value < math.inf or not costs else -math.inf, slopes, assumed, everywhere)


def minorant(residual: Residual, box: FloatBox, kept: Array) -> tuple[Array, float]:
    """Slopes on the kept variables and a constant. Their function is at most the objective at the box's feasible points."""
    slopes = np.where(kept, residual.values, 0)
    return slopes, _sum(_least_products(residual.values - slopes, residual.errors, box), residual.constant)


def _least_products(values: Array, errors: Array, box: FloatBox) -> Array:
    """For each variable, the least r·x with r within the error of its value and x in its range."""
    factors, ends = np.array([values - errors, values + errors])[:, None], np.array(box)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.where(factors == 0, 0, factors * ends).min(axis=(0, 1)))


def _sum(terms: Array, constant: float) -> float:
    """A number that is not above the exact sum, though each term was rounded too."""
    return float(terms.sum() + constant - EPSILON * (len(terms) + 2) * (np.abs(terms).sum() + abs(constant)))


def _without_box(form: Form, residual: Residual, box: FloatBox, least: Array) -> float:
    """The bound where a variable has no end on the side to which its residual points.

    Let T(x) ≥ 0 be the value of the multiplier's inequality, to which the finite ends are added with their slopes. The
    weighted columns J satisfy |J(x - x̂)| ≤ T(x) + R on the feasible set, for a point x̂ and a computable R. If the rest e of
    the residual has |e·d| ≤ θ|Jd| for all d, with θ < 1, then T makes up for all that e·x can lose beyond e·x̂ - θR.
    """
    weighted = Weighted.of(form, residual, box, needed=least == -np.inf)
    if weighted is None:
        return -math.inf
    bound, unbounded = _weighted_bound(weighted, residual, box, least), weighted.unbounded_alone()
    return bound if unbounded is None else max(bound, _weighted_bound(unbounded, residual, box, least))


def _weighted_bound(weighted: Weighted, residual: Residual, box: FloatBox, least: Array) -> float:
    step = weighted.step()
    if not step <= MAX_STEP:
        independent = weighted.without_dependent()
        if independent is None or not (step := independent.step()) <= MAX_STEP:
            return -math.inf
        weighted = independent
    inside, (point, radius) = weighted.variables, weighted.centre()
    slopes, rest, errors = weighted.slopes, weighted.excess, residual.errors[inside]
    with np.errstate(invalid="ignore"):
        at_ends = np.where(slopes == 0, 0, slopes * np.where(slopes > 0, box.lower[inside], box.upper[inside]))
    others = np.delete(least, np.append(inside, weighted.dropped))
    return _sum(
        np.concatenate([others, at_ends, rest * point, -errors * np.abs(point), [-step * radius]]), residual.constant
    )


def inequalities(form: Form, multipliers: Any) -> Iterator[tuple[Array, Array, Array, float]]:
    """For each row of a sparse matrix of multipliers: variables, a, its errors, and b, with a'·x ≤ b for an a' that near a."""
    rounding = float(form.rounding.max())
    if multipliers.shape[0] * (form.matrix.nnz + form.cones.size) < DENSE_OPERATIONS:
        z = multipliers.toarray()
        sides = z @ form.constant + rounding * (np.abs(z) @ np.abs(form.constant))
        for a, sizes, side in zip((form.adjoint @ z.T).T, (form.magnitudes @ np.abs(z).T).T, sides, strict=True):
            used = np.flatnonzero(sizes)
            yield used, -a[used], rounding * sizes[used], float(side)
        return
    sides = multipliers @ form.constant + rounding * (abs(multipliers) @ np.abs(form.constant))
    sizes = abs(multipliers) @ form.absolute
    owners = np.repeat(np.arange(len(sides)), np.diff(sizes.indptr))
    a = np.asarray((multipliers @ form.matrix)[owners, sizes.indices]).ravel() if sizes.nnz else np.zeros(0)
    for k, side in enumerate(sides.tolist()):
        span = slice(sizes.indptr[k], sizes.indptr[k + 1])
        yield sizes.indices[span], -a[span], rounding * sizes.data[span], side
