"""Linear inequalities, and the linear part of a model, in the units and the range of numbers that an LP solver needs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from ...cuts.bound import inequalities
from ...cuts.core import Inequality
from ...exact.affine import CONSTANT, Affine
from ...exact.arrays import Array
from ...floating.form import FloatBox
from ...floating.rounding import EPSILON
from ...floating.scaling import Scaled, power_of_two, row_maxima
from ..model.floats import FloatModel
from ..model.layout import table

LARGEST, SMALLEST = 8.0, 1e-7
"""The largest coefficient of a cut as it is handed over, and the least that SCIP is sure not to take for zero."""

WIDEST_ROW, WIDEST_COSTS, ENDLESS = 1e12, 1e9, 1e15
"""The ratios within a row and within the costs, and the size of a side, that SCIP is given at most."""

OBJECTIVE_SIZE = 100.0
"""What the optimum is scaled to, so that SCIP's absolute tolerances are far below the relative gap."""

SPREAD, MAX_ENTRY = 1e3, 1e9
"""A scaled row keeps its entries above one over the first, unless one would then pass the second, which SCIP cannot handle."""

CLEAR, WORTHWHILE = 1e7, 1.01
"""Coefficients are lowered to a violation that is so many times its rounding error, if they exceed it by this factor."""

NEAR_BOUND = 1e3
"""In natural sizes. A tiny coefficient is dropped against such a bound, which costs next to nothing."""


