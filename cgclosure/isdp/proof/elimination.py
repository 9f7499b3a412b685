"""Solving a node without the equations that only define free variables, as presolve would have it.

The variables keep their numbers, and the constraints their places. So a solve maps back once the equations have got the
multipliers that cancel the eliminated variables.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from ...exact.arrays import Array
from ...floating.form import FloatBox
from ...runtime.budget import Stopwatch
from ..engines.relaxation import Relaxation
from ..engines.view import NodeRegion, Relaxed
from ..rows import Rows

MAX_ENTRIES = 4 * 10**6

WEAKEST_PIVOT, RESIDUE = 1e-6, 1e-13
"""In scaled units: the least pivot that is used, and the share of its terms below which a sum is taken to have cancelled."""

MOST_FILL = 3
"""The elimination is used if it multiplies the nonzero entries by no more, or if it lowers the effort of a solve."""


class Eliminated:
    """It answers like the `Relaxation` that it is made from."""

    def __init__(self, outer: Relaxation, equations: Array, pivots: Array, clock: Stopwatch) -> None:
        floats, form = outer.program, outer.program.form
        self._outer, self._equations, self._pivots = outer, equations, pivots
        self._inverse = linalg.inv(form.matrix[equations][:, pivots].toarray())
        self._images = -self._inverse @ form.matrix[equations].toarray()
        self._images[:, pivots] = 0
        self._shift = -self._inverse @ form.constant[equations]
        others = np.ones(len(form.costs))
        others[pivots] = 0
        table = sparse.vstack([form.matrix, form.costs[None]], format="csr")
        kept, moved, images = table.multiply(others[None]), table[:, pivots], sparse.csr_matrix(self._images)
        reduced = sparse.csr_matrix(kept + moved @ images)
        reduced = sparse.csr_matrix(reduced.multiply(abs(reduced) > RESIDUE * (abs(kept) + abs(moved) @ abs(images))))
        constant = np.append(form.constant, form.offset) + moved @ self._shift
        constant[equations] = 0
        inner = copy(floats)
        inner.layout, inner.box, inner.units = copy(floats.layout), self._pinned(floats.box), floats.units
        inner.costs, inner.offset = reduced[-1].toarray().ravel(), float(constant[-1])
        inner.layout.form = replace(
            form, costs=inner.costs, offset=inner.offset, matrix=reduced[:-1], constant=constant[:-1], independent=None
        )
        self._inner = Relaxation(inner, clock, {})

    @staticmethod
    def of(outer: Relaxation, clock: Stopwatch) -> Eliminated | Relaxation:
        floats, form = outer.program, outer.view.scaled.form
        equations = np.arange(form.cones.size)[form.cones.equations]
        equations = equations[floats.layout.guards[equations] < 0]
        free = np.flatnonzero(~floats.integer & np.isinf(floats.box).all(axis=0))
        if not 0 < len(equations) * len(form.costs) <= MAX_ENTRIES or not len(free):
            return outer
        matrix = form.matrix[equations][:, free].toarray()
        factor, columns = linalg.qr(matrix, mode="r", pivoting=True)
        columns = columns[: np.count_nonzero(np.abs(factor.diagonal()) > WEAKEST_PIVOT)]
        if not len(columns):
            return outer
        rows = linalg.qr(matrix[:, columns].T, mode="r", pivoting=True)[1][: len(columns)]
        found = Eliminated(outer, equations[rows], free[columns], clock)
        is_sparse = found._inner.program.form.matrix.nnz <= MOST_FILL * form.matrix.nnz
        return found if is_sparse or found._inner.effort < outer.effort else outer

    def _pinned(self, box: FloatBox) -> FloatBox:
        box = FloatBox(box.lower.copy(), box.upper.copy())
        box.lower[self._pivots] = box.upper[self._pivots] = 0
        return box

    def _region(self, region: NodeRegion) -> NodeRegion:
        return replace(region, domain=self._pinned(region.domain), enclosure=self._pinned(region.enclosure))

    def set_cuts(self, cuts: Rows) -> None:
        self._inner.set_cuts(cuts)
        self._outer.set_cuts(cuts)

    def solve(self, region: NodeRegion, cutoff: float) -> Relaxed:
        return self._back(self._inner.solve(self._region(region), cutoff), region)

    def attempts(self, region: NodeRegion, cutoff: float, accuracy: float) -> Iterator[Relaxed]:
        yield from (self._back(found, region) for found in self._inner.attempts(self._region(region), cutoff, accuracy))
        yield from self._outer.attempts(region, cutoff, accuracy)

    def _back(self, found: Relaxed, region: NodeRegion) -> Relaxed:
        view, form, has_costs = self._outer.view, self._outer.program.form, found.bound < np.inf
        is_proof = found.residual is not None and found.residual.costs == has_costs
        z = found.residual.root.multiplier if is_proof and found.residual else found.z
        z = z * found.view.scaled.weights * found.view.scaled.unit
        z[self._equations] = 0
        residual = form.costs * has_costs - form.adjoint @ z[: form.cones.size]
        z[self._equations] = residual[self._pivots] @ self._inverse
        x = found.x.copy()
        x[self._pivots] = self._images @ x + self._shift
        return replace(
            found, x=x, box=region.enclosure, view=view, z=z / view.scaled.weights / view.scaled.unit, residual=None
        )
