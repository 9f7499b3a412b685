"""The tree of the proof. It is searched depth first, against a bound that is known beforehand.

A box that cannot be closed lowers the claimed bound to what it can show. The steps before it stay valid, since they only
supposed less.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import compress, islice
from typing import Any

import numpy as np
from flint import fmpq

from ...cuts.core import Inequality
from ...errors import UndecidedError
from ...exact import matrices as mx
from ...exact.affine import CONSTANT, evaluate
from ...floating.form import FloatBox
from ...proofs.boxes import BoxTree
from ...runtime.budget import Stopwatch
from ..branching.pseudocosts import INTEGRAL, Move, Pseudocosts, around
from ..cutting import ROOT_CUT_ROUNDS, VIOLATED, are_tight, gains
from ..engines.relaxation import PINNED, Relaxation
from ..engines.view import NodeRegion, Relaxed
from ..linear.program import violated
from ..pruning.conflicts import narrowed
from ..separators.chvatal import vector_search
from .certificate import Transcript, written
from .elimination import Eliminated
from .multipliers import Multipliers
from .pivots import dyadic
from .points import exact_solution
from .propagation import Propagation

WIDTH = fmpq(9, 10**7)
"""The relative width of the interval that is aimed at, where the objective's values are not discrete."""

MARGIN = 1e-9
"""The share by which an engine aims past the level, so that its multiplier still closes the box once it is exact."""

LEAF_ACCURACY, MAX_DEPTH = 1e-7, 2000
"""The share of its value that the bound of a leaf may lose, and the depth at which a branch is taken to be endless."""


@dataclass(frozen=True)
class _Origin:
    """What a box has from its parent: the last solve above it, and the split."""

    found: Relaxed | None = None
    variable: int | None = None
    move: Move | None = None


