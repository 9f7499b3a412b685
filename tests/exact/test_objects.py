"""Polyhedra and closures as objects, and SymPy input."""

import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy.spatial import ConvexHull

import cgclosure as cg
from tests import support

x, y, z = sympy.symbols("x y z")


@pytest.mark.parametrize("seed", support.seeds(10))
def test_volumes_agree_with_qhull(seed):
    rng, m = random.Random(seed), 2 + seed % 4
    points = [[Fraction(rng.randint(-2, 2), rng.choice([1, 1, 3])) for _ in range(m)] for _ in range(6 * m)]
    volume = cg.Polyhedron.from_vertices(points).volume()
    assert isinstance(volume, Fraction) and volume == pytest.approx(ConvexHull(np.array(points, dtype=float)).volume)


def test_known_volumes():
    # The cut polytope on 5 nodes has the volume 32/14175 (Deza and Laurent, Geometry of Cuts and Metrics).
    assert cg.examples.cut_elliptope(5).integer_hull().volume() == Fraction(32, 14175)
    assert cg.Polyhedron([[2, 1], [-1, 0]]).volume() == Fraction(1, 2)
    assert cg.Polyhedron([[1, 0]]).volume() == math.inf
    assert cg.Polyhedron([sympy.Eq(x, y)]).volume() == cg.examples.disc(-1).closure().volume() == 0
    assert cg.examples.theta_body(3, support.cycle(3)).volume() == Fraction(1, 6)
    with pytest.raises(cg.InputError, match="rational polyhedron"):
        cg.examples.disc().volume()


def test_a_closure_goes_on_where_the_set_left_off():
    P = cg.examples.example2()
    K, hull = P.closure(), P.integer_hull()
    assert K.closures() == P.closures()[1:] and [k.round for k in K.closures()] == [2, 3, 4, 5, 6]
    second = K.closure()
    for cut in second.cuts:
        combined = np.array(cut.multiplier) @ np.array([earlier.inequality for earlier in K.cuts])
        assert tuple(combined[:-1]) == cut.c and math.floor(combined[-1]) <= cut.rhs
    assert P.closure(0) is P and K.closure(0) is K and P.closures(0) == []
    assert K.integer_points() == P.integer_points() and K.integer_hull() == hull == hull.closure()
    assert P.closure(4).chvatal_rank() == 2


def test_doubt_and_windows_are_not_forgotten(tmp_path):
    rough = cg.examples.example2().closure(max_norm=1)
    assert not rough.closure().proved and "P^(1), which is not proved" in rough.closure().reason
    rough.save(tmp_path / "rough.json")
    assert "NOT proved" in cg.read(tmp_path / "rough.json").name
    part = cg.examples.parabola().closure(window=[("1/2", 3), (0, 5)])
    assert "P^(1) ∩ W" in repr(pickle.loads(pickle.dumps(part))) and "K^(1)" in repr(part.closure())
    assert "cl(P, Z)" in repr(cg.theory.relaxed_closure(cg.examples.disc(2), [[1, 0]]))


def test_inclusions():
    P = cg.examples.example1()
    K, hull, box = P.closure(), P.integer_hull(), cg.Polyhedron([x >= 0, x <= 4, y >= -2, y <= 4])
    assert hull <= K <= P <= box and hull < K < P < box and box > P > K > hull and K in P
    assert not (hull >= K or P <= K or K < K or hull > K or P == K)
    assert cg.examples.disc() <= cg.Polyhedron([3 * x + 4 * y <= 5])
    assert not cg.examples.disc() <= cg.Polyhedron([3 * x + 4 * y <= 4.999999999])
    triangle = cg.examples.theta_body(3, support.cycle(3))
    assert triangle == triangle.integer_hull() and triangle <= cg.examples.ball(1, [0, 0, 0])
    ray, parabola = cg.Polyhedron.from_vertices([(0, 0)], [(0, 1)]), cg.examples.parabola()
    assert ray <= parabola and not parabola <= ray and not cg.Polyhedron.from_vertices([(0, 0)], [(1, 9)]) <= parabola
    assert cg.examples.disc(-1) <= ray and not ray <= cg.examples.disc(9) and not parabola <= box
    with pytest.raises(cg.UndecidedError, match="rational polyhedron"):
        assert cg.examples.disc() <= P
    with pytest.raises(cg.InputError, match="dimensions 2 and 3"):
        assert triangle >= K


def test_intersections_projections_and_files(tmp_path):
    P = cg.Spectrahedron.from_sympy([x**2 + y**2 + z**2 <= 5])
    K = P.closure()
    assert (P & K).integer_points() == (K & P).integer_points() == P.integer_points() and (K & P).names == P.names
    assert (K & (z >= 2)).project(["y", "x"]) == cg.Polyhedron.from_vertices([(1, 0), (0, 1), (-1, 0), (0, -1)])
    assert K.project([0]).facets == [(-1, 2), (1, 2)]
    assert cg.Polyhedron([x <= y, y <= z]).project([0, 2]) == cg.Polyhedron([[1, -1, 0]])
    assert cg.solve(cg.Problem([1, 1, 1], K)).objective == cg.solve(cg.Problem([1, 1, 1], P) & K).objective == -3
    for polyhedron in (K, cg.Polyhedron([], 2), cg.examples.disc(-1).closure()):
        polyhedron.save(tmp_path / "k.json")
        assert cg.read(tmp_path / "k.json") == polyhedron
    with pytest.raises(cg.InputError, match=r"plot\.save"):
        K.save(tmp_path / "k.png")


