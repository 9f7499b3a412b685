"""The second pass, which writes a certificate for a tour: the same tree, in which the checker does the pruning."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from flint import fmpq

from ...isdp.proof.certificate import written
from ...isdp.proof.outcome import certified, contradicts, keeping_the_answer, proof_clock, uncertified, work_limit
from ...isdp.proof.pivots import dyadic
from ...isdp.search import Limits
from ...proofs.tours import TourTree
from ...proofs.triples import MAX_NODES
from ...runtime import budget, compiled
from ..state import TOLERANCE, State, TourResult
from ..statement import stated

BITS, FINE_BITS, MOST_BITS = 22, 38, 44
"""Those that the typical cost has in the certificate, with a common step and without, and that the largest may have."""


def certify(result: TourResult, limits: Limits, kernels: str) -> TourResult:
    instance = result.instance
    assert instance is not None
    if instance.n > MAX_NODES:
        return uncertified(result, f"tours are certified for up to {MAX_NODES} nodes")
    with proof_clock(limits) as clock, budget.exactly(2 * clock.limit + budget.GRACE):  # to close what is open
        if compiled.wait_for(kernels, clock) is None:
            return uncertified(result, "the kernels were not compiled within the time limit")
        state = State(instance, replace(limits, clock=clock, gap=0.0, nodes=None, history=[]))
        return keeping_the_answer(result, lambda: _certify(result, state, work_limit(limits)))


def _certify(result: TourResult, state: State, work: float) -> TourResult:
    from .proving import Prover

    instance, costs = state.instance, np.abs(state.instance.costs)
    finest = (BITS if state.step else FINE_BITS) - math.log2(
        state.unit * max(float(np.median(state.costs)), 1) if len(costs) else 1
    )
    scale = fmpq(2) ** math.floor(min(finest, MOST_BITS - math.log2(costs.max(initial=0) or 1)))
    data = stated(instance)
    prover = Prover(state, TourTree(data, scale), scale)
    if result.tour is not None:
        state.offer(result.tour)
    if result.status != "infeasible" and (result.status != "optimal" or result.gap > 2 * TOLERANCE):
        prover.claim(dyadic(result.bound))
    prover.run(work)
    value = None if state.tour is None else prover.tree.solution_value(state.tour)
    head = {
        "lower": None if prover.bound is None else str(prover.bound),
        "upper": None if value is None else str(value),
        "infeasible": prover.bound is None,
        "reinterpreted": [instance.note] if instance.note else [],
        "scale": written(scale),
        "instance": data,
        "solution": state.tour,
    }
    if state.tour is not None and value is not None and contradicts(result, float(value), 1):
        result = replace(result, tour=state.tour, objective=instance.cost(state.tour))
    return certified(result, prover.transcript.finish("tour", head), prover.shortfall, 1, state.limits.clock.elapsed)
