"""Closures up to symmetry, against those without."""

import itertools
import math
import pickle
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import sympy

import cgclosure as cg
from cgclosure.closure import sandwich
from cgclosure.exact import hulls
from cgclosure.examples import ball

# The facets of the first closure of a ball about the origin, from an enumeration that uses the formula for its support.
BALLS = [(4, "3/2", 104, 3), (5, "2", 232, 3), (6, "3/2", 3116, 5), (8, "3/2", 25936, 6), (8, "2", 20336, 6)]


def edge_relaxation(n, edges):
    rows = [[int(k in edge) for k in range(n)] + [1] for edge in edges]
    return cg.Polyhedron(rows + [[-int(k == i) for k in range(n)] + [0] for i in range(n)])


def signed_permutations(m):
    for order, signs in itertools.product(itertools.permutations(range(m)), itertools.product((1, -1), repeat=m)):
        yield np.eye(m, dtype=int)[list(order)] * signs


def symmetric_set(seed):
    """The images of a random ellipsoid or of random rows under a random group, about a point of ½Z^m. Some are flat."""
    random = np.random.default_rng(seed)
    m = int(random.choice([1, 2, 2, 2, 3, 3, 3, 4]))
    every, group = list(signed_permutations(m)), {np.eye(m, dtype=int).tobytes(): np.eye(m, dtype=int)}
    generators = [every[k] for k in random.integers(1, len(every), random.integers(1, 4))]
    for _ in range(12):
        group |= {(a @ g).tobytes(): a @ g for a in list(group.values()) for g in generators}
    group = list(group.values())
    centre = random.integers(-3, 4, m) + Fraction(int(random.integers(2)), 2)
    radius = Fraction(int(random.integers(7, 14 if m == 4 else 22)), 10)
    normals = {tuple(g @ c) for c in random.integers(-2, 3, (1, m)) for g in group if c.any()}
    rows = [[*c, np.dot(c, centre) + radius * Fraction(4, 5) * max(map(abs, c))] for c in normals]
    if seed % 7 == 0 and m > 1 and all((g.sum(axis=0) == g.sum(axis=0)[0]).all() for g in group):
        rows += [[*[s] * m, s * centre.sum()] for s in (1, -1)]
    rows = [[v if isinstance(v, Fraction) else int(v) for v in row] for row in rows]
    if seed % 3 == 0:
        box = [[s * int(j == k) for j in range(m)] + [s * centre[k] + radius] for k in range(m) for s in (1, -1)]
        return cg.Polyhedron(rows + box)
    if seed % 3 == 1 or len(group) > 6:
        return ball(radius, centre) & cg.Polyhedron(rows, m) if rows else ball(radius, centre)
    offset = random.integers(-1, 2, m) * Fraction(1, 5)
    parts = [ball(radius, centre + np.array(p)) for p in {tuple(g @ offset) for g in group}]
    return cg.Spectrahedron.from_blocks(parts)


@pytest.mark.parametrize("seed", range(500))
def test_the_hierarchy_is_the_same_without_symmetry(seed):
    P = symmetric_set(seed)
    folded, plain = P.closures(), P.closures(symmetry=False)
    assert len(folded) == len(plain) and all(K.proved for K in folded + plain)
    for K, L in zip(folded, plain, strict=True):
        assert K == L and (K.vertices, K.dim, len(K.facets)) == (L.vertices, L.dim, len(L.facets))
        assert sum(size for _, size in K.facet_orbits) == len(L.facets) and hash(K) == hash(L)
    assert cg.Polyhedron([cut.inequality for cut in folded[-1].cuts]) == plain[-1] == P.integer_hull()
    outcome = cg.verify(P.certificate(symmetry=True), against=P)
    assert outcome.valid and outcome.rank == P.chvatal_rank(symmetry=False) == P.chvatal_rank()
    assert P.is_empty() or P.symmetry().order > 1


