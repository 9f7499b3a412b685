"""`auto` for dense graphs: it shares the work between annealing, depth-first search and the LP tree."""

from __future__ import annotations

import math

from ..executors import Executor
from . import parallel
from .branching import Brancher
from .heuristics import Annealer, Deepening, cost_table
from .state import State

MAX_DEEPENING = 32
SERIAL_SECONDS = 0.5
"""Nominal seconds of the tree before it is shared with workers."""

TREE, DEEPENING = "branch-and-price-and-cut", "depth-first search"


def run(state: State, executor: Executor | None = None) -> str | None:
    table, clock = cost_table(state), state.limits.clock
    annealer = Annealer(state, table)
    state.method = "annealing"
    annealer.run(6)
    state.method = DEEPENING
    deepening = Deepening(state, table) if state.instance.n <= MAX_DEEPENING else None
    if deepening is not None and deepening.run(0.02):
        return None
    brancher = Brancher(state, table)
    stack, tree_work = [brancher.root()], 0.0
    while stack and not state.stopped():
        # The further the LP bound is below the best tour, the more work the bound of walks gets; it costs far less.
        quality = state.bound / max(state.value, 1e-9)
        share = 0 if deepening is None else 10 if quality < 0.6 else 2 if quality < 0.9 else 0.1
        state.method = TREE
        if deepening is not None and deepening.work < share * tree_work:
            state.method = DEEPENING
            if deepening.run(0.03 * share):
                return None
        elif annealer.is_due(tree_work):
            annealer.run(5, brancher)
        elif executor is not None and share < 10 and tree_work > SERIAL_SECONDS:
            state.method = f"{TREE} on {executor.workers} workers"
            if status := parallel.explore(state, brancher, stack, executor):
                return status
            executor = None  # anything that is still open has outlived the workers, and is finished here
        else:
            start = clock.work
            brancher.explore(stack, 0.2 if tree_work else 0)
            tree_work += clock.work - start
            state.raise_bound(min((p.bound for p in stack), default=math.inf))
        state.record()
    return state.stopped() if stack else None
