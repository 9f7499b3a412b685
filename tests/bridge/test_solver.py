import itertools
import warnings

import cvxpy as cp
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.cuts.bound import Bound
from cgclosure.isdp.engines import view


def test_values_are_filled_in():
    x, t = cp.Variable(2, integer=True), cp.Variable()
    matrix = cp.bmat([[t, x[0] - 0.4, x[1] + 1.7], [x[0] - 0.4, t, 0], [x[1] + 1.7, 0, t]])
    problem = cp.Problem(cp.Maximize(5 - t), [matrix >> 0])
    assert problem.solve(solver=cg.CvxpySolver()) == pytest.approx(4.5, abs=1e-5)
    assert problem.status == "optimal" and list(x.value) == [0, -2]
    assert problem.solver_stats.extra_stats.status == "optimal"


def test_boolean_matrix_and_parameters():
    y, costs = cp.Variable((4, 4), boolean=True), cp.Parameter((4, 4))
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(costs, y))), [y == y.T, cp.diag(y) == 1, 2 * y - 1 >> 0])
    for seed in range(2):
        costs.value = np.random.default_rng(seed).integers(-9, 9, (4, 4))
        best = min((costs.value * np.equal.outer(s, s)).sum() for s in itertools.product([0, 1], repeat=4))
        assert problem.solve(solver=cg.CvxpySolver(), cuts="cg") == best


def test_norms_squares_and_unsymmetric_matrices():
    x = cp.Variable(14, integer=True)
    target = np.arange(14) / 5 + 0.01
    assert cp.Problem(cp.Minimize(cp.sum_squares(x - target))).solve(solver=cg.CvxpySolver()) == pytest.approx(
        ((target - target.round()) ** 2).sum(), rel=1e-4
    )
    y = cp.Variable((2, 2), integer=True)
    assert cp.Problem(cp.Maximize(y[0, 1]), [y >> 0, cp.diag(y) == 1, y[1, 0] == 0]).solve(solver=cg.CvxpySolver()) == 2


def test_statuses():
    a = cp.Variable(integer=True)
    for constraint, status in (
        (cp.bmat([[a, 0.5], [0.5, a]]), "unbounded"),
        (cp.bmat([[0.25, a - 0.5], [a - 0.5, 0.25]]), "infeasible"),
    ):
        problem = cp.Problem(cp.Maximize(a), [constraint >> 0])
        problem.solve(solver=cg.CvxpySolver())
        assert problem.status == status and a.value is None
    with pytest.raises(cp.SolverError, match="time_limit"):
        cp.Problem(cp.Maximize(a), [a <= 3]).solve(solver=cg.CvxpySolver(time_limit=0))


def test_from_cvxpy():
    x, y = cp.Variable(name="x"), cp.Variable(name="y", integer=True)
    constraint = cp.bmat([[3 * x - y / 2, 3 - x - y], [3 - x - y, 3 - x]]) >> 0
    P, expected = cg.Spectrahedron.from_cvxpy([constraint]), cg.examples.example1()
    assert (P.C, P.A, P.names) == (expected.C, expected.A, ("x", "y"))
    assert cg.Spectrahedron.from_cvxpy(constraint, [y, x]).contains([-1, 2])
    z = cp.Variable(2, nonneg=True)
    assert len(cg.Spectrahedron.from_cvxpy([cp.norm(z) <= 2]).integer_points()) == 6
    matrix = cp.Variable((2, 2), PSD=True)
    assert cg.Spectrahedron.from_cvxpy([cp.diag(matrix) == [1, 3]]).closure().vertices == [(1, -1, 3), (1, 1, 3)]
    assert cg.Spectrahedron.from_cvxpy([constraint], [x]).integer_points() == [(1,), (2,), (3,)]


@pytest.mark.parametrize("none", [np.inf, 1e20, 1e308])
def test_huge_bounds_are_no_bounds(none):
    x = cp.Variable(2, integer=True)
    limits = [x <= np.array([none, 3]), x >= -none]
    assert cp.Problem(cp.Maximize(cp.sum(x)), [*limits, cp.norm(x) <= 5]).solve(solver=cg.CvxpySolver()) == 7
    with warnings.catch_warnings(action="ignore"):
        assert cp.Problem(cp.Maximize(cp.sum(x)), limits).solve(solver=cg.CvxpySolver()) == np.inf
    assert cp.Problem(cp.Maximize(x[1]), [*limits, x >= np.inf]).solve(solver=cg.CvxpySolver()) == -np.inf


