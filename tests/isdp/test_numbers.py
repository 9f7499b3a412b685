"""Large, small, noisy and exact numbers."""

import itertools
import math
import warnings
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import helmert, solve_continuous_lyapunov

import cgclosure as cg
from cgclosure.bridge.solver import standard_model
from cgclosure.isdp.model.check import Verifier
from cgclosure.problem import model_of

MODES = ["auto", "cg", "eigenvector"]


def solved(objective, constraints=(), **options):
    problem = cp.Problem(objective, list(constraints))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        problem.solve(solver=cg.CvxpySolver(), **options)
    return problem.status, problem.value, problem.solver_stats.extra_stats


@pytest.mark.parametrize("cuts", MODES)
def test_large_squares(cuts):
    x = cp.Variable(integer=True)
    assert solved(cp.Maximize(x), [cp.square(x) <= 1e12], cuts=cuts)[:2] == ("optimal", 1e6)
    assert solved(cp.Maximize(x), [cp.square(1e10 * x) <= 1e24], cuts=cuts)[:2] == ("optimal", 100)
    assert solved(cp.Minimize(cp.sum_squares(x - np.array([1e4, -1e4]))), cuts=cuts)[:2] == (
        "optimal",
        pytest.approx(2e8),
    )


@pytest.mark.parametrize("cuts", MODES)
def test_weak_infeasibility_is_no_solution(cuts):
    z, (u, y, a, b) = cp.Variable(boolean=True), cp.Variable(4)
    hyperbola = cp.bmat([[u, 1], [1, y]]) >> 0
    assert solved(cp.Minimize(z), [hyperbola, u <= 10 * z], cuts=cuts)[:2] == ("optimal", 1)
    assert solved(cp.Maximize(z), [hyperbola, u <= 10 * (1 - z)], cuts=cuts)[:2] == ("optimal", 0)
    assert solved(cp.Minimize(z), [cp.bmat([[u - a, 1], [1, y]]) >> 0, u - a <= z], cuts=cuts)[:2] == ("optimal", 1)
    assert solved(cp.Minimize(z), [hyperbola, u <= 1000 * z + a - b, a <= b], cuts=cuts)[1] == 1


def test_a_tangent_choice_gains_nothing_from_the_tolerance():
    k, y = cp.Variable(integer=True), cp.Variable()
    assert solved(cp.Maximize(k + 1000 * y), [cp.norm(cp.hstack([k, y])) <= 5, k >= 5])[:2] == ("optimal", 5)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_check_of_a_square_is_as_strict_in_any_unit(unit):
    x = cp.Variable()
    model = standard_model(cp.Problem(cp.Minimize(cp.square(x))))
    t = next(iter(model.objective))
    for share, feasible in ((1 + 1e-8, True), (1 - 1e-8, False)):
        point = np.where(np.arange(2) == t, share * unit**2, unit)
        assert (Verifier(model).solution(point, 1e-9) is not None) == feasible


def test_a_big_m_does_not_loosen_the_check():
    verifier = Verifier(model_of(cg.Problem([0, 0], A_ub=[[1, 10**12]], b_ub=[10**12 + 1], binary=[1], integer=[1])))
    assert verifier.solution(np.array([1.0, 1])) and verifier.solution(np.array([1 + 1e-7, 1])) is None


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("cuts", ["auto", "cg"])
def test_an_optimum_of_zero_has_a_gap_that_follows_the_data(unit, cuts):
    B, x = unit * np.random.default_rng(0).normal(size=(6, 3)), cp.Variable(3, integer=True)
    b = B @ [2, -1, 5]
    status, _, result = solved(cp.Minimize(cp.sum_squares(B @ x) - 2 * (b @ B) @ x + b @ b), cuts=cuts)
    assert status == "optimal" and list(x.value) == [2, -1, 5] and "absolute gap" in result.reason
    assert -1e-7 * unit**2 < result.bound <= 0 and result.gap <= 1e-6


def test_h_infinity_norm_of_a_nearly_unobservable_system():
    """The optimal matrices range up to 1e5, so the multipliers have almost no room. The norm is a largest gain."""
    random = np.random.default_rng(0)
    b, A = random.normal(size=40)[32:36, None], random.normal(size=(4, 4))
    A -= (np.linalg.eigvals(A).real.max() + 0.2) * np.eye(4)
    assert np.linalg.cond(solve_continuous_lyapunov(A.T, -np.diag([1.0, 0, 0, 0]))) > 1e5
    gains = np.abs(np.linalg.solve(1j * np.linspace(0, 5, 20001)[:, None, None] * np.eye(4) - A, b)[:, 0])
    P, g, zero = cp.Variable((4, 4), PSD=True), cp.Variable((1, 1)), np.zeros((1, 1))
    lemma = cp.bmat([[A @ P + P @ A.T, b, P[:, :1]], [b.T, -g, zero], [P[:1], zero, -g]]) << 0
    assert solved(cp.Minimize(g), [lemma])[:2] == ("optimal", pytest.approx(gains.max(), rel=1e-5))


