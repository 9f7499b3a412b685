"""SymPy matrices, and their constants as elements of a number field."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_poly

from ..errors import InputError, UndecidedError
from ..exact import matrices as mx
from ..exact.algebraic import RealField
from ..exact.expressions import affine_parts, are_constraints, constraints, exact_expression, variables
from ..exact.field import Number, Scalar, element, near
from ..exact.numbers import is_symbolic, items, rational, symmetric
from ..exact.pencil import Pencil
from . import forms
from .forms import Table

MAX_DEGREE = 24
"""Of the field that holds the entries. SymPy takes minutes to build larger ones."""

DIGITS, _MOST_DIGITS = 24, 5000
"""Those to which a constant is rounded, well past the ties that floats see, and those spent on a sign."""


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


class SymbolicField(RealField):
    """A field that knows its generator as a SymPy constant."""

    generator: Any


def expression(value: Scalar) -> Any:
    """A Fraction, or a SymPy constant."""
    if not isinstance(value, Number):
        return value if is_symbolic(value) else Fraction(value)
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


def algebraic(pencil: Pencil) -> Pencil | None:
    """The LMI with its SymPy constants as elements of one number field. None if they are not known to lie in a small one."""
    constants = set(filter(is_symbolic, pencil.numbers()))
    if not constants:
        return pencil
    terms = {v: v.as_coefficients_dict() for v in constants}
    atoms = sorted({atom for parts in terms.values() for atom in parts if not atom.is_Rational}, key=str)
    if (numbers := _in_one_field(atoms)) is None or not all(w.is_Rational for p in terms.values() for w in p.values()):
        return None
    values = {v: sum(rational(w) * numbers.get(atom, 1) for atom, w in parts.items()) for v, parts in terms.items()}
    return pencil.mapped(lambda v: values.get(v, v))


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
    root, error = nearest(generator), Fraction(1, 10**DIGITS)
    if minimal.count_roots(sympy.Rational(root - error), sympy.Rational(root + error)) != 1:
        return None
    found = SymbolicField(defining, root - error, root + error)
    found.generator = generator
    numbers = {atom: element(found, polynomial(p)) for atom, p in zip(atoms, powers, strict=True)}
    # SymPy picks among the conjugates numerically, so its choice is checked.
    return numbers if all(abs(near(numbers[atom], error) - nearest(atom)) <= 3 * error for atom in atoms) else None


def floor(value: Any) -> int:
    """Of an exact number, or of a SymPy constant that is no integer."""
    if not is_symbolic(value):
        return math.floor(value)
    from sympy.core.evalf import PrecisionExhausted

    whole = int(value.round())
    try:
        return whole - bool((value - whole).evalf(5, maxn=_MOST_DIGITS, strict=True) < 0)
    except PrecisionExhausted:
        raise UndecidedError(f"SymPy could not decide whether {value} is below {whole}") from None


def nearest(value: Any) -> Fraction:
    if not is_symbolic(value):
        return Fraction(value)
    scaled = value * 10**DIGITS
    return Fraction(int(scaled.round()), 10**DIGITS)
