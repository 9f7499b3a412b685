"""The eigenvalue bound, for a block X whose trace is bounded and whose entries carry costs.

With the diagonal scaled to weigh alike in the trace, the costs are ⟨C, X⟩ ≥ tr X·λ_min(C_S), where S holds the rows of X that
are not zero. Where binary variables switch rows off and a row allows few of them, that bound is taken over all such S. The
other constraints are dropped, so it holds in any model, and it is exact for sparse PCA.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

import numpy as np

from ...exact.affine import CONSTANT
from ...exact.arrays import Array
from ...floating.form import FloatBox
from ...floating.rounding import NOISE
from ..engines.relaxation import Relaxation
from ..incumbent import Incumbent
from ..model import Block, Model, Row
from .supports import Supports, examine, least_found, lowered

STEP, ENTRY = 1e-4, 1e-7
"""Nominal seconds for examining some supports, and more for each entry of their matrix."""

MAX_ORDER = 300


@dataclass(frozen=True)
class _Trace:
    """lower ≤ Σ weights[i]·X_ii ≤ upper."""

    weights: list[Fraction]
    lower: float
    upper: float


def _traces(block: Block, model: Model) -> Iterator[_Trace]:
    variables = block.diagonal_variables()
    for row in model.rows if variables else ():
        if row.indicator is None and len(row.terms) == block.order and row.terms.keys() == set(variables):
            weights = [Fraction(row.terms[j]) / block.cells[i, i][j] for i, j in enumerate(variables)]
            if min(weights) > 0:
                yield _Trace(
                    weights, max(float(row.lower or 0), 0), math.inf if row.upper is None else float(row.upper)
                )


def _most_ones(row: Row, model: Model) -> int | None:
    """How many variables of a row of binary ones with positive coefficients can be 1."""
    binary = all(model.integer[j] and (model.lower[j], model.upper[j]) == (0, 1) for j in row.terms)
    if row.upper is None or row.indicator is not None or not binary or min(row.terms.values(), default=0) <= 0:
        return None
    return sum(total <= row.upper for total in accumulate(sorted(row.terms.values())))


class EigenvalueBound:
    """`switches` has for each row of the block the variable that must be 1 for it not to vanish, or -1."""

    def __init__(self, relaxation: Relaxation, block: Block, trace: _Trace) -> None:
        self._program, self._trace = relaxation.program, trace
        self._matrix, self._other_costs = np.zeros((block.order, block.order)), self._program.costs.copy()
        for (i, j), function in block.cells.items():
            if len(function) == 1 and CONSTANT not in function:
                ((k, coefficient),) = function.items()
                scale = coefficient * (1 if i == j else 2) * math.sqrt(trace.weights[i] * trace.weights[j])
                self._matrix[i, j] = self._matrix[j, i] = self._other_costs[k] / scale
                self._other_costs[k] = 0
        self.switches, self._most = np.full(block.order, -1), 0
        limits = [(row, most) for row in self._program.model.rows if (most := _most_ones(row, self._program.model))]
        if limits and self._matrix.any():
            row, self._most = max(limits, key=lambda limit: len(limit[0].terms) - limit[1])
            for j in row.terms:
                self._find_row_of(j, block, relaxation)

    def _find_row_of(self, switch: int, block: Block, relaxation: Relaxation) -> None:
        box = FloatBox(self._program.box.lower, self._program.box.upper.copy())
        box.upper[switch] = 0
        if (region := relaxation.region(box, math.inf)) is None:
            return
        lower, upper = region.enclosure
        for i, j in enumerate(block.diagonal_variables()):
            if self.switches[i] < 0 and lower[j] == upper[j] == 0:
                self.switches[i] = switch
                return

    @staticmethod
    def of(relaxation: Relaxation) -> EigenvalueBound | None:
        model = relaxation.program.model
        for block in (block for block in model.blocks if 2 < block.order <= MAX_ORDER):
            for trace in _traces(block, model):
                if ((bound := EigenvalueBound(relaxation, block, trace)).switches >= 0).any():
                    return bound
        return None

    def _needed(self, box: FloatBox, cutoff: float) -> float:
        """An eigenvalue from which on the objective is at least the cutoff."""
        used = np.flatnonzero(self._other_costs)
        costs = self._other_costs[used]
        terms = np.append(
            costs * np.where(costs > 0, box.lower[used], box.upper[used]), [self._program.offset, -cutoff]
        )
        missing = float(NOISE * len(terms) * np.abs(terms).sum() - terms.sum())
        trace = self._trace.lower if missing > 0 else self._trace.upper
        return missing / trace if trace > 0 and math.isfinite(missing) else math.inf

    def _supports(self, box: FloatBox) -> Supports:
        switched = self.switches >= 0
        on, allowed = switched & (box.lower[self.switches] > 0), box.upper[self.switches] > 0
        return Supports(np.flatnonzero(on | ~switched), np.flatnonzero(switched & allowed & ~on), self._most - on.sum())

    def closes(self, box: FloatBox, incumbent: Incumbent, attempt: Callable[[Array], None], work: float) -> bool:
        """Whether no point of the box is below the cutoff, if so many nominal seconds can show it.

        The switches of a support that may be better are given to `attempt`, with NaN for the other variables.
        """
        clock, every = incumbent.limits.clock, self._supports(box)
        stop, doubtful, cutoff, matrix = clock.work + work, [every], math.nan, None
        while doubtful and clock.left and clock.work < stop:
            if cutoff != incumbent.cutoff:
                cutoff, needed = incumbent.cutoff, self._needed(box, incumbent.cutoff)
                matrix = lowered(self._matrix, needed) if needed < math.inf else None
            supports = doubtful.pop()
            clock.work += STEP + ENTRY * len(supports.free) ** 2
            found = supports.chosen if matrix is None else examine(matrix, supports)
            if isinstance(found, list):
                doubtful += found
                continue
            rows, x = least_found(self._matrix, every, found), np.full(len(box.lower), np.nan)
            x[self.switches[self.switches >= 0]] = np.isin(np.flatnonzero(self.switches >= 0), rows)
            attempt(x)
            if not incumbent.cutoff < cutoff:
                return False
            doubtful.append(supports)
        return not doubtful
