"""One tree on several workers. The open nodes stay here, and are lent out for a short while at a time."""

from __future__ import annotations

import math
import pickle
import uuid
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from ..runtime.executors import Executor, LostError, outcome
from .nodes import N
from .tree import Tree

SLICE, SHORT_SLICE = 1.5, 0.3
"""Nominal seconds for which nodes are lent: long beside sending them, and short while a worker would be idle."""

MAX_BATCH, POLL = 16, 0.1
"""The nodes in one loan, and the seconds between looks at the limits."""

MAX_LOSSES_IN_A_ROW = 10
"""After so many lost workers the search goes on without them."""

News = TypeVar("News")


class Shared(Protocol[N, News]):
    """A search of which each worker has a copy. Beside nodes they exchange news, such as the best solution."""

    @property
    def tree(self) -> Tree[N, Any, Any]: ...

    def recipe(self) -> Callable[[], Shared[N, News]]:
        """What makes the copy. It can be pickled."""

    def news(self) -> News:
        """For a loan."""

    def errand(self) -> News | None:
        """News that ask a worker for something else than nodes, if anything is due."""

    def serve(self, news: News, work: float) -> News:
        """In the copy: take the news, run the tree for so many nominal seconds, and tell what has been learnt."""

    def merge(self, news: News) -> None:
        """Take what a copy has learnt."""


@dataclass(frozen=True)
class _Report(Generic[N, News]):
    """The nodes that are left, and the cutoff by which the others were closed."""

    open: list[N]
    stuck: list[N]
    cutoff: float
    news: News
    nodes: int
    cuts: Counter[str]
    work: float


_copies: dict[str, Shared[Any, Any]] = {}


def _copy(name: str, recipe: bytes) -> Shared[Any, Any]:
    if name not in _copies:
        _copies.clear()
        _copies[name] = pickle.loads(recipe)()
    return _copies[name]


def _prepare(name: str, recipe: bytes) -> None:
    _copy(name, recipe)


def _work(name: str, recipe: bytes, nodes: list[N], news: News, work: float) -> _Report[N, News]:
    copy = _copy(name, recipe)
    tree, limits = copy.tree, copy.tree.limits
    tree.open.clear()
    tree.open.extend(reversed(nodes))
    limits.nodes, limits.cuts, before = 0, Counter(), limits.clock.work
    learnt, left = copy.serve(news, work), tree.open.take(len(tree.open))[::-1]
    spent = limits.clock.work - before
    return _Report(left, list(tree.open), tree.solutions.cutoff, learnt, limits.nodes, limits.cuts, spent)


class Lender(Generic[N, News]):
    def __init__(self, search: Shared[N, News]) -> None:
        self._search, self._copy = search, (uuid.uuid4().hex, pickle.dumps(search.recipe()))

    def prepare(self, executor: Executor) -> None:
        """Whatever fails here fails again in a loan."""
        for _ in range(executor.workers):
            executor.submit(_prepare, *self._copy)

    def explore(self, executor: Executor, work: float = math.inf) -> None:
        """Until no node is open, a limit is reached, the workers fail, or each has done so much work.

        All nodes that no report has closed are then back.
        """
        search, tree, limits = self._search, self._search.tree, self._search.tree.limits
        lent: dict[Future[_Report[N, News]], list[N]] = {}
        batch, losses = list[N](), 0
        limits.start_turn(work)
        try:
            while not limits.reached() and losses < MAX_LOSSES_IN_A_ROW:
                if not (is_lending := bool(tree.open) and not limits.stop()) and not any(lent.values()):
                    break
                is_free = is_lending and len(lent) < executor.workers and all(lent.values())
                if is_free and (errand := search.errand()) is not None:
                    lent[executor.submit(_work, *self._copy, [], errand, 0)] = []
                while is_lending and tree.open and len(lent) < executor.workers:
                    batch = tree.open.take(max(min(len(tree.open) // (2 * executor.workers), MAX_BATCH), 1))
                    share = SLICE if len(tree.open) >= executor.workers else SHORT_SLICE
                    lent[executor.submit(_work, *self._copy, batch, search.news(), share)], batch = batch, []
                for future in executor.finished(lent, POLL):
                    if self._is_settled(future, executor.workers):
                        losses, lent[future] = 0, []
                    else:
                        losses += 1
                    tree.open.extend(lent.pop(future))
                if limits.wants_record():
                    tree.solutions.record(min([tree.bound, *(node.bound for nodes in lent.values() for node in nodes)]))
        finally:
            tree.open.extend(node for nodes in (batch, *lent.values()) for node in nodes)

    def _is_settled(self, loan: Future[_Report[N, News]], workers: int) -> bool:
        """Take the report. There is none if the worker has died, and it is void if it rests on a solution that is refused here."""
        tree, limits = self._search.tree, self._search.tree.limits
        try:
            report = outcome(loan)
        except LostError:
            return False
        self._search.merge(report.news)
        if report.cutoff < tree.solutions.cutoff:
            return False
        tree.open.extend(node for node in report.open if node.bound < tree.solutions.cutoff)
        tree.open.set_aside(report.stuck)
        limits.nodes, limits.clock.work = limits.nodes + report.nodes, limits.clock.work + report.work / workers
        limits.cuts.update(report.cuts)
        return True
