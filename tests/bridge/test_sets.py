"""A set from CVXPY is the one that its author wrote."""

import inspect
import itertools
import pickle
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import cgclosure as cg
from cgclosure.bridge import reading
from cgclosure.bridge.affine import Reader
from tests.bridge.sets import integer_points
from tests.support import seeds

from_cvxpy = cg.Spectrahedron.from_cvxpy


@pytest.mark.parametrize("seed", seeds(25))
def test_the_integer_points_are_those_from_sympy(seed):
    own, expected = integer_points(seed)
    assert own == expected


@pytest.mark.parametrize(
    ("write", "holds"),
    [
        (lambda v: cp.quad_form(v, np.diag([2, 1])) <= 3, lambda a, b: 2 * a * a + b * b <= 3),
        (
            lambda v: cp.quad_form(v, -np.array([[2, 1], [1, 3]])) >= -7,
            lambda a, b: 2 * a * a + 2 * a * b + 3 * b * b <= 7,
        ),
        (lambda v: cp.quad_form(v, np.ones((2, 2)) / 10) <= 0.9, lambda a, b: abs(a + b) <= 3),
        (lambda v: 0.1 * v[0] + 0.2 * v[1] + 0.1 * v[1] <= 0.3, lambda a, b: a + 3 * b <= 3),
        (lambda v: cp.norm(v) <= cp.sqrt(5), lambda a, b: a * a + b * b <= 5),
        (lambda v: cp.norm(v) <= cp.norm(np.array([2, 3])), lambda a, b: a * a + b * b <= 13),
        (lambda v: cp.std(v) <= 1.5, lambda a, b: abs(a - b) <= 3),
        (lambda v: cp.geo_mean(v) >= 2, lambda a, b: min(a, b) > 0 and a * b >= 4),
        (lambda v: cp.power(v[0], 3) <= 8 * v[1] / 3, lambda a, b: a >= 0 and 3 * a**3 <= 8 * b),
        (
            lambda v: cp.huber(v[0] / 3, 0.5) + v[1] / 12 <= 1,
            lambda a, b: max(12 * abs(a) - 9, 4 * min(a * a, 1)) + 3 * b <= 36,
        ),
        (lambda v: cp.lambda_max(cp.diag(v / 3)) <= 1, lambda a, b: max(a, b) <= 3),
        (lambda v: cp.suppfunc(z := cp.Variable(2), [cp.abs(z) <= 0.1])(v) <= 0.3, lambda a, b: abs(a) + abs(b) <= 3),
    ],
)
def test_points_on_the_boundary_stay(write, holds):
    v = cp.Variable(2)
    expected = [x for x in itertools.product(range(-4, 5), repeat=2) if holds(*x)]
    assert from_cvxpy([write(v), v >= -4, v <= 4], v).integer_points() == expected


A, B = np.arange(6).reshape(2, 3) - 2, np.arange(12).reshape(3, 4) % 5


@pytest.mark.parametrize(
    "write",
    [
        lambda X: A @ X @ B - 2,
        lambda X: (cp.Constant(A) + 1) @ X[:, 0] / 4,
        lambda X: X[0] @ sparse.csr_array(B),
        lambda X: A[0] @ X[1],
        lambda X: cp.trace(X.T @ B[:, :3]) + cp.sum(X[::-1, 1:]),
        lambda X: cp.sum(X, axis=0, keepdims=True) + cp.sum(X, axis=1, keepdims=True),
        lambda X: cp.cumsum(X, axis=1) + cp.diag(cp.diag(X)) + cp.diag(cp.diag(X, 1), -1),
        lambda X: cp.kron(A, X)[[0, 4], [8, 2]],
        lambda X: cp.convolve(A[0], X[2]),
        lambda X: cp.reshape(X[:2], (3, 2), order="C") - cp.reshape(X[1:], (3, 2), order="F"),
        lambda X: cp.bmat([[X, A.T], [A, np.eye(2) * X[0, 0]]]),
        cp.upper_tri,
        lambda X: cp.vec_to_upper_tri(X[0], strict=True),
        lambda X: cp.sum(cp.stack([X, X.T]), axis=(0, 2)) + cp.diff(X)[0] + cp.mean(X[:2, :2]),
        lambda X: cp.concatenate([X, A], axis=0)[B[:, 0]],
        lambda X: cp.psd_wrap(X) + cp.multiply(A[0], X) + cp.outer(A[1], X[0]),
    ],
)
def test_affine_atoms_agree_with_cvxpy(write):
    X = cp.Variable((3, 3), value=np.random.default_rng(0).integers(-9, 9, (3, 3)))
    point, expression = [*map(Fraction, X.value.ravel(order="F")), 1], write(X)
    values = [sum(v * point[j] for j, v in f.items()) for f in Reader([X]).functions(expression).ravel()]
    assert values == np.ravel(expression.value).tolist()


