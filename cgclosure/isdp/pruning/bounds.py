"""Pruning by checked floating bounds: propagation, conflict rows, multipliers, and whatever else bounds a box."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...exact.arrays import Array
from ...floating.form import FloatBox
from ..boxes import BoxNode, BoxPoint
from ..engines.faces import Faces
from ..engines.view import NodeRegion, Relaxed
from .conflicts import Conflicts, narrowed
from .leaves import Leaves


def fixed_by_slopes(found: Relaxed, box: FloatBox, integer: Array, cutoff: float) -> FloatBox:
    """The box without the integer values at which the slopes raise the bound to the cutoff. Its ends may cross."""
    if found.slopes is None or not 0 < (room := cutoff - found.bound) < math.inf:
        return box
    # The slopes count from the ends of the box that was solved, which need not be this one.
    lower, upper = narrowed(found.box, (found.slopes * integer)[None], np.array([room]))
    return FloatBox(
        np.where(integer, np.maximum(box.lower, lower), box.lower),
        np.where(integer, np.minimum(box.upper, upper), box.upper),
    )


class CheckedBounds:
    """Each of the further `tests` tells whether it closes a box. With `faces`, the engine gets that of each node."""

    def __init__(
        self, leaves: Leaves, tests: Sequence[Callable[[FloatBox], bool]] = (), faces: Faces | None = None
    ) -> None:
        self._leaves, self._relaxation, self._incumbent = leaves, leaves.relaxation, leaves.incumbent
        self._program, self._tests, self._faces = leaves.program, tests, faces
        self._conflicts = Conflicts(leaves.program.integer)

    def closes(self, node: BoxNode) -> bool:
        if node.bound >= self._incumbent.cutoff:
            return True
        node.region = region = self._region(node.box(self._program))
        if region is not None and not self._is_leaf(region.domain) and node.depth and node.warm is None:
            region = None if any(test(region.enclosure) for test in self._tests) else region
        return self._narrow(node, None if region is None else region.domain)

    def closes_by(self, node: BoxNode, point: BoxPoint, is_last: bool) -> bool:
        found, cutoff = point.checked, self._incumbent.cutoff
        if found is not None:
            self._learn(found)
        if found is None or not is_last or node.bound >= cutoff:
            return node.bound >= cutoff
        box = fixed_by_slopes(found, node.box(self._program), self._program.integer, cutoff)
        return self._narrow(node, None if (box.lower > box.upper).any() else box)

    def confirm(self, node: BoxNode, children: list[BoxNode] | None) -> list[BoxNode] | None:
        node.warm = node.region = None
        return children and [child for child in children if child.bound < self._incumbent.cutoff]

    def _region(self, box: FloatBox) -> NodeRegion | None:
        relaxation, incumbent = self._relaxation, self._incumbent
        region = relaxation.region(box, incumbent.level)
        if region is None or (narrow := self._conflicts.narrow(region.domain, incumbent.cutoff)) is None:
            return None
        region = region if narrow is region.domain else relaxation.region(narrow, incumbent.level)
        if region is None or self._faces is None:
            return region
        return replace(region, face=self._faces.of(region.enclosure))

    def _is_leaf(self, box: FloatBox) -> bool:
        return bool((box.lower == box.upper)[self._program.integer].all())

    def _narrow(self, node: BoxNode, box: FloatBox | None) -> bool:
        """Whether what is left of the node is closed."""
        if box is None:
            node.bound = node.reached = math.inf
            return True
        node.narrow(box, self._program)
        if self._is_leaf(box):
            node.bound = node.reached = max(node.bound, self._leaves.settle(box.lower))
        return node.bound >= self._incumbent.cutoff

    def _learn(self, found: Relaxed) -> None:
        """The multiplier leaves a conflict row, unless it may rest on rows that an indicator has switched on."""
        box, program = self._relaxation.enclosure(self._incumbent.level), self._program
        holds_everywhere = program.layout.guards.max(initial=-1) < 0
        if holds_everywhere and box is not None and (row := found.minorant(box, program.integer)):
            self._conflicts.add(*row)
