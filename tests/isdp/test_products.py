"""Products of binaries: as a cut, and multiplied into CG cuts."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.isdp.model.floats import FloatModel
from cgclosure.isdp.rewrites.signs import as_cut
from cgclosure.isdp.rewrites.standard import standard
from cgclosure.isdp.separators.blocks import integer_blocks
from cgclosure.isdp.separators.multiplied import MultipliedCuts
from cgclosure.problem import model_of
from tests.support import seeds


@pytest.mark.parametrize("seed", range(3))
def test_the_cut_has_the_same_points_and_costs(seed):
    Q = np.random.default_rng(seed).integers(-9, 10, (4, 4))
    model = standard(model_of(cg.models.binary_quadratic(Q))).model
    rewrite, points = as_cut(model), []
    for d in itertools.product((0, 1), repeat=10):
        if rewrite.model.blocks[0].contains(d):
            points.append(x := rewrite.restore(np.array(d, float)).astype(int))
            assert model.blocks[0].contains(x.tolist())
            assert FloatModel(rewrite.model).form.value(np.array(d)) == x[:4] @ Q @ x[:4]
    assert len({tuple(x) for x in points}) == 16


def test_a_row_or_a_missing_product_keeps_the_model():
    for problem in (
        cg.models.binary_quadratic(np.eye(3), A_ub=[[1, 1, 1]], b_ub=[2]),
        cg.models.clique(np.eye(3)[::-1]),
    ):
        assert as_cut(model := standard(model_of(problem)).model).model is model


@pytest.mark.parametrize("seed", seeds(8))
def test_a_lifted_model_from_cvxpy(seed, first_order):
    """Two independent halves, so that enumeration is quick."""
    halves, xs = (
        np.random.default_rng(seed).normal(size=(2, 11, 11)),
        np.array(list(itertools.product((0, 1), repeat=11))),
    )
    Q = np.block([[halves[0], 0 * halves[0]], [0 * halves[0], halves[1]]])
    x, X = cp.Variable(22, boolean=True), cp.Variable((22, 22), symmetric=True)
    lifting = [cp.bmat([[X, x[:, None]], [x[None], np.ones((1, 1))]]) >> 0, cp.diag(X) == x]
    result = cg.solve(cg.models.from_cvxpy(cp.Problem(cp.Minimize(cp.trace(Q @ X) + 3), lifting)))
    assert first_order and result.status == "optimal"
    assert result.objective == pytest.approx(3 + sum((xs @ half * xs).sum(axis=1).min() for half in halves), rel=1e-6)


def tour_points(instance, size):
    links, halves = instance.links
    for rest in itertools.permutations(range(1, instance.n)):
        rows, x = instance.rows_along([0, *rest]), np.zeros(size)
        x[halves[rows] >> 1] = x[len(links) + rows] = 1
        yield x


def test_multiplied_cuts_keep_each_tour_and_part_a_triangle():
    instance = cg.qtsp.reload_instance(6, colours=3, density=1)
    program = FloatModel(standard(model_of(cg.qtsp.isdp(instance))).model)
    rows = MultipliedCuts.of(program.model, integer_blocks(program, 0))._rows
    assert max(rows.excess(x).max() for x in tour_points(instance, len(program.costs))) == 0
    x = np.zeros(len(program.costs))
    for triangle in ([0, 1, 2], [3, 4, 5]):
        used = instance.rows_along(triangle)
        x[instance.links[1][used] >> 1] = x[len(instance.links[0]) + used] = 0.5
    assert rows.excess(x).max() == 0.5


def test_the_general_solver_finishes_a_bio_instance(data):
    result = cg.qtsp.solve(cg.qtsp.read(data / "qtsp" / "bio" / "ml2_12.aqtsp"), "isdp")
    assert (result.status, result.objective) == ("optimal", 1113) and result.cuts["cg-product"]
