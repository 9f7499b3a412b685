"""Rounding and tabu search where the binaries of [[1, xᵀ], [x, X]] form a permutation matrix."""

from __future__ import annotations

import numpy as np

from ...exact.arrays import Array
from ..model.floats import FloatModel
from ..pruning.leaves import Leaves
from .products import OnProducts, pair_costs

SWAPS = 15
"""Of a search, for each row of the permutation."""

STEP, ENTRY = 6e-5, 1e-7
"""Nominal seconds of a swap, and for each entry of the permutation matrix."""


def _grid(program: FloatModel, binaries: Array) -> Array | None:
    """The binaries' numbers as a square matrix whose rows and columns each sum to 1, by the model's equations."""
    place = {j: k for k, j in enumerate(binaries.tolist())}
    ones = (row for row in program.model.rows if row.lower == row.upper == 1 and set(row.terms.values()) == {1})
    lines = [{place[j] for j in row.terms} for row in ones if row.terms.keys() <= place.keys()]
    rows = [line for line in lines if line == lines[0] or line.isdisjoint(lines[0])]
    crossings = [[row & column for column in lines if column not in rows] for row in rows]
    numbers = [k for row in crossings for crossing in row for k in crossing if len(crossing) == 1]
    is_grid = len(lines) == 2 * len(rows) and len(set(numbers)) == len(numbers) == len(rows) ** 2 == len(binaries)
    return np.reshape(numbers, (len(rows), -1)) if is_grid else None


class Assignments(OnProducts):
    """`places` has the variables of X, in the order of the permutation matrix read row by row."""

    def __init__(self, leaves: Leaves, places: Array, n: int) -> None:
        super().__init__(leaves, places)
        self._n = n
        costs, penalty = pair_costs(leaves.program.costs, places)
        barred = leaves.program.box.upper[places.diagonal()] < 1
        self._linear = (costs.diagonal() + 2 * penalty * barred).reshape(n, n)
        apart = 1 - np.eye(n)
        self._pairs = (np.where(places >= 0, costs, 2 * penalty) * np.kron(apart, apart)).reshape(n, n, n, n)

    @staticmethod
    def of(leaves: Leaves) -> Assignments | None:
        for places in (block.products for block in leaves.program.entry_blocks):
            if places is not None and (grid := _grid(leaves.program, places.diagonal())) is not None:
                return Assignments(leaves, places[np.ix_(grid.ravel(), grid.ravel())], len(grid))
        return None

    def _near(self, fractions: Array) -> tuple[Array, float]:
        """From the nearest permutation, with random weights so that each search differs."""
        from scipy.optimize import linear_sum_assignment

        n = self._n
        weights = (fractions.reshape(n, n) + 1 / n) * self._random.random((n, n))
        best = self._searched(linear_sum_assignment(weights, maximize=True)[1])
        return np.eye(n)[best].ravel(), SWAPS * n * (STEP + ENTRY * n * n)

    def _searched(self, p: Array) -> Array:
        """Taillard's method: the best swap, unless it takes both rows back to where they lately were and sets no record."""
        n, pairs = self._n, self._pairs
        rows, left_until = np.arange(n), np.zeros((n, n))
        slopes = self._linear + pairs[rows, p].sum(axis=0)
        best, value, least = p.copy(), 0.0, 0.0
        for step in range(SWAPS * n):
            moves = slopes[:, p] - slopes[rows, p][:, None]
            before, after = pairs[rows[:, None], p[:, None], rows, p], pairs[rows[:, None], p, rows, p[:, None]]
            changes, is_frozen = moves + moves.T + before + after, left_until[:, p] > step
            changes[(is_frozen & is_frozen.T & (value + changes >= least)) | (rows[:, None] == rows)] = np.inf
            i, j = divmod(int(changes.argmin()), n)
            if changes[i, j] == np.inf:
                continue
            slopes += pairs[i, p[j]] + pairs[j, p[i]] - pairs[i, p[i]] - pairs[j, p[j]]
            left_until[[i, j], p[[i, j]]] = step + n * self._random.uniform(0.5, 1.5)
            p[[i, j]], value = p[[j, i]], value + changes[i, j]
            if value < least:
                best, least = p.copy(), value
        return best
