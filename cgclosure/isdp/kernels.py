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

LANES = 32
"""Its rows are padded to a multiple of this, so that no loop ends in single steps."""


@_kernel
def project(
    x: Array, pull: Array, box: tuple[Array, ...], rows: tuple[Array, ...], equations: int, sweeps: int
) -> None:
    """Hildreth's method for the least Σ (x - target)²/metric in the box, with A·x ≤ b. The first rows are equations.

    The slopes are A's values times the metric, and a row's inverse is that of the sum of their products. The multipliers are
    improved in place, one at a time. `pull` is their effect on x, which comes in as the target plus that pull.
    """
    (lower, upper), (starts, indices, values, rhs, slopes, inverses, multipliers) = box, rows
    beyond = np.zeros(len(x))
    for j in range(len(x)):
        pull[j] -= x[j]
    for sweep in range(sweeps + 1):
        for j in range(len(x)):
            free = x[j] + beyond[j]
            x[j] = min(max(free, lower[j]), upper[j])
            beyond[j] = free - x[j]
        for k in range(len(rhs) * (sweep < sweeps)):
            excess = -rhs[k]
            for t in range(starts[k], starts[k + 1]):
                excess += values[t] * x[indices[t]]
            change = excess * inverses[k] if inverses[k] > 0 else -multipliers[k]
            change = change if k < equations else max(change, -multipliers[k])
            if change != 0:
                multipliers[k] += change
                for t in range(starts[k], starts[k + 1]):
                    x[indices[t]] -= change * slopes[t]
    for j in range(len(x)):
        pull[j] += x[j] + beyond[j]


@_kernel
def step(
    x: Array,
    y: Array,
    w: Array,
    entries: tuple[Array, ...],
    metric: Array,
    pull: Array,
    box: tuple[Array, ...],
    rows: tuple[Array, ...],
    equations: int,
    sweeps: int,
    overrelaxation: float,
) -> None:
    """The splitting method's step in x, and then in W. Entry e of the blocks is constant[e] + slopes[e]·x[variables[e]]."""
    variables, slopes, constant = entries
    x[:] = 0
    for e in range(len(w)):
        x[variables[e]] += slopes[e] * (y[e] + y[e] - w[e] - constant[e])
    for j in range(len(x)):
        x[j] = metric[j] * x[j] + pull[j]
    project(x, pull, box, rows, equations, sweeps)
    for e in range(len(w)):
        w[e] += overrelaxation * (constant[e] + slopes[e] * x[variables[e]] - y[e])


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
def _searched(twice: Array, keys: Array, sizes: Array, signs: Array, pairs: Array) -> tuple[Array, Array]:
    """Each move takes one entry out, if it is there yet, and puts in the one that lowers vᵀMv most. `image` is 2·Mv."""
    supports, entries, image = np.zeros(signs.shape, np.int32), np.zeros(signs.shape, np.int32), keys.copy()
    for k in range(len(sizes)):
        image[:], size, unchanged = 0, sizes[k], 0
        for move in range(size * (1 + PASSES)):
            a = move % size
            old, before, sign = supports[k, a], entries[k, a], np.int32(signs[k, a])
            keys[old] -= TAKEN * abs(before)
            if move < 2:
                new = pairs[k, move]
            else:
                least, low, high = np.int32(2**31 - 1), np.int32(sign if sign else -1), np.int32(sign if sign else 1)
                for i in range(len(keys)):
                    slope = np.int32(image[i] - np.int32(before * twice[old, i]))
                    least = min(least, np.int32(keys[i] + min(np.int32(low * slope), np.int32(high * slope))))
                new = least % PLACES
            after = sign if sign else np.int32(-1 if image[new] > before * twice[old, new] else 1)
            keys[new] += TAKEN
            if new != old or after != before:
                supports[k, a], entries[k, a], unchanged = new, after, 0
                for i in range(len(keys)):
                    image[i] += np.int32(after * twice[new, i]) - np.int32(before * twice[old, i])
            elif (unchanged := unchanged + 1) == size - 1:
                break
        for a in range(size):
            keys[supports[k, a]] -= TAKEN
    return supports, entries


def sign_vectors(matrix: Array, sizes: Array, signs: Array, pairs: Array) -> tuple[Array, Array]:
    """The supports and entries of vectors with so many entries ±1, and a low vᵀMv. Each grows from a pair of different rows.

    Row k of `signs` has those of vector k, or 0 where they are free. Past its size, a vector's entries are 0.
    """
    n, width = len(matrix), -(-len(matrix) // LANES) * LANES
    twice, keys = np.zeros((n, width), np.int32), np.full(width, TAKEN, np.int32)
    twice[:, :n] = np.rint(matrix * (LEVELS / (np.abs(matrix).max() or 1))) * (2 * PLACES)
    keys[:n] = twice.diagonal() // 2 + np.arange(n)
    return _searched(twice, keys, sizes, signs, pairs)


@_kernel
def quadratic_forms(matrix: Array, supports: Array, entries: Array) -> Array:
    values = np.zeros(len(supports))
    for k in range(len(supports)):
        for a in range(supports.shape[1]):
            for b in range(supports.shape[1]):
                values[k] += entries[k, a] * entries[k, b] * matrix[supports[k, a], supports[k, b]]
    return values


def warm() -> None:
    one, starts, zeros = np.ones(1), np.arange(2, dtype=np.uint32), np.zeros((1, 2), np.int64)
    single, rows = np.ones(1, np.float32), (starts, starts[:1], one, one, one, one, one.copy())
    step(one.copy(), single, single.copy(), (starts[:1], single, single), one, one.copy(), (one, one), rows, 0, 1, 1.0)
    best_diagonal(np.eye(1), np.eye(1), one, 1)
    tabu(np.eye(1), np.ones((1, 2)), one.copy(), one / 2)
    quadratic_forms(np.eye(2), *sign_vectors(np.eye(2), zeros[0, :1] + 2, zeros, zeros + np.arange(2)))
