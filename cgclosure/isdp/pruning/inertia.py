"""The inertia bound, where k of n binaries are chosen and each adds a PSD matrix of rank at most r to a block.

Such a matrix takes away at most r negative eigenvalues, by Weyl's inequalities. So with m choices left, the block may have no
more than r·m of them. For the algebraic connectivity of a tree, this says that each subtree is at least as good as the tree.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...exact.arrays import Array
from ...floating.form import FloatBox
from ...floating.rounding import NOISE
from .leaves import Leaves

MAX_ORDER, MAX_VARIABLES, BATCH = 30, 500, 10**6
"""The largest block and model that are tried, and the entries of the matrices that are tested at once."""

NEGLIGIBLE = 1e-9
"""An eigenvalue of this share of the largest does not count for the rank. It is added to the diagonal instead."""

CALL, ENTRY = 1e-4, 8e-8
"""Nominal seconds for a batch, and for each entry of its matrices."""


class _Choices(NamedTuple):
    """Each row marks the `chosen` binaries and the `open` ones, of which so many are still `missing`."""

    chosen: Array
    open: Array
    missing: int

    def where(self, rows: Array | slice) -> _Choices:
        return _Choices(self.chosen[rows], self.open[rows], self.missing)


class InertiaBound:
    def __init__(self, leaves: Leaves, k: int, constant: Array, matrices: Array) -> None:
        self._leaves, self._k, self._constant, self._binary = leaves, k, constant, leaves.program.integer
        self._matrices, self._others = matrices[self._binary], matrices[~self._binary]
        spectra = np.linalg.eigvalsh(self._matrices)
        small = NEGLIGIBLE * np.abs(spectra).max()
        self.rank = int((spectra > small).sum(axis=1).max()) if spectra.min() >= -small else len(constant)
        self._spill = np.abs(np.where(spectra > small, 0, spectra)).max(axis=1).sum()
        """What all the matrices together may have beside their positive parts of that rank."""

    @staticmethod
    def of(leaves: Leaves) -> InertiaBound | None:
        """Only where the choices have little more rank than the block needs. Otherwise no test fails before the last few."""
        program, form = leaves.program, leaves.program.form
        binaries = np.flatnonzero(program.integer)
        if len(program.costs) > MAX_VARIABLES or (np.array(program.box)[:, binaries].T != (0, 1)).any():
            return None
        total = dict.fromkeys(binaries.tolist(), 1)
        counts = [
            r.upper for r in program.model.rows if r.indicator is None and r.terms == total and r.lower == r.upper
        ]
        for n, span in form.cones.blocks if counts and counts[0] in range(1, len(binaries)) else ():
            if n <= MAX_ORDER:
                matrices = form.matrix[span].T.toarray().reshape(-1, n, n)
                bound = InertiaBound(leaves, int(counts[0] or 0), form.constant[span].reshape(n, n), matrices)
                if 0 < bound.rank * (bound._k - 1) <= n:
                    return bound
        return None

    def _base(self, box: FloatBox) -> Array | None:
        """A matrix that is at least the block without the binaries, all over the box, by more than any rounding error."""
        base, spill = self._constant.copy(), self._spill
        size = np.abs(base).sum() + np.abs(self._matrices).sum()
        for matrix, low, high in zip(self._others, *(end[~self._binary] for end in box), strict=True):
            if matrix.any():
                end, rising = (low, matrix) if np.trace(matrix) < 0 else (high, -matrix)
                largest = np.linalg.eigvalsh(rising)[-1] + NOISE * len(matrix) * np.abs(matrix).sum()
                spill += (high - low) * largest if largest > 0 else 0
                base, size = base + end * matrix, size + abs(end) * np.abs(matrix).sum()
        spill += NOISE * (len(base) + len(self._binary)) * size
        return base + spill * np.eye(len(base)) if math.isfinite(spill) else None

    def closes(self, box: FloatBox, work: float) -> bool:
        """Whether no point of the box is below the cutoff, if so many nominal seconds can show it."""
        leaves, clock, incumbent = self._leaves, self._leaves.clock, self._leaves.incumbent
        lower, upper = (end[self._binary] for end in box)
        stack = [_Choices((lower > 0)[None], (lower < upper)[None], self._k - int(lower.sum()))]
        stop, level, base = clock.work + work, math.nan, None
        while stack and clock.left and clock.work < stop:
            if level != incumbent.level:
                if (region := leaves.relaxation.region(box, level := incumbent.level)) is None:
                    return True
                base = self._base(region.enclosure)
            if base is None or (choices := stack.pop()).missing < 0:
                return False
            if choices.missing == 0:
                if (rest := self._without_best(base, choices)) is None:
                    return False
                stack.append(rest)
            elif len(choices.open) > 1 and choices.open.sum() * base.size > BATCH:
                half = len(choices.open) // 2
                stack += [choices.where(slice(half, None)), choices.where(slice(half))]
            else:
                stack.append(self._extended(base, choices))
            stack = [each for each in stack if len(each.open)]
        return not stack

    def _spectra(self, base: Array, marks: Array) -> Array:
        self._leaves.clock.work += CALL + ENTRY * len(marks) * base.size
        return np.asarray(np.linalg.eigvalsh(base + np.tensordot(marks.astype(float), self._matrices, 1)))

    def _extended(self, base: Array, choices: _Choices) -> _Choices:
        """By each open binary that passes the test. It leaves open the later ones that pass too."""
        choices = choices.where(choices.open.sum(axis=1) >= choices.missing)
        chosen, still, missing = choices.where(self._spectra(base, choices.chosen | choices.open)[:, 0] >= 0)
        (parents, added), places = np.nonzero(still), np.arange(still.shape[1])
        longer, allowed = chosen[parents] | (places == added[:, None]), self.rank * (missing - 1)
        passes = self._spectra(base, longer)[:, allowed] >= 0 if allowed < len(base) else np.ones(len(added), bool)
        still[parents[~passes], added[~passes]] = False
        return _Choices(longer, still[parents] & (places > added[:, None]), missing - 1).where(passes)

    def _without_best(self, base: Array, choices: _Choices) -> _Choices | None:
        """The complete choice with the most room is solved. None if that does not close it."""
        leaves, least = self._leaves, self._spectra(base, choices.chosen)[:, 0]
        x, best = np.zeros(len(self._binary)), int(least.argmax())
        x[self._binary] = choices.chosen[best]
        if least[best] >= 0 and leaves.settle(x) < leaves.incumbent.cutoff:
            return None
        return choices.where((least >= 0) & (np.arange(len(least)) != best))
