"""The bound of a multiplier, propagation and the cuts for SCIP never pass a feasible point."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import cgclosure as cg
from cgclosure.cuts.bound import lower_bound
from cgclosure.cuts.propagation import Propagator
from cgclosure.floating import engines
from cgclosure.floating.cones import Root
from cgclosure.floating.form import FloatBox
from cgclosure.floating.polishing import polished
from cgclosure.isdp.linear.program import Linear
from cgclosure.isdp.model.check import Verifier
from cgclosure.isdp.model.floats import FloatModel
from cgclosure.isdp.rewrites.standard import standard
from cgclosure.problem import model_of
from cgclosure.runtime.budget import Stopwatch
from tests.floating.programs import planted
from tests.isdp.models import random_model


def boxes(x, random):
    yield FloatBox(x - 3, x + 3)
    yield FloatBox(x - np.inf, x + np.inf)
    for _ in range(2):
        yield FloatBox(x - random.choice([0, 1, 1e9, np.inf], len(x)), x + random.choice([0, 1, 1e9, np.inf], len(x)))


@pytest.mark.parametrize("seed", range(20))
def test_no_multiplier_proves_too_much(seed):
    (form, x), random = planted(seed), np.random.default_rng(seed)
    z = engines.general(form, Stopwatch(None), "clarabel").z
    for box, noise in itertools.product(boxes(x, random), (0, 1e-9, 1e-6, 1e-3, 1, 1e3)):
        spoiled = z * (1 + noise * random.normal()) + noise * random.normal(size=len(z))
        for candidate in (spoiled, polished(form, spoiled, x, box, 1e-7, Stopwatch(None))):
            assert lower_bound(form, candidate, box).value <= form.value(x) + 1e-14
            assert lower_bound(form, candidate, box, costs=False).value == -math.inf


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_is_tight_without_any_box(seed):
    form, x = planted(seed)
    box, found = FloatBox(x - np.inf, x + np.inf), engines.general(form, Stopwatch(None), "clarabel")
    better = polished(form, found.z, found.x, box, 1e-7, Stopwatch(None))
    assert lower_bound(form, better, box).value == pytest.approx(form.value(x), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_factors_of_a_multiplier_are_consistent(seed):
    (form, x), random = planted(seed), np.random.default_rng(seed)
    cones, slack = form.cones, form.at(x)
    root = Root(cones, cones.diagonal + 0.3 * form.matrix @ random.normal(size=len(x)))
    image, other = root.apply(slack[None])[0], form.at(random.normal(size=len(x)))
    assert image @ other == pytest.approx(slack @ root.adjoint(other))
    assert np.linalg.norm(image) <= root.multiplier @ slack + 1e-12


def test_a_far_optimum_is_not_taken_for_infeasibility():
    """x - y ≥ 1 and y ≥ (1 - 1e-15)·x hold from x = 1e15 on, though floats see the rows cancel."""
    rows = [[-1, 1], [1 - Fraction(1, 10**15), -1]]
    program = FloatModel(model_of(cg.Problem([0, 0], A_ub=rows, b_ub=[-1, 0], integer=False)))
    assert lower_bound(program.form, np.ones(2), program.box, costs=False, reach=np.zeros(2)).value == -math.inf
    program = FloatModel(model_of(cg.Problem([0, 0], A_ub=[[-1, 1], [1, -1]], b_ub=[-1, 0], integer=False)))
    assert lower_bound(program.form, np.ones(2), program.box, costs=False).value == math.inf


@pytest.mark.parametrize("seed", range(0, 60, 2))
def test_propagation_keeps_all_solutions(seed):
    model = standard(model_of(random_model(seed)[0])).model
    program, verifier = FloatModel(model), Verifier(model)
    grid = np.array(list(itertools.product(range(-2, 3), repeat=model.size)), dtype=float)
    solutions = np.array([x for x in grid if verifier.solution(x) is not None]).reshape(-1, model.size)
    values = solutions @ program.costs
    for level in (math.inf, *values[:3]):
        box = Propagator(program.form, program.integral, 1000).tighten(
            program.box, program.layout.in_force(grid[0]), level, 9
        )
        assert all(box is not None and (box.nearest(x) == x).all() for x in solutions[values < level])


@pytest.mark.parametrize("seed", range(40))
def test_a_fitted_cut_is_well_scaled_and_holds_exactly(seed):
    random = np.random.default_rng(seed)
    lower, upper = random.choice([-3, 0, 2], 4), random.choice([5, 1e4, np.inf], 4)
    linear = Linear(FloatModel(model_of(cg.Problem([1] * 4, lower=lower, upper=upper))))
    exact = [Fraction(int(random.integers(-99, 99)) or 1, 3 * 10 ** int(random.integers(20))) for _ in lower]
    for corner in itertools.product(*zip(lower.tolist(), np.minimum(upper, 1e12).astype(int).tolist(), strict=True)):
        side = sum(a * v for a, v in zip(exact, corner, strict=True))
        cut = linear.function_cut({**{j: -a for j, a in enumerate(exact)}, -1: side}, "test")
        if cut is not None:
            assert 1e-8 < np.abs(cut.values).min() <= np.abs(cut.values).max() < 100
            assert sum(Fraction(v) * corner[j] for j, v in zip(cut.indices, cut.values, strict=True)) <= Fraction(
                cut.rhs
            )
