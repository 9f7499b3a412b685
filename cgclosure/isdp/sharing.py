"""One tree on several workers. The open nodes stay here, and are lent out for a short while at a time."""

from __future__ import annotations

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
    open: list[N]
    news: News
    nodes: int
    cuts: Counter[str]


_copies: dict[str, Shared[Any, Any]] = {}


def _work(
    name: str, recipe: Callable[[], Shared[N, News]], nodes: list[N], news: News, work: float
) -> _Report[N, News]:
    if name not in _copies:
        _copies.clear()
        _copies[name] = recipe()
    copy, tree = _copies[name], _copies[name].tree
    tree.open.clear()
    tree.open.extend(reversed(nodes))
    tree.limits.nodes, tree.limits.cuts = 0, Counter()
    learnt = copy.serve(news, work)
    return _Report(list(tree.open)[::-1], learnt, tree.limits.nodes, tree.limits.cuts)


def explore(search: Shared[N, News], executor: Executor) -> None:
    """Until no node is open, a limit is reached, or the workers fail. All nodes that no report has closed are then back."""
    tree, limits, name, recipe = search.tree, search.tree.limits, uuid.uuid4().hex, search.recipe()
    lent: dict[Future[_Report[N, News]], list[N]] = {}
    batch, losses = list[N](), 0
    try:
        while (tree.open or any(lent.values())) and not limits.reached() and losses < MAX_LOSSES_IN_A_ROW:
            is_free = tree.open and len(lent) < executor.workers and all(lent.values())
            if is_free and (errand := search.errand()) is not None:
                lent[executor.submit(_work, name, recipe, [], errand, 0)] = []
            while tree.open and len(lent) < executor.workers:
                batch = tree.open.take(max(min(len(tree.open) // (2 * executor.workers), MAX_BATCH), 1))
                work = SLICE if len(tree.open) >= executor.workers else SHORT_SLICE
                lent[executor.submit(_work, name, recipe, batch, search.news(), work)], batch = batch, []
            for future in executor.finished(lent, POLL):
                try:
                    report = outcome(future)
                except LostError:
                    tree.open.extend(lent.pop(future))
                    losses += 1
                    continue
                search.merge(report.news)
                tree.open.extend(node for node in report.open if node.bound < tree.solutions.cutoff)
                limits.nodes, losses = limits.nodes + report.nodes, 0
                limits.cuts.update(report.cuts)
                del lent[future]
            if limits.wants_record():
                tree.solutions.record(min([tree.bound, *(node.bound for nodes in lent.values() for node in nodes)]))
    finally:
        tree.open.extend(node for nodes in (batch, *lent.values()) for node in nodes)
