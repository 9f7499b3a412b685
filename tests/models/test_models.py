"""Each model against enumeration, and its answer costed again from the input."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.models.generators import FAMILIES
from tests.support import seeds


def between(w, parts):
    side = {node: k for k, part in enumerate(parts) for node in part}
    assert sorted(side) == list(range(len(w)))
    return sum(w[i, j] for i, j in itertools.combinations(side, 2) if side[i] != side[j])


def partitions(n, k):
    labels = itertools.product(range(k), repeat=n)
    return [[[i for i in range(n) if label[i] == part] for part in range(k)] for label in labels]


def connectivity(w, edges):
    laplacian = np.zeros(w.shape)
    for i, j in edges:
        laplacian[[i, j, i, j], [i, j, j, i]] += w[i, j] * np.array([1, 1, -1, -1])
    return np.linalg.eigvalsh(laplacian)[1]


def subsets(n):
    return [list(s) for k in range(n + 1) for s in itertools.combinations(range(n), k)]


def at_most(k, parts):
    assert len(parts) <= k
    return parts


# For each family: a size, the best of a list, the value of an answer, and all candidates.
CASES = {
    "max_cut": (8, max, lambda parts, w: between(w, at_most(2, parts)), lambda w: partitions(len(w), 2)),
    "max_k_cut": (7, max, lambda parts, w, k: between(w, at_most(k, parts)), lambda w, k: partitions(len(w), k)),
    "bisection": (
        8,
        min,
        lambda parts, w: between(w, parts) if abs(len(parts[0]) - len(parts[1])) <= 1 else np.inf,
        lambda w: partitions(len(w), 2),
    ),
    "stable_set": (9, max, lambda s, w, c: -1 if w[np.ix_(s, s)].any() else c[s].sum(), lambda w, _: subsets(len(w))),
    "quadratic_assignment": (
        4,
        min,
        lambda p, a, b: (a * b[np.ix_(p, p)]).sum() if len(set(p)) == len(a) else np.inf,
        lambda a, _: map(list, itertools.permutations(range(len(a)))),
    ),
    "tsp": (
        6,
        min,
        lambda tour, w: w[tour, np.roll(tour, 1)].sum() if len(set(tour)) == len(w) else np.inf,
        lambda w: ([0, *p] for p in itertools.permutations(range(1, len(w)))),
    ),
    "connectivity_tree": (
        4,
        max,
        lambda edges, w: connectivity(w, edges) if len(edges) == len(w) - 1 else -1,
        lambda w: itertools.combinations(itertools.combinations(range(len(w)), 2), len(w) - 1),
    ),
    "sparse_pca": (
        8,
        max,
        lambda v, a, k: v @ a @ v if np.count_nonzero(v) <= k and abs(v @ v - 1) < 1e-9 else -1,
        lambda a, k: (
            np.eye(len(a))[:, s] @ np.linalg.eigh(a[np.ix_(s, s)])[1][:, -1] for s in subsets(len(a)) if len(s) == k
        ),
    ),
}


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("family", CASES)
def test_against_enumeration(family, seed):
    size, best, value, candidates = CASES[family]
    n = size + seed % 2
    data, problem = FAMILIES[family][1](np.random.default_rng(seed), n), cg.models.generate(family, n, seed)
    result = cg.solve(problem, cuts="cg" if seed % 4 == 3 else "auto")
    expected = best(value(candidate, *data) for candidate in candidates(*data))
    assert result.status == "optimal" and result.objective == pytest.approx(expected, rel=1e-5)
    assert value(problem.answer(result), *data) == pytest.approx(expected, rel=1e-5)


def test_graphs_keep_their_labels_and_weights(tmp_path):
    graph = nx.MultiGraph([("a", "b"), ("a", "b"), ("b", "c", {"weight": 0.5}), ("a", "c"), ("c", "c")])
    problem = pickle.loads(pickle.dumps(cg.models.max_cut(graph)))
    result = cg.solve(problem)
    assert (result.objective, problem.answer(result.x)) == (3, [["a"], ["b", "c"]])
    problem.save(tmp_path / "cut.cbf")
    assert cg.solve(cg.read(tmp_path / "cut.cbf")).objective == 3
    assert cg.solve(cg.models.stable_set(nx.petersen_graph())).objective == 4
    assert cg.models.stable_set(nx.cycle_graph(5)).chvatal_rank() == 1


def test_the_petersen_graph_has_no_tour():
    problem = cg.models.tsp(nx.petersen_graph())
    result = cg.solve(problem)
    assert result.status == "infeasible"
    with pytest.raises(cg.InputError, match="infeasible"):
        problem.answer(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cg.models.max_cut(nx.DiGraph([(0, 1)])), "undirected"),
        (lambda: cg.models.max_cut([[0, 1], [2, 0]]), "symmetric"),
        (lambda: cg.models.max_k_cut(nx.path_graph(3), 1), "k must"),
        (lambda: cg.models.connectivity_tree(nx.empty_graph(3)), "connected"),
        (lambda: cg.models.tsp(nx.path_graph(2)), "2 nodes"),
        (lambda: cg.models.quadratic_assignment(np.eye(2), np.eye(3)), "order"),
        (lambda: cg.models.generate("knapsack", 5), "max_cut"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cg.InputError, match=message):
        call()
