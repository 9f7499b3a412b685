"""Adding a certificate to the result of a search."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from flint import fmpq

from ...checker.boxes import BoxTree
from ...checker.programs import Program
from ...errors import UndecidedError
from ...exact import matrices as mx
from ...exact.affine import CONSTANT
from ..engines.relaxation import Relaxation
from ..model import Model, Row, int_if_integral
from ..model.floats import FloatModel
from ..result import Result
from ..rewrites import products
from ..search import COMPLETE, Limits
from ..settings import Options
from ..strategy import first_order_kernels, proving_tree
from .certificate import TRUSTED, Transcript, written
from .claim import Claim
from .elimination import Eliminated
from .outcome import STOPPED_EARLY, certified, contradicts, keeping_the_answer, proof_limits, uncertified
from .pivots import dyadic
from .pruning import BoxProof
from .statement import Statement

WIDTH_REACHED, BELOW = 1e-6, 1e-7
"""Past this gap the proof aims at the bound of the search, and by this share below it, since that bound has no room to spare."""


class _ObjectionError(Exception):
    """The user's routines reject a solution of the stated model."""


def certify(given: Model, options: Options, result: Result) -> Result:
    if result.status == "unbounded":
        return uncertified(result, "an unbounded model has no optimum to certify")
    if result.x is None and result.status != "infeasible" and math.isinf(result.bound):
        return uncertified(
            result, "the search has found neither a solution nor a finite bound; try a longer time limit"
        )
    with proof_limits(options.limits) as limits:
        return keeping_the_answer(result, lambda: _with_objections(given, replace(options, limits=limits), result))


def _with_objections(given: Model, options: Options, result: Result) -> Result:
    """Once a routine has rejected a solution, the cuts of all routines are stated as rows, and the certificate says so."""
    routines, rows = options.routines, list[Row]()
    while True:
        if routines is not None and routines.objections:
            rows = routines.rows()
        statement = Statement.of(replace(given, rows=[*given.rows, *rows]), options.literal)
        try:
            return _certify(replace(statement, notes=statement.notes + [TRUSTED] * bool(rows)), options, result)
        except _ObjectionError:
            if routines is None or len(routines.rows()) == len(rows):
                raise UndecidedError("a separator rejects a solution by a cut that was stated") from None


def _vet(options: Options, point: list[fmpq]) -> None:
    if options.routines is not None and options.routines.rejects([mx.fraction(v) for v in point]):
        raise _ObjectionError


def _prove(claim: Claim, limits: Limits) -> None:
    solver = Eliminated.of(claim.relaxation, limits.clock)
    kernels = first_order_kernels(claim.relaxation)
    proof = BoxProof(claim, solver, on_faces=kernels is not None)
    tree = proving_tree(claim.relaxation, kernels, solver, proof, claim, limits)
    if tree.run(limits.turn_ends - limits.clock.work).status != COMPLETE:
        for _ in tree.open:
            proof.concede(STOPPED_EARLY)


def _with_products(model: Model, checker: BoxTree, transcript: Transcript) -> Model:
    """The steps that show products to be binary, where that pays; and the model with what they show."""
    if products.marked(model).model.implied:
        for number, block in enumerate(model.blocks):
            for corner in (i for i in range(block.order) if block.cells.get((i, i)) == {CONSTANT: 1}):
                checker.take("products", number, corner)
                transcript.add("products", number, corner)
    shown = [j for j, flag in enumerate(checker.program.integer) if flag and not model.integer[j]]
    return products.with_binaries(model, shown)


def _certify(statement: Statement, options: Options, result: Result) -> Result:
    model, stated, clock = statement.model, statement.to_json(), options.limits.clock
    program = Program(stated)
    sign, checker, transcript = program.sign, BoxTree(program), Transcript()
    model = _with_products(model, checker, transcript)
    costs = {j: sign * v for j, v in model.objective.items() if j != CONSTANT}
    relaxation = Relaxation(FloatModel(replace(model, objective=costs, maximize=False, noisy=False)), clock, {})
    claim = Claim(checker, transcript, relaxation, partial(_vet, options))
    if result.x is not None:
        claim.offer(np.array(result.x, float))
    is_closed = result.status == "optimal" and result.gap <= WIDTH_REACHED and (program.step() or result.objective)
    if math.isfinite(result.bound) and not (is_closed and claim.bound is not None):
        claim.lower(dyadic(sign * result.bound - BELOW * abs(result.bound)))
    try:
        if sign * result.bound == -math.inf:
            raise UndecidedError("the search has no finite bound")
        _prove(claim, options.limits)
        bound = claim.bound
    except UndecidedError as error:
        if claim.solution is None:
            raise
        bound, transcript, claim.shortfall = None, Transcript(), str(error)
    lower, upper = (None if v is None else str(sign * v) for v in (bound, claim.value)[::sign])
    head = {
        "lower": lower,
        "upper": upper,
        "infeasible": lower is None and upper is None,
        "reinterpreted": statement.notes,
        "model": stated,
        "solution": None if claim.solution is None else list(map(written, claim.solution)),
    }
    if claim.solution is not None and claim.value is not None and contradicts(result, float(claim.value), sign):
        x = [int(v) if flag else float(v) for v, flag in zip(claim.solution, model.integer, strict=True)]
        value = int_if_integral(mx.fraction(sign * claim.value))
        result = replace(result, x=x, objective=value if all(model.integer) else float(value), exact=all(model.integer))
    return certified(result, transcript.finish("optimum", head), claim.shortfall, sign, clock.elapsed)
