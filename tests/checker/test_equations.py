"""Models whose matrix is defined by equations, as modelling languages write them."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import cgclosure as cg


@pytest.mark.parametrize("seed", range(3))
def test_a_design_with_both_triangles_of_a_noisy_equation(seed):
    random = np.random.default_rng(seed)
    vectors, weights = random.normal(size=(7, 3)), random.uniform(1, 2, 7)
    squares = [(w * v)[:, None] * v for w, v in zip(weights, vectors, strict=True)]  # symmetric only up to rounding
    x, information, least = cp.Variable(7, boolean=True), cp.Variable((3, 3), symmetric=True), cp.Variable()
    defined = information == sum(x[k] * square for k, square in enumerate(squares))
    problem = cp.Problem(cp.Maximize(least), [defined, information >> least * np.eye(3), cp.sum(x) <= 4])
    with pytest.warns(UserWarning, match="noise"):
        problem.solve(solver=cg.CvxpySolver(), certify=True)
    outcome = cg.verify(problem.solver_stats.extra_stats.certificate(), against=problem)
    best = max(np.linalg.eigvalsh(sum(chosen))[0] for chosen in itertools.combinations(squares, 4))
    assert outcome.lower - 1e-12 <= best <= outcome.upper and outcome.upper - outcome.lower <= 1e-6 * best
    assert "follow from others" in outcome.reason
