"""Compiled inner loops for dense graphs. `table[i, j, k]` is the cost of a triple, or huge if it is absent."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...exact.arrays import Array
from ...runtime.compiled import kernel
from . import parity

_kernel = kernel(error_model="numpy")

COOLING_MOVES, HOPELESS = 256, 12
"""The moves at one temperature, and a rise, in temperatures, whose chance is too small to draw a number for."""

ROUNDING, DEAR = 1e-9, 1e3
"""In scaled costs: a change that counts as none, and a reduced cost that no LP will price in."""

SUMS_IN_A_STEP = 16
"""The vectorised sums that take as long as one step of the search."""

ARC_WEIGHT, LARGER_SET = 1.001, 0.02
"""Arcs break ties as a set grows, and a larger set must be violated by this much more."""


@kernel(inline="always")
def _ends(table: Array, tour: Array, before: int, first: int, last: int, after: int) -> float:
    """The cost at the two ends of the stretch from position `first` to `last`, in either direction, between two nodes."""
    if first == last:
        return table[before, tour[first], after]
    step = 1 if last > first else -1
    return table[before, tour[first], tour[first + step]] + table[tour[last - step], tour[last], after]


@_kernel
def anneal(table: Array, symmetric: bool, moves: int, hot: float, cold: float, seed: int) -> Array:
    """Simulated annealing that swaps two neighbouring stretches, and in the symmetric case also reverses them."""
    np.random.seed(seed)
    n = len(table)
    tour = np.random.permutation(n)
    best, spare = tour.copy(), tour.copy()
    value = best_value = 0.0
    bits, heat = np.uint64(seed * 7919 + 88172645463325252), hot
    for move in range(moves):
        if move % COOLING_MOVES == 0:
            heat = hot * (cold / hot) ** (move / moves)
            turn = np.random.randint(n)
            for i in range(n):
                spare[i] = tour[i + turn - n]
            tour, spare = spare, tour
        # Marsaglia's xorshift. Fields of its bits pick three places, favour short stretches, and choose the reversals.
        bits ^= bits << np.uint64(13)
        bits ^= bits >> np.uint64(7)
        bits ^= bits << np.uint64(17)
        r = int(np.int64(bits >> np.uint64(1)))
        b, c = 1 + (((r & 4095) * (n - 1)) >> 12), 1 + ((((r >> 12) & 4095) * (n - 1)) >> 12)
        if (r >> 24) & 3:
            b = max(c - 1 - ((r >> 26) & 3) * ((r >> 28) & 1), 1) if (r >> 29) & 1 else b
        if b > c:
            b, c = c, b
        d = c + 1 + ((((r >> 30) & 4095) * (n - c)) >> 12)
        if b == c:
            continue
        # The tour is A B C with B = [b, c) and C = [c, d); A wraps around. It becomes A C B, or A B' C' in place.
        p, q, far, close = tour[b - 1], tour[d % n], tour[(d + 1) % n], tour[b - 2]
        b0, b1, c0, c1 = b, c - 1, c, d - 1
        if symmetric and (r >> 42) & 1:
            b0, b1 = b1, b0
        if symmetric and (r >> 43) & 1:
            c0, c1 = c1, c0
        if not symmetric or (r >> 44) & 3:
            b0, b1, c0, c1 = c0, c1, b0, b1
        elif (r >> 46) & 1:
            b0, b1, c0, c1 = d - 1, c, c - 1, b
        change = _ends(table, tour, p, b0, b1, tour[c0]) + _ends(table, tour, tour[b1], c0, c1, q)
        change -= _ends(table, tour, p, b, c - 1, tour[c]) + _ends(table, tour, tour[c - 1], c, d - 1, q)
        if d - b == n - 1:
            change += table[tour[c1], p, tour[b0]] - table[tour[d - 1], p, tour[b]]
        else:
            change += (
                table[close, p, tour[b0]]
                - table[close, p, tour[b]]
                + table[tour[c1], q, far]
                - table[tour[d - 1], q, far]
            )
        if change > 0 and (change > HOPELESS * heat or np.random.random() > np.exp(-change / heat)):
            continue
        at = b
        for first, last in ((b0, b1), (c0, c1)):
            step = 1 if last >= first else -1
            for i in range(first, last + step, step):
                spare[at] = tour[i]
                at += 1
        for i in range(b, d):
            tour[i] = spare[i]
        value += change
        if value < best_value - ROUNDING:
            best_value = value
            for i in range(n):
                best[i] = tour[i]
    return best


@_kernel
def depth_first(table: Array, start: int, second: int, limit: float, budget: int, tour: Array) -> Any:
    """Look for a tour that begins with two given nodes and costs at most the limit.

    The bound is the cheapest closing walk with the right number of steps. Returns whether one was found (it is then in
    `tour`), the least value that was cut off, and the budget of steps that is left; below 0 the search is incomplete.
    """
    n = len(table)
    walks = np.full((n, n, n), np.inf)
    for i in range(n):
        for j in range(n):
            if j != start and j != second and i != start and i != j:
                walks[n - 1, i, j] = table[i, j, start] + table[j, start, second]
    for place in range(n - 2, 0, -1):
        for i in range(n):
            for j in range(n):
                if place > 1 or (i == start and j == second):
                    for k in range(n):
                        if k != start and k != second:
                            walks[place, i, j] = min(walks[place, i, j], table[i, j, k] + walks[place + 1, j, k])
    budget -= n**4 // SUMS_IN_A_STEP
    if walks[1, start, second] > limit:
        return False, walks[1, start, second], budget
    options, counts, spent, free = np.empty((n, n), np.int64), np.zeros(n, np.int64), np.zeros(n), np.arange(n)
    tour[0], tour[1], place, beyond, fresh = start, second, 1, np.inf, True
    free[start], free[0] = free[0], free[start]
    for at in range(1, n):
        if free[at] == second:
            free[at], free[1] = free[1], free[at]
    while place and budget >= 0:
        if fresh:
            budget -= 1
            row, onward, count = table[tour[place - 1], tour[place]], walks[place + 1, tour[place]], 0
            for at in range(place + 1, n):
                value = spent[place] + row[free[at]] + onward[free[at]]
                if value <= limit:
                    options[place, count], count = at, count + 1
                else:
                    beyond = min(beyond, value)
            counts[place] = count
        else:
            at = options[place, counts[place]]
            free[at], free[place + 1] = free[place + 1], free[at]
        if not counts[place]:
            place, fresh = place - 1, False
            continue
        counts[place] -= 1
        at = options[place, counts[place]]
        free[at], free[place + 1] = free[place + 1], free[at]
        tour[place + 1] = free[place + 1]
        spent[place + 1] = spent[place] + table[tour[place - 1], tour[place], tour[place + 1]]
        place, fresh = place + 1, True
        if place == n - 1:
            return True, beyond, budget
    return False, beyond, budget


@_kernel
def _node_minima(values: Array, nodes: Array, n: int) -> Array:
    least = np.full(n, np.inf)
    for p in range(len(values)):
        least[nodes[p]] = min(least[nodes[p]], values[p])
    return least


@_kernel
def price(
    alive: Array, base: Array, middle: Array, halves: Array, potentials: Array, prices: Array, in_lp: Array, sweeps: int
) -> Any:
    """The Lagrangian bound of the link potentials, and for each living triple its reduced cost and its penalty.

    The potentials of the links are first evened out, in place, so that both ends of a link look equally cheap: the
    simplex method leaves those of unused links arbitrary. A tour with a triple costs at least the bound plus the penalty.
    """
    count, n = len(alive), len(prices)
    reduced, nodes, ends = np.empty(count), np.empty(count, np.int64), np.empty((count, 2), np.int64)
    starts = np.zeros(2 * len(potentials) + 2, np.int64)
    for p in range(count):
        nodes[p] = middle[alive[p]]
        reduced[p] = base[alive[p]] - prices[nodes[p]]
        for side in range(2):
            h = ends[p, side] = halves[alive[p], side]
            reduced[p] += potentials[h >> 1] if h & 1 else -potentials[h >> 1]
            starts[h + 2] += 1
    for h in range(2, len(starts)):
        starts[h] += starts[h - 1]
    members = np.empty(2 * count, np.int32)
    for p in range(count):
        for side in range(2):
            members[starts[ends[p, side] + 1]] = p
            starts[ends[p, side] + 1] += 1
    best, best_reduced, least = _node_minima(reduced, nodes, n).sum(), reduced.copy(), np.empty(2)
    for _ in range(sweeps):
        for e in range(len(potentials)):
            for side in range(2):
                least[side] = np.inf
                for t in range(starts[2 * e + side], starts[2 * e + side + 1]):
                    least[side] = min(least[side], reduced[members[t]])
            shift = (least[0] - least[1]) / 2
            if not abs(shift) < np.inf:  # a link with one dead end is dead, so its other end may be made dear
                shift = 0.0 if min(least[0], least[1]) > DEAR else min(max(shift, -DEAR), DEAR)
            # A link of the LP moves only if that leaves no reduced cost negative, so that pricing comes to an end.
            if abs(shift) > ROUNDING and not (in_lp[e] and least[0] + least[1] < 0):
                potentials[e] += shift
                for t in range(starts[2 * e], starts[2 * e + 2]):
                    reduced[members[t]] += shift if t >= starts[2 * e + 1] else -shift
    if _node_minima(reduced, nodes, n).sum() >= best - ROUNDING:
        best_reduced = reduced.copy()
    minima, cheapest = _node_minima(best_reduced, nodes, n), np.full(2 * len(potentials), np.inf)
    for p in range(count):
        best_reduced[p] -= minima[nodes[p]]
        for side in range(2):
            cheapest[ends[p, side]] = min(cheapest[ends[p, side]], best_reduced[p])
    for p in range(count):
        best_reduced[p] += cheapest[ends[p, 0] ^ 1] + cheapest[ends[p, 1] ^ 1]
    return minima.sum() + prices.sum(), reduced, best_reduced


@_kernel
def grow_sets(paths: Array, weights: Array, n: int, lifted: bool) -> Array:
    """From each node, grow a set greedily and keep the one that violates type I most; if lifted, type V where that holds.

    The triples are directed. Returns one row of marks for each node.
    """
    sets, violations = np.zeros((n, n), np.bool_), np.zeros(n)
    for seed in range(n):
        inside, value, plain = np.zeros(n, np.bool_), 0.0, 0.0
        inside[seed] = True
        for size in range(2, n // 2 + 1):
            gains, arcs = np.zeros(n), np.zeros(n)
            for p in range(len(weights)):
                i, j, k = paths[p, 0], paths[p, 1], paths[p, 2]
                if inside[j] != inside[k]:
                    arcs[k if inside[j] else j] += weights[p]
                if lifted and not inside[j] and inside[i] != inside[k]:
                    gains[k if inside[i] else i] += weights[p]
                elif lifted and not inside[j] and inside[i]:
                    gains[j] -= weights[p]
            best = -1
            for v in range(n):
                if not inside[v] and (
                    best < 0 or gains[v] + ARC_WEIGHT * arcs[v] > gains[best] + ARC_WEIGHT * arcs[best]
                ):
                    best = v
            inside[best], value, plain = True, value + gains[best] + arcs[best], plain + arcs[best]
            violation = (value if 2 * size < n else plain) - size + 1
            if violation > violations[seed] + LARGER_SET:
                violations[seed] = violation
                for v in range(n):
                    sets[seed, v] = inside[v]
    return sets


@_kernel
def set_row(paths: Array, alive: Array, inside: Array, symmetric: bool, lift: int) -> Any:
    """The triples and coefficients of the flow within a set, as `Flow.within` counts it. Each link is counted at one of its ends."""
    indices, values, count = np.empty(len(alive), np.int32), np.empty(len(alive), np.int8), 0
    for p in alive:
        i, j, k = paths[p, 0], paths[p, 1], paths[p, 2]
        value = int(inside[i] and inside[k] and lift > inside[j])
        if inside[j]:
            value += int(inside[i] and i > j) + int(inside[k] and k > j) if symmetric else int(inside[k])
        if value:
            indices[count], values[count], count = p, value, count + 1
    return indices[:count].copy(), values[:count].copy()


def warm() -> None:
    table, paths, one = np.ones((4, 4, 4)), np.array([[0, 1, 2]], np.int32), np.ones(1)
    anneal(table, True, 1, 1.0, 1.0, 0)
    depth_first(table, 0, 1, 0.0, 1, np.zeros(4, np.int64))
    price(np.zeros(1, np.int32), one, np.zeros(1, np.int32), np.array([[0, 1]]), one.copy(), one, one > 0, 1)
    grow_sets(paths, one, 4, True)
    parity.separate(paths, one, 4, 0.0)
    set_row(paths, np.zeros(1, np.int32), np.ones(4, bool), True, 1)
