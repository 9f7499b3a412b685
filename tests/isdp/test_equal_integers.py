"""Presolve keeps one of two integer variables that an equation makes equal."""

import itertools

import numpy as np
import pytest

import cgclosure as cg
from tests.support import seeds


@pytest.mark.parametrize("seed", seeds(60))
def test_chains_of_equations_with_different_bounds(seed):
    random, identity = np.random.default_rng(seed), np.eye(5, dtype=int)
    lower, upper, costs = random.integers(-2, 2, 5), random.integers(1, 4, 5), random.integers(-9, 10, 5)
    pairs = [random.choice(5, 2, replace=False) for _ in range(3)]
    A, b = np.array([2 * (identity[i] - identity[j]) for i, j in pairs]), random.choice([0, 0, 0, 0, 2], 3)
    vectors = random.integers(-2, 3, (5, 3))
    matrices = vectors[:, :, None] * vectors[:, None, :]
    xs = np.array(list(itertools.product(*map(range, lower, upper + 1))))
    is_psd = np.linalg.eigvalsh(20 * np.eye(3) - np.tensordot(xs, matrices, 1))[:, 0] > -1e-9
    xs = xs[is_psd & (xs @ A.T == b).all(axis=1)]
    problem = cg.Problem(costs, [(20 * np.eye(3, dtype=int), matrices)], lower=lower, upper=upper, A_eq=A, b_eq=b)
    result = cg.solve(problem)
    assert (result.status, result.objective) == (("optimal", min(xs @ costs)) if len(xs) else ("infeasible", None))
