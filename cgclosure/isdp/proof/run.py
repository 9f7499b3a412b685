"""Adding a certificate to the result of a search."""

from __future__ import annotations

import math
from dataclasses import replace

from ...errors import UndecidedError
from ...exact import matrices as mx
from ...exact.affine import CONSTANT
from ...proofs.boxes import BoxTree
from ...proofs.programs import Program
from ...runtime import budget
from ...runtime.budget import Stopwatch
from ..engines.relaxation import Relaxation
from ..model import Model, int_if_integral
from ..model.floats import FloatModel
from ..result import Result
from ..settings import Options
from .certificate import Transcript, written
from .outcome import certified, contradicts, keeping_the_answer, proof_clock, uncertified, work_limit
from .pivots import dyadic
from .search import Search
from .statement import Statement

WIDTH_REACHED, BELOW = 1e-6, 1e-7
"""Past this gap the proof aims at the bound of the search, and by this share below it, since that bound has no room to spare."""


def certify(given: Model, options: Options, result: Result) -> Result:
    if result.status == "unbounded" or (
        result.x is None and result.status != "infeasible" and math.isinf(result.bound)
    ):
        return uncertified(result, "the search has found neither a solution nor a finite bound")
    with proof_clock(options.limits) as clock, budget.exactly(2 * clock.limit + budget.GRACE):  # to close what is open
        return keeping_the_answer(
            result, lambda: _certify(Statement.of(given, options.literal), options, result, clock)
        )


def _certify(statement: Statement, options: Options, result: Result, clock: Stopwatch) -> Result:
    model, stated = statement.model, statement.to_json()
    tree = BoxTree(Program(stated))
    sign = tree.program.sign
    costs = {j: sign * v for j, v in model.objective.items() if j != CONSTANT}
    relaxation = Relaxation(FloatModel(replace(model, objective=costs, maximize=False, noisy=False)), clock, {})
    search = Search(tree, relaxation, clock, work_limit(options.limits), options.limits.seed)
    if result.x is not None:
        search.offer(result.x)
    is_closed = result.status == "optimal" and result.gap <= WIDTH_REACHED and (tree.program.step() or result.objective)
    if math.isfinite(result.bound) and not (is_closed and search.bound is not None):
        search.claim(dyadic(sign * result.bound - BELOW * abs(result.bound)))
    try:
        if sign * result.bound == -math.inf:
            raise UndecidedError("the search has no finite bound")
        search.run()
        bound, transcript = search.bound, search.transcript
    except UndecidedError as error:
        if search.solution is None:
            raise
        bound, transcript, search.shortfall = None, Transcript(), str(error)
    lower, upper = (None if v is None else str(sign * v) for v in (bound, search.value)[::sign])
    head = {
        "lower": lower,
        "upper": upper,
        "infeasible": lower is None and upper is None,
        "reinterpreted": statement.notes,
        "model": stated,
        "solution": None if search.solution is None else list(map(written, search.solution)),
    }
    if search.solution is not None and search.value is not None and contradicts(result, float(search.value), sign):
        x = [int(v) if flag else float(v) for v, flag in zip(search.solution, model.integer, strict=True)]
        value = int_if_integral(mx.fraction(sign * search.value))
        result = replace(result, x=x, objective=value if all(model.integer) else float(value), exact=all(model.integer))
    return certified(result, transcript.finish("optimum", head), search.shortfall, sign, clock.elapsed)
