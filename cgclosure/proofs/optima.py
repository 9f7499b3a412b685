"""The claims of an optimality certificate: a solution on one side, and on the other a tree that leaves no better one."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from flint import fmpq

from ..exact import matrices as mx
from .boxes import BoxTree
from .programs import Program
from .reading import RejectedError, exact, require
from .tours import TourTree


def _follow(tree: BoxTree | TourTree, steps: Iterable[Any]) -> None:
    for k, step in enumerate(steps, 1):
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
    notes = "".join(f"; {note}" for note in head["reinterpreted"])
    low, high = (None if v is None else mx.fraction(v) for v in (lower, upper))
    return _conclusion(lower, upper, sign) + notes, low, high


def _shown(value: fmpq) -> str:
    return (
        str(value)
        if len(str(value)) <= 12
        else f"about {float(value):.12g}"
        if abs(value) < 10**300
        else "a huge number"
    )


def _conclusion(lower: fmpq | None, upper: fmpq | None, sign: int) -> str:
    if lower is not None and upper is not None:
        return (
            f"the optimum is {_shown(lower)}"
            if lower == upper
            else f"the optimum is between {_shown(lower)} and {_shown(upper)}"
        )
    if lower is None and upper is None:
        return "there is no solution"
    claim = f"the optimum is at most {_shown(upper)}" if lower is None else f"the optimum is at least {_shown(lower)}"
    has_solution = (lower is None) == (sign > 0)
    return claim + (
        ", which a solution shows; there is no other bound"
        if has_solution
        else "; no exactly feasible solution is given"
    )
