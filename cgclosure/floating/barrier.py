"""Newton's method on the log-determinant barrier."""

from __future__ import annotations

import numpy as np

from ..exact.arrays import Array
from ..runtime import budget

_STEPS = np.array([1e-3, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9])

CENTRING_STEPS, INTERIOR_STEPS = 60, 80
"""Newton steps, after which floats have given what they can."""

CENTRING_FLOOR, INTERIOR_FLOOR, WHITENING_FLOOR = 1e-8, 1e-9, 1e-14
"""The least ratio of eigenvalues at which each use still trusts a matrix to be definite."""

CENTRAL, CONVERGED, DAMPED = 0.1, 0.02, 0.3
"""Newton decrements: one that needs no step, one that ends a walk, and one from which a full step may leave the set."""

CENTRING_RATE, INTERIOR_RATE = 1e-5, 0.1
"""Floors for the rate at which a step nears the boundary, which keep its length finite."""

DEPTH = 20
"""A point is deep enough once its least eigenvalue is one over this of the duality gap."""


def scaled_coefficients(slack: Array, coefficients: Array, least: float) -> Array | None:
    """The coefficients after the congruence that maps `slack` to I. None if an eigenvalue is below `least`."""
    values, vectors = np.linalg.eigh(slack)
    if not values[0] > least * max(values[-1], 1):
        return None
    t = vectors / np.sqrt(values)
    return np.asarray(t.T @ coefficients @ t)


def towards_centre(constant: Array, coefficients: Array) -> tuple[Array, bool]:
    """Walk from w = 0 towards the analytic centre as far as floats allow. The flag says that 0 is central already."""
    m = len(coefficients)
    w = np.zeros(m)
    best = w
    for step in range(CENTRING_STEPS):
        budget.check_overdue()
        scaled = scaled_coefficients(constant - np.tensordot(w, coefficients, 1), coefficients, CENTRING_FLOOR)
        if scaled is None:
            break
        best = w
        newton = -np.linalg.lstsq(scaled.reshape(m, -1).T, np.eye(len(constant)).ravel(), rcond=None)[0]
        rates = np.linalg.eigvalsh(np.tensordot(newton, scaled, 1))
        decrement = float(np.linalg.norm(rates))
        if decrement < (CENTRAL if step == 0 else CONVERGED):
            return w, step == 0
        lengths = _STEPS / max(rates[-1], CENTRING_RATE)
        lengths = np.append(lengths, 1 / (1 + decrement) if decrement > DAMPED else 1)
        w = w + newton * lengths[np.log1p(-np.outer(lengths, rates)).sum(axis=1).argmax()]
    return best, False


def find_interior(constant: Array, coefficients: Array) -> Array | None:
    """A point where constant - Σ x_i·coefficients[i] seems positive definite, by raising its least eigenvalue t."""
    n, m = len(constant), len(coefficients)
    # A congruence that makes Σ |matrix| the identity undoes most of any bad scaling.
    values, vectors = np.linalg.eigh(np.concatenate([constant[None], coefficients]))
    values = np.abs(values) / np.maximum(np.abs(values).max(axis=1, keepdims=True), 1e-300)
    whitened = scaled_coefficients(
        ((vectors * values[:, None, :]) @ vectors.swapaxes(1, 2)).sum(axis=0),
        np.concatenate([constant[None], coefficients]),
        WHITENING_FLOOR,
    )
    if whitened is None:
        return None
    constant, coefficients = whitened[0], np.concatenate([whitened[1:], np.eye(n)[None]])
    size = float(np.abs(np.linalg.eigvalsh(constant)).max()) or 1.0
    w, weight = np.append(np.zeros(m), -2 * size), n / size
    for _ in range(INTERIOR_STEPS):
        budget.check_overdue()
        scaled = scaled_coefficients(
            (constant - np.tensordot(w, coefficients, 1)) / size, coefficients / size, INTERIOR_FLOOR
        )
        if scaled is None:
            return None
        flat = scaled.reshape(m + 1, -1)
        gradient = np.trace(scaled, axis1=1, axis2=2) - weight * (np.arange(m + 1) == m)
        newton = -np.linalg.lstsq(flat @ flat.T, gradient, rcond=None)[0]
        rates = np.linalg.eigvalsh(np.tensordot(newton, scaled, 1))
        lengths = np.minimum(_STEPS / max(rates[-1], INTERIOR_RATE), 1)
        w = (
            w
            + newton
            * lengths[(np.log1p(-np.outer(lengths, rates)).sum(axis=1) + weight * newton[m] * lengths).argmax()]
        )
        if w[m] > 0 and w[m] * weight > n / DEPTH:
            return np.asarray(w[:m])
        weight *= 8 if np.linalg.norm(rates) < 1 else 1
    return None
