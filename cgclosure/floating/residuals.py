"""What a multiplier leaves of the costs, and the small change of it that would cancel this."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..exact.arrays import Array
from .cones import Root
from .form import FloatBox, Form
from .frames import MAX_DENSE
from .rounding import EPSILON

CHEAP = 3e7
"""Operations up to which the bounded variables are factored along with the unbounded ones, which is more accurate."""

MAX_OPERATIONS = 6e10
"""Operations of the largest factorisation. It takes a few seconds, and cannot be interrupted."""

MAX_SINGULAR, RIDGE = 300, 1e-14
"""The most columns whose singular values are computed, and the least of those values that is not taken as zero."""

SPARE = 1e-9
"""The share of its terms that a bound may lose for each bounded variable whose residual is not cancelled."""

CENTRE_CUTOFF, CORRECTION_CUTOFF = 1e-6, 1e-12
"""The singular values that are left out: any centre is valid, while a correction should be nearly exact."""


class Residual:
    """r = c - Fᵀz within `errors`, and a number that is at most offset - z·h."""

    def __init__(self, form: Form, root: Root, costs: bool) -> None:
        self.root, self.costs = root, costs
        c, offset = form.costs * costs, form.offset * costs
        self.values = c - form.adjoint @ root.multiplier
        self.errors = form.rounding[:-1] * (np.abs(c) + form.magnitudes @ root.sizes)
        self.constant_terms = float(root.sizes @ np.abs(form.constant))
        self.constant = offset - float(root.multiplier @ form.constant)
        self.constant -= form.rounding[-1] * self.constant_terms + EPSILON * abs(offset)


class _Factors(NamedTuple):
    """(J / sizes)·whiteningᵀ is orthonormal, once the ridge is added. No singular value is below the last of `values`."""

    sizes: Array
    whitening: Array
    values: Array
    ridge: float


class Weighted:
    """The columns J = DF of some variables, with a further row for the ends of each one's range.

    `slopes` is the part of their residual that those ends carry, and `excess` the rest. The `dropped` variables are
    combinations of these, exactly, and need no thought.
    """

    def __init__(
        self, form: Form, residual: Residual, box: FloatBox, variables: Array, slopes: Array, dropped: Array
    ) -> None:
        self._form, self._residual, self._box = form, residual, box
        self.variables, self.slopes, self.dropped = variables, slopes, dropped
        self.excess = residual.values[variables] - slopes
        self._ends = FloatBox(box.lower[variables], box.upper[variables])
        self._spare = SPARE * residual.constant_terms
        self._diagonal = np.abs(slopes) + self._spare / (self._ends.upper - self._ends.lower)

    @staticmethod
    def of(
        form: Form, residual: Residual, box: FloatBox, needed: Array, resting: Array | None = None
    ) -> Weighted | None:
        """With the needed variables, and the other free ones if that is cheap. Only the `resting` ones get slopes."""
        chosen = (box.upper - box.lower > SPARE) & (residual.errors > 0) | needed
        if form.cones.size * chosen.sum() ** 2 > CHEAP:
            chosen &= needed | (box.upper - box.lower == np.inf)
        if not 0 < form.cones.size * chosen.sum() <= min(MAX_DENSE, MAX_OPERATIONS / max(chosen.sum(), 1)):
            return None
        r = residual.values
        carried = np.isfinite(np.where(r > 0, box.lower, box.upper)) & (np.abs(r) > residual.errors)
        slopes = np.where(carried if resting is None else carried & resting, r, 0)
        return Weighted(form, residual, box, np.flatnonzero(chosen), slopes[chosen], np.zeros(0, int))

    def unbounded_alone(self) -> Weighted | None:
        """Less the bounded variables, if they make the columns so ill-conditioned that rounding errors decide the step."""
        kept = np.isinf(self._ends.upper - self._ends.lower)
        if kept.all() or not kept.any() or self._factors.values[-1] > CENTRE_CUTOFF:
            return None
        return Weighted(self._form, self._residual, self._box, self.variables[kept], self.slopes[kept], self.dropped)

    def without_dependent(self) -> Weighted | None:
        """Less the variables whose columns, in the constraints that are used, are exact combinations of others."""
        form, residual, unlimited = self._form, self._residual, self.variables[self._diagonal == 0]
        used = np.flatnonzero(residual.root.sizes)
        basis = None if form.independent is None else form.independent(used, unlimited, residual.costs)
        if basis is None or len(basis) == len(unlimited):
            return None
        dropped = np.setdiff1d(unlimited, basis)
        kept = ~np.isin(self.variables, dropped)
        return Weighted(form, residual, self._box, self.variables[kept], self.slopes[kept], dropped)

    @cached_property
    def _columns(self) -> Array:
        """Jᵀ without the further rows."""
        return self._residual.root.apply(self._form.columns(self.variables))

    @cached_property
    def _factors(self) -> _Factors:
        """The columns are divided by sizes beside which their errors are alike."""
        matrix = np.vstack([self._columns.T[self._columns.any(axis=0)], np.diag(self._diagonal)])
        terms = (self._residual.errors / self._form.rounding[:-1])[self.variables]
        sizes = np.maximum(np.linalg.norm(matrix, axis=0), terms)
        sizes[sizes == 0] = 1
        matrix /= sizes
        k = len(sizes)
        if not np.isfinite(matrix).all():  # a multiplier that overflows shows nothing
            return _Factors(np.ones(k), np.zeros((k, k)), np.zeros(k), 0.0)
        if k <= MAX_SINGULAR:
            _, values, vectors = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
            return _Factors(sizes, vectors / np.maximum(values, RIDGE)[:, None], values, 0.0)
        matrix[-k:] += RIDGE * np.eye(k)
        inverse = lapack.dtrtri(np.linalg.qr(matrix, mode="r"))[0]
        return _Factors(sizes, inverse.T, np.full(k, 1 / np.linalg.norm(inverse)), RIDGE)

    def step(self) -> float:
        """A θ with |e·d| ≤ θ|Jd| for the exact excess e and all d."""
        if not len(self.variables):
            return 0.0
        sizes, whitening, values, ridge = self._factors
        # The entries of J have the errors of the residual, and the factorisation is backward stable.
        error = ridge + float(np.linalg.norm(self._residual.errors[self.variables] / sizes))
        error += EPSILON * (len(sizes) + math.sqrt(self._form.cones.size)) * math.sqrt(len(sizes))
        if not values[-1] > max(error, RIDGE):
            return math.inf
        excess = self.excess / sizes
        doubt = error * (1 + np.linalg.norm(excess)) / values[-1]
        return float((np.linalg.norm(whitening @ excess) + doubt) / (1 - error / values[-1]))

    def _solved(self, b: Array, cutoff: float) -> Array:
        """(JᵀJ)⁻¹b, without the singular values below the cutoff where they are known."""
        if not len(b):
            return b
        sizes, whitening, values, ridge = self._factors
        seen = whitening if ridge else whitening[values > cutoff]
        return np.asarray(seen.T @ (seen @ (b / sizes)) / sizes)

    def centre(self) -> tuple[Array, float]:
        """Values x̂ of the variables that make the weighted slack small, and R with |J(x - x̂)| ≤ T(x) + R."""
        form, residual, box, root = self._form, self._residual, self._box, self._residual.root
        x = box.nearest(0.0)
        x[self.dropped] = 0
        rests = np.where(
            self.slopes > 0, self._ends.lower, np.where(self.slopes < 0, self._ends.upper, x[self.variables])
        )
        x[self.variables] = rests
        move = self._solved(self._columns @ root.apply(form.at(x)[None])[0], CENTRE_CUTOFF)
        x[self.variables] = self._ends.nearest(rests - move)
        outside = residual.errors > 0
        outside[self.variables] = outside[self.dropped] = False
        lengths = form.magnitudes @ root.weights
        ranges = lengths[outside] @ (box.upper - box.lower)[outside]
        rounding = form.rounding.max() * (lengths @ np.abs(x) + root.weights @ np.abs(form.constant))
        ends = np.abs(self.slopes) @ np.abs(x[self.variables] - rests) + self._spare * math.sqrt(len(rests))
        slack = np.linalg.norm(root.apply(form.at(x)[None]))
        return x[self.variables], 2 * float(slack + ranges + rounding + ends)

    def correction(self, wish: Array | float = 0.0) -> Array:
        """The η nearest to the wish with Jᵀη = excess: adding Dᵀη to the multiplier cancels the excess."""
        step, carried = wish + np.zeros(self._columns.shape[1]), np.zeros(len(self.variables))
        for _ in range(3):  # the normal equations lose digits, which refinement wins back
            solved = self._solved(self.excess - self._columns @ step - carried, CORRECTION_CUTOFF)
            step, carried = step + solved @ self._columns, carried + solved * self._diagonal**2
        return np.asarray(step)
