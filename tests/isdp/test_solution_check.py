"""The check of a solution, at the edge of each kind of constraint."""

import math
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.bridge.solver import standard_model
from cgclosure.isdp.model.check import Verifier
from cgclosure.problem import model_of

HAIR = Fraction(1, 10**30)


def accepts(problem, point, tolerance=1e-9):
    return Verifier(model_of(problem)).solution(np.array(point, float), tolerance) is not None


def block(shortfall, order):
    """The all-ones matrix at x = 1, less the shortfall in one corner. It is PSD only if that is not positive."""
    C = [[int(i == j) - shortfall * (i == j == 0) for j in range(order)] for i in range(order)]
    return cg.Spectrahedron(C, [np.eye(order, dtype=int) - 1])


@pytest.mark.parametrize("order", [2, 3, 6, 12])
@pytest.mark.parametrize("shortfall", [-HAIR, 0, HAIR])
def test_a_block_of_integers_is_tested_exactly(order, shortfall):
    problem = cg.Problem([1], block(shortfall, order), maximize=True)
    assert accepts(problem, [1]) == (shortfall <= 0)
    assert cg.solve(problem).objective == (shortfall <= 0)


@pytest.mark.parametrize("order", [2, 3, 6])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_continuous_block_has_a_relative_tolerance(order, unit):
    C = np.eye(order) * unit
    problem = cg.Problem([1], cg.Spectrahedron(C, [np.eye(order) - 1]), integer=False)
    assert accepts(problem, [unit * (1 + 1e-10)]) and not accepts(problem, [unit * (1 + 1e-8)])
    assert accepts(problem, [unit * (1 + 1e-7)], 1e-6) and not accepts(problem, [unit * (1 + 1e-5)], 1e-6)
    edge = -unit / (order - 1)
    assert accepts(problem, [edge * (1 + 1e-10)]) and not accepts(problem, [edge * (1 + 1e-7)])


def test_no_tolerance_is_an_exact_test():
    assert not accepts(cg.Problem([1], block(HAIR, 3), integer=False), [1], 0)
    row = cg.Problem([1, 1], A_ub=[[1, 1]], b_ub=[2 - HAIR], integer=False)
    assert accepts(row, [1, 1]) and not accepts(row, [1, 1], 0) and accepts(row, [1, 0.999], 0)


@pytest.mark.parametrize("size", [1, 10**8, 10**17, 10**40])
@pytest.mark.parametrize("excess", [-1, -HAIR, 0, HAIR, 1])
def test_rows_and_bounds_of_integers_are_tested_exactly(size, excess):
    A, b = [[size, size + 1]], [5 * size + 3 - excess]
    assert accepts(cg.Problem([1, 1], A_ub=A, b_ub=b), [2, 3]) == (excess <= 0)
    assert accepts(cg.Problem([1, 1], A_eq=A, b_eq=b), [2.2, 2.9]) == (excess == 0)
    assert accepts(cg.Problem([1], upper=[2**60 - excess]), [2**60]) == (excess <= 0)
    assert accepts(cg.Problem([1], lower=[2**60 + excess]), [2**60]) == (excess <= 0)


@pytest.mark.parametrize("big", [1, 10**6, 10**15, 10**25])
def test_a_big_m_adds_no_tolerance(big):
    """y ≤ 1 + M·(1 - z) at z = 1."""
    problem = cg.Problem([1, 0], A_ub=[[1, big]], b_ub=[1 + big], integer=[False, True])
    assert accepts(problem, [1 + 1e-10, 1]) and not accepts(problem, [1 + 1e-5, 1])
    equation = cg.Problem([1, 0], A_eq=[[1, big]], b_eq=[1 + big], integer=[False, True])
    assert accepts(equation, [1, 1]) and not accepts(equation, [1 - 1e-5, 1])


