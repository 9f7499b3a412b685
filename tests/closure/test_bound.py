import itertools
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from tests import support
from tests.support import exact, seeds, theta


def assert_proves(P, c, bound):
    """The multiplier and the weighted cuts add up to c·x ≤ upper."""
    u, padding = exact(bound.multiplier), [0] * P.helpers
    total = np.array([(exact(a) * u).sum() for a in (*P.A, P.C)])
    for cut, weight in zip(bound.cuts, bound.weights, strict=True):
        total += weight * exact([*cut.c, *padding, cut.rhs])
    assert (
        support.is_psd(u)
        and min(bound.weights, default=0) >= 0
        and all(support.proves(P, cut) for cut in bound.cuts[:9])
    )
    assert list(total[:-1]) == [*c, *padding] and total[-1] <= bound.upper


@pytest.mark.parametrize("seed", seeds(25))
def test_small_sets_against_their_closure(seed):
    rng, P = random.Random(seed), support.random_spectrahedron(seed)
    c = [Fraction(rng.randint(-20, 20), 3) for _ in range(P.ambient_dim)]
    bound, K = P.closure_bound(c), P.closure()
    assert bound.exact and bound.lower == K.support(c) and bound.reason is None
    if not K.is_empty():
        assert K.contains(bound.point) and bound.relaxation >= P.support(c).lower
        assert_proves(P, c, bound)


@pytest.mark.parametrize("seed", seeds(3))
def test_max_cut_against_enumeration(seed):
    rng, pairs = random.Random(seed), list(itertools.combinations(range(8), 2))
    c, P = [rng.randint(-20, 20) for _ in pairs], cg.examples.cut_elliptope(8)
    best = max(
        sum(w for w, (i, j) in zip(c, pairs, strict=True) if s[i] != s[j]) for s in itertools.product((0, 1), repeat=8)
    )
    bound = P.closure_bound(c)
    assert bound.lower == bound.integer == best == bound.upper and bound.gap_closed in (None, 1)
    assert_proves(P, c, bound)


@pytest.mark.parametrize("seed", seeds(3))
def test_weighted_stable_sets_against_networkx(seed):
    rng, graph = random.Random(seed), nx.random_regular_graph(3, 14, seed)
    c, other = [rng.randint(90, 100) for _ in graph], nx.complement(graph)
    nx.set_node_attributes(other, dict(zip(graph, c, strict=True)), "weight")
    bound = theta(graph).closure_bound(c)
    assert bound.lower <= nx.max_weight_clique(other)[1] <= bound.upper < bound.lower + 1
    assert_proves(theta(graph), c, bound)


def test_a_limit_or_ctrl_c_leaves_proved_bounds(monkeypatch):
    c, P = [random.Random(k).randint(0, 9) for k in range(66)], cg.examples.cut_elliptope(12)
    stopped = P.closure_bound(c, time_limit=0)
    assert "time limit" in stopped.reason and "over P" in stopped._repr_html_()
    assert_proves(P, c, stopped)

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("cgclosure.runtime.budget.Reporter.due", lambda _: True)
    interrupted = P.closure_bound(c, progress=interrupt)
    assert "Ctrl-C" in interrupted.reason and interrupted.lower <= interrupted.upper <= stopped.upper


def test_an_unbounded_set_is_refused():
    with pytest.raises(cg.UnboundedError):
        cg.examples.parabola().closure_bound([0, -1])
