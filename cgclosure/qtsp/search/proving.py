"""The tree of a tour's proof. It is searched depth first, and a triple dies only when the checker has let it die."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from ...exact.arrays import Array
from ...isdp.proof.certificate import Transcript
from ...proofs.tours import MAX_WEIGHTS, TourTree
from ...proofs.triples import MAX_COST
from ..state import MARGIN, State
from .branching import Brancher, Subproblem
from .heuristics import cost_table
from .lp import Key, Solution

WIDTH = fmpq(1, 10**8)
"""The relative width of the interval that is aimed at, where the costs are irrational or their step is too fine for floats."""

WORTHWHILE = 0.85
"""An LP that leaves at most this share of the triples alive becomes a step. So does the last one of each subproblem."""


def _cut(key: Key, n: int) -> list[Any]:
    family, *nodes = key
    if family == "parity":
        return [family, nodes[0], [divmod(edge, n) for edge in nodes[1]]]
    return ["V" if family == "IV" else family, nodes]


class Prover(Brancher):
    """`bound` is the claim on the cost; None claims that there is no tour."""

    def __init__(self, state: State, tree: TourTree, scale: fmpq) -> None:
        super().__init__(state, cost_table(state))
        self.tree, self._scale, self.transcript = tree, scale, Transcript()
        self.bound: fmpq | None = None
        self.shortfall: str | None = None
        self._seen: list[int] | None = None
        self._pending: dict[str, Any] | None = None
        self._last: dict[str, Any] = {"potentials": [0] * len(state.instance.links[0]), "cuts": []}

    def claim(self, bound: fmpq) -> None:
        if self.bound is None or bound < self.bound:
            step = self.tree.triples.step()
            self.bound = step * (bound / step).ceil() if step is not None and self.state.step else bound
            self.tree.claim(self.bound)
        self.state.cutoff = self.state.scaled(float((self.tree.level + 1) / self._scale)) + MARGIN

    def _follow_best_tour(self) -> None:
        if (tour := self.state.tour) is not None and tour is not self._seen:
            self._seen, value = tour, self.tree.solution_value(tour)
            self.claim(value if self.state.step else value - max(WIDTH * abs(value), 4 * len(tour) / self._scale))

    def _take(self, *step: Any) -> None:
        self.tree.take(*step)
        self.transcript.add(*step)

    def _multiplier(self, solution: Solution) -> dict[str, Any]:
        factor, n = self.state.unit * float(self._scale), self.lp.n
        weights = np.minimum(np.rint(solution.multipliers * factor), MAX_WEIGHTS // (len(solution.multipliers) + 1))
        cuts = [
            [_cut(key, n), int(weight)]
            for key, weight in zip(solution.start.cuts, weights.tolist(), strict=True)
            if weight > 0
        ]
        potentials = np.clip(np.rint(solution.start.potentials * factor), 1 - MAX_COST, MAX_COST - 1)
        return {"potentials": potentials.astype(np.int64).tolist(), "cuts": cuts}

    def solve(self, problem: Subproblem, primal: bool) -> tuple[Solution, Subproblem]:
        """The bound of the subproblem is infinite once the checker has no triple left, and counts for nothing before."""
        solution, _ = super().solve(problem, primal)
        self._follow_best_tour()
        before, self._last = self.tree.open[-1], self._multiplier(solution)
        self.tree.narrow(self._last)
        if len(self.tree.open[-1]) <= WORTHWHILE * len(before):
            self.transcript.add("narrow", self._last)
            self._pending = None
        else:
            self.tree.open[-1], self._pending = before, self._last
        return solution, replace(problem, start=solution.start, bound=np.inf if self.tree.has_no_tour() else -np.inf)

    def eliminate(self, solution: Solution, problem: Subproblem) -> tuple[Solution, Subproblem]:
        kept = np.isin(problem.alive, self.tree.open[-1], kind="table")
        return replace(solution, reduced=solution.reduced[kept]), replace(problem, alive=problem.alive[kept])

    def run(self, work: float) -> None:
        self._follow_best_tour()
        stack, clock = (
            [(replace(self.root(), bound=-np.inf), self._last)] if len(self.lp.costs) else [],
            self.state.limits.clock,
        )
        if not stack:
            self._take("close")
        while stack:
            problem, self._last = stack.pop()
            if not self.tree.has_no_tour() and (not clock.left or clock.work > work):
                self._concede()
            children = [] if self.tree.has_no_tour() else self._children(replace(problem, alive=self.tree.open[-1]))
            stack += [(child, self._last) for child in children]
            if not children:
                self._take("close")

    def _concede(self) -> None:
        """Lower the claim to what the last multiplier above shows for the current triples."""
        self.shortfall = "the proof was stopped by a limit"
        if (priced := self.tree.price(self._last)) is not None:
            self.claim((priced[0] - (0 if self.state.step else 1)) / self._scale)
        self._take("narrow", self._last)

    def _children(self, problem: Subproblem) -> list[Subproblem]:
        """In the order of the tree: that with the listed triples, and then that without them."""
        tree, lp = self.tree, self.lp
        solution, problem = self.bounded(problem)
        if self._pending is not None and not tree.has_no_tour():
            self._take("narrow", self._pending)
        if len(tree.open[-1]) == lp.n and not tree.has_no_tour():
            self.offer(tree.open[-1])
            self._follow_best_tour()
            if not tree.has_no_tour():  # its cost is within the rounding of the best
                self.claim(sum(tree.triples.low[tree.open[-1]].tolist()) / self._scale)
        if tree.has_no_tour():
            return []
        if len(solution.reduced) != len(problem.alive):
            solution = replace(solution, reduced=np.zeros(len(problem.alive)))
        solution, problem = self.eliminate(solution, problem)
        with_cluster, without = self.children(solution, problem)[::-1]
        listed: Array = np.setdiff1d(problem.alive, without.alive)
        if not 0 < len(listed) < np.count_nonzero(lp.middle[problem.alive] == lp.middle[listed[:1]].sum()):
            with_cluster, without = self.halves(problem)
            listed = np.setdiff1d(problem.alive, without.alive)
        self._take("split", int(lp.middle[listed[0]]), listed.tolist())
        return [with_cluster, without]