def test_points_are_rounded_clipped_and_finite():
    verifier = Verifier(model_of(cg.Problem([3, "1/2"], lower=0, upper=2, integer=[False, True])))
    assert verifier.solution(np.array([2.5, 0.9])) == [2.0, 1]
    assert verifier.solution(np.array([1, 2.6])) is None and verifier.solution(np.array([math.nan, 1])) is None
    assert verifier.objective([0.5, 1]) == 2.0 and not verifier.exact


@pytest.mark.parametrize(
    ("write", "edge"),
    [
        (lambda x: cp.ExpCone(x[0], x[1], x[2]), [1, 2, 2 * math.exp(0.5)]),
        (lambda x: cp.ExpCone(x[0], x[1], x[2]), [-8, 2, 2 * math.exp(-4)]),
        (lambda x: cp.PowCone3D(x[2], x[1], x[0], 0.25), [2, 1, 16]),
        (lambda x: cp.SOC(x[2], x[:2]), [3, 4, 5]),
    ],
)
@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_cones_have_a_relative_tolerance(write, edge, unit):
    x = cp.Variable(3)
    verifier = Verifier(standard_model(cp.Problem(cp.Minimize(cp.sum(x)), [write(x)])))
    for share, is_inside in ((1.1, True), (1 - 1e-10, True), (1 - 1e-7, False), (0, False), (-1, False)):
        assert (verifier.solution(np.array(edge) * [1, 1, share] * unit, 1e-9) is not None) == is_inside


def test_the_tolerance_of_a_smooth_cone_is_the_sum_of_those_of_its_entries():
    y = cp.Variable()
    power, exponential = cp.PowCone3D(y, 1, 2, 0.25), cp.ExpCone(cp.Constant(-8), y, cp.Constant(2 * math.exp(-4)))
    for cone, edge, inside, outside in ((power, 16, -8.5e-9, -9.5e-9), (exponential, 2, 2.5e-9, 3.5e-9)):
        verifier = Verifier(standard_model(cp.Problem(cp.Minimize(y), [cone])))
        assert verifier.solution(np.array([edge * (1 + inside)]), 1e-9)
        assert not verifier.solution(np.array([edge * (1 + outside)]), 1e-9)


def test_a_continuous_block_lends_no_tolerance_to_the_others():
    def of(variable, shortfall):
        P = block(shortfall, 4)
        return cg.Spectrahedron(P.C, [np.array(P.A[0]) * (j == variable) for j in range(2)])

    for blocks in ([of(0, HAIR), of(1, 0)], [of(1, 0), of(0, HAIR)]):
        assert not accepts(cg.Problem([1, 1], blocks, integer=[True, False]), [1, 0])
        assert accepts(cg.Problem([1, 1], blocks, integer=[True, False]), [0, 1 + 1e-10])


def test_the_objective_is_exact_where_its_variables_are_integers():
    values = [
        Verifier(model_of(cg.Problem([cost, 0], integer=[True, flag]))).objective([3, 1])
        for cost, flag in (("1/3", False), ("1/2", True), ("1/2", False))
    ]
    assert list(map(repr, values)) == ["1", "Fraction(3, 2)", "1.5"]


@pytest.mark.parametrize("y", [-1e-3, 1e-3])
def test_a_big_m_that_cancels_at_another_integer_than_one(y):
    problem = cg.Problem([0, 1], integer=[0], A_ub=[[-(10**13), 1]], b_ub=[-3 * 10**13])
    assert accepts(problem, [3, y]) == (y < 0)


@pytest.mark.parametrize("far", range(10**12, 10**12 + 6))
def test_an_integer_point_on_the_boundary_whose_terms_cancel(far):
    """|x - far| ≤ 7, in sevenths, which floats round."""
    centre, seventh = Fraction(far, 7), Fraction(1, 7)
    problem = cg.Problem([1], cg.Spectrahedron([[1, centre], [centre, 1]], [[[0, seventh], [seventh, 0]]]))
    assert [accepts(problem, [far + d]) for d in (-8, -7, 7, 8)] == [False, True, True, False]
