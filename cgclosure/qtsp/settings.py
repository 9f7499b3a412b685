"""The paper's settings: F₁ or F₂ on the general branch-and-cut, with cuts for the subtours of integer points."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, permutations
from typing import Any

import numpy as np

from ..exact.arrays import Array
from ..isdp.incumbent import Incumbent
from ..isdp.linear import Linear, LinearCut
from ..isdp.lp_tree import LpTree, Plan
from ..isdp.numeric import Numeric
from ..isdp.search import Search
from ..isdp.separators import Separator
from . import cuts
from .cosines import beta
from .cuts import TourCut
from .formulation import Formulation
from .instance import cycles
from .state import State

Cycles = Sequence[Sequence[int]]
Family = Callable[[Formulation, Cycles], Iterator[LinearCut]]


def linear(parts: Formulation, cut: TourCut) -> LinearCut:
    """A cut in x and y as a row of the formulation."""
    cut = cut.symmetric() if parts.instance.symmetric else cut
    values = np.concatenate([cut.x(*parts.links.T), cut.y(*parts.instance.paths.T)]).astype(float)
    indices = np.flatnonzero(values)
    scale = 2 if cut.undirected and not (values[indices] % 2).any() else 1
    return LinearCut(indices, values[indices] / scale, cut.rhs / scale, cut.family)


def _eigenvector_row(parts: Formulation, cycle: Sequence[int], level: int, rhs: Any, family: str) -> LinearCut:
    """⟨vvᵀ, X + ...⟩ ≤ rhs. By the degree equations its left side is level·|v|² - n²·(the arcs that leave the cycle)."""
    n, symmetric = parts.instance.n, parts.instance.symmetric
    inside = set(cycle)
    leaving = [
        v
        for matrix in parts.powers[:level]
        for (i, j), v in matrix.items()
        if (i in inside) != (j in inside) and (symmetric or i in inside)
    ]
    side = (rhs - level * n * len(cycle) * (n - len(cycle))) * (1 + symmetric)
    return LinearCut(np.array(leaving, dtype=int), np.full(len(leaving), -float(n)), float(side / n), family)


def kobayashi_takano(parts: Formulation, found: Cycles) -> Iterator[LinearCut]:
    """One eigenvector of the least eigenvalue, without rounding."""
    n, cycle = parts.instance.n, min(found, key=len)
    yield _eigenvector_row(parts, cycle, 1, beta(n).above() * n * len(cycle) * (n - len(cycle)), "eigenvector")


def eigenvectors(parts: Formulation, found: Cycles) -> Iterator[LinearCut]:
    for level in range(1, len(parts.powers) + 1):
        for cycle in found:
            cut = cuts.eigenvector(parts.instance.n, cycle, level)
            yield _eigenvector_row(parts, cycle, level, cut.rhs, cut.family)


def subtours(parts: Formulation, found: Cycles) -> Iterator[LinearCut]:
    return (linear(parts, cuts.type_i(parts.instance.n, cycle)) for cycle in found)


def strengthened(parts: Formulation, found: Cycles) -> Iterator[LinearCut]:
    """Type V for short subtours, type IV for the pairs that such a subtour joins twice, and the three-node cuts."""
    n = parts.instance.n
    for cycle in found:
        listed = [cuts.type_v(n, cycle)] if 2 * len(cycle) < n else []
        if len(cycle) <= 4:
            listed += [
                cuts.type_iv(n, i, j)
                for i, j in (combinations(cycle, 2) if len(cycle) == 3 else (cycle[::2], cycle[1::2]))
            ]
        if len(cycle) == 3:
            listed += [
                cuts.three_node(n, i, j, k) for i, j, k in permutations(cycle) if i < j or not parts.instance.symmetric
            ]
        yield from (linear(parts, cut) for cut in listed)


SETTINGS: dict[str, tuple[int, tuple[Family, ...]]] = {
    "kt": (1, (kobayashi_takano,)),
    "cg1": (1, (eigenvectors,)),
    "cg2": (2, (eigenvectors,)),
    "sec-simple": (1, (subtours,)),
    "sec": (1, (subtours, strengthened)),
    "sec-cg": (2, (subtours, strengthened, eigenvectors)),
}
"""The level of the first relaxation, and the cut families."""


@dataclass
class Subtours:
    parts: Formulation
    families: Sequence[Family]
    fractional: bool = False

    def separate(self, x: Array, integral: bool) -> Iterator[LinearCut]:
        found = cycles(self.parts.instance.n, self.parts.chosen(x)) if integral else None
        for family in self.families if found is not None and len(found) > 1 else ():
            yield from family(self.parts, found or ())


class TourSearch(Search):
    """The general search, with its incumbent and its progress kept in the state of the run."""

    def __init__(self, state: State, parts: Formulation, separators: Sequence[Separator]) -> None:
        self.state, self.parts = state, parts
        model = parts.model(int(v) if state.step else Fraction(v) for v in state.costs.tolist())
        numeric = Numeric(model)
        super().__init__(
            numeric, Incumbent(numeric, model, lambda x: x, 0, self.accepts), replace(state.limits, history=[])
        )
        self.plan = Plan(Linear(numeric), separators)
        self.share()

    def accepts(self, x: Array) -> bool:
        """A tour is recognised by its cycles. It goes to the state, which sets the cutoff."""
        found = cycles(self.state.instance.n, self.parts.chosen(x))
        if found is not None and len(found) == 1 and self.state.offer(found[0]):
            self.share()
        return False

    def share(self) -> None:
        if self.state.tour is not None:
            self.incumbent.cutoff = self.state.cutoff + 1e-3 * self.state.step

    def record(self, bound: float, note: str = "") -> None:
        self.limits.history.append((self.limits.clock.elapsed, None, bound))
        self.state.raise_bound(self.shown(min(bound, self.incumbent.cutoff)) * (1 - 1e-7))
        self.state.record(note)

    def run(self) -> str | None:
        outcome = LpTree(self, self.plan).run()
        self.state.nodes += outcome.nodes
        self.state.cuts.update(outcome.cuts)
        return outcome.status


def search(state: State, setting: str) -> TourSearch:
    level, families = SETTINGS[setting]
    parts = Formulation(state.instance, level)
    state.method = setting
    return TourSearch(state, parts, [Subtours(parts, families)])
