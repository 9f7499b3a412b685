"""Rounding and tabu search where a block is [[1, xᵀ], [x, X]] with a binary x, so that the costs are quadratic in x."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from ...exact.arrays import Array
from ..boxes import BoxNode, BoxPoint
from ..pruning.leaves import Leaves
from . import Heuristic

FLIPS, SHARE = 30, 0.04
"""The flips of a search, for each binary, and the share of the work that all searches may take."""

STEP = 4e-9
"""Nominal seconds of a flip, for each binary and each row."""

OVER = 1.1
"""A penalty is this multiple of what breaking its constraint may gain. So a flip that breaks one can lead to an exchange."""

Tabu = Callable[[Array, Array, Array, Array], Array]
"""The kernel, compiled or not."""


def pair_costs(costs: Array, places: Array) -> tuple[Array, float]:
    """The cost of each binary on the diagonal, and of each pair beside it; and a penalty that no single flip makes up for."""
    costs = np.where(places >= 0, costs[places], 0)
    gains, least = -np.minimum(costs, 0).sum(axis=1), np.abs(costs).max() / len(costs) or 1.0
    conflicts = OVER * np.maximum(np.maximum.outer(gains, gains), least)
    return np.where(places >= 0, costs, conflicts), OVER * float(max(np.abs(costs).sum(axis=1).max(), least))


class OnProducts(Heuristic[BoxNode, BoxPoint]):
    """`places` has the variable of each entry of X, or -1 where that is zero, so that the two binaries are in conflict."""

    def __init__(self, leaves: Leaves, places: Array) -> None:
        self._leaves, self._places, self._work = leaves, places, 0.0
        self._random, self._binaries = np.random.default_rng(leaves.incumbent.limits.seed), places.diagonal()

    @abstractmethod
    def _near(self, fractions: Array) -> tuple[Array, float]:
        """Good values of the binaries, and the nominal seconds that they took."""

    def start(self) -> None:
        self._offer(self._leaves.program.box.nearest(0.0))

    def search(self, node: BoxNode, point: BoxPoint, is_last: bool) -> None:
        is_open = point.is_usable and node.bound < self._leaves.incumbent.cutoff
        if is_open and self._work <= SHARE * self._leaves.clock.work:
            self._offer(point.x)

    def _offer(self, x: Array) -> None:
        """The variables outside the block stay as they are in x."""
        leaves, has_variable, (binaries, work) = self._leaves, self._places >= 0, self._near(x[self._binaries])
        self._work, leaves.clock.work = self._work + work, leaves.clock.work + work
        point, products = x.copy(), np.outer(binaries, binaries)
        point[self._places[has_variable]] = products[has_variable]
        if not products[~has_variable].any() and leaves.program.form.value(point) < leaves.incumbent.cutoff:
            leaves.incumbent.offer(point)


class Products(OnProducts):
    def __init__(self, leaves: Leaves, tabu: Tabu, flips: int, places: Array) -> None:
        program, form = leaves.program, leaves.program.form
        super().__init__(leaves, places)
        self._tabu, self._flips = tabu, flips
        self._costs, penalty = pair_costs(program.costs, places)
        rows, constants = form.matrix[form.cones.curved :], form.constant[form.cones.curved :]
        is_linear = rows[:, self._binaries].getnnz(axis=1) == rows.getnnz(axis=1)
        is_equation = np.arange(len(constants)) < form.cones.counts[0]
        sides = np.column_stack([rows[:, self._binaries].toarray(), constants])
        sides = np.vstack([sides[is_linear], -sides[is_linear & is_equation]])
        sizes = np.where(sides[:, :-1] != 0, np.abs(sides[:, :-1]), np.inf).min(axis=1)
        self._rows = penalty * sides / sizes[:, None]
        """Functions of (x, 1) that must not be negative, scaled to be their own penalties."""

    @staticmethod
    def of(leaves: Leaves, tabu: Tabu, flips: int) -> Products | None:
        found = (block.products for block in leaves.program.entry_blocks)
        return next((Products(leaves, tabu, flips, places) for places in found if places is not None), None)

    def _near(self, fractions: Array) -> tuple[Array, float]:
        n = len(fractions)
        rounded = (self._random.random(n) < fractions).astype(float)
        best = self._tabu(self._costs, self._rows, rounded, self._random.random(self._flips * n))
        return best, STEP * self._flips * n * n * (1 + len(self._rows))
