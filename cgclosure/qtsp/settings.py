"""The paper's settings: F₁ or F₂ on the LP tree, with the cuts of `cuts.py` for the subtours of integer points."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, permutations

import numpy as np

from ..cuts.core import Inequality, Products
from ..exact.arrays import Array
from . import cuts
from .constraints import IN, IN2, OUT, OUT2
from .derivation import Derivation, Term, TourCut
from .formulation import Formulation
from .instance import cycles
from .state import State
from .tree import TourTree

Cycles = Sequence[Sequence[int]]
Family = Callable[[Formulation, Cycles], Iterator[Inequality]]

DIGITS = 10**12
"""An irrational side is rounded up to a multiple of one over this."""


def _row(parts: Formulation, directed: Inequality, family: str, scale: int = 1) -> Inequality:
    row = parts.folded(directed)
    scale *= 2 if parts.instance.symmetric and not (row.values % (2 * scale)).any() else 1
    return Inequality(row.indices, row.values / scale, float(row.rhs / scale), family)


def row_of(parts: Formulation, cut: TourCut) -> Inequality:
    return _row(parts, cut.derivation.cut(parts.variables), cut.family)


def _sparse_eigenvector(n: int, cycle: Sequence[int], level: int) -> Derivation:
    """The eigenvector cut plus degree equations, which leave of its n² terms only -n² on the arcs out of the cycle."""
    inside, size = np.isin(np.arange(n), cycle) * 1, len(cycle)
    leaving, entering = Products([(1, (n * (n - size) * inside + size**2,))]), Products([(-n * size, (inside,))])
    degrees = zip((OUT, IN, OUT2, IN2), (leaving, entering) * level, strict=False)
    dense = cuts.eigenvector(n, cycle, level).derivation
    return replace(
        dense, multipliers=(*dense.multipliers, *(Term(name, weights, "weights") for name, weights in degrees))
    )


def kobayashi_takano(parts: Formulation, found: Cycles) -> Iterator[Inequality]:
    """One eigenvector of the least eigenvalue, without rounding."""
    n = parts.instance.n
    plain = _sparse_eigenvector(n, min(found, key=len), 1).inequality(parts.variables)
    yield _row(parts, replace(plain, rhs=Fraction(math.floor(plain.rhs * DIGITS) + 1, DIGITS)), "eigenvector", n)


def eigenvectors(parts: Formulation, found: Cycles) -> Iterator[Inequality]:
    n = parts.instance.n
    for level in range(1, len(parts.powers) + 1):
        for cycle in found:
            yield _row(parts, _sparse_eigenvector(n, cycle, level).cut(parts.variables), f"eigenvector-{level}", n)


def subtours(parts: Formulation, found: Cycles) -> Iterator[Inequality]:
    return (row_of(parts, cuts.type_i(parts.instance.n, cycle)) for cycle in found)


def strengthened(parts: Formulation, found: Cycles) -> Iterator[Inequality]:
    """Type V for short subtours, type IV for the pairs that such a subtour joins twice, and the three-node cuts."""
    n = parts.instance.n
    for cycle in found:
        listed = [cuts.type_v(n, cycle)] if 2 * len(cycle) < n else []
        if len(cycle) <= 4:
            pairs = combinations(cycle, 2) if len(cycle) == 3 else (cycle[::2], cycle[1::2])
            listed += [cuts.type_iv(n, i, j) for i, j in pairs]
        if len(cycle) == 3:
            orders = [(i, j, k) for i, j, k in permutations(cycle) if i < j or not parts.instance.symmetric]
            listed += [cuts.three_node(n, *order) for order in orders]
        yield from (row_of(parts, cut) for cut in listed)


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

    def separate(self, x: Array, integral: bool) -> Iterator[Inequality]:
        found = cycles(self.parts.instance.n, self.parts.chosen(x)) if integral else None
        for family in self.families if found is not None and len(found) > 1 else ():
            yield from family(self.parts, found or ())


def tree(state: State, setting: str) -> TourTree:
    level, families = SETTINGS[setting]
    parts = Formulation(state.instance, level)
    state.method = setting
    return TourTree(state, parts, [Subtours(parts, families)])
