"""Natural units for the variables, and the program in those units. All factors are powers of two, so nothing is rounded.

The natural size of each variable is a robust least-squares fit to the logarithms of all coefficients, together with a factor for each
row and a diagonal congruence for each block. So it follows any change of units. Bounds and checks need no units.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg as conjugate_gradients

from ..exact.arrays import Array
from ..runtime import budget
from .form import FloatBox, Form

REWEIGHTINGS = 4
"""Rounds in which outliers, such as a big-M or a tiny coefficient, lose their say."""

USUAL_SPREAD = 3.0
"""Bits by which coefficients differ without being outliers."""

SEEN = 1e3
"""The weight of a size that was seen in a solution, against that of all coefficients of the variable."""

FAINT = 0.01
"""The weight of all slack constraints together, where they are not to count."""

WIDE_COSTS = 20
"""Bits by which costs differ if one of them may be a penalty."""

MAX_EXPONENT = 300
"""Keeps the product of three factors within the range of floats."""

FIT_ITERATIONS, FIT_ERROR = 200, 1e-3
"""The logarithms need few digits, since they are rounded to powers of two."""


def power_of_two(values: Any) -> Array:
    """The nearest power of two; 1 for a value that is not positive."""
    exponents = np.round(np.log2(np.where(values > 0, values, 1)))
    return np.asarray(np.exp2(np.clip(exponents, -MAX_EXPONENT, MAX_EXPONENT)))


def row_maxima(a: Any) -> Array:
    result = np.zeros(a.shape[0])
    filled = np.flatnonzero(np.diff(a.indptr))
    if len(filled):
        result[filled] = np.maximum.reduceat(np.abs(a.data), a.indptr[filled])
    return result


def natural_units(form: Form, box: FloatBox, integer: Array, seen: Array | None = None) -> Array:
    """Sizes of the variables at which the terms of each constraint are alike, after Curtis and Reid.

    It is a robust least-squares fit to the logarithms of the coefficients, so the sizes follow any change of units.
    `seen` holds sizes that are known from a solution, and 0 for the others.
    """
    return _units(form, box, integer, seen, _Fit.robust)


def least_units(form: Form, box: FloatBox, integer: Array) -> Array:
    """The same where constraints may be slack. One that holds at the origin only says that the sizes are not larger."""
    return _units(form, box, integer, None, _Fit.from_below)


def _units(form: Form, box: FloatBox, integer: Array, seen: Array | None, solve: Callable[[_Fit], Array]) -> Array:
    reach = np.maximum(np.abs(box.lower), np.abs(box.upper))
    units = known = np.where(integer & (reach <= 1), 1.0, 0.0 if seen is None else seen)
    if not known.all():
        fit = _Fit(form, box, integer, known)
        logarithms = np.zeros(fit.size)
        logarithms[fit.used] = solve(fit) if len(fit.used) else 0
        units = np.exp2(np.clip(logarithms[: len(known)], -MAX_EXPONENT, MAX_EXPONENT))
    units = np.maximum(np.minimum(units, np.where(reach > 0, reach, np.inf)), np.abs(box.nearest(0.0)))
    return power_of_two(np.where(integer, np.maximum(units, 1), units))


class _Fit:
    """The unknowns are the logarithms of the units, then of the congruence and the rows, then of the objective's unit."""

    def __init__(self, form: Form, box: FloatBox, integer: Array, known: Array) -> None:
        m, cones = len(form.costs), form.cones
        table = sparse.vstack(
            [sparse.hstack([form.matrix, form.constant[:, None]]), np.append(form.costs, 0)[None]], format="coo"
        )
        table.eliminate_zeros()
        left, right, shares = (
            np.append(a, last) for a, last in zip(cones.models(), (cones.size, cones.size, 0.5), strict=True)
        )
        each, term = np.arange(table.nnz), table.col < m
        places = (
            np.concatenate([each[term], each, each]),
            np.concatenate([table.col[term], m + left[table.row], m + right[table.row]]),
        )
        self.size = m + cones.size + 1
        values = np.concatenate([np.ones(term.sum()), shares[table.row], 1 - shares[table.row]])
        entries = sparse.csr_matrix((values, places), shape=(table.nnz, self.size))
        entries.eliminate_zeros()
        # A bound is a hint at a variable's size, and so is the step 1 of an integer.
        hints = np.concatenate([-box.lower, box.upper, 1.0 * integer])
        hinted, fixed = np.flatnonzero((hints != 0) & np.isfinite(hints)), np.flatnonzero(known)
        identity = sparse.eye(self.size, format="csr")
        design = sparse.vstack([entries, identity[np.append(hinted % m, fixed)]], format="csc")
        self.used = np.flatnonzero(np.diff(design.indptr))
        self._design = design[:, self.used].tocsr()
        self._wanted = np.log2(np.concatenate([1 / np.abs(table.data), np.abs(hints[hinted]), known[fixed]]))
        self._firm = SEEN * (1 + np.bincount(table.col, minlength=m + 1)[fixed])
        owners = cones.owners()
        has_room = np.bincount(owners, cones.diagonal & (form.constant <= 0)) == 0
        has_room[owners[cones.symmetric : cones.equations.stop]] = False
        in_room = np.append(has_room[owners], False)[table.row] & (term | ~np.append(cones.diagonal, False)[table.row])
        self._may_be_slack = np.append(in_room, (hints[hinted] > 0) & (hinted < 2 * m))
        """The terms of the constraints that hold strictly at the origin. They may be far smaller than the constants."""
        self._is_cost = np.append(table.row == cones.size, np.zeros(len(hinted), bool))

    def _misfits(self, logarithms: Array) -> Array:
        return np.asarray((self._wanted - self._design @ logarithms)[: len(self._is_cost)])

    def _step(self, logarithms: Array, weights: Array, error: float) -> Array:
        weighted = self._design.T.multiply(np.append(weights, self._firm)).tocsr()
        normal, pull = weighted @ self._design, weighted @ (self._wanted - self._design @ logarithms)
        jacobi = sparse.diags(1 / normal.diagonal())
        return np.asarray(conjugate_gradients(normal, pull, M=jacobi, maxiter=FIT_ITERATIONS, atol=error, rtol=0)[0])

    def robust(self) -> Array:
        logarithms, weights = np.zeros(len(self.used)), np.ones(len(self._is_cost))
        if self._is_cost.any() and np.ptp(self._wanted[: len(weights)][self._is_cost]) > WIDE_COSTS:
            weights[self._is_cost] = FAINT  # a penalty would set the sizes, before it could be seen as an outlier
        for _ in range(REWEIGHTINGS):
            budget.check()
            logarithms += self._step(logarithms, weights, FIT_ERROR)
            weights = 1 / (1 + (self._misfits(logarithms) / USUAL_SPREAD) ** 2)
        return logarithms

    def from_below(self) -> Array:
        """All slack constraints together pull far less than any other number. They only settle what those leave open."""
        logarithms, is_loose = np.zeros(len(self.used)), self._may_be_slack | self._is_cost
        faint = FAINT / (1 + int(is_loose.sum()))
        weights = np.where(is_loose, faint, 1.0)
        for _ in range(2 * REWEIGHTINGS):
            budget.check()
            logarithms += (step := self._step(logarithms, weights, faint * FIT_ERROR))
            misfits, before = self._misfits(logarithms), weights
            weights = 1 / (1 + (misfits / USUAL_SPREAD) ** 2)
            weights[self._is_cost] *= faint
            weights = np.where(self._may_be_slack & (misfits > 0), faint / (1 + np.abs(misfits)), weights)
            if np.abs(step).max() < 1 and not ((weights > faint) & (before <= faint) & (misfits < -1)).any():
                break
        return logarithms


class Scaled:
    """The same program in the variables x / units, with each row and each diagonal entry near 1, and costs up to 1.

    The variables that the box fixes count as constants. `weights` multiplied the entries, and `unit` divided the costs.
    """

    def __init__(self, original: Form, units: Array, box: FloatBox) -> None:
        self.units, cones = units, original.cones
        free = box.lower < box.upper
        matrix = original.matrix.copy()
        matrix.data *= units[matrix.indices]
        moving = matrix.copy()
        moving.data *= free[matrix.indices]
        sizes = np.maximum(row_maxima(moving), np.abs(original.at(np.where(free, 0, box.lower))))
        sizes = np.where(sizes > 0, sizes, row_maxima(matrix))
        self.weights = cones.spread(1 / power_of_two(np.sqrt(sizes)))
        matrix.data *= np.repeat(self.weights, np.diff(matrix.indptr))
        costs = original.costs * units
        self.unit = float(power_of_two(np.abs(costs[free]).max(initial=0) or np.abs(costs).max(initial=0)))
        self.form = replace(
            original,
            costs=costs / self.unit,
            offset=original.offset / self.unit,
            matrix=matrix,
            constant=original.constant * self.weights,
            cones=cones.rescaled(self.weights),
        )
