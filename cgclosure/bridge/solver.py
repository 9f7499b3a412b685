"""A solver for CVXPY. It gets the standard form, which CVXPY has worked out in floats."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.constraints import SOC, ExpCone, PowCone3D, SvecPSD
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind

from ..errors import InputError
from ..exact.affine import CONSTANT, Affine
from ..exact.arrays import Array
from ..exact.numbers import Rational, from_float
from ..floating.rounding import EPSILON
from ..isdp.model import Block, Model, Row, Side, binary_bounds, int_if_integral
from ..isdp.model.smooth import SmoothCone
from ..isdp.result import Result
from ..isdp.rewrites import reading
from ..isdp.settings import Options, check_names
from ..isdp.solver import solve
from ..lmi.forms import upper_triangle
from .duals import dual_values

SIMPLE_EXPONENT = 10**4
"""The largest denominator of such a fraction."""


@dataclass(frozen=True)
class _Answer:
    result: Result
    duals: Array | None


class CvxpySolver(ConicSolver):
    """Use as `problem.solve(solver=CvxpySolver())`. The options of `cgclosure.solve` go here or into that call.

    The full result is `problem.solver_stats.extra_stats`, and its `reason` is also given as a warning. A solution found
    before a limit has the status "user_limit", and one that could not be shown optimal "optimal_inaccurate". Without a
    solution there is a `SolverError`, which has the full result as its attribute `result`.

    Args:
        options: The keyword arguments of `cgclosure.solve`, such as `time_limit`.

    >>> import cvxpy
    >>> x = cvxpy.Variable(2, integer=True)
    >>> problem = cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(x)), [cvxpy.norm(x) <= 2.5])
    >>> float(problem.solve(solver=cg.CvxpySolver(time_limit=60)))
    3.0
    """

    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS: ClassVar = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, SvecPSD, ExpCone, PowCone3D]
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS
    EXP_CONE_ORDER: ClassVar = [0, 1, 2]
    PSD_TRIANGLE_KIND = TriangleKind.LOWER
    PSD_SQRT2_SCALING = False  # so that integer data stays integer

    def __init__(self, **options: Any) -> None:
        super().__init__()
        check_names(options)
        self._options = options

    def name(self) -> str:
        return "CGCLOSURE"

    def import_solver(self) -> None:
        """The solver is this package, which is loaded already."""

    def cite(self, data: Any) -> str:
        return "@misc{cgclosure, title = {cgclosure}, note = {Implements the branch-and-cut of F. de Meijer and R. Sotirov}}"

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> _Answer:
        given = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        options, model = Options.of(**{"progress": verbose, **self._options, **given}), _model(data)
        if _is_maximised(solver_cache):
            options = _negated(options)
        if warm_start:
            options = replace(
                options, start=_current_values(data[settings.PARAM_PROB], (solver_cache or {}).get(self.name()))
            )
        result = solve(model, options)
        if solver_cache is not None and result.x is not None:
            solver_cache[self.name()] = np.array(result.x, dtype=float)
        if result.status != "optimal" or any(model.integer):
            return _Answer(result, None)
        return _Answer(result, _duals(model, data[ConicSolver.DIMS], result, options))

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        data[settings.OFFSET] = inverse[settings.OFFSET]
        return data, inverse

    def invert(self, solution: _Answer, inverse_data: Any) -> Any:
        result = solution.result
        attributes = {
            settings.SOLVE_TIME: result.seconds,
            settings.NUM_ITERS: result.nodes,
            settings.EXTRA_STATS: result,
        }
        if result.x is None and result.status not in ("infeasible", "unbounded"):  # CVXPY has no status for a cutoff
            error = cp.SolverError(
                f"cgclosure stopped with the status {result.status} before it found a solution; the bound is "
                f"{result.bound:.10g} on the objective as CVXPY minimises it"
                + (f" ({result.reason})" if result.reason else "")
            )
            error.result = result
            raise error
        if result.reason:
            doubt = f"the solution is not shown to be optimal, with a gap of {result.gap:.2g}: " * (
                result.status == "unknown"
            )
            warnings.warn(f"cgclosure: {doubt}{result.reason}", stacklevel=2)
        if result.x is None or result.objective is None:
            return failure_solution(result.status, attributes)
        constraints, duals = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]], None
        if solution.duals is not None:
            duals = utilities.get_dual_values(solution.duals, utilities.extract_dual_value, constraints)
        status = {"optimal": settings.OPTIMAL, "unknown": settings.OPTIMAL_INACCURATE}.get(
            result.status, settings.USER_LIMIT
        )
        values = {inverse_data[self.VAR_ID]: np.array(result.x, dtype=float)}
        return Solution(status, float(result.objective), values, duals, attributes)


def _is_maximised(solver_cache: object) -> bool:
    """CVXPY has negated such an objective, and tells no solver. The problem that is being solved is the one that owns the cache."""
    frame = inspect.currentframe()
    while frame is not None:
        problem = frame.f_locals.get("problem") if str(frame.f_globals.get("__package__")).startswith("cvxpy") else None
        if isinstance(problem, cp.Problem) and getattr(problem, "_solver_cache", None) is solver_cache:
            return isinstance(problem.objective, cp.Maximize)
        frame = frame.f_back
    return False


def _negated(options: Options) -> Options:
    """The cutoff, the log and the objective that a callback gets stay in the user's sign."""
    cutoff, callback = options.cutoff, options.on_solution
    return replace(
        options,
        limits=replace(options.limits, sign=-1),
        cutoff=None if cutoff is None else -cutoff,
        on_solution=callback and (lambda x, objective: callback(x, -objective)),
    )


