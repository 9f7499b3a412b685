"""The files of the benchmark libraries, as they are found in the wild."""

import gzip
import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import cgclosure as cg
from cgclosure.formats import tsplib
from cgclosure.problem import model_of
from tests.support import ROOT, seeds

EDGES = [(1, 2, 3), (1, 3, -1), (2, 3, 2), (3, 4, 5)]
LINES = [f"{i} {j} {w}" for i, j, w in EDGES]

SPELLINGS = {
    "plain": ["4 4", *LINES],
    "comments": ["# made by rudy", "% n m", "c", "4 4 // header", "", *(f" {line}\t# an edge" for line in LINES)],
    "wrapped": ["4", "4", "1 2 3 1", "3 -1 2 3 2 3 4", "5"],
    "one line": [" ".join(["4 4", *LINES])],
    "commas and decimals": ["4,4", *(f"{i},{j},{w}.0" for i, j, w in EDGES)],
    "both directions, all counted": ["4 8", *LINES, *(f"{j} {i} {w}" for i, j, w in EDGES)],
    "both directions, counted once": ["4 4", *LINES, *(f"{j} {i} {w}" for i, j, w in EDGES)],
    "from zero": ["4 4", *(f"{i - 1} {j - 1} {w}" for i, j, w in EDGES)],
    "DIMACS": ["c a graph", "p edge 4 4", *(f"e {line}" for line in LINES)],
}


def read(tmp_path, lines, *arguments, end="\n"):
    (tmp_path / "graph").write_bytes(end.join(lines).encode())
    return cg.models.read(tmp_path / "graph", *arguments)


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_is_the_same_graph(tmp_path, name):
    problem = read(tmp_path, SPELLINGS[name], "max_cut", end=["\n", "\r\n", "\r"][len(name) % 3])
    assert model_of(problem).objective == {0: 3, 1: -1, 3: 2, 5: 5}
    assert problem.answer(cg.solve(problem)) == ([[0, 2], [1, 3]] if name == "from zero" else [[1, 3], [2, 4]])


@pytest.mark.parametrize("n", [1, 7, 36, 70])
def test_graph6_as_networkx_writes_it(tmp_path, n):
    graph = nx.gnp_random_graph(n, 0.3, n)
    (tmp_path / "g.gz").write_bytes(gzip.compress(nx.to_graph6_bytes(graph, header=n == 7)))
    assert model_of(cg.models.read(tmp_path / "g.gz", "clique")) == model_of(cg.models.clique(graph))


def test_weights_of_nodes_and_loops(tmp_path):
    lines = ["p col 4 4", "n 4 9", "e 1 2", "e 2 3", "e 3 1", "e 4 4"]
    for model, answer in (("clique", [4]), ("stable_set", None)):
        result = cg.solve(problem := read(tmp_path, lines, model))
        assert problem.answer(result) == answer if answer else result.objective == 1
    with pytest.warns(UserWarning, match="weights of the nodes"):
        assert cg.solve(read(tmp_path, lines, "max_k_cut", 3)).objective == 3


FULL = np.array([[0, 3, 8, 4], [3, 0, 5, 9], [8, 5, 0, 2], [4, 9, 2, 0]])


@pytest.mark.parametrize(
    "form", ["FULL_MATRIX", *map("".join, itertools.product(["UPPER", "LOWER"], ["", "_DIAG"], ["_ROW", "_COL"]))]
)
def test_each_layout_of_a_tsplib_matrix(tmp_path, form):
    offset = "DIAG" not in form
    kept = np.triu(FULL + 1, offset) if "UPPER" in form else np.tril(FULL + 1, -offset) if "LOWER" in form else FULL + 1
    numbers = " ".join(str(v - 1) for v in kept.ravel("F" if "COL" in form else "C") if v)
    head = ["DIMENSION : 4", "EDGE_WEIGHT_TYPE: EXPLICIT", f"EDGE_WEIGHT_FORMAT: {form} ", "EDGE_WEIGHT_SECTION"]
    assert model_of(read(tmp_path, [*head, numbers, "EOF"], "tsp")) == model_of(cg.models.tsp(FULL))


def test_rounded_distances():
    for a, b in np.random.default_rng(0).integers(0, 60, (300, 2, 2)).tolist():
        length = math.dist(a, b)
        expected = {"EUC": int(length + 0.5), "CEIL": math.ceil(length), "ATT": math.ceil(length / 10**0.5 - 1e-12)}
        assert {kind: tsplib.DISTANCES[kind](a, b) for kind in expected} == expected


@pytest.mark.parametrize(("name", "optimum"), [("burma14", 3323), ("gr17", 2085), ("bays29", 2020), ("att48", 10628)])
def test_published_tours(data, name, optimum):
    assert cg.solve(cg.models.read(data / "qtsp" / "cities" / f"{name}.tsp", "tsp")).objective == optimum


@pytest.mark.parametrize("header", ["3", "3 22"])
def test_an_assignment_counts_its_locations_from_one(tmp_path, header):
    problem = read(tmp_path, [header, "", "0 9 1 9 0 0", "1 0 0", "", "0 2 5 2 0", "1 5 1 0"], "quadratic_assignment")
    assert problem.answer(cg.solve(problem)) == [2, 3, 1]


