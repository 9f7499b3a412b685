"""Matrices, vectors and graphs as users hold them."""

import itertools
import pickle
import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import sparse

import cgclosure as cg
from cgclosure import models


def solved(problem):
    result = cg.solve(problem)
    assert result.status == "optimal"
    return result.objective, problem.answer(result)


def test_labels_name_the_variables_and_order_the_other_arguments():
    problem = cg.Problem(
        pd.Series({"tea": 3, "rum": 5}),
        A_ub=pd.DataFrame({"rum": [2, 1], "tea": [1, 0.5]}, index=["cash", "room"]),
        b_ub=pd.Series({"room": 9, "cash": 7.5}),
        lower=0,
        upper=pd.Series({"rum": 9, "tea": 2}),
        integer=["rum"],
        maximize=True,
    )
    assert problem.names == ("tea", "rum") and cg.solve(problem).x == pytest.approx([1.5, 3])
    with pytest.raises(cg.InputError, match="lacks the label 'rum'"):
        cg.Problem(pd.Series({"tea": 3, "rum": 5}), upper=pd.Series({"tea": 1, "gin": 1}))


def test_sets_from_data_frames():
    rows = pd.DataFrame({"a": [1, -1, 0, 0], "b": [0, 0, 0.5, -1]})
    P = cg.Spectrahedron.from_inequalities(rows, pd.Series([10**17 + 1, 0, 1, 0]).iloc[::-1].sort_index())
    K = cg.Polyhedron.from_vertices(pd.DataFrame({"a": [0, 5, 0], "b": [0, 0, 1]}))
    for S in (P, K):
        assert S.contains(pd.Series({"b": 0, "a": 5})) and not S.contains(pd.Series({"b": 5, "a": 0}))
    assert P.names == ("a", "b") and P.contains([10**17 + 1, 2]) and not P.contains([10**17 + 2, 2])
    C = pd.DataFrame([[4, 0], [0, 1]], index=["u", "v"], columns=["u", "v"])
    A = pd.DataFrame([[0, 0], [0, 1]], index=["v", "u"], columns=["v", "u"])
    assert cg.Spectrahedron(C[["v", "u"]], [A]).support([1]).value == 4


def test_models_answer_in_the_labels_of_a_data_frame():
    names = ["a", "b", "c"]
    table = pd.DataFrame([[0, 3, 1], [3, 0, 2], [1, 2, 0]], names, names)[["c", "a", "b"]]
    assert solved(models.max_cut(table)) == (5, [["a", "c"], ["b"]])
    value, vector = solved(pickle.loads(pickle.dumps(models.sparse_pca(table, 2))))
    assert value == pytest.approx(3) and vector.round(3).to_dict() == {"a": 0.707, "b": 0.707, "c": 0}
    distances = pd.DataFrame([[0, 1, 5], [1, 0, 3], [5, 3, 0]], list("xyz"), list("xyz"))
    assert solved(models.quadratic_assignment(table, distances))[1] == {"a": "x", "b": "y", "c": "z"}
    points = pd.DataFrame({"size": 1, "y": [0, 0, 0, 2, 2], "x": [0, 2, 4, 4, 0]}, index=list("vwxyz"))
    instance = cg.qtsp.Instance.from_points(points)
    assert instance.labels == tuple("vwxyz") and instance.points[1] == (2, 0)


@pytest.mark.parametrize("hold", [np.array, pd.DataFrame, sparse.csr_array, lambda a: np.array(a, np.float32)])
def test_rounding_noise_in_a_symmetric_matrix_is_forgiven(hold):
    R = np.linalg.inv(np.corrcoef(np.random.default_rng(0).normal(size=(4, 30))))
    R[0, 1] *= 1 + 2 * np.finfo(hold(R).dtypes[0] if hold is pd.DataFrame else hold(R).dtype).eps
    least = cg.solve(cg.Problem([1], [(hold(R), [np.eye(4)])], integer=False, maximize=True)).objective
    assert least == pytest.approx(np.linalg.eigvalsh(R)[0], rel=1e-5)
    R[0, 1] += 1e-3
    with pytest.raises(cg.InputError, match="not symmetric"):
        cg.Problem([1], [(hold(R), [np.eye(4)])])


def test_exact_entries_must_be_exactly_symmetric():
    with pytest.raises(cg.InputError, match="not symmetric"):
        cg.Spectrahedron([[1, Fraction(1, 3)], [Fraction(1, 3) + Fraction(1, 10**15), 1]], [np.eye(2)])


