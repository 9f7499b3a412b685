import itertools
import math
import pickle
import random
from fractions import Fraction

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
import sympy

import cgclosure as cg
from tests import support
from tests.support import exact, seeds, verified


def assert_same(T, P):
    """Two descriptions of one set."""
    closures = T.closures()
    assert all(k.proved for k in closures), closures[-1].reason
    assert closures == P.closures() and T.integer_points() == P.integer_points() and T.dim == P.dim
    assert all(support.proves(T, cut) for cut in closures[0].cuts)
    assert verified(T.certificate()).rank == verified(T.rank_certificate()).rank == P.chvatal_rank()


@pytest.mark.parametrize("seed", seeds(12))
def test_polytopes_against_the_projected_polytope(seed):
    rng = random.Random(seed)
    m, total = rng.choice([(1, 2), (2, 3), (2, 4), (3, 4)])
    points = [[Fraction(rng.randint(-5, 5), 2) for _ in range(total)] for _ in range(rng.randint(2, 7))]
    keep = rng.sample(range(total), m)
    image = cg.Polyhedron.from_vertices([[p[j] for j in keep] for p in points])
    T = cg.Spectrahedron.from_inequalities(cg.Polyhedron.from_vertices(points)).project(keep)
    assert_same(T, cg.Spectrahedron.from_inequalities(image))


@pytest.mark.parametrize("seed", seeds(8))
def test_ellipsoids_against_their_closed_form(seed):
    """The projection of (z - a)ᵀQ⁻¹(z - a) ≤ 1 has the principal submatrix of Q."""
    rng = random.Random(seed)
    m, total = rng.choice([(1, 3), (2, 3), (2, 4), (3, 4)])
    root = exact([[rng.randint(-2, 2) for _ in range(total)] for _ in range(total)])
    Q, centre = (root @ root.T + np.eye(total, dtype=int)) / 4, [Fraction(rng.randint(0, 3), 3) for _ in range(total)]

    def ellipsoid(k):
        z = sympy.Matrix(sympy.symbols(f"z0:{k}"))
        side = z - sympy.Matrix(centre[:k])
        return cg.Spectrahedron.from_sympy(sympy.Matrix([[sympy.eye(1), side.T], [side, sympy.Matrix(Q[:k, :k])]]), z)

    assert_same(ellipsoid(total).project(range(m)), ellipsoid(m))


@pytest.mark.parametrize("seed", seeds(6))
def test_random_lmis_against_floating_cuts_from_cvxpy(seed):
    rng = random.Random(seed)
    block = (
        np.eye(3, dtype=int) * 5 + support.random_symmetric(rng, 3, 2, 7),
        [support.random_symmetric(rng, 3) for _ in range(4)],
    )
    P = cg.examples.ball("29/11", ["1/7", "2/7", 0, 0]) & block
    K, z, c = P.project([0, 1]).closure(), cp.Variable(4), cp.Parameter(2)
    matrix = np.array(P.C, float) - sum(np.array(a, float) * z[k] for k, a in enumerate(P.A))
    problem = cp.Problem(cp.Maximize(c @ z[:2]), [matrix >> 0])
    rows = []
    for direction in {*itertools.product(range(-6, 7), repeat=2), *(cut.c for cut in K.cuts)}:
        if math.gcd(*direction) == 1:
            c.value = np.array(direction, float)
            rows.append([*direction, math.floor(problem.solve(solver="CLARABEL") + 1e-7)])
    assert K.proved and cg.Polyhedron(rows) == K
    verified(P.project([0, 1]).certificate(rounds=1))


@pytest.mark.parametrize("seed", seeds(15))
def test_a_hidden_helper_changes_nothing(seed):
    """Small integer data makes ties, flat and empty sets. The helper ranges over [-1, 1], or over {0}, and is sheared with x."""
    rng, P = random.Random(seed), support.random_spectrahedron(seed)
    m, width = P.ambient_dim, rng.choice([0, 1])
    shear = [rng.randint(-2, 2) for _ in range(m)]
    rows = cg.Spectrahedron.from_inequalities([[*shear, 1, width], [*(-v for v in shear), -1, width]])
    assert_same((rows & (P.C, [*P.A, exact(P.C) * 0])).project(range(m)), P)


