"""The register of the families, the seeded cases, and the verdict on an answer."""

import math
import warnings
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import cvxpy as cp
import numpy as np

import cgclosure as cg

from .variations import varied

FAMILIES, SMOOTH = {}, {}
"""Those with linear, second-order and PSD cones alone, and those with exponential or power cones."""

VALUE, BOUND = 1e-5, 1e-7
"""The relative error that a value may have, and that by which a bound may pass the enumerated optimum."""

GAP = 1e-6
"""The relative gap that the manual promises, with and without the objective's constant."""


class Units(NamedTuple):
    """Factors on the data, on the continuous variables and on the objective."""

    data: float
    variable: float
    objective: float


class Case(NamedTuple):
    name: str
    problem: cp.Problem
    optimum: float | None


def family(*ways, among=FAMILIES):
    def register(build):
        among[build.__name__] = build, ways
        return build

    return register


def subsets(n, size):
    return [list(chosen) for chosen in combinations(range(n), size)]


def points(values, n):
    return np.array(list(product(values, repeat=n)))


def column(expression):
    return cp.reshape(expression, (-1, 1), order="F")


def arrow(matrix, side, corner):
    """corner ≥ sideᵀ·matrix⁻¹·side, as an LMI."""
    return cp.bmat([[matrix, column(side)], [column(side).T, column(corner)]]) >> 0


def case(seed, families=FAMILIES):
    """The seeds go through the families, and then through the ways. Each unit is 1, a power of ten, or anything between."""
    names = sorted(families)
    turn, index = divmod(seed, len(names))
    build, ways = families[names[index]]
    random, way = np.random.default_rng(seed), ways[turn % len(ways)]
    choices = np.array(
        [np.zeros(3), random.choice([-6, -3, 3, 6], 3), random.integers(-6, 7, 3), random.uniform(-6, 6, 3)]
    )
    units = Units(*(10.0 ** choices[random.integers(4, size=3), range(3)]).tolist())
    objective, constraints, optimum = build(random, way, units)
    problem = cp.Problem(type(objective)(units.objective * objective.expr), constraints)
    name = f"{seed} {names[index]} {way} {units.data:.2g} {units.variable:.2g} {units.objective:.2g}"
    return Case(name, problem, None if optimum is None else units.objective * float(optimum))


def judge_varied(given, seed, **options):
    """As `judge`, after changes that must not matter; and their names. The plain model is solved to learn what is slack."""
    verdict, plain = judge(given, **options)
    if verdict != "solved" or plain.x is None:
        return verdict, plain, []
    changed = varied(given.problem, plain.x, seed)
    result = cg.solve(changed.problem(), **options)
    optimum = Fraction(given.optimum) * (1 if isinstance(given.problem.objective, cp.Minimize) else -1)
    total = optimum + changed.constant
    rounding = 4 * math.ulp(total)
    errors = [] if result.x is None else [float(Fraction(result.objective) - total)]
    is_past = result.bound - float(total) > BOUND * abs(optimum) + rounding
    if result.status == "unknown" and "in doubt" in result.reason:  # it claims a bound, and disowns its value
        errors = []
    # Once a constant is added to the model's own, nothing in the model tells how nearly that one cancelled the other terms.
    promised = GAP * min(abs(total), abs(optimum - changed.own_constant))
    return _verdict(result, errors, max(VALUE * abs(optimum), promised) + rounding, is_past), result, changed.names


def _verdict(result, errors, tolerance, is_bound_past):
    if is_bound_past or min(errors, default=0) < -tolerance:
        return "wrong"
    if result.status == "optimal":
        return "solved" if max(errors) <= tolerance else "wrong"
    return "wrong" if result.status in ("infeasible", "unbounded") else "unsolved"


def judge(given, **options):
    """ "solved", "unsolved" or "wrong", and the result."""
    problem, optimum = given.problem, given.optimum
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            problem.solve(solver=cg.CvxpySolver(), **options)
            result = problem.solver_stats.extra_stats
        except cp.SolverError as error:
            result = error.result
    if optimum is None:
        return "solved" if result.status == "infeasible" else "unsolved" if result.x is None else "wrong", result
    sign = 1 if isinstance(problem.objective, cp.Minimize) else -1
    errors = [] if result.x is None else [float(result.objective) - sign * optimum, sign * (problem.value - optimum)]
    return _verdict(result, errors, VALUE * abs(optimum), result.bound - sign * optimum > BOUND * abs(optimum)), result
