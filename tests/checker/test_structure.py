"""Certificates with products, faces and eigenvalues on few rows. Enumeration judges them, and what is made of them."""

import itertools
import json
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.checker.structure import _has_positive_minors
from cgclosure.isdp.rewrites import products
from tests.checker.refusals import edited
from tests.checker.test_optima import leaves, spoiled
from tests.checker.test_refusals import product, switched
from tests.isdp.test_faces import best_assignment
from tests.isdp.test_tree import best_partition
from tests.support import seeds


def weights(seed, n, low=-20):
    upper = np.triu(np.random.default_rng(seed).integers(low, 40, (n, n)), 1)
    return upper + upper.T


def three_cut(seed):
    return cg.models.max_k_cut(weights(seed, 8), 3), best_partition(weights(seed, 8), 3, False)


def bisection(seed):
    return cg.models.bisection(weights(seed, 8)), best_partition(weights(seed, 8), 2, True)


def clique(seed):
    graph = nx.complement(nx.circulant_graph(9 + 2 * (seed % 2), [1, 3]))
    return cg.models.clique(graph), nx.max_weight_clique(graph, None)[1]


def assignment(seed):
    a, b = np.random.default_rng(seed).integers(0, 9, (2, 4, 4))
    return cg.models.quadratic_assignment(a, b), best_assignment(a, b)


def component(seed):
    samples = np.random.default_rng(seed).integers(-5, 6, (9, 6))
    parts = (samples[:, rows] for rows in itertools.combinations(range(6), 3))
    return cg.models.sparse_pca(samples.T @ samples, 3), max(np.linalg.norm(part, 2) ** 2 for part in parts)


def with_an_equation(seed):
    """The checker has no rule for the face of this equation, so the proof does without it."""
    Q, xs = weights(seed, 7), np.array([x for x in itertools.product((0, 1), repeat=7) if sum(x) == 3])
    return cg.models.binary_quadratic(Q, A_eq=[[1] * 7], b_eq=[3]), (xs @ Q * xs).sum(axis=1).min()


KINDS = {three_cut: "vector", bisection: "kernel", clique: "products", assignment: "kernel", component: "switches"}


@pytest.fixture
def certified(first_order, monkeypatch):
    monkeypatch.setattr(products, "MANY", 1)
    return lambda problem: cg.solve(problem, certify=True).certificate()


@pytest.mark.parametrize("kind", [*KINDS, with_an_equation])
@pytest.mark.parametrize("seed", seeds(3))
def test_the_certified_optimum_is_that_of_enumeration(kind, seed, certified):
    problem, best = kind(seed)
    outcome = cg.verify(certified(problem), problem)
    assert outcome.lower == pytest.approx(best, rel=1e-6) and outcome.upper == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_no_mutation_proves_a_bound_past_the_optimum(kind, certified):
    (problem, best), rng, rejected = kind(0), random.Random(0), 0
    document = certified(problem)
    assert f'"{KINDS[kind]}"' in json.dumps(document["tree"])
    side, sign = ("upper", -1) if document["model"]["sense"] == "max" else ("lower", 1)
    lie = {side: str(Fraction(float(best)) + sign * Fraction(1, 100))}
    assert not cg.verify(document | lie)
    for k in seeds(40):
        changed = spoiled(document, rng)
        assert not cg.verify(changed | lie)
        rejected += k % 4 == 0 and not cg.verify(changed)
    assert rejected


