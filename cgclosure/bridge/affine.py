"""The affine expressions of CVXPY in exact arithmetic. A float means the decimal that Python prints for it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import cvxpy as cp
import numpy as np
import sympy
from scipy import sparse

from ..errors import InputError
from ..exact.affine import CONSTANT, Affine, add_to
from ..exact.arrays import Array
from ..exact.expressions import real
from ..exact.field import Scalar
from ..exact.numbers import from_float, is_symbolic
from ..isdp.model import int_if_integral
from ..runtime import budget


class _Entry:
    """An affine function that NumPy can add and multiply. Where NumPy pads an array, it does so with the number 0."""

    __slots__ = ("terms",)

    def __init__(self, terms: Affine) -> None:
        self.terms = terms

    def __add__(self, other: _Entry | int) -> _Entry:
        result = dict(self.terms)
        add_to(result, _terms(other))
        return _Entry(result)

    def __mul__(self, other: _Entry | int) -> _Entry:
        """One of the two is a constant, since the expression is affine."""
        factor, function = self.terms, _terms(other)
        if len(factor) > (CONSTANT in factor):
            factor, function = function, factor
        return _Entry({j: v * factor[CONSTANT] for j, v in function.items()} if factor else {})

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: _Entry | int) -> _Entry:
        if not _terms(other):
            raise InputError("a CVXPY expression divides by zero")
        return self * _Entry({CONSTANT: Fraction(1) / _terms(other)[CONSTANT]})


def _terms(entry: _Entry | Scalar) -> Affine:
    return entry.terms if isinstance(entry, _Entry) else {CONSTANT: entry} if entry else {}


def _total(entries: Iterable[_Entry | int]) -> _Entry:
    result: Affine = {}
    for entry in budget.watched(entries):
        add_to(result, _terms(entry))
    return _Entry(result)


def _array(entries: Iterable[Any], shape: Sequence[int]) -> Array:
    return np.fromiter(budget.watched(entries), object, math.prod(shape)).reshape(shape, order="F")


def _number(value: float) -> Scalar:
    """An infinite value stays a float. It may end up as the side of an inequality."""
    if abs(value) < 2**53 and value == int(value):
        return int(value)
    return int_if_integral(from_float(value)) if math.isfinite(value) else value


def _sum(atom: Any, values: Array) -> Array:
    summed = list(range(values.ndim)) if atom.axis is None else np.atleast_1d(atom.axis).tolist()
    columns = np.moveaxis(values, summed, range(len(summed))).reshape(-1, atom.size, order="F")
    return _array(map(_total, columns.T), atom.shape)


def _times(matrix: Any, values: Array) -> Array:
    """A constant matrix of floats times an array. Only its nonzero entries cost time."""
    rows, columns = sparse.csr_array(matrix), values.reshape(len(values), -1)
    result = np.empty((rows.shape[0], columns.shape[1]), object)
    for i in range(len(result)):
        budget.check()
        span = slice(rows.indptr[i], rows.indptr[i + 1])
        weights = list(map(_number, rows.data[span].tolist()))
        for k, column in enumerate(columns[rows.indices[span]].T):
            result[i, k] = _Entry({})
            for weight, entry in zip(weights, column, strict=True):
                add_to(result[i, k].terms, _terms(entry), weight)
    return result.reshape(len(result), *values.shape[1:])


_AFFINE: dict[str, Any] = {
    "AddExpression": lambda atom, *values: reduce(np.add, values),
    "NegExpression": lambda atom, a: a * -1,
    "MulExpression": lambda atom, a, b: a @ b if a.ndim and b.ndim else a * b,
    "multiply": lambda atom, a, b: a * b,
    "DivExpression": lambda atom, a, b: a / b,
    "kron": lambda atom, a, b: np.kron(a, b),
    "conv": lambda atom, a, b: np.convolve(a.ravel(), b.ravel()),
    "convolve": lambda atom, a, b: np.convolve(a.ravel(), b.ravel()),
    "Sum": _sum,
    "cumsum": lambda atom, a: np.cumsum(a, atom.axis),
    "Trace": lambda atom, a: np.trace(a, axis1=-2, axis2=-1),
    "Promote": lambda atom, a: np.broadcast_to(a.reshape(()), atom.shape),
    "broadcast_to": lambda atom, a: np.broadcast_to(a, atom.shape),
    "index": lambda atom, a: a[atom.get_data()[1]],
    "special_index": lambda atom, a: a[atom.key],
    "reshape": lambda atom, a: a.reshape(atom.shape, order=atom.order),
    "transpose": lambda atom, a: a.transpose(atom.axes),
    "Hstack": lambda atom, *values: np.hstack(values),
    "Vstack": lambda atom, *values: np.vstack(values),
    "Concatenate": lambda atom, *values: np.concatenate(values, atom.axis),
    "diag_vec": lambda atom, a: np.diag(a.ravel(), atom.k),
    "diag_mat": lambda atom, a: np.diag(a, atom.k),
    "upper_tri": lambda atom, a: a[(..., *np.triu_indices(a.shape[-1], 1))],
    "Wrap": lambda atom, a: a,
    "real": lambda atom, a: a,
    "conj": lambda atom, a: a,
    "imag": lambda atom, a: a * 0,
}
"""By the name of the atom's class. The last three hold since complex leaves are refused."""


def _each(function: Callable[..., Any], *values: Array) -> Any:
    return np.frompyfunc(function, len(values), 1)(*values)


