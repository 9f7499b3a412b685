"""Models with exponential and power cones."""

import cvxpy as cp
import numpy as np
from scipy import optimize, special

from .sweep import SMOOTH, family, points, subsets


@family("log_det", "product", among=SMOOTH)
def d_optimal_design(random, way, units):
    V = random.normal(size=(5, 3)) * np.sqrt(units.data)
    plans = points(range(3), 5)
    plans = plans[(plans.sum(axis=1) == 5) & ((plans > 0).sum(axis=1) >= 3)]
    best = max(np.linalg.slogdet(V.T @ (plan[:, None] * V))[1] for plan in plans)
    n = cp.Variable(5, integer=True)
    information = sum(n[k] * np.outer(v, v) for k, v in enumerate(V)) if way == "log_det" else V.T @ cp.diag(n) @ V
    return cp.Maximize(cp.log_det(information)), [n >= 0, n <= 2, cp.sum(n) == 5], best


@family("log", "log1p", "rel_entr", among=SMOOTH)
def water_filling(random, way, units):
    """Power for at most two channels."""
    noise, total = random.uniform(0.2, 2, 5) * units.variable, 3 * units.variable

    def capacity(T):
        level = min((total + np.sort(noise[T])[:k].sum()) / k for k in (1, 2))
        return np.log(np.maximum(level / noise[T], 1)).sum()

    p, z = cp.Variable(5, nonneg=True), cp.Variable(5, boolean=True)
    rate = {
        "log": cp.log(noise + p) - np.log(noise),
        "log1p": cp.log1p(p / noise),
        "rel_entr": -cp.rel_entr(np.ones(5), 1 + p / noise),
    }[way]
    return (
        cp.Maximize(cp.sum(rate)),
        [p <= total * z, cp.sum(p) <= total, cp.sum(z) <= 2],
        max(map(capacity, subsets(5, 2))),
    )


@family("entr", "kl_div", among=SMOOTH)
def sparse_entropy(random, way, units):
    """The distribution of a mass on three of six sites that is nearest to a prior."""
    prior, mass = random.uniform(0.1, 1, 6) * units.variable, 4 * units.variable
    best = min(mass * np.log(mass / prior[T].sum()) for T in subsets(6, 3))
    q, z = cp.Variable(6), cp.Variable(6, boolean=True)
    distance = (
        -cp.sum(cp.entr(q)) - np.log(prior) @ q if way == "entr" else cp.sum(cp.kl_div(q, prior)) + mass - prior.sum()
    )
    return cp.Minimize(distance), [cp.sum(q) == mass, q <= mass * z, cp.sum(z) <= 3], best


@family("exp", "log_sum_exp", "budget", among=SMOOTH)
def search_effort(random, way, units):
    """Whole units of effort, so that targets are missed least often."""
    rates, losses = random.uniform(0.1, 1, (3, 4)), random.uniform(1, 5, 3) * units.data
    plans = points(range(5), 4)
    missed = np.exp(-plans @ rates.T) @ losses
    n = cp.Variable(4, integer=True)
    if way == "budget":
        limit = random.uniform(0.8, 20) * missed.min()
        best = min(plans[missed <= limit].sum(axis=1), default=None)
        return cp.Minimize(cp.sum(n)), [n >= 0, n <= 4, losses @ cp.exp(-rates @ n) <= limit], best
    best, within = missed[plans.sum(axis=1) <= 4].min(), [n >= 0, cp.sum(n) <= 4]
    if way == "exp":
        return cp.Minimize(losses @ cp.exp(-rates @ n)), within, best
    return cp.Minimize(cp.log_sum_exp(np.log(losses) - rates @ n)), within, np.log(best)


@family("logistic", "log_sum_exp", among=SMOOTH)
def sparse_logistic_regression(random, way, units):
    X, labels = random.normal(size=(16, 4)), random.choice([-1, 1], 16)
    margins = -labels[:, None] * X

    def fit(T):
        def loss(w):
            return np.logaddexp(0, margins[:, T] @ w).sum(), special.expit(margins[:, T] @ w) @ margins[:, T]

        return optimize.minimize(loss, np.zeros(2), jac=True, bounds=[(-5, 5)] * 2, tol=1e-15).fun

    w, z = cp.Variable(4), cp.Variable(4, boolean=True)
    scores = (margins * units.data) @ w
    loss = cp.logistic(scores) if way == "logistic" else cp.log_sum_exp(cp.vstack([np.zeros(16), scores]), axis=0)
    return cp.Minimize(cp.sum(loss)), [cp.abs(w) <= 5 / units.data * z, cp.sum(z) <= 2], min(map(fit, subsets(4, 2)))


@family("power", "cone", "geo_mean", "pnorm", among=SMOOTH)
def returns_to_scale(random, way, units):
    """Whole machines for three plants, with a concave output or a convex cost."""
    sizes, plans = random.uniform(0.5, 2, 3) * units.data, points(range(7), 3)
    plans, n = plans[plans.sum(axis=1) == 6], cp.Variable(3, integer=True)
    used, within = cp.multiply(sizes, n), [n >= 0, cp.sum(n) == 6]
    if way == "power":
        return (
            cp.Maximize(cp.sum(cp.power(used, 0.7, approx=False))),
            within,
            ((plans * sizes) ** 0.7).sum(axis=1).max(),
        )
    if way == "cone":
        output = cp.Variable(3)
        cone = cp.PowCone3D(used, np.full(3, units.variable), output, 1 / 3)
        return (
            cp.Maximize(cp.sum(output)),
            [*within, cone],
            (np.cbrt(plans * sizes) * units.variable ** (2 / 3)).sum(axis=1).max(),
        )
    if way == "geo_mean":
        best = ((plans * sizes) ** np.array([0.2, 0.3, 0.5])).prod(axis=1).max()
        return cp.Maximize(cp.geo_mean(used, [2, 3, 5], approx=False)), within, best
    return cp.Minimize(cp.pnorm(used, 2.5, approx=False)), within, np.linalg.norm(plans * sizes, 2.5, axis=1).min()
