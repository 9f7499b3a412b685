"""The search for short integer vectors v whose multipliers vvᵀ give violated CG cuts.

If v cancels the continuous variables of a block, vᵀM(x)v has integer coefficients with some gcd g. It is
nonnegative, so it is at least its constant term modulo g. Vectors whose value at x falls short of that come from all
sign vectors of up to three entries, a local search, lattice reduction and rounded eigenvectors.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations, product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..exact.affine import CONSTANT, Affine
from ..exact.arrays import Array
from ..floating.convert import short_basis
from ..floating.scaling import row_maxima
from . import batch

MAX_LISTED, MAX_LISTED_MIXED = 10**5, 10**4
MAX_ENTRY = 64

MAX_ORDER = 300
"""On a larger block, only connected sets of rows are tried."""

LINKS = (1e-6, 0.4)
"""The shares of the largest change of an entry from which it connects two rows."""

TIE = 1e-7
"""A side that floats put this near below an integer is ranked as that integer, and a continuous term this small as none."""

FINEST = 1e4
"""Rounding by a step that is so many times smaller than the usual coefficient is not worth a search."""

SHALLOW, DEPTH_SHARE, DEEP = 1e-4, 0.2, 0.1
"""A cut is kept if its violation passes the first, and this share of the deepest. Enough deep ones end the search."""

JITTER, MAX_STARTS, MAX_SUPPORT, NOISE = 1e-3, 100, 9, 0.05
"""Random tie-breaks among cuts; the descents, their length, and the share of the modulus by which chance steers them."""

SCALES, TINY_BLOCK, FINE_SCALES = (1, 2, 3, 8), 6, (1, 2, 3, 5, 8, 21)
"""The largest entries of rounded eigenvectors. A tiny block can afford more of them."""

MAX_REDUCED, RIDGE = 20, 0.02
"""The order up to which LLL pays, and the share of the modulus that makes its form definite."""


def integer_factor(entries: Iterable[Affine], order: int, integral: Sequence[bool]) -> int | None:
    """The least factor that makes the coefficients of the integer variables integers. The constants may be anything.

    None if they are then so long that rounding gains nothing, or that floats cannot sum them exactly.
    """
    factor, largest = 1, 0.0
    for v in {v for f in entries for j, v in f.items() if j != CONSTANT and integral[j]}:
        factor, largest = math.lcm(factor, v.denominator), max(largest, abs(v.numerator / v.denominator))
        if factor > 2**52 or factor * largest * (order * MAX_ENTRY) ** 2 >= 2**52:
            return None
    return factor if largest else None


class VectorSearch:
    """It works in floats, on a block whose integer variables have integer coefficients.

    `full` has a row for each entry of the block, and a column for each variable and then the constant. A vector is taken to
    cancel the continuous variables if it cancels a random combination of them.
    """

    def __init__(self, full: sparse.csr_matrix, integral: Array, seed: int) -> None:
        n, m = math.isqrt(full.shape[0]), len(integral)
        self.order, self._random = n, np.random.default_rng(seed)
        self.constant = full[:, m].toarray().reshape(n, n)
        self.coefficients = sparse.csr_matrix(full[:, :m].multiply(integral[None])).rint()
        self.coefficients.eliminate_zeros()
        weights = np.random.default_rng(seed).uniform(1, 2, m) / np.maximum(row_maxima(full[:, :m].T.tocsr()), TIE)
        self._continuous = (full[:, :m] @ (weights * ~integral)).reshape(n, n)
        self.is_mixed = not integral[full[:, :m].indices].all()
        twice = sparse.diags(2 - np.eye(n).ravel()) @ self.coefficients
        self.modulus = max(int(np.gcd.reduce(twice.data.astype(np.int64))), 1)

    @cached_property
    def shortest(self) -> Array:
        """The sign vectors with up to three entries, as far as they are few."""
        n, weight = self.order, 1 + self.coefficients.nnz / self.order**2
        most = MAX_LISTED_MIXED if self.is_mixed else MAX_LISTED
        sizes = [k for k in (1, 2, 3) if k <= n and math.comb(n, k) * 2 ** (k - 1) * max(weight / 4, 1) <= most]
        return self._cancelling(np.concatenate([np.zeros((0, n), np.int8), *(_sign_vectors(n, k) for k in sizes)]))

    @cached_property
    def _listed(self) -> tuple[Array, sparse.csr_matrix, Array]:
        return self.shortest, *self._estimates(self.shortest)

    @property
    def is_promising(self) -> bool:
        """Whether rounding is not tiny beside the coefficients, and some short vector cancels the continuous variables."""
        is_coarse = np.median(np.abs(self.coefficients.data)) <= FINEST * self.modulus
        return bool(is_coarse and (not self.is_mixed or self._listed[1].nnz))

    def _cancelling(self, vectors: Array) -> Array:
        if not self.is_mixed:
            return vectors
        return np.asarray(vectors[np.abs(((vectors @ self._continuous) * vectors).sum(axis=1)) < TIE])

    def at(self, x: Array) -> Array:
        return np.asarray(self.constant + (self.coefficients @ x).reshape(self.order, self.order))

    def _estimates(self, vectors: Array) -> tuple[sparse.csr_matrix, Array]:
        """Rows a of length 1 and sides b that are near those of the vectors' CG cuts a·x ≤ b, for ranking them."""
        squares = batch.squares(vectors)
        rows = -(squares @ self.coefficients)
        rows.eliminate_zeros()
        divisors, lengths = batch.divisors(rows), np.sqrt(np.asarray(rows.power(2).sum(axis=1)).ravel())
        lengths[lengths == 0] = 1
        unit = sparse.csr_matrix(
            (rows.data / np.repeat(lengths, np.diff(rows.indptr)), rows.indices, rows.indptr), shape=rows.shape
        )
        return unit, (squares @ self.constant.ravel() + TIE) // divisors * divisors / lengths

    def violated(self, x: Array, most: int, starts: int | None = None) -> Array:
        """The vectors whose cuts x violates most. `starts` replaces the usual number of descents."""
        if self.order > MAX_ORDER:
            return self._deepest(x, np.zeros((0, self.order), int), np.zeros(0), self._clusters(self.at(x)), most)
        listed, rows, sides = self._listed
        depths = rows @ x - sides
        best = np.flatnonzero(depths > SHALLOW)
        vectors, depths = listed[best].astype(np.int64), depths[best]
        more = vectors[:0]
        if (depths > DEEP).sum() < most:
            matrix = self.at(x)
            more = np.concatenate(
                [
                    self._descend(matrix, starts or min(2 * self.order, MAX_STARTS)),
                    *_spectral(matrix, self.modulus),
                    self._clusters(matrix),
                ]
            )
        return self._deepest(x, vectors, depths, more, most)

    def _clusters(self, matrix: Array) -> Array:
        """The sums over connected sets of rows, between which the variables have lowered the entries by much or by little."""
        drops = self.constant - matrix
        labels = [connected_components(drops > share * np.abs(drops).max(), directed=False)[1] for share in LINKS]
        sets = np.concatenate([each == np.unique(each)[:, None] for each in labels])
        return np.asarray(sets[sets.sum(axis=1) > 1], np.int64)

    def _deepest(self, x: Array, vectors: Array, depths: Array, more: Array, most: int) -> Array:
        """Among the vectors with their depths, and some more."""
        if len(more := self._cancelling(more)):
            more *= np.sign(more[np.arange(len(more)), (more != 0).argmax(axis=1)])[:, None]
            more = np.unique(more[more.any(axis=1) & (np.abs(more).max(axis=1) <= MAX_ENTRY)], axis=0)
            rows, sides = self._estimates(more)
            vectors, depths = np.concatenate([vectors, more]), np.concatenate([depths, rows @ x - sides])
        order = np.argsort(-depths - JITTER * self._random.random(len(depths)))[:most]
        return np.asarray(vectors[order[depths[order] > max(SHALLOW, DEPTH_SHARE * depths.max(initial=0))]])

    def _descend(self, matrix: Array, starts: int) -> Array:
        """From random unit vectors, add ±1 to the entry that most lowers vᵀM(x)v less its least allowed value."""
        n = self.order
        v = np.eye(n, dtype=np.int64)[self._random.integers(n, size=starts)]
        moves = np.concatenate([np.eye(n, dtype=np.int64), -np.eye(n, dtype=np.int64)])
        seen = []

        def after_moves(a: Array) -> Array:
            image = v @ a
            return np.asarray(
                (image * v).sum(axis=1)[:, None] + 2 * np.hstack([image, -image]) + np.tile(a.diagonal(), 2)
            )

        for step in range(min(n, MAX_SUPPORT)):
            score = after_moves(matrix) - (after_moves(self.constant) + TIE) % self.modulus
            if self.is_mixed:
                score[np.abs(after_moves(self._continuous)) > TIE] = np.inf
            noise = self._random.random(score.shape) * self.modulus * (1.0 if step < 2 else NOISE)
            chosen = np.where(np.hstack([v, v]) != 0, np.inf, score + noise).argmin(axis=1)
            v = v + moves[chosen]
            if step >= 2:
                seen.append(v[score[np.arange(len(v)), chosen] < -SHALLOW * self.modulus])
        return np.concatenate([v[:0], *seen])


def _sign_vectors(n: int, size: int) -> Array:
    places = np.array(list(combinations(range(n), size)))
    vectors = np.zeros((2 ** (size - 1), len(places), n), np.int8)
    for part, signs in zip(vectors, product((1, -1), repeat=size - 1), strict=True):
        part[np.arange(len(places))[:, None], places] = (1, *signs)
    return vectors.reshape(-1, n)


def _spectral(matrix: Array, modulus: int) -> Iterator[Array]:
    """Rounded eigenvectors of the least eigenvalues, and a basis that is reduced in the form of the matrix."""
    values, vectors = np.linalg.eigh(matrix)
    least = vectors[:, :3].T / np.abs(vectors[:, :3]).max(axis=0)[:, None]
    for scale in SCALES if len(matrix) > TINY_BLOCK else (*FINE_SCALES, MAX_ENTRY):
        yield np.rint(least * scale).astype(np.int64)
    if len(matrix) <= MAX_REDUCED:
        basis = short_basis((vectors * np.sqrt(np.maximum(values, 0) + RIDGE * modulus)).T)
        yield np.array([b for b in basis if max(map(abs, b)) <= MAX_ENTRY], dtype=np.int64).reshape(-1, len(matrix))
