import math
import random
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import sympy

import cgclosure as cg
from tests import support
from tests.support import from_matrix

x, y = sympy.symbols("x y")


def test_all_kinds_of_entries():
    P = cg.Spectrahedron(
        np.array([[0.3]]), [[[sympy.Rational(1, 10)]], np.array([[0.1]], dtype=np.float32), [["1/10"]]]
    )
    assert ((Fraction(3, 10),),) == P.C and P.contains([1, 1.0, "1"]) and not P.contains([1, 1, 1.0000001])
    assert cg.Spectrahedron.from_sympy(sympy.Matrix([[0.3 - 0.1 * x]]), [x]).contains([3])


def test_sympy_round_trip():
    P = cg.examples.example2()
    again = cg.Spectrahedron.from_sympy(P.to_sympy())
    assert (again.C, again.A, again.names) == (P.C, P.A, P.names)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[x * y]], "not affine"),
        ([[1 / x]], "not affine"),
        ([[1, x], [y, 1]], "not symmetric"),
        ([[sympy.I + x]], "real"),
        ([[x + sympy.Symbol("t")]], "contains t"),
    ],
)
def test_bad_sympy(matrix, message):
    with pytest.raises(cg.InputError, match=message):
        cg.Spectrahedron.from_sympy(sympy.Matrix(matrix), [x, y])


def test_basic_questions():
    parabola, flat = cg.examples.parabola(), from_matrix(lambda x, y: [[[0, x - y], [x - y, 1]], [[1, y], [y, 1]]])
    assert not parabola.is_bounded() and not parabola.is_empty() and parabola.dim == 2
    assert flat.is_bounded() and flat.affine_hull() == cg.Polyhedron([[1, -1, 0], [-1, 1, 0]])
    assert not from_matrix(lambda x, y: [[[1, x], [x, 1]]]).is_bounded()
    irrational_ray = from_matrix(lambda x, y: [[[2 * x + 1, y], [y, x + 1]], [[y + 1, 2 * x], [2 * x, 2 * y + 1]]])
    assert not irrational_ray.is_bounded()
    assert cg.examples.disc(-1).dim == -1


def test_minimal_faces_of_the_elliptope():
    P = cg.examples.elliptope()
    assert [P.minimal_face(p).dim for p in ([0, 0, 0], [1, 0, 0], [1, 1, 1], ["-1/2"] * 3)] == [3, 1, 0, 0]
    edge = P.minimal_face([1, 0, 0])
    assert edge.contains([1, 1, 1]) and not edge.contains([1, 2, 2]) and edge.kernel == ((-1, 1, 0),)
    with pytest.raises(cg.InputError, match="not in the spectrahedron"):
        P.minimal_face([2, 0, 0])


def test_support_values():
    disc, parabola = cg.examples.disc(5), cg.examples.parabola()
    assert disc.support([3, 4]).value == 25 and disc.support([3, 4]).point == (3, 4)
    tight = disc.support([1, 1], tolerance="1e-40")
    assert tight.lower**2 < 50 < tight.upper**2 and tight.upper - tight.lower <= Fraction(1, 10**40)
    assert [parabola.support(c).value for c in ([3, -1], [0, -1], [1, 0], [0, 1], [0, 0])] == [
        4.5,
        0,
        math.inf,
        math.inf,
        0,
    ]
    assert from_matrix(lambda x, y: [[[x, 1], [1, y]]]).support([-1, 0]).value == 0
    assert from_matrix(lambda x, y: [[[1, x + y], [x + y, 1]]]).support([2, 2]).value == 2
    assert cg.examples.disc(-1).support([1, 0]).value == -math.inf
    root = from_matrix(lambda x: [[[2, x], [x, 1]], [[2 * x, 2], [2, x]]], "x").support([1])
    assert root.lower**2 < 2 < root.upper**2


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(20))
def test_support_agrees_with_cvxpy(seed):
    rng, P = random.Random(seed), support.random_spectrahedron(seed)
    c, w = [rng.randint(-5, 5) for _ in P.A], cp.Variable(P.ambient_dim)
    matrix = np.array(P.C, float) - sum(np.array(a, float) * w[i] for i, a in enumerate(P.A))
    value = cp.Problem(cp.Maximize(c @ w), [matrix >> 0]).solve(solver="SCS", eps=1e-8, max_iters=20000)
    found = P.support(c)
    assert float(found) == pytest.approx(value, abs=1e-3 if P.dim == P.ambient_dim else 0.1)
    if found.point is not None:
        assert support.is_psd(support.slack(P, found.point)) and np.dot(c, found.point) == found.lower
    if found.multiplier is not None:
        assert support.is_psd(found.multiplier) and (support.exact(found.multiplier) * P.C).sum() == found.upper


def test_support_at_an_irrational_corner_beside_a_slack_block():
    slack = [[y + 5, x], [x, y + 6]]
    disc = [[3, x, y + 1], [x, 3, 0], [y + 1, 0, 3]]
    P = cg.Spectrahedron.from_sympy(sympy.diag(sympy.Matrix(slack), sympy.Matrix(disc), y - x - 1), [x, y])
    found = P.support([-1, -2], tolerance="1e-30")
    assert found.lower < 1 + 3 * sympy.sqrt(14) / 2 < found.upper and support.is_psd(found.multiplier)


@pytest.mark.parametrize("seed", support.seeds(3))
def test_support_is_enclosed_as_closely_as_asked(seed):
    rng, tolerance = random.Random(seed), Fraction(1, 10**20)
    for P in map(support.random_spectrahedron, range(40 * seed, 40 * seed + 40)):
        found = P.support([rng.randint(-9, 9) for _ in P.A], tolerance=tolerance)
        assert found.exact or 0 < found.upper - found.lower <= tolerance


def test_gauss_circle_count():
    assert cg.examples.disc(100).count_integer_points() == 31417
    assert cg.examples.ball(10, [0, 0, 0]).count_integer_points() == 4169
    assert len(cg.examples.disc(100).integer_hull().vertices) == len(
        cg.Polyhedron.from_vertices(cg.examples.disc(100).integer_points()).vertices
    )
