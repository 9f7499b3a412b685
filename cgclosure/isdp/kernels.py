"""Compiled inner loops for large blocks. They only propose, and have a module of their own so that they compile quickly."""

from __future__ import annotations

import numpy as np

from ..exact.arrays import Array
from ..runtime.compiled import kernel

_kernel = kernel(fastmath=True, error_model="numpy")

PASSES, LEAST_GAIN = 6, 1e-9
"""Of exchanges over the support of a vector, and the gain that is more than rounding."""


@_kernel
def project(
    target: Array,
    weights: Array,
    box: tuple[Array, ...],
    rows: tuple[Array, ...],
    equations: int,
    multipliers: Array,
    sweeps: int,
) -> Array:
    """Hildreth's method for the least Σ (x - target)²/weights in the box, with A·x ≤ b. The first rows are equations.

    The multipliers of the rows are improved in place, one at a time, so the next call goes on from them.
    """
    (lower, upper), (starts, indices, values, rhs) = box, rows
    free, curvatures = target.copy(), np.zeros(len(rhs))
    for k in range(len(rhs)):
        for t in range(starts[k], starts[k + 1]):
            slope = weights[indices[t]] * values[t]
            free[indices[t]] -= multipliers[k] * slope
            curvatures[k] += slope * values[t]
    for _ in range(sweeps):
        for k in range(len(rhs)):
            excess = -rhs[k]
            for t in range(starts[k], starts[k + 1]):
                j = indices[t]
                excess += values[t] * min(max(free[j], lower[j]), upper[j])
            step = excess / curvatures[k] if curvatures[k] > 0 else -multipliers[k]
            step = step if k < equations else max(step, -multipliers[k])
            if step != 0:
                multipliers[k] += step
                for t in range(starts[k], starts[k + 1]):
                    free[indices[t]] -= step * weights[indices[t]] * values[t]
    return np.asarray(np.minimum(np.maximum(free, lower), upper))


@_kernel
def _set(matrix: Array, v: Array, image: Array, i: int, entry: int) -> None:
    change, v[i] = entry - v[i], entry
    for j in range(len(v)):
        image[j] += change * matrix[i, j]


@_kernel
def _best_sign(sign: int, slope: float) -> int:
    if sign != 0:
        return sign
    return -1 if slope > 0 else 1


@_kernel
def _add(matrix: Array, diagonal: Array, v: Array, image: Array, sign: int) -> int:
    """Give v one more entry of that sign, or of either for 0, where that lowers vᵀMv most. Returns the place."""
    best, least = 0, 1e300
    for i in range(len(v)):
        change = diagonal[i] + 2 * _best_sign(sign, image[i]) * image[i]
        if change < least - LEAST_GAIN and v[i] == 0:
            best, least = i, change
    _set(matrix, v, image, best, _best_sign(sign, image[best]))
    return best


@_kernel
def sign_vectors(matrix: Array, sizes: Array, signs: Array, seed: int) -> tuple[Array, Array]:
    """Vectors with so many entries ±1, and vᵀMv. Each grows from a random pair, and is improved by exchanges.

    Row k of `signs` has those of vector k, or 0 where they are free.
    """
    np.random.seed(seed)
    n, diagonal = len(matrix), np.diag(matrix).copy()
    vectors, values, support = np.zeros((len(sizes), n), np.int8), np.zeros(len(sizes)), np.zeros(n, np.int64)
    for k in range(len(sizes)):
        v, image = vectors[k], np.zeros(n)
        for a in range(sizes[k]):
            i = np.random.randint(n)
            if a < 2 and v[i] == 0:
                _set(matrix, v, image, i, _best_sign(signs[k, a], image[i]))
            else:
                i = _add(matrix, diagonal, v, image, signs[k, a])
            support[a] = i
        for _ in range(PASSES):
            has_changed = False
            for a in range(sizes[k]):
                _set(matrix, v, image, support[a], 0)
                i = _add(matrix, diagonal, v, image, signs[k, a])
                has_changed, support[a] = has_changed or i != support[a], i
            if not has_changed:
                break
        for a in range(sizes[k]):
            values[k] += v[support[a]] * image[support[a]]
    return vectors, values


def warm() -> None:
    one, starts = np.ones(1), np.arange(2)
    project(one, one, (one, one), (starts, starts[:1], one, one), 0, one.copy(), 1)
    sign_vectors(np.eye(2), starts[1:], np.zeros((1, 1), np.int64), 0)