def standard_model(problem: cp.Problem) -> Model:
    """The model that the solver gets for a problem."""
    with refusing():
        return _model(problem.get_problem_data(CvxpySolver())[0])


@contextmanager
def refusing() -> Iterator[None]:
    """What CVXPY refuses is an input error."""
    try:
        yield
    except (cp.SolverError, cp.error.DCPError, cp.error.ParameterError) as error:
        raise InputError(f"CVXPY cannot write this as a conic model: {str(error).splitlines()[0]}") from None


def _model(data: dict[str, Any]) -> Model:
    """CVXPY's standard form: min c·x with b - Ax in a product of cones."""

    @cache
    def exact(value: float) -> Rational:
        if not math.isfinite(value):
            raise InputError(
                f"a coefficient of the CVXPY model is {value}; only the bound of an inequality may be infinite"
            )
        return int_if_integral(from_float(value))

    a, dims, m = data[settings.A].tocsr(), data[ConicSolver.DIMS], len(data[settings.C])
    a.eliminate_zeros()
    columns, values, starts = a.indices.tolist(), (-a.data).tolist(), a.indptr.tolist()
    functions: list[Affine] = []
    for i, constant in enumerate(data[settings.B].tolist()):
        span = slice(starts[i], starts[i + 1])
        if math.isinf(constant) and dims.zero <= i < dims.zero + dims.nonneg:
            functions.append({} if constant > 0 else {CONSTANT: -1})
        else:
            functions.append(
                ({CONSTANT: exact(constant)} if constant else {})
                | dict(zip(columns[span], map(exact, values[span]), strict=True))
            )
    stream = iter(functions)
    rows = [
        Row.of(next(stream), 0, upper) for upper, count in ((0, dims.zero), (None, dims.nonneg)) for _ in range(count)
    ]
    cones = [[next(stream) for _ in range(size)] for size in dims.soc]
    blocks = [Block.arrow(head, tail, head) for head, *tail in cones]
    blocks += [Block(n, {(j, i): f for i, j in upper_triangle(n) if (f := next(stream))}) for n in dims.psd]
    smooth = [SmoothCone("exponential", tuple(islice(stream, 3))) for _ in range(dims.exp)]
    smooth += [SmoothCone("power", tuple(islice(stream, 3)), _exponent(float(alpha))) for alpha in dims.p3d]
    lower: list[Side] = [None] * m
    upper, integer, x = list(lower), [False] * m, data[settings.PARAM_PROB].x
    for (j,) in (*x.integer_idx, *x.boolean_idx):
        integer[j] = True
    for (j,) in x.boolean_idx:
        lower[j], upper[j] = binary_bounds(None, None)
    objective = {j: exact(float(v)) for j, v in (*enumerate(data[settings.C]), (CONSTANT, data[settings.OFFSET])) if v}
    return Model(objective, lower, upper, integer, rows, blocks, smooth=smooth)


def _exponent(alpha: float) -> Fraction:
    """A float that is the nearest one to a simple fraction, as CVXPY's 1/3 is, stands for that."""
    simple = Fraction(alpha).limit_denominator(SIMPLE_EXPONENT)
    return simple if abs(float(simple) - alpha) <= EPSILON else from_float(alpha)


def _current_values(program: Any, previous: Array | None) -> Array:
    """The values of the variables. Those that CVXPY has replaced by copies have the values of the previous solve."""
    x = np.full(program.x.size, np.nan) if previous is None else previous.copy()
    for variable in program.variables:
        if variable.value is not None:
            start = program.var_id_to_col[variable.id]
            x[start : start + variable.size] = np.ravel(variable.value, order="F")
    return x


def _duals(model: Model, dims: Any, result: Result, options: Options) -> Array | None:
    """The dual values in the order of CVXPY's standard form."""
    matrices = range(len(dims.soc), len(model.blocks))
    meant = reading.read(model, options.literal, as_written=True).in_place
    found = dual_values(meant, np.array(result.x, dtype=float), matrices, options.limits.clock)
    if found is None:
        warnings.warn("cgclosure: no dual values were found that fit the solution", stacklevel=2)
        return None
    cones = [values[:size] for values, size in zip(found.blocks, dims.soc, strict=False)]
    return np.concatenate(
        [
            found.rows,
            *cones,
            *(found.blocks[k][np.triu_indices(model.blocks[k].order)] for k in matrices),
            *found.smooth,
        ]
    )
