"""A conic program in floating point, the box of a node, and what an engine proposes for them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..exact.arrays import Array
from .cones import Cones
from .rounding import EPSILON, NOISE

Independent = Callable[[Array, Array, bool], Array | None]
"""For entries, variables and whether the costs count: variables whose exact columns span those of all. None if unknown."""

SPARSE_ENTRY, SPARSE_CALL = 4, 20000
"""What an entry of a sparse matrix costs, and a call into SciPy, in entries of a dense one."""


class FloatBox(NamedTuple):
    lower: Array
    upper: Array

    def nearest(self, x: Array | float) -> Array:
        return np.asarray(np.minimum(np.maximum(x, self.lower), self.upper))

    def over(self, units: Array) -> FloatBox:
        return FloatBox(self.lower / units, self.upper / units)


def quick(matrix: Any) -> Any:
    """The matrix in the storage that multiplies a vector fastest."""
    return (
        matrix.toarray()
        if matrix.shape[0] * matrix.shape[1] < SPARSE_ENTRY * matrix.nnz + SPARSE_CALL
        else sparse.csr_matrix(matrix)
    )


@dataclass(frozen=True)
class Form:
    """Minimise costs·x + offset, with matrix·x + constant in the cones.

    Each number is the nearest float to an exact one. `noisy` marks the variables whose exact ones came from floats.
    """

    costs: Array
    offset: float
    matrix: Any
    constant: Array
    cones: Cones
    independent: Independent | None = None
    noisy: Array | None = None

    @cached_property
    def forward(self) -> Any:
        return quick(self.matrix)

    @cached_property
    def adjoint(self) -> Any:
        return quick(self.matrix.T)

    @cached_property
    def absolute(self) -> Any:
        return abs(self.matrix)

    @cached_property
    def magnitudes(self) -> Any:
        """The adjoint in absolute values."""
        return abs(self.adjoint)

    @cached_property
    def rounding(self) -> Array:
        """For each column, and last for the constant: the relative error of its product with a multiplier, at worst."""
        terms = np.append(np.bincount(self.matrix.indices, minlength=len(self.costs)), np.count_nonzero(self.constant))
        return np.asarray(NOISE + EPSILON * (terms + 2 * self.cones.longest_sum))

    def at(self, x: Array) -> Array:
        return np.asarray(self.forward @ x + self.constant)

    def value(self, x: Array) -> float:
        return float(self.costs @ x) + self.offset

    def columns(self, variables: Array) -> Array:
        """The columns of the variables, as the rows of a dense array."""
        part = self.adjoint[variables]
        return np.asarray(part.toarray() if sparse.issparse(part) else part)

    def with_inequalities(self, matrix: Any, constant: Array) -> Form:
        """The same with the further rows matrix·x + constant ≥ 0."""
        equations, inequalities = self.cones.counts
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            constant=np.append(self.constant, constant),
            cones=self.cones.with_rows(equations, inequalities + len(constant)),
        )


class Proposal(NamedTuple):
    """An engine's point and multiplier. Its `claim` only says what to try next, and is never taken as a fact.

    The claims are solved, stopped (early, as asked), infeasible, unbounded, inaccurate and failed.
    """

    claim: str
    x: Array
    z: Array
