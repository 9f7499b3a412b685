"""The integer points of a box that pass some linear rows and small minors of an LMI, which needs no SDP."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, combinations
from operator import mul

from ..exact import field
from ..exact.affine import CONSTANT, Affine
from ..exact.numbers import IntVector
from ..exact.pencil import Pencil
from ..runtime import budget

Box = Sequence[tuple[int, int]]

MINOR_ORDER, MINOR_VARIABLES, MINOR_ROWS = 3, 6, 80
"""The principal submatrices that prune. Order 3 finds the triangle inequalities and has 6 entries, and 80 rows have 82,000 of
them, which take a second to list."""


class Minor:
    """A small principal submatrix without helper variables. It remembers its answers."""

    def __init__(self, pencil: Pencil, variables: list[int]) -> None:
        self._pencil, self._variables = pencil, variables
        self._answers: dict[IntVector, bool] = {}

    def holds(self, prefix: Sequence[int]) -> bool:
        key = tuple([prefix[j] for j in self._variables])
        if key not in self._answers:
            self._answers[key] = self._pencil.side(prefix) >= 0
        return self._answers[key]


def _minors(pencil: Pencil, m: int) -> list[list[Minor]]:
    """For each variable, those of which it is the last."""
    result: list[list[Minor]] = [[] for _ in range(m)]
    used = {cell: function.keys() - {CONSTANT} for cell, function in pencil.cells.items()}
    barred = {cell for cell, keys in used.items() if len(keys) > MINOR_VARIABLES or max(keys, default=0) >= m}
    for group in pencil.groups:
        rows = [i for i in group if (i, i) not in barred][:MINOR_ROWS] if len(group) > 1 else []
        for chosen in (c for order in range(2, MINOR_ORDER + 1) for c in combinations(rows, order)):
            places = {(a, b): (i, j) for a, i in enumerate(chosen) for b, j in enumerate(chosen[: a + 1])}
            if barred.isdisjoint(places.values()):
                cells = {place: pencil.cells[cell] for place, cell in places.items() if cell in used}
                variables = sorted(set().union(*(used.get(cell, ()) for cell in places.values())))
                if 0 < len(variables) <= MINOR_VARIABLES:
                    result[variables[-1]].append(Minor(Pencil(len(chosen), cells, m), variables))
    return result


class Candidates:
    """They start with the pencil's rows. Of those that are added, the last `kept` are used; with a limit, no minors are."""

    def __init__(self, pencil: Pencil, box: Box, kept: int | None = None) -> None:
        self.box, self._is_void = box, False
        self._minors: list[list[Minor]] = _minors(pencil, len(box)) if kept is None else [[] for _ in box]
        self._rows: list[deque[tuple[list[int], int, int]]] = [deque() for _ in box]
        for function in pencil.rows.values():
            self.require(function)
        self._given, self._rows = self._rows, [deque(maxlen=kept) for _ in box]

    def require(self, function: Affine) -> None:
        """Keep the function nonnegative, if it is rational apart from its constant and has no helper variable."""
        terms = sorted((j, v) for j, v in function.items() if j != CONSTANT)
        if field.field_of(v for _, v in terms) is not None or (terms and terms[-1][0] >= len(self.box)):
            return
        scale = math.lcm(*(v.denominator for _, v in terms))
        values = [int(function.get(j, 0) * scale) for j in range(len(self.box))]
        most = math.floor(function.get(CONSTANT, 0) * scale)
        self._is_void |= not terms and most < 0
        for j, _ in reversed(terms):
            self._rows[j].append((values, values[j], most))
            most += max(values[j] * end for end in self.box[j])

    def values(self, prefix: IntVector) -> range:
        """Those of the next variable that the rows allow."""
        j = len(prefix)
        low, high = self.box[j]
        for values, own, most in chain(self._given[j], self._rows[j]):
            room = most + sum(map(mul, values, prefix))
            if own > 0 and room + own * low < 0:
                low = -(room // own)
            elif own < 0 and room + own * high < 0:
                high = room // -own
        return range(0) if self._is_void else range(low, high + 1)

    def passes(self, prefix: IntVector) -> bool:
        """Whether the minors that its last entry completes hold."""
        return all(minor.holds(prefix) for minor in self._minors[len(prefix) - 1])

    def children(self, prefix: IntVector) -> Iterator[IntVector]:
        return filter(self.passes, ((*prefix, t) for t in self.values(prefix)))

    def points(self, nodes: float = math.inf) -> Iterator[IntVector]:
        """The larger values come first. The search ends after that many nodes."""
        pending: list[IntVector] = [()]
        while pending and (nodes := nodes - 1) >= 0:
            budget.check()
            if len(prefix := pending.pop()) == len(self.box):
                yield prefix
            else:
                pending += self.children(prefix)