class Search:
    """`bound` is the claim on the minimised objective; None claims that there is no solution. `work` limits the search."""

    def __init__(self, tree: BoxTree, relaxation: Relaxation, clock: Stopwatch, work: float, seed: int) -> None:
        self._tree, self._relaxation, self._floats, self._clock = tree, relaxation, relaxation.program, clock
        self._work, self._seed, self.transcript = work, seed, Transcript()
        self._engine = Eliminated.of(relaxation, clock)
        self._propagation = Propagation(tree, self.transcript)
        self._multipliers = Multipliers(self._floats.layout, tree, clock)
        self._pseudocosts = Pseudocosts(tree.program.size, seed)
        self._offset, self._cuts = tree.program.objective.get(CONSTANT, fmpq(0)), list[int]()
        self.bound: fmpq | None = None
        self.solution: list[fmpq] | None = None
        self.value: fmpq | None = None
        self.shortfall: str | None = None

    def claim(self, bound: fmpq) -> None:
        if self.bound is None or bound < self.bound:
            step = self._tree.program.step()
            self.bound = bound if step is None else self._offset + step * ((bound - self._offset) / step).ceil()
            self._tree.claim(self.bound)

    def offer(self, x: Any) -> None:
        """Keep an exact solution near the point, if there is one and it is the best."""
        program = self._tree.program
        if (point := exact_solution(program, self._relaxation, np.array(x, float), self._clock)) is not None:
            value = fmpq(evaluate(program.objective, point))
            if self.value is None or value < self.value:
                self.solution, self.value = point, value
                self.claim(value if program.step() else dyadic(float(value - WIDTH * abs(value))))

    @property
    def _cutoff(self) -> float:
        if self._tree.level is None:
            return math.inf
        level = float(self._tree.level - self._offset)
        return level + MARGIN * (abs(level) or self._relaxation.view.scaled.unit)

    def run(self) -> None:
        self._propagation.at_root()
        origins = [_Origin()]
        while origins:
            origins += self._expand(origins.pop())

    def _close(self, multiplier: dict[str, Any]) -> list[_Origin]:
        self._tree.open.pop()
        self.transcript.add("close", multiplier)
        return []

    def _region(self) -> NodeRegion:
        floats, box = self._floats, self._tree.open[-1]
        assert box is not None
        lower = np.array([-np.inf if v is None else float(v) for v in box.lower])
        near = FloatBox(lower, np.array([np.inf if v is None else float(v) for v in box.upper]))
        point = near.nearest(0.0)
        is_pinned = near.upper - near.lower <= PINNED * np.where(point == 0, self._relaxation.view.units, np.abs(point))
        ends = zip(near, floats.box, strict=True)
        domain = FloatBox(*(np.where(floats.integer, end, np.where(is_pinned, point, far)) for end, far in ends))
        return NodeRegion(domain, near, floats.layout.in_force(near.lower), math.inf)

    def _expand(self, origin: _Origin) -> list[_Origin]:
        tree, clock = self._tree, self._clock
        self._propagation.after([] if origin.variable is None else [origin.variable])
        if tree.open[-1] is None:
            return self._close({})
        if origin.found is not None and (not clock.left or clock.work > self._work or len(tree.open) > MAX_DEPTH):
            return self._concede([origin.found], "the proof was stopped by a limit")
        region = self._region()
        if (region.domain.lower == region.domain.upper)[self._floats.integer].all():
            return self._leaf(region, origin)
        found = self._engine.solve(region, self._cutoff)
        found = self._with_cuts(found, region) if origin.variable is None else found
        if origin.move is not None:
            self._pseudocosts.learn(origin.move, min(found.reached, self._cutoff))
        if self._closes(found):
            return []
        if found.has_point and self._floats.fractions(found.x).max() < INTEGRAL and found.value < self._cutoff:
            self.offer(found.x)
        self._narrow(found, region)
        return self._close({}) if tree.open[-1] is None else self._split(found, origin)

    def _closes(self, found: Relaxed, is_leaf: bool = False) -> bool:
        has_costs = found.bound < math.inf
        # In exact arithmetic a multiplier may prove more than its floating bound, which pays for each rounding.
        reached = found.reached if is_leaf else found.bound
        if has_costs and (self.bound is None or reached < self._cutoff - MARGIN * abs(self._cutoff)):
            return False
        for multiplier, function in self._multipliers.candidates(found, has_costs, self._cuts):
            if self._tree.refutes(function):
                self._close(multiplier)
                return True
        return False

    def _narrow(self, found: Relaxed, region: NodeRegion) -> None:
        """Fix the integer values at which the slopes raise the bound to the level."""
        room, integer = self._cutoff - found.bound, self._floats.integer
        if found.slopes is None or not 0 < room < math.inf:
            return
        box = narrowed(found.box, (found.slopes * integer)[None], np.array([room]))
        variables = np.flatnonzero(
            integer & (box.upper - box.lower < region.domain.upper - region.domain.lower)
        ).tolist()
        for multiplier, function in islice(self._multipliers.candidates(found, True, self._cuts), bool(variables)):
            self._propagation.after(self._propagation.apply(function, multiplier, variables))

    def _split(self, found: Relaxed, origin: _Origin) -> list[_Origin]:
        """The upper part first, as the tree has them."""
        floats, box = self._floats, self._region().domain
        x = box.nearest(found.x if found.has_point else 0.0)
        parent = found if found.bound > -math.inf or origin.found is None else origin.found
        moves: list[Move | None] = [None, None]
        if len(loose := np.flatnonzero(floats.fractions(x) > INTEGRAL)):
            j = self._pseudocosts.choose(x, loose)
            last = math.floor(x[j])
            moves = [Move(j, side, abs(last + side - x[j]), found.value) for side in (1, 0)]
        elif (split := around(floats, x, box)) is not None:
            j = split[0]
            last = int(split[1]) - 1 if split[1] > box.lower[j] else int(split[1])
        else:
            return [replace(origin, found=parent, move=None, variable=0)]
        self._tree.take("split", j + 1, last)
        self.transcript.add("split", j + 1, written(last))
        return [_Origin(parent, j, move) for move in moves]

    def _leaf(self, region: NodeRegion, origin: _Origin) -> list[_Origin]:
        """All integer variables are fixed."""
        if self._floats.integer.all():
            self.offer(region.domain.lower)
            return self._close(self._refutation())
        solves = []
        for found in self._engine.attempts(region, self._cutoff, LEAF_ACCURACY):
            if found.has_point and found.value < self._cutoff:
                self.offer(found.x)
            if self._closes(found, is_leaf=True):
                return []
            solves.append(found)
        solves += [] if origin.found is None else [origin.found]
        return self._concede(solves, "no engine could close a node whose integer variables are all fixed")

    def _refutation(self) -> dict[str, Any]:
        """The multiplier of a constraint that the one point of the box violates, or else that of the objective."""
        tree, box = self._tree, self._tree.open[-1]
        assert box is not None
        for k, (function, is_equation, guard) in enumerate(tree.program.rows):
            value = evaluate(function, box.lower) if guard is None or box.lower[guard] >= 1 else 0
            if value < 0 or (is_equation and value):
                return {"rows": [[k, 1 if value < 0 else -1]]}
        if tree.level is not None and evaluate(tree.program.objective, box.lower) > tree.level:
            return {"objective": 1}
        for k, block in enumerate(self._floats.model.blocks):
            if (vector := mx.negative_vector(block.at(list(map(int, box.lower))))) is not None:
                return {"blocks": [{"block": k, "weight": 1, "factor": [[written(v)] for v in vector]}]}
        raise UndecidedError("an integer value is too large for floating point")

    def _concede(self, solves: list[Relaxed], reason: str) -> list[_Origin]:
        """Lower the claim until the best of the solves closes the box."""
        tree, level, self.shortfall = self._tree, self._tree.level, reason
        tree.level, options = fmpq(0), []
        for found in sorted(solves, key=lambda found: -found.bound)[:2]:
            for multiplier, function in islice(
                self._multipliers.candidates(found, True, self._cuts), None if self._clock.left else 1
            ):
                options.append((-tree.highest(function)[0] / tree.program.scale, multiplier))
        tree.level = level
        if not options:
            raise UndecidedError(f"{reason}, and no exact multiplier bounds the objective there")
        bound, multiplier = max(options, key=lambda option: option[0])
        self.claim(
            bound if tree.program.step() else dyadic(math.nextafter(math.nextafter(float(bound), -math.inf), -math.inf))
        )
        return self._close(multiplier)

    def _with_cuts(self, found: Relaxed, region: NodeRegion) -> Relaxed:
        """Rounds of CG cuts at the root. The relaxation keeps the last of them from then on."""
        relaxation, tree, model = self._relaxation, self._tree, self._floats.model
        searches = [(k, vector_search(block, self._floats.integer, self._seed)) for k, block in enumerate(model.blocks)]
        most, share = ROOT_CUT_ROUNDS
        for _ in range(most):
            if not found.has_point or found.bound >= self._cutoff or not self._clock.left:
                break
            kept = dict(compress(zip(self._cuts, relaxation.added, strict=True), are_tight(relaxation.added, found.x)))
            count = len(tree.cuts)
            for k, vector in ((k, v) for k, search in searches if search for v in search(found.x).tolist()):
                multiplier = {"blocks": [{"block": k, "entries": _square(vector)}]}
                terms = tree.derive(multiplier, None)
                if terms.keys() - {CONSTANT} and violated(
                    [cut := _as_row(function := tree.cut(terms))], found.x, VIOLATED
                ):
                    kept[len(tree.cuts)] = cut
                    tree.cuts.append(function)
                    self.transcript.add("cut", multiplier)
            if len(tree.cuts) == count:
                break
            self._cuts = list(kept)
            self._engine.set_cuts(list(kept.values()))
            before, found = found.value, self._engine.solve(region, self._cutoff)
            if not gains(found, before, self._cutoff, share):
                break
        return found


def _square(vector: list[int]) -> list[list[int]]:
    used = [i for i, v in enumerate(vector) if v]
    return [[i, j, vector[i] * vector[j]] for i in used for j in used if j <= i]


def _as_row(function: dict[int, int]) -> Inequality:
    terms = {j: -float(v) for j, v in function.items() if j != CONSTANT}
    return Inequality(np.array(list(terms)), np.array(list(terms.values())), float(function.get(CONSTANT, 0)), "cg")
