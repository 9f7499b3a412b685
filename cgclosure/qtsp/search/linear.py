"""Tours on SCIP's search, with all variables of F₁ or F₂. The cut core derives the row of each cut from its multipliers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...cuts.core import Inequality, Products
from ...exact.arrays import Array
from ...isdp.linear.program import Linear
from ...isdp.linear.scip import LpTree, Plan
from ...isdp.model.floats import FloatModel
from ...isdp.search import Solutions
from ...isdp.separators import ModelPoint
from .. import cuts
from ..constraints import IN, IN2, OUT, OUT2
from ..derivation import Derivation, Term, TourCut
from ..formulation import Formulation
from ..instance import cycles
from ..state import State
from .covers import Patcher, parity_step
from .flows import LIGHT, USED, Flow, thin_borders
from .separators import SECOND_LEVEL, SETTINGS, Key, TourSeparator

STEP_MARGIN, LP_ERROR = 1e-3, 1e-7
"""The share of a step by which SCIP's limit is above a value that is still sought, and the relative error of its bounds."""

DIGITS = 10**12
"""An irrational side is rounded up to a multiple of one over this."""

FIRST = 10**7
"""A priority above those of SCIP's own branching rules."""

FAMILIES: dict[str, Callable[[int, Sequence[int]], TourCut]] = {
    "I": cuts.type_i,
    "IV": lambda n, nodes: cuts.type_iv(n, *nodes),
    "V": cuts.type_v,
    "three-node": lambda n, nodes: cuts.three_node(n, *nodes),
}


def _sparse_eigenvector(n: int, nodes: Sequence[int], level: int) -> Derivation:
    """The eigenvector cut plus degree equations, which leave of its n² terms only -n² on the arcs out of the set."""
    inside, size = np.isin(np.arange(n), nodes) * 1, len(nodes)
    leaving, entering = Products([(1, (n * (n - size) * inside + size**2,))]), Products([(-n * size, (inside,))])
    degrees = zip((OUT, IN, OUT2, IN2), (leaving, entering) * level, strict=False)
    dense = cuts.eigenvector(n, nodes, level).derivation
    terms = (Term(name, weights, "weights") for name, weights in degrees)
    return replace(dense, multipliers=(*dense.multipliers, *terms))


def row_of(parts: Formulation, key: Key) -> Inequality:
    (family, *nodes), n = key, parts.instance.n
    if family in FAMILIES:
        directed, scale = FAMILIES[family](n, nodes).derivation.cut(parts.variables), 1
    elif family == "eigenvector":
        plain = _sparse_eigenvector(n, nodes, 1).inequality(parts.variables)
        directed, scale = replace(plain, rhs=Fraction(math.floor(plain.rhs * DIGITS) + 1, DIGITS)), n
    else:
        directed, scale = _sparse_eigenvector(n, nodes, 1 + (family == "eigenvector-2")).cut(parts.variables), n
    row = parts.folded(directed)
    scale *= 2 if parts.instance.symmetric and not (row.values % (2 * scale)).any() else 1
    return Inequality(row.indices, row.values / scale, float(row.rhs / scale), family)


@dataclass
class _Setting:
    """The separators of a setting, in the variables of the formulation."""

    parts: Formulation
    separators: Sequence[TourSeparator]
    fractional: bool

    def separate(self, point: ModelPoint) -> Iterator[Inequality]:
        instance, y = self.parts.instance, point.x[self.parts.y]
        found = cycles(instance.n, self.parts.chosen(point.x)) if point.is_integral else None
        flow = Flow(instance, np.flatnonzero(y > USED), y[y > USED], found)
        keys = dict.fromkeys(cut.key for each in self.separators for cut in each.separate(flow))
        return (row_of(self.parts, key) for key in keys)


@dataclass
class _CutSets:
    """Type II, which has the fewest terms on a sparse graph."""

    parts: Formulation
    fractional: bool = True

    def separate(self, point: ModelPoint) -> Iterator[Inequality]:
        (tails, heads), flow = self.parts.links.T, point.x[self.parts.x]
        sets = thin_borders(self.parts.instance.n, tails, heads, flow, (0.5,) if point.is_integral else LIGHT)
        borders = (np.flatnonzero(inside[tails] != inside[heads]) for inside in sets)
        for border in {border.tobytes(): border for border in borders}.values():
            yield Inequality(border, -np.ones(len(border)), -2, "II")


class LinearSearch(Solutions):
    """`auto` patches cycles into tours, uses the parity of the costs, and does without SCIP's own cuts and heuristics."""

    floor = math.inf

    def __init__(self, state: State, setting: str, fractional: bool) -> None:
        instance, is_auto = state.instance, setting == "auto"
        self._state, self._method = state, "branch-and-cut on SCIP" if is_auto else setting
        self._parts = parts = Formulation(instance, 1 + (setting in SECOND_LEVEL))
        self._patcher = Patcher(instance, state.costs) if is_auto and instance.symmetric else None
        linear = Linear(FloatModel(parts.model(int(v) if state.step else Fraction(v) for v in state.costs.tolist())))
        if is_auto:
            state.use_step(parity_step(instance, state.costs) if state.step else 0)
            self._plan = Plan(linear, [_CutSets(parts)], plain=True, parameters={"branching/pscost/priority": FIRST})
        else:
            self._plan = Plan(linear, [_Setting(parts, SETTINGS[setting](fractional), fractional)])
        self._tree = LpTree(self._plan, self, state.limits)

    def run(self, pause: Callable[[], bool] = lambda: False) -> str:
        self._state.method, self._plan.pause = self._method, pause
        return self._tree.run().status

    @property
    def cutoff(self) -> float:
        return math.inf if self._state.tour is None else self._state.cutoff + STEP_MARGIN * self._state.step

    def record(self, bound: float) -> None:
        self._state.record(min(bound, self.cutoff) * (1 - LP_ERROR))

    def offer(self, x: Array) -> bool:
        """A point is a solution if its links form one cycle."""
        state = self._state
        if (found := cycles(state.instance.n, self._parts.chosen(x))) is None:
            return False
        rows = np.concatenate([state.instance.rows_along(cycle) for cycle in found])
        if rows.min() < 0:
            return False
        if len(found) == 1:
            state.offer(found[0])
        elif self._patcher and (tour := self._patcher.tour(found, state.cutoff - state.costs[rows].sum())):
            state.offer(tour)
        return len(found) == 1