def _norm(atom: Any, a: Array, p: Any) -> Any:
    return np.sum(abs(a) ** p, atom.axis) ** (1 / p)


_CONSTANT: dict[str, Any] = {
    "abs": lambda atom, a: abs(a),
    "exp": lambda atom, a: _each(sympy.exp, a),
    "log": lambda atom, a: _each(sympy.log, a),
    "log1p": lambda atom, a: _each(sympy.log, a + 1),
    "Power": lambda atom, a: a ** sympy.Rational(exponent(atom)),
    "maximum": lambda atom, *values: _each(sympy.Max, *values),
    "minimum": lambda atom, *values: _each(sympy.Min, *values),
    "max": lambda atom, a: np.max(a, atom.axis),
    "min": lambda atom, a: np.min(a, atom.axis),
    "norm1": lambda atom, a: np.sum(abs(a), atom.axis),
    "norm_inf": lambda atom, a: np.max(abs(a), atom.axis),
    "Pnorm": lambda atom, a: _norm(atom, a, sympy.Rational(exponent(atom))),
    "quad_over_lin": lambda atom, a, b: np.sum(a * a, atom.axis) / b,
    "QuadForm": lambda atom, a, b: a.ravel() @ b @ a.ravel(),
}
"""Further atoms, where their arguments are constants. These are arrays of SymPy numbers."""


def exponent(atom: Any) -> Fraction:
    """That of a power or a norm. CVXPY rounds it to a fraction, which must be the user's number as far as floats tell."""
    used, given = (atom.p_used, atom.p.value) if hasattr(atom, "p_used") else (atom.p, atom.original_p)
    if float(used) != float(given):
        raise unreadable(atom, f"CVXPY rounds the exponent {given} to {used}; give that fraction if it is meant")
    return from_float(used) if isinstance(used, float) else Fraction(used)


def unreadable(atom: Any, cause: str) -> InputError:
    name = type(atom).__name__.removesuffix("Approx")
    return InputError(f"CVXPY's {name} cannot be read exactly, so nothing could be proved about this set: {cause}")


def _rule(table: dict[str, Callable[..., Any]], atom: Any) -> Callable[..., Any] | None:
    return next((table[kind.__name__] for kind in type(atom).__mro__ if kind.__name__ in table), None)


class Reader:
    """The entries of the variables are numbered in their order, each by columns, as in CVXPY's standard form."""

    def __init__(self, variables: Sequence[cp.Variable]) -> None:
        starts = np.cumsum([0, *(variable.size for variable in variables)]).tolist()
        self.size, self._starts = starts.pop(), dict(zip((variable.id for variable in variables), starts, strict=True))
        self._known: dict[int, tuple[Any, Array]] = {}

    def functions(self, expression: cp.Expression) -> Array:
        """An array of `Affine`s in the shape of the expression. Irrational numbers are SymPy's."""

        def plain(entry: _Entry | int) -> Affine:
            if all(type(v) is int and v for v in _terms(entry).values()):
                return dict(_terms(entry))
            terms = ((j, real(v, "a constant") if is_symbolic(v) else v) for j, v in _terms(entry).items())
            return {j: int_if_integral(v) if isinstance(v, Fraction) else v for j, v in terms if v}

        return _array(map(plain, self._value(expression).ravel(order="F")), expression.shape)

    def _value(self, expression: Any) -> Array:
        if id(expression) not in self._known:
            budget.check()
            value = np.asarray(self._evaluated(expression), object).reshape(expression.shape)
            self._known[id(expression)] = expression, value  # the expression is kept, lest its id be used again
        return self._known[id(expression)][1]

    def _evaluated(self, expression: Any) -> Any:
        if isinstance(expression, cp.Variable):
            start = self._starts[expression.id]
            return _array((_Entry({j: 1}) for j in range(start, start + expression.size)), expression.shape)
        if isinstance(expression, cp.Constant):
            value = expression.value.toarray() if sparse.issparse(expression.value) else expression.value
            entries = np.ravel(value, order="F").astype(float).tolist()
            return _array((_Entry({CONSTANT: _number(v)} if v else {}) for v in entries), expression.shape)
        if type(expression).__name__ == "MulExpression" and {arg.ndim for arg in expression.args} <= {1, 2}:
            left, right = expression.args
            if isinstance(left, cp.Constant):
                return _times(left.value.reshape(-1, left.shape[-1]), self._value(right))
            if isinstance(right, cp.Constant):
                return _times(right.value.T.reshape(-1, right.shape[0]), self._value(left).T).T
        values = [self._value(arg) for arg in expression.args]
        if rule := _rule(_AFFINE, expression):
            return rule(expression, *(_each_entry(value) for value in values))
        if (rule := _rule(_CONSTANT, expression)) is None or not expression.is_constant():
            raise unreadable(expression, "give its value as a number, or use from_sympy")
        numbers = [np.asarray(_each(lambda e: sympy.sympify(_terms(e).get(CONSTANT, 0)), v), object) for v in values]
        return _each(lambda v: _Entry(_terms(real(v, f"the value of {expression}"))), rule(expression, *numbers))


def _each_entry(values: Array) -> Array:
    """Without the zeros that NumPy has padded with, so that no quotient of two of them is a float."""
    return np.asarray(_each(lambda entry: entry if isinstance(entry, _Entry) else _Entry({}), values), object)
