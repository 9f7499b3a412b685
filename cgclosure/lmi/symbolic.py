"""SymPy matrices, and LMIs whose entries are irrational."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import fmpq, fmpq_poly

from ..errors import InputError, UnboundedError, UndecidedError
from ..exact import matrices as mx
from ..exact.algebraic import RealField
from ..exact.expressions import affine_parts, are_constraints, constraints, exact_expression, real, variables
from ..exact.field import Number, Scalar, element, near
from ..exact.numbers import Rational, is_symbolic, items, rational, signed_units, symmetric
from ..exact.pencil import Pencil
from . import forms, support
from .forms import Table
from .pencil import Lmi
from .region import Region

MAX_DEGREE = 24
"""Of the field that holds the entries. SymPy takes minutes to build larger ones."""

IRRATIONAL = (
    f"the LMI has irrational entries that are not algebraic of degree up to {MAX_DEGREE}, "
    "so a slightly larger rational spectrahedron stands in for it"
)

_DIGITS, _MOST_DIGITS = 24, 5000
"""Those of the rational stand-ins, and those spent on a sign."""

MARGIN_EXPONENTS = range(-4, 100, 4)
"""Of the powers of ten by which an LMI is inflated until it has a point."""


def matrix_tables(matrix: Any, symbols: Any) -> tuple[list[Table], list[str]]:
    """C, A_1, ..., A_m of a matrix of affine expressions, and the names of the variables."""
    forms.check_size(len(items(matrix, "M")), 1)
    rows = symmetric(matrix, "M", None, exact_expression)
    listed = variables(symbols, [e for row in rows for e in row])
    forms.check_size(len(rows), len(listed))
    parts = [[affine_parts(e, listed, f"M[{i}][{j}]") for j, e in enumerate(row)] for i, row in enumerate(rows)]
    tables = [tuple(tuple(-p[k] if k else p[0] for p in row) for row in parts) for k in range(len(listed) + 1)]
    return tables, [str(s) for s in listed]


def expression_matrix(tables: Sequence[Table], values: Sequence[Any]) -> Any:
    import sympy

    constant, *coefficients = (sympy.Matrix([list(row) for row in table]) for table in tables)
    return sum((-a * v for a, v in zip(coefficients, values, strict=True)), constant)


def substituted(matrix: Any, values: dict[Any, Any]) -> Any:
    """A SymPy matrix, or constraints, with exact values in the place of some symbols."""
    import sympy

    exact = {symbol: exact_expression(value, str(symbol)) for symbol, value in values.items()}

    def entry(value: Any) -> Any:
        return exact_expression(value, "an entry").subs(exact)

    if not are_constraints(matrix):
        return sympy.Matrix(matrix).applyfunc(entry)
    # An inequality in the parameters alone stays one, and is not decided by SymPy.
    return [
        part.applyfunc(entry) if part.is_Matrix else type(part)(*map(entry, part.args), evaluate=False)
        for part in constraints(matrix)
    ]


def symbols_named(names: Sequence[str]) -> list[Any]:
    import sympy

    return [sympy.Symbol(name) for name in names]


def is_rational(tables: Sequence[Table]) -> bool:
    return all(isinstance(v, Fraction) for table in tables for row in table for v in row)


class IrrationalLmi:
    """An LMI with real constants, and the rational LMIs that stand in for it."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.tables = tables
        self.nearest = forms.from_tables([tuple(tuple(map(_near, row)) for row in table) for table in tables])
        # Each rounded entry is off by less than 10^-_DIGITS, so by diagonal dominance the rounding error of M(x) lies
        # between ±(1 + |x|₁)·errors.
        counts = [
            sum(any(not isinstance(t[i][j], Fraction) for t in tables) for j in range(self.nearest.n))
            for i in range(self.nearest.n)
        ]
        self._errors = mx.diagonal([Fraction(count, 10**_DIGITS) for count in counts])

    def widened(self, radius: Rational) -> Lmi:
        """An LMI whose set contains all points of the true one with |x|₁ ≤ radius."""
        return Lmi(self.nearest.C + self._errors * mx.scalar(1 + radius), self.nearest.A)

    @cached_property
    def outer(self) -> Region:
        """A bounded rational spectrahedron that contains the true one."""
        # Any multipliers will do for the bound, so they come from an inflation that is not empty.
        margins = [Fraction(0), *(Fraction(10) ** k for k in MARGIN_EXPONENTS)]
        inflations = (Region(self.widened(1).inflated(margin)) for margin in margins)
        region = next((region for region in inflations if not region.is_empty()), None)
        if region is not None and region.is_bounded():
            # x_j ≤ ⟨C,U⟩ + ⟨errors,U⟩·(1 + |x|₁) holds on the true set; summing over j bounds |x|₁.
            fixed = growth = Fraction(0)
            for c in signed_units(self.nearest.m):
                found = support.floor(region, c)
                assert found is not None and found[1] is not None
                fixed += max(self.nearest.inequality(found[1])[1], Fraction(0))
                growth += mx.trace(self._errors * found[1])
            if growth < Fraction(1, 2):
                return Region(self.widened(2 * fixed + 1))
        raise UnboundedError("the LMI has irrational entries and seems to be unbounded")

    def products(self, u: mx.Matrix) -> list[Any]:
        """⟨A_i, U⟩ for each variable, and then ⟨C, U⟩. Each is a Fraction if it is found to be an integer, or plainly rational."""
        import sympy

        weights = [[sympy.Rational(v) for v in row] for row in mx.rows_of(u)]
        pairs = (
            (zip(*rows, strict=True) for rows in zip(table, weights, strict=True))
            for table in (*self.tables[1:], self.tables[0])
        )
        sums = (real(sympy.Add(*(a * w for row in rows for a, w in row)), "a product with U") for rows in pairs)
        return [v if isinstance(v, Fraction) or not v.equals(v.round()) else Fraction(int(v.round())) for v in sums]

    def is_empty(self) -> bool:
        x = Region(self.nearest).reduction.point
        if isinstance(x, tuple) and self.contains(x):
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
        margin = self._errors * mx.scalar(1 + sum(abs(Fraction(v)) for v in x))
        if not mx.is_psd(self.nearest.at(x) + margin):
            return False
        if mx.is_psd(self.nearest.at(x) - margin):
            return True
        import sympy

        slack = expression_matrix(self.tables, [sympy.Rational(v) for v in x])
        for coefficient in (-slack).charpoly().all_coeffs():
            coefficient = sympy.simplify(coefficient)
            if coefficient.is_negative:
                return False
            if not (coefficient.is_nonnegative or coefficient.equals(0)):
                raise UndecidedError(f"SymPy could not decide the sign of {coefficient}")
        return True


