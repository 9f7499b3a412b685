"""What must not matter to an answer. Each change is made in exact arithmetic, on the model that CVXPY hands to the solver.

Floats could not do that: a shift by 1e10 would round the data, and so change the optimum.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from cgclosure.bridge.solver import standard_model
from cgclosure.exact.affine import CONSTANT, add_to, composed
from cgclosure.exact.numbers import from_float, looks_computed
from cgclosure.isdp.model import Block, Row
from cgclosure.problem import problem_of


class Varied:
    """A model, with a solution that the changes keep, and the constant that they have added to the objective."""

    def __init__(self, problem, x, random):
        self._take(standard_model(problem))
        self.x, self.random, self.constant, self.names = np.array(x, float), random, 0, []
        self.own_constant, self._rounded = self.model.objective.get(CONSTANT, 0), ()

    def _take(self, model):
        """Its long decimals came from floats. Those of later changes are exact."""
        self.model = replace(model, floats=frozenset(abs(v) for v in model.numbers() if looks_computed(v)))

    def problem(self):
        return problem_of(self.model)

    def _power(self, low, high):
        return 10 ** int(self.random.integers(low, high + 1))

    def _some(self, heads=False):
        """The helper at the head of a norm is CVXPY's own, so a user can put no bound on it."""
        chosen = self.random.random(self.model.size) < self.random.choice([0.3, 1])
        for block in self.model.blocks if not heads else ():
            if block.cells.get((0, 0)) == block.cells.get((1, 1)) and len(head := block.cells.get((0, 0), {})) == 1:
                chosen[[j for j in head if j != CONSTANT]] = False
        return np.flatnonzero(chosen).tolist() or [0]

    def _add_variable(self, lower, upper, is_integer):
        model, self.x = self.model, np.append(self.x, 0)
        self.model = replace(
            model, lower=[*model.lower, lower], upper=[*model.upper, upper], integer=[*model.integer, is_integer]
        )
        return model.size

    def _substitute(self, images):
        def function(f):
            return {j: v for j, v in composed(f, images).items() if v}

        model = self.model
        self.model = replace(
            model,
            objective=function(model.objective),
            rows=[Row.of(function(row.terms), row.lower, row.upper) for row in model.rows],
            blocks=[Block(b.order, {cell: function(f) for cell, f in b.cells.items()}) for b in model.blocks],
            smooth=[cone.mapped(function) for cone in model.smooth],
        )

    def slack_bounds(self):
        size, lower, upper = self._power(6, 30), list(self.model.lower), list(self.model.upper)
        for j in self._some():
            if size > 10 * abs(self.x[j]) and upper[j] is None:
                lower[j], upper[j] = (-size if self.random.random() < 0.8 else None), size
        self.model = replace(self.model, lower=lower, upper=upper)

    def _is_residue(self, row):
        """CVXPY makes a matrix symmetric by equations such as 3e-17·x = 0. They mean nothing, but half of one says x ≥ 0."""
        cells = [f for block in self.model.blocks for f in block.cells.values()]
        sizes = [abs(v) < 1e-13 * max((abs(f.get(j, 0)) for f in cells), default=0) for j, v in row.terms.items()]
        return row.lower == row.upper and bool(sizes) and all(sizes)

    def redundant_rows(self):
        """A row with much room, a multiple of one of the model, and the sum of two."""
        terms = {j: int(self.random.integers(1, 6)) * int(self.random.choice([-1, 1])) for j in self._some()}
        rows = [Row(terms, None, self._power(6, 30) * (1 + int(5 * np.abs(self.x[list(terms)]).sum())))]
        if sides := [side for row in self.model.rows if not self._is_residue(row) for side in row.sides()]:
            first, second = (dict(sides[k]) for k in self.random.integers(len(sides), size=2))
            total = dict(first)
            add_to(total, second)
            for function in ({j: 3 * v for j, v in first.items()}, total):  # in floats, as a user would have them
                rows.append(Row.of({j: from_float(float(v)) for j, v in function.items()}))
        self._rounded = range(len(self.model.rows) + 1, len(self.model.rows) + len(rows))
        self._take(replace(self.model, rows=[*self.model.rows, *rows]))

    def unused_variable(self):
        size = self._power(0, 30)
        lower, upper = [(None, None), (-size, size), (0, size), (size, None)][self.random.integers(4)]
        self._add_variable(lower, upper, bool(self.random.random() < 0.5) and size < 10**15)

    def objective_constant(self):
        costs = self.model.objective
        value = abs(sum(float(v) * (1 if j == CONSTANT else self.x[j]) for j, v in costs.items())) or 1
        self.constant = int(self.random.choice([-1, 1])) * self._power(1, 9) * Fraction(f"{value:.2e}")
        self.model = replace(self.model, objective=costs | {CONSTANT: costs.get(CONSTANT, 0) + self.constant})

    def huge_coefficient(self):
        """A penalty that is never paid, for a switch that would loosen a row."""
        costs, rows = self.model.objective, list(self.model.rows)
        size = sum(abs(float(v) * self.x[j]) for j, v in costs.items() if j != CONSTANT) or 1
        j = self._add_variable(0, 1, True)
        for k in [k for k, row in enumerate(rows) if row.upper is None and row.terms][:1]:
            largest = max(abs(float(v) * self.x[i]) for i, v in rows[k].terms.items())
            size = max(size, *(abs(float(costs.get(i, 0) / v)) * largest / 10**9 for i, v in rows[k].terms.items()))
            rows[k] = replace(
                rows[k], terms=rows[k].terms | ({j: Fraction(f"{largest / 1000:.2e}")} if largest else {})
            )
        self.model = replace(self.model, objective=costs | {j: self._power(8, 14) * Fraction(f"{size:.2e}")}, rows=rows)

    def shift(self):
        """A side no longer passes for a float once it is moved, so that of a rounded row first gives way by its rounding."""
        rows = enumerate(self.model.rows)
        rows = [
            replace(r, lower=r.lower - abs(r.lower) / Fraction(2**50)) if k in self._rounded else r for k, r in rows
        ]
        self.model = replace(self.model, rows=rows)
        size = self._power(3, 10)
        shift = {j: int(self.random.choice([size, -size, self.random.integers(size)])) for j in self._some(True)}
        self._substitute([{j: 1, CONSTANT: -shift.get(j, 0)} for j in range(self.model.size)])
        lower, upper = (
            [None if v is None else v + shift.get(j, 0) for j, v in enumerate(ends)]
            for ends in (self.model.lower, self.model.upper)
        )
        self.model = replace(self.model, lower=lower, upper=upper)

    def order(self):
        order = self.random.permutation(self.model.size)
        self._substitute([{k: 1} for k in np.argsort(order).tolist()])
        moved = {key: [getattr(self.model, key)[j] for j in order] for key in ("lower", "upper", "integer")}
        self.model = replace(self.model, **moved)


CHANGES = (
    "redundant_rows",
    "slack_bounds",
    "huge_coefficient",
    "objective_constant",
    "unused_variable",
    "shift",
    "order",
)


def varied(problem, x, seed):
    """One change for sure, and each of the others by chance."""
    random = np.random.default_rng([seed, 1])
    found, sure = Varied(problem, x, random), random.choice(CHANGES)
    for name in (name for name in CHANGES if name == sure or random.random() < 0.25):
        getattr(found, name)()
        found.names.append(name)
    return found
