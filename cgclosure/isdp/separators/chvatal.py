"""CG cuts from the multipliers vvᵀ of short integer vectors v, at integer and at fractional points.

On the rows of a block that have only integer variables, vᵀM(x)v has integer coefficients with some gcd g. It is
nonnegative, so it is at least its constant term modulo g. Vectors whose value at x falls short of that come from all
sign vectors of up to three entries, a local search, lattice reduction and rounded eigenvectors.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy import sparse

from ...exact.arrays import Array
from ...floating.convert import short_basis
from ..binary import binary_certificates
from ..layout import table
from ..linear import LinearCut
from ..numeric import Numeric
from ..problem import CONSTANT, Block
from ..search import Limits
from .rounding import Rounder

MAX_LISTED = 10**5
MAX_ENTRY = 64

SEARCH, CUT = 3e-3, 5e-5
"""Nominal seconds for the search in one block, and for rounding one cut."""


def _integer_part(block: Block, whole: Array) -> Block:
    """A principal submatrix without continuous variables."""
    mixed = [cell for cell, f in block.cells.items() if any(j != CONSTANT and not whole[j] for j in f)]
    return block.principal(block.rows_without(mixed))


class _IntegerBlock:
    """A block scaled to integer data that is small enough for all sums here to be exact in 64 bits."""

    def __init__(self, block: Block, denominator: int, m: int, seed: int) -> None:
        n = self.order = block.order
        self.denominator = denominator
        cells = [block.cells.get((max(i, j), min(i, j)), {}) for i in range(n) for j in range(n)]
        full = table([{k: v * denominator for k, v in f.items()} for f in cells], m).astype(np.int64)
        self.constant, self._coefficients = full[:, m].toarray().reshape(n, n), sparse.csr_matrix(full[:, :m])
        twice = sparse.diags(2 - np.eye(n, dtype=np.int64).ravel(), dtype=np.int64) @ self._coefficients
        self.modulus = max(int(np.gcd.reduce(twice.data)), 1)
        self._random = np.random.default_rng(seed)
        weight = 1 + self._coefficients.nnz / n**2
        sizes = [k for k in (1, 2, 3) if k <= n and math.comb(n, k) * 2 ** (k - 1) * max(weight / 4, 1) <= MAX_LISTED]
        self._listed = np.concatenate([np.zeros((0, n), np.int8), *(_sign_vectors(n, k) for k in sizes)])
        self._listed_cuts = self.rounded(self._listed)

    def at(self, x: Array) -> Array:
        return np.asarray(self.constant + (self._coefficients @ x).reshape(self.order, self.order))

    def inequalities(self, vectors: Array) -> tuple[Any, Array]:
        """The rows a and sides b of vᵀM(x)v ≥ 0, written as a·x ≤ b."""
        v, n = sparse.csr_matrix(vectors, dtype=np.int64), self.order
        counts = np.diff(v.indptr)
        owner = np.repeat(np.arange(len(counts)), counts**2)
        starts = np.concatenate([[0], np.cumsum(counts**2)])
        first, second = np.divmod(np.arange(starts[-1]) - starts[owner], counts[owner]) + v.indptr[owner]
        squares = sparse.csr_matrix(
            (v.data[first] * v.data[second], v.indices[first] * n + v.indices[second], starts),
            shape=(len(counts), n * n),
        )
        rows = -(squares @ self._coefficients)
        rows.eliminate_zeros()
        return rows, squares @ self.constant.ravel()

    def rounded(self, vectors: Array) -> tuple[Any, Array]:
        """The CG cuts of the vectors, with rows of length 1, for ranking them."""
        rows, sides = self.inequalities(vectors)
        filled = np.flatnonzero(np.diff(rows.indptr))
        divisors, lengths = np.ones(len(sides), np.int64), np.ones(len(sides))
        if len(filled):
            divisors[filled] = np.abs(np.gcd.reduceat(rows.data, rows.indptr[filled]))
            lengths[filled] = np.sqrt(np.add.reduceat(rows.data.astype(float) ** 2, rows.indptr[filled]))
        unit = sparse.csr_matrix(
            (rows.data / np.repeat(lengths, np.diff(rows.indptr)), rows.indices, rows.indptr), shape=rows.shape
        )
        return unit, sides // divisors * divisors / lengths

    def violated(self, x: Array, most: int) -> Array:
        """The vectors whose cuts x violates most."""
        rows, sides = self._listed_cuts
        depths = rows @ x - sides
        best = np.flatnonzero(depths > 1e-4)
        vectors, depths = self._listed[best].astype(np.int64), depths[best]
        if (depths > 0.1).sum() < most:
            matrix = self.at(x)
            more = np.concatenate([self._descend(matrix), *_spectral(matrix, self.modulus)])
            more *= np.sign(more[np.arange(len(more)), (more != 0).argmax(axis=1)])[:, None]
            more = np.unique(more[more.any(axis=1) & (np.abs(more).max(axis=1) <= MAX_ENTRY)], axis=0)
            rows, sides = self.rounded(more)
            vectors, depths = np.concatenate([vectors, more]), np.concatenate([depths, rows @ x - sides])
        order = np.argsort(-depths - 1e-3 * self._random.random(len(depths)))[:most]
        return np.asarray(vectors[order[depths[order] > max(1e-4, 0.2 * depths.max(initial=0))]])

    def _descend(self, matrix: Array) -> Array:
        """From each unit vector, add ±1 to the entry that most lowers vᵀM(x)v less its least allowed value."""
        n = self.order
        v = np.eye(n, dtype=np.int64)[self._random.integers(n, size=min(2 * n, 100))]
        moves = np.concatenate([np.eye(n, dtype=np.int64), -np.eye(n, dtype=np.int64)])
        seen = []

        def after_moves(a: Array) -> Array:
            image = v @ a
            return np.asarray(
                (image * v).sum(axis=1)[:, None] + 2 * np.hstack([image, -image]) + np.tile(a.diagonal(), 2)
            )

        for step in range(min(n, 9)):
            score = after_moves(matrix) - after_moves(self.constant) % self.modulus
            noise = self._random.random(score.shape) * self.modulus * (1.0 if step < 2 else 0.05)
            chosen = np.where(np.hstack([v, v]) != 0, np.inf, score + noise).argmin(axis=1)
            v = v + moves[chosen]
            if step >= 2:
                seen.append(v[score[np.arange(len(v)), chosen] < -1e-4 * self.modulus])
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
    for scale in (1, 2, 3, 8) if len(matrix) > 6 else (1, 2, 3, 5, 8, 21, MAX_ENTRY):
        yield np.rint(least * scale).astype(np.int64)
    if len(matrix) <= 20:
        basis = short_basis((vectors * np.sqrt(np.maximum(values, 0) + 0.02 * modulus)).T)
        yield np.array([b for b in basis if max(map(abs, b)) <= MAX_ENTRY], dtype=np.int64).reshape(-1, len(matrix))


class ChvatalGomory:
    fractional = True

    def __init__(self, numeric: Numeric, rounder: Rounder, limits: Limits) -> None:
        self._rounder, self._clock = rounder, limits.clock
        self._calls = self._hits = 0
        self.blocks = []
        for block in numeric.model.blocks:
            part = _integer_part(block, numeric.whole)
            values = [v for f in part.cells.values() for v in f.values()]
            if part.order > 1 and part.variables() and part.order <= 300:
                denominator = math.lcm(*(v.denominator for v in values))
                if max(abs(int(v * denominator)) for v in values) * (part.order * MAX_ENTRY) ** 2 < 2**53:
                    self.blocks.append(_IntegerBlock(part, denominator, numeric.model.size, limits.seed))

    def separate(self, x: Array, integral: bool) -> Iterator[LinearCut]:
        self._calls += 1
        # Where rounding seldom finds anything, it is tried ever more rarely.
        if self._calls > 20 + 10 * self._hits and self._calls % 50:
            return
        found = list(self._cuts(x, integral))
        self._clock.work += SEARCH * len(self.blocks) + CUT * len(found)
        self._hits += bool(found)
        yield from found

    def _cuts(self, x: Array, integral: bool) -> Iterator[LinearCut]:
        for block in self.blocks:
            batches = [("cg", block.violated(x, 6 * block.order))]
            if integral and np.isin(matrix := block.at(np.round(x)) / block.denominator, (0, 1)).all():
                batches.insert(0, ("binary", binary_certificates(matrix)))
            for family, vectors in batches:
                rows, sides = block.inequalities(vectors)
                for k, side in enumerate(sides.tolist()):
                    span = slice(rows.indptr[k], rows.indptr[k + 1])
                    terms = dict(zip(rows.indices[span].tolist(), rows.data[span].tolist(), strict=True))
                    # The strengthened cut need not cut off the point, so the plain one is always added too.
                    if cut := self._rounder.cut(terms, side, family):
                        yield cut
                    if k < 20:
                        yield from self._rounder.modulo_equations(
                            terms, side, x, "binary-trace" if family == "binary" else "cg-equation"
                        )
