"""The cones in floats against their definitions, in rationals where a claim is exact."""

from fractions import Fraction

import numpy as np
import pytest

from cgclosure.floating import convert, engines
from cgclosure.floating.cones import Root
from cgclosure.floating.residuals import Residual
from cgclosure.runtime.budget import Stopwatch
from tests.floating.programs import planted
from tests.support import seeds

exact = np.frompyfunc(Fraction, 1, 1)


def blocks(cones, s):
    return [matrix for n, span in cones.groups for matrix in s[span].reshape(-1, n, n)]


def member(cones, random):
    """A point of the cones, from their definitions."""
    s = random.random(cones.size)
    s[cones.equations] = 0
    for matrix in blocks(cones, s):
        factor = random.normal(size=(len(matrix), random.integers(1, 3)))
        matrix[:] = factor @ factor.T
    s[cones.w] = random.normal(size=len(cones.w))
    s[cones.u] = np.bincount(cones.owner, s[cones.w] ** 2, len(cones.u)) / s[cones.v]
    return s


@pytest.mark.parametrize("seed", seeds(15))
def test_any_vector_is_made_a_multiplier(seed):
    (form, _), random = planted(seed), np.random.default_rng(seed)
    root = Root(form.cones, random.normal(size=form.cones.size) * 10.0 ** random.integers(-3, 4, form.cones.size))
    for matrix in blocks(form.cones, root.multiplier):
        assert np.linalg.eigvalsh(matrix)[0] >= -1e-14 * np.abs(matrix).max()
    for s in (member(form.cones, random) for _ in range(30)):
        assert np.linalg.norm(root.apply(s[None])) <= root.multiplier @ s + 1e-12 * root.sizes @ np.abs(s)


@pytest.mark.parametrize("seed", seeds(15))
def test_a_residual_encloses_the_exact_one(seed):
    form, _ = planted(seed)
    root = Root(form.cones, engines.general(form, Stopwatch(None), "clarabel").z)
    residual, z = Residual(form, root, True), exact(root.multiplier)
    values = exact(form.costs) - z @ exact(form.matrix.toarray())
    assert (np.abs(values - exact(residual.values)) <= exact(residual.errors)).all()
    assert 0 <= Fraction(form.offset) - z @ exact(form.constant) - Fraction(residual.constant) < 1e-10


@pytest.mark.parametrize("seed", seeds(15))
def test_separating_multipliers_part_a_point_from_the_cones(seed):
    (form, x), random = planted(seed), np.random.default_rng(seed)
    outside = form.at(x - np.eye(len(x))[-1])
    multipliers = form.cones.separating(outside, 1e-6)
    assert multipliers.shape[0] and (multipliers @ outside < 0).all()
    assert all((multipliers @ member(form.cones, random) >= -1e-9).all() for _ in range(20))


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize("seed", seeds(6))
def test_each_library_finds_the_planted_optimum(solver, seed):
    form, x = planted(seed)
    assert form.value(engines.general(form, Stopwatch(None), solver).x) == pytest.approx(form.value(x), abs=1e-4)


@pytest.mark.parametrize("seed", seeds(10))
def test_a_short_basis_spans_the_lattice(seed):
    random = np.random.default_rng(seed)
    jacobian = random.normal(size=(3, 3)) * np.array([[1], [1e-3], [1e3]])
    basis = np.array(convert.short_basis(jacobian))
    assert round(abs(np.linalg.det(basis))) == 1
    assert np.prod(np.linalg.norm(jacobian @ basis.T, axis=0)) <= 3 * abs(np.linalg.det(jacobian))