@pytest.mark.parametrize(
    "m, radius, facets, orbits", [*BALLS, pytest.param(12, "3/2", 12784824, 12, marks=pytest.mark.slow)]
)
def test_balls_about_the_origin(m, radius, facets, orbits):
    K = (P := ball(radius, [0] * m)).closure()
    assert K.proved and len(K.facet_orbits) == orbits and sum(size for _, size in K.facet_orbits) == facets
    assert f"{facets} facets" in repr(K) and cg.verify(P.certificate(rounds=1), against=P).valid


def written_otherwise():
    shift, x, y = np.array([3, -1, 10**6, 0, 2]), sympy.symbols("x1:6"), cp.Variable(5)
    column = sympy.Matrix(x)
    yield ball("3/2", shift)
    yield cg.Spectrahedron.from_sympy([4 * sum((a - b) ** 2 for a, b in zip(x, [3, -1, 7, 0, 2], strict=True)) <= 9])
    yield cg.Spectrahedron.from_sympy(
        sympy.Matrix([[sympy.eye(5) * 4, 2 * column], [2 * column.T, sympy.Matrix([["9/4"]])]])
    )
    yield cg.Spectrahedron.from_cvxpy([cp.norm(y - shift) <= 1.5])
    yield cg.Spectrahedron.from_cvxpy([cp.sum_squares(y) <= 2.25])


@pytest.mark.parametrize("k", range(5))
def test_the_same_ball_written_otherwise(k):
    P = next(itertools.islice(written_otherwise(), k, None))
    assert P.symmetry().order == 3840 and sorted(size for _, size in P.closure().facet_orbits) == [10, 80, 320, 320]
    assert cg.verify(P.certificate(rounds=1), against=P).valid


def test_orders_that_are_known():
    petersen = [(i, (i + 1) % 5) for i in range(5)] + [(i, i + 5) for i in range(5)]
    petersen += [(5 + i, 5 + (i + 2) % 5) for i in range(5)]
    sets = [
        cg.examples.theta_body(10, petersen).project(range(10)),
        cg.examples.cut_elliptope(7),
        cg.examples.tour_lmi(6),
    ]
    sets += [edge_relaxation(10, petersen), ball(sympy.sqrt(2), ["1/2", 0, 0]), cg.examples.example2()]
    assert [P.symmetry().order for P in sets] == [120, 2**6 * 5040, 720, 120, 16, 1]


def test_generators_keep_the_integer_points():
    points = set((P := cg.examples.cut_elliptope(5)).integer_points())
    for A, t in P.symmetry().generators:
        assert {tuple(np.dot(A, x) + t) for x in points} == points
    assert sorted(size for _, size in P.closure().facet_orbits) == [16, 40]
    assert cg.verify(P.certificate(symmetry=True)).rank == 1


def test_a_large_closure_answers_without_its_lists():
    P = ball("3/2", [0] * 8)
    K, point = P.closure(), [0, "-1/2", 0, 0, 1, 0, 0, "1/2"]
    assert K.contains(point) and not K.contains(["-1/2"] * 8) and K.support([0, -1, 0, 1, 0, 0, -1, 0]) == 2
    assert K <= P and not P <= K and ball("3/2", [0] * 8).closure() == K and ball(2, [0] * 8).closure() > K
    assert P.integer_hull() < K and pickle.loads(pickle.dumps(K)) == K
    assert "orbit of 17,920" in K._repr_html_() and K.to_latex().count(r"\le") == 6
    assert K._known is None and "_rows" not in vars(K)


def test_a_list_that_would_not_fit_is_refused():
    K = ball("3/2", [0] * 10).closure()
    with pytest.raises(cg.UndecidedError, match="55,919,028 vertices"):
        _ = K.vertices


