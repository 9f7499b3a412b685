"""Eliminating fixed variables, continuous ones through equations, and one of two integer ones that are equal."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
from scipy import sparse

from ...exact.affine import CONSTANT, Affine, add_to, renumbered
from ...exact.arrays import Array
from ...exact.numbers import Rational
from ...floating.rounding import NOISE
from ...runtime import budget
from ..model import Block, Model, Row, Side, int_if_integral
from ..model.floats import FloatModel
from ..model.layout import table
from ..model.noisy import is_residue, noise_of
from ..model.smooth import SmoothCone
from .noise import is_discrete, loosened_block, loosened_cone, loosened_row, reaches
from .rewrite import CANCELLED, Rewrite
from .standard import standard

MAX_FILL = 20000

WEAKEST_PIVOT = 1e-3
"""The least share of an equation's largest term through which it is solved, lest the way back lose digits."""


def substitute(model: Model) -> Rewrite:
    has_fixed = any(low is not None and low == high for low, high in zip(model.lower, model.upper, strict=True))
    is_short = (len(row.terms) == 2 or not is_discrete(model.integer, row.terms) for row in model.rows)
    has_pivot = any(row.lower == row.upper and flag for row, flag in zip(model.rows, is_short, strict=True))
    return _Substitution(model).run() if has_fixed or has_pivot else standard(model)


