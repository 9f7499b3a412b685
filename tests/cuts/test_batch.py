"""A batch of cuts, against the definition in rationals."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from cgclosure.cuts.batch import FlatBlock


@pytest.mark.parametrize("seed", range(40))
def test_each_row_is_the_strongest_rounding(seed):
    random, n, m = np.random.default_rng(seed), 4, 3
    matrices = random.integers(-3, 4, (n, n, m)) * random.choice([0, 2, 3], (n, n, 1))
    scale, denominator = [(1, 1), (1, 7), (2**58, 3), (2**70, 2**69 + 1), (1, 2**64)][seed % 5]
    numerators = random.integers(-15, 16, (n, n)).astype(object) * scale
    vectors = random.integers(-2, 3, (12, n)) * (random.random((12, n)) < 0.5)
    vectors = vectors[vectors.any(axis=1)]
    a, b = FlatBlock(sparse.csr_matrix(matrices.reshape(n * n, m)), numerators.ravel(), denominator).cuts(vectors)
    for v, row, rhs in zip(vectors, a.toarray(), b, strict=True):
        coefficients = np.einsum("i,ijk,j->k", v, matrices, v)
        divisor, constant = math.gcd(*coefficients.tolist()) or 1, v.astype(object) @ numerators @ v.astype(object)
        assert (row * divisor == -coefficients).all() and rhs == math.floor(Fraction(constant, denominator * divisor))


def test_coefficients_that_could_overflow_are_refused():
    def cuts(coefficient):
        return FlatBlock(sparse.csr_matrix([[coefficient]] * 4), np.ones(4, int), 1).cuts(np.array([[3, -5]]))

    assert cuts(2**56 - 1)[0].toarray().tolist() == [[-1]]
    with pytest.raises(OverflowError):
        cuts(2**56)
