"""Experiments, trusses and signs."""

import cvxpy as cp
import numpy as np

from .sweep import arrow, column, family, points


def _experiments(random, units):
    """Regressors whose columns differ in size, and the information matrix of each choice of four runs."""
    V = random.normal(size=(5, 3)) * np.sqrt(units.data) * 10 ** random.uniform(-1, 1, 3)
    counts = points(range(3), 5)
    matrices = [V.T @ np.diag(n) @ V for n in counts[(counts.sum(axis=1) == 4) & ((counts > 0).sum(axis=1) >= 3)]]
    n = cp.Variable(5, integer=True)
    return V.T @ cp.diag(n) @ V, [n >= 0, n <= 2, cp.sum(n) <= 4], matrices


@family("tr_inv", "matrix_frac", "lmi", "arrows")
def a_optimal(random, way, units):
    M, limits, matrices = _experiments(random, units)
    best, eye = min(np.trace(np.linalg.inv(m)) for m in matrices), np.eye(3)
    T, t = cp.Variable((3, 3), symmetric=True), cp.Variable(3)
    if way == "lmi":
        return cp.Minimize(cp.trace(T)), [*limits, cp.bmat([[M, eye], [eye, T]]) >> 0], best
    if way == "arrows":
        return cp.Minimize(cp.sum(t)), [*limits, *(arrow(M, eye[i], t[i]) for i in range(3))], best
    return cp.Minimize(cp.tr_inv(M) if way == "tr_inv" else cp.matrix_frac(eye, M)), limits, best


@family("lambda_min", "lmi", "lambda_max")
def e_optimal(random, way, units):
    M, limits, matrices = _experiments(random, units)
    best, t = max(np.linalg.eigvalsh(m)[0] for m in matrices), cp.Variable()
    if way == "lmi":
        return cp.Maximize(t), [*limits, M >> units.variable * t * np.eye(3)], best / units.variable
    return (
        (cp.Maximize(cp.lambda_min(M)), limits, best)
        if way == "lambda_min"
        else (cp.Minimize(cp.lambda_max(-M)), limits, -best)
    )


@family("compliance", "matrix_frac", "forces", "volume", "any_compliance")
def truss(random, way, units):
    """Two free nodes beside a wall. Directions come from cosines, and many choices of bars can move."""
    nodes = np.array([(1, 0), (1, 1), (0, 0), (0, 1)]) * random.uniform(0.7, 1.5, 2)
    bars = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3)]
    B, lengths = np.zeros((5, 8)), np.zeros(5)
    for k, (i, j) in enumerate(bars):
        dx, dy = nodes[j] - nodes[i]
        angle, lengths[k] = np.arctan2(dy, dx), np.hypot(dx, dy)
        B[k, [2 * i, 2 * i + 1, 2 * j, 2 * j + 1]] = np.array([np.cos(angle), np.sin(angle)] * 2) * [1, 1, -1, -1]
    B, load = B[:, :4], np.append(random.normal(size=2), [0, 0])
    areas, values = points(range(3), 5), []
    for a in areas:
        K = B.T @ np.diag(a / lengths) @ B
        u = np.linalg.lstsq(K, load, rcond=1e-10)[0]
        values.append(load @ u if np.allclose(K @ u, load, atol=1e-7) else np.inf)
    values, volumes = np.array(values) * units.variable**2 / units.data, areas @ lengths
    stiffness, load, budget = units.data / lengths, load * units.variable, random.uniform(4.5, 8)
    a, t, q = cp.Variable(5, integer=True), cp.Variable(), cp.Variable(5)
    K, sizes = B.T @ cp.diag(cp.multiply(stiffness, a)) @ B, [a >= 0, a <= 2]
    if way in ("volume", "any_compliance"):
        cap = 1.7 * values.min() if way == "volume" else np.inf
        return (
            cp.Minimize(lengths @ a),
            [*sizes, arrow(K, load, cap if way == "volume" else t)],
            volumes[values < cap].min(),
        )
    sizes, best = [*sizes, lengths @ a <= budget], values[volumes <= budget].min()
    if way == "forces":
        energy = sum(cp.quad_over_lin(q[k], stiffness[k] * a[k]) for k in range(5))
        return cp.Minimize(t), [*sizes, energy <= t, B.T @ q == load], best
    return cp.Minimize(t), [*sizes, arrow(K, load, t) if way == "compliance" else cp.matrix_frac(load, K) <= t], best


@family("sigma_max", "nuclear", "frobenius", "lmi")
def balanced_signs(random, way, units):
    """Signs that keep a sum of matrices small."""
    parts, z, t = units.data * random.normal(size=(5, 2, 3)), cp.Variable(5, boolean=True), cp.Variable()
    total = sum((2 * z[k] - 1) * part for k, part in enumerate(parts))
    kind = {"nuclear": "nuc", "frobenius": "fro"}.get(way, 2)
    best = np.linalg.norm(np.tensordot(points((-1, 1), 5), parts, 1), kind, axis=(1, 2)).min()
    if way == "lmi":
        return cp.Minimize(t), [cp.bmat([[t * np.eye(2), total], [total.T, np.eye(3)]]) >> 0], best**2
    return cp.Minimize(cp.norm(total, kind)), [], best


@family("norm", "lmi")
def filter_taps(random, way, units):
    """Integer taps of a filter whose response is near that of a delay at all frequencies of a grid."""
    frequencies = np.linspace(0, np.pi / 2, 5)
    waves, wanted = (
        np.exp(-1j * np.outer(frequencies, range(3))),
        4 * np.exp(-1j * random.uniform(0.2, 1.8) * frequencies),
    )
    best = units.data * np.abs(points(range(-5, 6), 3) @ waves.T - wanted).max(axis=1).min()
    h, t = cp.Variable(3, integer=True), cp.Variable()
    errors = [
        units.data * (np.array([w.real, w.imag]) @ h - [d.real, d.imag]) for w, d in zip(waves, wanted, strict=True)
    ]
    if way == "norm":
        return cp.Minimize(cp.maximum(*map(cp.norm, errors))), [cp.abs(h) <= 5], best
    return (
        cp.Minimize(t),
        [cp.abs(h) <= 5, *(cp.bmat([[t * np.eye(2), column(e)], [column(e).T, column(t)]]) >> 0 for e in errors)],
        best,
    )
