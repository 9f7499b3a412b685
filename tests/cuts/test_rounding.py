"""The allowances for rounding in a bound, against sums in rationals."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from cgclosure.cuts import bound
from cgclosure.floating.cones import Cones
from cgclosure.floating.form import FloatBox, Form


def exact(values):
    return np.frompyfunc(Fraction, 1, 1)(values)


def linear(costs, matrix, constant, offset=0.0):
    """Minimise costs·x with matrix·x + constant ≥ 0."""
    cones = Cones([], [], 0, len(constant))
    return Form(np.array(costs, float), offset, sparse.csr_matrix(matrix), np.array(constant, float), cones)


def least(slopes, box):
    return sum(min(r * Fraction(low), r * Fraction(high)) for r, low, high in zip(slopes, *box, strict=True))


@pytest.mark.parametrize("seed", range(30))
def test_a_residual_that_floats_take_for_zero_still_counts_in_a_wide_box(seed):
    random = np.random.default_rng(seed)
    matrix, z, box = random.normal(size=(6, 3)), random.random(6), FloatBox(np.full(3, -1e15), np.full(3, 1e15))
    form = linear(sparse.csr_matrix(matrix).T @ z, matrix, np.zeros(6))
    found = bound.lower_bound(form, z, box)
    residual = exact(form.costs) - exact(z) @ exact(matrix)
    assert -1e3 < found.value <= least(residual, box)
    assert (exact(np.abs(found.slopes)) <= np.abs(residual)).all()
    assert bound.minorant(found.residual, box, np.zeros(3, bool))[1] <= least(residual, box)


@pytest.mark.parametrize("seed", range(30))
def test_a_sum_is_never_above_the_exact_one(seed):
    random = np.random.default_rng(seed)
    terms, constant = random.normal(size=40) * 10.0 ** random.integers(-3, 9, 40), random.normal() * 10.0 ** (seed % 15)
    total = exact(terms).sum() + Fraction(constant)
    assert total - 1e-12 * (np.abs(terms).sum() + abs(constant)) <= bound._sum(terms, constant) <= total


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("noise", [0, 1e-12, 1e-3, 0.1])
def test_without_a_box_a_bound_stays_below_the_exact_vertex(seed, noise, monkeypatch):
    """The optimum of a simplicial cone is its apex, which is far away and whose value cancels. Any centre is valid."""
    monkeypatch.setattr("cgclosure.floating.residuals.CENTRE_CUTOFF", (1e-6, 2)[seed % 2])
    random = np.random.default_rng(seed)
    matrix, z = np.eye(3) * 30 + random.integers(-9, 10, (3, 3)), random.integers(1, 9, 3)
    apex = random.integers(-9, 10, 3) * 10 ** (seed % 10)
    form = linear(z @ matrix, matrix, -matrix @ apex, -float(z @ matrix @ apex))
    lower = np.where(np.arange(3) < seed % 3, apex - 1.0, -math.inf)
    value = bound.lower_bound(
        form, z * (1 + noise * random.uniform(-1, 1, 3)), FloatBox(lower, np.full(3, math.inf))
    ).value
    assert -math.inf < value <= 0


@pytest.mark.parametrize("seed", range(20))
def test_the_rounding_of_a_residual_counts_at_the_apex_of_a_thin_cone(seed):
    random = np.random.default_rng(seed)
    matrix, z = np.array([[1, -1], [1e-4 - 1, 1]]) * random.uniform(1, 2, 2), random.uniform(1, 2, 2)
    form = linear(sparse.csr_matrix(matrix).T @ z, matrix, [-1, 0])
    (a, b), (c, d) = exact(matrix)
    optimum = exact(form.costs) @ [d, -c] / (a * d - b * c)
    value = bound.lower_bound(form, z, FloatBox(np.full(2, -math.inf), np.full(2, math.inf))).value
    assert optimum - 1e-8 < value <= optimum


@pytest.mark.parametrize("dense_operations", [0, 10**6])
@pytest.mark.parametrize("seed", range(8))
def test_the_inequality_of_a_multiplier_encloses_the_exact_one(seed, dense_operations, monkeypatch):
    monkeypatch.setattr(bound, "DENSE_OPERATIONS", dense_operations)
    random = np.random.default_rng(seed)
    matrix, constant, z = random.normal(size=(7, 4)), random.normal(size=7), random.random((5, 7))
    found = list(bound.inequalities(linear(np.zeros(4), matrix, constant), sparse.csr_matrix(z)))
    for (used, a, errors, side), weights in zip(found, exact(z), strict=True):
        assert sorted(used) == [0, 1, 2, 3] and errors.max() < 1e-13
        assert (np.abs(exact(a) + (weights @ exact(matrix))[used]) <= exact(errors)).all()
        assert 0 <= Fraction(side) - weights @ exact(constant) < 1e-13


def test_nothing_is_assumed_unless_that_is_asked_for():
    """x - y ≥ 1 and y ≥ (1 - 1e-16)·x have solutions, unless the last digit is noise."""
    form = replace(linear([0, 0], [[1, -1], [1e-16 - 1, 1]], [-1, 0]), noisy=np.ones(2, bool))
    box = FloatBox(np.full(2, -math.inf), np.full(2, math.inf))
    lenient = bound.lower_bound(form, np.ones(2), box, costs=False, reach=np.zeros(2))
    assert (lenient.value, lenient.assumed) == (math.inf, True)
    assert bound.lower_bound(form, np.ones(2), box, costs=False, reach=np.full(2, 1e16)).value == -math.inf
    for z in (np.ones(2), np.array([1, math.nan])):
        found = bound.lower_bound(form, z, box, costs=False)
        assert (found.value, found.assumed) == (-math.inf, False)
