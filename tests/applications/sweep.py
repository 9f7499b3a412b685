"""The register of the families, the seeded cases, and the verdict on an answer."""

import warnings
from itertools import combinations, product
from typing import NamedTuple

import cvxpy as cp
import numpy as np

import cgclosure as cg

FAMILIES, SMOOTH = {}, {}
"""Those with linear, second-order and PSD cones alone, and those with exponential or power cones."""

VALUE, BOUND = 1e-5, 1e-7
"""The relative error that a value may have, and that by which a bound may pass the enumerated optimum."""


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
    if result.bound - sign * optimum > BOUND * abs(optimum) or min(errors, default=0) < -VALUE * abs(optimum):
        return "wrong", result
    if result.status == "optimal":
        return "solved" if all(e <= VALUE * abs(optimum) for e in errors) else "wrong", result
    return "wrong" if result.status in ("infeasible", "unbounded") else "unsolved", result
