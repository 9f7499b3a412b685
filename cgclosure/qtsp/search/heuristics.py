"""Tours without a relaxation: by annealing, by insertion, and by enumeration under a cost limit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...exact.arrays import Array
from ...isdp.nodes import Node
from ...isdp.search import SEEDS
from ..state import State
from . import kernels
from .flows import Flow

ABSENT = 1e30
"""The cost of a triple that is not allowed. Sums of it stay finite."""

MOVE, STEP, PASS = 1e-7, 5e-8, 3e-5
"""Nominal seconds for a move of annealing, a step of the depth-first search, and starting either."""

MAX_MOVES, MAX_STEPS = 5 * 10**6, 2 * 10**7
"""The most in one call of a kernel, which cannot be interrupted."""

SLOW_MOVE, LAST_MOVES = 3e-7, 3 * 10**5
"""Seconds for a move in a table that no cache holds, and the moves of a run that starts when the time is nearly up."""

# These steer the searches alone, and were tuned on the instances with angle costs.

RUNS, FIRST_MOVES, GROWTH = 5, 3, 6
"""The runs of annealing in a turn, the moves of the first over n³, and the inverse of their growth."""

ROUNDS, LONGEST_STRETCH = 300, 8
"""Of insertion."""

HEATS, COOLING = (0.6, 0.8, 0.55), 2.7
"""First temperatures in turn, as shares of a typical cost, and the factor by which they fall."""

TYPICAL, STEP_HEAT, LEAST_HEAT = 0.2, 0.7, 1e-6
"""The quantile of the costs that is typical before any tour is known, and floors for it with and without a common step."""

EARLY_SHARE, DELAY, LATE_SHARE, ALLOWANCE = 0.15, 0.1, 0.02, 15
"""Annealing gets the first share of the other work less a delay, until that is more than the second plus an allowance."""

FIRST_STEPS, DEEPER, ROUNDING = 10**6, 1.04, 1e-9
"""The steps of a first pass, the factor by which its cost limit rises, and a margin so that it rises from zero too."""

RUN_SEEDS = 10**6
"""The seeds that belong to one seed of the user."""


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


@dataclass
class Tours:
    """The tree's heuristic: it offers a point that is one cycle."""

    state: State

    def start(self) -> None:
        """Annealing has turns of its own."""

    def search(self, node: Node, point: Flow, is_last: bool) -> None:
        self.state.offer_cover(point.cycles)


@dataclass
class Schedule:
    """How far annealing has come: its last seed, the moves of its next run, and its work. It can travel to a worker."""

    seed: int
    moves: int
    work: float = 0.0

    @staticmethod
    def of(state: State) -> Schedule:
        return Schedule(RUN_SEEDS * state.limits.seed % SEEDS, FIRST_MOVES * state.instance.n**3)

    def is_due(self, other_work: float) -> bool:
        """The search for tours gets a share of the work that shrinks as the run goes on."""
        return self.work < min(EARLY_SHARE * other_work - DELAY, ALLOWANCE + LATE_SHARE * other_work)


class Annealer:
    """Runs of annealing from new seeds, each a little longer than the last."""

    def __init__(self, state: State, table: Array) -> None:
        self._state, self._table = state, passable(state, table)

    def run(self, schedule: Schedule, count: int) -> list[Array]:
        state, clock = self._state, self._state.limits.clock
        tours: list[Array] = []
        start = clock.work
        for _ in range(count):
            typical = state.value / state.instance.n if state.tour else float(np.quantile(state.costs, TYPICAL))
            schedule.seed += 1
            heat = max(typical, STEP_HEAT * state.step, LEAST_HEAT) * HEATS[schedule.seed % len(HEATS)]
            if tours and not clock.left:
                break
            moves = int(min(schedule.moves, MAX_MOVES, max(LAST_MOVES, clock.left / SLOW_MOVE)))
            clock.work += PASS + MOVE * moves
            tours.append(
                kernels.anneal(self._table, state.instance.symmetric, moves, heat, heat / COOLING, schedule.seed)
            )
            state.offer(tours[-1])
            schedule.moves += schedule.moves // GROWTH
        schedule.work += clock.work - start
        return tours


def insert(state: State) -> None:
    """A tour without compiled code: cheapest insertion, repeated on random stretches. The first is built even past the time limit."""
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


class Deepening:
    """Depth-first search under a rising cost limit. It can be paused between the second nodes of the tour."""

    def __init__(self, state: State, table: Array) -> None:
        self._state, self._table = state, table
        self._first = int(np.argmin((table < 0.5).sum(axis=(0, 2))))
        self._seconds = np.flatnonzero((table[:, self._first, :] < ABSENT).any(axis=0)).tolist()
        self._bounds = dict.fromkeys(self._seconds, 0.0)
        self._budget = FIRST_STEPS
        self.work = 0.0

    def run(self, work: float) -> bool:
        """Go on for about so many nominal seconds. Whether the search is complete."""
        state, clock, tour = self._state, self._state.limits.clock, np.zeros(len(self._table), np.int64)
        start = clock.work
        while self._bounds and clock.work - start < work and not state.limits.reached():
            second = min(self._bounds, key=self._bounds.__getitem__)
            state.raise_bound(self._bounds[second])
            if max(state.bound, self._bounds[second]) > state.cutoff:
                break
            limit = min(max(self._bounds[second] * DEEPER, state.bound) + ROUNDING, state.cutoff)
            found, beyond, left = kernels.depth_first(self._table, self._first, second, limit, self._budget, tour)
            clock.work += PASS + STEP * (self._budget - left)
            state.limits.nodes += 1  # a pass, which visits far more partial tours
            if found and not state.offer(tour):
                break
            if left < 0:
                self._budget = min(2 * self._budget, MAX_STEPS)
            elif not found:
                self._bounds[second] = beyond
        self.work += clock.work - start
        return min(self._bounds.values(), default=math.inf) > state.cutoff or state.bound > state.cutoff
