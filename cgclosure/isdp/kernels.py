"""Compiled inner loops for large blocks. They only propose, and have a module of their own so that they compile quickly."""

from __future__ import annotations

import numpy as np

from ..exact.arrays import Array
from ..runtime.compiled import kernel

_kernel = kernel(fastmath=True, error_model="numpy")

PASSES = 6
"""Of exchanges over the support of a vector."""

TENURE = 10
"""The most steps for which the tabu search keeps a flip."""

LEVELS, PLACES, TAKEN = 2**14, 2**11, 2**30
"""The search works in 32-bit integers. An entry is rounded to so many levels, and leaves room below them for a row's number,
so that one least value, which vectorises, also tells its place. A row of the support gets the penalty."""


@_kernel
def project(
    target: Array, box: tuple[Array, ...], rows: tuple[Array, ...], equations: int, multipliers: Array, sweeps: int
) -> Array:
    """Hildreth's method for the least Σ (x - target)²/weights in the box, with A·x ≤ b. The first rows are equations.

    The slopes are A's values times those weights, and a row's curvature is the sum of the products of both. The multipliers
    of the rows are improved in place, one at a time, so the next call goes on from them.
    """
    (lower, upper), (starts, indices, values, rhs, slopes, curvatures) = box, rows
    free, x = target.copy(), target.copy()
    for k in range(len(rhs)):
        for t in range(starts[k], starts[k + 1] if multipliers[k] != 0 else starts[k]):
            free[indices[t]] -= multipliers[k] * slopes[t]
    for j in range(len(x)):
        x[j] = min(max(free[j], lower[j]), upper[j])
    for _ in range(sweeps):
        for k in range(len(rhs)):
            excess = -rhs[k]
            for t in range(starts[k], starts[k + 1]):
                excess += values[t] * x[indices[t]]
            step = excess / curvatures[k] if curvatures[k] > 0 else -multipliers[k]
            step = step if k < equations else max(step, -multipliers[k])
            if step != 0:
                multipliers[k] += step
                for t in range(starts[k], starts[k + 1]):
                    j = indices[t]
                    free[j] -= step * slopes[t]
                    x[j] = min(max(free[j], lower[j]), upper[j])
    return x


@_kernel
def best_diagonal(z: Array, factor: Array, lengths: Array, sweeps: int) -> Array:
    """What to add to z's diagonal so that z·L is nearly 0, for the L with rows of these lengths and the least ⟨z, LLᵀ⟩.

    The factor is moved towards that L in place, a row at a time: the mixing method of Wang, Chang and Kolter.
    """
    n, rank = factor.shape
    added, pull = np.zeros(n), np.zeros(rank)
    for _ in range(sweeps):
        for i in range(n):
            for c in range(rank):
                pull[c] = factor[i, c] = 0
            for j in range(n):
                for c in range(rank):
                    pull[c] -= z[i, j] * factor[j, c]
            size = 1e-300
            for c in range(rank):
                size += pull[c] ** 2
            for c in range(rank):
                factor[i, c] = pull[c] * lengths[i] / size**0.5
            added[i] = size**0.5 / lengths[i] - z[i, i]
    return added


@_kernel
def tabu(costs: Array, rows: Array, x: Array, draws: Array) -> Array:
    """The best binary point met in one flip for each draw from [0, 1). It should keep rows·(x, 1) ≥ 0, or pays the shortfall.

    The diagonal of the costs is for each x_i, and the rest for each pair. A flip is not undone for some steps.
    """
    n, start, best, value, least = len(x), x.copy(), x.copy(), 0.0, 1e300
    slopes, slacks, frozen = np.zeros(n), rows[:, n].copy(), np.zeros(n)
    for i in range(n):
        x[i], slopes[i] = 0, costs[i, i]
    for step in range(-n, len(draws)):  # the first n build the start
        chosen, lowest, shortfall = step + n, 1e300, 0.0
        for offset in range(n * (step >= 0)):
            i = (offset + int(draws[step] * n)) % n
            change, missing = (1 - 2 * x[i]) * slopes[i], 0.0
            for k in range(len(rows)):
                missing -= min(slacks[k] + (1 - 2 * x[i]) * rows[k, i], 0)
            if change + missing < lowest and frozen[i] <= step:
                chosen, lowest, shortfall = i, change + missing, missing
        if chosen >= n or (step < 0 and start[chosen] == 0):
            continue
        sign = 1 - 2 * x[chosen]
        value, x[chosen] = value + sign * slopes[chosen], 1 - x[chosen]
        for i in range(n):
            slopes[i] += sign * costs[chosen, i] * (i != chosen)
        for k in range(len(rows)):
            slacks[k] += sign * rows[k, chosen]
        if step >= 0:
            frozen[chosen] = step + 2 + draws[-1 - step] * TENURE
            if value + shortfall < least:
                best, least = x.copy(), value + shortfall
    return best


