"""Local search where a row says that k of n things are chosen: one goes out, and another comes in."""

from __future__ import annotations

import math

import numpy as np

from ...exact.arrays import Array
from ...floating.form import FloatBox
from ..boxes import BoxNode, BoxPoint
from ..pruning.leaves import Leaves
from . import Heuristic
from .designs import CRITERIA, Criterion, Design

MANY_CHOICES = 10**5
"""Among fewer, the tree finds the best soon enough."""

STEPS, SHARE = 8, 0.05
"""The exchanges of a search on a design, for each thing; and the share of the work that all searches and their solves may take."""

STEP, PAIR = 1e-4, 1.5e-7
"""Nominal seconds of such an exchange, and for each candidate."""

LONGEST = 0.5
"""Nominal seconds of one search."""


class Exchanges(Heuristic[BoxNode, BoxPoint]):
    """The `variables` are all the integer ones, and sum to k, or to at most k."""

    def __init__(self, leaves: Leaves, variables: Array, k: int) -> None:
        self._leaves, self._variables, self._k, self._work = leaves, variables, k, 0.0
        self._random, self._design = (
            np.random.default_rng(leaves.incumbent.limits.seed),
            Design.of(leaves.program.form, variables),
        )
        lower, upper = (end[variables] for end in leaves.program.box)
        self._box = FloatBox(lower, np.minimum(upper, lower + k - lower.sum()))
        self._criterion, self._size = CRITERIA[0], -math.inf
        """The one that has served best, and its record."""

    @staticmethod
    def of(leaves: Leaves) -> Exchanges | None:
        program, variables = leaves.program, np.flatnonzero(leaves.program.integer)
        total, (lower, upper) = dict.fromkeys(variables.tolist(), 1), (end[variables].sum() for end in program.box)
        for row in (row for row in program.model.rows if row.indicator is None and row.terms == total):
            if row.upper is not None and -math.inf < lower < (k := math.floor(row.upper)) < upper:
                free = min(k - lower, upper - k, len(variables) // 2)
                return Exchanges(leaves, variables, k) if math.comb(len(variables), int(free)) > MANY_CHOICES else None
        return None

    def start(self) -> None:
        """Each criterion gets a search. They leave the share of the later ones alone."""
        for criterion in CRITERIA if self._design else ():
            if self._leaves.clock.left:
                self._on_design(np.ones(len(self._variables)), criterion)

    def search(self, node: BoxNode, point: BoxPoint, is_last: bool) -> None:
        leaves, before = self._leaves, self._leaves.clock.work
        is_open = is_last and point.is_usable and node.bound < leaves.incumbent.cutoff
        if is_open and self._work <= SHARE * before and leaves.has_time():
            weights = point.x[self._variables] - self._box.lower + 1 / len(self._variables)
            if self._design is None:
                self._by_solve(weights)
            else:
                self._on_design(weights, self._criterion)
            self._work += leaves.clock.work - before

    def _drawn(self, weights: Array) -> Array:
        """A choice at random, in which the heavy things are likely."""
        x = self._box.lower.copy()
        while missing := int(self._k - x.sum()):
            odds = weights * (x < self._box.upper)
            count = min(missing, int(np.count_nonzero(odds)))
            x[self._random.choice(len(x), count, replace=False, p=odds / odds.sum())] += 1
        return x

    def _on_design(self, weights: Array, criterion: Criterion) -> None:
        assert self._design is not None
        start, n, rank = self._drawn(weights), len(weights), self._design.factors.shape[1]
        work = STEP + PAIR * rank**2 * np.count_nonzero(start > self._box.lower) * n
        draws = self._random.random(min(STEPS * n, math.ceil(LONGEST / work)))
        size, counts = self._design.searched(start, self._box, criterion, draws)
        self._leaves.clock.work += work * len(draws)
        if (criterion is not self._criterion or size > self._size) and self._improves(counts):
            self._criterion, self._size = criterion, size

    def _by_solve(self, weights: Array) -> None:
        """One exchange in the best solution, towards the relaxation's point."""
        best = self._leaves.incumbent.point
        counts = self._drawn(weights) if best is None else best[self._variables]
        wishes = (weights - (counts - self._box.lower)) * self._random.random(len(counts))
        if counts.sum() == self._k:
            counts[np.where(counts > self._box.lower, wishes, np.inf).argmin()] -= 1
        counts[np.where(counts < self._box.upper, wishes, -np.inf).argmax()] += 1
        self._improves(counts)

    def _improves(self, counts: Array) -> bool:
        leaves, x = self._leaves, np.zeros(len(self._leaves.program.costs))
        before, x[self._variables] = leaves.incumbent.value, counts
        leaves.settle(x, thorough=False)
        return leaves.incumbent.value < before
