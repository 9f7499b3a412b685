"""The constraints of the paper's formulations, as the cut core takes them, over any list of variables.

The variables are x_ij for an arc, y_ijk for two arcs in a row, and x2_ik for nodes two steps apart. M1 and M2 are the
matrices β·I + α·J - (X + Xᵀ)/2 of the two levels, with X + X2 in the place of X on the second, and α = (level - β)/n.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache

import numpy as np

from ..cuts.core import Constraint, Products
from ..exact.arrays import Array
from ..exact.numbers import Rational
from ..exact.reals import Real
from .cosines import beta

NO_PAIRS, NO_TRIPLES = np.zeros((0, 2), int), np.zeros((0, 3), int)

M1, M2 = "M1", "M2"
OUT, IN, OUT2, IN2 = "-X·1 = -1", "-Xᵀ·1 = -1", "-X2·1 = -1", "-X2ᵀ·1 = -1"
ONWARD, BACKWARD, TWO_STEPS = "Σ_k y_ijk - x_ij = 0", "Σ_k y_kij - x_ij = 0", "Σ_k y_ikj - x2_ij = 0"
SIGN = "-y_ikj ≤ 0"


class Variables:
    """The arcs, the triples and the pairs two steps apart, as rows of nodes. They are numbered in this order."""

    def __init__(self, n: int, x: Array = NO_PAIRS, y: Array = NO_TRIPLES, x2: Array = NO_PAIRS) -> None:
        self.n, self.count = n, len(x) + len(y) + len(x2)
        self._nodes = {"x": (0, x), "y": (len(x), y), "x2": (len(x) + len(y), x2)}
        self.constraint = cache(self._constraint)

    def _constraint(self, name: str) -> Constraint:
        """Each part is a kind of variable, which of its nodes name the entry or row that it is in, and its coefficient."""
        parts: list[tuple[str, list[int], int]] = {
            M1: [("x", [0, 1], 1)],
            M2: [("x", [0, 1], 1), ("x2", [0, 1], 1)],
            OUT: [("x", [0], -1)],
            IN: [("x", [1], -1)],
            OUT2: [("x2", [0], -1)],
            IN2: [("x2", [1], -1)],
            ONWARD: [("y", [0, 1], 1), ("x", [0, 1], -1)],
            BACKWARD: [("y", [1, 2], 1), ("x", [0, 1], -1)],
            TWO_STEPS: [("y", [0, 2], 1), ("x2", [0, 1], -1)],
            SIGN: [("y", [0, 1, 2], -1)],
        }[name]
        listed = [(*self._nodes[kind], places, sign) for kind, places, sign in parts]
        return Constraint(
            list(np.concatenate([nodes[:, places] for _, nodes, places, _ in listed]).T),
            np.concatenate([first + np.arange(len(nodes)) for first, nodes, _, _ in listed]),
            np.concatenate([np.full(len(nodes), sign) for _, nodes, _, sign in listed]),
            self._constant(name),
        )

    def _constant(self, name: str) -> Callable[[Products], Rational | Real]:
        if name not in (M1, M2):
            return lambda weights: -weights.total() * (name in (OUT, IN, OUT2, IN2))
        n, level = self.n, 1 if name == M1 else 2
        return lambda u: Real(beta(n, level), u.trace() - Fraction(u.total(), n), Fraction(level * u.total(), n))
