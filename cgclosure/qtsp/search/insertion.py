"""A first tour without compiled code: cheapest insertion, repeated on random stretches."""

from __future__ import annotations

import numpy as np

from ...exact.arrays import Array
from ..state import State
from .heuristics import cost_table, passable

ROUNDS, LONGEST_STRETCH = 300, 8


def offer_tour(state: State) -> None:
    """The first tour is built even past the time limit, since without it there is nothing to return."""
    n, random = state.instance.n, np.random.default_rng(state.limits.seed)
    table = passable(state, cost_table(state))
    nodes = random.permutation(n)
    best = _inserted(table, nodes[:3], nodes[3:])
    for _ in range(ROUNDS):
        if not state.limits.clock.left:
            break
        turned, cut = np.roll(best, random.integers(n)), random.integers(1, min(LONGEST_STRETCH, n - 3) + 1)
        best = min(
            _inserted(table, turned[cut:], random.permutation(turned[:cut])), best, key=lambda tour: _cost(table, tour)
        )
    state.offer(best)


def _cost(table: Array, tour: Array) -> float:
    return float(table[np.roll(tour, 1), tour, np.roll(tour, -1)].sum())


def _inserted(table: Array, tour: Array, nodes: Array) -> Array:
    """Each node v in turn goes between those b and c of a, b, c, d where it costs least."""
    for v in nodes:
        around = np.concatenate([tour[-2:], tour, tour[:1]])
        a, b, c, d = (around[k : k + len(tour)] for k in range(4))
        changes = table[a, b, v] + table[b, v, c] + table[v, c, d] - table[a, b, c] - table[b, c, d]
        tour = np.insert(tour, changes.argmin(), v)
    return tour
