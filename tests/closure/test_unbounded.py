"""Unbounded sets, and cuts that are very long."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from PyNormaliz import Cone

import cgclosure as cg
from cgclosure.closure import separation
from tests import support
from tests.support import seeds, verified


def normaliz_closure(rows, polyhedron):
    """Round the Hilbert basis of the normal cone of each minimal face."""
    cuts = []
    for v in polyhedron.vertices:
        cone = Cone(cone=[list(row[:-1]) for row in rows if np.dot(row[:-1], v) == row[-1]])
        lines = cone.MaximalSubspace()
        cuts += [[*c, math.floor(np.dot(c, v))] for c in [*cone.HilbertBasis(), *lines, *(-np.array(lines)).tolist()]]
    return cg.Polyhedron(cuts)


@pytest.mark.parametrize("seed", seeds(25))
def test_polyhedra_against_normaliz(seed):
    rng = random.Random(seed)
    m = rng.choice([2, 2, 3])
    rows = [[rng.randint(-4, 4) or 1 for _ in range(m)] + [rng.randint(-5, 5)] for _ in range(rng.randint(1, m + 1))]
    rows += [[-v for v in rows[0]]] * (rng.random() < 0.2)
    P, before = cg.Spectrahedron.from_inequalities(rows), cg.Polyhedron(rows)
    for K in P.closures() if not before.is_empty() else ():
        assert K.proved and normaliz_closure(before.inequalities, before) == K
        before = K
    assert all(support.proves(P, cut) for cut in P.closure().cuts) and P.integer_hull() == before
    assert verified(P.certificate()).rank == P.chvatal_rank() == verified(P.rank_certificate()).rank


def test_the_rank_of_an_inequality_of_a_wedge():
    P = cg.Spectrahedron.from_inequalities([[-2, 1, "-1/2"], [1, -3, "-1/2"]])
    assert verified(P.rank_certificate(None, [0, -1], -1)).rank == 1
    with pytest.raises(cg.InputError, match="no rank"):
        P.inequality_rank([1, 0], 100)


def test_the_hyperbola_through_a_window():
    """kx + y ≥ 2√k on the set, and its closure is x ≥ 1, y ≥ 1 at most."""
    P = support.from_matrix(lambda x, y: [[[x, 1], [1, y]]])
    K = P.closure(window=[(0, 4), (0, 4)])
    directions = [(a, b) for a in range(1, 60) for b in range(1, 60)]
    rows = [[-a, -b, -math.isqrt(4 * a * b - 1) - 1] for a, b in directions]
    assert K.proved and cg.Polyhedron([*rows, [1, 0, 4], [0, 1, 4]]) == K


@pytest.mark.parametrize("offset", [10**3, 10**6])
@pytest.mark.slow
def test_a_disc_just_off_the_origin(offset):
    """-x + ky ≤ k - 1 is a cut once √(1 + k²) < k + 1/offset."""
    P = cg.examples.disc(1, [Fraction(1, offset), 0])
    top = 1 - Fraction(1, offset // 2 + 1)
    assert P.closure().proved and P.closure().support([0, 1]) == top
    verified(P.certificate(rounds=1))


@pytest.mark.parametrize("seed", seeds(15))
def test_branching_agrees_with_the_boxes(seed, monkeypatch):
    expected = support.random_spectrahedron(seed).closures(2)
    monkeypatch.setattr(separation, "BRANCHING_BOXES", {1: 0, 2: 0, 3: 0})
    P = support.random_spectrahedron(seed)
    assert P.closures(2) == expected and P.closures(2)[-1].proved
    verified(P.certificate(rounds=2))
