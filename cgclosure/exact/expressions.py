"""SymPy constants, expressions, inequalities and equations as exact data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..errors import InputError
from . import matrices as mx
from .numbers import Vector, is_symbolic, items, rational, shown

DECIDED = (
    "is {}, not a constraint. For an equation write Eq(a, b) and not a == b; "
    "and SymPy decides an inequality at once if it follows from the assumptions on its symbols"
)


def real(value: Any, where: str) -> Any:
    """A Fraction, or a SymPy constant that is real and not known to be rational."""
    if not is_symbolic(value) or value.is_Rational or value.is_Float:
        return rational(value, where)
    if not (value.is_number and value.is_real):
        raise InputError(f"{where} is {shown(value)}, not a finite real number")
    simple = value.expand()
    return rational(simple, where) if simple.is_Rational else simple


def exact_expression(value: Any, where: str) -> Any:
    import sympy

    if not is_symbolic(value):
        return sympy.Rational(rational(value, where))
    # Floats become decimals before any arithmetic, so that 0.1*(3*x + 3) is not rounded on expansion.
    return value.xreplace({f: sympy.Rational(rational(f, where)) for f in value.atoms(sympy.Float)}).expand()


def affine_parts(value: Any, symbols: Sequence[Any], where: str) -> list[Any]:
    """The constant term of an affine expression, then its coefficients."""
    expression = exact_expression(value, where)
    if strangers := expression.free_symbols - set(symbols):
        raise InputError(f"{where} contains {', '.join(sorted(map(str, strangers)))}, which is not among the variables")
    slopes = [expression.diff(symbol) for symbol in symbols]
    if any(slope.free_symbols for slope in slopes) or not expression.is_polynomial(*symbols):
        raise InputError(f"{where} is {shown(value)}, which is not affine in the variables")
    return [real(part, where) for part in (expression.subs(dict.fromkeys(symbols, 0)), *slopes)]


def variables(symbols: Any, expressions: Sequence[Any]) -> list[Any]:
    """The checked variables; by default all symbols of the expressions, sorted by name."""
    if symbols is None:
        return sorted({s for e in expressions if is_symbolic(e) for s in e.free_symbols}, key=str)
    symbols = list(symbols) if getattr(symbols, "is_Matrix", False) else symbols
    listed = [symbols] if getattr(symbols, "is_Symbol", False) else items(symbols, "the variables")
    if not all(getattr(s, "is_Symbol", False) for s in listed) or len(set(listed)) != len(listed):
        raise InputError("the variables must be distinct SymPy symbols")
    return listed


def named(names: Sequence[str], expressions: Sequence[Any]) -> list[Any]:
    """A symbol for each name: that of the expressions, if they have one."""
    import sympy

    own = {str(symbol): symbol for symbol in variables(None, expressions)}
    return [own.get(name, sympy.Symbol(name)) for name in names]


def are_constraints(value: Any) -> bool:
    """Whether it is a SymPy inequality, equation or conjunction, or a list that has one."""
    if isinstance(value, (list, tuple, set)):
        return any(isinstance(entry, bool) or _is_statement(entry) for entry in value)
    return isinstance(value, bool) or _is_statement(value)


def _is_statement(value: Any) -> bool:
    return is_symbolic(value) and bool(value.is_Relational or value.is_Boolean)


def constraints(value: Any) -> list[Any]:
    """The single inequalities, equations and matrices."""
    if isinstance(value, (list, tuple, set)):
        return [
            part for entry in (sorted(value, key=str) if isinstance(value, set) else value) for part in _parts(entry)
        ]
    return _parts(value)


def _parts(value: Any) -> list[Any]:
    import sympy

    if isinstance(value, sympy.And):
        return [part for argument in value.args for part in _parts(argument)]
    if isinstance(value, bool) or value is sympy.true or value is sympy.false:
        raise InputError("an entry " + DECIDED.format(value))
    if getattr(value, "is_Matrix", False):
        return [sympy.ImmutableMatrix(value)]
    if getattr(value, "rel_op", None) in ("<", ">"):
        raise InputError(f"{value} is strict, but the set must be closed: use <= or >=")
    if getattr(value, "rel_op", None) not in ("<=", ">=", "=="):
        raise InputError(f"{shown(value)} is not an inequality, an equation or a SymPy matrix")
    return [value]


def _slacks(relation: Any) -> list[Any]:
    """The functions that it keeps nonnegative."""
    slack = exact_expression(relation.rhs, str(relation)) - exact_expression(relation.lhs, str(relation))
    return {"<=": [slack], ">=": [-slack], "==": [slack, -slack]}[relation.rel_op]


def linear_rows(relations: Sequence[Any], symbols: Sequence[Any]) -> Iterator[Vector]:
    """The rational rows [c, d] of linear inequalities and equations."""
    for relation in relations:
        if relation.is_Matrix:
            raise InputError("a matrix is no linear inequality; Spectrahedron.from_sympy takes it")
        for slack in _slacks(relation):
            constant, *slopes = affine_parts(slack, symbols, f"the slack of {relation}")
            yield tuple(rational(v, f"a coefficient of {relation}") for v in (*(-v for v in slopes), constant))


def linear_form(value: Any, names: Sequence[str], where: str) -> list[Any]:
    """The coefficients of an expression such as x + 2*y."""
    constant, *slopes = affine_parts(value, named(names, [value]), where)
    if constant:
        raise InputError(f"{where} is {shown(value)}, which has a constant term")
    return slopes


def psd_matrices(constraint: Any, symbols: Sequence[Any]) -> list[Any]:
    """Affine matrices that are PSD exactly where the constraint holds."""
    if constraint.is_Matrix:
        return [constraint]
    if strangers := constraint.free_symbols - set(symbols):
        raise InputError(
            f"{constraint} contains {', '.join(sorted(map(str, strangers)))}, "
            f"but the variables are {', '.join(map(str, symbols))}"
        )
    return [_schur_form(slack, symbols, constraint) for slack in _slacks(constraint)]


def _schur_form(slack: Any, symbols: Sequence[Any], relation: Any) -> Any:
    """Write the slack as g - Σ d_i·l_i² with d_i > 0. That is the Schur complement of [[g, lᵀ], [l, diag(1/d)]]."""
    import sympy

    polynomial = slack.as_poly(*symbols)
    if polynomial is None or polynomial.total_degree() > 2:
        raise InputError(f"{relation} is neither linear nor quadratic; write it as a matrix, or use from_cvxpy")
    if polynomial.total_degree() < 2:
        return sympy.Matrix([[slack]])
    form = -sympy.hessian(slack, symbols) / 2
    table = [[rational(v, f"a quadratic coefficient of {relation}") for v in row] for row in form.tolist()]
    pivots, congruence = mx.diagonalize(mx.matrix(table))
    if min(pivots) < 0:
        raise InputError(f"{relation} is not a convex quadratic constraint")
    x, columns = sympy.Matrix(symbols), mx.rows_of(mx.matrix(congruence).inv().transpose())
    squares = [(mx.fraction(d), sympy.Matrix(column).dot(x)) for d, column in zip(pivots, columns, strict=True) if d]
    matrix = sympy.diag((slack + x.dot(form * x)).expand(), *(1 / d for d, _ in squares))
    for k, (_, root) in enumerate(squares, 1):
        matrix[0, k] = matrix[k, 0] = root
    return matrix