class Linear:
    """The LP has the variables x / units, and its objective is (the model's - offset) / unit.

    `box` holds all solutions that are sought, `sizes` are those of the variables, and `size` is that of the optimum, or 0 if
    none is known. Cuts stay in the model's variables, with a factor that makes them well scaled in those of the LP.
    """

    def __init__(
        self, program: FloatModel, box: FloatBox | None = None, sizes: Array | None = None, size: float = 0.0
    ) -> None:
        self.program, self.box = program, program.box if box is None else box
        self.sizes = program.units if sizes is None else sizes
        self.units = np.where(program.integral, 1.0, self.sizes)
        fixed = self.box.lower == self.box.upper
        self.offset = program.offset + float(program.costs[fixed] @ self.box.lower[fixed])
        costs = np.where(fixed, 0, program.costs * self.units)
        largest = float(np.abs(costs).max())
        usual = float(np.median(np.abs(costs[costs != 0]))) if largest else 1.0
        self._step = program.step * (largest <= WIDEST_COSTS * program.step)
        self.unit = self._step or float(power_of_two(max((size or usual) / OBJECTIVE_SIZE, largest / WIDEST_COSTS)))
        self.costs = np.round(costs / self.unit) if self._step else costs / self.unit
        lower, upper = self.box.over(self.units)
        self.bounds = FloatBox(np.where(lower > -ENDLESS, lower, -np.inf), np.where(upper < ENDLESS, upper, np.inf))

    def resolves(self, size: float) -> bool:
        """Whether SCIP's absolute tolerances are small beside an optimum of that size."""
        return bool(self._step) or not self.costs.any() or size >= self.unit

    @cached_property
    def scaled(self) -> Scaled:
        return Scaled(self.program.form, self.sizes, self.box)

    def rows(self) -> Iterator[tuple[Array, Array, float, float, int | None]]:
        """Indices, values, both sides and the indicator of each row, in the LP's variables. A row may come out weaker."""
        model = self.program.model
        rows = table([row.terms for row in model.rows], model.size)[:, :-1]
        rows.eliminate_zeros()
        rows.data *= self.units[rows.indices]
        inverse = rows.copy()
        inverse.data = 1 / inverse.data
        largest, smallest = row_maxima(rows), 1 / np.maximum(row_maxima(inverse), 1e-300)
        # The largest coefficient becomes 1, unless the smallest would then fall below 1e-3 and be lost in the tolerance.
        scales = 1 / power_of_two(np.maximum(np.minimum(largest, SPREAD * smallest), largest / MAX_ENTRY))
        for k, (row, scale) in enumerate(zip(model.rows, scales.tolist(), strict=True)):
            if largest[k] <= WIDEST_ROW * smallest[k]:
                span = slice(rows.indptr[k], rows.indptr[k + 1])
                low, high = (
                    (-math.inf if row.lower is None else scale * row.lower),
                    (math.inf if row.upper is None else scale * row.upper),
                )
                yield rows.indices[span], scale * rows.data[span], low, high, row.indicator
                continue
            for cut in filter(None, (self.function_cut(f, "row") for f in row.sides())):
                yield cut.indices, cut.values * self.units[cut.indices], -math.inf, cut.rhs, row.indicator

    def cuts(self, scaled: Scaled, multipliers: sparse.csr_matrix, family: str) -> Iterator[Inequality]:
        """The inequalities of multipliers for the scaled program."""
        if not multipliers.shape[0]:
            return
        for indices, values, errors, side in inequalities(scaled.form, multipliers):
            units = scaled.units[indices]
            if cut := self.fitted(indices, values / units, side, family, errors / units):
                yield cut

    def _tightened(self, indices: Array, values: Array, rhs: float) -> tuple[Array, float] | None:
        """The corner of the box that violates a cut most needs no more than that violation from one step of an integer."""
        corner = np.where(values > 0, self.box.upper[indices], np.where(values < 0, self.box.lower[indices], 0))
        if not np.isfinite(corner).all():
            return None
        terms, sizes = values * corner, np.abs(values)
        rounding = EPSILON * (len(values) + 2) * (np.abs(terms).sum() + abs(rhs))
        violation = terms.sum() - rhs - rounding
        if not CLEAR * rounding < violation:
            return None
        lowered = self.program.integral[indices] & (sizes > WORTHWHILE * violation) & (corner == np.round(corner))
        if not lowered.any():
            return None
        values = np.where(lowered, np.sign(values) * violation, values)
        return values, float(values @ corner - violation + rounding)

    def function_cut(self, function: Affine, family: str) -> Inequality | None:
        """The inequality function ≥ 0."""
        terms = {j: v for j, v in function.items() if j != CONSTANT and v}
        values = -np.array(list(terms.values()), dtype=float)
        return self.fitted(np.array(list(terms), dtype=int), values, float(function.get(CONSTANT, 0)), family)

    def fitted(
        self, indices: Array, values: Array, rhs: float, family: str, errors: Array | None = None
    ) -> Inequality | None:
        """A well-scaled cut that follows, in the box, from the one whose coefficients are within `errors` of the values.

        A coefficient may be lowered where its variable has a lower end, and raised where it has an upper end; the side pays
        for it there. So the errors are absorbed, and a tiny coefficient becomes zero or large enough to be seen.
        """
        units = self.units[indices]
        largest = float(np.abs(values * units).max(initial=0.0))
        if not ENDLESS * largest > abs(rhs):
            return None
        doubt = EPSILON * np.abs(values) if errors is None else errors
        lower, upper, least = self.box.lower[indices], self.box.upper[indices], SMALLEST / LARGEST * largest / units
        lowered = np.abs(lower) <= np.abs(upper)
        sign, end = np.where(lowered, -1.0, 1.0), np.where(lowered, lower, upper)
        free = ~(np.abs(end) < WIDEST_COSTS * units)
        new = values + sign * doubt * ~free
        small = (np.abs(new) < least) & ~free
        other = np.where(lowered, upper, lower)
        dropped = small & ((sign * new <= 0) | (np.abs(other) < NEAR_BOUND * units))
        end = np.where(dropped & (sign * new > 0), other, end)
        new = np.where(dropped, 0, np.where(small, sign * least, new))
        # A variable without an end keeps its coefficient, unless that is nothing but rounding error.
        new[free & (np.abs(new) <= doubt + (errors is not None) * largest / units / WIDEST_ROW)] = 0
        end = np.where(free, 0, end)
        rounding = EPSILON * (len(values) + 2) * (abs(rhs) + np.abs(new - values) @ np.abs(end))
        rhs += float((new - values) @ end + 2 * doubt @ np.abs(end) + rounding)
        if (tight := self._tightened(indices, new, rhs)) is not None:
            new, rhs = tight
            largest = float(np.abs(new * units).max())
        kept = new != 0
        smallest = float(np.abs(new * units)[kept].min(initial=largest))
        if not kept.any() or smallest * WIDEST_ROW < largest:
            return None
        scale = float(power_of_two(max(LARGEST / largest, SMALLEST / smallest)))
        return Inequality(indices[kept], new[kept] * scale, rhs * scale, family)
