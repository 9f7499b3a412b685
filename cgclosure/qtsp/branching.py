"""Branch-and-price-and-cut on the LP over the triples. A subproblem is a set of living triples, and can travel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..exact.arrays import Array
from .instance import cycles
from .lp import Solution, Start, TripleLp
from .state import State

COLUMNS_KEPT, COLUMNS_ADDED = 20, 10
"""For each node of the graph: the triples that a child's LP starts with, and those that one pricing round adds."""

TRIAL_ITERATIONS = 40
MAX_OPEN = 600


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
        return self.bound if self.origin is None else self.origin[3] + 1e-3 * self.origin[2]


@dataclass(frozen=True)
class _Split:
    """The triples at one node that use a link of a cluster, against the others there."""

    kind: int
    node: int
    halves: Array
    weight: float


class Brancher:
    def __init__(self, state: State, table: Array) -> None:
        self._state, self.lp = state, TripleLp(state.instance, state.costs, state.limits.clock)
        self._table = table
        self._similar: dict[int, Array] = {}
        links = state.instance._links[0]
        self._half_at = np.full((2, state.instance.n, state.instance.n), -1)
        """[0, j, k] is the half at j of the link from j to k, and [1, j, i] the half at j of the link from i to j."""
        self._half_at[0, links[:, 0], links[:, 1]], self._half_at[1, links[:, 1], links[:, 0]] = (
            2 * np.arange(len(links)),
            2 * np.arange(len(links)) + 1,
        )
        if state.instance.symmetric:
            self._half_at[:] = self._half_at.max(axis=0)
        self.gains = np.zeros((2, 2, 2 * len(links) * 2))
        """Sums and counts of the gains in the bound, by side and kind of split."""
        self.support = np.zeros(0, dtype=int)
        """The links that the root LP uses."""

    def root(self) -> Subproblem:
        lp, state = self.lp, self._state
        order = np.lexsort((np.random.default_rng(state.limits.seed).random(len(lp.costs)), lp.costs, lp.middle))
        rank = np.arange(len(order)) - np.searchsorted(lp.middle, lp.middle[order])
        columns = np.append(order[rank < 10], state.instance._along(state.tour) if state.tour else order[:0])
        return Subproblem(lp.universe, lp.first(columns), 0.0)

    def explore(self, stack: list[Subproblem], work: float) -> None:
        """Go on for about so many nominal seconds. What is still open stays on the stack.

        The search dives from the subproblem of least estimate, and goes depth first once the stack is large.
        """
        state, end, diving = self._state, self._state.limits.clock.work + work, False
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
        state, lp = self._state, self.lp
        rows = np.concatenate([*map(state.instance._along, tours), state.instance._along(state.tour or tours[0])])
        links = np.append(self.support, lp.halves[rows[rows >= 0]] >> 1)
        alive = lp.universe[np.isin(lp.halves[lp.universe] >> 1, links).all(axis=1)]
        if len(alive):
            self.explore([Subproblem(alive, lp.first(alive), 0.0, depth=8)], work)

    def _expand(self, problem: Subproblem) -> list[Subproblem]:
        """The children that are left after bounding; the subproblem itself if the time ran out."""
        state, lp = self._state, self.lp
        state.nodes += 1
        solution, problem = self._bound(problem)
        if problem.bound > state.cutoff or np.bincount(lp.middle[problem.alive], minlength=lp.n).min() == 0:
            return []
        if state.limits.clock.status:
            return [problem]
        if problem.depth == 0:
            lp.universe = problem.alive
            self.support = lp.halves[solution.start.columns[lp.n :][solution.y[lp.n :] > 1e-6]].ravel() >> 1
        split = self._choose(solution, problem)
        if split is None:
            if len(problem.alive) == lp.n:
                self._offer(problem.alive)
                return []
            busiest = problem.alive[lp.middle[problem.alive] == np.bincount(lp.middle[problem.alive]).argmax()]
            parts = (busiest[::2], busiest[1::2])
            return [
                replace(problem, alive=np.setdiff1d(problem.alive, part), depth=problem.depth + 1, origin=None)
                for part in parts
            ]
        start, children = self._trimmed(solution, problem.alive), []
        for side in (0, 1):
            alive = problem.alive[~self._banned(split, side, problem.alive)]
            origin = (split.kind, side, 1 - split.weight if side else split.weight, solution.value)
            children.append(Subproblem(alive, start, problem.bound, problem.depth + 1, origin))
        return children

    def _bound(self, problem: Subproblem) -> tuple[Solution, Subproblem]:
        state, lp, n = self._state, self.lp, self.lp.n
        start, alive, bound, root = problem.start, problem.alive, problem.bound, problem.depth == 0
        rounds, last, primal, origin = 200 if root else 2, -math.inf, False, problem.origin
        patience = 5 if root else 1
        for _ in range(1000):
            solution = lp.solve(start, alive, state.cutoff, primal)
            bound, start = max(bound, solution.bound), solution.start
            if (
                solution.y[n:].max(initial=0) > 0.99
                and (solution.y > 1e-6).sum() == n
                and not (solution.y[:n] > 1e-6).any()
            ):
                self._offer(start.columns[solution.y > 0.5])
            if root:
                state.raise_bound(bound)
                state.record()
            if bound > state.cutoff or not state.limits.clock.left:
                break
            kept = solution.bound + solution.penalties <= state.cutoff
            alive, solution = alive[kept], replace(solution, reduced=solution.reduced[kept])
            cheap = np.flatnonzero(solution.reduced < -1e-7)
            cheap = cheap[~np.isin(alive[cheap], start.columns, kind="table")]
            fresh = alive[cheap[np.argsort(solution.reduced[cheap])[: COLUMNS_ADDED * n]]]
            # The working set can only overstate the LP value. Below the cutoff the node stays open, priced out or not.
            slack = solution.value - solution.bound
            settled = not len(fresh) or slack < (0.05 if root else 1) * (state.cutoff - solution.value)
            cuts = []
            if settled and solution.value - last < (0.01 if root else 0.05) * min(
                state.cutoff - solution.value, solution.value
            ):
                patience -= 1
            if settled and rounds and patience > 0:
                rounds, last, cuts = (
                    rounds - 1,
                    max(last, solution.value),
                    lp.violated(solution, (4 if root else 1) * n),
                )
                state.cuts.update(key[0] for key in cuts)
            if settled and not cuts:
                break
            if cuts:
                start = self._trimmed(solution, alive, 3) if root else start
                start = replace(start, cuts=(*start.cuts, *cuts))
            else:
                start = replace(start, columns=np.union1d(start.columns, fresh))
            primal = not cuts
        if origin is not None:
            self._learn(*origin[:3], min(solution.value, state.cutoff + 0.3 * (state.cutoff - origin[3])) - origin[3])
        return solution, replace(problem, alive=alive, start=start, bound=bound)

    def _offer(self, columns: Array) -> None:
        instance = self._state.instance
        links, counts = np.unique(self.lp.halves[columns].ravel() >> 1, return_counts=True)
        found = cycles(instance.n, instance._links[0][links]) if (counts == 2).all() else None
        if found is not None and len(found) == 1:
            self._state.offer(found[0])

    def _trimmed(self, solution: Solution, alive: Array, generosity: int = 1) -> Start:
        """The basis, its tight cuts, and the triples of least reduced cost."""
        start, n = solution.start, self.lp.n
        inside = np.isin(alive, start.columns, kind="table")
        scores = np.where(inside, 0.3 * np.maximum(solution.reduced, 0), np.maximum(solution.reduced, 0) + 1e-3)
        keep = COLUMNS_KEPT * n * generosity
        chosen = alive if len(alive) <= keep else alive[np.argpartition(scores, keep)[:keep]]
        tour = np.intersect1d(self._state.instance._along(self._state.tour), alive) if self._state.tour else chosen
        columns = np.unique(np.concatenate([chosen, start.basic, tour, np.arange(-n, 0)]))
        return replace(start, columns=columns, cuts=tuple(key for key in start.cuts if key in start.tight_cuts))

    def _banned(self, split: _Split, side: int, columns: Array) -> Array:
        lp = self.lp
        at = np.flatnonzero(lp.middle[columns] == split.node)
        banned = np.zeros(len(columns), bool)
        banned[at] = np.isin(lp.halves[columns[at]], split.halves).any(axis=1) != side
        return banned

    def _neighbours(self, half: int) -> Array:
        """The halves at the same node, ordered by how alike their triples are in cost."""
        if half not in self._similar:
            tail, head = self._state.instance._links[0][half >> 1]
            incoming = half & 1
            node, other = (head, tail) if incoming else (tail, head)
            costs = self._table[:, node, :] if incoming else self._table[:, node, :].T
            present = costs <= self._state.costs.max()
            distances = (np.abs(costs - costs[other]) * (present & present[other])).sum(axis=1)
            distances[other] = -1
            halves = self._half_at[incoming, node, np.argsort(distances, kind="stable")]
            self._similar[half] = halves[halves >= 0]
        return self._similar[half]

    def _splits(self, solution: Solution) -> list[_Split]:
        lp, n = self.lp, self.lp.n
        support = np.flatnonzero(solution.y[n:] > 1e-6) + n
        columns, y = solution.start.columns[support], solution.y[support]
        halves, nodes = lp.halves[columns], lp.middle[columns]
        flow = np.bincount(halves.ravel(), np.repeat(y, 2), self.gains.shape[2] // 2)
        ends, found = self._state.instance._links[0].ravel(), []
        for half in (
            np.flatnonzero((flow > 0.15) & (flow < 1 - 1e-4)).tolist()
            or np.flatnonzero((flow > 1e-4) & (flow < 1 - 1e-4)).tolist()
        ):
            node = int(ends[half])
            if half % 2 == 0:
                found.append(_Split(2 * half, node, np.array([half]), float(flow[half])))
            similar = self._neighbours(half)
            rank = np.full(len(flow), len(similar))
            rank[similar] = np.arange(len(similar))
            at = nodes == node
            firsts = rank[halves[at]].min(axis=1)
            order = np.argsort(firsts)
            firsts, weights = firsts[order], np.cumsum(y[at][order])
            # The border goes through the middle of a wide stretch of unused links, so that both sides must move far.
            widths = np.diff(np.minimum(firsts, len(similar) // 2))
            scores = widths * weights[:-1] * (1 - weights[:-1])
            if len(scores) and scores.max() > 0.2:
                k = int(scores.argmax())
                found.append(_Split(2 * half + 1, node, similar[: firsts[k] + 1 + widths[k] // 2], float(weights[k])))
        return found

    def _learn(self, kind: int, side: int, moved: float, gain: float) -> None:
        if math.isfinite(gain):
            self.gains[:, side, kind] += max(gain, 0) / max(moved, 0.05), 1

    def _choose(self, solution: Solution, problem: Subproblem) -> _Split | None:
        """The split with the best product of gains: expected from earlier ones, and tried for the most promising."""
        splits = self._splits(solution) if solution.value < math.inf else []
        if not splits:
            return None
        state, lp, (sums, counts) = self._state, self.lp, self.gains
        kinds, weights = np.array([s.kind for s in splits]), np.array([s.weight for s in splits])
        usual = np.array([(sums[:, k::2].sum(axis=1) + 1e-3) / (counts[:, k::2].sum(axis=1) + 1e-3) for k in (0, 1)])[
            kinds % 2
        ].T
        expected = (sums[:, kinds] + 0.5 * usual) / (counts[:, kinds] + 0.5) * [weights, 1 - weights]
        order = np.argsort(-expected.prod(axis=0) * (1 + 0.5 / (1 + counts[0, kinds]))).tolist()
        trials = max(3, 24 - 3 * problem.depth)
        basis, columns, room = (
            lp.highs.getBasis(),
            solution.start.columns[lp.n :],
            max(state.cutoff - solution.value, 1e-6),
        )
        best, best_score = order[0], -1.0
        for k in order[:trials]:
            gains = []
            for side in (0, 1):
                banned = (lp.n + np.flatnonzero(self._banned(splits[k], side, columns))).astype(np.int32)
                zeros = np.zeros(len(banned))
                lp.highs.changeColsBounds(len(banned), banned, zeros, zeros)
                lp.run(TRIAL_ITERATIONS, limit=solution.value + 1.3 * room)
                gains.append(min(max(lp.highs.getObjectiveValue() - solution.value, 1e-4 * room), 1.3 * room))
                lp.highs.changeColsBounds(len(banned), banned, zeros, lp.upper[banned])
                lp.highs.setBasis(basis)
                self._learn(splits[k].kind, side, 1 - weights[k] if side else weights[k], gains[-1])
            if math.prod(gains) > best_score:
                best, best_score = k, math.prod(gains)
            if min(gains) > room or not state.limits.clock.left:
                break
        return splits[best]
