"""Rounding and local search where a block stands for a partition of its rows.

Each entry beside its unit diagonal is then either 1, for two rows of one class, or a common value -1/(k - 1) that allows k
classes. The relaxation is rounded by random projections, after Goemans and Williamson and Frieze and Jerrum.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...exact.arrays import Array
from ..boxes import BoxNode, BoxPoint
from ..model.entries import EntryBlock
from ..pruning.leaves import Leaves
from . import Heuristic

ALIKE = 1e-6
"""Entries and rows that differ by less are taken as equal. The points are only proposals."""

PASSES = 5
"""The moves of a local search, for each row at most."""

STEP, ENTRY = 3e-5, 1e-8
"""Nominal seconds for a move, and for each entry of the block that a step visits."""

ROUNDINGS, LONGEST, SHARE = 30, 0.2, 0.04
"""The partitions that are tried at one point, within so many nominal seconds, and the share of the work that all may take."""


class Partitions(Heuristic[BoxNode, BoxPoint]):
    def __init__(self, leaves: Leaves, block: EntryBlock, classes: int) -> None:
        program, seed = leaves.program, leaves.incumbent.limits.seed
        self._leaves, self._program, self._block, self._classes = leaves, program, block, classes
        self._random, self._beside = np.random.default_rng(seed), block.slopes != 0
        rising, (lower, upper) = block.slopes > 0, (end[block.variables] for end in program.box)
        self._together, self._apart = np.where(rising, upper, lower), np.where(rising, lower, upper)
        self._costs = self._beside * program.costs[block.variables] * (self._together - self._apart)
        """What each pair costs more if it is together."""
        self._work, self._least_gain = 0.0, ALIKE * np.abs(self._costs).max()

    @staticmethod
    def of(leaves: Leaves) -> Partitions | None:
        program = leaves.program
        for block in program.entry_blocks:
            beside, diagonal = ~np.eye(block.order, dtype=bool), block.constant.diagonal()
            is_plain = not block.slopes.diagonal().any() and diagonal.min() > 0 and block.order > 2
            if not (is_plain and program.integer[block.variables[block.slopes != 0]].all()):
                continue
            ends = [(block.at(end) / np.sqrt(np.outer(diagonal, diagonal)))[beside] for end in program.box]
            lower, upper = np.minimum(*ends), np.maximum(*ends)
            is_binary = (program.box.upper - program.box.lower)[block.variables[beside]].max() == 1
            if is_binary and np.abs(upper - 1).max() < ALIKE and np.ptp(lower) < ALIKE:
                classes = 1 - 1 / lower[0] if lower[0] < -ALIKE else math.inf
                return Partitions(leaves, block, int(np.clip(classes + ALIKE, 1, len(beside))))
        return None

    def start(self) -> None:
        """Local search from one random partition. It leaves the share of the later roundings alone."""
        self._offer(self._program.box.nearest(0.0), np.eye(len(self._beside)), 1)
        self._work = 0.0

    def search(self, node: BoxNode, point: BoxPoint, is_last: bool) -> None:
        is_open = point.is_usable and node.bound < self._leaves.incumbent.cutoff
        if is_open and not point.is_integral and self._work <= SHARE * self._leaves.clock.work:
            if (factor := point.factors.get(self._block.number)) is None:
                values, vectors = np.linalg.eigh(self._block.at(point.x))
                factor = vectors * np.sqrt(np.maximum(values, 0))
            self._offer(point.x, factor, ROUNDINGS)

    def _offer(self, x: Array, factor: Array, count: int) -> None:
        """The best two of so many roundings that keep the rows, with the variables outside the block as they are in x."""
        leaves, program, before, points = self._leaves, self._program, self._work, []
        for _ in range(count):
            roundings = self._rounded(factor @ self._random.normal(size=(factor.shape[1], self._classes)))
            if (labels := next((each for each in roundings if self._keeps_rows(each, x)), None)) is not None:
                points.append(self._point(self._improved(labels, x), x))
            if self._work - before > LONGEST:
                break
        for point in sorted(points, key=lambda point: float(program.costs @ point))[:2]:
            if program.costs @ point + program.offset < leaves.incumbent.cutoff:
                leaves.settle(point, thorough=False)
        leaves.clock.work += self._work - before

    def _rounded(self, projections: Array) -> Iterator[Array]:
        """Each row goes to its largest projection; and the same in classes of equal size, the surest rows first."""
        yield projections.argmax(axis=1)
        n, k = projections.shape
        labels, room = np.zeros(n, int), (n + np.arange(k)) // k
        for i in np.argsort(-np.ptp(projections, axis=1)).tolist():
            labels[i] = np.where(room > 0, projections[i], -np.inf).argmax()
            room[labels[i]] -= 1
        yield labels

    def _point(self, labels: Array, x: Array) -> Array:
        point, block = x.copy(), self._block
        values = np.where(labels[:, None] == labels, self._together, self._apart)
        point[block.variables[self._beside]] = values[self._beside]
        return point

    def _keeps_rows(self, labels: Array, x: Array) -> bool:
        form = self._program.form
        if form.cones.size == form.cones.curved:
            return True
        self._work += STEP + ENTRY * self._costs.size
        slack = form.at(self._point(labels, x))
        missed = np.append(np.abs(slack[form.cones.equations]), -slack[form.cones.inequalities])
        return bool(missed.max() < ALIKE)

    def _gaining(self, labels: Array, moves: Array) -> Iterator[Array]:
        """After the best move, and after the best exchange. `moves` has the cost of taking each row to each class."""
        self._work += STEP
        if moves.min() < -self._least_gain:
            i, target = divmod(moves.argmin(), self._classes)
            yield np.where(np.arange(len(labels)) == i, target, labels)
        self._work += STEP + ENTRY * self._costs.size
        swaps = np.where(labels[:, None] == labels, 0, moves[:, labels] + moves[:, labels].T - 2 * self._costs)
        if swaps.min() < -self._least_gain:
            swapped, pair = labels.copy(), np.array(divmod(swaps.argmin(), len(labels)))
            swapped[pair] = labels[pair[::-1]]
            yield swapped

    def _improved(self, labels: Array, x: Array) -> Array:
        """Move the row that gains most, or else exchange two, while the rows of the model allow it."""
        joining, rows = self._costs @ np.eye(self._classes)[labels], np.arange(len(labels))
        self._work += ENTRY * self._costs.size
        for _ in range(PASSES * len(labels)):
            options = self._gaining(labels, joining - joining[rows, labels][:, None])
            if (better := next((each for each in options if self._keeps_rows(each, x)), None)) is None:
                break
            for i in np.flatnonzero(better != labels).tolist():
                joining[:, labels[i]] -= self._costs[i]
                joining[:, better[i]] += self._costs[i]
            labels = better
        return labels
