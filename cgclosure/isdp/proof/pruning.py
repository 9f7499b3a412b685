"""Pruning by the checker: a box is closed, narrowed or split only by a step that it has accepted, and that is written down.

The tree runs depth first, so its first node is always the checker's current box. A box that cannot be closed lowers the
claimed bound to what it can show. The steps before it stay valid, since they only supposed less.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
from flint import fmpq

from ...checker.programs import Function
from ...checker.reading import RejectedError
from ...errors import UndecidedError
from ...exact import matrices as mx
from ...exact.affine import evaluate
from ...floating.form import FloatBox
from ..boxes import BoxNode, BoxPoint
from ..engines.relaxation import PINNED, Relaxation
from ..engines.view import NodeRegion, Relaxed
from ..pruning.bounds import fixed_by_slopes
from ..rows import Rows
from .certificate import Multiplier, written
from .claim import MARGIN, Claim
from .elimination import Eliminated
from .faces import ProvedFaces
from .multipliers import Multipliers
from .outcome import STOPPED_EARLY
from .pivots import dyadic
from .propagation import Propagation
from .sparsity import eigenvalue_multipliers

LEAF_ACCURACY, MAX_DEPTH = 1e-7, 2000
"""The share of its value that the bound of a leaf may lose, and the depth at which a branch is taken to be endless."""

Solve = tuple[Relaxed, Rows]
"""With the cuts that it had."""


class BoxProof:
    """With `on_faces`, the engine gets the face of each box."""

    def __init__(self, claim: Claim, solver: Relaxation | Eliminated, on_faces: bool) -> None:
        self._claim, self._solver, self._checker, self._transcript = claim, solver, claim.checker, claim.transcript
        self._floats, self._clock = claim.relaxation.program, claim.relaxation.clock
        self._propagation = Propagation(self._checker, self._transcript)
        box = claim.relaxation.enclosure(math.inf)
        self._faces = ProvedFaces(self._floats, box, self._checker, self._propagation) if on_faces and box else None
        self._multipliers = Multipliers(self._floats.layout, self._checker, self._transcript, self._clock, self._faces)
        self._above: list[list[Solve]] = [[]]
        """For each open box, the last solve at or above it that had a bound, if there is one."""
        self._propagation.at_root()

    def closes(self, node: BoxNode) -> bool:
        self._propagation.after([] if node.piece is None else [node.piece[0]])
        if len(self._above) > MAX_DEPTH:
            return self.concede(STOPPED_EARLY)
        return (not node.depth and self._is_closed_by_eigenvalues()) or self._enters(node, is_new=True)

    def _is_closed_by_eigenvalues(self) -> bool:
        checker, box = self._checker, self._checker.open[-1]
        if box is None or checker.level is None:
            return False
        for multiplier in eigenvalue_multipliers(checker.program, checker.level):
            with suppress(RejectedError):
                if checker.refutes(checker.derive(multiplier, box)):
                    return self._close(multiplier)
        return False

    def closes_by(self, node: BoxNode, point: BoxPoint, is_last: bool) -> bool:
        if point.checked is None:
            return False
        solve = point.checked, point.cuts
        if point.is_integral and point.value < self._claim.cutoff:
            self._claim.offer(point.x)
        if self._is_closed_by(solve):
            return True
        if point.checked.bound > -math.inf or not self._above[-1]:
            self._above[-1] = [solve]
        if is_last:
            self._narrow(node, solve)
        return is_last and self._enters(node, is_new=False)

    def confirm(self, node: BoxNode, children: list[BoxNode] | None) -> list[BoxNode]:
        """The checker splits off the upper part of its box, and goes on with the lower one."""
        if children is None:
            self.concede("a node could be neither closed nor split")
            return []
        children.sort(key=lambda child: child.piece or (0, 0), reverse=True)
        for j, lower in (child.piece for child in children[:-1] if child.piece):
            self._checker.take("split", j + 1, int(lower) - 1)
            self._transcript.add("split", j + 1, written(int(lower) - 1))
            self._above.append(self._above[-1])
        return children

    def concede(self, reason: str, solves: list[Solve] | None = None) -> bool:
        """Lower the claim until the best of the solves, or the last one above, closes the current box."""
        checker, claim, level = self._checker, self._claim, self._checker.level
        if checker.open[-1] is None:
            return self._close({})
        checker.level, claim.shortfall, options = fmpq(0), reason, []
        for solve in sorted([*(solves or ()), *self._above[-1]], key=lambda solve: -solve[0].bound)[:2]:
            for multiplier, function in islice(self._exact(solve, True), None if self._clock.left else 1):
                options.append((-checker.highest(function)[0] / checker.program.scale, multiplier))
        checker.level = level
        if not options:
            raise UndecidedError(f"{reason}, and no exact multiplier bounds the objective there")
        bound, multiplier = max(options, key=lambda option: option[0])
        just_below = dyadic(math.nextafter(math.nextafter(float(bound), -math.inf), -math.inf))
        claim.lower(bound if checker.program.step() else just_below)
        return self._close(multiplier)

    def _close(self, multiplier: Multiplier) -> bool:
        self._checker.open.pop()
        self._above.pop()
        self._transcript.add("close", multiplier)
        return True

    def _enters(self, node: BoxNode, is_new: bool) -> bool:
        """Give the node the checker's box. Whether that is empty or a leaf, and so is closed now."""
        face = self._faces.narrowed(lambda: self._region().domain) if self._faces else None
        if self._checker.open[-1] is None:
            return self._close({})
        region = replace(self._region(), face=face)
        node.narrow(region.domain, self._floats)
        node.region = region if is_new else node.region
        return (region.domain.lower == region.domain.upper)[self._floats.integer].all() and self._leaf(
            region, node.cuts
        )

    def _region(self) -> NodeRegion:
        floats, box = self._floats, self._checker.open[-1]
        assert box is not None
        lower = np.array([-np.inf if v is None else float(v) for v in box.lower])
        near = FloatBox(lower, np.array([np.inf if v is None else float(v) for v in box.upper]))
        point = near.nearest(0.0)
        sizes = np.where(point == 0, self._claim.relaxation.view.units, np.abs(point))
        is_pinned, ends = near.upper - near.lower <= PINNED * sizes, zip(near, floats.box, strict=True)
        domain = FloatBox(*(np.where(floats.integral, end, np.where(is_pinned, point, far)) for end, far in ends))
        return NodeRegion(domain, near, floats.layout.in_force(near.lower), math.inf)

    def _exact(self, solve: Solve, has_costs: bool) -> Iterator[tuple[Multiplier, Function]]:
        return self._multipliers.candidates(solve[0], has_costs, solve[1])

    def _is_closed_by(self, solve: Solve, is_leaf: bool = False) -> bool:
        found, cutoff = solve[0], self._claim.cutoff
        # In exact arithmetic a multiplier may prove more than its floating bound, which pays for each rounding.
        has_costs, reached = found.bound < math.inf, found.reached if is_leaf else found.bound
        if has_costs and (self._claim.bound is None or reached < cutoff - MARGIN * abs(cutoff)):
            return False
        return any(
            self._checker.refutes(f) and self._close(multiplier) for multiplier, f in self._exact(solve, has_costs)
        )

    def _narrow(self, node: BoxNode, solve: Solve) -> None:
        box, integer = node.box(self._floats), self._floats.integer
        fixed = fixed_by_slopes(solve[0], box, integer, self._claim.cutoff)
        variables = np.flatnonzero(integer & (fixed.upper - fixed.lower < box.upper - box.lower)).tolist()
        for multiplier, function in islice(self._exact(solve, True), bool(variables)):
            self._propagation.after(self._propagation.apply(function, multiplier, variables))

    def _leaf(self, region: NodeRegion, cuts: Rows) -> bool:
        claim, solves = self._claim, []
        if self._floats.integral.all() and not region.has_freedom:
            claim.offer(region.domain.lower)
            return self._close(self._refutation())
        self._solver.set_cuts(cuts)
        region = replace(region, face=None)
        for found in self._solver.attempts(region, claim.cutoff, LEAF_ACCURACY):
            if found.has_point and found.value < claim.cutoff:
                claim.offer(found.x)
            if self._is_closed_by((found, cuts), is_leaf=True):
                return True
            solves.append((found, cuts))
        return self.concede(
            "no exact bound was found for one choice of the integer variables; try bounds on the others", solves
        )

    def _refutation(self) -> Multiplier:
        """The multiplier of a constraint that the one point of the box violates, or else that of the objective."""
        checker, box = self._checker, self._checker.open[-1]
        assert box is not None
        for k, (function, is_equation, guard) in enumerate(checker.program.rows):
            value = evaluate(function, box.lower) if guard is None or box.lower[guard] >= 1 else 0
            if value < 0 or (is_equation and value):
                return {"rows": [[k, 1 if value < 0 else -1]]}
        if checker.level is not None and evaluate(checker.program.objective, box.lower) > checker.level:
            return {"objective": 1}
        for k, block in enumerate(self._floats.model.blocks):
            if (vector := mx.negative_vector(block.at(list(map(int, box.lower))))) is not None:
                return {"blocks": [{"block": k, "weight": 1, "factor": [[written(v)] for v in vector]}]}
        raise UndecidedError("an integer value is too large for floating point")