ATTRIBUTES = {
    "nonneg": (True, 16),
    "nonpos": (True, 16),
    "bounds": ([0, 0.5], 1),
    "symmetric": (True, 27),
    "PSD": (True, 6),
    "NSD": (True, 6),
    "diag": (True, 9),
    "sparsity": (([0, 0, 1], [0, 1, 1]), 27),
    "boolean": ([(0,), (1,)], 54),
    "integer": (True, 81),
    **dict.fromkeys(("pos", "neg", "complex", "imag", "hermitian"), (True, None)),
}
"""A value for each, and the integer 2×2 matrices with it whose entries are at most 1 in size."""


def test_each_attribute_that_cvxpy_has_is_known():
    offered = set(inspect.signature(cp.expressions.leaf.Leaf).parameters) - {"shape", "value"}
    assert offered == set(cp.Variable().attributes) == set(ATTRIBUTES) == {*reading.READ, *reading.REFUSED}


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_an_attribute_is_read_or_refused_by_name(name):
    value, count = ATTRIBUTES[name]
    X = cp.Variable((2, 2), **{name: value})
    if count is None:
        with pytest.raises(cg.InputError, match=f"attribute {name}"):
            from_cvxpy([cp.abs(X) <= 1])
    else:
        assert from_cvxpy([X <= 1, X >= -1]).count_integer_points() == count


@pytest.mark.filterwarnings("ignore:.*sparse")
@pytest.mark.parametrize("name", ["nonneg", "pos", "symmetric", "PSD", "diag", "sparsity", "integer", "bounds"])
def test_a_parameter_is_its_value(name):
    value = {"sparsity": ([0, 1], [0, 1]), "bounds": [0, 9]}.get(name, True)
    Q, radius = cp.Parameter((2, 2), **{name: value}), cp.Parameter(value=2)
    Q.value, v = np.diag([1.0, 3.0]), cp.Variable(2, bounds=[0, radius])
    assert from_cvxpy([cp.sum(Q @ v) / 10 <= 0.4]).integer_points() == [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0)]


@pytest.mark.parametrize(
    ("write", "word"),
    [
        (lambda v: cp.power(v[0], 1.2345678) <= 2, "exponent"),
        (lambda v: cp.quad_form(v, np.outer([1 / 3, 1 / 7], [1 / 3, 1 / 7]) - 1e-13 * np.eye(2)) <= 1, "QuadForm"),
        (lambda v: v <= cp.lambda_max(np.eye(2) + 1), "lambda_max"),
        (lambda v: cp.FiniteSet(v, [1, 3]), "FiniteSet"),
        (lambda v: cp.log(v[0]) >= 0, "exponential"),
        (lambda v: cp.norm(v) >= 1, "not convex"),
        (lambda v: v <= cp.Parameter(), "parameter"),
        (lambda v: cp.real(cp.Parameter(complex=True, value=1j) * v) <= 1, "complex"),
        (lambda v: np.inf * v <= 1, "infinite"),
    ],
)
def test_what_cannot_be_read_exactly_is_refused(write, word):
    with pytest.raises(cg.InputError, match=word):
        from_cvxpy([write(cp.Variable(2))])


def test_a_transcendental_constant_gives_no_proved_closure():
    v = cp.Variable(2)
    P = pickle.loads(pickle.dumps(from_cvxpy([cp.norm(v) <= cp.log(10)])))
    assert P.count_integer_points() == 21 and not P.closure().proved


def test_a_variable_that_is_listed_twice():
    x = cp.Variable()
    with pytest.raises(cg.InputError, match="twice"):
        from_cvxpy([x >= 0, x <= 1], [x, x])
