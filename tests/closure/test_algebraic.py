import random
from fractions import Fraction

import pytest
import sympy
from sympy import cos, pi, sqrt

import cgclosure as cg
from tests import support
from tests.support import from_matrix, seeds, verified

NUMBERS = [sqrt(2), cos(2 * pi / 7), sympy.cbrt(2), sqrt(2) + sqrt(3)]


def assert_same(irrational, rational):
    closures = irrational.closures()
    assert all(k.proved for k in closures), closures[-1].reason
    assert closures == rational.closures() and irrational.integer_points() == rational.integer_points()
    assert (
        verified(irrational.certificate()).rank
        == verified(irrational.rank_certificate()).rank
        == rational.chvatal_rank()
    )


@pytest.mark.parametrize("seed", seeds(12))
def test_an_irrational_congruence_changes_nothing(seed):
    rng, P = random.Random(seed), support.random_spectrahedron(seed)
    t = sympy.eye(P.order)
    t[0, 0], t[1, 0] = rng.choice([1, NUMBERS[seed % 4]]), NUMBERS[seed % 4]
    C, *A = ((t * sympy.Matrix(a) * t.T).expand() for a in (P.C, *P.A))
    assert_same(cg.Spectrahedron(C, A), P)


@pytest.mark.parametrize(("square", "centre"), [(2, 0), (5, 0), (3, "1/2"), (10, "1/3"), (7, 0)])
def test_discs_of_irrational_radius(square, centre):
    r, a = sqrt(square), sympy.Rational(centre)
    irrational = from_matrix(lambda x, y: [[[r + x - a, y], [y, r - x + a]]])
    assert_same(irrational, from_matrix(lambda x, y: [[[square, x - a, y], [x - a, 1, 0], [y, 0, 1]]]))
    bounds = irrational.support([0, 1])
    assert bounds.lower**2 <= square <= bounds.upper**2 and bounds.upper - bounds.lower <= 1e-12


def test_a_tie_at_an_irrational_point():
    """The disc of radius √2 around (√2, 3 - √2) touches y = 3 at x = √2, so y ≤ 2 is no cut."""
    r = sqrt(2)
    P = from_matrix(lambda x, y: [[[x, y - 3 + r], [y - 3 + r, 2 * r - x]]])
    cut = P.strongest_cut([0, 1])
    assert (cut.rhs, cut.proved) == (3, True)
    assert verified(P.certificate()).rank == P.chvatal_rank()


def test_a_polygon_with_an_irrational_side():
    P = cg.Spectrahedron.from_inequalities([[-sqrt(2), 1, 0], [1, 0, 5], [0, -1, 0]])
    assert P.closures()[-1] == P.integer_hull() and verified(P.certificate()).rank == P.chvatal_rank()
    cut = P.closure().cuts[0]
    assert P.cut(cut.multiplier).inequality == cut.inequality


def test_an_irrational_plane_keeps_only_its_rational_line():
    P = cg.Spectrahedron.from_inequalities([[0, sqrt(2), -1, 0], [0, -sqrt(2), 1, 0]]) & cg.examples.ball(
        "5/2", [0, 0, 0]
    )
    assert P.closure().vertices == [(-2, 0, 0), (2, 0, 0)] and verified(P.certificate()).rank == 1


def test_a_projection_with_irrational_entries():
    r = sqrt(5)
    P = from_matrix(lambda x, y, z: [[[r, x, y, z], [x, r, 0, 0], [y, 0, r, 0], [z, 0, 0, r]]], "x y z").project([0, 1])
    assert_same(P, from_matrix(lambda x, y: [[[5, x, y], [x, 1, 0], [y, 0, 1]]]))
    assert P.contains([1, 2]) and not P.contains([1, 2 + Fraction(1, 1000)])


@pytest.mark.parametrize(
    ("n", "directed", "tours", "dim"), [(4, False, 3, 2), (5, False, 12, 5), (4, True, 6, 5), (7, False, 360, 14)]
)
@pytest.mark.slow
def test_the_tour_lmi_has_the_tours(n, directed, tours, dim):
    P = cg.examples.tour_lmi(n, directed)
    assert (P.count_integer_points(), P.dim) == (tours, dim)


def test_irrational_entries_are_saved(tmp_path):
    P = from_matrix(lambda x, y: [[[sqrt(2) + sqrt(3) * x, y], [y, sqrt(2) - x]]])
    P.save(tmp_path / "P.json")
    again = cg.read(tmp_path / "P.json")
    assert again.closure() == P.closure() and float(again.C[0][0]) == pytest.approx(2**0.5)
    with pytest.raises(cg.InputError, match="algebraic"):
        cg.Spectrahedron([[pi]], [[[1]]]).save(tmp_path / "Q.json")
