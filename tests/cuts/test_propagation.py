"""Tightening a box keeps each feasible point, and finds what single constraints show."""

import math
from fractions import Fraction

import numpy as np
import pytest

import cgclosure as cg
from cgclosure.cuts.propagation import Propagator
from cgclosure.isdp.model.floats import FloatModel
from cgclosure.problem import model_of

INF = math.inf


def tightened(problem, level=INF, terms=1000):
    program = FloatModel(model_of(problem))
    active = np.ones(program.form.cones.size, bool)
    box = Propagator(program.form, program.integral, terms).tighten(program.box, active, level, 20)
    return box and np.array(box).T.tolist()


def rows(A, b, **options):
    return cg.Problem([1] * len(A[0]), A_ub=A, b_ub=b, **options)


def minor(first, beside, second, **options):
    """Each entry is a constant and the coefficients of x and y."""
    C, *A = ([[first[k], beside[k]], [beside[k], second[k]]] for k in range(3))
    return cg.Problem([1, 1], cg.Spectrahedron(C, -np.array(A, object)), **options)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (rows([[2, 3]], [12], lower=[1, 0]), [[1, 6], [0, 3]]),
        (rows([[2, -3]], [-7], lower=[0, None]), [[0, INF], [3, INF]]),
        (rows([[1, 1]], [5]), [[-INF, INF]] * 2),
        (rows([[1, 1]], [-1], lower=0), None),
        (rows([[1, -1, 0], [0, 1, -1], [0, 0, 2]], [-1, -1, 9]), [[-INF, 2], [-INF, 3], [-INF, 4]]),
        (cg.Problem([1, 1], A_eq=[[1, -2]], b_eq=[1], lower=[None, -1], upper=[None, 2]), [[-1, 5], [-1, 2]]),
        (minor((4, 0, 0), (1, 1, 0), (0, 0, 1), upper=[None, 9]), [[-7, 5], [0, 9]]),
        (minor((4, 0, 0), (0, 1, 0), (0, 0, 1), lower=[7, None]), [[7, INF], [13, INF]]),
        (minor((4, 0, 0), (0, 1, 0), (0, 0, 1), upper=[-7, None]), [[-INF, -7], [13, INF]]),
        (minor((0, 1, 0), (3, 0, 0), (0, 0, 1)), [[1, INF], [1, INF]]),
        (minor((0, 1, 0), (3, 0, 0), (0, 0, 1), upper=2), None),
        (minor((0, 0, 0), (-2, 1, 0), (0, 0, 1)), [[2, 2], [0, INF]]),
        (minor((9, 0, 0), (0, 1, 1), (1, 0, 0), lower=0), [[0, 3], [0, 3]]),
    ],
)
def test_what_single_constraints_show(problem, expected):
    assert tightened(problem) == expected


def test_a_level_and_a_variable_that_must_vanish():
    assert tightened(cg.Problem([2, 3], lower=1), level=11) == [[1, 4], [1, 3]]
    assert tightened(cg.Problem([2, 3], lower=-9), level=-41) == [[-9, -7], [-9, -8]]
    assert tightened(rows([[1, 3]], [0], lower=0, integer=False)) == [[0, 0], [0, 0]]
    assert tightened(minor((9, 0, 0), (0, 1, 1), (1, 0, 0), lower=0), terms=0) == [[0, 3], [0, 3]]


@pytest.mark.parametrize("seed", range(40))
def test_rounding_never_loses_the_only_point(seed):
    """The constraints are tight at one point, whose terms cancel in floats."""
    random = np.random.default_rng(seed)
    x = random.integers(-9, 10, 2) * 10 ** (seed % 8)
    a, b, c = (Fraction(int(random.integers(1, 999)), int(random.choice([3, 7, 49]))) for _ in range(3))
    options = {"lower": x.tolist(), "integer": bool(seed % 2)}
    line = rows([[a, b]], [a * x[0] + b * x[1]], **options)
    curve = minor((a + c * x[0], -c, 0), (a * b - c * x[1], 0, c), (a * b * b, 0, 0), **options)
    for problem in (line, curve):
        for level in (INF, float(x.sum())):
            box = np.array(tightened(problem, level))
            assert (box[:, 0] <= x).all() and (x <= box[:, 1]).all()
            assert box[:, 1] == pytest.approx(x, abs=1e-6 * (1 + np.abs(x).sum()))
