"""What narrows the search must lose no solution. Each means is tested against enumeration, on models that call for it."""

import itertools

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.floating.form import FloatBox
from cgclosure.isdp import race, strategy
from cgclosure.isdp.linear.program import Linear
from cgclosure.isdp.model.floats import FloatModel
from cgclosure.isdp.pruning import conflicts
from cgclosure.isdp.rewrites import symmetry
from cgclosure.isdp.rewrites.standard import standard
from cgclosure.problem import model_of
from tests.support import seeds


def points(lower, upper):
    return np.array(list(itertools.product(*(range(int(a), int(b) + 1) for a, b in zip(lower, upper, strict=True)))))


def inside(box, xs):
    return np.zeros(len(xs), bool) if box is None else ((box.lower <= xs) & (xs <= box.upper)).all(axis=1)


def psd(constant, matrices, xs):
    return np.linalg.eigvalsh(constant - np.tensordot(xs, matrices, 1))[:, 0] > -1e-9


@pytest.mark.parametrize("seed", seeds(30))
def test_conflict_rows_keep_each_point_that_satisfies_them(seed):
    random, box = np.random.default_rng(seed), FloatBox(np.array([-1.0, 0, 2]), np.array([2.0, 1, 5]))
    slopes, xs, pool = random.integers(-5, 6, (2, 3)), points(*box), conflicts.Conflicts(np.ones(3, bool))
    constants = -np.sort(xs @ slopes.T, axis=0)[2] + [7, 0]
    for k in range(2):
        pool.add(slopes[k], constants[k], of_objective=k == 0)
    kept = inside(pool.narrow(box, 7), xs)
    assert kept[(xs @ slopes.T + constants <= [7, 0]).all(axis=1)].all() and not kept.all()


@pytest.mark.parametrize("seed", seeds(30))
def test_a_tightened_cut_has_the_same_integer_points(seed):
    random = np.random.default_rng(seed)
    program = FloatModel(model_of(cg.Problem([0] * 4, [], lower=[0, 0, -1, 2], upper=[1, 1, 2, 4])))
    values, xs = random.normal(size=4) * [30, 1, 1, 1], points(*program.box)
    rhs = np.sort(xs @ values)[-random.integers(3, 9)]
    cut = Linear(program).fitted(np.arange(4), values, rhs, "test")
    assert ((xs @ cut.dense(4) <= cut.rhs + 1e-12) == (xs @ values <= rhs)).all()
    steps, corner = np.abs(cut.values).max(), (xs @ cut.dense(4)).max()
    assert steps <= 1.02 * (corner - cut.rhs)


@pytest.mark.parametrize("cuts", ["auto", "cg"])
@pytest.mark.parametrize("seed", seeds(10))
def test_symmetric_models(seed, cuts):
    """The data is the same under a rotation of the variables and the rows, unless one number spoils that."""
    random, n = np.random.default_rng(seed), 6
    half = random.integers(-2, 3, (n, n))
    matrices = np.array([np.roll(half + half.T, (k, k), (0, 1)) for k in range(n)])
    rows, costs = np.array([np.roll([2, -1, 0, 1, 0, 0], k) for k in range(n)]), np.ones(n, int)
    constant, sides, spoiled = 9 * np.eye(n, dtype=int), np.full(n, 3), seed % 5
    costs[2] += spoiled == 1
    sides[2] -= spoiled == 2
    constant[2, 2] -= 4 * (spoiled == 3)
    problem = cg.Problem(costs, [(constant, matrices)], maximize=True, lower=-1, upper=2, A_ub=rows, b_ub=sides)
    xs, model = points([-1] * n, [2] * n), standard(model_of(problem)).model
    feasible = xs[psd(constant, matrices, xs) & (xs @ rows.T <= sides).all(axis=1)]
    assert cg.solve(problem, cuts=cuts).objective == (feasible @ costs).max()
    assert (symmetry.broken(model).model is model) == (spoiled in (1, 2, 3))