def test_a_proof_on_a_mutated_model_holds_for_that_model(certified):
    """Each point of a grid that takes in halves is tried, so a product that is no longer one would show."""
    document, rng = certified(cg.models.stable_set(nx.cycle_graph(4), [2, 3, 2, 1])), random.Random(0)
    places, verdicts = list(leaves(document["model"]["blocks"][0]["entries"], ("model", "blocks", 0, "entries"))), []
    xs = np.array(
        [(1, *x, *y) for x in itertools.product((0, 1), repeat=4) for y in itertools.product((-1, 0, 0.5, 1), repeat=2)]
    )
    for _ in seeds(100):
        edits = [
            [rng.choice(places), rng.randrange(5)],
            [("lower",), None],
            [("solution",), None],
            [("upper",), rng.choice([4, 3])],
        ]
        changed = edited(document, edits)
        verdicts.append(bool(cg.verify(changed)))
        if verdicts[-1]:
            matrices = np.zeros((len(xs), 5, 5))
            for i, j, terms in changed["model"]["blocks"][0]["entries"]:
                matrices[:, i, j] = sum(xs[:, k] * v for k, v in terms)
            assert (xs[np.linalg.eigvalsh(matrices)[:, 0] > -1e-9, 1:5] @ [2, 3, 2, 1] <= changed["upper"]).all()
    assert any(verdicts) and not all(verdicts)


@pytest.mark.parametrize("seed", range(30))
def test_minors_against_eigenvalues(seed):
    random, k = np.random.default_rng(seed), 1 + seed % 5
    samples = random.integers(-4, 5, (6, 6))
    matrix = samples.T @ samples
    least = min(np.linalg.eigvalsh(matrix[np.ix_(r, r)])[0] for r in itertools.combinations(range(6), k))
    for shift, expected in ((int(100 * least) - 1, True), (int(100 * least) + 2, False)):
        assert _has_positive_minors((100 * matrix - shift * np.eye(6, dtype=int)).astype(object), 1, k) == expected
    assert not _has_positive_minors(np.ones((3, 3), int).astype(object), 1, 2)


def test_a_certificate_fits_its_own_graph_alone(cli, tmp_path):
    edges, proof = ["1 2 3", "1 3 1", "2 3 2", "3 4 5"], tmp_path / "proof.json"
    graphs = {"own": edges, "weight": [*edges[:3], "3 4 6"], "edge": [*edges[:3], "2 4 5"]}
    for name, lines in graphs.items():
        (tmp_path / name).write_text("\n".join(["4 4", *lines]))
    assert cli("solve", tmp_path / "own", "--model", "max_cut", "--certificate", proof, "--workers", 1)[0] == 0
    status, out, _ = cli("verify", proof, "--against", tmp_path / "own", "--model", "max_cut")
    assert status == 0 and "about the max-cut of own, so the weight of the heaviest cut is 10" in out
    for name, model in (("weight", "max_cut"), ("edge", "max_cut"), ("own", "bisection")):
        status, out, _ = cli("verify", proof, "--against", tmp_path / name, "--model", model)
        assert status == 1 and "not about" in out


@pytest.mark.parametrize(
    ("name", "model", "optimum"), [("clique/C125.9.clq", "clique", 34), ("qap/nug12.dat", "quadratic_assignment", 578)]
)
@pytest.mark.slow
def test_reference_instances_are_certified(data, name, model, optimum):
    problem = cg.models.read(data / name, model)
    outcome = cg.verify(cg.solve(problem, certify=True).certificate(), problem)
    assert outcome.lower == outcome.upper == optimum


@pytest.mark.parametrize(
    "edit",
    [
        [("model", "blocks", 0, "entries", 3, 2), [[3, 2]]],  # twice the variable beside the corner
        [("model", "blocks", 0, "entries", 3, 2), [[4, 1]]],  # another variable there
        [("model", "blocks", 0, "entries", 5, 2), [[3, 1], [4, 1]]],  # more on the diagonal
        [("model", "blocks", 0, "entries", 4, 2), [[1, 2]]],  # twice the variable as the product
        [("model", "variables", 2, 2), False],  # a factor that is no integer
    ],
)
def test_a_near_miss_is_no_product(edit):
    assert cg.verify(product()) and not cg.verify(edited(product(), [edit]))


def test_a_negative_switch_would_let_more_rows_in():
    assert cg.verify(switched()) and not cg.verify(edited(switched(), [[("model", "variables", 3, 0), -1]]))


def test_a_negative_definite_matrix_has_no_positive_minors():
    assert not any(_has_positive_minors(-np.eye(3, dtype=int).astype(object), 1, k) for k in (1, 2))
