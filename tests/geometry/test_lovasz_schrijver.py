"""The operators N and N₊, against the ranks in Lovász and Schrijver (1991) and against their definition in CVXPY."""

import random
from fractions import Fraction

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from tests.support import seeds, verified


def edge_relaxation(graph):
    unit = np.eye(len(graph) + 1, dtype=int)
    return cg.Polyhedron([*(unit[i] + unit[j] + unit[-1] for i, j in graph.edges), *-unit[:-1]])


GRAPHS = {f"clique {n}": (nx.complete_graph(n), n - 2) for n in range(3, 8)}
GRAPHS |= {"hole 5": (nx.cycle_graph(5), 1), "hole 7": (nx.cycle_graph(7), 1), "wheel 5": (nx.wheel_graph(6), 2)}
SLOW = {"clique 6", "clique 7", "hole 7"}


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in GRAPHS])
def test_the_published_ranks_for_stable_sets(name):
    graph, rank = GRAPHS[name]
    K, n = edge_relaxation(graph), len(graph)
    hull, once, plus = K.integer_hull(), K.lovasz_schrijver(psd=False), K.lovasz_schrijver()
    twice = once.lovasz_schrijver(psd=False)
    assert [each == hull for each in (K, once, twice)] == [rank <= k for k in range(3)]
    assert plus == hull == plus.lovasz_schrijver() and verified(plus.rank_certificate()).rank == 0
    if name.startswith("clique"):  # round k has the cliques of k + 2 nodes
        assert [each.support([1] * n) for each in (once, twice)] == [max(Fraction(n, k + 2), 1) for k in (1, 2)]


def by_definition(K, c, psd):
    n, rows = K.ambient_dim, np.array(K.inequalities, dtype=float)
    Y = cp.Variable((n + 1, n + 1), symmetric=True)
    columns = [column for i in range(1, n + 1) for column in (Y[:, i], Y[:, 0] - Y[:, i])]
    cone = [rows[:, :-1] @ column[1:] <= rows[:, -1] * column[0] for column in columns]
    return cp.Problem(cp.Maximize(c @ Y[0, 1:]), [Y[0, 0] == 1, cp.diag(Y) == Y[0], *cone, *[Y >> 0] * psd]).solve(
        "CLARABEL"
    )


@pytest.mark.parametrize("seed", seeds(8))
def test_random_polytopes_agree_with_the_definition(seed):
    rng = random.Random(seed)
    n = rng.choice([2, 3])
    K = cg.Polyhedron.from_vertices([[rng.choice([0, 0, 1, 1, "1/2", "1/3"]) for _ in range(n)] for _ in range(n + 3)])
    for psd in (False, True):
        relaxed, c = K.lovasz_schrijver(psd), np.array([rng.randint(-3, 3) for _ in range(n)])
        assert float(relaxed.support(c)) == pytest.approx(by_definition(K, c, psd), abs=1e-4)
        assert K.integer_hull() <= relaxed <= K and relaxed.integer_points() == K.integer_points()
    last = K
    for _ in range(n):
        last = last.lovasz_schrijver(psd=False)
    assert last == K.integer_hull()


def test_the_cube_without_its_corners_takes_all_rounds():
    """Cook and Dash (2001); Goemans and Tunçel (2001)."""
    K = cg.Polyhedron.from_vertices([(0, "1/2"), (1, "1/2"), ("1/2", 0), ("1/2", 1)])
    assert K.lovasz_schrijver() == cg.Polyhedron.from_vertices([("1/2", "1/2")]) == K.closure()
    assert K.lovasz_schrijver().lovasz_schrijver().is_empty()


def test_a_curved_set_has_them_too():
    disc = cg.examples.disc("3/5", ["1/2", "1/2"]) & cg.Polyhedron([[1, 0, 1], [0, 1, 1], [-1, 0, 0], [0, -1, 0]])
    assert disc.lovasz_schrijver(psd=False).contains(["1/2", "1/2"]) and not disc.lovasz_schrijver().contains(
        [1, "1/2"]
    )
