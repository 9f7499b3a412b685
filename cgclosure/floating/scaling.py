"""Natural units for the variables, and the program in those units. All factors are powers of two, so nothing is rounded."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg as conjugate_gradients

from ..exact.arrays import Array
from .form import FloatBox, Form

REWEIGHTINGS = 4
"""Rounds in which outliers, such as a big-M or a tiny coefficient, lose their say."""

USUAL_SPREAD = 3.0
"""Bits by which coefficients differ without being outliers."""

SEEN = 1e3
"""The weight of a size that was seen in a solution, against that of all coefficients of the variable."""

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
    reach = np.maximum(np.abs(box.lower), np.abs(box.upper))
    known = np.where(integer & (reach <= 1), 1.0, 0.0 if seen is None else seen)
    units = known if known.all() else np.exp2(np.clip(_fit(form, box, integer, known), -MAX_EXPONENT, MAX_EXPONENT))
    units = np.maximum(np.minimum(units, np.where(reach > 0, reach, np.inf)), np.abs(box.nearest(0.0)))
    return power_of_two(np.where(integer, np.maximum(units, 1), units))


def _fit(form: Form, box: FloatBox, integer: Array, known: Array) -> Array:
    """The unknowns are the logarithms of the units, then of the congruence and the rows, then of the objective's unit."""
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
    size = m + cones.size + 1
    values = np.concatenate([np.ones(term.sum()), shares[table.row], 1 - shares[table.row]])
    entries = sparse.csr_matrix((values, places), shape=(table.nnz, size))
    entries.eliminate_zeros()
    # A bound is a hint at a variable's size, and so is the step 1 of an integer.
    hints = np.concatenate([np.abs(box.lower), np.abs(box.upper), 1.0 * integer])
    hinted = np.flatnonzero((hints > 0) & (hints < np.inf))
    fixed = np.flatnonzero(known)
    chosen = np.append(hinted % m, fixed)
    design = sparse.vstack([entries, sparse.eye(size, format="csr")[chosen]], format="csc")
    used = np.flatnonzero(np.diff(design.indptr))
    design = design[:, used].tocsr()
    wanted = np.log2(np.concatenate([1 / np.abs(table.data), hints[hinted], known[fixed]]))
    weights, soft = np.ones(len(wanted)), len(wanted) - len(fixed)
    weights[soft:] = SEEN * (1 + np.bincount(table.col, minlength=m + 1)[fixed])
    logarithms = np.zeros(len(used))
    for _ in range(REWEIGHTINGS if len(used) else 0):
        weighted = design.T.multiply(weights).tocsr()
        normal = weighted @ design
        jacobi = sparse.diags(1 / normal.diagonal())
        logarithms += conjugate_gradients(
            normal, weighted @ (wanted - design @ logarithms), M=jacobi, maxiter=FIT_ITERATIONS, atol=FIT_ERROR, rtol=0
        )[0]
        weights[:soft] = 1 / (1 + ((wanted - design @ logarithms)[:soft] / USUAL_SPREAD) ** 2)
    every = np.zeros(size)
    every[used] = logarithms
    return every[:m]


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