def test_a_map_of_the_user():
    """The hexagonal form has a symmetry of order 6, which is no signed permutation."""
    x, y = sympy.symbols("x y")
    P, turn = cg.Spectrahedron.from_sympy([x**2 + x * y + y**2 <= 30]), ([[0, -1], [1, 1]], [0, 0])
    K = P.closure(symmetry=[turn])
    assert P.closure(symmetry=False) == K and {size for _, size in K.facet_orbits} <= {6, 12}
    assert cg.verify(P.certificate(symmetry=[turn]), against=P).rank == P.chvatal_rank(symmetry=False)


@pytest.mark.parametrize(
    "pair, cause",
    [
        (([[1, 1], [0, 1]], [0, 0]), "no congruence"),
        (([[1, 0], [0, 1]], [1, 0]), "no congruence"),
        (([["3/5", "4/5"], ["-4/5", "3/5"]], [0, 0]), "lattice"),
        (([[1, 0], [0, 0]], [0, 0]), "lattice"),
        (([[1]], [0]), "2 × 2"),
    ],
)
def test_a_false_symmetry_is_refused(pair, cause):
    with pytest.raises(cg.InputError, match=cause):
        cg.examples.disc(5).closure(symmetry=[pair])


def test_a_near_symmetry_is_not_used():
    P = ball("5/2", ["1e-12", 0])
    assert P.symmetry().order == 2 and P.closure() == P.closure(symmetry=False)


@pytest.mark.parametrize("n, rank", [(4, 2), (5, 2), (6, 3), (8, 3), (9, 3)])
def test_clique_inequalities_have_the_published_rank(n, rank):
    """It is ⌈log₂(n - 1)⌉."""
    P = edge_relaxation(n, itertools.combinations(range(n), 2))
    assert cg.verify(P.rank_certificate(c=[1] * n, d=1)).rank == P.inequality_rank([1] * n, 1) == rank


@pytest.mark.parametrize("sizes", [[1] * 10, [4, 5]])
@pytest.mark.slow
def test_theta_bodies_of_complete_multipartite_graphs_are_their_hulls(sizes):
    part, n = [k for k, size in enumerate(sizes) for _ in range(size)], sum(sizes)
    edges = [(i, j) for i, j in itertools.combinations(range(n), 2) if part[i] != part[j]]
    P = cg.examples.theta_body(n, edges).project(range(n))
    assert P.closure() == P.integer_hull() and len(P.closure().facets) == n + math.prod(sizes)
    assert cg.verify(P.certificate()).rank == cg.verify(P.rank_certificate()).rank == 0


def test_a_hull_from_facet_to_facet(monkeypatch):
    """The cut polytope on 6 nodes has 368 facets in three orbits."""
    monkeypatch.setattr(hulls, "LEAST_DIMENSION", 15)
    monkeypatch.setattr(sandwich, "MANY_FACETS", 100)
    hull = (P := cg.examples.cut_elliptope(6)).integer_hull()
    assert sorted(size for _, size in hull.facet_orbits) == [80, 96, 192]
    assert hull.facets == cg.Polyhedron.from_vertices(P.integer_points()).facets
    proof = P.rank_certificate()
    assert len(proof["steps"]) == 3 and cg.verify(proof).rank == 1
    assert not cg.verify(proof | {"steps": proof["steps"][1:]})
    assert not cg.verify(proof | {"hull": proof["hull"][1:]})


@pytest.mark.slow
def test_the_cut_elliptope_on_seven_nodes():
    """Its hull has 116,764 facets in eleven orbits."""
    orbits = (P := cg.examples.cut_elliptope(7)).integer_hull().facet_orbits
    assert (len(orbits), sum(size for _, size in orbits), P.chvatal_rank()) == (11, 116764, 2)


def test_a_time_limit_leaves_an_outer_approximation():
    K = ball("3/2", [0] * 7).closure(time_limit=0)
    assert not K.proved and ball("3/2", [0] * 7).closure() <= K and "NOT proved" in repr(K) + K._repr_html_()
