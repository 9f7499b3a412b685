"""A separator and an engine, tried out in the solver's tree. They use internal names, which may change in any release."""

from dataclasses import dataclass, replace

import numpy as np

import cgclosure as cg
from cgclosure.cuts.bound import lower_bound
from cgclosure.cuts.core import Inequality
from cgclosure.floating.form import Form
from cgclosure.isdp import settings, solver
from cgclosure.isdp.boxes import BoxPoint
from cgclosure.problem import model_of


@dataclass
class Covers:
    """Cover inequalities for the knapsack rows of a binary model."""

    rows: list
    fractional = True

    def separate(self, point):
        for row in self.rows:
            cover = [j for j in row.terms if point.x[j] > 0.01]
            if sum(row.terms[j] for j in cover) > row.upper:
                yield Inequality(np.array(cover), np.ones(len(cover)), len(cover) - 1, "cover")


def with_covers(parts, program):
    return replace(parts, separators=[*parts.separators, Covers(program.model.rows)])


knapsack = model_of(cg.Problem([9, 8, 7, 2], binary=True, A_ub=[[5, 6, 7, 4]], b_ub=[14], maximize=True))
result = solver.solve(knapsack, replace(settings.Options.of(), amend=with_covers))
assert result.objective == 17 and result.cuts["cover"] > 0


@dataclass
class Corners:
    """It bounds a node by the zero multiplier, and returns the best corner of its box."""

    form: Form

    def advance(self, node, cutoff):
        box, multiplier = node.region.enclosure, np.zeros(self.form.cones.size)
        node.bound = node.reached = max(node.bound, lower_bound(self.form, multiplier, box).value)
        x = np.where(self.form.costs > 0, box.lower, box.upper)
        return BoxPoint(x, self.form.value(x), checked=None, is_integral=True)

    def add(self, node, point, batches):
        return []


def with_corners(parts, program):
    return replace(parts, engine=Corners(program.form))


assert solver.solve(knapsack, replace(settings.Options.of(), amend=with_corners)).objective == 17
