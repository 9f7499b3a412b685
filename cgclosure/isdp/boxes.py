"""The nodes of an integer SDP, which are boxes, and the points of their relaxations."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..exact.arrays import Array
from ..floating.form import FloatBox
from .engines.view import NodeRegion, Relaxed
from .model.floats import FloatModel
from .nodes import Node
from .rows import NO_ROWS, Rows

INTEGRAL = 1e-4
"""The fraction below which a variable counts as an integer."""


class Move(NamedTuple):
    """A variable was moved down (side 0) or up by a distance, from a node with the given value."""

    variable: int
    side: int
    distance: float
    value: float


class WarmStart(Protocol):
    """An engine's own state."""

    @property
    def nbytes(self) -> int: ...


@dataclass(kw_only=True, eq=False)
class BoxNode(Node):
    """`changes` holds the integer variables whose range is not the model's, and their lower and upper ends.

    The fixed entries of a block also give the node's face. `piece` is the variable that its parent was split on, with its
    lower end here. `blind` counts the solves in a row above it that gave no point. The pruning sets `region` for the engine.
    """

    changes: tuple[Array, Array, Array] = (np.zeros(0, int), np.zeros(0), np.zeros(0))
    cuts: Rows = NO_ROWS
    warm: WarmStart | None = None
    piece: tuple[int, float] | None = None
    move: Move | None = None
    blind: int = 0
    region: NodeRegion | None = None

    def box(self, program: FloatModel) -> FloatBox:
        box = FloatBox(program.box.lower.copy(), program.box.upper.copy())
        changed, box.lower[changed], box.upper[changed] = self.changes
        return box

    def narrow(self, box: FloatBox, program: FloatModel) -> None:
        root = program.box
        changed = np.flatnonzero(program.integer & ((box.lower > root.lower) | (box.upper < root.upper)))
        self.changes = changed.astype(np.int32), box.lower[changed], box.upper[changed]

    @property
    def is_endless(self) -> bool:
        return bool(np.isinf(self.changes[2] - self.changes[1]).any())

    @property
    def nbytes(self) -> int:
        return self.cuts.nbytes + (0 if self.warm is None else self.warm.nbytes)

    def forget(self) -> None:
        self.cuts, self.warm = NO_ROWS, None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"region": None}


@dataclass(frozen=True)
class BoxPoint:
    """`x` and its `value` only count if `is_usable`. `checked` has the multiplier and its bound, if the engine asked for that.

    The point was found with the `cuts` and for the `cutoff`. `factors` has an L with LLᵀ near each block, by its number,
    where the engine knows one. `inherited` is the warm start of the children.
    """

    x: Array
    value: float
    checked: Relaxed | None
    is_usable: bool = True
    is_integral: bool = False
    wants_cuts: bool = False
    is_final: bool = True
    cuts: Rows = NO_ROWS
    cutoff: float = math.inf
    factors: Mapping[int, Array] = field(default_factory=dict)
    inherited: WarmStart | None = None
