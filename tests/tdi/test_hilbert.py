import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from PyNormaliz import Cone

import cgclosure as cg
from cgclosure import theory


def random_cone(seed):
    """Every fourth is flat. Those without the lifted last coordinate often contain lines."""
    rng, m = random.Random(seed), 2 + seed % 4
    rays = [[rng.randint(-4, 4) for _ in range(m)] for _ in range(rng.randint(m - 1, m + 2))]
    if seed % 5:
        rays = [[*ray[:-1], abs(ray[-1]) + 1] for ray in rays]
    if seed // 4 % 4 == 0:
        rays = [[ray[1] - 2 * ray[-1], *ray[1:]] for ray in rays]
    return rays + [[-v for v in rays[0]]] * (seed % 10 == 0)


@pytest.mark.parametrize("seed", range(200))
def test_agrees_with_normaliz(seed):
    rays = random_cone(seed)
    ours, cone = cg.hilbert_basis(rays), Cone(cone=rays)
    lines = cone.MaximalSubspace()
    if not lines:
        assert ours == sorted(map(tuple, cone.HilbertBasis()))
    else:  # the basis is unique only modulo the lines, that is, in its heights over the facets
        facets = np.array(cone.SupportHyperplanes(), dtype=int).reshape(-1, len(rays[0]))
        heights = sorted(h for h in (tuple(facets @ v) for v in ours) if any(h))
        assert heights == sorted(tuple(facets @ v) for v in cone.HilbertBasis())
        assert len(ours) == len(heights) + 2 * len(lines)
    assert cg.is_hilbert_basis(ours)
    if ours:
        spoiled = cg.is_hilbert_basis([*ours[1:], [2 * v for v in ours[0]], [3 * v for v in ours[0]]])
        assert bool(spoiled) == (tuple(-v for v in ours[0]) in ours)
        assert lines or spoiled.witness == ours[0]


def test_lines_and_bad_input():
    assert cg.is_hilbert_basis([(2,), (-3,)]) and cg.is_hilbert_basis([(2,), (-4,)]).witness in ((1,), (-1,))
    assert cg.hilbert_basis([]) == cg.hilbert_basis([(0, 0)]) == [] and cg.hilbert_basis([("1/2", 1)]) == [(1, 2)]
    with pytest.raises(cg.InputError, match="not an integer"):
        cg.is_hilbert_basis([("1/2", 1)])


@pytest.mark.parametrize("seed", range(10))
def test_property_pz_agrees_with_enumeration(seed):
    rng = random.Random(seed)
    generators = [np.outer(v, v) * rng.randint(1, 3) for v in ([1, 0], [0, 1], [1, 1], [1, -1], [1, 2])]
    reachable = {tuple(np.tensordot(y, generators, 1).flat) for y in itertools.product(range(7), repeat=5)}
    for a, b, c in itertools.product(range(0, 7, 2), range(-2, 3), range(1, 7, 2)):
        verdict = theory.has_property_pz([[a, b], [b, c]], generators)
        assert bool(verdict) == ((a, b, b, c) in reachable)
        assert not verdict or tuple(np.tensordot(verdict.certificate, generators, 1).flat) == (a, b, b, c)


def test_dirichlet_finds_the_least_p():
    for d, n in itertools.product([Fraction(k, 37) for k in range(-40, 40, 3)] + [2], [2, 5, 30, 99]):
        assert theory.one_sided_dirichlet(d, n)[0] == next(p for p in itertools.count(1) if p * d % 1 <= Fraction(1, n))
        p, q = theory.dirichlet(d, n)
        assert p <= n and abs(p * d - q) <= Fraction(1, n)
    assert theory.dirichlet(sympy.pi, 1000) == (113, 355) and theory.one_sided_dirichlet(sympy.sqrt(2), 50) == (29, 41)


@pytest.mark.parametrize("seed", range(40))
def test_plane_cones_of_any_index_agree_with_normaliz(seed):
    rng, size = random.Random(seed), 10 ** (1 + seed % 8)
    rays = [
        [rng.randint(-size, size), rng.randint(1, size)],
        [[0, -1], [-1, 0], [1, 0], [rng.randint(1, size), -rng.randint(1, size)]][seed % 4],
    ]
    rays = [[x, x + 2 * y, y] for x, y in rays] if seed % 3 == 0 else rays
    assert cg.hilbert_basis(rays) == sorted(map(tuple, Cone(cone=rays).HilbertBasis()))


def test_a_plane_cone_of_large_index():
    assert len(cg.hilbert_basis([[1, 0], [61803399, 100000007]])) == 706
