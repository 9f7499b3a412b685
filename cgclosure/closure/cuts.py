"""The cuts of an LMI as users hold them, confirmed in exact arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..cuts.core import bound_of, row_of
from ..cuts.cut import Cut, MultiplierOf, require_psd, rounded_cut
from ..cuts.sets import IntegerSet
from ..errors import InputError, UndecidedError
from ..exact import field, sparse
from ..exact.affine import CONSTANT
from ..exact.expressions import real
from ..exact.numbers import IntVector, Rational, Vector, is_symbolic, primitive_factor
from ..exact.pencil import Pencil
from ..exact.sparse import Entries
from ..lmi import symbolic
from ..lmi.forms import Lifted
from ..lmi.lmi import Lmi

WEAKLY_EMPTY = "the set is empty, but only facial reduction shows it: no PSD multiplier does"
TIED = "the cut is valid, but its right-hand side may be 1 too large, since the maximum is an integer to many digits"

EIGENVECTOR_BITS = 20
"""The least precision of a vector whose cut should look like that of the true eigenvector: the six digits that are printed."""


def shown(lmi: Lmi, u: Entries, as_weights: bool = False) -> MultiplierOf:
    """A multiplier as users hold it."""
    entries, order = {cell: symbolic.expression(v) for cell, v in u.items()}, lmi.pencil.order
    weights = (entries.get((i, i), Fraction(0)) for i in range(order))
    result = MultiplierOf(weights if as_weights else sparse.square(entries, order))
    result.pencil = lmi.shown
    return result


def published(lmi: Lmi, row: Sequence[Rational], u: Entries, as_weights: bool = False) -> Cut:
    """The inequality [c, d], which the caller has derived from the multiplier. That of a diagonal LMI may be shown as weights."""
    *c, bound = row_of(lmi.pencil, u)
    assert c == [*row[:-1], *[0] * lmi.helpers]
    reason = WEAKLY_EMPTY if not any(c) and not lmi.is_psd(u) else None
    return Cut(tuple(row[:-1]), row[-1], shown(lmi, u, as_weights), symbolic.expression(bound), reason=reason)


def of_multiplier(lmi: Lmi, u: Entries, s: IntegerSet | None = None, nonnegative: bool = False) -> Cut:
    """The cut of a PSD matrix. With `nonnegative` the coefficients are rounded down too, which is valid where x ≥ 0."""
    *c, bound = (_settled(v) if is_symbolic(v) else v for v in row_of(lmi.pencil, u))
    for k, value in enumerate(c):
        if k >= lmi.m and value:
            raise InputError(
                f"U gives no cut of the projection: ⟨A_{k + 1},U⟩ (from A[{k}]) is {float(value):g}, not 0"
            )
        if not isinstance(value, Rational) and not nonnegative:
            raise InputError(f"U gives no CG cut: ⟨A_{k + 1},U⟩ = {symbolic.expression(value)} is not an integer")
    *coefficients, rhs = (v if isinstance(v, Rational) else symbolic.floor(v) for v in (*c[: lmi.m], bound))
    cut = rounded_cut(coefficients, rhs, shown(lmi, u), s, nonnegative)
    return replace(cut, unrounded=symbolic.expression(bound))


def _settled(value: Any) -> Any:
    """A SymPy constant, as a Fraction if it is found to be an integer or is plainly rational."""
    simple = real(value, "a product with U")
    return (
        simple if isinstance(simple, Fraction) or not simple.equals(simple.round()) else Fraction(int(simple.round()))
    )


def checked(lifted: Lifted, matrix: Sequence[Sequence[Any]], s: IntegerSet | None, nonnegative: bool) -> Cut:
    """The cut of a user's matrix. Its irrational entries join those of the LMI in one field, as the constants of a further block."""
    pencil, n, u = lifted.pencil, lifted.pencil.order, sparse.entries_of(matrix)
    extra = {cell: {CONSTANT: v} for cell, v in u.items()}
    if (both := symbolic.algebraic(Pencil.direct_sum([(n, pencil.cells), (n, extra)], pencil.width))) is not None:
        pencil, u = both.principal(range(n)), both.principal(range(n, 2 * n)).at(())
    elif any(map(is_symbolic, u.values())):
        raise UndecidedError(
            f"the entries of U and of the LMI lie in no number field of degree up to {symbolic.MAX_DEGREE}"
        )
    require_psd(u, n)
    return of_multiplier(Lmi(pencil, lifted.kept), u, s, nonnegative)


def tangent(lmi: Lmi, x: Vector, rounded: bool = False, s: IntegerSet | None = None) -> Cut | None:
    """An inequality of the set that x violates, or with `rounded` its CG cut. None if x is in the set."""
    if lmi.contains(x):
        return None
    u = lmi.excluding(x, 0 if rounded else EIGENVECTOR_BITS)
    if rounded:
        return of_multiplier(lmi, sparse.scaled(u, primitive_factor(row_of(lmi.pencil, u)[:-1])), s)
    if isinstance(trace := sum(v for (i, j), v in u.items() if i == j), Rational):
        u = sparse.scaled(u, field.quotient(1, trace))
    *c, bound = row_of(lmi.pencil, u)
    return published(lmi, (*map(Fraction, c[: lmi.m]), symbolic.expression(bound)), u)


def of_empty(lmi: Lmi) -> Cut:
    return published(lmi, (*(0,) * lmi.m, -1), lmi.farkas)


def strongest(lmi: Lmi, c: IntVector, s: IntegerSet | None = None, sharp: bool = False) -> Cut:
    """c·x ≤ ⌊max of c·x⌋. An empty set gives 0 ≤ -1. A `sharp` multiplier is optimal to about six digits, if one is found in time."""
    if lmi.is_empty():
        return of_empty(lmi)
    found = lmi.floor(c)
    u = found.multiplier or {}
    with suppress(UndecidedError, OverflowError):
        u = min(u, lmi.near_optimal(c), key=lambda v: bound_of(lmi.pencil, v)) if sharp and any(c) else u
    return replace(of_multiplier(lmi, u, s), proved=found.is_settled, reason=None if found.is_settled else TIED)