class _Substitution:
    def __init__(self, model: Model) -> None:
        rows = [replace(row, terms=dict(row.terms)) for row in model.rows]
        blocks = [Block(b.order, {cell: dict(f) for cell, f in b.cells.items()}) for b in model.blocks]
        smooth = [cone.mapped(dict) for cone in model.smooth]
        self._model = replace(model, objective=dict(model.objective), rows=rows, blocks=blocks, smooth=smooth)
        self._cleaned, self._reaches, self._guards = False, reaches(model), {row.indicator for row in model.rows}
        solvable = any(row.lower == row.upper and not is_discrete(model.integer, row.terms) for row in rows)
        self._units = FloatModel(model).units.tolist() if solvable else []
        self._traces = {frozenset(b.diagonal_variables()) for b in blocks if b.order > 2 and any(model.integer)}
        """The equations on these stay, for the eigenvalue bound to find."""
        self._values: dict[int, Affine] = {}
        self._uses: dict[int, dict[int, Affine]] = defaultdict(dict)
        self._mixed = {id(f) for f in self._model.functions() if not is_discrete(model.integer, f)}
        """The functions that had a continuous variable, and so were not widened by their noise."""
        for function in self._model.functions():
            self._note(function)

    def _note(self, function: Affine) -> None:
        for j in function:
            self._uses[j][id(function)] = function

    def _is_residue(self, result: Rational) -> bool:
        """Data printed from floats often repeats an equation up to the last digit. That is no new equation."""
        found = is_residue(result)
        self._cleaned |= found
        return found

    def _doubt(self, function: Affine) -> float:
        """The noise in the integer and constant terms of a function that has lost its continuous variables."""
        return sum(noise_of(v) * self._reaches[j] for j, v in function.items()) if id(function) in self._mixed else 0

    def _eliminate(self, j: int, value: Affine) -> None:
        budget.check()
        for function in self._uses.pop(j, {}).values():
            if factor := function.pop(j, 0):
                add_to(function, value, factor)
                for k in value:
                    self._uses[k][id(function)] = function
                    if self._is_residue(function.get(k, 0)):
                        del function[k]
        self._mixed.add(id(value))
        self._values[j] = value
        self._note(value)

    def run(self) -> Rewrite:
        model = self._model
        for j, (low, high) in enumerate(zip(model.lower, model.upper, strict=True)):
            if low is not None and low == high and j not in self._guards:
                self._eliminate(j, {CONSTANT: low} if low else {})
        kept = []
        for row in sorted(model.rows, key=lambda row: len(row.terms)):
            chosen = self._pivot(row)
            if chosen is None or row.lower is None:
                kept.append(row)
                continue
            pivot = row.terms.pop(chosen)
            value: Affine = {}
            add_to(
                value, {**row.terms, CONSTANT: -self._side(row.lower, row.terms)}, int_if_integral(Fraction(-1) / pivot)
            )
            row.terms.clear()
            self._eliminate(chosen, value)
            kept.append(Row(value, model.lower[chosen], model.upper[chosen]))
        return self._result([row for row in kept if (row.lower, row.upper) != (None, None)])

    def _pivot(self, row: Row) -> int | None:
        if row.lower is None or row.lower != row.upper or row.indicator is not None:
            return None
        if self._joins_integers(row):
            return max(row.terms)
        if not self._units or frozenset(row.terms) in self._traces:
            return None
        terms = {j: abs(float(v)) * self._units[j] for j, v in row.terms.items() if j != CONSTANT}
        least = WEAKEST_PIVOT * max(terms.values(), default=0)
        options = [j for j, size in terms.items() if not self._model.integer[j] and size >= least]
        best = min(options, key=lambda j: len(self._uses[j]), default=None)
        return best if best is not None and len(self._uses[best]) * len(row.terms) <= MAX_FILL else None

    def _joins_integers(self, row: Row) -> bool:
        """Whether the equation is x = y for two of them, as where a matrix was made symmetric."""
        terms = {j: v for j, v in row.terms.items() if j != CONSTANT}
        if len(terms) != 2 or sum(terms.values()) or row.lower != row.terms.get(CONSTANT, 0):
            return False
        is_exact = not any(map(noise_of, (row.lower, *row.terms.values())))
        return is_exact and all(self._model.integer[j] and j not in self._guards for j in terms)

    def _side(self, side: Rational, terms: Affine) -> Rational:
        """The side of a row, once the constant among its terms is moved there."""
        moved = side - terms.get(CONSTANT, 0)
        return 0 if self._is_residue(moved) else moved

    def _loosened(self, cone: SmoothCone) -> SmoothCone:
        is_exact = is_discrete(self._model.integer, *cone.functions)
        return loosened_cone(cone, self._doubt) if is_exact else cone

    def _result(self, rows: list[Row]) -> Rewrite:
        """A constraint that is left without a continuous variable will be enforced exactly, so it is given its noise."""
        model = self._model
        free = [j for j in range(model.size) if j not in self._values]
        place = {j: k for k, j in enumerate(free)} | {CONSTANT: CONSTANT}

        def row(old: Row) -> Row:
            terms = {place[j]: v for j, v in old.terms.items() if j != CONSTANT}
            lower, upper = (None if side is None else self._side(side, old.terms) for side in (old.lower, old.upper))
            new = Row(terms, lower, upper, None if old.indicator is None else place[old.indicator])
            doubt = self._doubt(old.terms) + max(noise_of(old.lower), noise_of(old.upper)) * (
                id(old.terms) in self._mixed
            )
            return loosened_row(new, doubt * is_discrete(model.integer, old.terms))

        def block(old: Block) -> Block:
            if is_discrete(model.integer, *old.cells.values()):
                old = loosened_block(old, self._doubt, self._reaches)
            return Block(old.order, {cell: renumbered(f, place) for cell, f in old.cells.items() if f})

        idle: list[Side] = [] if free else [0]  # a model has at least one variable
        reduced = Model(
            renumbered(model.objective, place),
            [model.lower[j] for j in free] + idle,
            [model.upper[j] for j in free] + idle,
            [model.integer[j] for j in free] + [False] * len(idle),
            list(map(row, rows)),
            list(map(block, model.blocks)),
            implied=frozenset(place[j] for j in model.implied if j in place),
            noisy=model.noisy,
            smooth=[self._loosened(cone).mapped(lambda f: renumbered(f, place)) for cone in model.smooth],
        )
        back = table([renumbered(self._values.get(j, {j: 1}), place) for j in range(model.size)], reduced.size)
        restore = partial(_restored, back, abs(back))
        return Rewrite(reduced, restore, np.array(free or [-1]), (CANCELLED,) * self._cleaned).then(standard)


def _restored(back: sparse.csr_matrix, sizes: sparse.csr_matrix, x: Array) -> Array:
    point = np.append(x, 1.0)
    values = back @ point
    return np.where(np.abs(values) > NOISE * (sizes @ np.abs(point)), values, 0.0)
