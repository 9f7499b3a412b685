import itertools
import warnings

import cvxpy as cp
import numpy as np
import pytest

import cgclosure as cg
from tests import applications
from tests.support import seeds


@pytest.mark.parametrize("seed", seeds(len(applications.FAMILIES)))
def test_applications_keep_their_optimum_and_give_their_variables_back(seed):
    given = applications.case(700 + seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*worked out in floats")
        problem = cg.models.from_cvxpy(given.problem)
    result = cg.solve(problem)
    assert result.objective == (None if given.optimum is None else pytest.approx(given.optimum, rel=1e-5))
    for variable in given.problem.variables() if result.x else ():
        variable.save_value(problem.answer(result)[variable.name()])
    assert result.x is None or given.problem.objective.value == pytest.approx(given.optimum, rel=1e-5)


def test_a_matrix_variable_is_saved_and_sent_to_a_batch(tmp_path):
    weights, y = (
        np.array([[0, 3, 1], [3, 0, 2], [1, 2, 0]]),
        cp.Variable((3, 3), symmetric=True, integer=True, name="Y"),
    )
    objective = cp.Maximize(cp.sum(cp.multiply(weights, y)) / 2 + 10)
    problem = cg.models.from_cvxpy(cp.Problem(objective, [1 - 2 * y >> 0, cp.diag(y) == 0]))
    problem.save(tmp_path / "cut.cbf")
    assert cg.solve(cg.read(tmp_path / "cut.cbf")).objective == 15
    (record,) = cg.batch([problem], tmp_path / "out.jsonl", workers=1)
    assert problem.answer(record["result"]["x"])["Y"].tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


def test_the_set_is_the_one_that_was_written():
    a, b = x = cp.Variable(2, integer=True)
    problem = cg.models.from_cvxpy(cp.Problem(cp.Minimize(a + b), [cp.quad_form(x, np.diag([2, 1])) <= 3]))
    assert sorted(problem.integer_points()) == list(itertools.product([-1, 0, 1], repeat=2))


def test_exponential_cones_and_refusals():
    x = cp.Variable(integer=True, nonneg=True, name="x")
    problem = cg.models.from_cvxpy(cp.Problem(cp.Maximize(x), [cp.exp(x) <= 30]))
    assert problem.answer(cg.solve(problem)) == {"x": 3}
    for bad, message in (
        ([x >= 0], "needs a CVXPY problem"),
        (cp.Problem(cp.Maximize(x**2)), "CVXPY cannot|not convex"),
    ):
        with pytest.raises(cg.InputError, match=message):
            cg.models.from_cvxpy(bad)
