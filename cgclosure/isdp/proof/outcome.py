"""What the proofs for integer SDPs and for tours share: their limits, and how they enter a result."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from ...checker.reading import RejectedError
from ...errors import UndecidedError
from ...runtime import budget
from ...runtime.budget import Stopwatch
from ..result import Result
from ..search import Limits
from ..settings import STALLED_GAP
from .certificate import TRUSTED, Certificate

WORK_FACTOR, LEAST_WORK = 30, 60.0
"""Without a time limit, a proof may take so many times the work of the search, and so many nominal seconds more."""

AFTER_INTERRUPT = 2.0
"""Seconds for the proof if Ctrl-C has stopped the search."""

CHECKING = 1.0
"""The last check of a proof takes less than this share of the time in which it was made, since it repeats the same steps."""

CLEARLY = 1e-9
"""The share by which a solution must pass a bound to contradict it."""

STOPPED_EARLY = "the proof was stopped by a limit"

OVERRULED = "THE CERTIFICATE CONTRADICTS THE FLOATING SEARCH, and this is the certificate's answer"

AnyResult = TypeVar("AnyResult", bound=Result)


@contextmanager
def proof_limits(limits: Limits) -> Iterator[Limits]:
    """The proof gets the time limit again, and as much once more to close what is open. Without one, its turn is limited."""
    clock = Stopwatch(AFTER_INTERRUPT if limits.clock.interrupted else limits.clock.limit)
    work = math.inf if limits.clock.limit < math.inf else LEAST_WORK + WORK_FACTOR * limits.clock.work
    with clock, budget.exactly(2 * clock.limit + budget.GRACE):
        yield Limits(clock, seed=limits.seed, turn_ends=work)


def keeping_the_answer(result: AnyResult, prove: Callable[[], AnyResult]) -> AnyResult:
    """Whatever ends a proof, the answer stands."""
    try:
        return prove()
    except (UndecidedError, RejectedError) as error:  # the second is a limit of the checker
        return uncertified(result, str(error))
    except Exception as error:
        return uncertified(result, f"the proof failed ({type(error).__name__}: {error})")


def _told(result: AnyResult, note: str | None) -> AnyResult:
    return replace(result, reason="; ".join(filter(None, [result.reason, note])) or None)


def uncertified(result: AnyResult, reason: str) -> AnyResult:
    return replace(_told(result, f"there is no certificate: {reason}"), _proof=reason)


def contradicts(result: Result, value: float, sign: int) -> bool:
    """Whether a solution with that value of the minimised objective is past the result's bound."""
    return value < sign * result.bound - CLEARLY * abs(value)


def certified(
    result: AnyResult, certificate: Certificate, shortfall: str | None, sign: int, proof_seconds: float
) -> AnyResult:
    """The certificate is checked as a reader would, before it is handed out."""
    with budget.at_least(AFTER_INTERRUPT + CHECKING * proof_seconds):
        checked = certificate.check()
    if not checked.valid:
        return uncertified(result, f"the checker rejected the proof ({checked.reason})")
    bound, attained = (checked.lower, checked.upper)[::sign]
    if attained is not None and contradicts(result, sign * float(attained), sign):
        warnings.warn(
            f"cgclosure: {OVERRULED}. It had the status {result.status} and the bound {result.bound}.",
            RuntimeWarning,
            5,
        )
        is_closed = bound is not None and abs(attained - bound) <= STALLED_GAP * abs(attained)
        shown = -sign * math.inf if bound is None else float(bound)
        result = _told(replace(result, status="optimal" if is_closed else "unknown", bound=shown), OVERRULED)
    if attained is None and result.objective is not None:
        result = _told(result, "no exactly feasible point was found, so the certificate proves the bound alone")
    if TRUSTED in certificate.head["reinterpreted"]:
        result = _told(result, f"in the certificate, {TRUSTED}")
    if shortfall:
        result = _told(result, f"{shortfall}, so the certificate proves only that {checked.reason}")
    return replace(result, _proof=replace(certificate, claim=checked.reason))
