"""Narrowing the current box by single rows, diagonal entries, minors of order 2 and the objective, as steps of the proof."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from flint import fmpq

from ...checker.boxes import BoxTree
from ...checker.programs import Function
from ...exact.affine import CONSTANT
from .certificate import Multiplier, Transcript, written

PROGRESS = fmpq(1, 2)
"""A new bound of a continuous variable is worth a step if it leaves this share of its range."""

ROOT_ROUNDS, NODE_ROUNDS, LONGEST_AT_NODES = 12, 4, 12
"""Rounds of propagation, and the terms of a function with continuous variables that is still used below the root."""

MAX_MINOR_TERMS, LOPSIDED = 3, 100
"""The terms of an entry beside the diagonal that is bounded by its minor, and the bits by which a zero diagonal entry is outweighed."""


class Propagation:
    def __init__(self, tree: BoxTree, transcript: Transcript) -> None:
        self._tree, self._transcript, program = tree, transcript, tree.program
        self._atoms: list[tuple[Function, Multiplier, int | None]] = []
        for k, (function, is_equation, guard) in enumerate(program.rows):
            for sign in (1, -1)[: 1 + is_equation]:
                self._atoms.append(({j: sign * v for j, v in function.items()}, {"rows": [[k, sign]]}, guard))
        for b, block in enumerate(program.blocks):
            distinct = {frozenset(f.items()): (i, f) for (i, j), f in block.cells.items() if i == j}
            self._atoms += [(f, {"blocks": [{"block": b, "entries": [[i, i, 1]]}]}, None) for i, f in distinct.values()]
        self._uses: dict[int, list[int]] = defaultdict(list)
        for k, (function, _, guard) in enumerate(self._atoms):
            variables = function.keys() - {CONSTANT}
            if len(variables) <= LONGEST_AT_NODES or all(program.integer[j] for j in variables):
                for j in variables if guard is None else {*variables, guard}:
                    self._uses[j].append(k)

    def at_root(self) -> None:
        for _ in range(ROOT_ROUNDS):
            changed = self._round(range(len(self._atoms))) | self._objective() | self._minors()
            if not changed:
                return

    def after(self, variables: Iterable[int]) -> None:
        changed = set(variables)
        for _ in range(NODE_ROUNDS):
            changed = self._round(sorted({k for j in changed for k in self._uses[j]}))

    def _round(self, atoms: Iterable[int]) -> set[int]:
        changed: set[int] = set()
        for function, multiplier, guard in map(self._atoms.__getitem__, atoms):
            box = self._tree.open[-1]
            if box is not None and (guard is None or (box.lower[guard] or 0) >= 1):
                changed |= self.apply(function, multiplier)
        return changed

    def _objective(self) -> set[int]:
        box, multiplier = self._tree.open[-1], {"objective": 1}
        if box is None or self._tree.level is None:
            return set()
        return self.apply(self._tree.derive(multiplier, box), multiplier)

    def _minors(self) -> set[int]:
        """Each entry beside the diagonal that has a variable without a bound."""
        tree, changed = self._tree, set[int]()
        for b, block in enumerate(tree.program.blocks):
            for (i, j), function in block.cells.items():
                if (box := tree.open[-1]) is None:
                    return changed
                is_open = any(k != CONSTANT and None in (box.lower[k], box.upper[k]) for k in function)
                if i != j and is_open and len(function) <= MAX_MINOR_TERMS:
                    (first, endless), (second, more) = (tree.highest(block.cells.get((k, k), {})) for k in (i, j))
                    ratio = fmpq(2) ** ((_bits(second) - _bits(first)) // 2)
                    for sign in (1, -1) if not endless + more else ():
                        entries = [[i, i, written(ratio)], [j, j, written(1 / ratio)], [i, j, sign]]
                        multiplier = {"blocks": [{"block": b, "entries": entries}]}
                        changed |= self.apply(tree.derive(multiplier, None), multiplier)
        return changed

    def apply(self, function: Function, multiplier: Multiplier, variables: Iterable[int] | None = None) -> set[int]:
        """Take the step, if it narrows some of the variables enough to be worth it. Returns those."""
        tree = self._tree
        if (box := tree.open[-1]) is None:
            return set()
        bounds = tree.implied(function, function.keys() - {CONSTANT} if variables is None else variables)
        gaining = [
            j for j, low, high in bounds if _gains(box.lower[j], box.upper[j], low, high, tree.program.integer[j])
        ]
        if gaining:
            tree.narrow(function, gaining)
            self._transcript.add("narrow", multiplier, [j + 1 for j in gaining])
        return set(gaining)


def _bits(value: fmpq) -> int:
    return int(value.numerator.bit_length() - value.denominator.bit_length()) if value > 0 else -2 * LOPSIDED


def _gains(lower: Any, upper: Any, low: Any, high: Any, is_integer: bool) -> bool:
    """Whether one new end, low or high, is worth a step."""
    old, new, other, sign = (lower, low, upper, 1) if high is None else (upper, high, lower, -1)
    if old is None or sign * (new - old) <= 0:
        return old is None
    if is_integer or other is None:
        return is_integer or (old * new <= 0)
    return bool(sign * (other - new) < PROGRESS * sign * (other - old))
