"""An LMI whose entries lie in no number field that can be worked in. A slightly larger rational one takes its place."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from ..cuts.core import bound_of
from ..errors import UnboundedError, UndecidedError
from ..exact import field, sparse
from ..exact.affine import CONSTANT
from ..exact.numbers import Rational, is_symbolic, signed_units
from ..exact.pencil import Pencil
from . import symbolic
from .lmi import Lmi

REASON = (
    f"the LMI has irrational entries that are not algebraic of degree up to {symbolic.MAX_DEGREE}, "
    "so a slightly larger rational spectrahedron is used; round them to fractions for a proof"
)

MARGIN_EXPONENTS = range(-4, 100, 4)
"""Of the powers of ten by which an LMI is inflated until it has a point. Any of them gives a valid bound."""


class Transcendental:
    """The entries of the pencil are Fractions and SymPy constants."""

    def __init__(self, pencil: Pencil) -> None:
        self._pencil, self._nearest = pencil, pencil.mapped(symbolic.nearest)
        # Each rounded entry is off by less than 10^-DIGITS, so by diagonal dominance the rounding error of M(x) lies
        # between ±(1 + |x|₁)·diag(errors).
        inexact = [cell for cell, function in pencil.cells.items() if any(map(is_symbolic, function.values()))]
        self._errors = [Fraction(sum(i in cell for cell in inexact), 10**symbolic.DIGITS) for i in range(pencil.order)]

    def _widened(self, factor: Rational) -> Pencil:
        """Its set contains all points of the true one with 1 + |x|₁ ≤ factor."""
        return self._nearest.shifted([{CONSTANT: error * factor} for error in self._errors])

    @cached_property
    def outer(self) -> Lmi:
        """A bounded rational spectrahedron that contains the true one."""
        # Any multipliers will do for the bound, so they come from an inflation that is not empty.
        margins = [Fraction(0), *(Fraction(10) ** k for k in MARGIN_EXPONENTS)]
        inflations = (Lmi(self._widened(2).inflated(margin)) for margin in margins)
        lmi = next((lmi for lmi in inflations if not lmi.is_empty()), None)
        if lmi is not None and lmi.is_bounded():
            # x_j ≤ ⟨C,U⟩ + ⟨errors,U⟩·(1 + |x|₁) holds on the true set; summing over j bounds |x|₁.
            fixed = growth = Fraction(0)
            for u in (lmi.floor(c).multiplier or {} for c in signed_units(lmi.m)):
                fixed += max(bound_of(self._nearest, u), 0)
                growth += sum(error * u.get((i, i), 0) for i, error in enumerate(self._errors))
            if growth < Fraction(1, 2):
                return Lmi(self._widened(2 * fixed + 2))
        raise UnboundedError("the LMI has irrational entries and seems to be unbounded")

    def is_empty(self) -> bool:
        x = Lmi(self._nearest).part
        if x.centre is not None and field.field_of(x.point()) is None and self.contains(x.point()):
            return False
        if self.is_bounded() and self.outer.is_empty():
            return True
        raise UndecidedError("the LMI has irrational entries, and its set is too thin to tell whether it is empty")

    def is_bounded(self) -> bool:
        try:
            return self.outer.is_bounded()
        except UnboundedError as error:
            raise UndecidedError(f"{error}, which is not proved") from None

    def contains(self, x: Sequence[Rational]) -> bool:
        factor = 1 + sum(abs(Fraction(v)) for v in x)
        if self._widened(factor).side(x) < 0:
            return False
        if self._widened(-factor).side(x) >= 0:
            return True
        import sympy

        slack = sympy.Matrix(sparse.square(self._pencil.at(x), self._pencil.order))
        for coefficient in (-slack).charpoly().all_coeffs():
            coefficient = sympy.simplify(coefficient)
            if coefficient.is_negative:
                return False
            if not (coefficient.is_nonnegative or coefficient.equals(0)):
                raise UndecidedError(f"SymPy could not decide the sign of {coefficient}")
        return True
