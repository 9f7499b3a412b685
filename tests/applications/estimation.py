"""Regression, decoding and sparse principal components."""

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog

from .sweep import arrow, family, points, subsets


def _samples(random, rows, columns, noise):
    A, truth = random.normal(size=(rows, columns)), random.uniform(-1, 1, columns)
    truth[2:] *= noise > 0.1
    return A, A @ truth + noise * random.normal(size=rows)


@family("sum_squares", "norm", "lmi", "squares", "expanded", "residuals", "penalty")
def best_subset(random, way, units):
    A, b = _samples(random, 10, 6, random.choice([0.5, 0.5, 1e-2 if way == "expanded" else 1e-4]))
    best = units.data**2 * min(((A[:, T] @ np.linalg.lstsq(A[:, T], b)[0] - b) ** 2).sum() for T in subsets(6, 2))
    A, b, cap = A * units.data / units.variable, b * units.data, random.choice([20, 1000]) * units.variable
    x, z, t, r = cp.Variable(6), cp.Variable(6, boolean=True), cp.Variable(), cp.Variable(10)
    sparse = [cp.abs(x) <= cap * z] if random.random() < 0.5 else [x <= cap * z, x >= -cap * z]
    if way == "penalty":
        extra = cp.Variable(boolean=True)
        return cp.Minimize(cp.sum_squares(A @ x - b) + 1e10 * best * extra), [*sparse, cp.sum(z) <= 2 + extra], best
    loss, more, value = {
        "sum_squares": (cp.sum_squares(A @ x - b), [], best),
        "norm": (cp.norm(A @ x - b), [], np.sqrt(best)),
        "lmi": (t, [arrow(np.eye(10), A @ x - b, t)], best),
        "squares": (cp.sum(cp.square(A @ x - b)), [], best),
        "expanded": (cp.quad_form(x, cp.psd_wrap(A.T @ A)) - 2 * (b @ A) @ x + b @ b, [], best),
        "residuals": (cp.sum_squares(r), [r == b - A @ x], best),
    }[way]
    return cp.Minimize(loss), [*sparse, *more, cp.sum(z) <= 2], value


@family("quad_over_lin", "lmi", "cone")
def sparse_ridge(random, way, units):
    """The perspective formulation, in which no coefficient has a bound."""
    (A, b), weight = _samples(random, 8, 5, 0.5), random.uniform(0.1, 2)
    best = min(b @ np.linalg.solve(np.eye(8) + A[:, T] @ A[:, T].T / weight, b) for T in subsets(5, 2))
    A, b, weight = A * units.data / units.variable, b * units.data, weight * (units.data / units.variable) ** 2
    x, z, s = cp.Variable(5), cp.Variable(5, boolean=True), cp.Variable(5)
    links = {
        "quad_over_lin": [cp.quad_over_lin(x[i], z[i]) <= s[i] for i in range(5)],
        "lmi": [cp.bmat([[s[i], x[i]], [x[i], z[i]]]) >> 0 for i in range(5)],
        "cone": [cp.norm(cp.hstack([2 * x[i], s[i] - z[i]])) <= s[i] + z[i] for i in range(5)],
    }[way]
    return cp.Minimize(cp.sum_squares(A @ x - b) + weight * cp.sum(s)), [*links, cp.sum(z) <= 2], best * units.data**2


@family("norm1", "norm_inf", "outliers")
def robust_regression(random, way, units):
    A, b = _samples(random, 9, 2 if way == "outliers" else 5, 0.5)

    def fit(A, b, spread):
        costs = np.append(np.zeros(A.shape[1]), np.ones(spread.shape[1]))
        return linprog(costs, np.block([[A, -spread], [-A, -spread]]), np.append(b, -b), bounds=(None, None)).fun

    x, z = cp.Variable(A.shape[1]), cp.Variable(9 if way == "outliers" else 5, boolean=True)
    residual = (A * units.data / units.variable) @ x - b * units.data
    if way == "outliers":
        best, t = min(fit(A[T], b[T], np.ones((7, 1))) for T in subsets(9, 7)), cp.Variable()
        return cp.Minimize(t), [cp.abs(residual) <= t + 1000 * units.data * (1 - z), cp.sum(z) >= 7], best * units.data
    best = min(fit(A[:, T], b, np.eye(9) if way == "norm1" else np.ones((9, 1))) for T in subsets(5, 2))
    return (
        cp.Minimize(getattr(cp, way)(residual)),
        [cp.abs(x) <= 50 * units.variable * z, cp.sum(z) <= 2],
        best * units.data,
    )


@family("sum_squares", "norm", "quad_form", "lmi")
def closest_vector(random, way, units):
    """Without any bound, and sometimes far from the origin."""
    B = units.data * (3 * np.eye(3) + 0.6 * random.normal(size=(3, 3)))
    u = random.uniform(-3, 3, 3) + random.choice([0, 0, 1000])
    best = (((points(range(-4, 5), 3) + np.round(u) - u) @ B.T) ** 2).sum(axis=1).min()
    x, t = cp.Variable(3, integer=True), cp.Variable()
    if way == "lmi":
        return cp.Minimize(t), [arrow(np.eye(3), B @ (x - u), t)], best
    if way == "norm":
        return cp.Minimize(cp.norm(B @ x - B @ u)), [], np.sqrt(best)
    return (
        cp.Minimize(
            cp.sum_squares(B @ x - B @ u) if way == "sum_squares" else cp.quad_form(x - u, cp.psd_wrap(B.T @ B))
        ),
        [],
        best,
    )


@family("diagonal", "entries", "unsymmetric")
def sparse_pca(random, way, units):
    samples = random.normal(size=(8, 5))
    S, trace = units.data * samples.T @ samples, units.variable
    best = trace * max(np.linalg.eigvalsh(S[np.ix_(T, T)])[-1] for T in subsets(5, 2))
    X, z = cp.Variable((5, 5), PSD=way != "unsymmetric"), cp.Variable(5, boolean=True)
    if way == "entries":
        links = [cp.abs(X[i]) <= trace * z[i] for i in range(5)]
    else:
        links = [cp.diag(X) <= trace * z, *[X >> 0] * (way == "unsymmetric")]
    return cp.Maximize(cp.trace(S @ X)), [cp.trace(X) == trace, *links, cp.sum(z) <= 2], best


@family("free", "gauge", "collinear")
def segmented_levels(random, way, units):
    """Fit levels that may jump twice. A common offset or a repeated column leaves the variables undetermined."""
    y = np.repeat(random.normal(size=3), [2, 3, 2]) + 0.3 * random.normal(size=7)
    best = min(sum(part.var() * len(part) for part in np.split(y, np.array(T) + 1)) for T in subsets(6, 2))
    level, z, extra = cp.Variable(7), cp.Variable(6, boolean=True), cp.Variable(2)
    fitted = level + {"free": 0, "gauge": extra[0], "collinear": 0.1 * extra[0] + 0.7 * extra[1]}[way]
    loss = cp.sum_squares(fitted * (units.data / units.variable) - units.data * y)
    return cp.Minimize(loss), [cp.abs(cp.diff(level)) <= 30 * units.variable * z, cp.sum(z) <= 2], best * units.data**2
