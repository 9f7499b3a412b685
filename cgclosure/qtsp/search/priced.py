"""The tree on the priced LP. It takes turns with annealing, and on few nodes with enumeration; and workers can share it."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...exact.arrays import Array
from ...isdp.nodes import OpenNodes
from ...isdp.pruning import Pruning
from ...isdp.search import COMPLETE, PAUSED, Limits, Solutions
from ...isdp.sharing import Lender
from ...isdp.tree import Parts, Tree
from ...runtime.executors import ClusterError, Executor
from ..instance import Instance
from ..state import State
from . import kernels
from .branching import Links
from .engine import Penalties, PricedLp, TourNode, TourPoint
from .heuristics import RUNS, Annealer, Deepening, Schedule, Tours, cost_table
from .pool import Pool
from .separators import SETTINGS, Cut

DIVE, MOST_OPEN = 0.5, 600
"""As for `OpenNodes`."""

MAX_DEEPENING = 32
"""On more nodes the bound of walks is too weak for an enumeration."""

FIRST_RUNS = 6
"""Of annealing, before any bound is sought."""

MERGE_WORK, MERGE_DEPTH = 3, 8
"""The work of a search among good links, over that of the annealing before it; and a depth at which it tries few splits."""

FIRST_DEEPENING, DEEPENING_SLICE, TREE_SLICE = 0.02, 0.03, 0.2
"""Nominal seconds: for an enumeration that settles small instances at once, and for a turn of each method after that."""

SHARES = ((0.6, 10), (0.9, 2), (math.inf, 0.1))
"""While the LP bound is below this share of the best tour, the far cheaper bound of walks gets so many times its work."""

SERIAL_SECONDS = 0.5
"""Nominal seconds of the tree before it is shared with workers."""

TREE, DEEPENING = "branch-and-price-and-cut", "depth-first search"

TourTree = Tree[TourNode, TourPoint, Cut]


def parts_of(
    state: State, table: Array, pruning: Pruning[TourNode, TourPoint], setting: str = "auto", fractional: bool = True
) -> tuple[Parts[TourNode, TourPoint, Cut], PricedLp, Links]:
    engine, separators = PricedLp(state), SETTINGS[setting](fractional)
    lazy, links = [each for each in separators if not each.fractional], Links(engine, state, table)
    return Parts(engine, separators + [Pool(lazy, state)] * bool(lazy), [Tours(state)], pruning, links), engine, links


@dataclass(frozen=True)
class _Part(Solutions):
    """The bounds in a part of the graph say nothing about the rest."""

    state: State
    floor = math.inf

    @property
    def cutoff(self) -> float:
        return self.state.cutoff

    def record(self, bound: float) -> None:
        self.state.record()


@dataclass(frozen=True)
class _News:
    """To a worker the gains are all, and from one they are the new ones. A schedule asks for a turn of annealing, or comes from it."""

    tour: list[int] | None
    gains: Array
    schedule: Schedule | None = None
    work: float = 0.0


class PricedSearch:
    def __init__(self, state: State, setting: str, fractional: bool) -> None:
        self._state, self._setting, self._fractional, self._table = state, setting, fractional, cost_table(state)
        self._annealer, self._schedule, self._tree_work = Annealer(state, self._table), Schedule.of(state), 0.0
        is_enumerated = setting == "auto" and state.instance.n <= MAX_DEEPENING
        self._deepening = Deepening(state, self._table) if is_enumerated else None

    @cached_property
    def tree(self) -> TourTree:
        state = self._state
        parts, self._engine, self._links = parts_of(
            state, self._table, Penalties(state), self._setting, self._fractional
        )
        return Tree(parts, OpenNodes([self._engine.root()], DIVE, MOST_OPEN), state, state.limits)

    def run(self, executor: Executor | None) -> str:
        state = self._state
        if not self._schedule.work:
            self._name("annealing")
            self._annealer.run(self._schedule, FIRST_RUNS)
            if self._enumerates(FIRST_DEEPENING):
                return COMPLETE
        if (stop := state.limits.clock.status) is not None:
            return stop
        if executor is not None:
            with suppress(ClusterError):  # whatever fails here fails again in a real task
                for _ in range(executor.workers):
                    executor.submit(kernels.warm)  # they load their code while the root is solved
        status = self._explore(0)
        while status == PAUSED:
            share = self._share()
            if self._links.support is None:
                status = self._explore(0)
            elif self._deepening is not None and self._deepening.work < share * self._tree_work:
                status = COMPLETE if self._enumerates(DEEPENING_SLICE * share) else state.limits.reached() or PAUSED
            elif self._schedule.is_due(self._tree_work):
                self._anneal(self._schedule)
                status = state.limits.reached() or PAUSED
            elif executor is not None and share < SHARES[0][1] and self._tree_work > SERIAL_SECONDS:
                status, executor = self._on_workers(executor), None  # what outlives the workers is finished here
            else:
                status = self._explore(TREE_SLICE)
        return status

    def _name(self, method: str) -> None:
        self._state.method = method if self._setting == "auto" else self._setting

    def _share(self) -> float:
        quality = self._state.bound / self._state.value if self._state.value else 0.0
        return 0 if self._deepening is None else next((times for below, times in SHARES if quality < below), 0)

    def _enumerates(self, work: float) -> bool:
        self._name(DEEPENING)
        return self._deepening is not None and self._deepening.run(work)

    def _explore(self, work: float) -> str:
        self._name(TREE)
        start, (status, bound) = self._state.limits.clock.work, self.tree.run(work)
        self._tree_work += self._state.limits.clock.work - start
        self._state.record(bound)
        return status

    def _on_workers(self, executor: Executor) -> str:
        self._name(f"{TREE} on {executor.workers} workers")
        try:
            Lender(self).explore(executor)
        except ClusterError as error:
            self._state.notes.append(f"{error}, so the search went on without it")
        self._state.record(self.tree.bound)
        return (self._state.limits.reached() or PAUSED) if self.tree.open else self.tree.run().status

    def _anneal(self, schedule: Schedule) -> None:
        """The best tour is then sought among the links of the new ones, of the best one and of the root's LP."""
        state, lp, clock = self._state, self._engine.lp, self._state.limits.clock
        start, tours = clock.work, self._annealer.run(schedule, RUNS)
        rows = np.concatenate([state.instance.rows_along(tour) for tour in (*tours, state.tour or tours[0])])
        links = np.append(np.array(self._links.support), lp.halves[rows[rows >= 0]] >> 1)
        if len(alive := lp.universe[np.isin(lp.halves[lp.universe] >> 1, links).all(axis=1)]):
            node, work = TourNode(alive=alive, start=lp.first(alive), bound=0.0, depth=MERGE_DEPTH), clock.work - start
            Tree(self.tree.parts, OpenNodes([node], DIVE, MOST_OPEN), _Part(state), state.limits).run(MERGE_WORK * work)
            schedule.work += clock.work - start - work

    def recipe(self) -> Callable[[], PricedSearch]:
        limits, root = self._state.limits, (self._engine.lp.universe, self._links.support)
        return partial(self._copy, self._state.instance, limits.gap, limits.seed, self._setting, self._fractional, root)

    @staticmethod
    def _copy(
        instance: Instance, gap: float, seed: int, setting: str, fractional: bool, root: tuple[Array, Array | None]
    ) -> PricedSearch:
        search = PricedSearch(State(instance, Limits.of(gap=gap, seed=seed)), setting, fractional)
        search.tree.solutions = _Part(search._state)
        search._engine.lp.universe, search._links.support = root
        return search

    def news(self) -> _News:
        return _News(self._state.tour, self._links.gains)

    def errand(self) -> _News | None:
        """One schedule serves all workers, since a good tour that comes late costs more than a second worker gains."""
        is_due = self._schedule.is_due(self._tree_work)
        return _News(self._state.tour, self._links.gains, self._schedule) if is_due else None

    def serve(self, news: _News, work: float) -> _News:
        state, self._links.gains = self._state, news.gains.copy()
        if news.tour is not None:
            state.offer(news.tour)
        if news.schedule is not None:
            self._anneal(news.schedule)
        start, _ = state.limits.clock.work, self.tree.run(work)
        return _News(state.tour, self._links.gains - news.gains, news.schedule, state.limits.clock.work - start)

    def merge(self, news: _News) -> None:
        if news.tour is not None:
            self._state.offer(news.tour)
        self._links.gains += news.gains
        self._schedule, self._tree_work = news.schedule or self._schedule, self._tree_work + news.work
