"""Separation of a rational point v from the closure of a body: a violated cut, or a proof that there is none.

The cut in an integer direction c is not violated exactly when some point p of the body has c·p ≥ ⌈c·v⌉; we say that
p covers c. If v ± b_j/k_j are in the body for a lattice basis b, these points cover every c with some |c·b_j| ≥ k_j.
That leaves a finite box of directions, which is small when the basis is reduced for the body's shape at v.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import UndecidedError
from ..exact import arrays
from ..exact.algebraic import AlgebraicPoint
from ..exact.arrays import Array
from ..exact.lattice import Chart
from ..exact.matrices import int_rows, matrix
from ..exact.numbers import Homogeneous, IntVector, dot
from ..floating.convert import short_basis, short_completion
from ..runtime import budget
from . import branching
from .bodies import Body, Found, Witness, gauges

CHUNK = 6000
"""The most directions that are listed at once. Their table with the witnesses then fits the cache."""

MAX_DEPTH = 400
"""The steps towards a vertex, each of which at least halves the distance. They end at 120 digits, as the caps of `branching` do."""

GAUGE_ERROR = 1e-4
"""The share by which gauges from floats are enlarged, so that the exact check of their box succeeds."""

WITNESSES = 16
"""Those that are tried at once, before the directions that they cover are dropped. So few already cover most."""

MAX_PAIRS, THINNING = 30000, 0.7
"""Past so many pairs of a direction and a point, which cost as much as a small SDP, a sample thins the directions out first. That
goes on while at most this share remains, and so repays its own cost."""

LARGE_BOX, WIDENING, SMALL_BOX = 8, 64, 30
"""In chunks, a box that costs more than the search for a nearer centre; how much smaller the boxes are that are tried first, so
that they add little; and for each orthant, a box that is listed sooner than it is shrunk."""

BRANCHING_BOXES = {1: 10**5, 2: 10**5, 3: 3 * 10**5, 4: 10**7}
"""By dimension, the box from which branching is quicker. In higher ones its polytopes have too many vertices."""


@dataclass(frozen=True)
class Cover:
    """The proof that `point` survives all cuts. It is written in the coordinates of `face`, if that is not None.

    It is a box of directions around a `basis`, or else, with no basis, a `tree` as in `branching`.
    """

    face: Chart | None
    point: Homogeneous
    basis: list[IntVector]
    steps: list[list[int]]
    witnesses: list[Witness]
    tree: branching.Tree = None

    def within(self, chart: Chart) -> Cover:
        """The same proof for the set of which the body is the part in that chart."""
        return replace(self, face=chart if self.face is None else chart.then(self.face))


class _Box:
    """The directions c with -steps[j][1] < c·basis[j] < steps[j][0], around an interior point x.

    A second step of 0 means c·basis[j] ≥ 0. The vector is then a root, so that holds for all dominant directions.
    """

    def __init__(self, shape: Array, roots: Sequence[IntVector] = (), rest: Sequence[IntVector] = ()) -> None:
        rates = shape.reshape(len(shape), -1).T
        self.basis = [*roots, *short_completion(rates, roots, rest)] if roots else short_basis(rates)
        reach = gauges(shape, np.array(self.basis, dtype=float)) * (1 + GAUGE_ERROR)
        self.steps = [[max(math.ceil(k), 1) for k in pair] for pair in reach.tolist()]
        for pair in self.steps[: len(roots)]:
            pair[1] = 0

    @staticmethod
    def around(body: Body, x: Homogeneous) -> _Box:
        """The smaller of the box of all directions, and that of the dominant ones."""
        box = _Box(shape := body.shape(x))
        return min(_Box(shape, *body.chamber.basis), box, key=lambda each: each.size) if body.chamber.walls else box

    def verify(self, body: Body, v: Homogeneous) -> None:
        """Make sure that the points v ± b/k, on which the box rests, are in the body."""
        ends = [(j, side) for j in range(len(self.basis)) for side in (0, 1) if self.steps[j][side]]
        while not all(inside := body.contains_all([self._end(v, j, side) for j, side in ends])):
            for (j, side), good in zip(ends, inside, strict=True):
                self.steps[j][side] *= 1 if good else 2

    def ends(self, v: Homogeneous) -> list[Homogeneous]:
        return [self._end(v, j, side) for j in range(len(self.basis)) for side in (0, 1)]

    def _end(self, v: Homogeneous, j: int, side: int) -> Homogeneous:
        k, sign = self.steps[j][side], 1 - 2 * side
        return (*(k * a + sign * v[-1] * b for a, b in zip(v, self.basis[j], strict=False)), k * v[-1])

    @property
    def bounds(self) -> tuple[list[int], list[int]]:
        return [down and 1 - down for _, down in self.steps], [up - 1 for up, _ in self.steps]

    @property
    def size(self) -> int:
        return arrays.box_size(*self.bounds)


class _Sweep:
    """Goes through a box of directions, nearest first, until one is violated or all are covered."""

    def __init__(self, body: Body, v: Homogeneous, box: _Box, inside: bool) -> None:
        self._body, self._v, self._box, self._inside = body, v, box, inside
        self._dual = int_rows(matrix(box.basis).inv().transpose().numer_denom()[0])
        self.witnesses: list[Witness] = []
        self._rational: list[Homogeneous] = []
        self._offsets: list[tuple[list[int], int]] = []
        self.tie: IntVector | None = None

    def run(self) -> Found | None:
        pending = [self._box.bounds]
        while pending:
            budget.check()
            low, high = pending.pop()
            if self._all_covered(low, high):
                continue
            if arrays.box_size(low, high) > CHUNK:
                pending += sorted(
                    arrays.halves(low, high), key=lambda box: -sum(max(a, -b, 0) for a, b in zip(*box, strict=True))
                )
            elif found := self._chunk(low, high):
                return found
        return None

    def _all_covered(self, low: Sequence[int], high: Sequence[int]) -> bool:
        """Whether one witness p has c·(p - v) ≥ 1 on the whole box."""
        v = self._v
        for p in self._rational[len(self._offsets) :]:
            step = [a * v[-1] - b * p[-1] for a, b in zip(p[:-1], v, strict=False)]
            self._offsets.append(([dot(d, step) for d in self._dual], p[-1] * v[-1]))
        return any(
            sum([s * (a if s > 0 else b) for s, a, b in zip(step, low, high, strict=True)]) >= scale
            for step, scale in self._offsets
        )

    def _chunk(self, low: Sequence[int], high: Sequence[int]) -> Found | None:
        body, m, v = self._body, self._body.dim, self._v
        lifted = arrays.integers([(*d, -dot(d, v)) for d in self._dual], m + 1)
        rows = arrays.product(arrays.box_points(low, high), lifted)
        if v[-1] >= 2**62:
            rows = rows.astype(object)
        if self._inside:  # v itself covers the directions with an integer c·v
            rows = rows[rows[:, -1] % v[-1] != 0]
        rows[:, -1] //= v[-1]
        # Each row is now (c, -⌈c·v⌉), so a homogeneous point covers it exactly when their product is not negative.
        for start in range(0, len(self._rational), WITNESSES):
            rows = self._uncovered(rows, self._rational[start : start + WITNESSES])
        while len(rows) * len(body.pool.points) > MAX_PAIRS:
            before = len(rows)
            rows = self._use(rows, body.pool.best(rows[:: 1 + before // WITNESSES, :-1]))
            if len(rows) > THINNING * before:
                break
        if len(rows):
            rows = self._use(rows, body.pool.best(rows[:, :-1]))
        rows = rows[np.argsort((rows[:, :-1].astype(float) ** 2).sum(axis=1), kind="stable")]
        while len(rows):
            *direction, level = rows[0].tolist()
            witness = body.challenge(direction, -level)
            if isinstance(witness, Found):
                return witness
            rows = rows[1:]
            if witness is None:
                self.tie = tuple(direction)
            elif isinstance(witness, AlgebraicPoint):
                self.witnesses += [] if witness in self.witnesses else [witness]
            elif isinstance(witness, tuple):
                rows = self._use(rows, [witness])
        return None

    def _uncovered(self, rows: Array, points: Sequence[Homogeneous]) -> Array:
        if not len(rows):
            return rows
        return np.asarray(rows[arrays.product(arrays.integers(points, rows.shape[1]), rows.T).max(axis=0) < 0])

    def _use(self, rows: Array, points: Sequence[Homogeneous]) -> Array:
        known = set(self._rational)
        fresh = [p for p in points if p not in known]
        self._rational += fresh
        self.witnesses += fresh
        return self._uncovered(rows, fresh) if fresh else rows


def separate(body: Body, v: Homogeneous) -> Found | Cover | None:
    """A violated cut, or the proof that there is none. An integer point of the body needs no proof and gives None."""
    side = body.side(v)
    if side >= 0 and v[-1] == 1:
        if side == 0:
            body.pool.add(v)
        return None
    if side > 0:
        return _interior(body, v)
    if side == 0:
        # By homogeneity v is in the closure exactly when it is in the closure of its minimal face.
        chart, face = body.face(v)
        verdict = None if face is None else _interior(face, chart.inward(v))
        if isinstance(verdict, Cover):
            return verdict.within(chart)
    if found := _widening(body, v, _largest_box(body)):
        return found
    return _branch(body, v, body.centre)


def _largest_box(body: Body) -> float:
    """The most directions that are gone through, in the place of branching."""
    return BRANCHING_BOXES.get(body.dim, math.inf) if body.is_solid else math.inf


def _branch(body: Body, v: Homogeneous, inner: Homogeneous) -> Found | Cover:
    box = _Box(body.shape(inner))
    box.verify(body, inner)
    verdict = branching.separate(body, v, box.ends(inner))
    return verdict if isinstance(verdict, Found) else Cover(None, v, [], [], verdict[1], verdict[0])


def _interior(body: Body, v: Homogeneous) -> Found | Cover:
    box = _Box.around(body, v)
    if box.size > LARGE_BOX * CHUNK and (found := _widening(body, v, min(box.size / WIDENING, _largest_box(body)))):
        return found
    box.verify(body, v)
    if box.size > _largest_box(body):
        return _branch(body, v, v)
    sweep = _Sweep(body, v, box, inside=True)
    if found := sweep.run():
        return found
    if sweep.tie is not None:
        raise UndecidedError(
            "a maximum is an integer to many digits, but no point was found that attains it; try simpler entries"
        )
    return Cover(None, v, box.basis, box.steps, sweep.witnesses)


def _widening(body: Body, v: Homogeneous, max_size: float) -> Found | None:
    """Look for a cut in the boxes of points that approach v. Every cut that v violates is in one of them."""
    last_size = 0
    small = SMALL_BOX * 2**body.dim
    for source, x, depth in body.approaches(v):
        budget.check()
        if depth > MAX_DEPTH:
            break
        if last_size < small and (depth - source.first_depth) % 2:
            continue
        box = _Box.around(source, x)
        if not source.shows_shape:
            box.verify(source, x)
        if box.size > max_size:
            return None
        if box.size > 8 * small and depth == source.first_depth > 1:
            source.first_depth -= 1
        last_size = box.size
        if found := _Sweep(source, v, box, inside=False).run():
            if depth > source.first_depth and last_size < 8 * small:
                source.first_depth += 1
            return found
    raise UndecidedError(
        "a vertex is outside the closure, but the search did not reach a cut for it; try simpler entries"
    )
