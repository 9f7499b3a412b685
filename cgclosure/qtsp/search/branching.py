"""Branch-and-price-and-cut on the LP over the triples. A subproblem is a set of living triples, and can travel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...exact.arrays import Array
from ..instance import cycles
from ..state import State
from .lp import USED, Solution, Start, TripleLp
from .splits import Split, Splitter

COLUMNS_KEPT, COLUMNS_ADDED = 20, 10
"""For each node of the graph: the triples that a child's LP starts with, and those that one pricing round adds."""

FIRST_COLUMNS = 10
"""The cheapest triples at each node, with which the root LP starts."""

MAX_LPS = 1000
"""For one subproblem. Its bound holds wherever the loop stops."""

MAX_OPEN = 600
"""Past this many open subproblems the search goes depth first, which keeps the memory bounded."""

CHEAP = -1e-7
"""The reduced cost below which a triple is priced in: the dual tolerance of HiGHS."""

NEARLY_ONE = 0.99
"""The weight of a triple that may belong to a tour."""

# The rest steer the search alone, and were tuned on the instances with angle costs.

TIE_BREAK = 1e-3
"""A cost that is small beside the scaled ones. It also keeps the mean gains positive before any is known."""

MERGE_DEPTH = 8
"""The depth that a search among good links poses as, so that it spends little on cuts and trials."""

OWN_COLUMN = 0.3
"""The share of its reduced cost that counts for a triple that is in the LP already, and so has proved useful."""

TRIAL_ITERATIONS, MOST_TRIALS, FEWER_TRIALS, FEWEST_TRIALS = 40, 24, 3, 3
"""Pivots for trying a split; the splits tried at the root, how many fewer on each level, and at least."""

LEAST_GAIN, MOST_GAIN = 1e-4, 1.3
"""The range of a gain, as shares of the room below the cutoff. One side of a split must not decide the product alone."""

LEAST_MOVE, PRIOR = 0.05, 0.5
"""The least weight by which a gain is divided, and the trials that the mean over all splits counts for."""


class _Effort(NamedTuple):
    """What a subproblem's bound is worth."""

    rounds: int
    """Of cuts."""
    patience: int
    """The rounds in which the LP value may stall."""
    stall: float
    """The share of the room below the cutoff that a round must gain."""
    unpriced: float
    """The share of that room by which the bound may lag behind the LP value."""
    cuts: int
    """In one round, for each node of the graph."""


ROOT, INNER = _Effort(200, 5, 0.01, 0.05, 4), _Effort(2, 1, 0.05, 1, 1)

ROOT_COLUMNS = 3
"""How many times more triples the root keeps between its rounds than a child starts with."""


@dataclass(frozen=True)
class Subproblem:
    """`origin` is the kind of split, its side, the weight that it moved, and the parent's LP value."""

    alive: Array
    start: Start
    bound: float
    depth: int = 0
    origin: tuple[int, int, float, float] | None = None

    @property
    def estimate(self) -> float:
        """The parent's LP value, with a tie-break for the side that moves less."""
        return self.bound if self.origin is None else self.origin[3] + TIE_BREAK * self.origin[2]


