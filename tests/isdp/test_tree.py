"""The tree on its own, and the first-order engine on it, against enumeration."""

import ast
import itertools
import math
import pickle

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.isdp import nodes, strategy
from cgclosure.isdp.engines.first_order import KERNELS
from cgclosure.runtime import compiled
from tests.support import ROOT, seeds


def test_the_tree_imports_no_particular_part():
    source = ast.parse((ROOT / "cgclosure" / "isdp" / "tree.py").read_text())
    ours = {node.module for node in ast.walk(source) if isinstance(node, ast.ImportFrom) and node.level}
    assert ours == {"branching", "engines", "heuristics", "nodes", "pruning", "search", "separators"}


def test_open_nodes_come_best_first_with_dives_and_stuck_ones_return():
    a, b, c, d = (nodes.Node(bound=v) for v in (1, 2, 3, 9))
    waiting = nodes.OpenNodes([b, a], dive=0.25, most=9)
    assert waiting.first(10) is a
    waiting.replace_first([d, c], 10)
    assert (waiting.first(10), waiting.bound) == (c, 2)
    waiting.replace_first(None, 10)
    assert waiting.take(5) == [b, d] and waiting.first(10) is c
    waiting.replace_first(None, 10)
    assert waiting.first(10) is None and waiting.bound == 3 and waiting.first(8) is c


def best_partition(weights, k, balanced):
    labels = np.array([(0, *rest) for rest in itertools.product(range(k), repeat=len(weights) - 1)])
    labels = labels[abs(2 * labels.sum(axis=1) - len(weights)) <= 1] if balanced else labels
    values = ((labels[:, :, None] != labels[:, None, :]) * weights).sum(axis=(1, 2)) // 2
    return values.min() if balanced else values.max()


@pytest.mark.parametrize("seed", seeds(24))
def test_partitions_agree_with_enumeration(seed, first_order, monkeypatch):
    """Without cuts or roundings, or with warm starts dropped, the tree has more to do."""
    random, (k, n) = np.random.default_rng(seed), [(2, 12), (3, 9), (2, 11)][seed % 3]
    weights = np.triu(random.integers(-20, 40, (n, n)), 1)
    weights += weights.T
    if seed % 2:
        monkeypatch.setattr(strategy, "integer_blocks", lambda *_, **__: [])
        monkeypatch.setattr(strategy.Partitions, "of", lambda _: None)
    monkeypatch.setattr(nodes, "WARM_BYTES", [math.inf, 0][seed % 4 == 1])
    problem = cg.models.bisection(weights) if seed % 3 == 2 else cg.models.max_k_cut(weights, k)
    result = cg.solve(problem, certify=True)
    assert first_order and result.objective == best_partition(weights, k, seed % 3 == 2)
    checked = cg.verify(result.certificate(), problem)
    assert checked.lower == checked.upper == result.objective


@pytest.mark.parametrize("seed", seeds(12))
def test_general_integers_rows_and_two_blocks(seed, first_order):
    random, matrices = np.random.default_rng(seed), np.zeros((2, 5, 3, 3), int)
    for j, (block, row, column) in enumerate(
        [(0, 0, 1), (0, 0, 2), (0, 1, 2), (1, 0, 1), (1, 1, 2), (1, 0, 2), (1, 1, 1)]
    ):
        matrices[block, j % 5, [row, column], [column, row]] = random.integers(1, 4)
    constants, costs = [np.diag(random.integers(2, 9, 3)) for _ in range(2)], random.integers(-9, 10, 5)
    row, side = random.integers(1, 3, 5), int(random.integers(-7, 8))
    xs = np.array(list(itertools.product(range(-3, 4), repeat=5)))
    xs = xs[xs @ row == side]
    for constant, a in zip(constants, matrices, strict=True):
        xs = xs[np.linalg.eigvalsh(constant - np.tensordot(xs, a, 1))[:, 0] > -1e-9]
    blocks = list(zip(constants, matrices, strict=True))
    result = cg.solve(cg.Problem(costs, blocks, lower=-3, upper=3, A_eq=[row], b_eq=[side]))
    assert (first_order or not len(xs)) and result.objective == min(xs @ costs, default=None)


def test_a_node_travels_with_its_cuts_and_its_warm_start(first_order):
    cg.solve(cg.models.generate("max_cut", 16, 1))
    node = first_order[-1]
    twin = pickle.loads(pickle.dumps(node))
    assert len(twin.cuts) == len(node.cuts) > 0 and twin.warm.state.cuts is twin.cuts
    assert (twin.warm.state.y == node.warm.state.y).all()


