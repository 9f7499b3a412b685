"""Sensors, actuators and quantised inputs."""

import cvxpy as cp
import numpy as np
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from .sweep import family, points, subsets

EYE = np.eye(3)


def _stable(random):
    A = random.normal(size=(3, 3))
    return A - (np.linalg.eigvals(A).real.max() + 0.3) * EYE


@family("schur", "tr_inv")
def kalman_sensors(random, way, units):
    A, C, noise = _stable(random), random.normal(size=(5, 3)), units.data
    best = noise * min(np.trace(solve_continuous_are(A.T, C[T].T, EYE, np.eye(2))) for T in subsets(5, 2))
    Y, P, z = cp.Variable((3, 3), symmetric=True), cp.Variable((3, 3), symmetric=True), cp.Variable(5, boolean=True)
    limits = [cp.bmat([[Y @ A + A.T @ Y - C.T @ cp.diag(z) @ C / noise, Y], [Y, -EYE / noise]]) << 0, cp.sum(z) <= 2]
    if way == "tr_inv":
        return cp.Minimize(cp.tr_inv(Y)), limits, best
    return cp.Minimize(cp.trace(P)), [*limits, cp.bmat([[P, EYE], [EYE, Y]]) >> 0], best


@family("equation", "inequality", "gramians")
def actuators(random, way, units):
    """The largest least eigenvalue of the controllability Gramian."""
    A, B = _stable(random) * units.variable, random.normal(size=(5, 3)) * np.sqrt(units.data)
    gramians = [solve_continuous_lyapunov(A, -np.outer(b, b)) for b in B]
    best = max(np.linalg.eigvalsh(gramians[i] + gramians[j])[0] for i, j in subsets(5, 2))
    W, z = cp.Variable((3, 3), symmetric=True), cp.Variable(5, boolean=True)
    if way == "gramians":
        return cp.Maximize(cp.lambda_min(sum(z[i] * G for i, G in enumerate(gramians)))), [cp.sum(z) == 2], best
    balance = A @ W + W @ A.T + B.T @ cp.diag(z) @ B
    return cp.Maximize(cp.lambda_min(W)), [balance == 0 if way == "equation" else balance >> 0, cp.sum(z) == 2], best


@family("states", "condensed", "peak")
def quantised_control(random, way, units):
    A, b, start = EYE + 0.3 * random.normal(size=(3, 3)), random.normal(size=3), 2 * random.normal(size=3)
    inputs, states = points((-1, 0, 1), 4), [start]
    for k in range(4):
        states.append(states[-1] @ A.T + np.outer(inputs[:, k], b))
    lengths = np.array([(s**2).sum(axis=1) for s in states[1:]])
    b, start, weight = b * units.variable, start * units.variable, units.data / units.variable**2
    u, x = cp.Variable(4, integer=True), cp.Variable((5, 3))
    path, dynamics = [start], [x[0] == start, *(x[k + 1] == A @ x[k] + b * u[k] for k in range(4))]
    for k in range(4):
        path.append(A @ path[-1] + b * u[k])
    if way == "peak":
        peak = cp.max(cp.norm(x[1:], axis=1))
        return cp.Minimize(peak), [*dynamics, cp.abs(u) <= 1], units.variable * np.sqrt(lengths.max(axis=0).min())
    cost = sum(
        weight * cp.sum_squares(s) for s in (x[1:] if way == "states" else path[1:])
    ) + 0.1 * units.data * cp.sum_squares(u)
    best = units.data * (lengths.sum(axis=0) + 0.1 * (inputs**2).sum(axis=1)).min()
    return cp.Minimize(cost), [*dynamics * (way == "states"), u >= -1, u <= 1], best


@family("margin", "bounded")
def stabilising_gains(random, way, units):
    """The cheapest local feedbacks that make a system stable. The Lyapunov matrix has no cost, and may have no bound."""
    A = np.triu(random.normal(size=(3, 3)), 1) + np.diag(random.choice([-1, 1], 3) * random.uniform(0.5, 1, 3))
    A[0, 0] = abs(A[0, 0])
    prices, unstable = random.uniform(1, 2, 3), A.diagonal() > 0
    # A triangular system is stable exactly when its diagonal is negative, and then it has a diagonal Lyapunov matrix.
    p, gain, z = cp.Variable(3), cp.Variable(3), cp.Variable(3, boolean=True)
    A, size = A * units.data, units.variable
    decay = cp.diag(p) @ A + A.T @ cp.diag(p) - 2 * cp.diag(gain)
    limits = [p >= size, gain >= 0, gain <= 1e4 * size * units.data * z, decay << -0.1 * size * units.data * EYE]
    return cp.Minimize(prices @ z), [*limits, *[p <= 1e4 * size] * (way == "bounded")], prices[unstable].sum()
