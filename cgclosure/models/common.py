"""What the models share: the problem that knows its way back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..exact.affine import CONSTANT, Affine
from ..exact.inputs import VectorLike
from ..exact.numbers import Rounded, items
from ..isdp.model import Block, Model, Row
from ..isdp.result import Result
from ..problem import Problem
from ..runtime.budget import watched
from .graphs import Pair

Decoder = Callable[[Sequence[Any]], Any]


class Application(Problem):
    """A `Problem` that stands for a combinatorial one."""

    def __init__(self, model: Model, name: str, decode: Decoder, meaning: str | None = None) -> None:
        self._hold(model, name)
        self._decode, self._meaning = decode, meaning

    def __reduce__(self) -> tuple[Any, ...]:
        return Application, (self._model, self.name, self._decode, self._meaning)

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


def products(n: int, pairs: Iterable[Pair]) -> Block:
    """[[1, xᵀ], [x, X]] with diag X = x for the first n variables. The pairs i < j have the next ones, and X is 0 elsewhere."""
    cells: dict[Pair, Affine] = {(0, 0): {CONSTANT: 1}} | {(i + 1, j): {i: 1} for i in range(n) for j in (0, i + 1)}
    return Block(n + 1, cells | {(j + 1, i + 1): {e: 1} for e, (i, j) in enumerate(watched(pairs), n)})


def model(
    objective: Affine, binary: int, continuous: int, rows: Sequence[Row], block: Block, maximize: bool = False
) -> Model:
    """The binary variables come first, and the continuous ones have no bounds."""
    free = [None] * continuous
    cells = ((cell, f if all(f.values()) else {j: v for j, v in f.items() if v}) for cell, f in block.cells.items())
    block = Block(block.order, {cell: f for cell, f in watched(cells) if f})
    built = Model(
        {j: v for j, v in objective.items() if v},
        [0] * binary + free,
        [1] * binary + free,
        [True] * binary + [False] * continuous,
        rows,
        [block],
        maximize,
    )
    return replace(
        built, floats=frozenset(abs(v) for v in built.numbers() if type(v) is not int and isinstance(v, Rounded))
    )
