"""The eigenvalue bound against the list of all principal submatrices."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.isdp.pruning.supports import Supports, examine, lowered
from tests.support import seeds


def least(matrix, supports):
    return min(np.linalg.eigvalsh(matrix[np.ix_(s, s)])[0] for s in supports if s)


def all_definite(matrix, supports):
    found = examine(matrix, supports)
    return isinstance(found, list) and all(all_definite(matrix, part) for part in found)


@pytest.mark.parametrize("seed", seeds(40))
def test_the_search_decides_on_both_sides_of_the_least_eigenvalue(seed):
    random = np.random.default_rng(seed)
    n, chosen, count = 10, random.integers(3), random.integers(1, 7)
    half = random.normal(size=(n, n)) * 10.0 ** random.integers(-6, 7)
    matrix = half + half.T if seed % 2 else half @ half.T
    value = least(matrix, [[*range(chosen), *s] for s in itertools.combinations(range(chosen, n), count)])
    supports = Supports(np.arange(chosen), np.arange(chosen, n), count)
    assert all_definite(lowered(matrix, value - 1e-7 * abs(value)), supports)
    assert not all_definite(lowered(matrix, value + 1e-12 * abs(value)), supports)


@pytest.mark.parametrize("seed", seeds(12))
def test_sparse_components_as_people_write_them(seed):
    random, n, k = np.random.default_rng(seed), 7, 3
    samples = random.normal(size=(12, n)) * 10.0 ** random.integers(-3, 4)
    costs, weights = samples.T @ samples * (-1) ** seed, random.integers(1, 4, n)
    x, z = cp.Variable((n, n), PSD=True), cp.Variable(n, boolean=True)
    trace = weights @ cp.diag(x)
    constraints = [cp.sum(z) <= k, trace == 2 if seed % 3 else trace <= 2 if seed % 2 else trace >= 2]
    constraints.append(cp.diag(x) <= 2 * z if seed % 4 else cp.sum(cp.abs(x), axis=1) <= 20 * z)
    supports = [list(s) for size in range(k + 1) for s in itertools.combinations(range(n), size)]
    scaled = costs / np.sqrt(np.outer(weights, weights))
    is_plain = seed < 8
    if not is_plain:  # a further row rules the best support out, so the bound is not attained
        best = min(supports[1:], key=lambda s: least(scaled, [s]))
        constraints.append(cp.sum(z[best[:2]]) <= 1)
        supports = [s for s in supports if not set(best[:2]) <= set(s)]
    problem = cp.Problem(cp.Minimize(cp.trace(costs @ x)), constraints)
    assert problem.solve(solver=cg.CvxpySolver()) == pytest.approx(2 * least(scaled, supports), rel=2e-6)
    assert problem.status == "optimal" and (problem.solver_stats.extra_stats.nodes == 1 or not is_plain)
