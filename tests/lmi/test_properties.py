"""The three questions to an LMI, a multiplier, a point and a face, on sets whose answers are known by construction."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

import cgclosure as cg
from tests.support import seeds


def disguised(C, A, random):
    """The same set, after a congruence with a regular matrix."""
    order = len(C)
    T = (np.tril(random.integers(-1, 2, (order, order)), -1) + np.eye(order, dtype=int)).astype(object)
    return cg.Spectrahedron((T @ C @ T.T).tolist(), [(T @ a @ T.T).tolist() for a in A])


def ellipsoid(seed):
    """|B·x - t| ≤ r, as an arrow in disguise."""
    random, m = np.random.default_rng(seed), 2 + seed % 2
    B = (np.triu(random.integers(-2, 3, (m, m)), 1) + np.diag(random.integers(1, 4, m))).astype(object)
    t, r = random.integers(-9, 10, m).astype(object) * Fraction(1, 4), Fraction(int(random.integers(5, 14)), 3)

    def arrow(head, side):
        matrix = np.eye(m + 1, dtype=int).astype(object) * head
        matrix[0, 1:] = matrix[1:, 0] = side
        return matrix

    return disguised(arrow(r, t), [arrow(0, column) for column in B.T], random), B, t, r


@pytest.mark.parametrize("seed", seeds(10))
def test_the_maximum_over_an_ellipsoid_has_its_closed_form(seed):
    P, B, t, r = ellipsoid(seed)
    for c in np.random.default_rng(seed).integers(1, 9, (3, len(t))) * [1, -1, 1][: len(t)]:
        dual = sympy.Matrix(B).T.solve(sympy.Matrix(c))
        expected = dual.dot(sympy.Matrix(t)) + r * dual.norm()
        assert float(P.support(c)) == pytest.approx(float(expected), rel=1e-7, abs=1e-7)
        divisor = math.gcd(*c.tolist())
        assert P.strongest_cut(c // divisor).rhs == sympy.floor(expected / divisor)


@pytest.mark.parametrize("seed", seeds(10))
def test_the_points_of_an_ellipsoid_are_those_of_its_inequality(seed):
    P, B, t, r = ellipsoid(seed)
    grid = np.array(list(itertools.product(range(-45, 46), repeat=len(t))))
    inside = ((12 * grid @ B.astype(int).T - (12 * t).astype(int)) ** 2).sum(axis=1) <= int(144 * r * r)
    assert sorted(map(tuple, P.integer_points())) == list(map(tuple, grid[inside].tolist()))
    assert P.dim == len(t) and P.is_bounded() and not P.is_empty()


@pytest.mark.parametrize("seed", seeds(16))
def test_a_polyhedron_in_disguise_keeps_its_dimension_and_maxima(seed):
    """Opposite rows leave no interior, so that a face must be found first."""
    random = np.random.default_rng(seed)
    A, b = random.integers(-3, 4, (5, 3)), random.integers(-1, 6, 5)
    A, b = np.vstack([A, -A[: seed % 3]]).astype(object), np.append(b, -b[: seed % 3]).astype(object)
    P, reference = disguised(np.diag(b), list(map(np.diag, A.T)), random), cg.Polyhedron(np.column_stack([A, b]))
    assert (P.is_empty(), P.dim, P.is_bounded()) == (reference.is_empty(), reference.dim, reference.is_bounded())
    for c in random.integers(-3, 4, (3, 3)):
        assert float(P.support(c)) == pytest.approx(float(reference.support(c)), abs=1e-7)


@pytest.mark.parametrize("seed", seeds(6))
def test_a_projection_has_the_maxima_of_its_set(seed):
    P, B, t, r = ellipsoid(2 * seed + 1)
    shadow, dual = P.project([0, 1]), np.linalg.solve(B.astype(float).T, [2, -3, 0])
    expected = dual @ t.astype(float) + float(r) * np.linalg.norm(dual)
    assert float(shadow.support([2, -3])) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert {tuple(p[:2]) for p in P.integer_points()} <= set(map(tuple, shadow.integer_points()))
