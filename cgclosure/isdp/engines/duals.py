"""From any iterate of the splitting method to a multiplier that is PSD on the face, with an estimate of its bound."""

from __future__ import annotations

from collections.abc import Mapping
from types import ModuleType

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import lsqr

from ...exact.arrays import Array
from ...floating.form import FloatBox
from .splitting import Round, Splitting

MARGIN = 1e-11
"""The share of its norm by which a multiplier is kept inside the cone."""

RANK, POLISHING = 16, 10
"""Of the factor from which a multiplier gets a better diagonal, and the sweeps over it."""


class Duals:
    def __init__(self, splitting: Splitting, kernels: ModuleType) -> None:
        self._splitting, self._kernels = splitting, kernels
        constants = np.where(np.diff(splitting.entries.indptr), 0, splitting.constant)
        self._diagonals = [constants[span][:: n + 1] for n, span in splitting.blocks]
        """With zeros where they are not constant."""
        self._traces = [self._trace(n, span) for n, span in splitting.blocks]

    def _trace(self, n: int, span: slice) -> Array:
        """Multipliers of the equations that cancel the variables in the block's trace, as far as they can."""
        splitting, count = self._splitting, self._splitting.form.cones.counts[0]
        slopes = splitting.entries[span].T @ np.eye(n).ravel()
        return np.asarray(lsqr(splitting.rows[:count].T, slopes)[0]) if count and slopes.any() else np.zeros(count)

    def of(self, found: Round, box: FloatBox, bases: Mapping[int, Array]) -> tuple[Array, float]:
        """What the iterate leaves of the costs goes into the blocks, unless an end of the box bears it.

        They are then shifted into the cone.
        """
        splitting, form, state, x = self._splitting, self._splitting.form, found.state, found.x
        z, on_rows = state.rho * (state.y - state.w).astype(float), state.rho * state.multipliers
        residual = form.costs + found.a.T @ on_rows - splitting.adjoint @ z
        is_borne = np.where(residual > 0, x <= box.lower, x >= box.upper)
        z += splitting.entries @ (splitting.metric * residual * ~is_borne)
        for k, (n, span) in enumerate(splitting.blocks):
            matrix, diagonal, basis = z[span].reshape(n, n), self._diagonals[k], bases.get(k)
            if (diagonal > 0).all() and found.factors[k].size:
                z[span][:: n + 1] += self._polished(matrix, diagonal, found.factors[k], basis)
            shift = _shift(matrix if basis is None else basis.T @ matrix @ basis)
            z[span][:: n + 1] += shift
            on_rows[: len(self._traces[k])] += shift * self._traces[k]
        slopes, constant = splitting.adjoint @ z - found.a.T @ on_rows, z @ splitting.constant + on_rows @ found.b
        scale = _best_scale(form.costs, slopes, constant, box)
        residual = form.costs - scale * slopes
        bound = np.minimum(residual * box.lower, residual * box.upper).sum() + form.offset - scale * constant
        return scale * np.append(z * splitting.stretch, on_rows), float(bound)

    def _polished(self, z: Array, diagonal: Array, factor: Array, basis: Array | None) -> Array:
        """Under a constant diagonal, anything may be added to z's own. This leaves little for the shift to pay."""
        if basis is not None:
            inner = basis.T @ z @ basis
            mean = np.trace(inner) / len(inner)
            z = basis @ (inner - mean * np.eye(len(inner))) @ basis.T + mean * np.eye(len(z))
        return np.asarray(self._kernels.best_diagonal(z, factor[:, -RANK:].copy(), np.sqrt(diagonal), POLISHING))


def _shift(matrix: Array) -> float:
    """What makes it barely positive definite, on the diagonal."""
    if not matrix.size:
        return 0.0
    least = lapack.dsyevr(matrix, compute_v=False, range="I", il=1, iu=1)[0][0]
    return float(MARGIN * np.linalg.norm(matrix) - least)


def _best_scale(costs: Array, slopes: Array, constant: float, box: FloatBox) -> float:
    """The s > 0 with the best bound from costs - s·slopes on the box, less s·constant. That is concave and piecewise linear.

    It makes up for a shift of the multiplier where the block's trace follows the objective, as in the theta body.
    """
    is_low = np.where(costs != 0, costs > 0, slopes < 0)
    rise = -constant - slopes @ np.where(is_low, box.lower, box.upper)
    turning = np.flatnonzero(costs * slopes > 0)
    turning = turning[np.argsort(costs[turning] / slopes[turning])]
    past = turning[rise <= np.cumsum((np.abs(slopes) * (box.upper - box.lower))[turning])]
    return float(costs[past[0]] / slopes[past[0]]) if len(past) and rise > 0 else 1.0
