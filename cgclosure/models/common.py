"""What the models share: the problem that knows its way back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..exact.affine import Affine
from ..exact.inputs import VectorLike
from ..exact.numbers import Rounded, items
from ..isdp.model import Block, Model, Row
from ..isdp.result import Result
from ..problem import Problem
from ..runtime.budget import watched

Decoder = Callable[[Sequence[Any]], Any]


class Application(Problem):
    """A `Problem` that stands for a combinatorial one."""

    def __init__(self, model: Model, name: str, decode: Decoder) -> None:
        self._hold(model, name)
        self._decode = decode

    def __reduce__(self) -> tuple[Any, ...]:
        return Application, (self._model, self.name, self._decode)

    def answer(self, result: Result | VectorLike) -> Any:
        """The combinatorial solution, as the function that made this problem describes it.

        Args:
            result: What `solve` returned, or its `x`.
        """
        x = result.x if isinstance(result, Result) else items(result, "the solution")
        if x is None:
            raise InputError(f"there is no solution to read: the status is {getattr(result, 'status', None)}")
        if len(x) != self.ambient_dim:
            raise InputError(f"the solution has {len(x)} entries, but the problem has {self.ambient_dim} variables")
        return self._decode(x)


def model(
    objective: Affine, binary: int, continuous: int, rows: Sequence[Row], block: Block, maximize: bool = False
) -> Model:
    """The binary variables come first, and the continuous ones have no bounds."""
    free = [None] * continuous
    block = Block(
        block.order, {cell: g for cell, f in watched(block.cells.items()) if (g := {j: v for j, v in f.items() if v})}
    )
    built = Model(
        {j: v for j, v in objective.items() if v},
        [0] * binary + free,
        [1] * binary + free,
        [True] * binary + [False] * continuous,
        rows,
        [block],
        maximize,
    )
    return replace(built, floats=frozenset(abs(v) for v in built.numbers() if isinstance(v, Rounded)))
