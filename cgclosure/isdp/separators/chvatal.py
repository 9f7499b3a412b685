"""CG cuts from the multipliers vvᵀ of short integer vectors v, at integer and at fractional points."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...cuts.core import Inequality
from ...exact.arrays import Array
from ...runtime.budget import Stopwatch
from ..rows import Rows
from . import ModelPoint
from .binary import binary_certificates
from .blocks import IntegerBlock
from .rounding import Rounder

CUTS_PER_ROW, PLAIN_PER_ROW = 6, 8
"""In one call, for each row of a block."""

MODULO_AT_INTEGERS, MODULO_AT_FRACTIONS = 20, 2
"""So many of the deepest cuts are also combined with equations."""

SEARCH, CUT = 3e-3, 5e-5
"""Nominal seconds for the search in one block, and for strengthening one cut."""

ALLOWANCE, SHARE = 0.2, 0.1
"""At fractional points the search takes so many nominal seconds, and then this share of the work."""

FREE_CALLS, CALLS_EARNED, RETRY = 20, 10, 50
"""Calls that search in any case, and for each that finds a cut. After those, one in so many does."""

Search = Callable[[IntegerBlock, Array, int], Array]
"""For a block and a point: at most so many vectors whose cuts the point violates."""


class PlainCuts:
    """In one batch, with their vectors, as the checker would round them. The blocks have integer variables alone."""

    fractional = True

    def __init__(
        self, blocks: Sequence[IntegerBlock], clock: Stopwatch, search: Search = IntegerBlock.violated
    ) -> None:
        self._blocks, self._clock, self._search = blocks, clock, search

    def separate(self, point: ModelPoint) -> Rows:
        self._clock.work += SEARCH * len(self._blocks)
        return Rows.joined(b.rows(self._search(b, point.x, PLAIN_PER_ROW * b.order)) for b in self._blocks)


class StrengthenedCuts:
    """With S-CG rounding, equations and the binary routine. Where that seldom finds anything, it is tried ever more rarely."""

    fractional = True

    def __init__(self, blocks: Sequence[IntegerBlock], clock: Stopwatch, rounder: Rounder) -> None:
        self._blocks, self._clock, self._rounder = blocks, clock, rounder
        self._calls, self._hits, self._work = 0, 0, 0.0

    def separate(self, point: ModelPoint) -> list[Inequality]:
        self._calls += 1
        is_rested = self._calls <= FREE_CALLS + CALLS_EARNED * self._hits or not self._calls % RETRY
        if not is_rested or not (point.is_integral or self._work <= ALLOWANCE + SHARE * self._clock.work):
            return []
        found = [cut for block in self._blocks for cut in self._cuts(block, point)]
        work = SEARCH * len(self._blocks) + CUT * len(found)
        self._work, self._clock.work = self._work + work, self._clock.work + work
        self._hits += bool(found)
        return found

    def _cuts(self, block: IntegerBlock, point: ModelPoint) -> Iterator[Inequality]:
        x, batches = point.x, [("cg", "cg-equation", block.violated(point.x, CUTS_PER_ROW * block.order))]
        if point.is_integral and not block.is_mixed:
            matrix = block.at(np.round(x)) / block.factor
            if np.isin(matrix, (0, 1)).all():
                batches.insert(0, ("binary", "binary-trace", binary_certificates(matrix)))
        for family, combined, vectors in batches:
            for k, inequality in enumerate(block.inequalities(vectors)):
                # The strengthened cut need not cut off the point, so the plain one is always added too.
                yield from filter(None, [self._rounder.cut(inequality, family)])
                if k < (MODULO_AT_INTEGERS if point.is_integral else MODULO_AT_FRACTIONS):
                    yield from self._rounder.modulo_equations(inequality, x, combined)
