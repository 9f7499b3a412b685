"""Exact linear algebra, lattices and polyhedra against SymPy, SciPy and enumeration."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq_poly, fmpz_mat
from scipy.optimize import linprog

import cgclosure as cg
from cgclosure.checker import programs
from cgclosure.exact import field, lattice, sparse
from cgclosure.exact import matrices as mx
from cgclosure.exact.algebraic import RealField
from cgclosure.runtime import budget
from tests.support import seeds


def integers(rng, *shape, size=3):
    return np.array([rng.randint(-size, size) for _ in range(math.prod(shape))], object).reshape(shape)


def near_the_edge(rng, order):
    """A sparse PSD matrix of any rank, with one entry moved by a hair or not at all."""
    factor = integers(rng, order, rng.randint(1, order + 1)) * (integers(rng, order, 1) != 0)
    factor *= np.abs(integers(rng, *factor.shape)) >= rng.choice([0, 2, 3])
    a, (i, j) = factor @ factor.T, (rng.randrange(order), rng.randrange(order))
    a[i, j] = a[j, i] = a[i, j] + Fraction(rng.choice([-1, 0, 1]), 10 ** rng.choice([0, 40]))
    return a


def by_elimination(a):
    """1, 0 or -1 from the definition, by Schur complements in fractions."""
    if not len(a):
        return 1
    if a[0, 0] <= 0:
        return -1 if a[0].any() else min(0, by_elimination(a[1:, 1:]))
    return by_elimination(a[1:, 1:] - np.outer(a[0, 1:], a[0, 1:]) / Fraction(a[0, 0]))


@pytest.mark.parametrize("seed", seeds(12))
def test_all_psd_tests_agree_with_elimination(seed):
    rng = random.Random(seed)
    for a in (near_the_edge(rng, rng.randint(1, 11)) for _ in range(40)):
        expected, entries = by_elimination(a), sparse.entries_of(a.tolist())
        assert mx.definiteness(mx.matrix(a.tolist())) == field.definiteness(a.tolist()) == expected
        assert sparse.definiteness(entries, len(a)) == expected
        assert programs.is_psd({cell: mx.scalar(v) for cell, v in entries.items()}) == (expected >= 0)
        u = mx.negative_vector(mx.matrix(a.tolist()))
        assert expected >= 0 if u is None else np.array(u, object) @ a @ np.array(u, object) < 0


@pytest.mark.parametrize("seed", seeds(12))
def test_a_characteristic_polynomial_from_its_residues(seed, monkeypatch):
    monkeypatch.setattr(mx, "AT_ONCE", 0)
    a = integers(random.Random(seed), 1 + seed % 6, 1 + seed % 6, size=10 ** (5 * seed)).tolist()
    assert mx._characteristic(fmpz_mat(a)) == sympy.Matrix(a).charpoly().all_coeffs()[::-1]
    for edge in (2**62 - 60, 2**61, -(2**61)):
        assert mx._characteristic(fmpz_mat([[edge]])) == [-edge, 1]
    with budget.exactly(-budget.GRACE), pytest.raises(cg.UndecidedError):
        mx.is_psd(mx.identity(2))


@pytest.mark.parametrize("seed", seeds(10))
def test_kernels_and_systems_agree_with_sympy(seed):
    rng = random.Random(seed)
    a, b = integers(rng, 4, 2 + seed % 3) @ integers(rng, 2 + seed % 3, 5), integers(rng, 4)
    matrix, reference = mx.matrix(a.tolist()), sympy.Matrix(a)
    for kernel in (mx.kernel(matrix), lattice.integer_kernel(list(map(tuple, a.tolist())), 5)):
        assert not (a @ np.array(kernel, object).T).any() and sympy.Matrix(kernel).rank() == 5 - reference.rank()
    minors = (sympy.Matrix(kernel)[:, list(c)].det() for c in itertools.combinations(range(5), len(kernel)))
    assert math.gcd(*map(int, minors)) == 1  # the basis reaches each integer point of the kernel
    x = mx.solve(matrix, b.tolist())
    assert reference.row_join(sympy.Matrix(b)).rank() > reference.rank() if x is None else (a @ x == b).all()


@pytest.mark.parametrize("seed", seeds(10))
def test_numbers_of_a_field_agree_with_sympy(seed):
    rng, degree = random.Random(seed), 2 + seed % 3
    own, root = RealField(fmpq_poly([-5, *[0] * (degree - 1), 1]), Fraction(1), Fraction(3)), sympy.root(5, degree)
    p, q = ([rng.randint(1, 9) * rng.choice([-1, 1]) for _ in range(degree)] for _ in range(2))
    a, b = (field.element(own, fmpq_poly(c)) for c in (p, q))
    x, y = (sum(v * root**k for k, v in enumerate(c)) for c in (p, q))
    for found, expected in ((a * b - a, x * y - x), (a / b + 1, x / y + 1)):
        near = Fraction(str(sympy.N(expected, 80)))
        assert near - Fraction(1, 10**70) < found < near + Fraction(1, 10**70)
        assert math.floor(found) == math.floor(near)
    assert field.definiteness([[a * a, a * b], [a * b, b * b]]) == 0
    assert field.definiteness([[a * a, a * b], [a * b, b * b - Fraction(1, 10**60)]]) == -1


@pytest.mark.parametrize("seed", seeds(20))
def test_polyhedra_agree_with_a_linear_program(seed):
    rng = random.Random(seed)
    A, b = integers(rng, 4 + seed % 5, 3), integers(rng, 4 + seed % 5) + 2
    polyhedron = cg.Polyhedron(np.column_stack([A, b]))
    is_empty = linprog([0] * 3, A.astype(float), b.astype(float), bounds=(None, None)).status == 2
    assert polyhedron.is_empty() == is_empty
    for c in integers(rng, 4, 3) if not is_empty else ():
        found = linprog(-c.astype(float), A.astype(float), b.astype(float), bounds=(None, None))
        assert polyhedron.support(c.tolist()) == pytest.approx(-found.fun if found.success else math.inf)
    assert all(polyhedron.contains(x.tolist()) == (A @ x <= b).all() for x in integers(rng, 20, 3))


@pytest.mark.parametrize(
    ("rank", "tilt", "expected"), [(130, 0, 1), (129, 0, 0), (129, 1, 1), (129, -1, -1), (128, -1, -1)]
)
def test_the_definiteness_of_a_large_matrix(rank, tilt, expected):
    """A tilt of one in 10^12 decides."""
    factor = fmpz_mat((np.random.default_rng(rank).random((130, rank)) < 0.1).astype(int).tolist())
    matrix = factor * factor.transpose() * 10**12
    for i in range(130):
        matrix[i, i] += tilt
    assert mx.integer_definiteness(matrix) == expected
