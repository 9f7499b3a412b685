"""A polyhedron, an LMI and a projection answer the same questions, and their images, slices and cylinders too."""

import inspect
import itertools
import pickle
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy

import cgclosure as cg
from tests.support import (
    congruent,
    exact,
    from_matrix,
    proves,
    random_spectrahedron,
    random_unimodular,
    seeds,
    theta,
    verified,
)

x, y, z, w = sympy.symbols("x y z w")


def random_polytope(rng, m):
    return cg.Polyhedron.from_vertices([[Fraction(rng.randint(-5, 5), 2) for _ in range(m)] for _ in range(m + 3)])


def as_projection(K, rng):
    """Two helper variables range over a disc whose centre moves with the point. That makes the lifts curved."""
    m = K.ambient_dim
    names = sympy.symbols(f"v:{m + 2}")
    rows = [np.dot(row[:-1], names[:m]) <= row[-1] for row in K.inequalities]
    disc = (names[m] - rng.randint(-1, 1) * names[0]) ** 2 + names[m + 1] ** 2 <= rng.randint(1, 2)
    return cg.Spectrahedron.from_sympy([*rows, disc], names).project(range(m))


def test_a_polyhedron_has_each_member_of_a_spectrahedron():
    members = [(n, v) for n, v in inspect.getmembers(cg.examples.disc()) if not n.startswith(("_", "from_"))]
    K = cg.examples.chvatal_triangle(2).to_polyhedron()
    assert [name for name, _ in members if not hasattr(K, name)] == []


@pytest.mark.parametrize("seed", seeds(8))
def test_a_polyhedron_answers_as_its_lmi_does(seed):
    rng = random.Random(seed)
    K = random_polytope(rng, 2)
    P = congruent(cg.Spectrahedron.from_inequalities(K), random_unimodular(rng, len(K.inequalities)))
    assert (
        P.to_polyhedron() == K
        and K.count_integer_points() == P.count_integer_points()
        and K.affine_hull() == P.affine_hull()
    )
    assert verified(K.certificate()).rank == verified(K.rank_certificate()).rank == P.chvatal_rank()
    assert cg.verify(K.certificate(), against=K) and not cg.verify(P.certificate(), against=K)
    c = [rng.randint(1, 3), rng.randint(-3, 3)]
    assert K.strongest_cut(c).inequality == P.strongest_cut(c).inequality and proves(K, K.strongest_cut(c))
    assert K.closure_bound(c).upper == P.closure().support(c)
    for v in K.vertices:
        assert K.normal_cone(v).generators == P.normal_cone(v).generators and K.minimal_face(v).dim == 0
        assert (K.separate(v) is None) == P.closure().contains(v)


def test_a_polyhedron_keeps_its_rows_and_its_kind():
    K = cg.Polyhedron([[2, 0, 3], [-1, 0, 0], [0, -2, 0]])
    assert K.cut(np.diag([0.5, 0, 0])).inequality == (1, 0, 1) and pickle.loads(pickle.dumps(K)).C == K.C
    assert K.recession_cone().rays == [(0, 1)] and K.slice({1: 5}).vertices == [(0,), (Fraction(3, 2),)]
    assert K.transform([[0, 1], [1, 0]], [1, 1]).rays == [(1, 0)] and K.contains(cg.examples.disc("1/2", [1, 1]))
    assert cg.solve(K).status == "optimal" and cg.verify(cg.Spectrahedron.from_inequalities(K).certificate(), against=K)


@pytest.mark.parametrize("seed", seeds(20))
def test_the_closure_of_a_unimodular_image_is_the_image_of_the_closure(seed):
    rng, P = random.Random(seed), random_spectrahedron(seed)
    P = [P, P.project(range(max(P.ambient_dim - 1, 1))), random_polytope(rng, 2)][seed % 3]
    A, t = random_unimodular(rng, P.ambient_dim), [rng.randint(-9, 9) for _ in range(P.ambient_dim)]
    image = P.transform(A, t)
    assert image.closures() == [K.transform(A, t) for K in P.closures()]
    assert image.integer_points() == sorted(tuple(A @ p + t) for p in P.integer_points())


