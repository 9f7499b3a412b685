"""Deciding whether all principal submatrices of some order are positive definite, without listing them.

The rows that are chosen are eliminated. What is left is settled for all choices at once by interlacing, by Gershgorin's
discs or by the Frobenius norm, or else it is split on one row. The elimination is backward stable, so its rounding is covered by
lowering the diagonal a little beforehand.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...exact.arrays import Array
from ...floating.rounding import EPSILON, NOISE

SURE = 1e-9
"""The room by which a test on a matrix with unit diagonal must pass. It is far above the rounding of the test."""

MAX_TRIPLES = 60
"""The order up to which all minors of order 3 are formed at once."""


class Supports(NamedTuple):
    """The sets of rows that hold all those `chosen`, and up to `room` of those `free`."""

    chosen: Array
    free: Array
    room: int

    def split(self, k: int) -> list[Supports]:
        """Those without the free row at place k, and those with it."""
        others = np.delete(self.free, k)
        return [self._replace(free=others), Supports(np.append(self.chosen, self.free[k]), others, self.room - 1)]


def lowered(matrix: Array, level: float) -> Array:
    """The matrix less the level on its diagonal, and less what the rounding of its entries and of an elimination can cost."""
    n, size = len(matrix), np.abs(matrix).max() + abs(level)
    return np.asarray(matrix - (level + n * (NOISE + n * EPSILON) * size) * np.eye(n))


def examine(matrix: Array, supports: Supports) -> Array | list[Supports]:
    """Rows whose submatrix was not shown definite, or else the parts that are still in doubt, the most doubtful last."""
    chosen, free, count = supports
    rest = matrix[np.ix_(free, free)]
    if len(chosen):
        factor, failed = lapack.dpotrf(matrix[np.ix_(chosen, chosen)], lower=True)
        if failed:
            return chosen
        if len(free):
            half = lapack.dtrtrs(factor, matrix[np.ix_(chosen, free)], lower=True)[0]
            rest -= half.T @ half
    count = min(count, len(free))
    if count <= 0:
        return []
    if not rest.diagonal().min() > 0:
        return np.append(chosen, free[rest.diagonal().argmin()])
    roots = np.sqrt(rest.diagonal())
    beside = rest / roots / roots[:, None]
    np.fill_diagonal(beside, 0)
    largest = np.sort(np.abs(beside), axis=1)[:, len(free) - count + 1 :]
    squares = np.sort((largest**2).sum(axis=1))[-count:].sum()
    if min(largest.sum(axis=1).max(), np.sqrt(squares * (count - 1) / count)) < 1 - SURE:
        return []
    if largest.max() >= 1 - SURE:
        return np.append(chosen, free[list(divmod(np.abs(beside).argmax(), len(free)))])
    if count == 3 and len(free) <= MAX_TRIPLES:
        triple = _failing_triple(beside)
        return [] if triple is None else np.append(chosen, free[triple])
    values, vectors = np.linalg.eigh(beside)
    if values[0] > SURE - 1:
        return []
    return np.append(chosen, free) if count == len(free) else supports.split(int(np.abs(vectors[:, 0]).argmax()))


def _failing_triple(beside: Array) -> Array | None:
    """Three rows whose minor is not clearly positive, for a unit diagonal."""
    a, b, c = beside[:, :, None], beside[:, None, :], beside[None]
    minors = 1 + 2 * a * b * c - a * a - b * b - c * c
    places = np.arange(len(beside))
    minors[places, places] = minors[places, :, places] = minors[:, places, places] = 1
    return None if minors.min() > NOISE else np.array(np.unravel_index(minors.argmin(), minors.shape))


def least_found(matrix: Array, supports: Supports, rows: Array) -> Array:
    """One of the supports with a low eigenvalue: the rows, filled up greedily and then improved by exchanges."""
    chosen, free, count = supports
    extra, best = np.setdiff1d(rows, chosen), np.inf
    while True:
        outside = np.setdiff1d(free, extra)
        is_full = len(extra) >= count
        kept = [np.delete(extra, k) for k in range(len(extra))] if is_full else [extra]
        options = np.array([[*chosen, *part, row] for part in kept for row in outside], dtype=int)
        if not len(options):
            return np.append(chosen, extra)
        if is_full and best == np.inf:
            options = np.vstack([np.append(chosen, extra), options])
        values = np.linalg.eigvalsh(matrix[options[:, :, None], options[:, None, :]])[:, 0]
        if is_full and not values.min() < best:
            return np.append(chosen, extra)
        extra, best = options[values.argmin(), len(chosen) :], values.min() if is_full else np.inf