def test_a_tiny_optimum_still_has_a_relative_gap():
    result = cg.solve(cg.Problem(["3e-20", "4e-20"], cg.examples.disc(1), integer=False))
    assert result.status == "optimal" and result.reason is None
    assert -5e-20 * (1 + 1e-6) <= result.bound <= -5e-20 and result.objective == pytest.approx(-5e-20, rel=1e-6, abs=0)


def most(coefficient, side, **options):
    return cg.solve(cg.Problem([1], A_ub=[[coefficient]], b_ub=[side], maximize=True), **options)


@pytest.mark.parametrize(
    ("coefficient", "side"), [(1.1 * 3, 33), (math.sqrt(2) ** 2, 20), (math.pi * 1.1, math.pi * 11)]
)
def test_noise_removes_no_solution_and_is_reported(coefficient, side):
    meant, literal = most(coefficient, side), most(coefficient, side, literal=True)
    assert (meant.objective, meant.exact) == (10, False) and "literal" in meant.reason
    assert (literal.objective, literal.exact, literal.reason) == (9, True, None)


@pytest.mark.parametrize(
    ("coefficient", "side", "value"),
    [
        (Fraction(10**16 + 2, 10**16), 10, 9),
        ("3.3000000000000003", 33, 9),
        (1.0000000000001, 10, 9),
        (10**17 + 1, 10**18, 9),
        (1 / 3, 0.666666, 1),
        (math.pi, 10, 3),
    ],
)
def test_exact_data_stays_exact_and_harmless_noise_is_not_mentioned(coefficient, side, value):
    result = most(coefficient, side)
    assert (result.objective, result.exact, result.reason) == (value, True, None)


def test_noise_in_a_spectrahedron_is_told_from_fractions():
    for entry, value in ((0.1 * 3 * 30 - 4e-15, 3), (9 - Fraction(2, 10**15), 2)):
        P = cg.Spectrahedron([[entry, 0], [0, 1]], [[[0, -1], [-1, 0]]])
        assert cg.solve(cg.Problem([1], [P], maximize=True)).objective == value


def test_an_equation_in_tiny_units_is_no_noise():
    tiny = [math.pi * 1e-16, -math.pi * 2e-16]
    assert cg.solve(cg.Problem([1, 1], A_eq=[tiny], b_eq=[0], A_ub=[[1, 1]], b_ub=[7], maximize=True)).x == [4, 2]


@pytest.mark.parametrize("unit", [1, 0.37, 1.3e5])
def test_symmetry_equations_of_entries_that_are_zero_but_for_noise(unit):
    eye, Q, z = np.eye(6), helmert(6).T, cp.Variable(7, boolean=True)
    edges = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (0, 2), (3, 5)]
    parts = [math.sqrt(k + 2) * np.outer(eye[i] - eye[j], eye[i] - eye[j]) for k, (i, j) in enumerate(edges)]
    best = unit * max(np.linalg.eigvalsh(sum(chosen))[1] for chosen in itertools.combinations(parts, 6))
    reduced = unit * (Q.T @ sum(z[k] * part for k, part in enumerate(parts)) @ Q)
    assert solved(cp.Maximize(cp.lambda_min(reduced)), [cp.sum(z) <= 6])[1] == pytest.approx(best, rel=1e-6)


def test_a_small_factor_of_a_large_square_is_no_noise():
    t, z = cp.Variable(), cp.Variable(boolean=True)
    stiffness = math.pi * 1e-9
    value = solved(cp.Minimize(t), [cp.quad_over_lin(cp.Constant(1e3), stiffness * z) <= t, 1e6 * math.e * z <= 1e7])[1]
    assert value == pytest.approx(1e6 / stiffness)


def test_noise_behind_a_continuous_variable():
    z, y = cp.Variable(3, boolean=True), cp.Variable()
    weights = np.sqrt([2, 3, 5]) / 7
    for order in itertools.permutations(weights):
        assert solved(cp.Maximize(cp.sum(z)), [y == weights @ z, y <= sum(order)])[:2] == ("optimal", 3)


def test_a_cone_is_never_made_a_matrix(tmp_path):
    random = np.random.default_rng(0)
    A, x = random.normal(size=(4000, 2)), cp.Variable(2, integer=True)
    b = A @ [1.4, -2.3] + random.normal(size=4000)
    best = min(np.linalg.norm(A @ p - b) for p in itertools.product(range(-4, 4), repeat=2))
    assert solved(cp.Minimize(cp.sum_squares(A @ x - b)))[1] == pytest.approx(best**2)
    entries = [f"{i + 1} {j} {v!r}" for i, row in enumerate(A.tolist()) for j, v in enumerate(row)]
    sides = [f"{i + 1} {-v!r}" for i, v in enumerate(b.tolist())]
    head = "VER\n2\nOBJSENSE\nMIN\nVAR\n3 1\nF 3\nINT\n2\n0\n1\nCON\n4001 1\nQ 4001\nOBJACOORD\n1\n2 1\nACOORD\n8001\n0 2 1"
    (tmp_path / "long.cbf").write_text("\n".join([head, *entries, "BCOORD", "4000", *sides]))
    cg.read(tmp_path / "long.cbf").save(tmp_path / "again.cbf")
    assert cg.solve(cg.read(tmp_path / "again.cbf")).objective == pytest.approx(best)
