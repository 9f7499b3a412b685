"""Choosing k of n things: exchanges and the inertia bound, against enumeration."""

import itertools

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.floating.form import FloatBox
from cgclosure.isdp.heuristics import exchanges
from cgclosure.isdp.heuristics.designs import CRITERIA, Design
from cgclosure.isdp.pruning.inertia import InertiaBound
from tests.support import seeds


def choices(n, k):
    return np.array([np.isin(np.arange(n), chosen) for chosen in itertools.combinations(range(n), k)], float)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("rank", [1, 2])
def test_exchanges_find_the_best_design(criterion, rank):
    random = np.random.default_rng(rank)
    factors, xs = random.normal(size=(14, rank, 4)), choices(14, 5)
    spectra = np.linalg.eigvalsh(0.1 * np.eye(4) + np.einsum("ci,irp,irq->cpq", xs, factors, factors))
    box = FloatBox(np.zeros(14), np.ones(14))
    size, x = Design(0.1 * np.eye(4), factors).searched(xs[0], box, criterion, random.random(200))
    assert x.sum() == 5 and size == pytest.approx(max(map(criterion.size, spectra)))


def test_the_first_choice_of_sensors_is_the_best(monkeypatch):
    monkeypatch.setattr(exchanges, "MANY_CHOICES", 0)
    A, x, values = np.random.default_rng(0).normal(size=(16, 4)), cp.Variable(16, boolean=True), []
    problem = cg.models.from_cvxpy(cp.Problem(cp.Maximize(cp.log_det(A.T @ cp.diag(x) @ A)), [cp.sum(x) == 5]))
    cg.solve(problem, node_limit=1, on_solution=lambda _, value: values.append(value))
    assert values[0] == pytest.approx(np.linalg.slogdet(A.T * choices(16, 5)[:, None] @ A)[1].max(), rel=1e-5)


def test_exchanges_without_a_design_keep_the_count(monkeypatch):
    """The best three of nine columns for a fit, with a big-M."""
    monkeypatch.setattr(exchanges, "MANY_CHOICES", 0)
    monkeypatch.setattr(exchanges, "SHARE", 1.0)
    counts, improves = [], exchanges.Exchanges._improves
    monkeypatch.setattr(exchanges.Exchanges, "_improves", lambda self, x: counts.append(x.sum()) or improves(self, x))
    random, z, w = np.random.default_rng(1), cp.Variable(9, boolean=True), cp.Variable(9)
    A, b = random.normal(size=(12, 9)), random.normal(size=12)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ w - b)), [cp.abs(w) <= 5 * z, cp.sum(z) <= 3])
    best = min(np.linalg.lstsq(A[:, x > 0], b)[1][0] for x in choices(9, 3))
    assert cg.solve(cg.models.from_cvxpy(problem)).objective == pytest.approx(best, rel=1e-5)
    assert counts and max(counts) == 3


@pytest.fixture
def inertia(monkeypatch):
    """A first solution is sought however few the choices, and the verdicts of the bound are kept."""
    verdicts, closes = [], InertiaBound.closes
    monkeypatch.setattr(exchanges, "MANY_CHOICES", 0)
    monkeypatch.setattr(InertiaBound, "closes", lambda *arguments: verdicts.append(closes(*arguments)) or verdicts[-1])
    return verdicts


@pytest.mark.parametrize("seed", seeds(16))
def test_the_best_connected_tree(seed, inertia):
    random, unit = np.random.default_rng(seed), 10.0 ** (seed % 5 - 2)
    weights = np.triu(random.integers(1, [100, 4][seed % 2], (6, 6)), 1) * unit
    weights += weights.T
    trees = (nx.from_prufer_sequence(code) for code in itertools.product(range(6), repeat=4))
    kept = np.array([nx.to_numpy_array(tree, range(6)) for tree in trees]) * weights
    best = np.linalg.eigvalsh(kept.sum(axis=2)[:, None] * np.eye(6) - kept)[:, 1].max()
    result = cg.solve(cg.models.connectivity_tree(weights))
    assert inertia == [True] and (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5))


@pytest.mark.parametrize("seed", seeds(12))
def test_saturated_designs_of_rank_two_with_a_budget(seed, inertia):
    random, x, xs = np.random.default_rng(seed), cp.Variable(11, boolean=True), choices(11, 3)
    factors, prices = random.normal(size=(11, 2, 5)), random.integers(1, 9, 11)
    matrices = factors.swapaxes(1, 2) @ factors
    size = cp.lambda_min(sum(x[i] * matrix for i, matrix in enumerate(matrices)))
    result = cg.solve(cg.models.from_cvxpy(cp.Problem(cp.Maximize(size), [cp.sum(x) == 3, prices @ x <= 16])))
    best = np.linalg.eigvalsh(np.tensordot(xs[xs @ prices <= 16], matrices, 1))[:, 0].max()
    assert inertia and (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5))
