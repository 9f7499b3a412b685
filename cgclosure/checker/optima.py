"""The claims of an optimality certificate: a solution on one side, and on the other a tree that leaves no better one."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any

from flint import fmpq

from ..exact import matrices as mx
from ..runtime import budget
from .boxes import BoxTree
from .programs import Program
from .reading import RejectedError, exact, require
from .tours import TourTree

DIGITS = 12


def _follow(tree: BoxTree | TourTree, steps: Iterable[Any]) -> None:
    for k, step in enumerate(steps, 1):
        budget.check()
        try:
            require(tree.open, "the tree was already complete")
            tree.take(*step)
        except RejectedError as error:
            raise RejectedError(f"step {k}: {error}") from None
    require(not tree.open, "the tree ends before all its parts are closed")


def check(head: dict[str, Any], steps: Iterable[Any]) -> tuple[str, Fraction | None, Fraction | None]:
    """What is proved, and the lower and the upper bound."""
    require(head["kind"] in ("optimum", "tour"), "the kind is unknown")
    tree: BoxTree | TourTree
    if head["kind"] == "tour":
        tree, sign = TourTree(head["instance"], fmpq(exact(head["scale"]))), 1
    else:
        tree = BoxTree(Program(head["model"]))
        sign = tree.program.sign
    lower, upper = (None if head[key] is None else fmpq(exact(head[key])) for key in ("lower", "upper"))
    bound, attained = (None if v is None else sign * v for v in (lower, upper)[::sign])
    is_infeasible = head["infeasible"]
    require(type(is_infeasible) is bool, "infeasible is not true or false")
    require(
        is_infeasible == (bound is None and attained is None), "there must be either bounds or a claim of infeasibility"
    )
    require((attained is None) == (head["solution"] is None), "a solution goes with the bound on its side")
    if attained is not None:
        require(tree.solution_value(head["solution"]) <= attained, "the solution does not reach its bound")
    if bound is not None or is_infeasible:
        tree.claim(bound)
        _follow(tree, steps)
    low, high = (None if v is None else mx.fraction(v) for v in (lower, upper))
    return conclusion(low, high, sign), low, high


def _shown(value: Fraction, rounding: str) -> str:
    """Exactly if that is short. A bound is otherwise rounded to the side on which it still holds."""
    if max(abs(value.numerator), value.denominator) < 10 ** (2 * DIGITS if value.denominator == 1 else DIGITS // 2):
        return str(value)
    near = Context(DIGITS, rounding).divide(Decimal(value.numerator), Decimal(value.denominator))
    return "about " * (rounding == ROUND_HALF_EVEN and near != value) + f"{near:g}"


def conclusion(lower: Fraction | None, upper: Fraction | None, sign: int) -> str:
    """The sign is -1 for a maximum."""
    if lower is not None and lower == upper:
        return f"the optimum is {_shown(lower, ROUND_HALF_EVEN)}"
    if lower is not None and upper is not None:
        return f"the optimum is between {_shown(lower, ROUND_FLOOR)} and {_shown(upper, ROUND_CEILING)}"
    if lower is not None:
        claim = f"the optimum is at least {_shown(lower, ROUND_FLOOR)}"
    elif upper is not None:
        claim = f"the optimum is at most {_shown(upper, ROUND_CEILING)}"
    else:
        return "there is no solution"
    has_solution = (lower is None) == (sign > 0)
    return claim + (
        ", which a solution shows; there is no other bound"
        if has_solution
        else "; no exactly feasible solution is given"
    )
