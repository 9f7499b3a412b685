"""One tree on several workers. The open subproblems stay here, and are lent out for a short while at a time."""

from __future__ import annotations

import math
import uuid
from collections import Counter
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass

from ...exact.arrays import Array
from ...isdp.search import Limits
from ...runtime.executors import ClusterError, Executor, LostError, outcome
from ..instance import Instance
from ..state import State
from . import kernels
from .branching import MAX_OPEN, Brancher, Subproblem
from .heuristics import RUNS, Annealer, Schedule, cost_table

SLICE, SHORT_SLICE = 1.5, 0.3
"""Nominal seconds for which subproblems are lent: long beside sending them, and short while a worker would be idle."""

MAX_BATCH, POLL = 16, 0.1
"""The subproblems in one loan, and the seconds between looks at the limits."""

MAX_LOSSES_IN_A_ROW = 10
"""After so many lost workers the search goes on without them."""


@dataclass(frozen=True)
class _Job:
    name: str
    instance: Instance
    gap: float
    seed: int
    universe: Array
    support: Array


@dataclass(frozen=True)
class _Report:
    open: list[Subproblem]
    tour: list[int] | None
    nodes: int
    cuts: Counter[str]
    gains: Array
    work: float
    schedule: Schedule | None


_workbench: dict[str, tuple[State, Brancher, Annealer]] = {}


def prepare(executor: Executor) -> None:
    """Have the workers load their code while the root is solved. Whatever fails here fails again in a real task."""
    with suppress(ClusterError):
        for _ in range(executor.workers):
            executor.submit(kernels.warm)


def _work(
    job: _Job, stack: list[Subproblem], tour: list[int] | None, gains: Array, seconds: float, schedule: Schedule | None
) -> _Report:
    """Explore the subproblems, or with a schedule take the next turn of annealing."""
    if job.name not in _workbench:
        state = State(job.instance, Limits.of(gap=job.gap, seed=job.seed))
        table = cost_table(state)
        _workbench.clear()
        _workbench[job.name] = state, Brancher(state, table), Annealer(state, table)
    state, brancher, annealer = _workbench[job.name]
    if tour is not None:
        state.offer(tour)
    state.nodes, state.cuts = 0, Counter()
    brancher.gains, brancher.lp.universe, brancher.support = gains.copy(), job.universe, job.support
    if schedule is not None:
        annealer.run(schedule, RUNS, brancher)
    start = state.limits.clock.work
    brancher.explore(stack, seconds)
    return _Report(
        stack, state.tour, state.nodes, state.cuts, brancher.gains - gains, state.limits.clock.work - start, schedule
    )


def explore(
    state: State, brancher: Brancher, stack: list[Subproblem], executor: Executor, schedule: Schedule
) -> str | None:
    """A subproblem is closed only by a worker's report. Those of a lost worker go back on the stack.

    Annealing keeps one schedule for all workers, since a good tour that comes late costs more than a second worker gains.
    """
    job = _Job(
        uuid.uuid4().hex,
        state.instance,
        state.limits.gap,
        state.limits.seed,
        brancher.lp.universe,
        brancher.support,
    )
    lent: dict[Future[_Report], list[Subproblem]] = {}
    losses, tree_work = 0, state.limits.clock.work - schedule.work
    try:
        while (stack or any(lent.values())) and not state.stopped():
            if stack and len(lent) < executor.workers and all(lent.values()) and schedule.is_due(tree_work):
                lent[executor.submit(_work, job, [], state.tour, brancher.gains, 0, schedule)] = []
            while stack and len(lent) < executor.workers:
                if len(stack) <= MAX_OPEN:
                    stack.sort(key=lambda problem: -problem.estimate)
                share = max(min(len(stack) // (2 * executor.workers), MAX_BATCH), 1)
                batch, seconds = stack[-share:], SLICE if len(stack) - share >= executor.workers else SHORT_SLICE
                lent[executor.submit(_work, job, batch, state.tour, brancher.gains, seconds, None)] = batch
                del stack[-share:]
            for future in executor.finished(lent, POLL):
                batch = lent.pop(future)
                try:
                    report = outcome(future)
                except LostError:
                    stack += batch
                    losses += 1
                    continue
                losses, tree_work, schedule = 0, tree_work + report.work, report.schedule or schedule
                if report.tour is not None:
                    state.offer(report.tour)
                stack += [problem for problem in report.open if problem.bound <= state.cutoff]
                state.nodes, state.cuts, brancher.gains = (
                    state.nodes + report.nodes,
                    state.cuts + report.cuts,
                    brancher.gains + report.gains,
                )
            state.raise_bound(min((p.bound for part in (stack, *lent.values()) for p in part), default=math.inf))
            if state.limits.wants_record():
                state.record()
            if losses >= MAX_LOSSES_IN_A_ROW:
                break
    except ClusterError as error:
        state.notes.append(f"{error}, so the search went on without it")
    stack += [problem for batch in lent.values() for problem in batch]
    return state.stopped() if stack else None
