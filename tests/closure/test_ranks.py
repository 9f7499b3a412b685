import itertools
import pickle
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from tests import support
from tests.support import seeds, theta, verified

CLIQUE_WEB = [-5, -5, -3, -3, 3, 3, 3, 2, 2, -2, -2, 2, 2, -2, -2, 1, -1, -1, -1, -1, 1]
PARACHUTE = [-1, -1, -1, -1, 0, 0, 0, 0, 1, -1, 1, 1, 0, 1, -1, 1, 0, -1, -1, 0, -1]


@pytest.mark.parametrize(
    ("graph", "rank"),
    [(nx.cycle_graph(6), 0), (nx.cycle_graph(5), 1), (nx.wheel_graph(6), 1), (nx.mycielski_graph(4), 2)],
    ids=["6-cycle", "5-cycle", "5-wheel", "Grötzsch"],
)
def test_theta_bodies(graph, rank):
    certificate = theta(graph).rank_certificate()
    assert verified(certificate).rank == rank and certificate["kind"] == "rank"


@pytest.mark.parametrize(("c", "rank"), [(PARACHUTE, 1), (CLIQUE_WEB, 2)])
def test_facets_of_the_cut_polytope_in_dimension_21(c, rank):
    assert verified(cg.examples.cut_elliptope(7).rank_certificate(None, c, 0)).rank == rank


def test_the_closure_of_the_cut_elliptope_is_the_cut_polytope():
    P = cg.examples.cut_elliptope(5)
    cuts = {
        tuple(int(s[i] != s[j]) for i, j in itertools.combinations(range(5), 2))
        for s in itertools.product((0, 1), repeat=5)
    }
    assert P.closure().proved and P.closure().vertices == sorted(cuts) == P.integer_points()
    assert len(P.closure().cuts) == 56 and all(support.proves(P, cut) for cut in P.closure().cuts)
    assert verified(P.certificate()).rank == 1


@pytest.mark.slow
def test_an_inequality_that_is_a_sum_of_cuts_but_no_cut():
    T = theta(nx.disjoint_union_all([nx.cycle_graph(5)] * 5))
    assert T.strongest_cut([1] * 25).rhs == 11
    assert verified(T.rank_certificate(None, [1] * 25, 10)).rank == 1


@pytest.mark.parametrize("seed", seeds(25))
def test_ranks_of_inequalities_against_the_closures(seed):
    rng, P = random.Random(seed), support.random_spectrahedron(seed)
    closures, points = P.closures(), P.integer_points()
    c = [rng.randint(-3, 3) for _ in range(P.ambient_dim)]
    if rng.random() < 0.5 and closures[-1].facets:
        c = rng.choice(closures[-1].facets)[:-1]
    d = max((int(np.dot(c, x)) for x in points), default=0) + rng.choice([0, 0, Fraction(1, 2), 1])
    first = next(k.round for k in closures if k.support(c) <= d)
    bounds = P.support(c)
    rank = support.random_spectrahedron(seed).inequality_rank(c, d)
    assert rank == (0 if bounds.lower <= d else first)
    assert verified(support.random_spectrahedron(seed).rank_certificate(None, c, d)).rank == rank
    if points and any(c):
        with pytest.raises(cg.InputError, match="no rank"):
            P.inequality_rank(c, d - 2)


@pytest.mark.parametrize("seed", [4, 6])
@pytest.mark.slow
def test_ranks_of_sets_in_a_cube_against_the_closures(seed):
    def build():
        rng = random.Random(seed)
        row = [rng.randint(1, 4) for _ in range(5)]
        centre = [Fraction(rng.randint(3, 7), 10) for _ in range(5)]
        return cg.examples.ball(Fraction(rng.randint(21, 25), 20), centre) & cg.Spectrahedron.from_inequalities(
            [[*row, sum(row) // 2]]
        )

    assert build().integer_points() == support.enumerate_points(build(), 1)
    assert build().chvatal_rank() == len(build().closures())


def test_facets_of_the_tour_polytope():
    """A subtour inequality is a CG cut of the paper's LMI. A 2-matching inequality, whose maximum is a whole step off, is none."""
    P, pairs = cg.examples.tour_lmi(6), list(itertools.combinations(range(6), 2))
    handle, teeth = [(0, 1), (0, 2), (1, 2)], [(0, 3), (1, 4), (2, 5)]
    assert verified(P.rank_certificate(None, [int(e in handle) for e in pairs], 2)).rank == 1
    assert verified(P.rank_certificate(None, [int(e in handle + teeth) for e in pairs], 4)).rank == 2


def test_a_ladder_shows_several_rounds():
    """The apex is 400 layers above an edge, and each round keeps a third of its height."""
    with pytest.raises(cg.UndecidedError) as error:
        cg.examples.chvatal_triangle(400).chvatal_rank(time_limit=0.5)
    assert 6 <= error.value.lower <= 800 and f"at least {error.value.lower}" in str(error.value)


def test_the_error_carries_both_bounds(monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("cgclosure.closure.sandwich.ladder", stop)
    with pytest.raises(cg.UndecidedError, match=r"at least 1 and at most 2.*Ctrl-C") as error:
        cg.examples.cut_elliptope(7).inequality_rank(CLIQUE_WEB, 0)
    copy = pickle.loads(pickle.dumps(error.value))
    assert (copy.lower, copy.upper) == (1, 2)


def test_a_weakly_empty_set_in_many_variables():
    """No PSD multiplier shows that [[0, 1], [1, x]] is never PSD."""
    weak = [[0, 1], [1, 0]], [[[0, 0], [0, -1]], *[[[0, 0], [0, 0]]] * 9]
    P = cg.Spectrahedron.from_blocks([weak])
    assert P.closure().proved and P.closure().is_empty() and verified(P.certificate()).rank == P.chvatal_rank() == 0
    assert P.project([1]).closure().is_empty() and P.project([1]).chvatal_rank() == 0


LARGE = {
    "cuts": lambda: cg.examples.cut_elliptope(9),
    "theta": lambda: theta(nx.gnp_random_graph(16, 0.4, 1)),
}


@pytest.mark.parametrize("name", LARGE)
def test_an_unproved_closure_holds_the_obvious_cuts(name):
    P = LARGE[name]()
    K, m = P.closure(time_limit=0.3), P.ambient_dim
    assert not K.proved and "time limit" in repr(K) and "NOT proved" in K._repr_html_()
    assert K.support([1] * m) <= P.strongest_cut([1] * m).rhs < m and K.contains([0] * m) and K.is_bounded()
    assert all(support.proves(P, cut) for cut in K.cuts[:3])


def test_the_rank_command_and_batches(cli, tmp_path):
    theta(nx.cycle_graph(5)).save(tmp_path / "T.json")
    assert "Chvátal rank: 1 (proved)" in cli("rank", tmp_path / "T.json", "--certificate", tmp_path / "proof.json")[1]
    assert cli("verify", tmp_path / "proof.json")[0] == 0
    assert cli("rank", tmp_path / "T.json", "--inequality=-1,0,0,0,0,0", "--json")[1]["rank"] == 0
    assert cli("rank", tmp_path / "T.json", "--inequality=1,2")[0] == 2
    tasks = {"path": theta(nx.path_graph(3)), "file": tmp_path / "T.json"}
    records = cg.batch(tasks, tmp_path / "out.jsonl", "rank", workers=1)
    assert [record["result"]["rank"] for record in records] == [0, 1]
