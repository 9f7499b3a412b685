"""The tree of an integer SDP. It shows that no solution has an objective up to a level, in one box after another."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from flint import fmpq

from ..exact.affine import CONSTANT, add_to, evaluate
from . import structure
from .programs import Function, Program
from .reading import exact, index, require

BITS = 64
"""Bounds of continuous variables are rounded outwards to so many, which keeps them short."""

MAX_HELD = 10**7
"""The bounds of all open boxes, and the terms of all cuts."""


class Box(NamedTuple):
    """None is no bound."""

    lower: list[Any]
    upper: list[Any]


def _rounded_down(value: fmpq) -> fmpq:
    grid = fmpq(2) ** (BITS - value.numerator.bit_length() + value.denominator.bit_length())
    return (value * grid).floor() / grid


class BoxTree:
    """The last of the `open` boxes is the current one. An empty box is None."""

    def __init__(self, program: Program) -> None:
        self.program, self.cuts, self._terms = program, list[Function](), 0
        self.level: fmpq | None = None
        self._bound: fmpq | None = None
        self.open: list[Box | None] = [Box([None] * program.size, [None] * program.size)]
        for j, (low, high) in enumerate(zip(program.lower, program.upper, strict=True)):
            self._restrict(j, low, high, rounds=False)

    def claim(self, bound: fmpq | None) -> None:
        """Suppose that a solution is below the bound. None supposes only that there is one."""
        self._bound, step, offset = bound, self.program.step(), self.program.objective.get(CONSTANT, 0)
        self.level = bound if bound is None or step is None else offset + step * (((bound - offset) / step).ceil() - 1)

    def solution_value(self, data: Any) -> fmpq:
        x = [fmpq(exact(v)) for v in data]
        require(len(x) == self.program.size, "the solution has the wrong size")
        require((fault := self.program.fault(x)) is None, f"the solution is infeasible: {fault}")
        return fmpq(evaluate(self.program.objective, x))

    def derive(self, multiplier: Any, box: Box | None) -> Function:
        """A function that is nonnegative at the supposed solutions in the box; without a box, at all solutions."""
        program, parts = self.program, []
        total: Function = defaultdict(int)
        for k, weight in multiplier.get("rows", ()):
            function, is_equation, guard = program.rows[index(k, len(program.rows), "row")]
            require(guard is None or (box is not None and (box.lower[guard] or 0) >= 1), f"row {k} is not in force")
            require((weight := exact(weight)) >= 0 or is_equation, f"row {k} has a negative weight")
            parts.append((function, weight))
        for k, weight in multiplier.get("cuts", ()):
            require((weight := exact(weight)) >= 0, f"cut {k} has a negative weight")
            parts.append((self.cuts[index(k, len(self.cuts), "cut")], weight * program.scale))
        if weight := exact(multiplier.get("objective", 0)):
            require(
                weight > 0 and box is not None and self.level is not None, "the objective may not be used like this"
            )
            parts += [(program.objective, -weight * program.scale), ({CONSTANT: self.level}, weight * program.scale)]
        denominator = math.lcm(*(int(weight.denominator) for _, weight in parts))  # sums of integers are far quicker
        for function, weight in parts:
            whole = int((weight * denominator).numerator)
            for j, v in function.items():
                total[j] += whole * v
        total.update({j: v / fmpq(denominator) for j, v in total.items()})
        for term in multiplier.get("blocks", ()):
            for j, v in self._term(term, box).items():
                total[j] += v
        return {j: v for j, v in total.items() if v}

    def _term(self, term: Any, box: Box | None) -> Function:
        def most(function: Function, rows: Any) -> fmpq | None:
            total = self.derive({"rows": rows}, box)
            add_to(total, function)
            highest, endless = self.highest(total)
            return None if endless else highest

        if "kernel" not in term and "switches" not in term:
            return self.program.on_psd(term)
        require(box is not None, "a cut may not rest on the current box")
        return (structure.on_kernel if "kernel" in term else structure.on_few_rows)(self.program, term, most)

    def highest(self, function: Function) -> tuple[fmpq, list[int]]:
        """Its largest value in the current box, without the terms of the variables that have no bound for it; and those."""
        box, total, endless = self.open[-1], fmpq(0), []
        assert box is not None
        for j, v in function.items():
            end = 1 if j == CONSTANT else box.upper[j] if v > 0 else box.lower[j]
            if end is None:
                endless.append(j)
            else:
                total += v * end
        return total, endless

    def implied(self, function: Function, variables: Iterable[int]) -> list[tuple[int, Any, Any]]:
        """The lower or the upper bound that function ≥ 0 gives to each of the variables, if it gives one."""
        box, (total, endless), found = self.open[-1], self.highest(function), []
        assert box is not None
        for j in variables:
            if (v := function.get(j)) and endless in ([], [j]):
                end = (0 if endless else box.upper[j] if v > 0 else box.lower[j]) - total / v
                found.append((j, end, None) if v > 0 else (j, None, end))
        return found

    def _restrict(self, j: int, low: Any, high: Any, rounds: bool = True) -> None:
        if (box := self.open[-1]) is None:
            return
        for ends, sign, value in ((box.lower, 1, low), (box.upper, -1, high)):
            if value is not None:
                inward = sign * fmpq(value)
                inward = inward.ceil() if self.program.integer[j] else _rounded_down(inward) if rounds else inward
                ends[j] = sign * inward if ends[j] is None or inward > sign * ends[j] else ends[j]
        if box.lower[j] is not None and box.upper[j] is not None and box.lower[j] > box.upper[j]:
            self.open[-1] = None

    def narrow(self, function: Function, variables: Iterable[int]) -> None:
        for j, low, high in self.implied(function, variables):
            self._restrict(j, low, high)

    def refutes(self, function: Function) -> bool:
        total, endless = self.highest(function)
        return bool(total < 0 and not endless)

    def cut(self, function: Function) -> Function:
        """The Chvátal–Gomory cut: the function is scaled to coprime integer coefficients, and its constant rounded down."""
        terms = {j: v for j, v in function.items() if j != CONSTANT}
        require(
            terms and all(self.program.integer[j] for j in terms), "a cut has a continuous variable, or none at all"
        )
        top = math.gcd(*(int(v.numerator) for v in terms.values()))
        bottom = math.lcm(*(int(v.denominator) for v in terms.values()))
        return {j: int(v.numerator * bottom // (v.denominator * top)) for j, v in function.items()}

    def take(self, kind: str, *data: Any) -> None:
        """One step of the proof. The steps in a box that is already empty have nothing to show."""
        box = self.open[-1]
        if kind == "cut":
            self.cuts.append(self.cut(self.derive(data[0], None)))
            self._terms += len(self.cuts[-1])
        elif kind == "products":
            for j in structure.products(self.program, *data):
                self.program.integer[j] = True
                self._restrict(j, 0, 1)
            self.claim(self._bound)  # the values of the objective may now be discrete
        elif kind == "narrow":
            if box is not None:
                self.narrow(self.derive(data[0], box), map(self.program.variable, data[1]))
        elif kind == "split":
            j, value = self.program.variable(data[0]), exact(data[1])
            require(self.program.integer[j] and type(value) is int, "a split is not between two values of an integer")
            lower_part = None if box is None else Box(box.lower.copy(), box.upper.copy())
            self._restrict(j, value + 1, None)
            self.open.append(lower_part)
            self._restrict(j, None, value)
        else:
            require(kind == "close", "its kind is unknown")
            require(box is None or self.refutes(self.derive(data[0], box)), "the multiplier does not close its box")
            self.open.pop()
        require(
            self._terms + len(self.open) * self.program.size <= MAX_HELD, "the tree is too deep, or has too many cuts"
        )
