"""The types of what users pass in."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from .arrays import Array


class Symbolic(Protocol):
    """A SymPy symbol, expression or matrix."""

    @property
    def free_symbols(self) -> set[Any]: ...


class Sparse(Protocol):
    """A SciPy sparse matrix."""

    def toarray(self) -> Array: ...


class Graph(Protocol):
    """A NetworkX graph."""

    nodes: Any
    edges: Any

    def is_directed(self) -> bool: ...


NumberLike = int | float | Fraction | Decimal | str | np.number | Symbolic
"""A string is an integer, a decimal or a quotient such as "3/5". A float means the decimal that Python prints for it."""

VectorLike = Sequence[NumberLike] | Array
MatrixLike = Sequence[VectorLike] | Array | Sparse | Symbolic
Constraints = Symbolic | Sequence[Symbolic]
"""SymPy inequalities and equations: one, a conjunction or a list."""

Generators = Sequence[MatrixLike]
Nodes = Iterable[int]

Window = MatrixLike
"""One pair (low, high) for each variable."""