@pytest.mark.parametrize("seed", range(3))
def test_any_flows_and_distances(seed):
    flows, distances = np.random.default_rng(seed).integers(-3, 9, (2, 4, 4))
    flows[0, 1] *= 10 ** (4 * seed + 4)
    best = min((flows * distances[np.ix_(p, p)]).sum() for p in itertools.permutations(range(4)))
    result = cg.solve(models.quadratic_assignment(flows, distances), cuts=("cg", "auto", "auto")[seed])
    assert (result.status, round(result.objective)) == ("optimal", best)


def test_missing_edges():
    lengths = np.array([[0, 1, np.inf, 2], [1, 0, 3, np.inf], [np.inf, 3, 0, 4], [2, np.inf, 4, 0]])
    assert solved(models.tsp(lengths))[0] == solved(models.max_cut(lengths))[0] == 10
    cycle = nx.to_scipy_sparse_array(nx.cycle_graph(5))
    for graph in (cycle, cycle > 0, cycle.toarray() > 0, pd.DataFrame(cycle.toarray() > 0)):
        assert (solved(models.tsp(graph))[0], solved(models.stable_set(graph))[0]) == (5, 2)


def test_parallel_edges_and_loops():
    roads = nx.MultiGraph(nx.cycle_graph(4))
    roads.add_edges_from([(0, 1, {"weight": 2}), (2, 2)])
    assert (solved(models.tsp(roads))[0], solved(models.max_cut(roads))[0]) == (4, 6)
    pair = nx.MultiGraph([(0, 1, {"weight": 2}), (0, 1, {"weight": 3})])
    assert solved(models.connectivity_tree(pair))[0] == pytest.approx(6)
    looped = nx.Graph([(0, 1), (1, 2), (0, 0)])
    assert solved(models.stable_set(looped))[0] == solved(models.stable_set(nx.to_numpy_array(looped)))[0] == 1
    assert cg.examples.theta_body(looped).project(range(3)).integer_points() == [(0, 0, 0), (0, 0, 1), (0, 1, 0)]


def test_weights_by_label_and_by_attribute():
    path = nx.path_graph("abc")
    nx.set_node_attributes(path, {"a": 1, "b": 5, "c": 1}, "value")
    nx.set_edge_attributes(path, 7, "length")
    with warnings.catch_warnings(action="error"):
        for weights in ({"b": 5, "c": 1, "a": 1}, pd.Series({"b": 5, "c": 1, "a": 1}), "value"):
            assert solved(models.stable_set(path, weights)) == (5, ["b"])
        assert (solved(models.max_cut(path, weight="length"))[0], solved(models.max_cut(path, weight=None))[0]) == (
            14,
            2,
        )
    with pytest.warns(UserWarning, match="weight='length'"):
        models.max_cut(path)
    with pytest.warns(UserWarning, match="weights='value'"):
        models.stable_set(path)
    with pytest.warns(UserWarning, match="weights of the edges"):
        models.stable_set([[0, 2], [2, 0]])
    with pytest.raises(cg.InputError, match="numbers are in length"):
        models.max_cut(path, weight="lenght")
    with pytest.raises(cg.InputError, match="lacks the label 'c'"):
        models.stable_set(path, {"a": 1, "b": 2})


def test_an_integer_point_answers_what_floats_cannot():
    x, y = sympy.symbols("x y")
    u, v = x + y, x + 2 * y - 1
    M = sympy.diag(sympy.Matrix([[5 * u, v], [v, u]]), sympy.Matrix([[v, 5 * u], [5 * u, 5 * v]]), 1.5 - u)
    segment = cg.Spectrahedron.from_sympy(M, [x, y])
    assert not segment.is_empty() and not segment <= cg.Polyhedron([[-1, 0, 0]])


def test_a_sweep_of_inequalities():
    x, y, r = sympy.symbols("x y r")
    sets = cg.sweep([x**2 + y**2 <= r, r * x <= 2], [x, y], {r: [0, 2, 4]})
    assert [P.count_integer_points() for P in sets.values()] == [1, 9, 9]


def test_a_normal_cone_can_be_pickled():
    cone = pickle.loads(pickle.dumps(cg.examples.disc(1).normal_cone([1, 0])))
    assert cone.contains([1, 0]) and not cone.contains([1, 1])


def test_a_version_with_a_decimal_point(tmp_path):
    (tmp_path / "set.json").write_text('{"version": 1.0, "C": [[1]], "A": [[[1]]]}')
    assert cg.read(tmp_path / "set.json").contains([1])
    assert cg.verify(cg.examples.disc(2).certificate() | {"version": 1.0})