def test_a_separator_rejects_the_best_cut(first_order):
    problem = cg.models.generate("max_cut", 9, 4)
    best = cg.solve(problem)
    no_good = cg.Cut([2 * v - 1 for v in best.x], sum(best.x) - 1)
    second = cg.solve(problem, separators=[lambda x: [no_good]])
    assert second.x != best.x and second.objective == cg.solve(problem & cg.Polyhedron([no_good.inequality])).objective


def test_a_reference_graph_is_proved(data):
    n, _, *rest = map(int, (data / "maxcut" / "g05_60.0").read_text().split())
    weights, (i, j, w) = np.zeros((n, n), int), np.reshape(rest, (-1, 3)).T
    weights[i - 1, j - 1] = weights[j - 1, i - 1] = w
    result = cg.solve(cg.models.max_cut(weights))
    assert (result.status, result.objective) == ("optimal", 536)


def binary_points(n):
    return np.array(list(itertools.product([0, 1], repeat=n)))


@pytest.mark.parametrize("seed", seeds(16))
def test_binary_quadratic_programs_agree_with_enumeration(seed, first_order, monkeypatch):
    random, xs = np.random.default_rng(seed), binary_points(11)
    Q, row, rows = random.integers(-30, 31, (11, 11)), random.integers(1, 4, 11), {}
    if seed % 4 == 1:
        rows, xs = {"A_ub": [row], "b_ub": [7]}, xs[xs @ row <= 7]
    if seed % 4 == 2:
        rows, xs = {"A_eq": [[1] * 11], "b_eq": [4]}, xs[xs.sum(axis=1) == 4]
    if seed % 4 == 3:
        monkeypatch.setattr(strategy.Products, "of", lambda *_: None)
    result = cg.solve(cg.models.binary_quadratic(Q, **rows))
    assert (result.status, result.objective) == ("optimal", (xs @ Q * xs).sum(axis=1).min())
    assert first_order or rows


@pytest.mark.parametrize("seed", seeds(12))
def test_cliques_agree_with_networkx(seed, first_order, monkeypatch):
    graph = nx.gnp_random_graph(30, 0.65, seed)
    weights = np.random.default_rng(seed).integers(1, [2, 100][seed % 2], 30).tolist()
    nx.set_node_attributes(graph, dict(enumerate(weights)), "weight")
    if seed % 3 == 2:
        monkeypatch.setattr(strategy.Products, "of", lambda *_: None)
    result = cg.solve(cg.models.clique(graph, weights))
    assert first_order and (result.status, result.objective) == ("optimal", nx.max_weight_clique(graph)[1])


def test_a_first_run_says_that_it_compiles_and_has_a_solution(monkeypatch):
    lines, solutions, waited, wait_for = [], [], [], compiled.wait_for
    kernels = wait_for(KERNELS)
    monkeypatch.setattr(strategy, "WORTH_WAITING", 0)
    monkeypatch.setattr(compiled, "if_ready", lambda _: None)
    monkeypatch.setattr(compiled, "wait_for", lambda *_: waited.append((len(lines), len(solutions))) or kernels)
    problem = cg.models.generate("max_cut", 22, 1)
    cg.solve(problem, progress=lines.append, on_solution=lambda _, value: solutions.append(value))
    assert min(waited[0]) > 0 and any("compiling" in line and f"best {solutions[0]}" in line for line in lines)


@pytest.mark.parametrize("form", ["apart", "signs", "products"])
def test_a_max_cut_from_cvxpy_is_found_by_its_structure(form, first_order):
    n = 10
    weights = np.triu(np.random.default_rng(0).integers(-20, 40, (n, n)), 1)
    weights += weights.T
    laplacian = np.diag(weights.sum(axis=1)) - weights
    B, S, x = cp.Variable((n, n), boolean=True), cp.Variable((n, n), symmetric=True), cp.Variable(n, boolean=True)
    Y = cp.Variable((n + 1, n + 1), PSD=True)
    value, constraints = {
        "apart": (cp.sum(cp.multiply(weights, B)) / 2, [B == B.T, cp.diag(B) == 0, 1 - 2 * B >> 0]),
        "signs": (cp.trace(laplacian @ S) / 4, [S == 2 * B - 1, cp.diag(S) == 1, S >> 0]),
        "products": (cp.trace(laplacian @ Y[1:, 1:]), [Y[0, 0] == 1, Y[0, 1:] == x, cp.diag(Y)[1:] == x]),
    }[form]
    found = cp.Problem(cp.Maximize(value), constraints).solve(solver=cg.CvxpySolver())
    assert first_order and found == pytest.approx(best_partition(weights, 2, False))
