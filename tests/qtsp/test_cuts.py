import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.qtsp import cuts
from cgclosure.qtsp.cosines import beta
from cgclosure.qtsp.formulation import Formulation
from cgclosure.qtsp.search import parity
from cgclosure.qtsp.search.flows import Flow
from cgclosure.qtsp.search.lp import TripleLp
from cgclosure.qtsp.search.strategy import KERNELS
from cgclosure.runtime import compiled
from tests.qtsp.test_solving import random_instance


def tours(n):
    return np.array([(0, *rest) for rest in itertools.permutations(range(1, n))])


def every_cut(n):
    """All tours are checked, so one set of each size stands for the others."""
    for size in range(1, n):
        nodes = range(size)
        yield from (
            cuts.eigenvector(n, nodes),
            cuts.eigenvector(n, nodes, 2),
            cuts.type_i(n, nodes),
            cuts.type_ii(n, nodes),
        )
        yield cuts.type_iii(n, [nodes, range(size, n)])
        yield cuts.type_iii(n, [nodes, *([i] for i in range(size, n))])
        yield from [cuts.type_v(n, nodes)] if 2 <= size < n / 2 else []
    yield from [cuts.type_iv(n, 0, 1)] if n >= 5 else []
    yield from [cuts.three_node(n, 0, 1, 2)] if n >= 4 else []


@pytest.mark.parametrize("n", range(3, 9))
def test_each_family_holds_for_all_tours(n):
    i = tours(n)
    j, k = np.roll(i, -1, axis=1), np.roll(i, -2, axis=1)
    for directed in every_cut(n):
        for cut in (directed, directed.symmetric()):
            values = (cut.x(i, j) * 1 + cut.x2(i, k) + cut.y(i, j, k)).sum(axis=1)
            assert values.max() <= cut.rhs and values[-1] == cut.lhs(i[-1])
            assert values.max() == cut.rhs or cut.family.startswith(("eigenvector", "III"))


def test_subtours_are_cut_off():
    cover = [[0, 1, 2], [3, 4, 5, 6]]
    for cut in (
        cuts.eigenvector(7, cover[0]),
        cuts.eigenvector(7, cover[0], 2),
        cuts.type_ii(7, cover[0]),
        cuts.type_iii(7, cover),
        cuts.type_iv(7, 3, 5),
        cuts.type_v(7, cover[0]),
        cuts.three_node(7, 0, 1, 2),
    ):
        assert sum(map(cut.lhs, cover)) > cut.rhs and cut.family in str(cut)


@pytest.mark.parametrize(
    "make",
    [
        lambda: cuts.type_iv(4, 0, 1),
        lambda: cuts.type_v(6, [0, 1, 2]),
        lambda: cuts.three_node(3, 0, 1, 2),
        lambda: cuts.type_iii(4, [range(4)]),
    ],
)
def test_guards(make):
    with pytest.raises(cg.InputError):
        make()


def test_floors_are_exact():
    assert [cuts.type_iv(n, 0, 1).derivation.rounded for n in (5, 7, 8, 12, 13)] == [1, 1, 2, 2, 3]
    assert cuts.type_i(2646, [0, 1, 2]).rhs == 2
    assert cuts.eigenvector(6, [0, 1, 2]).rhs == 27 and cuts.eigenvector(3, [0], 2).rhs == -6
    for n, level in itertools.product(range(4, 12), range(1, 4)):
        x = np.roll(np.eye(n), 1, axis=1)
        total = sum(np.linalg.matrix_power(x, k) for k in range(1, level + 1))
        assert float(beta(n, level)) == pytest.approx(np.linalg.eigvalsh(total + total.T)[-2] / 2)


