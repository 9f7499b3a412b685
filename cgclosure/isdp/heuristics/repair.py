"""Points near an engine's, which miss the constraints by less. They are only proposals, and are checked like any other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from ...exact.arrays import Array
from ...floating.form import FloatBox, Form
from ...runtime.budget import Stopwatch
from ..engines.view import NodeRegion, Relaxed

SNAPS = (0.0, 1e-8, 1e-5)
"""Scaled distances within which a value is tried at zero or at its bound, and a row as an equation. An engine never gets there exactly."""

PROJECTIONS = 3


MAX_DENSE_SYSTEM = 10**6

OVERSHOOT = 1.1
"""How many times its violation a curved constraint is moved."""

LEAST_SINGULAR, LSMR_ERROR, LSMR_ITERATIONS = 1e-9, 1e-8, 500
"""A step need not be accurate, since the next one corrects it. It must not follow nearly dependent rows."""


def repairs(found: Relaxed, region: NodeRegion, clock: Stopwatch) -> Iterator[Array]:
    """The point, and its projections on what it violates."""
    view = found.view
    form, box, active = view.scaled.form, region.domain.over(view.units), view.in_force(region)
    x = box.nearest(found.x / view.units)
    for snap in SNAPS:
        yield from (point * view.units for point in _projections(form, box, active, _snapped(x, box, snap), snap))
        if not clock.left:
            return


def _snapped(x: Array, box: FloatBox, snap: float) -> Array:
    for target in (box.lower, box.upper, box.nearest(0.0)):
        x = np.where(np.abs(x - target) < snap, target, x)
    return x


def _projections(form: Form, box: FloatBox, active: Array, x: Array, snap: float) -> Iterator[Array]:
    """The point, and Gauss–Newton steps on the equations and on each constraint that has been violated so far."""
    cones = form.cones
    rows, equation = np.zeros(cones.size, bool), np.zeros(cones.size, bool)
    rows[cones.curved :], equation[cones.equations] = True, True
    equation |= rows & (np.abs(form.at(x)) < snap)
    held = equation & active
    yield x
    for _ in range(PROJECTIONS):
        s = form.at(x)
        held |= rows & active & (s < 0)
        curved = cones.separating(s, 0.0)
        # A curved constraint is overshot a little, since its tangent lies outside of it.
        wanted = np.append(np.where(equation, -s, np.maximum(-s, 0))[held], -OVERSHOOT * (curved @ s))
        # A variable moves in proportion to its room, so that one at zero or at a bound stays there.
        room = np.minimum(np.abs(x), np.minimum(x - box.lower, box.upper - x))
        if not wanted.any() or not room.any():
            return
        matrix = sparse.vstack([form.matrix[held], curved @ form.matrix], format="csr").multiply(room).tocsr()
        x = box.nearest(x + room * _least_change(matrix, wanted))
        yield x


def _least_change(matrix: sparse.csr_matrix, wanted: Array) -> Array:
    lengths = np.sqrt(np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel())
    weights = np.divide(1, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
    matrix, wanted = matrix.multiply(weights[:, None]), wanted * weights
    if matrix.shape[0] * matrix.shape[1] <= MAX_DENSE_SYSTEM:
        return np.asarray(np.linalg.lstsq(matrix.toarray(), wanted, rcond=LEAST_SINGULAR)[0])
    return np.asarray(lsmr(matrix.tocsr(), wanted, atol=LSMR_ERROR, btol=LSMR_ERROR, maxiter=LSMR_ITERATIONS)[0])
