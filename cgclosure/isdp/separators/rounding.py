"""Exact rounding of an inequality whose variables and coefficients are all integer."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...cuts.sets import IntegerSet, box_floor, round_down
from ...exact.arrays import Array
from ...exact.numbers import Rational
from ..linear import Linear, LinearCut
from ..problem import CONSTANT, Affine, lattice_step

Terms = dict[int, int]

MAX_COEFFICIENT = 10**7


class Rounder:
    """Turns Σ terms[j]·x_j ≤ bound into its CG cut, or its S-CG cut for the user's set or the box of the bounds."""

    def __init__(self, linear: Linear, s: IntegerSet | None) -> None:
        numeric, model = linear.numeric, linear.numeric.model
        self._linear, self._s = linear, s
        self._lower = [None if v is None else math.ceil(v) for v in model.lower]
        self._upper = [None if v is None else math.floor(v) for v in model.upper]
        self._equations: list[tuple[Terms, int]] = []
        self._touching: dict[int, list[int]] = defaultdict(list)
        for row in model.rows:
            if (
                row.lower is not None
                and row.lower == row.upper
                and row.indicator is None
                and row.terms
                and numeric.whole[list(row.terms)].all()
            ):
                step = lattice_step(row.terms)
                for j in row.terms:
                    self._touching[j].append(len(self._equations))
                self._equations.append(({j: int(v / step) for j, v in row.terms.items()}, int(row.lower / step)))

    def of_function(self, function: Affine, family: str) -> LinearCut | None:
        """The cut of function ≥ 0. It is rounded only if none of its variables is continuous."""
        terms = {j: v for j, v in function.items() if j != CONSTANT and v}
        if not self._linear.numeric.whole[list(terms)].all():
            return self._linear.function_cut(function, family)
        step = lattice_step(terms) or 1
        return self.cut(
            {j: int(-v / step) for j, v in terms.items()}, function.get(CONSTANT, 0) / Fraction(step), family
        )

    def cut(self, terms: Terms, bound: Rational, family: str) -> LinearCut | None:
        divisor = math.gcd(*terms.values()) or 1
        indices, c = list(terms), [v // divisor for v in terms.values()]
        plain = math.floor(Fraction(bound) / divisor)
        rhs: int | None = plain
        lower, upper = [self._lower[j] for j in indices], [self._upper[j] for j in indices]
        if self._s is not None:
            dense = dict(zip(indices, c, strict=True))
            kept, rhs = round_down(
                tuple(dense.get(j, 0) for j in range(len(self._lower))), Fraction(bound) / divisor, self._s
            )
            rhs = rhs if any(kept) or not c else None
        elif None not in lower and None not in upper and max(map(abs, c), default=0) > 1:
            rhs = box_floor(c, lower, upper, plain, 10**5)  # type: ignore[arg-type]
        family = "s-cg" if rhs != plain and family == "cg" else family
        if rhs is None:
            return LinearCut(np.zeros(0, int), np.zeros(0), -1, family)
        if max(map(abs, c), default=0) > MAX_COEFFICIENT or abs(rhs) > 2**53:
            return self._linear.function_cut(
                {**{j: -v for j, v in zip(indices, c, strict=True)}, CONSTANT: rhs}, family
            )
        return LinearCut(np.array(indices, dtype=int), np.array(c, dtype=float), rhs, family)

    def modulo_equations(self, terms: Terms, bound: int, x: Array, family: str) -> Iterator[LinearCut]:
        """Add or subtract one equation, make the odd coefficients even with the bounds, halve and round.

        With the equation tr X = K this is the strengthening of binary SDPs over the simplex.
        """
        divisor = math.gcd(*terms.values()) or 1
        terms, bound = {j: v // divisor for j, v in terms.items()}, bound // divisor
        for k in list(dict.fromkeys(k for j, v in terms.items() if v % 2 for k in self._touching.get(j, ())))[:4]:
            equation, value = self._equations[k]
            total, rhs = dict(terms), bound - value
            for j, v in equation.items():
                total[j] = total.get(j, 0) - v
            for j in [j for j, v in total.items() if v % 2]:
                low, high = self._lower[j], self._upper[j]
                if low is not None and (high is None or x[j] - low <= high - x[j]):
                    total[j], rhs = total[j] - 1, rhs - low
                elif high is not None:
                    total[j], rhs = total[j] + 1, rhs + high
            if (
                rhs % 2
                and not any(v % 2 for v in total.values())
                and (cut := self.cut({j: v for j, v in total.items() if v}, rhs, family))
            ):
                yield cut
