"""Portfolios."""

import cvxpy as cp
import numpy as np

from .sweep import arrow, family, points, subsets


def _market(random, n):
    factors = random.normal(size=(n, 2))
    return random.uniform(0.02, 0.12, n), 0.01 * (factors @ factors.T + np.diag(random.uniform(0.2, 1, n)))


def _variance(way, x, S):
    """An expression that is at least the variance, and the constraints that it needs."""
    L, t = np.linalg.cholesky(S), cp.Variable()
    if way == "lmi":
        return t, [arrow(S, S @ x, t)]
    return cp.quad_form(x, cp.psd_wrap(S)) if way == "quad_form" else cp.sum_squares(L.T @ x), []


@family("quad_form", "sum_squares", "lmi")
def few_assets(random, way, units):
    """The least variance with at most three assets and no short sale."""
    S, budget = _market(random, 6)[1] * units.data, units.variable
    weights = [np.linalg.solve(S[np.ix_(T, T)], np.ones(k)) for k in (1, 2, 3) for T in subsets(6, k)]
    x, z = cp.Variable(6, nonneg=True), cp.Variable(6, boolean=True)
    variance, more = _variance(way, x, S)
    best = budget**2 * min(1 / w.sum() for w in weights if (w >= 0).all())
    return cp.Minimize(variance), [*more, cp.sum(x) == budget, x <= budget * z, cp.sum(z) <= 3], best


@family("quad_form", "sum_squares", "lmi", "norm")
def round_lots(random, way, units):
    """The largest return within a limit on the risk. Some limits cannot be kept."""
    returns, S = _market(random, 4)
    lots = points(range(5), 4)
    lots = lots[lots.sum(axis=1) >= 3]
    risks = np.einsum("ki,ij,kj->k", lots, S, lots)
    limit = random.uniform(0.7, 5) * risks.min()
    best = max(lots[risks <= limit] @ returns * units.variable, default=None)
    x, S, limit = cp.Variable(4, integer=True), S * units.data**2, limit * units.data**2
    if way == "norm":
        risk = [cp.norm(np.linalg.cholesky(S).T @ x) <= np.sqrt(limit)]
    else:
        variance, more = _variance(way, x, S)
        risk = [variance <= limit, *more]
    return cp.Maximize(units.variable * returns @ x), [*risk, x >= 0, x <= 4, cp.sum(x) >= 3], best


@family("quad_form", "sum_squares", "lmi")
def fixed_fees(random, way, units):
    """Return less variance, with a fee for each asset that is traded."""
    (returns, S), fee = _market(random, 5), random.uniform(0.002, 0.01)
    gains = (
        returns[T] @ np.linalg.solve(S[np.ix_(T, T)], returns[T]) / 4 - fee * k
        for k in range(1, 6)
        for T in subsets(5, k)
    )
    x, z, money = cp.Variable(5), cp.Variable(5, boolean=True), units.data
    variance, more = _variance(way, x, S * money / units.variable**2)
    profit = (returns * money / units.variable) @ x - variance - fee * money * cp.sum(z)
    return cp.Maximize(profit), [*more, cp.abs(x) <= 200 * units.variable * z, cp.sum(z) >= 1], money * max(gains)