@pytest.mark.parametrize(
    ("lines", "model", "message"),
    [
        (["# x", "4 5", *LINES], "max_cut", "line 2: 5 edges are announced, but the file lists 4"),
        (["4 4", *LINES[:2], "2 3", LINES[3]], "max_cut", "line 4: line 1 announces 4 edges"),
        (["3 4", *LINES], "max_cut", "line 5: a node is 4, out of the range 1 to 3"),
        (["4 5", *LINES, "2 1 7"], "max_cut", "line 6: the edge 2 1 is listed again"),
        (["4 1", "1 2 x"], "max_cut", "line 2: a weight"),
        (["4"], "max_cut", "numbers of nodes and of edges"),
        (["# nothing"], "max_cut", "only comments"),
        (["999999999 0"], "clique", "999999999 nodes"),
        (["e 1 2"], "clique", "line 1: a DIMACS graph has one line"),
        (["p edge 2 1", "a 1 2"], "clique", "line 2: a line of a DIMACS"),
        (["p edge 2 1", "e 1"], "clique", "line 2: e is followed by 1"),
        (["Dh"], "clique", "5 nodes, which need 2 more letters"),
        (["Dhc", "Dhc"], "clique", "line 2: a file holds one graph"),
        ([":Fa@x^"], "clique", "sparse6"),
        (["2", "0 1 1 0", "0 2 2"], "quadratic_assignment", "line 3: line 1 announces 2 facilities"),
        (["DIMENSION: 3", "EDGE_WEIGHT_TYPE: EUC_2D", "NODE_COORD_SECTION", "1 0 0"], "tsp", "line 4: DIMENSION is 3"),
        (["DIMENSION: 3", "EDGE_WEIGHT_TYPE: XRAY1"], "tsp", "XRAY1"),
        (["4 4", *LINES], "max_k_cut", "needs the number of parts"),
        (["4 4", *LINES], "maxcut", "one of max_cut"),
    ],
)
def test_faults_are_named(tmp_path, lines, model, message):
    with pytest.raises(cg.InputError, match=message):
        read(tmp_path, lines, model)


def test_the_commands(cli, tmp_path):
    path, proof, graph = ROOT / "examples" / "petersen.txt", tmp_path / "proof.json", nx.petersen_graph()
    report = cli("solve", path, "--model", "max_cut", "--certificate", proof, "--json")[1]
    assert report["objective"] == nx.cut_size(graph, [v - 1 for v in report["answer"][0]]) == 12
    assert [cli("verify", proof, "--against", path, "--model", name)[0] for name in ("max_cut", "bisection")] == [0, 1]
    assert "answer     [[1," in cli("solve", path, "--model", "max_k_cut", "--k", 3)[1]
    assert cli("solve", path, "--k", 3)[0] == cli("verify", proof, "--model", "max_cut")[0] == 2
    assert cli("batch", path, "--model", "stable_set", "--workers", 1, "-o", tmp_path / "out.jsonl")[0] == 0
    assert len(cg.read_batch(tmp_path / "out.jsonl")[0]["result"]["answer"]) == 4


@pytest.mark.parametrize("seed", seeds(8))
def test_cliques_agree_with_networkx(seed):
    graph, weights = nx.gnp_random_graph(14, 0.6, seed), np.random.default_rng(seed).integers(1, 20, 14).tolist()
    nx.set_node_attributes(graph, dict(enumerate(weights)), "weight")
    result = cg.solve(problem := cg.models.clique(graph, "weight"))
    assert result.objective == nx.max_weight_clique(graph)[1] == sum(weights[v] for v in problem.answer(result))


@pytest.mark.parametrize("seed", seeds(12))
def test_binary_quadratics_agree_with_enumeration(seed):
    random, n = np.random.default_rng(seed), 7
    q, c, a = random.integers(-9, 10, (n, n)), random.integers(-9, 10, n), random.integers(1, 5, n)
    xs = np.array(list(itertools.product([0, 1], repeat=n)))
    xs = xs[(xs @ a <= 11) & ((xs.sum(axis=1) == 3) | (seed % 3 > 0))]
    values, rows = ((xs @ q) * xs).sum(axis=1) + xs @ c, {} if seed % 3 else {"A_eq": [[1] * n], "b_eq": [3]}
    given = sparse.csr_matrix(q) if seed % 4 == 1 else q
    problem = cg.models.binary_quadratic(given, c, seed % 2, A_ub=[a], b_ub=[11], **rows)
    x = np.array(problem.answer(result := cg.solve(problem)))
    assert result.exact and result.objective == (values.max() if seed % 2 else values.min()) == x @ q @ x + c @ x


def test_labels_order_the_costs_and_the_rows():
    q = pd.DataFrame([[0, -5], [0, 0]], list("ab"), list("ab"))
    row = pd.DataFrame([[1, 0]], columns=list("ba"))
    problem = cg.models.binary_quadratic(q, pd.Series({"b": 1, "a": -1}), A_ub=row, b_ub=[0])
    assert problem.answer(cg.solve(problem)) == {"a": 1, "b": 0}