def test_an_unknown_option_gets_the_valid_ones():
    x = cp.Variable(integer=True)
    with pytest.raises(cg.InputError, match=r"'TimeLimit'.*time_limit.*seed"):
        cp.Problem(cp.Maximize(x), [x <= 2]).solve(solver=cg.CvxpySolver(), TimeLimit=10)
    with pytest.raises(cg.InputError, match="node_limit"):
        cg.CvxpySolver(nodes=3)


def test_reinterpreted_data_gives_a_warning():
    x = cp.Variable(integer=True)
    problem = cp.Problem(cp.Maximize(x), [1.1 * (3 * x) <= 33])
    with pytest.warns(UserWarning, match=r"3\.3000000000000003"):
        assert problem.solve(solver=cg.CvxpySolver()) == 10
    with warnings.catch_warnings(action="error"):
        assert problem.solve(solver=cg.CvxpySolver(), literal=True) == 9


def hard_to_hit():
    """An equation that only one choice of twelve items satisfies, so that one node finds no solution."""
    random, z = np.random.default_rng(0), cp.Variable(12, boolean=True)
    weights, choice = random.integers(10**5, 10**6, 12), np.arange(12) % 2
    return cp.Problem(cp.Minimize(cp.norm(z - 0.3)), [weights @ z == weights @ choice]), z, choice


def test_the_bound_survives_a_limit_without_a_solution():
    problem, _, choice = hard_to_hit()
    with pytest.raises(cp.SolverError, match=r"node_limit.*the bound is \d") as caught:
        problem.solve(solver=cg.CvxpySolver(), node_limit=1)
    assert 0 < caught.value.result.bound <= np.linalg.norm(choice - 0.3)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_warm_start_offers_the_current_values():
    problem, z, choice = hard_to_hit()
    z.value = choice
    assert problem.solve(solver=cg.CvxpySolver(), node_limit=1, warm_start=True) == np.linalg.norm(choice - 0.3)
    assert problem.status == "user_limit"
    with pytest.raises(cp.SolverError):
        problem.solve(solver=cg.CvxpySolver(), node_limit=1, warm_start=False)
    z.value = 1 - choice
    problem.solve(solver=cg.CvxpySolver(), warm_start=True)
    assert problem.status == "optimal" and list(z.value) == list(choice)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_an_open_gap_is_no_user_limit(monkeypatch):
    monkeypatch.setattr(view, "lower_bound", lambda *_, **__: Bound(-np.inf))
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.norm(x) <= 1])
    with pytest.warns(UserWarning, match="not shown to be optimal"):
        problem.solve(solver=cg.CvxpySolver())
    assert problem.status == "optimal_inaccurate" and problem.value == pytest.approx(-np.sqrt(2))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_dual_values_agree_with_clarabel(unit):
    """Clarabel solves the problem in the unit 1. Dual values grow with the objective and fall with their constraint."""
    C = np.random.default_rng(1).normal(size=(3, 3))

    def duals(solver, objective, scale):
        X, y = cp.Variable((3, 3), symmetric=True), cp.Variable(3)
        constraints = [
            scale * X >> 0,
            scale * cp.trace(X) == scale,
            scale * X[0, 1] >= 0.4 * scale,
            cp.SOC(scale * (1 + y[0]), scale * cp.hstack([2 * y[1], 1 - y[0], y[2] - 3])),
            scale * y[2] <= 2 * scale,
            scale * cp.sum_squares(y) <= 100 * scale,
            scale * cp.bmat([[0.1, y[1]], [y[1], 1]]) >> 0,
        ]
        cp.Problem(cp.Maximize(-objective * (cp.trace(C @ X) + y[0] + y[1])), constraints).solve(solver=solver)
        values = [c.dual_value if isinstance(c.dual_value, list) else [c.dual_value] for c in constraints]
        return np.concatenate([np.ravel(part) for value in values for part in value]) * scale / objective

    assert duals(cg.CvxpySolver(), unit, 1 / unit) == pytest.approx(duals("CLARABEL", 1, 1), abs=1e-3)
