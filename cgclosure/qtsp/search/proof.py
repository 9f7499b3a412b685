"""The second pass, which writes a certificate for a tour: the same tree, in which a triple dies only when the checker lets it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from ...checker.tours import MAX_WEIGHTS, TourTree
from ...checker.triples import MAX_COST, MAX_NODES
from ...isdp.nodes import OpenNodes
from ...isdp.proof.certificate import Transcript, written
from ...isdp.proof.outcome import STOPPED_EARLY, certified, contradicts, keeping_the_answer, proof_limits, uncertified
from ...isdp.proof.pivots import dyadic
from ...isdp.search import COMPLETE, Limits, Solutions
from ...isdp.tree import Tree
from ...runtime import compiled
from ..state import MARGIN, TOLERANCE, State, TourResult
from ..statement import stated
from .branching import halves
from .engine import TourNode, TourPoint
from .flows import cover_of
from .heuristics import cost_table
from .lp import Solution
from .priced import parts_of
from .separators import Key
from .strategy import KERNELS

BITS, FINE_BITS, MOST_BITS = 22, 38, 44
"""Those that the typical cost has in the certificate, with a common step and without, and that the largest may have."""

WIDTH = fmpq(1, 10**8)
"""The relative width of the interval that is aimed at, where the costs are irrational or their step is too fine for floats."""

WORTHWHILE = 0.85
"""An LP that leaves at most this share of the triples alive becomes a step. So does the last one of each node."""


def _cut(key: Key, n: int) -> list[Any]:
    family, *nodes = key
    if family == "parity":
        return [family, nodes[0], [divmod(edge, n) for edge in nodes[1]]]
    return ["V" if family == "IV" else family, nodes]


class TourProof(Solutions):
    """Pruning by the checker, whose current set is the tree's first node. `bound` is the claim; None claims that there is no tour."""

    floor = math.inf

    def __init__(self, state: State, checker: TourTree, scale: fmpq) -> None:
        self._state, self.checker, self._scale, self.transcript = state, checker, scale, Transcript()
        self.bound: fmpq | None = None
        self._seen: list[int] | None = None
        self._above = [{"potentials": [0] * len(state.instance.links[0]), "cuts": []}]
        """For each open set, the last multiplier at or above it."""

    @property
    def cutoff(self) -> float:
        return self._state.cutoff

    def record(self, bound: float) -> None:
        """A proof shows no progress."""

    def lower(self, bound: fmpq) -> None:
        if self.bound is None or bound < self.bound:
            step = self.checker.triples.step()
            self.bound = step * (bound / step).ceil() if step is not None and self._state.step else bound
            self.checker.claim(self.bound)
        self._state.cutoff = self._state.scaled(float((self.checker.level + 1) / self._scale)) + MARGIN

    def follow_best_tour(self) -> None:
        if (tour := self._state.tour) is not None and tour is not self._seen:
            self._seen, value = tour, self.checker.solution_value(tour)
            self.lower(value if self._state.step else value - max(WIDTH * abs(value), 4 * len(tour) / self._scale))

    def closes(self, node: TourNode) -> bool:
        checker, node.alive = self.checker, self.checker.open[-1]
        if len(node.alive) == self._state.instance.n and not checker.has_no_tour():
            self._state.offer_cover(cover_of(self._state.instance, node.alive))
            self.follow_best_tour()
            if not checker.has_no_tour():  # its cost is within the rounding of the best
                self.lower(sum(checker.triples.low[node.alive].tolist()) / self._scale)
        return checker.has_no_tour() and self.close()

    def closes_by(self, node: TourNode, point: TourPoint, is_last: bool) -> bool:
        self.follow_best_tour()
        checker, before, self._above[-1] = self.checker, self.checker.open[-1], self._multiplier(point.solution)
        checker.narrow(self._above[-1])
        if is_last or len(checker.open[-1]) <= WORTHWHILE * len(before):
            self.transcript.add("narrow", self._above[-1])
        else:
            checker.open[-1] = before
        return self.closes(node)

    def confirm(self, node: TourNode, children: list[TourNode] | None) -> list[TourNode]:
        """The checker lists the triples of the first child at the node of the graph where the two differ."""
        middle = self._state.instance.paths[:, 1]
        if children is None or not all(len(child.alive) < len(node.alive) for child in children):
            children = halves(node, middle)
        listed = np.setdiff1d(node.alive, children[-1].alive)
        self._take("split", int(middle[listed[0]]), listed.tolist())
        self._above.append(self._above[-1])
        return children

    def concede(self) -> None:
        """Lower the claim to what the last multiplier above shows for the current triples."""
        if not self.checker.has_no_tour():
            if (priced := self.checker.price(self._above[-1])) is not None:
                self.lower((priced[0] - (0 if self._state.step else 1)) / self._scale)
            self._take("narrow", self._above[-1])
        self.close()

    def close(self) -> bool:
        self._take("close")
        self._above.pop()
        return True

    def _take(self, *step: Any) -> None:
        self.checker.take(*step)
        self.transcript.add(*step)

    def _multiplier(self, solution: Solution) -> dict[str, Any]:
        factor, n = self._state.unit * float(self._scale), self._state.instance.n
        weights = np.minimum(np.rint(solution.multipliers * factor), MAX_WEIGHTS // (len(solution.multipliers) + 1))
        pairs = zip(solution.start.cuts, weights.tolist(), strict=True)
        potentials = np.clip(np.rint(solution.start.potentials * factor), 1 - MAX_COST, MAX_COST - 1)
        return {
            "potentials": potentials.astype(np.int64).tolist(),
            "cuts": [[_cut(key, n), int(weight)] for key, weight in pairs if weight > 0],
        }


def certify(result: TourResult, searched: Limits) -> TourResult:
    instance = result.instance
    assert instance is not None
    if instance.n > MAX_NODES:
        return uncertified(result, f"tours are certified for up to {MAX_NODES} nodes")
    with proof_limits(searched) as limits:
        if compiled.wait_for(KERNELS, limits.clock) is None:
            return uncertified(
                result, "the code for tours was not compiled within the time limit; try again in a minute"
            )
        return keeping_the_answer(result, lambda: _certify(result, State(instance, limits)))


def _prove(state: State, proof: TourProof) -> str | None:
    """Why the claim had to be lowered, if it had to."""
    if proof.checker.has_no_tour():
        proof.close()
        return None
    parts, engine, _ = parts_of(state, cost_table(state), proof)
    tree = Tree(parts, OpenNodes([engine.root()], 0, 0), proof, state.limits)
    if tree.run(state.limits.turn_ends).status == COMPLETE:
        return None
    for _ in tree.open:
        proof.concede()
    return STOPPED_EARLY


def _certify(result: TourResult, state: State) -> TourResult:
    instance, costs = state.instance, np.abs(state.instance.costs)
    typical = state.unit * max(float(np.median(state.costs)), 1) if len(costs) else 1
    finest = (BITS if state.step else FINE_BITS) - math.log2(typical)
    scale = fmpq(2) ** math.floor(min(finest, MOST_BITS - math.log2(costs.max(initial=0) or 1)))
    proof = TourProof(state, TourTree(data := stated(instance), scale), scale)
    if result.tour is not None:
        state.offer(result.tour)
    if result.status != "infeasible" and (result.status != "optimal" or result.gap > 2 * TOLERANCE):
        proof.lower(dyadic(result.bound))
    proof.follow_best_tour()
    shortfall = _prove(state, proof)
    value = None if state.tour is None else proof.checker.solution_value(state.tour)
    head = {
        "lower": None if proof.bound is None else str(proof.bound),
        "upper": None if value is None else str(value),
        "infeasible": proof.bound is None,
        "reinterpreted": [instance.note] if instance.note else [],
        "scale": written(scale),
        "instance": data,
        "solution": state.tour,
    }
    if state.tour is not None and value is not None and contradicts(result, float(value), 1):
        result = replace(result, tour=state.tour, objective=instance.cost(state.tour))
    return certified(result, proof.transcript.finish("tour", head), shortfall, 1, state.limits.clock.elapsed)
