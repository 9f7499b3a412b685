"""Tours on the general solver: the linear part of a formulation on the LP tree, or the whole ISDP."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from fractions import Fraction

import numpy as np

from ..exact.arrays import Array
from ..isdp import solver
from ..isdp.linear.program import Linear
from ..isdp.linear.scip import LpTree, Plan
from ..isdp.model.floats import FloatModel
from ..isdp.separators import Separator
from ..isdp.settings import Options
from ..problem import model_of
from .formulation import Formulation, isdp
from .instance import cycles
from .state import State, TourResult

STEP_MARGIN, LP_ERROR = 1e-3, 1e-7
"""The share of a step by which SCIP's limit is above a value that is still sought, and the relative error of its bounds."""


class TourTree:
    """The `Solutions` of the LP tree are the tours, and the state keeps the best of them."""

    floor = math.inf

    def __init__(self, state: State, parts: Formulation, separators: Sequence[Separator]) -> None:
        self.state, self.parts = state, parts
        costs = (int(v) if state.step else Fraction(v) for v in state.costs.tolist())
        self.plan = Plan(Linear(FloatModel(parts.model(costs))), separators)

    @property
    def cutoff(self) -> float:
        return math.inf if self.state.tour is None else self.state.cutoff + STEP_MARGIN * self.state.step

    def offer(self, x: Array) -> bool:
        """A point is a solution if its links form one cycle."""
        found = cycles(self.state.instance.n, self.parts.chosen(x))
        if found is None or len(found) > 1:
            return False
        self.state.offer(found[0])
        return bool(self.state.instance.rows_along(found[0]).min() >= 0)

    def is_nearly_closed_by(self, bound: float) -> bool:
        return bound >= self.cutoff

    def record(self, bound: float, note: str = "") -> None:
        self.state.raise_bound(min(bound, self.cutoff) * (1 - LP_ERROR))
        self.state.record(note)

    def run(self) -> str:
        with closing(LpTree(self.plan, self, self.state.limits)) as tree:
            outcome = tree.run()
        self.state.nodes += outcome.nodes
        self.state.cuts.update(outcome.cuts)
        return outcome.status


def solve_isdp(state: State) -> TourResult:
    """ISDP₁ with its LMI, on the general solver. That finds its own CG cuts, and knows nothing of tours."""
    instance = state.instance
    result = solver.solve(model_of(isdp(instance)), Options(state.limits, "cg", (), None, literal=True))
    links = instance.links[0]
    found = None if result.x is None else cycles(instance.n, links[np.array(result.x[: len(links)]) > 0.5])
    tour = None if found is None else found[0]
    objective = None if tour is None else instance.cost(tour)
    reason = "; ".join(filter(None, [result.reason, *state.notes])) or None
    exact = objective is not None and not isinstance(objective, float)
    known = {name: getattr(result, name) for name in ("status", "bound", "nodes", "seconds", "cuts", "history")}
    return TourResult(
        **known, objective=objective, exact=exact, reason=reason, tour=tour, method="isdp", instance=instance
    )
