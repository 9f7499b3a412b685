"""Connectivity, cuts and tours."""

from itertools import combinations, permutations

import cvxpy as cp
import numpy as np
from scipy.linalg import null_space

from .sweep import family, points, subsets


def _edges(random, n, unit):
    eye = np.eye(n)
    return [
        unit * random.uniform(1, 5) * np.outer(eye[i] - eye[j], eye[i] - eye[j]) for i, j in combinations(range(n), 2)
    ]


@family("projected", "lmi", "two_least", "shifted")
def algebraic_connectivity(random, way, units):
    parts, z, t = _edges(random, 4, units.data), cp.Variable(6, boolean=True), cp.Variable()
    best = max(np.linalg.eigvalsh(sum(parts[e] for e in T))[1] for T in subsets(6, 4))
    L, Q, limits = sum(z[e] * part for e, part in enumerate(parts)), null_space(np.ones((1, 4))), [cp.sum(z) <= 4]
    if way == "lmi":
        return cp.Maximize(t), [*limits, L >> t * (np.eye(4) - 1 / 4)], best
    if way == "two_least":
        return cp.Maximize(cp.lambda_sum_smallest(L, 2)), limits, best
    return cp.Maximize(cp.lambda_min(Q.T @ L @ Q if way == "projected" else L + 100 * units.data)), limits, best


@family("tr_inv", "matrix_frac", "flows")
def effective_resistance(random, way, units):
    parts, z = _edges(random, 4, units.data), cp.Variable(6, boolean=True)
    L, demand = sum(z[e] * part for e, part in enumerate(parts)), units.variable * np.array([1.0, 0, 0, -1])
    inverses = [np.linalg.pinv(sum(parts[e] for e in T), 1e-10) for T in subsets(6, 4)]  # four edges connect four nodes
    if way == "tr_inv":
        return (
            cp.Minimize(cp.tr_inv(L + units.data / 4)),
            [cp.sum(z) == 4],
            min(map(np.trace, inverses)) + 1 / units.data,
        )
    best, flow, t = min(demand @ inverse @ demand for inverse in inverses), cp.Variable(6), cp.Variable()
    if way == "matrix_frac":
        return cp.Minimize(t), [cp.matrix_frac(demand, L) <= t, cp.sum(z) == 4], best
    incidence = np.array([np.eye(4)[i] - np.eye(4)[j] for i, j in combinations(range(4), 2)]).T
    energy = sum(cp.quad_over_lin(flow[e], z[e]) / part.max() for e, part in enumerate(parts))
    return cp.Minimize(t), [energy <= t, incidence @ flow == demand, cp.sum(z) == 4], best


@family("boolean", "linked", "thirds")
def partition(random, way, units):
    """The heaviest cut into two parts, or into three."""
    W, k = np.triu(random.uniform(-0.5, 1, (5, 5)), 1) * units.data, 3 if way == "thirds" else 2
    W[0, 1] = 3 * units.data
    best = max((W * (p[:, None] != p)).sum() for p in points(range(k), 5))
    Y, X = cp.Variable((5, 5), boolean=True), cp.Variable((5, 5), PSD=True)
    gram = units.variable * (k * Y - 1) / (k - 1) if way != "thirds" else units.variable * (Y - 1 / 3)
    return (
        cp.Maximize(cp.sum(cp.multiply(W, 1 - Y))),
        [Y == Y.T, cp.diag(Y) == 1, gram == X if way == "linked" else gram >> 0],
        best,
    )


@family("symmetric", "directed", "lambda_min")
def tour(random, way, units):
    """Each tour is on the boundary of an LMI that holds a rounded cosine."""
    n = 5
    places, eye = random.uniform(size=(n, 2)), np.eye(n)
    W, cosine, X = (
        np.linalg.norm(places[:, None] - places, axis=2),
        np.cos(2 * np.pi / n),
        cp.Variable((n, n), boolean=True),
    )
    best = min(W[(0, *p), (*p, 0)].sum() for p in permutations(range(1, n)))
    if way == "directed":
        degrees, average = [cp.sum(X, axis=0) == 1, cp.sum(X, axis=1) == 1], (X + X.T) / 2
    else:
        degrees, average = [X == X.T, cp.sum(X, axis=1) == 2], X / 2
    M = units.data * (cosine * eye + (1 - cosine) / n - average)
    return (
        cp.Minimize(cp.trace(W @ average)),
        [*degrees, cp.diag(X) == 0, cp.lambda_min(M) >= 0 if way == "lambda_min" else M >> 0],
        best,
    )
