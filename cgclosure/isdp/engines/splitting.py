"""The alternating direction method of multipliers, for blocks in which each entry has at most one variable.

It splits M(x) ⪰ 0 into M(x) = Y and Y ⪰ 0. The step in x is a projection on the rows, which factors no matrix, so cuts come
and go for free. The step in Y projects W = Y + U on the node's face. What is left, times -ρ, is the multiplier.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np
from scipy import sparse

from ...exact.arrays import Array
from ...floating.faces import Face, complement
from ...floating.form import FloatBox
from ...floating.scaling import Scaled
from ...runtime.budget import Stopwatch
from ..rows import Rows
from .projection import Projection

ITERATIONS, SWEEPS, OVERRELAXATION = 16, 2, 1.8
"""The iterations of a round, and the sweeps over the rows in each."""

FRESH = 4
"""One iteration in so many has an eigendecomposition. The others use the derivative of the projection there."""

BALANCE = 3.0
"""Each round moves ρ towards |U| = BALANCE·|Y| on the face, by at most a factor √2."""

HEAVY = 0.3
"""A row of a block whose costs are above the median is scaled by this power of their ratio."""

CALL, CUBE, TERM = 5e-5, 4e-10, 4e-9
"""Nominal seconds in an iteration: for the calls, for the cube of a block's order, and for a term of a row."""


@dataclass(frozen=True)
class State:
    """Y, W and, over ρ, the multipliers of the rows and the `cuts`. `ages` counts the rounds for which each cut has been idle."""

    y: Array
    w: Array
    rho: float
    multipliers: Array
    cuts: Rows
    ages: Array

    @property
    def nbytes(self) -> int:
        return int(self.y.nbytes + self.w.nbytes + self.multipliers.nbytes)


@dataclass(frozen=True)
class Round:
    """`x` is the last projection on the box and on all the rows, A·x ≤ b. `factors` has an L with Y = LLᵀ for each block."""

    state: State
    x: Array
    a: sparse.csr_matrix
    b: Array
    factors: list[Array]


class Splitting:
    """It works on the scaled program, in which each entry of a block is further multiplied by its `stretch`."""

    def __init__(self, scaled: Scaled, kernels: ModuleType, clock: Stopwatch) -> None:
        self.form = form = scaled.form
        self._units, self._weights, self._kernels, self._clock = scaled.units, scaled.weights, kernels, clock
        self.blocks, curved = form.cones.blocks, form.cones.curved
        self.effort = CALL + CUBE * sum(n**3 for n, _ in self.blocks)
        """Nominal seconds of an iteration without rows."""
        entries = form.matrix[:curved]
        costs = entries @ (form.costs / np.asarray(entries.power(2).sum(axis=0)).ravel())
        self.stretch = np.concatenate([_stretch(costs[span].reshape(n, n)) for n, span in self.blocks])
        self.entries = sparse.csr_matrix(sparse.diags(self.stretch) @ entries)
        self.constant, self.adjoint = self.stretch * form.constant[:curved], self.entries.T.tocsr()
        self.metric = 1 / np.asarray(self.adjoint.power(2).sum(axis=1)).ravel()
        """One over the squared length of each variable's matrix."""
        self.rows, self.sides = -form.matrix[curved:], form.constant[curved:]
        variables, slopes = np.zeros(curved, np.uint32), np.zeros(curved, np.float32)
        has_variable = np.diff(self.entries.indptr) > 0
        variables[has_variable], slopes[has_variable] = self.entries.indices, self.entries.data
        self._entries = variables, slopes, self.constant.astype(np.float32)

    def cold(self, cuts: Rows) -> State:
        y = np.concatenate([np.eye(n, dtype=np.float32).ravel() for n, _ in self.blocks])
        rho = float(np.linalg.norm(self.entries @ (self.metric * self.form.costs)) / y.sum())
        return State(y, y, rho or 1.0, np.zeros(len(self.sides) + len(cuts)), cuts, np.zeros(len(cuts), int))

    def bases(self, face: Face | None) -> dict[int, Array]:
        """Orthonormal ones, for the blocks that lie on a face."""
        weights = self.stretch * self._weights[: len(self.stretch)]
        kernels = {} if face is None else face.rescaled(self.form.cones, weights).kernels
        return {k: complement(kernel) for k, kernel in kernels.items()}

    def nearest(self, matrices: Array) -> Array:
        """The x whose blocks are nearest to these."""
        return np.asarray(self.metric * (self.adjoint @ (matrices - self.constant)))

    def round(self, state: State, box: FloatBox, bases: Mapping[int, Array]) -> Round:
        cuts, y, w, multipliers = state.cuts, state.y.copy(), state.w.copy(), state.multipliers.copy()
        starts = np.append(self.rows.indptr[:-1], self.rows.nnz + cuts.starts)
        indices = np.append(self.rows.indices, cuts.indices)
        values = np.append(self.rows.data, cuts.values * self._units[cuts.indices])
        a = sparse.csr_matrix((values, indices, starts), shape=(len(multipliers), len(self.metric)))
        b, moving = np.append(self.sides, cuts.rhs), self.metric * (box.lower < box.upper)
        slopes = moving[indices] * values
        curvatures = np.bincount(np.repeat(np.arange(len(b)), np.diff(starts)), slopes * values, len(b))
        inverses = np.divide(1, curvatures, out=np.zeros(len(b)), where=curvatures > 0)
        # Unsigned indices need no test of their sign.
        rows = starts.astype(np.uint32), indices.astype(np.uint32), values, b, slopes, inverses, multipliers
        pull = -moving * (self.form.costs / state.rho + a.T @ multipliers)
        x, narrow = np.zeros(len(pull)), {k: basis.astype(np.float32) for k, basis in bases.items()}
        matrices, equations = [(w[span].reshape(n, n), span) for n, span in self.blocks], self.form.cones.counts[0]
        for iteration in range(ITERATIONS):
            self._kernels.step(
                x, y, w, self._entries, moving, pull, tuple(box), rows, equations, SWEEPS, OVERRELAXATION
            )
            if iteration % FRESH == 0:
                projections = [Projection(matrix, narrow.get(k)) for k, (matrix, _) in enumerate(matrices)]
            for (matrix, span), projection in zip(matrices, projections, strict=True):
                y[span] = projection.near(matrix).ravel()
            self._clock.work += self.effort + TERM * len(values)
            if not self._clock.left:
                break
        state = _rebalanced(replace(state, y=y, w=w, multipliers=multipliers), projections)
        return Round(state, x, a, b, [projection.factor.astype(float) for projection in projections])


def _stretch(costs: Array) -> Array:
    """The factors of a block's entries, flattened. They are those of a congruence with a diagonal matrix."""
    norms = np.linalg.norm(costs, axis=1)
    factors = np.maximum(norms / (np.median(norms) or math.inf), 1) ** HEAVY
    return np.outer(factors, factors).ravel()


def _rebalanced(state: State, projections: list[Projection]) -> State:
    spectrum = np.concatenate([projection.spectrum for projection in projections])
    ratio = np.linalg.norm(spectrum[spectrum < 0]) / (BALANCE * np.linalg.norm(spectrum[spectrum > 0]) or 1)
    change = math.sqrt(np.clip(ratio, 0.5, 2))
    w = state.y + (state.w - state.y) / change
    return replace(state, rho=state.rho * change, w=w, multipliers=state.multipliers / change)