class SymbolicField(RealField):
    """A field that knows its generator as a SymPy constant."""

    generator: Any


def expression(value: Scalar) -> Any:
    """A Fraction, or a SymPy constant."""
    if not isinstance(value, Number):
        return Fraction(value)
    import sympy

    assert isinstance(value.field, SymbolicField)
    terms = (sympy.Rational(str(v)) * value.field.generator**k for k, v in enumerate(value.polynomial.coeffs()))
    return sympy.Add(*terms).expand()


def reader(field: RealField) -> Callable[[Scalar], Any]:
    """`expression` for the numbers of a field that came from a file."""
    import sympy

    if field.polynomial.degree() > MAX_DEGREE:
        raise InputError(f"the field has a degree past the limit of {MAX_DEGREE}")
    defining = sympy.Poly([sympy.Rational(str(v)) for v in reversed(field.polynomial.coeffs())], sympy.Symbol("t"))
    if (roots := defining.count_roots(*map(sympy.Rational, field.interval))) > 1:
        raise InputError(f"the interval of the field holds {roots} roots of its polynomial; narrow it to one")
    named = SymbolicField(field.polynomial, *field.interval)
    named.generator = sympy.rootof(
        defining, defining.count_roots(sup=sympy.Rational(str(field.isolating_interval()[0])))
    )
    return lambda value: expression(Number(named, value.polynomial) if isinstance(value, Number) else value)


def algebraic(lmi: Pencil) -> Pencil | None:
    """The LMI with its SymPy constants as elements of one number field. None if they are not known to lie in a small one."""
    constants = {v for function in lmi.cells.values() for v in function.values() if is_symbolic(v)}
    if not constants:
        return lmi
    terms = {v: v.as_coefficients_dict() for v in constants}
    atoms = sorted({atom for parts in terms.values() for atom in parts if not atom.is_Rational}, key=str)
    if (numbers := _in_one_field(atoms)) is None or not all(w.is_Rational for p in terms.values() for w in p.values()):
        return None
    values = {v: sum(rational(w) * numbers.get(atom, 1) for atom, w in parts.items()) for v, parts in terms.items()}
    cells = {cell: {k: new for k, v in f.items() if (new := values.get(v, v))} for cell, f in lmi.cells.items()}
    return Pencil(lmi.order, {cell: f for cell, f in cells.items() if f}, lmi.width)


def _in_one_field(atoms: Sequence[Any]) -> dict[Any, Scalar] | None:
    import sympy
    from sympy.polys.polyerrors import BasePolynomialError

    t = sympy.Dummy()
    try:
        if any(sympy.minimal_polynomial(atom, t, polys=True).degree() > MAX_DEGREE for atom in atoms):
            return None
        for count in range(1, len(atoms) + 1):
            minimal, weights, powers = sympy.primitive_element(atoms[:count], t, ex=True, polys=True)
            if minimal.degree() > MAX_DEGREE:
                return None
    except (BasePolynomialError, NotImplementedError):
        return None

    def polynomial(coefficients: Sequence[Any]) -> fmpq_poly:
        return fmpq_poly([fmpq(int(v.numerator), int(v.denominator)) for v in reversed(coefficients)])

    defining = polynomial(minimal.all_coeffs())
    if defining.degree() == 1:
        return {a: mx.fraction(polynomial(p)(-defining[0] / defining[1])) for a, p in zip(atoms, powers, strict=True)}
    generator = sympy.Add(*(w * atom for w, atom in zip(weights, atoms, strict=True)))
    root, error = _near(generator), Fraction(1, 10**_DIGITS)
    if minimal.count_roots(sympy.Rational(root - error), sympy.Rational(root + error)) != 1:
        return None
    found = SymbolicField(defining, root - error, root + error)
    found.generator = generator
    numbers = {atom: element(found, polynomial(p)) for atom, p in zip(atoms, powers, strict=True)}
    # SymPy picks among the conjugates numerically, so its choice is checked.
    return numbers if all(abs(near(numbers[atom], error) - _near(atom)) <= 3 * error for atom in atoms) else None


def floor(value: Any) -> int:
    """Of a Fraction, or of a SymPy constant that is no integer."""
    if isinstance(value, Fraction):
        return math.floor(value)
    from sympy.core.evalf import PrecisionExhausted

    nearest = int(value.round())
    try:
        return nearest - bool((value - nearest).evalf(5, maxn=_MOST_DIGITS, strict=True) < 0)
    except PrecisionExhausted:
        raise UndecidedError(f"SymPy could not decide whether {value} is below {nearest}") from None


def _near(value: Any) -> Fraction:
    if isinstance(value, Fraction):
        return value
    scaled = value * 10**_DIGITS
    return Fraction(int(scaled.round()), 10**_DIGITS)