def test_each_question_on_the_theta_body_of_a_pentagon():
    T = support.theta(nx.cycle_graph("abcde"))
    half, inside = ["1/2"] * 5, ["11/25"] * 5
    assert (T.ambient_dim, T.helpers, T.dim, T.is_bounded(), T.is_empty()) == (5, 5, 5, True, False)
    assert T.contains(inside) and not T.contains(half) and T.contains(["1/2", "1/2", 0, 0, 0])
    bounds = T.support([1] * 5)
    assert bounds.lower**2 < 5 < bounds.upper**2 and bounds.upper - bounds.lower <= 1e-12 and T.contains(bounds.point)
    assert T.support([1, 1, 0, 0, 0]).value == 1
    assert T.count_integer_points() == 11 and len(T.integer_hull().facets) == 11
    cut = T.strongest_cut([1] * 5)
    assert cut.rhs == 2 and support.proves(T, cut) and T.cut(cut.multiplier).inequality == cut.inequality
    assert T.separate(inside).violation(inside) > 0 and T.separate(["1/3"] * 5) is None
    assert T.eigenvector_cut(half).violation(half) > 0 and T.eigenvector_cut(inside) is None
    assert T.closure(max_norm=1) == T.closure() == T.integer_hull()
    assert cg.solve(cg.Problem([1] * 5, T, maximize=True)).objective == 2
    assert cg.solve(cg.Problem([1] * 5, binary=True, maximize=True) & T).objective == 2
    assert (T & T).helpers == 10 and (T & cg.examples.ball(1, [0] * 5)).count_integer_points() == 6
    assert pickle.loads(pickle.dumps(T)).closure() == T.closure()
    assert T.project(["x3", 0]).names == ("x3", "x1") and "y5" in str(T.to_sympy())
    with pytest.raises(cg.InputError, match="projection"):
        T.cut(np.ones((6, 6), int))
    assert T.normal_cone([0] * 5).generators == sorted(map(tuple, -np.eye(5, dtype=int)))
    with pytest.raises(cg.InputError, match="projection"):
        cg.check_tdi(T)


@pytest.mark.parametrize("keep", [[], [0, 0], [7], ["w"], [True], 3])
def test_bad_variables_to_keep(keep):
    with pytest.raises(cg.InputError):
        cg.examples.elliptope().project(keep)


def test_a_wide_projection_is_counted_by_its_lines():
    assert cg.examples.ball(30, [0, 0, 0]).project([0, 1]).count_integer_points() == 2821


def test_an_unbounded_lift_is_named_and_a_window_works():
    strip = cg.Spectrahedron.from_inequalities([[2, 0, 3], [-1, 0, 0], [0, -1, 0]]).project([0])
    assert strip.is_bounded() and strip.contains([1]) and not strip.contains([2]) and strip.strongest_cut([1]).rhs == 1
    assert strip.integer_points() == [(0,), (1,)]
    assert strip.closure() == strip.integer_hull() and verified(strip.certificate()).rank == 1
    with pytest.raises(cg.UnboundedError, match="helper"):
        (cg.examples.parabola() & cg.Polyhedron([[1, 0, 1], [-1, 0, 1]])).project([0]).closure()
    x, window = cp.Variable(2), [(-2, 2), (0, 4)]
    cup = cg.Spectrahedron.from_cvxpy([cp.square(x[0] + 1) + cp.square(x[0] - 1) <= 4 * x[1] + 2], x)
    assert cup.helpers and cup.closure(window=window) == cg.examples.parabola().closure(window=window)


def test_a_mixed_file_is_projected_on_its_integer_variables(tmp_path, cli):
    problem = cg.Problem([1, 0, 1], cg.examples.ball("3/2", [0, "1/2", 0]), integer=[0, 2])
    problem.save(tmp_path / "mixed.cbf")
    read = cg.read(tmp_path / "mixed.cbf")
    assert read.ambient_dim == 3 and read.closure() == cg.examples.disc("3/2").closure()
    options = "--certificate", tmp_path / "proof.json", "--plot", tmp_path / "picture.png"
    status, out, _ = cli("closure", tmp_path / "mixed.cbf", *options)
    assert status == 0 and "x3 <= 1" in out and cg.verify(tmp_path / "proof.json").rank == 1


def test_large_sparse_sets():
    T = support.theta(nx.disjoint_union_all([nx.cycle_graph(5)] * 7))
    assert T.helpers == 560 and T.strongest_cut([1] * 35).rhs == 15 and T.is_bounded()
    assert float(T.support([1] * 35)) == pytest.approx(7 * 5**0.5, rel=1e-5)
    for n in (7, 8):
        model = cg.qtsp.isdp(cg.qtsp.point_instance(n))
        edges = n * (n - 1) // 2
        cut = model.strongest_cut([1] * edges + [0] * (model.ambient_dim - edges))
        assert (cut.proved, cut.rhs) == (True, n)