class Brancher:
    def __init__(self, state: State, table: Array) -> None:
        self.state, self.lp = state, TripleLp(state.instance, state.costs, state.limits.clock)
        self._splitter, links = Splitter(self.lp, table), state.instance.links[0]
        self.gains = np.zeros((2, 2, 2 * len(links) * 2))
        """Sums and counts of the gains in the bound, by side and kind of split."""
        self.support = np.zeros(0, dtype=int)
        """The links that the root LP uses."""

    def root(self) -> Subproblem:
        lp, state = self.lp, self.state
        order = np.lexsort((np.random.default_rng(state.limits.seed).random(len(lp.costs)), lp.costs, lp.middle))
        rank = np.arange(len(order)) - np.searchsorted(lp.middle, lp.middle[order])
        columns = np.append(
            order[rank < FIRST_COLUMNS], state.instance.rows_along(state.tour) if state.tour else order[:0]
        )
        return Subproblem(lp.universe, lp.first(columns), 0.0)

    def explore(self, stack: list[Subproblem], work: float) -> None:
        """Go on for about so many nominal seconds. What is still open stays on the stack.

        The search dives from the subproblem of least estimate, and goes depth first once the stack is large.
        """
        state, end, diving = self.state, self.state.limits.clock.work + work, False
        while stack and not state.stopped():
            best = min(range(len(stack)), key=lambda k: stack[k].estimate)
            halfway = (stack[best].estimate + state.cutoff) / 2
            problem = stack.pop(-1 if len(stack) > MAX_OPEN or (diving and stack[-1].estimate < halfway) else best)
            children = self._expand(problem) if problem.bound <= state.cutoff else []
            stack += sorted(children, key=lambda child: -child.estimate)
            diving = bool(children)
            if state.limits.clock.work > end:
                break

    def merge(self, tours: Sequence[Array], work: float) -> None:
        """Search the small graph of the links in the tours, the best tour and the root LP. This proves nothing."""
        state, lp = self.state, self.lp
        rows = np.concatenate(
            [*map(state.instance.rows_along, tours), state.instance.rows_along(state.tour or tours[0])]
        )
        links = np.append(self.support, lp.halves[rows[rows >= 0]] >> 1)
        alive = lp.universe[np.isin(lp.halves[lp.universe] >> 1, links).all(axis=1)]
        if len(alive):
            self.explore([Subproblem(alive, lp.first(alive), 0.0, depth=MERGE_DEPTH)], work)

    def _expand(self, problem: Subproblem) -> list[Subproblem]:
        """The children that are left after bounding; the subproblem itself if the time ran out."""
        state, lp = self.state, self.lp
        state.nodes += 1
        solution, problem = self.bounded(problem)
        if problem.bound > state.cutoff or np.bincount(lp.middle[problem.alive], minlength=lp.n).min() == 0:
            return []
        if state.limits.clock.status:
            return [problem]
        if len(problem.alive) == lp.n:
            self.offer(problem.alive)
            return []
        return self.children(solution, problem)

    def halves(self, problem: Subproblem) -> list[Subproblem]:
        """A split that needs no LP: of the triples at the node that has most."""
        middle = self.lp.middle[problem.alive]
        busiest = problem.alive[middle == np.bincount(middle).argmax()]
        return [
            replace(problem, alive=np.setdiff1d(problem.alive, part), depth=problem.depth + 1, origin=None)
            for part in (busiest[::2], busiest[1::2])
        ]

    def children(self, solution: Solution, problem: Subproblem) -> list[Subproblem]:
        lp = self.lp
        if problem.depth == 0:
            lp.universe = problem.alive
            self.support = lp.halves[solution.start.columns[lp.n :][solution.y[lp.n :] > USED]].ravel() >> 1
        if (split := self._choose(solution, problem)) is None:
            return self.halves(problem)
        start, children = self._trimmed(solution, problem.alive), []
        for side in (0, 1):
            alive = problem.alive[~self._splitter.banned(split, side, problem.alive)]
            origin = (split.kind, side, 1 - split.weight if side else split.weight, solution.value)
            children.append(Subproblem(alive, start, problem.bound, problem.depth + 1, origin))
        return children

    def bounded(self, problem: Subproblem) -> tuple[Solution, Subproblem]:
        """Price until the LP is settled, then cut, and so on while that pays."""
        state, lp, root = self.state, self.lp, problem.depth == 0
        effort = ROOT if root else INNER
        rounds, patience, last, primal = effort.rounds, effort.patience, -math.inf, False
        for _ in range(MAX_LPS):
            solution, problem = self.solve(problem, primal)
            if problem.bound > state.cutoff or not state.limits.clock.left:
                break
            solution, problem = self.eliminate(solution, problem)
            start, fresh, room = problem.start, self._priced(solution, problem), state.cutoff - solution.value
            # The working set can only overstate the LP value. Below the cutoff the node stays open, priced out or not.
            settled = not len(fresh) or solution.value - solution.bound < effort.unpriced * room
            if settled:
                patience -= solution.value - last < effort.stall * min(room, solution.value)
                cuts = lp.violated(solution, effort.cuts * lp.n) if rounds and patience > 0 else []
                if not cuts:
                    break
                rounds, last = rounds - 1, max(last, solution.value)
                state.cuts.update(family for family, *_ in cuts)
                start = self._trimmed(solution, problem.alive, ROOT_COLUMNS) if root else start
                start = replace(start, cuts=(*start.cuts, *cuts))
            else:
                start = replace(start, columns=np.union1d(start.columns, fresh))
            problem, primal = replace(problem, start=start), not settled
        if problem.origin is not None:
            kind, side, moved, before = problem.origin
            self._learn(kind, side, moved, min(solution.value - before, MOST_GAIN * (state.cutoff - before)))
        return solution, problem

    def solve(self, problem: Subproblem, primal: bool) -> tuple[Solution, Subproblem]:
        """One LP. Its point is offered if it has a triple for each node, and no slack."""
        state, n = self.state, self.lp.n
        solution = self.lp.solve(problem.start, problem.alive, state.cutoff, primal)
        problem = replace(problem, bound=max(problem.bound, solution.bound), start=solution.start)
        used = solution.y > USED
        if solution.y[n:].max(initial=0) > NEARLY_ONE and used.sum() == n and not used[:n].any():
            self.offer(solution.start.columns[used])
        if problem.depth == 0:
            state.raise_bound(problem.bound)
            state.record()
        return solution, problem

    def eliminate(self, solution: Solution, problem: Subproblem) -> tuple[Solution, Subproblem]:
        """Drop the triples whose use would lift the bound past the cutoff."""
        kept = solution.bound + solution.penalties <= self.state.cutoff
        return replace(solution, reduced=solution.reduced[kept]), replace(problem, alive=problem.alive[kept])

    def _priced(self, solution: Solution, problem: Subproblem) -> Array:
        """The living triples outside the LP that have the most negative reduced costs."""
        cheap = np.flatnonzero(solution.reduced < CHEAP)
        cheap = cheap[~np.isin(problem.alive[cheap], problem.start.columns, kind="table")]
        return np.asarray(problem.alive[cheap[np.argsort(solution.reduced[cheap])[: COLUMNS_ADDED * self.lp.n]]])

    def offer(self, columns: Array) -> None:
        instance = self.state.instance
        links, counts = np.unique(self.lp.halves[columns].ravel() >> 1, return_counts=True)
        found = cycles(instance.n, instance.links[0][links]) if (counts == 2).all() else None
        if found is not None and len(found) == 1:
            self.state.offer(found[0])

    def _trimmed(self, solution: Solution, alive: Array, generosity: int = 1) -> Start:
        """The basis, its tight cuts, and the triples of least reduced cost."""
        start, n = solution.start, self.lp.n
        inside, reduced = np.isin(alive, start.columns, kind="table"), np.maximum(solution.reduced, 0)
        scores = np.where(inside, OWN_COLUMN * reduced, reduced + TIE_BREAK)
        keep = COLUMNS_KEPT * n * generosity
        chosen = alive if len(alive) <= keep else alive[np.argpartition(scores, keep)[:keep]]
        tour = np.intersect1d(self.state.instance.rows_along(self.state.tour), alive) if self.state.tour else chosen
        columns = np.unique(np.concatenate([chosen, start.basic, tour, np.arange(-n, 0)]))
        return replace(start, columns=columns, cuts=tuple(key for key in start.cuts if key in start.tight_cuts))

    def _learn(self, kind: int, side: int, moved: float, gain: float) -> None:
        if math.isfinite(gain):
            self.gains[:, side, kind] += max(gain, 0) / max(moved, LEAST_MOVE), 1

    def _choose(self, solution: Solution, problem: Subproblem) -> Split | None:
        """The split with the best product of gains: expected from earlier ones, and tried for the most promising."""
        splits = self._splitter.splits(solution) if solution.value < math.inf else []
        if not splits:
            return None
        state, basis = self.state, self.lp.highs.getBasis()
        order, room = self._ranked(splits), max(state.cutoff - solution.value, USED)
        best, best_score = order[0], -1.0
        for split in order[: max(FEWEST_TRIALS, MOST_TRIALS - FEWER_TRIALS * problem.depth)]:
            gains = [self._trial(solution, basis, split, side, room) for side in (0, 1)]
            if math.prod(gains) > best_score:
                best, best_score = split, math.prod(gains)
            if min(gains) > room or not state.limits.clock.left:
                break
        return best

    def _ranked(self, splits: list[Split]) -> list[Split]:
        """By the product of the expected gains, with a bonus for those that have seldom been tried."""
        sums, counts = self.gains
        kinds, weights = np.array([s.kind for s in splits]), np.array([s.weight for s in splits])
        means = [(sums[:, k::2].sum(axis=1) + TIE_BREAK) / (counts[:, k::2].sum(axis=1) + TIE_BREAK) for k in (0, 1)]
        usual = np.array(means)[kinds % 2].T
        expected = (sums[:, kinds] + PRIOR * usual) / (counts[:, kinds] + PRIOR) * [weights, 1 - weights]
        return [splits[k] for k in np.argsort(-expected.prod(axis=0) * (1 + PRIOR / (1 + counts[0, kinds])))]

    def _trial(self, solution: Solution, basis: object, split: Split, side: int, room: float) -> float:
        """The gain of one side after a few pivots. The LP is left as it was."""
        lp = self.lp
        banned = lp.n + np.flatnonzero(self._splitter.banned(split, side, solution.start.columns[lp.n :]))
        value = lp.value_without(banned, basis, TRIAL_ITERATIONS, solution.value + MOST_GAIN * room)
        gain = min(max(value - solution.value, LEAST_GAIN * room), MOST_GAIN * room)
        self._learn(split.kind, side, 1 - split.weight if side else split.weight, gain)
        return gain
