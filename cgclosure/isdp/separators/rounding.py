"""The solver's way into the cut core: its blocks as constraints, and their inequalities as rows for a tree."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...cuts import core
from ...cuts.core import Constraint, Inequality, Weights
from ...cuts.sets import IntegerSet, box_floor
from ...exact import arrays
from ...exact.affine import CONSTANT
from ...exact.arrays import Array
from ..linear.program import Linear
from ..model import Block

MAX_COEFFICIENT = 10**7
"""A cut with larger integers is scaled down for the LP like any other."""

MAX_TABLE_BITS = 10**5
"""The range up to which S-CG rounding in the box of the bounds is worth its time."""

MAX_EQUATIONS = 4


def constraint_of(block: Block) -> tuple[Constraint, int]:
    """The block times the least factor that makes its coefficients integers, and that factor. The constant may be anything."""
    terms = [(i, j, k, v * (1 if i == j else 2)) for (i, j), f in block.cells.items() for k, v in f.items()]
    moving, fixed = [t for t in terms if t[2] != CONSTANT], [t for t in terms if t[2] == CONSTANT]
    factor, denominator = (math.lcm(*(t[3].denominator for t in part)) for part in (moving, fixed))
    *places, variables = np.array([t[:3] for t in moving], dtype=int).reshape(-1, 3).T
    rows, columns = np.array([t[:2] for t in fixed], dtype=int).reshape(-1, 2).T
    numerators = np.array([int(t[3] * denominator) for t in fixed], dtype=object)

    def constant(multiplier: Weights) -> Fraction:
        weights = multiplier.at(rows, columns)
        used = np.flatnonzero(weights)
        return Fraction(factor * (weights[used].astype(object) @ numerators[used]), denominator)

    return Constraint(
        places, variables, arrays.integers([int(-t[3] * factor) for t in moving], 1).ravel(), constant
    ), factor


class Rounder:
    """Turns a valid inequality into its CG cut, or its S-CG cut for the user's set or the box of the bounds."""

    def __init__(self, linear: Linear, s: IntegerSet | None) -> None:
        program, model = linear.program, linear.program.model
        self._linear, self._s, self._integral = linear, s, program.integral
        self._lower = [None if v is None else math.ceil(v) for v in model.lower]
        self._upper = [None if v is None else math.floor(v) for v in model.upper]
        self._equations: dict[int, list[Inequality]] = defaultdict(list)
        """For each variable, the equations of integers that it is in, each as one of its two sides."""
        for row in model.rows:
            if row.lower is not None and row.lower == row.upper and row.indicator is None and row.terms:
                side = Inequality(
                    np.array(list(row.terms)), -np.array(list(row.terms.values()), dtype=object), -row.lower
                )
                for j in row.terms if self._integral[side.indices].all() else ():
                    self._equations[j].append(side)

    def cut(self, inequality: Inequality, family: str) -> Inequality | None:
        """It is rounded only if none of its variables is continuous."""
        if not self._integral[inequality.indices].all():
            return self._linear.fitted(
                inequality.indices, inequality.values.astype(float), float(inequality.rhs), family
            )
        plain = core.strongest_rounding(inequality)
        cut = core.strengthened(plain, self._s, len(self._lower)) if self._s is not None else self._in_box(plain)
        family = "s-cg" if cut.rhs != plain.rhs and family == "cg" else family
        if arrays.magnitude(cut.values) > MAX_COEFFICIENT or abs(cut.rhs) > 2**53:
            return self._linear.fitted(cut.indices, cut.values.astype(float), float(cut.rhs), family)
        return replace(cut, values=cut.values.astype(float), family=family)

    def _in_box(self, cut: Inequality) -> Inequality:
        if arrays.magnitude(cut.values) <= 1:
            return cut
        lower, upper = (
            [end for j in cut.indices.tolist() if (end := ends[j]) is not None] for ends in (self._lower, self._upper)
        )
        if min(len(lower), len(upper)) < len(cut.indices):
            return cut
        return core.with_rhs(cut, box_floor(cut.values.tolist(), lower, upper, cut.rhs, MAX_TABLE_BITS))

    def modulo_equations(self, inequality: Inequality, x: Array, family: str) -> Iterator[Inequality]:
        """Subtract one equation, make the odd coefficients even with the bounds, halve and round.

        With the equation tr X = K this is the strengthening of binary SDPs over the simplex.
        """
        if not self._equations or not self._integral[inequality.indices].all():
            return
        cut = core.strongest_rounding(inequality)
        touched = {id(e): e for j in cut.indices[cut.values % 2 == 1].tolist() for e in self._equations.get(j, ())}
        for equation in list(touched.values())[:MAX_EQUATIONS]:
            combined = core.total([cut, core.strongest_rounding(equation)])
            bounds = self._nearest_bounds(combined.indices[combined.values % 2 == 1], x)
            if (
                bounds is not None
                and (combined.rhs + bounds.rhs) % 2
                and (found := self.cut(core.total([combined, bounds]), family))
            ):
                yield found

    def _nearest_bounds(self, indices: Array, x: Array) -> Inequality | None:
        """The sum of one bound for each of the variables. None if one has no bound."""
        signs: list[int] = []
        rhs = 0
        for j in indices.tolist():
            low, high = self._lower[j], self._upper[j]
            if low is not None and (high is None or x[j] - low <= high - x[j]):
                signs, rhs = [*signs, -1], rhs - low
            elif high is not None:
                signs, rhs = [*signs, 1], rhs + high
            else:
                return None
        return Inequality(indices, np.array(signs, dtype=int), rhs)
