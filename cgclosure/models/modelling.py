"""A model that the user has written in CVXPY."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..exact.affine import CONSTANT, Affine, evaluate
from ..exact.numbers import is_symbolic, shown
from ..isdp.model import Model
from .common import Application

if TYPE_CHECKING:
    import cvxpy


def _values(variables: Sequence[tuple[str, tuple[int, ...], list[Affine]]], x: Sequence[Any]) -> dict[str, Any]:
    return {
        name: np.array([evaluate(f, x) for f in functions], float).reshape(shape, order="F")[()]
        for name, shape, functions in variables
    }


def _read(problem: cvxpy.Problem) -> Model:
    """Exactly, if that can be done. A model with exponential or power cones is no set, so nothing is proved from its floats."""
    from ..bridge.reading import check_attributes, exact_model
    from ..bridge.solver import standard_model

    check_attributes(problem.variables())
    try:
        if not any(map(is_symbolic, (model := exact_model(problem)).numbers())):
            return model
        cause = "it has irrational numbers"
    except InputError as error:
        cause = str(error)
    if not (model := standard_model(problem)).smooth:
        warnings.warn(f"the problem is the one that CVXPY has worked out in floats: {cause}", stacklevel=3)
    return model


def from_cvxpy(problem: cvxpy.Problem) -> Application:
    """A CVXPY problem with its objective, to solve, save or give to `batch`. Parameters have their present values.

    Its variables are those of CVXPY's standard form, helpers included. Its `answer` maps the name of each of your variables to
    its value.

    Args:
        problem: One that `CvxpySolver` takes.

    >>> import cvxpy as cp
    >>> x = cp.Variable(2, integer=True, name="x")
    >>> problem = cg.models.from_cvxpy(cp.Problem(cp.Maximize(x[0] + 3 * x[1]), [cp.norm(x) <= 2.5]))
    >>> result = cg.solve(problem)
    >>> result.objective, problem.answer(result)["x"].tolist()
    (7, [1.0, 2.0])
    """
    import cvxpy as cp

    if not isinstance(problem, cp.Problem) or not (variables := problem.variables()):
        raise InputError(f"from_cvxpy needs a CVXPY problem with a variable, not {shown(problem)}")
    # CVXPY replaces some variables by packed copies. A last equation -v = 0 for each shows it in terms of those.
    model = _read(cp.Problem(problem.objective, [*problem.constraints, *(-v == 0 for v in variables)]))
    end = sum(row.upper is not None for row in model.rows)
    start = end - sum(v.size for v in variables)
    functions = (row.terms | {CONSTANT: -(row.lower or 0)} for row in model.rows[start:end])
    decode = partial(_values, [(v.name(), v.shape, list(islice(functions, v.size))) for v in variables])
    model = replace(model, rows=[*model.rows[:start], *model.rows[end:]])
    if isinstance(problem.objective, cp.Maximize):
        model = replace(model, objective={j: -v for j, v in model.objective.items()}, maximize=True)
    return Application(model, "from CVXPY", decode)