def test_images_and_slices_by_their_points():
    P = from_matrix(lambda x, y, z: [[[sympy.sqrt(7) + x, y], [y, 2 - x + z]], [[1 - z]]], "x y z")
    A, t = exact([["1/2", 1, 0], [0, 3, 1], [1, 0, "2/3"]]), exact(["1/5", 0, -1])
    image, part = P.transform(A, t), P.slice({"z": "1/2"})
    for p in itertools.product([-2, Fraction(1, 2), 2], repeat=3):
        assert image.contains(A @ p + t) == P.contains(p) and part.contains(p[:2]) == P.contains([*p[:2], "1/2"])
    assert part.names == ("x", "y") and P.project([0, 1]).slice({y: 0}).integer_points() == [(k,) for k in range(-2, 4)]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda P: P.transform([[1, 2], [2, 4]]), "singular"),
        (lambda P: P.transform([[1, 0]]), "1 rows"),
        (lambda P: P.transform(np.eye(2), [1]), "t"),
        (lambda P: P.slice([0]), "dictionary"),
        (lambda P: P.slice({0: 1, 1: 1}), "not fixed"),
        (lambda P: P.slice({0: 1, "x1": 1}), "twice"),
        (lambda P: P.slice({"q": 1}), "q"),
        (lambda P: P.to_polyhedron(), "curved"),
        (lambda P: P.lovasz_schrijver(), "unit cube"),
        (lambda _: cg.examples.ball(1, [0, 0, 0]).project([0, 1]).to_polyhedron(), "curved"),
        (lambda _: from_matrix(lambda x: [[[2, x], [x, 1]]], "x").to_polyhedron(), "irrational"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(cg.InputError, match=cause):
        call(cg.examples.disc())


@pytest.mark.parametrize("seed", seeds(6))
def test_a_projection_has_the_faces_of_its_polytope(seed):
    rng = random.Random(seed)
    K = random_polytope(rng, 2 + seed % 2)
    P = as_projection(K, rng)
    assert P.to_polyhedron().vertices == K.vertices and P.is_polyhedral() and P.volume() == K.volume()
    corners = exact(K.vertices)
    for point in (corners[0], (corners[0] + corners[1]) / 2, corners.sum(axis=0) / len(corners)):
        assert P.minimal_face(point).affine_hull == K.minimal_face(point).affine_hull
        assert P.normal_cone(point).generators == K.normal_cone(point).generators


def test_faces_of_curved_projections_and_of_algebraic_sets():
    disc = cg.examples.ball(5, [0, 0, 0]).project([0, 1])
    assert (
        disc.minimal_face([3, 4]).dim == 0
        and disc.normal_cone([3, 4]).generators == [(3, 4)]
        and not disc.is_polyhedral()
    )
    assert (
        [6, 8] in disc.normal_cone([3, 4])
        and [1, 1] not in disc.normal_cone([3, 4])
        and disc.minimal_face([1, 1]).dim == 2
    )
    root = cg.examples.disc(sympy.sqrt(5))
    assert root.normal_cone([1, 2]).generators == [(1, 2)] and pickle.loads(
        pickle.dumps(root.minimal_face([1, 2]))
    ).contains([1, 2])
    assert theta(nx.path_graph(4)).to_polyhedron() == theta(nx.path_graph(4)).integer_hull()
    with pytest.raises(cg.UndecidedError, match="does not seem to be a rational polyhedron"):
        theta(nx.cycle_graph(5)).to_polyhedron()


def test_certificates_of_projections_that_need_facial_reduction():
    weakly_empty = from_matrix(lambda x, y: [[[0, 1], [1, y]], [[1, x], [x, 1]]]).project([0])
    point = from_matrix(lambda x, y: [[[0, x], [x, 1]], [[1, y], [y, 1]]]).project([0])
    for P in (weakly_empty, point):
        for certificate in (
            P.certificate(),
            P.rank_certificate(),
            P.rank_certificate(c=[1], d=0),
            P.rank_certificate(S=cg.Binary()),
        ):
            assert certificate["version"] == 6 and verified(certificate).rank == 0
            assert not cg.verify(certificate | {"reductions": []}) and not cg.verify(certificate | {"version": 2})


@pytest.mark.parametrize("seed", seeds(8))
def test_a_cylinder_has_the_closures_of_its_base(seed):
    rng, base = random.Random(seed), random_spectrahedron(seed)
    m = base.ambient_dim
    A = random_unimodular(rng, m + 1)
    P = cg.Spectrahedron(base.C, [*base.A, 0 * exact(base.C)]).transform(A)
    raised = [cg.Polyhedron([[*row[:-1], 0, row[-1]] for row in K.inequalities]).transform(A) for K in base.closures()]
    assert P.closures() == raised and all(K.proved for K in P.closures()) and P.integer_hull() == raised[-1]
    assert verified(P.certificate()).rank == P.chvatal_rank() == base.chvatal_rank()
    assert all(proves(P, cut) for cut in P.closure().cuts)


def test_cylinders_whose_helpers_move_along():
    P = cg.Spectrahedron.from_sympy([(x - 2 * y) ** 2 + (z - y) ** 2 <= sympy.Rational(5, 2)]).project([0, 1])
    assert P.closure().inequalities == [(-1, 2, 1), (1, -2, 1)] and P.recession_cone().contains([2, 1])
    certificate = P.certificate()
    assert verified(certificate).rank == 1 and certificate["version"] == 6 and not cg.verify(certificate | {"rays": []})
    with pytest.raises(cg.UnboundedError):
        from_matrix(lambda x, y: [[[1, x - sympy.sqrt(2) * y], [x - sympy.sqrt(2) * y, 1]]]).closure()
