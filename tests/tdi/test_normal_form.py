import random
from fractions import Fraction

import numpy as np
import pytest

import cgclosure as cg
from cgclosure.exact.numbers import primitive
from tests import support
from tests.support import from_matrix


@pytest.mark.parametrize("seed", range(100))
def test_recovers_the_planted_linear_part(seed):
    rng = random.Random(seed)
    m, order = rng.randint(2, 4), rng.choice([0, 2, 3, 4])
    rows = [[rng.randint(-3, 3) for _ in range(m)] + [rng.randint(1, 5)] for _ in range(rng.randint(1, 6))]
    rows += rows[:1] * (seed % 3 == 0) + [[0] * (m + 1)] * (seed % 7 == 0)
    blocks = [cg.Spectrahedron.from_inequalities(rows)]
    if order:  # a diagonal with distinct entries and a full matrix have no common eigenvector
        full = abs(support.random_symmetric(rng, order)) + 1
        blocks.append(
            (
                np.eye(order, dtype=int) * 9,
                [np.diag(range(order)), full, *(support.random_symmetric(rng, order) for _ in range(m - 2))],
            )
        )
    plain, shift = cg.Spectrahedron.from_blocks(blocks), [rng.randint(-9, 9) for _ in range(m)]
    n = plain.order
    hiding = support.random_unimodular(rng, n, 3 * n) @ np.diag(
        [Fraction(rng.randint(1, 9), rng.randint(1, 9)) for _ in range(n)]
    )
    P = support.preimage(support.congruent(plain, hiding), np.eye(m, dtype=int).astype(object), shift)
    form = cg.normal_form(P)
    assert sorted(map(primitive, form.linear)) == sorted(
        primitive([*row[:-1], row[-1] - int(np.dot(row[:-1], shift))]) for row in rows
    )
    expected = cg.Spectrahedron.from_blocks(
        [*filter(None, [form.residual]), cg.Spectrahedron.from_inequalities(form.linear)]
    )
    result = support.congruent(P, support.exact(form.M))
    assert (result.C, result.A) == (expected.C, expected.A) == (form.lmi.C, form.lmi.A)
    assert support.is_psd(
        support.exact(form.M) @ support.exact(form.M).T - np.eye(n, dtype=object) * Fraction(1, 10**99)
    )


def disc(r, x, y):
    return [[r + x, y], [y, r - x]]


def root_square(x, y):
    return [[[2, x], [x, 1]], [[2, y], [y, 1]]]


SETS = {
    "disc": (lambda x, y: [disc(1, x, y)], False),
    "parabola": (lambda x, y: [[[1, x], [x, y]]], False),
    "irrational strip": (lambda x, y: [[[2, x], [x, 1]]], True),
    "triangle in a disc": (lambda x, y: [[[x]], [[y]], [[3 - x - y]], disc(3, x, y)], True),
    "triangle cut by a disc": (lambda x, y: [[[x]], [[y]], [[3 - x - y]], disc(Fraction(299, 100), x, y)], False),
    "irrational square in a disc": (lambda x, y: [*root_square(x, y), disc(3, x, y)], True),
    "irrational square inscribed": (lambda x, y: [*root_square(x, y), disc(2, x, y)], True),
    "irrational square, corners cut": (lambda x, y: [*root_square(x, y), disc(2 - Fraction(1, 10**50), x, y)], False),
    "two square roots, inscribed": (lambda x, y: [[[2, x], [x, 1]], [[7, y], [y, 1]], disc(3, x, y)], True),
    "half strip above a parabola": (lambda x, y: [[[2, x], [x, 1]], [[y - 2]], [[1, x], [x, y]]], True),
    "strip across a parabola": (lambda x, y: [[[2, x], [x, 1]], [[1, x], [x, y]]], False),
    "quadrant inside a hyperbola": (lambda x, y: [[[x - 1]], [[y - 1]], [[x, 1], [1, y]]], True),
    "chord": (lambda x, y: [disc(1, x, y), [[x - y]], [[y - x]]], True),
    "point": (lambda x, y: [disc(0, x, y)], True),
    "empty": (lambda x, y: [disc(-1, x, y)], True),
}


@pytest.mark.parametrize("name", SETS)
def test_polyhedrality(name):
    P = from_matrix(SETS[name][0])
    assert P.is_polyhedral() is SETS[name][1]
    assert support.congruent(P, support.random_unimodular(random.Random(0), P.order)).is_polyhedral() is SETS[name][1]


def test_no_false_linear_factor():
    assert not cg.examples.elliptope().is_polyhedral() and not cg.normal_form(cg.examples.elliptope()).linear
    assert not cg.normal_form(cg.examples.ball(1, [0, 0])).linear  # its determinant has a constant factor


def test_command(cli, tmp_path):
    from_matrix(lambda x: [[[2, x], [x, 1]]], "x").save(tmp_path / "p.json")
    status, out, _ = cli("normal-form", tmp_path / "p.json", "--json")
    assert (status, out["polyhedral"], out["linear"]) == (0, True, [])
    assert np.allclose(sorted(out["irrational"]), [[-1, 2**0.5], [1, 2**0.5]])
    assert (
        "polyhedral: yes"
        in cli("normal-form", support.SAMPLES / "closures" / "triangle_plus_redundant_disc_rotated.json")[1]
    )
    cg.examples.disc(0).save(tmp_path / "p.json")
    assert "on the affine hull x2 = 0" in cli("normal-form", tmp_path / "p.json")[1]
    cg.examples.disc(-1).save(tmp_path / "p.json")
    assert "not empty" in cli("normal-form", tmp_path / "p.json")[2]


def test_normal_cones():
    P = cg.examples.disc(5) & cg.Spectrahedron.from_inequalities([[1, 0, 3]])
    assert P.normal_cone([3, 4]).generators == [(1, 0), (3, 4)] and P.normal_cone([0, 0]).generators == []
    assert P.normal_cone([3, 4]).hilbert_basis() == [(1, 0), (1, 1), (3, 4)]
    corner = cg.examples.elliptope().normal_cone([1, 1, 1])
    assert corner.generators is None and corner.contains([1, 0, 0]) and not corner.contains([1, 1, -1])
