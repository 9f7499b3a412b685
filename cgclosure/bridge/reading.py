"""A CVXPY problem as the model that its author wrote. CVXPY adds the helper variables, and all arithmetic is ours."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.cvx_attr2constr import CvxAttr2Constr
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone
from cvxpy.reductions.eval_params import EvalParams
from cvxpy.reductions.matrix_stuffing import extract_mip_idx

from ..errors import InputError
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine, add_to
from ..exact.arrays import Array
from ..exact.numbers import is_symbolic, rational
from ..isdp.model import Block, Model, Row, Side, binary_bounds, check_variables, comparison, int_if_integral
from ..lmi.forms import upper_triangle
from ..runtime import budget
from .affine import Reader, exponent, unreadable
from .solver import refusing, standard_model

REFUSED = {
    "complex": "write its real and its imaginary part as two real ones",
    "imag": "write it as a real one",
    "hermitian": "write its real part as a symmetric matrix, and its imaginary part as another",
    "pos": "a strict inequality gives no closed set, so use nonneg",
    "neg": "a strict inequality gives no closed set, so use nonpos",
}
READ = ("nonneg", "nonpos", "bounds", "symmetric", "PSD", "NSD", "diag", "sparsity", "boolean", "integer")
"""The attributes of a variable. Those of a parameter only restrict its value, which must be real."""

EXACT = {
    *("abs", "maximum", "minimum", "max", "min", "cummax", "cumsum", "norm1", "norm_inf", "sum_largest", "dotsort"),
    *("quad_over_lin", "huber", "MatrixFrac", "tr_inv", "lambda_max", "lambda_sum_largest", "sigma_max", "normNuc"),
    *("special_index", "indicator"),
}
"""The atoms that CVXPY turns into linear, second-order and PSD constraints without computing with their data."""

SMOOTH = {
    "exponential": ("exp", "log", "log1p", "logistic", "entr", "rel_entr", "kl_div", "xexp", "log_det", "log_sum_exp"),
    "power": ("GeoMean", "PowCone3D", "PowConeND"),
}


def check_attributes(variables: Iterable[cp.Variable]) -> None:
    for variable in variables:
        given = [name for name, value in variable.attributes.items() if value is not None and value is not False]
        for name in (name for name in given if name not in READ):
            raise InputError(
                f"the variable {variable.name()} has the attribute {name}, which is not read: "
                + REFUSED.get(name, "write it as a constraint")
            )
        is_packed = {"symmetric", "PSD", "NSD", "diag", "sparsity"}.intersection(given)
        for name in (name for name in ("boolean", "integer") if name in given and is_packed):
            if variable.attributes[name] is not True:  # CVXPY takes the indices as those of its packed copy
                raise InputError(f"the variable {variable.name()} is {name} in some entries only, and {min(is_packed)}")


class _ExactCones(Dcp2Cone):
    """CVXPY's reduction to cones, but for the atoms in which it would round."""

    def canonicalize_expr(self, expr: Any, args: list[Any], *rest: Any) -> tuple[Any, list[Any]]:
        name = type(expr).__name__
        if name == "DivExpression" and isinstance(expr.args[0], cp.Pnorm):
            return args[0] / _as_root(args[1]), []
        if type(expr) in self.cone_canon_methods and not expr.is_constant():
            if name == "QuadForm":
                return _quadratic_form(expr, *args)
            _check_atom(expr, name)
        return super().canonicalize_expr(expr, args, *rest)


def _as_root(divisor: Any) -> Any:
    """CVXPY's std is a norm over the float of the root of a whole number."""
    is_plain = isinstance(divisor, cp.Constant) and divisor.is_scalar() and abs(divisor.value) < 2**20
    square = round(np.asarray(divisor.value).item() ** 2) if is_plain else 0
    return cp.sqrt(square) if square and math.sqrt(square) == divisor.value else divisor


def _check_atom(atom: Any, name: str) -> None:
    if name in ("Power", "PowerApprox", "Pnorm", "PnormApprox"):
        exponent(atom)
    elif name == "GeoMeanApprox":
        if atom.approx_error > math.ulp(1):
            raise unreadable(atom, "CVXPY rounds its weights; give them as whole numbers with a small sum")
    elif name == "SuppFuncAtom":
        inner = cp.Problem(cp.Minimize(0), atom._parent.constraints)
        has_matrix = any(isinstance(c, cp.PSD) for c in _conic(inner).constraints)  # CVXPY scales that by √2
        if has_matrix or comparison.of_model(exact_model(inner)) != comparison.of_model(standard_model(inner)):
            raise unreadable(atom, "CVXPY rounds the data of its set")
    elif name not in EXACT:
        raise _not_conic(atom)


def _not_conic(part: Any) -> InputError:
    name = type(part).__name__
    for kind in (kind for kind, names in SMOOTH.items() if name in names or name == "ExpCone"):
        return InputError(f"CVXPY's {name} needs {kind} cones, so this is no spectrahedron")
    return unreadable(part, "it has no exact form in linear, second-order and PSD constraints")


