"""The search for short integer vectors v whose multipliers vvᵀ give violated CG cuts.

If v cancels the continuous variables of a block, vᵀM(x)v has integer coefficients with some gcd g. It is
nonnegative, so it is at least its constant term modulo g. Vectors whose value at x falls short of that come from all
sign vectors of up to three entries, a local search, lattice reduction and rounded eigenvectors.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...cuts import batch
from ...cuts.core import Constraint, Inequality, Products
from ...exact import arrays
from ...exact.affine import CONSTANT
from ...exact.arrays import Array
from ...floating.convert import short_basis
from ...floating.scaling import row_maxima
from ..model import Block
from ..model.floats import FloatModel
from ..rows import NO_ROWS, Rows
from .rounding import constraint_of

MAX_LISTED, MAX_LISTED_MIXED = 10**5, 10**4
MAX_ENTRY = 64

MAX_ORDER = 300
"""On a larger block, only connected sets of rows are tried."""

MAX_WHOLE = 2**11
"""The largest block that is searched at all, if it has no continuous variable."""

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


def _parts(block: Block, integral: Sequence[bool]) -> list[Block]:
    """A principal submatrix without continuous variables, and the whole block if it has some."""
    if all(integral):
        return [block]
    mixed = [cell for cell, f in block.cells.items() if any(j != CONSTANT and not integral[j] for j in f)]
    return [block.principal(block.rows_without(mixed)), block] if mixed else [block]


def _integer_factor(block: Block, integral: Sequence[bool]) -> int | None:
    """The least factor that makes the coefficients of the integer variables integers. The constants may be anything.

    None if they are then so long that rounding gains nothing, or that floats cannot sum them exactly.
    """
    factor, largest = 1, 0.0
    for v in {v for f in block.cells.values() for j, v in f.items() if j != CONSTANT and integral[j]}:
        factor, largest = math.lcm(factor, v.denominator), max(largest, abs(v.numerator / v.denominator))
        if factor > 2**52 or factor * largest * (block.order * MAX_ENTRY) ** 2 >= 2**52:
            return None
    return factor if largest else None


class IntegerBlock:
    """A block scaled so that its inequalities have integer coefficients. The search for vectors works in floats.

    It takes a vector to cancel the continuous variables if it cancels a random combination of them.
    """

    def __init__(self, number: int, block: Block, factor: int, integral: Array, seed: int) -> None:
        n, m, self._number = block.order, len(integral), number
        self.block, self.order, self.factor, self._random = block, n, factor, np.random.default_rng(seed)
        full = block.table(m) * float(factor)
        self.constant = full[:, m].toarray().reshape(n, n)
        self.coefficients = sparse.csr_matrix(full[:, :m].multiply(integral[None])).rint()
        self.coefficients.eliminate_zeros()
        weights = np.random.default_rng(seed).uniform(1, 2, m) / np.maximum(row_maxima(full[:, :m].T.tocsr()), TIE)
        self._continuous = (full[:, :m] @ (weights * ~integral)).reshape(n, n)
        self.is_mixed = not integral[full[:, :m].indices].all()
        twice = sparse.diags(2 - np.eye(n).ravel()) @ self.coefficients
        self.modulus = max(int(np.gcd.reduce(twice.data.astype(np.int64))), 1)

    @cached_property
    def constraint(self) -> Constraint:
        return constraint_of(self.block)[0]

    @cached_property
    def _flat(self) -> batch.FlatBlock:
        constants = [f.get(CONSTANT, 0) for f in (*self.block.cells.values(), {})]
        denominator = math.lcm(*(v.denominator for v in set(constants)))
        whole = {v: int(v * denominator * self.factor) for v in set(constants)}
        numerators = arrays.integers(list(map(whole.__getitem__, constants)), 1).ravel()[self.block.places.ravel()]
        return batch.FlatBlock(self.coefficients.astype(np.int64), numerators, denominator)

    def inequalities(self, vectors: Array) -> Iterator[Inequality]:
        """Exact ones. Those of a block without continuous variables are rounded already."""
        if self.is_mixed:
            yield from (self.constraint.inequality(Products.squares([v])) for v in vectors)
        elif len(vectors):
            a, b = self._flat.cuts(vectors)
            for start, stop, rhs in zip(a.indptr, a.indptr[1:], b.tolist(), strict=False):
                yield Inequality(a.indices[start:stop], a.data[start:stop], rhs)

    def rows(self, vectors: Array) -> Rows:
        """The cuts of a block without continuous variables. A side that floats would round is left out."""
        if not len(vectors):
            return NO_ROWS
        (a, b), count = self._flat.cuts(vectors), len(vectors)
        labels = np.full(count, "cg", object), np.full(count, self._number), vectors.astype(np.int8)
        rows = Rows(
            np.diff(a.indptr), a.indices, a.data.astype(float), np.clip(b, -(2**53), 2**53).astype(float), *labels
        )
        return rows.where((np.abs(rows.rhs) < 2**53) & (rows.lengths > 0))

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

    def violated(self, x: Array, most: int) -> Array:
        """The vectors whose cuts x violates most."""
        if self.order > MAX_ORDER:
            return self._deepest(x, np.zeros((0, self.order), int), np.zeros(0), self._clusters(self.at(x)), most)
        listed, rows, sides = self._listed
        depths = rows @ x - sides
        best = np.flatnonzero(depths > SHALLOW)
        vectors, depths = listed[best].astype(np.int64), depths[best]
        more = vectors[:0]
        if (depths > DEEP).sum() < most:
            matrix = self.at(x)
            more = np.concatenate([self._descend(matrix), *_spectral(matrix, self.modulus), self._clusters(matrix)])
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

    def _descend(self, matrix: Array) -> Array:
        """From each unit vector, add ±1 to the entry that most lowers vᵀM(x)v less its least allowed value."""
        n = self.order
        v = np.eye(n, dtype=np.int64)[self._random.integers(n, size=min(2 * n, MAX_STARTS))]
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


def integer_blocks(program: FloatModel, seed: int, whole: bool = False) -> list[IntegerBlock]:
    """The blocks, and parts of them, on which rounding may pay. With `whole`, only the blocks of integer variables alone."""
    integral, found = program.integral.tolist(), []
    for number, block in enumerate(program.model.blocks):
        parts = _parts(block, integral)
        for part in parts if len(parts) == 1 or not whole else ():
            if 1 < part.order <= (MAX_WHOLE if len(parts) == 1 else MAX_ORDER) and (
                factor := _integer_factor(part, integral)
            ):
                found.append(IntegerBlock(number, part, factor, program.integral, seed))
    return [block for block in found if block.is_promising]
