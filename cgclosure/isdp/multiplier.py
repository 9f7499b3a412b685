"""Users' separation routines, and what they return."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from ..cuts.cut import Cut
from ..exact.arrays import Array
from ..exact.inputs import MatrixLike, VectorLike


@dataclass(frozen=True)
class Multiplier:
    """A multiplier for one block. The solver checks it, forms its inequality and, if no variable in it is continuous, rounds it.

    Args:
        U: A PSD matrix, or a vector v that stands for vvᵀ.
        block: The number of the block in the problem.
        family: The name under which the result counts the cut.

    >>> problem = cg.Problem([1, 0], cg.examples.disc("3/2"), maximize=True)
    >>> cg.solve(problem, separators=[lambda x: [Multiplier([0, 1])]]).objective
    1
    """

    U: MatrixLike | VectorLike
    block: int = 0
    family: str = "user"


class _HasSeparate(Protocol):
    def separate(self, x: Array) -> Iterable[Multiplier | Cut] | None: ...


Routine = Callable[[Array], Iterable[Multiplier | Cut] | None] | _HasSeparate
"""It is called at integer points, and at fractional ones too if it has the attribute `fractional = True`."""