@_kernel
def _set(twice: Array, v: Array, image: Array, keys: Array, i: int, entry: int) -> None:
    keys[i] += TAKEN * (abs(entry) - abs(v[i]))
    change, v[i] = np.int32(entry - v[i]), entry
    for j in range(len(v)):
        image[j] += change * twice[i, j]


@_kernel
def _best_place(image: Array, keys: Array, sign: int) -> int:
    """Where one more entry of that sign, or of either for 0, lowers vᵀMv most."""
    least, factor = np.int32(2**31 - 1), np.int32(sign)
    for i in range(len(keys)):
        slope = np.int32(factor * image[i]) if sign else np.int32(min(image[i], np.int32(-image[i])))
        least = min(least, np.int32(keys[i] + slope))
    return int(least) % PLACES


@_kernel
def _best_sign(sign: int, slope: int) -> int:
    if sign != 0:
        return sign
    return -1 if slope > 0 else 1


@_kernel
def _searched(
    matrix: Array, twice: Array, keys: Array, sizes: Array, signs: Array, pairs: Array
) -> tuple[Array, Array]:
    n = len(matrix)
    vectors, values, support = np.zeros((len(sizes), n), np.int8), np.zeros(len(sizes)), np.zeros(n, np.int64)
    for k in range(len(sizes)):
        v, image, size = vectors[k], np.zeros(n, np.int32), sizes[k]
        unchanged = 0
        for move in range(size * (1 + PASSES)):
            a = move % size
            if move >= size:
                _set(twice, v, image, keys, support[a], 0)
            i = pairs[k, move] if move < 2 and v[pairs[k, move]] == 0 else _best_place(image, keys, signs[k, a])
            _set(twice, v, image, keys, i, _best_sign(signs[k, a], image[i]))
            unchanged, support[a] = (unchanged + 1) * (move >= size and i == support[a]), i
            if unchanged == size:
                break
        for a in range(size):
            keys[support[a]] -= TAKEN
            for b in range(size):
                values[k] += v[support[a]] * v[support[b]] * matrix[support[a], support[b]]
    return vectors, values


def sign_vectors(matrix: Array, sizes: Array, signs: Array, pairs: Array) -> tuple[Array, Array]:
    """Vectors with so many entries ±1, and vᵀMv. Each grows from a pair of rows, and is improved by exchanges.

    Row k of `signs` has those of vector k, or 0 where they are free.
    """
    rounded = np.rint(matrix * (LEVELS / (np.abs(matrix).max() or 1))).astype(np.int32) * PLACES
    keys = rounded.diagonal() + np.arange(len(matrix), dtype=np.int32)
    return _searched(matrix, 2 * rounded, keys, sizes, signs, pairs)


def warm() -> None:
    one, starts, zeros = np.ones(1), np.arange(2, dtype=np.uint32), np.zeros((1, 2), np.int64)
    project(one, (one, one), (starts, starts[:1], one, one, one, one), 0, one.copy(), 1)
    best_diagonal(np.eye(1), np.eye(1), one, 1)
    tabu(np.eye(1), np.ones((1, 2)), one.copy(), one / 2)
    sign_vectors(np.eye(2), zeros[0, :1] + 1, zeros, zeros)