@pytest.mark.parametrize(
    ("graph", "stable", "cut"),
    [
        (nx.petersen_graph(), 4, 12),
        (nx.cycle_graph(9), 4, 8),
        (nx.complete_graph(7), 1, 12),
        (nx.wheel_graph(8), 3, 10),
    ],
)
def test_symmetric_graphs_have_their_known_values(graph, stable, cut):
    assert cg.solve(cg.models.stable_set(graph)).objective == stable
    assert cg.solve(cg.models.max_cut(graph)).objective == cut


@pytest.mark.parametrize("family", ["max_cut", "max_k_cut", "bisection"])
def test_a_partition_is_found_at_the_root(family, monkeypatch):
    monkeypatch.setattr(strategy.Diving, "search", lambda *_: None)
    monkeypatch.setattr(strategy, "integer_blocks", lambda *_: [])
    monkeypatch.setattr(strategy.OuterApproximation, "is_bounded", lambda _: False)
    result = cg.solve(cg.models.generate(family, 14, 5), node_limit=1)
    assert result.objective is not None and result.gap < 0.2


def test_cuts_are_rounded_where_the_multiplier_cancels_a_continuous_variable():
    """With t·J added to the block, only vectors whose entries sum to zero give a CG cut."""
    matrices = [[[2, 0, 0], [0, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 2, 0], [0, 0, 0]], -np.ones((3, 3), int)]
    problem = cg.Problem([1, 1, 0], [(np.diag([3, 2, 9]), matrices)], maximize=True, integer=[0, 1], lower=0, upper=9)
    result = cg.solve(problem, cuts="cg")
    xs = np.hstack([grid := points([0, 0], [9, 9]), np.full((len(grid), 1), 9)])
    assert result.objective == xs[psd(np.diag([3, 2, 9]), np.array(matrices), xs), :2].sum(axis=1).max()
    assert result.cuts.get("cg", 0) + result.cuts.get("s-cg", 0) > 0


@pytest.mark.parametrize("seed", seeds(8))
def test_lifted_binary_quadratics(seed):
    """Products are marked as integers only where the diagonal is x itself: with `spoiled`, they may be fractions."""
    random, n, is_spoiled = np.random.default_rng(seed), 6, seed % 4 == 3
    costs = random.integers(-9, 10, (n, n)) * 10.0 ** random.integers(-3, 4)
    x, lifted = cp.Variable(n, boolean=True), cp.Variable((n + 1, n + 1), symmetric=True)
    square, costs = lifted[1:, 1:], costs + costs.T
    constraints = [lifted >> 0, lifted[0, 0] == 1, lifted[0, 1:] == x, cp.sum(x) <= 4]
    extra = np.eye(n)[:2].sum(axis=0) * is_spoiled
    problem = cp.Problem(cp.Minimize(cp.trace(costs @ square)), [*constraints, cp.diag(square) == x + extra])
    best = min(v @ costs @ v for v in points([0] * n, [1] * n) if v.sum() <= 4)
    expected = best + is_spoiled * (costs[0, 0] + costs[1, 1] - 2 * abs(costs[0, 1]))
    assert problem.solve(solver=cg.CvxpySolver()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", seeds(8))
def test_conflict_rows_may_be_forgotten_between_a_probe_and_its_node(seed, monkeypatch):
    monkeypatch.setattr(conflicts, "MAX_ROWS", 3)
    monkeypatch.setattr(strategy, "FIRST_TURN", 100)
    random, n = np.random.default_rng(seed), 11
    vectors, costs = random.normal(size=(n, 4)).round(3), -random.integers(50, 100, n)
    matrices = vectors[:, :, None] * vectors[:, None, :]
    problem, xs = cg.Problem(costs, [(6 * np.eye(4), matrices)], binary=True), points([0] * n, [1] * n)
    assert cg.solve(problem).objective == (xs[psd(6 * np.eye(4), matrices, xs)] @ costs).min()


@pytest.mark.parametrize("seed", seeds(6))
def test_the_trees_can_be_paused_at_any_time(seed, monkeypatch):
    problem = cg.models.generate(("connectivity_tree", "quadratic_assignment")[seed % 2], 5, seed)
    expected = cg.solve(problem).objective
    for module in (race, strategy):
        monkeypatch.setattr(module, "FIRST_TURN", 1e-3)
    result = cg.solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(expected, rel=2e-6)
    assert cg.solve(problem, node_limit=4).nodes <= 4
