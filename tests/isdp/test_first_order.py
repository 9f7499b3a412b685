"""The parts of the first-order engine, each against a plain computation."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

from cgclosure.isdp.engines.first_order import KERNELS
from cgclosure.isdp.engines.projection import Projection
from cgclosure.runtime import compiled


@pytest.fixture
def kernels():
    return compiled.wait_for(KERNELS)


def symmetric(random, n):
    a = random.normal(size=(n, n))
    return a + a.T


def nearest_psd(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0) @ vectors.T


@pytest.mark.parametrize("seed", range(3))
def test_the_projection_is_right_to_first_order(seed):
    random = np.random.default_rng(seed)
    matrix, step = symmetric(random, 12), 3e-3 * symmetric(random, 12)
    projection = Projection(matrix.astype(np.float32))
    assert projection.factor @ projection.factor.T == pytest.approx(nearest_psd(matrix), abs=1e-4)
    assert np.abs(projection.near(matrix + step) - nearest_psd(matrix + step)).max() < 0.05 * np.abs(step).max()


def test_the_projection_on_a_face():
    random = np.random.default_rng(0)
    matrix, basis = symmetric(random, 9), np.linalg.qr(random.normal(size=(9, 6)))[0]
    found = Projection(matrix, basis).near(matrix)
    assert found == pytest.approx(basis @ nearest_psd(basis.T @ matrix @ basis) @ basis.T, abs=1e-4)


def test_the_projection_of_zero():
    assert not Projection(np.zeros((3, 3))).near(np.eye(3)).any()


@pytest.mark.parametrize("seed", range(3))
def test_the_polished_diagonal_is_the_dual_optimum(seed, kernels):
    random = np.random.default_rng(seed)
    z, lengths = symmetric(random, 8), random.uniform(1, 2, 8)
    added = kernels.best_diagonal(z, random.normal(size=(8, 5)), lengths, 3000)
    y = cp.Variable(8)
    best = cp.Problem(cp.Minimize(y @ lengths**2), [z + cp.diag(y) >> 0]).solve(cp.CLARABEL)
    assert added @ lengths**2 == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("signs", [(0, 0, 0), (-1, 1, 1), (1, 1, 1, 1)])
def test_the_search_finds_the_least_sign_vector(signs, kernels):
    random, size = np.random.default_rng(0), len(signs)
    matrix = 1e3 * symmetric(random, 9)
    pairs = np.array(list(itertools.permutations(range(9), 2)))
    supports, entries = kernels.sign_vectors(matrix, np.full(72, size), np.tile(signs, (72, 1)), pairs)
    vectors, values = np.zeros((72, 9), int), kernels.quadratic_forms(matrix, supports, entries)
    np.put_along_axis(vectors, supports, entries, axis=1)
    every = np.array(list(itertools.product((-1, 0, 1), repeat=9)))
    every = every[(np.abs(every).sum(axis=1) == size) & ((every.sum(axis=1) == sum(signs)) | (not any(signs)))]
    assert {*map(tuple, vectors)} <= {*map(tuple, every)}
    assert values == pytest.approx((vectors @ matrix * vectors).sum(axis=1))
    assert values.min() == pytest.approx((every @ matrix * every).sum(axis=1).min())


@pytest.mark.parametrize("seed", range(3))
def test_the_projection_on_rows_and_a_box(seed, kernels):
    random = np.random.default_rng(seed)
    A, b = random.normal(size=(4, 6)), random.uniform(0, 1, 4)
    target, weights = 2 * random.normal(size=6), random.uniform(1, 3, 6)
    places = np.arange(0, 25, 6, np.uint32), np.tile(np.arange(6, dtype=np.uint32), 4)
    rows = *places, A.ravel(), b, (A * weights).ravel(), 1 / (A**2 @ weights), np.zeros(4)
    kernels.project(found := target.copy(), np.zeros(6), (-np.ones(6), np.ones(6)), rows, 1, 5000)
    x = cp.Variable(6, bounds=[-1, 1])
    cp.Problem(cp.Minimize((x - target) ** 2 @ (1 / weights)), [A[0] @ x == b[0], A @ x <= b]).solve(cp.CLARABEL)
    assert found == pytest.approx(x.value, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_tabu_search_finds_the_best_of_few_binaries(seed, kernels):
    random, xs = np.random.default_rng(seed), np.array(list(itertools.product([0, 1], repeat=12)))
    costs, at_most_four = symmetric(random, 12), 100 * np.array([[-1.0] * 12 + [4]])
    best = kernels.tabu(costs, at_most_four, np.ones(12), random.random(2000))
    xs = xs[xs.sum(axis=1) <= 4]
    assert best.sum() <= 4 and best @ np.triu(costs) @ best == pytest.approx(
        (xs @ np.triu(costs) * xs).sum(axis=1).min()
    )