@pytest.mark.parametrize("symmetric", [False, True])
def test_rows_of_the_triple_lp_are_the_families(symmetric):
    instance, _ = random_instance(7, symmetric, 0, 1)
    lp = TripleLp(instance, instance.costs)
    pairs = [
        (("V", 1, 3, 4), cuts.type_v(7, [1, 3, 4])),
        (("I", 0, 2, 5), cuts.type_i(7, [0, 2, 5])),
        (("three-node", 2, 4, 1), cuts.three_node(7, 2, 4, 1)),
        (("IV", 2, 6), cuts.type_iv(7, 2, 6)),
    ]
    for level, nodes in itertools.product((1, 2), ([0, 1, 4], [1, 2, 3, 6])):
        indices, values, rhs = lp.row((f"eigenvector-{level}", *nodes))
        cut, marks = cuts.eigenvector(7, nodes, level), np.isin(range(7), nodes)[None]
        for tour in tours(7)[::37]:
            left = values[np.isin(indices, rows := instance.rows_along(tour))].sum()
            assert 49 * (left - rhs) == pytest.approx(cut.lhs(tour) - cut.rhs, abs=1e-8)
            assert Flow(instance, rows, np.ones(7), None).within(marks, 2 * level - 2) == [left]
    for key, cut in pairs:
        indices, values, rhs = lp.row(key)
        for tour in tours(7)[::7]:
            left = values[np.isin(indices, instance.rows_along(tour))].sum()
            assert left <= rhs and (left - rhs == cut.lhs(tour) - cut.rhs or (symmetric and key[0] == "three-node"))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_parity_cuts_cut_off_the_lp_and_no_tour(symmetric, seed):
    compiled.wait_for(KERNELS)
    points = cg.qtsp.point_instance(8, "angle", seed)
    instance = points if symmetric else points.as_directed()
    lp, y = TripleLp(instance, instance.costs), np.zeros(len(instance.costs))
    # Each edge of an odd cycle is half of a path that enters and leaves the cycle there. No tour has all its nodes as such ends.
    nodes, length = np.random.default_rng(seed).permutation(8), (3, 5)[seed % 2]
    edges = [(nodes[k], nodes[(k + 1) % length]) for k in range(length)]
    triples = [triple for i, j in edges for triple in ((nodes[6], i, j), (i, j, nodes[7]))]
    y[instance.rows_of(*np.array(triples).T)] = 0.5
    found = parity.separate(lp.paths[y > 0], y[y > 0], 8, 0.1)
    assert found
    every = [instance.rows_along(tour) for tour in tours(8)[seed::5]]
    for gap, members, edges in found:
        indices, values, rhs = lp.row(("parity", tuple(members), tuple(edges)))
        row = np.bincount(indices, values, len(y))
        assert row @ y - rhs == pytest.approx(gap) and max(row[rows].sum() for rows in every) == rhs


def test_algebraic_connectivity():
    assert cg.qtsp.algebraic_connectivity(nx.cycle_graph(9, nx.DiGraph)) == pytest.approx(1 - math.cos(2 * math.pi / 9))
    assert cg.qtsp.algebraic_connectivity(nx.petersen_graph()) == pytest.approx(
        nx.algebraic_connectivity(nx.petersen_graph())
    )
    assert cg.qtsp.algebraic_connectivity(np.kron(np.eye(2), [[0, 1], [1, 0]])) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("n", "level"), [(3, 2), (4, 2), (5, 3), (6, 1), (6, 2), (6, 3)])
@pytest.mark.parametrize("symmetric", [False, True])
def test_formulations_are_exact(tmp_path, n, level, symmetric):
    instance, optimum = random_instance(n, symmetric, 3, 1)
    cg.qtsp.isdp(instance, level).save(tmp_path / "m.cbf")
    assert cg.solve(cg.qtsp.isdp(instance, level)).objective == optimum
    assert cg.solve(cg.read(tmp_path / "m.cbf")).objective == pytest.approx(optimum, abs=1e-4)


def test_sdp_bounds_rise_with_the_level():
    instance = cg.qtsp.reload_instance(7, colours=4, reload_class=2, seed=random.Random(1).randrange(9))
    bounds = [cg.qtsp.sdp_bound(instance, level) for level in (1, 2, 3)] + [cg.qtsp.solve(instance).objective]
    assert all(a <= b + 1e-4 for a, b in itertools.pairwise(bounds)) and bounds[0] > 0
    assert len(Formulation(instance, 2).powers[1]) == 42
