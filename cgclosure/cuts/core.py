"""The one path from a multiplier to its inequality, and from there to its Chvátal–Gomory cut.

Closures, the general solver and the tours all take it. A multiplier may be held as a sum of outer products, so that no
dense matrix is formed. The right-hand side may be irrational: only the coefficients have to be integers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from ..errors import InputError
from ..exact.affine import CONSTANT, Affine, add_to
from ..exact.arrays import Array, magnitude
from ..exact.field import Coordinates, Scalar
from ..exact.numbers import Rational
from ..exact.pencil import Pencil
from ..exact.reals import Real
from ..exact.sparse import Entries
from .sets import IntegerSet


@dataclass(frozen=True)
class Inequality:
    """Σ values[k]·x[indices[k]] ≤ rhs. `family` is the name under which a solver counts it."""

    indices: Array
    values: Array
    rhs: Any
    family: str = "user"

    @staticmethod
    def of(c: Sequence[Any], rhs: Any) -> Inequality:
        return Inequality(np.arange(len(c)), np.array(c, dtype=object), rhs)

    def dense(self, width: int) -> Array:
        c = np.zeros(width, self.values.dtype)
        c[self.indices] = self.values
        return c

    def times(self, factor: Rational) -> Inequality:
        return replace(self, values=self.values * factor, rhs=self.rhs * factor)


class Weights(Protocol):
    """A multiplier: a PSD matrix for a block, or a weight for each row of a family."""

    def at(self, *places: Array) -> Array: ...


@dataclass(frozen=True)
class Products:
    """Σ weight·u ⊗ v ⊗ ..., for integer weights and vectors. It is PSD if each term is a square with a positive weight."""

    terms: Sequence[tuple[int, tuple[Array, ...]]]

    @staticmethod
    def squares(vectors: Iterable[Array], weight: int = 1) -> Products:
        return Products([(weight, (v, v)) for v in vectors])

    def at(self, *places: Array) -> Array:
        terms = (math.prod((v[p] for v, p in zip(vectors, places, strict=True)), start=w) for w, vectors in self.terms)
        return np.asarray(sum(terms))

    def total(self) -> int:
        return sum(weight * math.prod(int(v.sum()) for v in vectors) for weight, vectors in self.terms)

    def trace(self) -> int:
        return sum(weight * int(u @ v) for weight, (u, v) in self.terms)


@dataclass(frozen=True)
class Table:
    """A multiplier with all of its entries."""

    entries: Array

    def at(self, *places: Array) -> Array:
        return np.asarray(self.entries[places])


class Constraint:
    """C - Σ x_j·A_j, which is a PSD block or a family of rows. Entry k of the A_j is values[k], at places[:][k], of variables[k].

    `constant` gives ⟨C, U⟩ for a multiplier U.
    """

    def __init__(
        self, places: Sequence[Array], variables: Array, values: Array, constant: Callable[[Any], Rational | Real]
    ) -> None:
        self._places, self._values, self._constant = places, values, constant
        self._variables, self._owners = np.unique(variables, return_inverse=True)
        self._reach = magnitude(values) * len(values)

    def inequality(self, multiplier: Weights) -> Inequality:
        """Σ ⟨A_j, U⟩·x_j ≤ ⟨C, U⟩."""
        weights = multiplier.at(*self._places)
        if weights.dtype != object and magnitude(weights) * self._reach >= 2**62:
            weights = weights.astype(object)
        return _collected(self._variables, self._owners, weights * self._values, self._constant(multiplier))


def product(pencil: Pencil, u: Entries) -> Affine:
    """The function ⟨M(z), U⟩ for a multiplier with exact entries. It is nonnegative on the set if U is PSD."""
    function: Affine = {}
    for cell, weight in u.items():
        if cell in pencil.cells:
            add_to(function, pencil.cells[cell], weight if cell[0] == cell[1] else 2 * weight)
    return function


def row_of(pencil: Pencil, u: Entries) -> Coordinates:
    """The same as the inequality [c, d], with c_k = ⟨A_k,U⟩ and d = ⟨C,U⟩."""
    function = product(pencil, u)
    return (*(-function.get(k, 0) for k in range(pencil.width)), function.get(CONSTANT, 0))


def bound_of(pencil: Pencil, u: Entries) -> Scalar:
    """⟨C,U⟩."""
    return product(pencil, u).get(CONSTANT, 0)


def _collected(variables: Array, owners: Array, terms: Array, rhs: Any) -> Inequality:
    values = np.zeros(len(variables), terms.dtype)
    np.add.at(values, owners, terms)
    used = values != 0
    return Inequality(variables[used], values[used], rhs)


def total(parts: Sequence[Inequality]) -> Inequality:
    """The sum. A variable may also occur twice within one part."""
    variables, owners = np.unique(np.concatenate([part.indices for part in parts]), return_inverse=True)
    return _collected(
        variables, owners, np.concatenate([part.values for part in parts]), sum(part.rhs for part in parts)
    )


def rounded(inequality: Inequality, divisor: int = 1, nonnegative: bool = False) -> Inequality:
    """The CG cut of the inequality divided by the divisor.

    Its coefficients must then be integers. With `nonnegative` they are rounded down too, which is valid where x ≥ 0.
    """
    values = inequality.values
    if not nonnegative and len(broken := np.flatnonzero(values % divisor)):
        j, value = inequality.indices[broken[0]], Fraction(values[broken[0]]) / divisor
        raise InputError(f"U gives no CG cut: ⟨A_{j + 1},U⟩ = {value} (from A[{j}]) is not an integer")
    values = values // divisor
    used = values != 0
    return Inequality(inequality.indices[used], values[used], math.floor(inequality.rhs) // divisor, inequality.family)


def strongest_rounding(inequality: Inequality) -> Inequality:
    """The CG cut of the multiple whose coefficients are coprime integers."""
    if inequality.values.dtype == object:
        inequality = inequality.times(math.lcm(*(v.denominator for v in inequality.values)))
    return rounded(inequality, math.gcd(*map(int, inequality.values.tolist())) or 1)


def strengthened(cut: Inequality, s: IntegerSet | None, width: int) -> Inequality:
    """The S-CG cut: the right-hand side falls to the largest value that a point of S takes. If none does, 0 ≤ -1."""
    if s is None:
        return cut
    return with_rhs(cut, s.floor(tuple(cut.dense(width).tolist()), Fraction(cut.rhs)))


def with_rhs(cut: Inequality, rhs: int | None) -> Inequality:
    return Inequality(cut.indices[:0], cut.values[:0], -1, cut.family) if rhs is None else replace(cut, rhs=rhs)