def test_a_polygon_with_more_rows_than_a_dense_matrix_holds(tmp_path):
    K = cg.Polyhedron.from_vertices([(k, k * k) for k in range(-300, 301)])
    K.save(tmp_path / "k.json")
    assert cg.read(tmp_path / "k.json").order == 601
    assert (cg.examples.disc(2) & K).integer_points() == [(-1, 1), (0, 0), (0, 1), (0, 2), (1, 1)]


@pytest.mark.parametrize("seed", support.seeds(6))
def test_sympy_constraints_have_the_points_that_satisfy_them(seed):
    rng = random.Random(seed)

    def line():
        return rng.randint(1, 3) * x + rng.randint(-3, 3) * y + rng.randint(-2, 2) * z

    constraints = [x**2 + y**2 + z**2 <= 9, line() ** 2 + line() ** 2 / 3 <= line() + 20, line() >= -0.5]
    constraints += [sympy.Eq(line(), 1)] * (seed % 2)
    holds = sympy.lambdify([x, y, z], [3 * (c.lhs - c.rhs) for c in constraints])
    signs = [{"<=": (-1, 0), ">=": (0, 1), "==": (0,)}[c.rel_op] for c in constraints]
    box = [(a, b, c) for a in range(-3, 4) for b in range(-3, 4) for c in range(-3, 4)]
    expected = [p for p in box if all(np.sign(round(v, 9)) in s for v, s in zip(holds(*p), signs, strict=True))]
    assert cg.Spectrahedron.from_sympy(constraints).integer_points() == expected
    assert cg.Spectrahedron.from_inequalities(sympy.And(*constraints)).integer_points() == expected


def test_sympy_in_questions_and_its_errors():
    P = cg.Spectrahedron.from_sympy([sympy.Matrix([[1, x], [x, y]]), y <= 5], [x, y])
    assert P.support(y - 2 * x).value == pytest.approx(5 + 2 * 5**0.5) and P.strongest_cut(x).rhs == 2
    assert P.inequality_rank(x <= 2) == 1 and (P & (x >= 2)).integer_points() == [(2, 4), (2, 5)]
    bad = [
        (x < y, "strict"),
        (x == y, "Eq"),
        (x * y <= 1, "convex"),
        (x**3 <= 1, "neither"),
        (sympy.Ne(x, 1), "not an"),
    ]
    for constraint, cause in bad:
        with pytest.raises(cg.InputError, match=cause):
            cg.Spectrahedron.from_sympy([constraint, x >= 0])
    with pytest.raises(cg.InputError, match="the variables are x, y"):
        P & (z <= 1)


def test_irrational_radii():
    disc = cg.examples.disc(sympy.sqrt(2))
    assert disc.count_integer_points() == 9 and disc.closure().proved and disc.closure().volume() == 4
    assert support.verified(disc.certificate()).rank == 1
    assert cg.examples.ball(1, [sympy.sqrt(2), 0]).integer_points() == [(1, 0), (2, 0)]


def test_the_strongest_cut_is_rounded_from_the_maximum():
    theta = cg.examples.theta_body(5, support.cycle(5)).project(range(5))
    for P, c, top in [
        (theta, [1] * 5, 5**0.5),
        (cg.examples.disc("3/2"), [1, 2], 1.5 * 5**0.5),
        (theta, [1, 1, 0, 0, 0], 1),
    ]:
        cut = P.strongest_cut(c)
        assert support.proves(P, cut) and cut.unrounded == pytest.approx(top, abs=1e-5)
        assert cut.unrounded == (support.exact(P.C) * support.exact(cut.multiplier)).sum()


def test_a_cut_is_printed_in_the_variables_of_its_set():
    a, b = sympy.symbols("a b")
    P = cg.Spectrahedron.from_sympy([[sympy.Rational(3, 2) + a, b], [b, sympy.Rational(3, 2) - a]])
    cuts = [P.cut([[0, 0], [0, 1]]), P.strongest_cut(a), P.eigenvector_cut([2, 0], rounded=True)]
    assert [str(cut) for cut in cuts] == ["a <= 1"] * 3
    cuts += [P.separate([2, 0]), *P.closure().cuts, *P.closure_bound(a + b).cuts]
    assert not [cut for cut in cuts if "x" in str(cut) or "x_" in cut._repr_latex_()]
    assert str(cg.examples.cut_elliptope(3).strongest_cut([1, 1, 1])) == "x12 + x13 + x23 <= 2"


def test_a_maximum_is_shown_in_few_digits():
    disc = cg.examples.disc(2)
    assert ">2.82843<" in disc.support([1, 1])._repr_html_() and "apart" in disc.support([1, 1])._repr_html_()
    assert ">(2, 0)<" in disc.support([1, 0])._repr_html_() and "apart" not in disc.support([1, 0])._repr_html_()


def test_the_middle_of_wide_bounds_is_not_shown_as_proved():
    bounds = cg.examples.example1().support([2, -1], tolerance="1/2")
    shown = [f">{float(v):.6g}<" in bounds._repr_html_() for v in (bounds.lower, bounds.value, bounds.upper)]
    assert shown == [True, False, True]
