"""The integer points of a projection or of a set in many variables, by a search that fixes one variable after another."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np

from ..errors import UndecidedError
from ..exact import field
from ..exact.affine import CONSTANT, Affine, composed, evaluate
from ..exact.arrays import Array
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, dot, negated, unit
from ..exact.pencil import Pencil
from ..exact.sparse import Entries
from ..runtime import budget
from . import flats
from .flats import Flat
from .forms import Lifted
from .points import IntegerPoints
from .shadow import Shadow, attempt

Box = Sequence[tuple[int, int]]

MINOR_ORDER, MINOR_VARIABLES, MINOR_ROWS = 3, 6, 80
"""The principal submatrices that prune: their order, their most variables, and the largest block that they are taken from."""

NARROW, ROOM = 3, 0.25
"""A variable with more values than this has its range computed, to within that."""

GREEDY_NODES, GREEDY_POINTS = 4000, 3
"""The nodes of a search for a good point without SDPs, and the best of its candidates that are tested."""

SETTLED = 1e-3
"""A dive takes a variable this near to an integer as fixed, and a point that misses the LMI by less as inside."""


class Minor:
    """A small principal submatrix without helper variables. It remembers its answers."""

    def __init__(self, lmi: Pencil, variables: list[int]) -> None:
        self._lmi, self._variables = lmi, variables
        self._answers: dict[IntVector, bool] = {}

    def holds(self, prefix: Sequence[int]) -> bool:
        key = tuple([prefix[j] for j in self._variables])
        if key not in self._answers:
            self._answers[key] = self._lmi.side(prefix) >= 0
        return self._answers[key]


def _minors(lmi: Pencil, m: int) -> list[list[Minor]]:
    """For each variable, those of which it is the last."""
    result: list[list[Minor]] = [[] for _ in range(m)]
    used = {cell: function.keys() - {CONSTANT} for cell, function in lmi.cells.items()}
    barred = {cell for cell, keys in used.items() if len(keys) > MINOR_VARIABLES or max(keys, default=0) >= m}
    for group in lmi.groups:
        rows = [i for i in group if (i, i) not in barred][:MINOR_ROWS] if len(group) > 1 else []
        for chosen in (c for order in range(2, MINOR_ORDER + 1) for c in combinations(rows, order)):
            places = {(a, b): (i, j) for a, i in enumerate(chosen) for b, j in enumerate(chosen[: a + 1])}
            if barred.isdisjoint(places.values()):
                cells = {place: lmi.cells[cell] for place, cell in places.items() if cell in used}
                variables = sorted(set().union(*(used.get(cell, ()) for cell in places.values())))
                if 0 < len(variables) <= MINOR_VARIABLES:
                    result[variables[-1]].append(Minor(Pencil(len(chosen), cells, m), variables))
    return result


class Candidates:
    """The integer points of a box that pass the linear rows and the small minors of an LMI, which needs no SDP."""

    def __init__(self, lmi: Pencil, box: Box) -> None:
        self.box, self._minors = box, _minors(lmi, len(box))
        self._rows: list[list[tuple[list[tuple[int, int]], int, int]]] = [[] for _ in box]
        self.is_void = False
        for function in lmi.rows.values():
            self.require(function)

    def require(self, function: Affine) -> None:
        """Keep the function nonnegative, if it is rational apart from its constant and has no helper variable."""
        terms = sorted((j, v) for j, v in function.items() if j != CONSTANT)
        if field.field_of(v for _, v in terms) is not None or (terms and terms[-1][0] >= len(self.box)):
            return
        scale = math.lcm(*(v.denominator for _, v in terms))
        whole = [(j, int(v * scale)) for j, v in terms]
        most = math.floor(function.get(CONSTANT, 0) * scale)
        self.is_void |= not terms and most < 0
        while whole:
            j, value = whole.pop()
            self._rows[j].append((list(whole), value, most))
            most += max(value * end for end in self.box[j])

    def values(self, prefix: IntVector) -> range:
        """Those of the next variable that the rows allow."""
        low, high = self.box[len(prefix)]
        for before, value, most in self._rows[len(prefix)]:
            room = most + sum([v * prefix[j] for j, v in before])
            low, high = (max(low, -(room // value)), high) if value > 0 else (low, min(high, room // -value))
        return range(0) if self.is_void else range(low, high + 1)

    def children(self, prefix: IntVector) -> list[IntVector]:
        longer = ((*prefix, t) for t in self.values(prefix))
        return [x for x in longer if all(minor.holds(x) for minor in self._minors[len(prefix)])]

    def points(self, nodes: float = math.inf) -> Iterator[IntVector]:
        """The larger values come first. The search ends after that many nodes."""
        pending: list[IntVector] = [()]
        while pending and (nodes := nodes - 1) >= 0:
            budget.check()
            if len(prefix := pending.pop()) == len(self.box):
                yield prefix
            else:
                pending += self.children(prefix)


def bounding_box(shadow: Shadow) -> list[tuple[int, int]]:
    """One that holds the integer points of a bounded set that is not empty."""

    def top(c: IntVector) -> int:
        found = shadow.floor(c)
        assert found is not None
        return found.value

    return [(-top(negated(c)), top(c)) for c in (unit(shadow.m, j) for j in range(shadow.m))]


class _Search:
    """A node with a choice is first tested by an SDP. Each proof that a node is empty is a valid row, which prunes others."""

    def __init__(self, shadow: Shadow) -> None:
        self._shadow, self._candidates = shadow, Candidates(shadow.lmi, bounding_box(shadow))

    def _learn(self, u: Entries | None) -> bool:
        if u is not None:
            self._candidates.require(self._shadow.lmi.product(u))
        return u is not None

    def _narrow(self, prefix: IntVector) -> None:
        for sign in (1, -1) if prefix and len(self._candidates.values(prefix)) > NARROW else ():
            self._learn(attempt(partial(self._shadow.multipliers.capping, prefix, sign, ROOM)))

    def _is_dead(self, prefix: IntVector) -> bool:
        return self._learn(attempt(lambda: self._shadow.excluding(prefix)))

    def runs(self) -> Iterator[tuple[IntVector, tuple[int, int]]]:
        pending: list[IntVector] = [()]
        while pending:
            budget.check()
            prefix = pending.pop()
            if prefix and prefix[-1] not in self._candidates.values(prefix[:-1]):
                continue
            self._narrow(prefix)
            if len(prefix) + 1 == self._shadow.m:
                yield from self._run(prefix)
            elif len(children := self._candidates.children(prefix)) < 2 or not self._is_dead(prefix):
                pending += children

    def _run(self, prefix: IntVector) -> Iterator[tuple[IntVector, tuple[int, int]]]:
        """The set is convex, so only the ends of a line are tested."""
        values = self._candidates.values(prefix)
        if len(values) <= NARROW:
            values = [x[-1] for x in self._candidates.children(prefix)]  # type: ignore[assignment]
        elif self._is_dead(prefix):
            return
        low = next((t for t in values if self._contains((*prefix, t))), None)
        if low is not None:
            yield prefix, (low, next(t for t in reversed(values) if t == low or self._contains((*prefix, t))))

    def _contains(self, x: IntVector) -> bool:
        budget.check()
        return self._shadow.contains(x)


def integer_points(shadow: Shadow, limit: float = math.inf) -> IntegerPoints:
    """Those of a bounded set. Raises UndecidedError if they are more than the limit."""
    runs, count = {}, 0
    for prefix, (low, high) in () if shadow.is_empty() else _Search(shadow).runs():
        runs[prefix], count = (low, high), count + high - low + 1
        if count > limit:
            raise UndecidedError(f"the set has more than {limit} integer points")
    return IntegerPoints(Chart.identity(shadow.m), runs)


def first_point(shadow: Shadow) -> IntVector | None:
    """One integer point of a bounded set, or None if it has none."""
    runs = iter(()) if shadow.is_empty() else _Search(shadow).runs()
    return next(((*prefix, low) for prefix, (low, _) in runs), None)


def greedy(shadow: Shadow, x: Array, c: Sequence[Fraction], level: Fraction | float) -> IntVector | None:
    """An integer point of the set with c·x above the level, near a floating point. Its largest fractions are rounded up first."""
    order = np.argsort(-((x + SETTLED) % 1), kind="stable").tolist()
    lmi = Lifted(shadow.lmi, shadow.m).keeping(order).lmi
    candidates = Candidates(lmi, [(math.floor(x[j] + SETTLED), math.ceil(x[j] - SETTLED)) for j in order])
    found = [tuple(point[order.index(j)] for j in range(shadow.m)) for point in candidates.points(GREEDY_NODES)]
    better = sorted((point for point in found if dot(c, point) > level), key=lambda point: -dot(c, point))
    return next((point for point in better[:GREEDY_POINTS] if shadow.contains(point)), None)


def dive(shadow: Shadow, lmi: Pencil, c: Sequence[Fraction]) -> IntVector | None:
    """An integer point of the set with a good value c·x, if rounding one variable after another finds one.

    The LMI is that of the set, perhaps with cuts.
    """
    node = _optimum(flats.unrestricted(lmi), [], c)
    for _ in range(shadow.m + 1):
        if node is None:
            break
        flat, x = node[0], node[1][: shadow.m]
        nearest = tuple(np.rint(x).astype(int).tolist())
        loose = np.abs(x - nearest) >= SETTLED
        if not loose.any():
            return nearest if shadow.contains(nearest) else None
        settled = [(j, nearest[j]) for j in np.flatnonzero(~loose).tolist()]
        j = int(np.argmax(np.where(loose, x % 1, -1)))
        options = ([*known, (j, value)] for known in (settled, []) for value in (math.ceil(x[j]), math.floor(x[j])))
        node = next(filter(None, (_optimum(flat, fixed, c) for fixed in options)), None)
    return None


def _optimum(flat: Flat, fixed: Sequence[tuple[int, int]], c: Sequence[Fraction]) -> tuple[Flat, Array] | None:
    """The part with some variables fixed, and its best point in floats."""
    part = flats.restricted(flat, [composed({j: 1, CONSTANT: -value}, flat.images) for j, value in fixed])
    if part is None:
        return None
    u = np.zeros(0)
    if part.lmi.width:
        estimator = part.estimator
        u = (estimator.maximum(part.restrict(c)[0]) or estimator.deepest()).z
        if any(np.linalg.eigvalsh(block)[0] < -SETTLED for _, block in estimator.parts(estimator.at(u))):
            return None
    elif part.lmi.side(()) < 0:
        return None
    return part, np.array(
        [evaluate({k: float(v) for k, v in image.items()}, u.tolist()) for image in part.images], dtype=float
    )
