"""A cut for tours, which holds its multipliers and has the cut core derive all else from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import markup
from ..cuts import core
from ..cuts.core import Inequality, Products
from ..exact.arrays import Array
from ..exact.numbers import int_vector
from .constraints import Variables


@dataclass(frozen=True)
class Term:
    """A multiplier on one of the constraints in `constraints.py`, and how to say it."""

    constraint: str
    weights: Products = field(repr=False)
    text: str

    def __str__(self) -> str:
        return f"{self.text} on {self.constraint}"


@dataclass(frozen=True)
class Derivation:
    """The multipliers, all divided by the denominator, and any step after their rounding with its right-hand side."""

    n: int
    multipliers: tuple[Term, ...]
    denominator: int = 1
    then: str | None = None
    strengthened: int | None = None

    def inequality(self, variables: Variables) -> Inequality:
        """What the multipliers give, times the denominator."""
        return core.total([variables.constraint(term.constraint).inequality(term.weights) for term in self.multipliers])

    def cut(self, variables: Variables) -> Inequality:
        """All variables are nonnegative, so fractional coefficients are rounded down too."""
        plain = core.rounded(self.inequality(variables), self.denominator, nonnegative=True)
        return plain if self.strengthened is None else core.with_rhs(plain, self.strengthened)

    @cached_property
    def _sides(self) -> tuple[float, int]:
        rhs = self.inequality(Variables(self.n)).rhs
        return float(rhs) / self.denominator, math.floor(rhs) // self.denominator

    @property
    def unrounded(self) -> float:
        """The right-hand side that the multipliers give."""
        return self._sides[0]

    @property
    def rounded(self) -> int:
        """Its floor, which is decided exactly."""
        return self._sides[1]

    def __str__(self) -> str:
        lines = [f"multiplier: {term}" for term in self.multipliers]
        lines.append(f"right-hand side {self.unrounded:.10g}, rounded down to {self.rounded}")
        return "\n".join([*lines, *filter(None, [self.then])])


@dataclass(frozen=True)
class TourCut:
    """Σ x(i,j)·x_ij + Σ x2(i,k)·x2_ik + Σ y(i,j,k)·y_ijk ≤ rhs. The coefficients are functions of nodes or arrays of them."""

    family: str
    text: str
    derivation: Derivation = field(repr=False)
    undirected: bool = False

    @property
    def n(self) -> int:
        """The number of nodes."""
        return self.derivation.n

    @property
    def rhs(self) -> int:
        """The right-hand side, after rounding and any strengthening."""
        steps = self.derivation
        return (1 + self.undirected) * (steps.rounded if steps.strengthened is None else steps.strengthened)

    def _coefficients(self, kind: str, *nodes: ArrayLike) -> Array:
        listed = np.stack(np.broadcast_arrays(*nodes), axis=-1)
        rows = listed.reshape(-1, len(nodes))
        directions = (Variables(self.n, **{kind: part}) for part in (rows, rows[:, ::-1])[: 1 + self.undirected])
        return np.reshape(sum(self.derivation.cut(v).dense(len(rows)) for v in directions), listed.shape[:-1])[()]

    def x(self, i: ArrayLike, j: ArrayLike) -> Array:
        """The coefficient of the arc from i to j."""
        return self._coefficients("x", i, j)

    def x2(self, i: ArrayLike, k: ArrayLike) -> Array:
        """The coefficient of k being two steps after i."""
        return self._coefficients("x2", i, k)

    def y(self, i: ArrayLike, j: ArrayLike, k: ArrayLike) -> Array:
        """The coefficient of visiting i, j and k in a row."""
        return self._coefficients("y", i, j, k)

    def lhs(self, tour: Sequence[int]) -> int:
        """The left-hand side at a tour, or the share of one cycle in it."""
        i = np.array(int_vector(tour, "the tour"))
        j, k = np.roll(i, -1), np.roll(i, -2)
        return sum((self.x(i, j) + self.x2(i, k) + self.y(i, j, k)).tolist())

    def symmetric(self) -> TourCut:
        """The cut for undirected tours: the sum of this one over both directions, so the right-hand side doubles."""
        return self if self.undirected else replace(self, text=f"both directions of [{self.text}]", undirected=True)

    def _repr_html_(self) -> str:
        facts = [("inequality", f"{self.text} ≤ {self.rhs}"), ("derivation", str(self.derivation).splitlines())]
        return markup.card(f"Cut {self.family}, n = {self.n}", "exact", facts)

    def __str__(self) -> str:
        return f"{self.family}, n = {self.n}: {self.text} <= {self.rhs}\n{self.derivation}"
