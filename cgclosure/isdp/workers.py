"""Our tree for an integer SDP on several workers. Each has a copy of its parts, and they exchange the best solution."""

from __future__ import annotations

import math
import pickle
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..exact.arrays import Array
from ..runtime.executors import Cluster, ClusterError
from .boxes import BoxNode
from .pruning.leaves import Leaves
from .search import PAUSED, Outcome
from .sharing import SLICE, Lender
from .tree import Tree

SERIAL = 0.3
"""Nominal seconds for which the tree runs here at a time, until it has a node for a second worker."""

ALONE = "cgclosure: the search runs on one core, since "

BoxTree = Tree[BoxNode, Any, Any]


@dataclass(frozen=True)
class _News:
    """The best point with the tolerance that it needs, whether its gap is absolute, and what the user is to be told."""

    point: Array | None
    tolerance: float
    is_conceded: bool
    notes: dict[str, None]


class OnWorkers:
    """A `Search` that is the tree's own while no cluster is running. `grow` makes such a tree for a copy of the leaves."""

    def __init__(self, tree: BoxTree, leaves: Leaves, grow: Callable[[Leaves], BoxTree]) -> None:
        self.tree, self._leaves, self._grow, self._incumbent = tree, leaves, grow, leaves.incumbent
        self._lender: Lender[BoxNode, _News] | None = None
        self._cluster = Cluster()

    def share(self, cluster: Cluster) -> None:
        """The workers make their copies while the root is solved."""
        if cluster.executor is None:
            return
        if self._incumbent.options.separators:
            warnings.warn(ALONE + "your separators see each solution here", stacklevel=2)
            return
        try:
            self._lender, self._cluster = self._lender or Lender(self), cluster
            self._lender.prepare(cluster.executor)
        except (pickle.PicklingError, AttributeError, ClusterError) as error:
            self._give_up(error)

    def _give_up(self, error: Exception) -> None:
        warnings.warn(f"{ALONE}{error}", stacklevel=3)
        self._cluster = Cluster()

    def run(self, work: float = math.inf) -> Outcome:
        tree, clock, executor = self.tree, self._leaves.clock, self._cluster.executor
        if self._lender is None or executor is None or work < SLICE:
            return tree.run(work)
        end = clock.work + work
        while len(tree.open) < 2:
            if (outcome := tree.run(min(SERIAL, end - clock.work))).status != PAUSED or clock.work >= end:
                return outcome
        try:
            self._lender.explore(executor, end - clock.work)
        except ClusterError as error:
            self._give_up(error)
        return tree.run(end - clock.work)  # it tells how the search has ended, and finishes what outlives the workers

    def recipe(self) -> Callable[[], OnWorkers]:
        return partial(_copy, self._leaves.recipe(), self._grow)

    def news(self) -> _News:
        incumbent = self._incumbent
        return _News(incumbent.point, incumbent.tolerance, bool(incumbent.absolute), self._leaves.relaxation.notes)

    def errand(self) -> None:
        """The heuristics run within the tree."""

    def serve(self, news: _News, work: float) -> _News:
        with np.errstate(all="ignore"):
            self.merge(news)
            self.tree.run(work)
        return self.news()

    def merge(self, news: _News) -> None:
        """A solution is checked again wherever it arrives."""
        incumbent, point = self._incumbent, news.point
        is_known = point is None or (incumbent.point is not None and np.array_equal(point, incumbent.point))
        if point is not None and not is_known and not incumbent.is_clearly_worse(point):
            incumbent.offer(point, tolerance=news.tolerance)
        if news.is_conceded:
            incumbent.concede()
        self._leaves.relaxation.notes.update(news.notes)


def _copy(recipe: Callable[[], Leaves], grow: Callable[[Leaves], BoxTree]) -> OnWorkers:
    with np.errstate(all="ignore"):
        return OnWorkers(grow(leaves := recipe()), leaves, grow)
