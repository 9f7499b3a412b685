"""Location, power, stock and schedules."""

from itertools import permutations

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from .sweep import arrow, family, points


@family("distances", "farthest", "squares")
def depot_on_a_grid(random, way, units):
    customers, weights = units.data * random.uniform(0, 9, (5, 2)), random.uniform(1, 3, 5)
    table = np.linalg.norm(units.data * points(range(10), 2)[:, None] - customers, axis=2)
    site = cp.Variable(2, integer=True)
    distances = cp.hstack([cp.norm(units.data * site - c) for c in customers])
    if way == "farthest":
        return cp.Minimize(cp.max(distances)), [], table.max(axis=1).min()
    if way == "squares":
        return cp.Minimize(weights @ cp.square(distances)), [], (table**2 @ weights).min()
    return cp.Minimize(weights @ distances), [], (table @ weights).min()


@family("squares", "norms")
def two_centres(random, way, units):
    """Clustering, with a big-M for each choice of a centre."""
    data = random.normal(size=(5, 2))
    best = min(sum(data[p == k].var(axis=0).sum() * (p == k).sum() for k in set(p)) for p in points((0, 1), 5))
    data, size, big = data * units.variable, units.variable, random.choice([100, 1e4])
    centres, z, cost = cp.Variable((2, 2)), cp.Variable(5, boolean=True), cp.Variable(5, nonneg=True)
    pairs = [(i, centres[k] - data[i], z[i] if k else 1 - z[i]) for i in range(5) for k in (0, 1)]
    if way == "squares":
        return (
            cp.Minimize(cp.sum(cost)),
            [cp.sum_squares(d) <= cost[i] + big * size**2 * off for i, d, off in pairs],
            best * size**2,
        )
    return (
        cp.Minimize(cp.sum_squares(cost)),
        [cp.norm(d) <= cost[i] + big * size * off for i, d, off in pairs],
        best * size**2,
    )


@family("square", "perspective", "shedding")
def unit_commitment(random, way, units):
    fixed, linear, curved = random.uniform(1, 3, (3, 4))
    least, most, demand = random.uniform(0.1, 0.3, 4), random.uniform(1, 2, 4), random.uniform(1.5, 3.5)

    def dispatch(on):
        def output(price):
            return on * np.clip((price - linear) / (2 * curved), least, most)

        p = output(brentq(lambda price: output(price).sum() - demand, 0, 100, xtol=1e-14))
        return fixed @ on + linear @ p + curved @ p**2

    best = units.data * min(dispatch(on) for on in points((0, 1), 4) if on @ least < demand < on @ most)
    p, z, shed, power = cp.Variable(4), cp.Variable(4, boolean=True), cp.Variable(nonneg=True), units.variable
    squares = cp.Variable(4) if way == "perspective" else cp.square(p)
    cost = fixed @ z + linear / power @ p + curved / power**2 @ squares + 1e7 / power * shed
    limits = [p >= cp.multiply(least * power, z), p <= cp.multiply(most * power, z), *[shed == 0] * (way != "shedding")]
    limits += [cp.quad_over_lin(p[i], z[i]) <= squares[i] for i in range(4)] * (way == "perspective")
    return cp.Minimize(units.data * cost), [*limits, cp.sum(p) + shed == demand * power], best


@family("norm", "squared", "lmi")
def risky_knapsack(random, way, units):
    """The load stays below the capacity with a given probability."""
    values, means, spreads = (
        random.integers(1, 30, 7),
        random.uniform(1, 5, 7) * units.data,
        random.uniform(0.2, 2, 7) * units.data,
    )
    capacity, choices, z = 0.5 * means.sum(), points((0, 1), 7), cp.Variable(7, boolean=True)
    best = (choices @ values)[choices @ means + np.sqrt(choices @ spreads**2) <= capacity].max()
    room, risk = capacity - means @ z, cp.multiply(spreads, z)
    fits = {
        "norm": cp.norm(risk) <= room,
        "squared": cp.quad_over_lin(risk, room) <= room,
        "lmi": arrow(room * np.eye(7), risk, room),
    }
    return cp.Maximize(values @ z), [fits[way]], best


@family("inv_pos", "power", "sqrt", "geo_mean")
def lot_sizes(random, way, units):
    ordering, holding, lots = (
        random.uniform(5, 40, 3) * units.data,
        random.uniform(0.5, 2, 3) * units.data,
        points(range(1, 9), 3),
    )
    q, lots = cp.Variable(3, integer=True), lots[lots.sum(axis=1) <= 10]
    limits = [q >= 1, cp.sum(q) <= 10]
    if way == "sqrt":
        return (
            cp.Maximize(cp.sum(cp.sqrt(cp.multiply(ordering, q)))),
            limits,
            np.sqrt(lots * ordering).sum(axis=1).max(),
        )
    if way == "geo_mean":
        return (
            cp.Maximize(cp.geo_mean(cp.multiply(holding, q) + ordering)),
            limits,
            np.cbrt((lots * holding + ordering).prod(axis=1)).max(),
        )
    if way == "power":
        return (
            cp.Minimize(ordering @ cp.inv_pos(q) + holding @ cp.power(q, 1.5)),
            limits,
            (1 / lots @ ordering + lots**1.5 @ holding).min(),
        )
    return cp.Minimize(ordering @ cp.inv_pos(q) + holding @ q), limits, (1 / lots @ ordering + lots @ holding).min()


@family("completion", "squares", "deadline")
def one_machine(random, way, units):
    """Jobs in some order, with a big-M for each pair. A deadline may be too early."""
    lengths, weights, ready = random.uniform(1, 4, 4), random.uniform(1, 3, 4), random.uniform(0, 3, 4)
    ends = np.zeros((24, 4))
    for row, order in zip(ends, permutations(range(4)), strict=True):
        for j in order:
            row[j] = max(row.max(), ready[j]) + lengths[j]
    deadline = random.uniform(0.9, 1.1) * ends.max(axis=1).min() if way == "deadline" else np.inf
    ends, time, big = ends[ends.max(axis=1) <= deadline] * units.variable, units.variable, random.choice([30, 1e5])
    end, first = cp.Variable(4), cp.Variable((4, 4), boolean=True)
    limits = [end >= (ready + lengths) * time, end <= deadline * time]
    for i, j in zip(*np.triu_indices(4, 1), strict=True):
        limits += [
            end[j] >= end[i] + time * (lengths[j] - big * (1 - first[i, j])),
            end[i] >= end[j] + time * (lengths[i] - big * first[i, j]),
        ]
    if way == "squares":
        return cp.Minimize(weights @ cp.square(end)), limits, (ends**2 @ weights).min()
    return cp.Minimize(weights @ end), limits, min(ends @ weights, default=None)