def _quadratic_form(atom: Any, x: Any, matrix: Any) -> tuple[Any, list[Any]]:
    """With a largest regular principal submatrix B of P, xᵀPx is yᵀB⁻¹y for those rows y of Px. So no root is needed."""
    sign = 1 if atom.is_convex() else -1
    form = sign * (matrix + matrix.T) / 2
    entries = [[f.get(CONSTANT, 0) for f in row] for row in Reader([]).functions(form).reshape(x.size, -1).tolist()]
    if any(is_symbolic(v) for row in entries for v in row):
        raise unreadable(atom, "its matrix is irrational; use from_sympy")
    exact = mx.matrix([[rational(v, "an entry of quad_form") for v in row] for row in entries])
    if not mx.is_psd(exact):
        raise unreadable(atom, "its matrix is semidefinite only up to rounding; give its factor to sum_squares")
    if not (rows := mx.echelon(exact)[1]):
        return cp.Constant(np.zeros(atom.shape)), []
    t, form = cp.Variable((1, 1)), cp.reshape(form, (x.size, x.size), order="F")[rows]
    y = form @ cp.reshape(x, (x.size, 1), order="F")
    return cp.reshape(sign * t, atom.shape, order="F"), [cp.bmat([[t, y.T], [y, form[:, rows]]]) >> 0]


def _conic(problem: cp.Problem) -> cp.Problem:
    check_attributes(problem.variables())
    for leaf in (leaf for leaf in (*problem.parameters(), *problem.constants()) if leaf.is_complex()):
        raise InputError(f"{leaf.name()[:40]} is complex, imag or hermitian; {REFUSED['complex']}")
    for part in (part for part in (problem.objective, *problem.constraints) if not part.is_dcp()):
        raise InputError(f"{str(part)[:80]} is not convex by the rules of CVXPY")
    sign = -1 if isinstance(problem.objective, cp.Maximize) else 1
    problem = cp.Problem(cp.Minimize(sign * problem.objective.expr), problem.constraints)
    with refusing(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Reading from a sparse")  # it is CVXPY itself that does so
        # The bounds of a variable may be parameters too.
        for reduction in (EvalParams(), _ExactCones(), CvxAttr2Constr(reduce_bounds=True), EvalParams()):
            problem = reduction.apply(problem)[0]
    return problem


def _finite(function: Affine) -> Affine:
    for value in (v for v in function.values() if isinstance(v, float)):
        raise InputError(
            f"a coefficient of the CVXPY model is {value}; only the bound of an inequality may be infinite"
        )
    return function


def _inequality(function: Affine) -> Row:
    constant = function.get(CONSTANT, 0)
    if isinstance(constant, float) and math.isinf(constant):
        return Row.of({} if constant > 0 else {CONSTANT: -1})
    return Row.of(_finite(function))


def _arrows(heads: Array, tails: Array, axis: int) -> Iterator[Block]:
    columns = (tails.T if axis == 1 else tails).reshape(-1, heads.size, order="F")
    for head, tail in zip(heads.ravel(order="F"), columns.T, strict=True):
        yield Block.arrow(_finite(head), list(map(_finite, tail)), head)


def _symmetric_parts(matrices: Array) -> Iterator[Block]:
    n = matrices.shape[-1]
    for matrix in matrices.reshape(-1, n, n):
        cells = {(j, i): dict(_finite(matrix[j, i])) for i, j in upper_triangle(n)}
        for (j, i), function in cells.items():
            if function != matrix[i, j]:
                add_to(function, _finite(matrix[i, j]))
                cells[j, i] = {
                    k: v / 2 if is_symbolic(v) else int_if_integral(Fraction(v, 2)) for k, v in function.items()
                }
        yield Block(n, {cell: f for cell, f in cells.items() if f})


@budget.building()
def exact_model(problem: cp.Problem) -> Model:
    """It is minimised, and has the variables and the order of constraints of CVXPY's standard form."""
    conic = _conic(problem)
    check_variables((reader := Reader(conic.variables())).size)
    equations, inequalities, cones, matrices = list[Row](), list[Row](), list[Block](), list[Block]()
    for constraint in conic.constraints:
        name = type(constraint).__name__
        if name in ("Equality", "Zero"):
            equations += [Row.of(_finite(f), 0, 0) for f in reader.functions(-constraint.expr).ravel(order="F")]
        elif name in ("Inequality", "NonPos", "NonNeg"):
            slack = constraint.expr if name == "NonNeg" else -constraint.expr
            inequalities += map(_inequality, reader.functions(slack).ravel(order="F"))
        elif name == "SOC":
            cones += _arrows(
                reader.functions(constraint.args[0]), reader.functions(constraint.args[1]), constraint.axis
            )
        elif name == "PSD":
            matrices += _symmetric_parts(reader.functions(constraint.expr))
        else:
            raise _not_conic(constraint)
    lower: list[Side] = [None] * reader.size
    upper, integer = list(lower), [False] * reader.size
    booleans, integers = extract_mip_idx(conic.variables())
    for (j,) in (*booleans, *integers):
        integer[j] = True
    for (j,) in booleans:
        lower[j], upper[j] = binary_bounds(None, None)
    objective = _finite(reader.functions(conic.objective.expr).item())
    return Model(objective, lower, upper, integer, [*equations, *inequalities], [*cones, *matrices])
