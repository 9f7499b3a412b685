"""The priced LP as an engine of the tree. A node is a set of living triples."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...exact.arrays import Array
from ...isdp.nodes import Node
from ..state import State
from . import kernels
from .flows import USED, Flow, cover_of
from .lp import Solution, Start, TripleLp
from .separators import Cut, Key

COLUMNS_KEPT, COLUMNS_ADDED, FIRST_COLUMNS = 20, 10, 10
"""For each node of the graph: the triples that a child's LP starts with, that one pricing round adds, and that the root has."""

ROOT_COLUMNS = 3
"""How many times more triples the root keeps between its rounds than a child starts with."""

MAX_LPS = 1000
"""For one node. Its bound holds wherever the loop stops."""

CHEAP = -1e-7
"""The reduced cost below which a triple is priced in: the dual tolerance of HiGHS."""

# The rest steer the search alone, and were tuned on the instances with angle costs.

TIE_BREAK = 1e-3
"""A cost that is small beside the scaled ones."""

OWN_COLUMN = 0.3
"""The share of its reduced cost that counts for a triple that is in the LP already, and so has proved useful."""


class Effort(NamedTuple):
    """What a node's bound is still worth."""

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


ROOT, INNER = Effort(200, 5, 0.01, 0.05, 4), Effort(2, 1, 0.05, 1, 1)


class Origin(NamedTuple):
    """The kind of split, its side, the weight that it moved, and the parent's LP value."""

    kind: int
    side: int
    moved: float
    value: float


@dataclass(kw_only=True, eq=False)
class TourNode(Node):
    """`start` has its cuts and its basis. `last` is the LP value before the latest cuts, and `is_primal` says that columns came since."""

    alive: Array
    start: Start
    effort: Effort = INNER
    origin: Origin | None = None
    last: float = -math.inf
    is_primal: bool = False
    lps: int = 0

    @property
    def priority(self) -> float:
        """The parent's LP value, with a tie-break for the side that moves less."""
        return self.bound if self.origin is None else self.origin.value + TIE_BREAK * self.origin.moved


@dataclass(frozen=True, kw_only=True)
class TourPoint(Flow):
    """`alive` lists the triples that the solution has priced."""

    solution: Solution
    alive: Array
    wants_cuts: bool
    is_final: bool


