"""Far sides, a far origin and huge costs change no answer, and set no gap."""

import itertools
import math
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.isdp.rewrites import centre, reading
from tests import applications


@pytest.mark.parametrize("seed", range(100, 100 + len(applications.FAMILIES)))
def test_a_share_of_the_varied_sweep(seed):
    verdict, result, changes = applications.judge_varied(applications.case(seed), seed)
    assert verdict == "solved", (changes, result)


@pytest.mark.parametrize("loose", [1e6, 1e13, 1e19, 1e30])
def test_a_slack_bound_row_or_norm(loose):
    x = cp.Variable(2)
    for slack in ([x <= loose, x >= -loose], [x[0] - x[1] <= loose], [cp.norm(x) <= loose]):
        problem = cp.Problem(cp.Maximize(cp.sum(x)), [*slack, x[1] <= 3, cp.bmat([[5, x[0]], [x[0], 4]]) >> 0])
        assert problem.solve(solver=cg.CvxpySolver()) == pytest.approx(3 + 20**0.5, rel=1e-6)
        assert problem.status == "optimal"


def test_a_far_side_that_binds():
    rows = {"A_ub": [[1, 1, 0], [0, 3, 5]], "b_ub": [10**12 + 1, 10**6]}
    result = cg.solve(cg.Problem([1, 2, 3], lower=0, upper=[None, None, 10**30], maximize=True, **rows))
    assert (result.status, result.objective) == ("optimal", 10**12 + 1 + 600000)


def largest_eigenvalue(C, A, shift, cost):
    """min t + cost·y with tI + C - yA PSD, for y = x - shift in 0..3."""
    block = (np.array(C, object) + shift * np.array(A, object)), [A, -np.eye(2, dtype=int)]
    return cg.Problem(
        [cost, 1], [block], integer=[0], lower=[shift, None], upper=[shift + 3, None], offset=-cost * shift
    )


@pytest.mark.parametrize(
    ("seed", "verdicts"),
    [
        pytest.param(11113, {"solved"}, id="residues hide the sizes of shifted variables"),
        pytest.param(22301, {"solved"}, id="a small shift under a large constant"),
        pytest.param(20070, {"solved", "unsolved"}, id="a tiny square in a cone whose head other rows use"),
        pytest.param(22506, {"solved", "unsolved"}, id="the same with a penalty"),
        pytest.param(31241, {"solved", "unsolved"}, id="a ray of noise beside a huge cost"),
        pytest.param(40676, {"solved", "unsolved"}, id="SCIP finds no solution in units that nothing has confirmed"),
        pytest.param(60815, {"solved"}, id="the moved origin leaves a constant of its own"),
        pytest.param(10913, {"solved", "unsolved"}, id="costs cancel along a line, far from zero"),
        pytest.param(12089, {"solved", "unsolved"}, id="the same under a large constant"),
        pytest.param(11586, {"solved", "unsolved"}, id="a residual of the size of noise on a variable of 1e11"),
    ],
)
def test_noise_far_from_zero(seed, verdicts):
    assert applications.judge_varied(applications.case(seed), seed, time_limit=2)[0] in verdicts


@pytest.mark.parametrize("seed", range(12))
def test_an_integer_far_from_zero(seed):
    random = np.random.default_rng(seed)
    C, A = (np.triu(a) + np.triu(a, 1).T for a in random.integers(-3, 4, (2, 2, 2)) * (random.random((2, 2, 2)) < 0.6))
    shift, cost = 4 * 10 ** int(random.integers(3, 20)), seed % 2
    best = min(cost * y - np.linalg.eigvalsh(C - y * A)[0] for y in range(4))
    result = cg.solve(largest_eigenvalue(C, A, shift, cost), cuts=("auto", "cg")[seed % 3 == 0])
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-6))
    assert 0 <= result.x[0] - shift <= 3


def test_without_the_move_each_split_still_makes_progress_and_nothing_false_is_optimal(monkeypatch):
    monkeypatch.setattr(reading, "origin", lambda model: {})
    monkeypatch.setattr(centre, "origin", lambda *_: {})
    result = cg.solve(largest_eigenvalue([[3, 0], [0, 0]], [[-1, -3], [-3, 0]], 4 * 10**9, 0), node_limit=1000)
    assert result.status == "unknown" or (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-5))


def test_separators_and_starts_keep_the_variables_of_the_user():
    shift = 10**6
    disc = cg.examples.disc("5/2", (shift, -shift))

    def separator(x):
        assert abs(x - [shift, -shift]).max() < 10
        return [cg.Cut([1, 1], 3)]

    separator.fractional, box = True, cg.Box([shift - 3, -shift - 3], [shift + 3, -shift + 3])
    problem = cg.Problem([2, 1], disc, maximize=True, lower=box.lower, upper=box.upper)
    assert cg.solve(problem, separators=separator, S=box, cuts="cg").x == [shift + 2, -shift + 1]


@pytest.mark.parametrize("huge", [10**9, 10**13, 10**20])
@pytest.mark.parametrize("cuts", ["auto", "cg"])
def test_integer_values_mean_the_very_optimum(huge, cuts):
    costs, ball = [huge + 1, huge + 3, huge - 2, 7], cg.examples.ball("9/5", ["1/3", "1/2", 0, "1/4"])
    best = max(
        sum(map(math.prod, zip(costs, x, strict=True))) for x in itertools.product(range(-2, 3), repeat=4) if x in ball
    )
    result = cg.solve(cg.Problem(costs, ball, maximize=True), cuts=cuts)
    assert (result.status, result.objective) == ("optimal", best)


def test_a_penalty_that_the_constant_cancels_is_no_absolute_gap():
    disc = cg.examples.disc(Fraction(1, 100), (Fraction(3, 100), 0))
    result = cg.solve(
        cg.Problem(
            [1, 0, 10**12],
            [(disc.C, [*disc.A, np.zeros((2, 2))])],
            integer=[2],
            lower=[None, None, 1],
            offset=-(10**12),
        )
    )
    assert result.status != "optimal" or result.objective == pytest.approx(0.02, rel=1e-5)


def test_a_singular_block_is_certified():
    rows = np.array([[12, 16, 16, 18], [16, 0, 30, 22], [16, 30, 15, 22], [18, 22, 22, 24]])
    twice = np.ix_(*[[0, 1, 2, 3, 2]] * 2)
    A = [(a + a.T)[twice] for a in np.random.default_rng(0).integers(-4, 5, (2, 4, 4))]
    result = cg.solve(cg.Problem([-3, 1], [(-rows[twice], A)], lower=-1, upper=1), certify=True)
    assert result.status == "infeasible" and cg.verify(result.certificate())


@pytest.mark.parametrize("case", [100202, 100883, 101004, 101798])
@pytest.mark.slow
def test_costs_that_cancel_at_the_solution_get_a_second_search(case):
    """The first origin misses a shifted variable that has a cost."""
    assert applications.judge_varied(applications.case(case, applications.FAMILIES), case)[0] == "solved"
