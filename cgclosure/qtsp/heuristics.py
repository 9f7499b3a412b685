"""The combinatorial searches of `auto`: annealing, and depth-first search under a cost limit."""

from __future__ import annotations

import math

import numpy as np

from ..exact.arrays import Array
from ..isdp.search import SEEDS
from . import kernels
from .branching import Brancher
from .state import State

ABSENT = 1e30

MOVE, STEP, PASS = 1e-7, 5e-8, 3e-5
"""Nominal seconds for a move of annealing, a step of the depth-first search, and starting either."""

MAX_MOVES, MAX_STEPS = 5 * 10**6, 2 * 10**7
"""The most in one call of a kernel, which cannot be interrupted."""


def cost_table(state: State) -> Array:
    instance = state.instance
    table = np.full((instance.n,) * 3, ABSENT)
    table[tuple(instance.paths.T)] = state.costs
    if instance.symmetric:
        table[tuple(instance.paths.T[::-1])] = state.costs
    return table


def passable(state: State, table: Array) -> Array:
    """An absent triple gets a price that a search can pass through but will not keep."""
    return np.asarray(np.minimum(table, 2 * state.costs.max() + 1))


class Annealer:
    """Runs of annealing from new seeds, each a little longer than the last."""

    def __init__(self, state: State, table: Array, seed: int = 0) -> None:
        self._state, self._seed = state, (seed + 10**6 * state.limits.seed) % SEEDS
        self._table = passable(state, table)
        self._moves = 3 * state.instance.n**3
        self.work = 0.0

    def is_due(self, other_work: float) -> bool:
        """The search for tours gets a share of the work that shrinks as the run goes on."""
        return self.work < min(0.3 * other_work - 0.2, 15 + 0.02 * other_work)

    def run(self, count: int, brancher: Brancher | None = None) -> None:
        """With a brancher, the best tour is then sought among the links of these tours and of the root LP."""
        state, clock = self._state, self._state.limits.clock
        tours: list[Array] = []
        start = clock.work
        for _ in range(count):
            typical = state.value / state.instance.n if state.tour else float(np.quantile(state.costs, 0.2))
            self._seed += 1
            heat = max(typical, 0.7 * state.step, 1e-6) * (0.6, 0.8, 0.55)[self._seed % 3]
            if tours and not clock.left:
                break
            moves = min(self._moves, MAX_MOVES)
            clock.work += PASS + MOVE * moves
            tours.append(kernels.anneal(self._table, state.instance.symmetric, moves, heat, heat / 2.7, self._seed))
            state.offer(tours[-1])
            self._moves += self._moves // 6
        if brancher is not None:
            brancher.merge(tours, 3 * (clock.work - start))
        self.work += clock.work - start


class Deepening:
    """Depth-first search under a rising cost limit. It can be paused between the second nodes of the tour."""

    def __init__(self, state: State, table: Array) -> None:
        self._state, self._table = state, table
        self._first = int(np.argmin((table < 0.5).sum(axis=(0, 2))))
        self._seconds = np.flatnonzero((table[:, self._first, :] < ABSENT).any(axis=0)).tolist()
        self._bounds = dict.fromkeys(self._seconds, 0.0)
        self._budget = 10**6
        self.work = 0.0

    def run(self, work: float) -> bool:
        """Go on for about so many nominal seconds. Whether the search is complete."""
        state, clock, tour = self._state, self._state.limits.clock, np.zeros(len(self._table), np.int64)
        start = clock.work
        while self._bounds and clock.work - start < work and not state.stopped():
            second = min(self._bounds, key=self._bounds.__getitem__)
            state.raise_bound(self._bounds[second])
            if max(state.bound, self._bounds[second]) > state.cutoff:
                break
            limit = min(max(self._bounds[second] * 1.04, state.bound) + 1e-9, state.cutoff)
            found, beyond, left = kernels.depth_first(self._table, self._first, second, limit, self._budget, tour)
            clock.work += PASS + STEP * (self._budget - left)
            state.nodes += 1  # a pass, which visits far more partial tours
            if found and not state.offer(tour):
                break
            if left < 0:
                self._budget = min(2 * self._budget, MAX_STEPS)
            elif not found:
                self._bounds[second] = beyond
        self.work += clock.work - start
        return min(self._bounds.values(), default=math.inf) > state.cutoff or state.bound > state.cutoff