class PricedLp:
    def __init__(self, state: State) -> None:
        self._state, self.lp = state, TripleLp(state.instance, state.costs, state.limits.clock)

    def root(self) -> TourNode:
        lp, state = self.lp, self._state
        ties, cheapest = np.random.default_rng(state.limits.seed).random(len(lp.costs)), []
        for at in np.split(lp.universe, np.searchsorted(lp.middle, np.arange(1, lp.n))):
            if len(at) > FIRST_COLUMNS:
                at = at[lp.costs[at] <= np.partition(lp.costs[at], FIRST_COLUMNS)[FIRST_COLUMNS]]
            cheapest.append(at[np.lexsort((ties[at], lp.costs[at]))[:FIRST_COLUMNS]])
        along = state.instance.rows_along(state.tour) if state.tour else np.zeros(0, int)
        start = lp.first(np.concatenate([*cheapest, along]))
        return TourNode(alive=lp.universe, start=start, effort=ROOT, bound=0.0)

    def advance(self, node: TourNode, cutoff: float) -> TourPoint:
        """One LP, and the triples that it prices in."""
        solution, effort = self.lp.solve(node.start, node.alive, cutoff, node.is_primal), node.effort
        node.bound, node.reached, node.lps = max(node.bound, solution.bound), solution.value, node.lps + 1
        fresh, room = self._priced(solution, node.alive, cutoff), cutoff - solution.value
        # The working set can only overstate the LP value. Below the cutoff the node stays open, priced out or not.
        is_settled = not len(fresh) or solution.value - solution.bound < effort.unpriced * room or node.lps >= MAX_LPS
        node.start, node.is_primal = solution.start, not is_settled
        if not is_settled:
            node.start = replace(solution.start, columns=np.union1d(solution.start.columns, fresh))
        elif solution.value - node.last < effort.stall * min(room, solution.value):
            node.effort = effort = effort._replace(patience=effort.patience - 1)
        n, used = self.lp.n, solution.y > USED
        triples, weights = solution.start.columns[n:][used[n:]], solution.y[n:][used[n:]]
        cycles = cover_of(self.lp.instance, triples) if len(triples) == n and not used[:n].any() else None
        is_paying = cycles is not None or (effort.rounds > 0 and effort.patience > 0)
        return TourPoint(
            self.lp.instance,
            triples,
            weights,
            cycles,
            kernels.grow_sets,
            solution=solution,
            alive=node.alive,
            wants_cuts=is_settled and is_paying and len(triples) > 0 and node.bound < cutoff and node.lps < MAX_LPS,
            is_final=is_settled,
        )

    def add(self, node: TourNode, point: TourPoint, batches: Sequence[Iterable[Cut]]) -> list[str]:
        known, effort = set(node.start.cuts), node.effort
        found: dict[Key, float] = dict(cut for batch in batches for cut in batch if cut.key not in known)
        if keys := sorted(found, key=lambda key: -found[key])[: effort.cuts * self.lp.n]:
            start = node.start if node.depth else self.trimmed(point, node.alive, ROOT_COLUMNS)
            node.start, node.last = replace(start, cuts=(*start.cuts, *keys)), max(node.last, point.solution.value)
            node.effort = effort._replace(rounds=effort.rounds - 1)
        return [family for family, *_ in keys]

    def trimmed(self, point: TourPoint, alive: Array, generosity: int = 1) -> Start:
        """The basis, its tight cuts, and the living triples of least reduced cost."""
        start, n, state = point.solution.start, self.lp.n, self._state
        reduced = np.maximum(point.solution.reduced[np.isin(point.alive, alive, kind="table")], 0)
        scores = np.where(np.isin(alive, start.columns, kind="table"), OWN_COLUMN * reduced, reduced + TIE_BREAK)
        keep = COLUMNS_KEPT * n * generosity
        chosen = alive if len(alive) <= keep else alive[np.argpartition(scores, keep)[:keep]]
        tour = np.intersect1d(state.instance.rows_along(state.tour), alive) if state.tour else chosen
        columns = np.unique(np.concatenate([chosen, start.basic, tour, np.arange(-n, 0)]))
        return replace(start, columns=columns, cuts=tuple(key for key in start.cuts if key in start.tight_cuts))

    def _priced(self, solution: Solution, alive: Array, cutoff: float) -> Array:
        """The triples outside the LP that have the most negative reduced costs, and that the bound does not rule out."""
        cheap = np.flatnonzero((solution.reduced < CHEAP) & (solution.bound + solution.penalties <= cutoff))
        cheap = cheap[~np.isin(alive[cheap], solution.start.columns, kind="table")]
        return np.asarray(alive[cheap[np.argsort(solution.reduced[cheap])[: COLUMNS_ADDED * self.lp.n]]])


class Penalties:
    """Pruning by the Lagrangian bound: a triple dies if its use would lift that past the cutoff."""

    def __init__(self, state: State) -> None:
        self._state, self._middle = state, state.instance.paths[:, 1]

    def closes(self, node: TourNode) -> bool:
        return node.bound >= self._state.cutoff

    def closes_by(self, node: TourNode, point: TourPoint, is_last: bool) -> bool:
        state, n = self._state, self._state.instance.n
        node.alive = node.alive[point.solution.bound + point.solution.penalties <= state.cutoff]
        if self.closes(node) or np.bincount(self._middle[node.alive], minlength=n).min() == 0:
            return True
        if len(node.alive) == n:
            state.offer_cover(cover_of(state.instance, node.alive))
        return len(node.alive) == n

    def confirm(self, node: TourNode, children: list[TourNode] | None) -> list[TourNode] | None:
        return children
