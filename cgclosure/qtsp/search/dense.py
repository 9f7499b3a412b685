"""`auto` for dense graphs: it shares the work between annealing, depth-first search and the LP tree."""

from __future__ import annotations

import math

from ...isdp.search import COMPLETE
from ...runtime.executors import Executor
from ..state import State
from . import parallel
from .branching import Brancher
from .heuristics import RUNS, Annealer, Deepening, Schedule, cost_table

MAX_DEEPENING = 32
"""On more nodes the bound of walks is too weak for a depth-first search."""

FIRST_RUNS = 6
"""Of annealing, before any bound is sought."""

FIRST_DEEPENING, DEEPENING_SLICE, TREE_SLICE = 0.02, 0.03, 0.2
"""Nominal seconds: for a search that settles small instances at once, and for a turn of each method after that."""

SHARES = ((0.6, 10), (0.9, 2), (math.inf, 0.1))
"""While the LP bound is below this share of the best tour, the far cheaper bound of walks gets so many times its work."""

SERIAL_SECONDS = 0.5
"""Nominal seconds of the tree before it is shared with workers."""

TREE, DEEPENING = "branch-and-price-and-cut", "depth-first search"


def run(state: State, executor: Executor | None = None) -> str:
    table, clock = cost_table(state), state.limits.clock
    annealer, schedule = Annealer(state, table), Schedule.of(state)
    state.method = "annealing"
    annealer.run(schedule, FIRST_RUNS)
    state.method = DEEPENING
    deepening = Deepening(state, table) if state.instance.n <= MAX_DEEPENING else None
    if deepening is not None and deepening.run(FIRST_DEEPENING):
        return COMPLETE
    if executor is not None:
        parallel.prepare(executor)
    brancher = Brancher(state, table)
    stack, tree_work = [brancher.root()], 0.0
    while stack and not state.stopped():
        quality = state.bound / state.value if state.value else 0.0
        share = 0 if deepening is None else next((times for below, times in SHARES if quality < below), 0)
        state.method = TREE
        if deepening is not None and deepening.work < share * tree_work:
            state.method = DEEPENING
            if deepening.run(DEEPENING_SLICE * share):
                return COMPLETE
        elif schedule.is_due(tree_work):
            annealer.run(schedule, RUNS, brancher)
        elif executor is not None and share < SHARES[0][1] and tree_work > SERIAL_SECONDS:
            state.method = f"{TREE} on {executor.workers} workers"
            if status := parallel.explore(state, brancher, stack, executor, schedule):
                return status
            executor = None  # anything that is still open has outlived the workers, and is finished here
        else:
            start = clock.work
            brancher.explore(stack, TREE_SLICE if tree_work else 0)
            tree_work += clock.work - start
            state.raise_bound(min((p.bound for p in stack), default=math.inf))
        state.record()
    return (stack and state.stopped()) or COMPLETE
