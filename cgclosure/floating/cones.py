"""A product of cones over one flat vector, and multipliers that lie in its dual by construction."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import accumulate, groupby
from typing import Any

import numpy as np
from scipy import sparse

from ..exact.arrays import Array
from .conic import triangle
from .rounding import EPSILON
from .smooth.group import KINDS, Group

MOST_IN_A_BLOCK = 5
"""Eigenvectors that one block contributes at one point. Those of further eigenvalues cut little."""

SHALLOWEST = 1 / 20
"""An eigenvector counts if its eigenvalue is at least this share of the most negative one."""


class Cones:
    """PSD blocks, second-order cones, smooth cones, equations and inequalities, in this order.

    A block of order n takes n² entries. A second-order cone of length k takes the entries (u, v, w₁, ..., w_(k-2)), and
    says u·v ≥ |w|² with u, v ≥ 0. Entries that must be nonnegative are called diagonal. Each other entry e of a block or
    cone has two of them, `left[e]` and `right[e]`, whose product is at least its square.

    `smooth` has the exponents of the cones of each kind, which take three entries. Those are their own left and right.
    """

    def __init__(
        self,
        orders: Sequence[int],
        lengths: Sequence[int],
        equations: int,
        inequalities: int,
        smooth: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        self.orders, self.lengths = list(orders), np.array(lengths, dtype=int)
        ends = accumulate(n * n for n in self.orders)
        self.blocks = [(n, slice(end - n * n, end)) for n, end in zip(self.orders, ends, strict=True)]
        """The order and the entries of each."""
        self.groups: list[tuple[int, slice]] = []
        """Runs of blocks of one order, which are factored together."""
        start = 0
        for n, run in groupby(self.orders):
            self.groups.append((n, slice(start, start := start + n * n * len(list(run)))))
        self.u = start + np.cumsum(self.lengths) - self.lengths
        self.v = self.u + 1
        self.symmetric = self.curved = start + int(self.lengths.sum())
        self.w = np.setdiff1d(np.arange(start, self.symmetric), np.append(self.u, self.v))
        self.smooth: list[Group] = []
        for name, kind in KINDS.items():
            if exponents := (smooth or {}).get(name):
                triples = self.curved + np.arange(3 * len(exponents)).reshape(-1, 3)
                self.smooth.append(Group(kind, np.array(exponents, dtype=float), triples, np.ones(triples.shape)))
                self.curved += triples.size
        self.owner = np.repeat(np.arange(len(self.lengths)), self.lengths - 2)
        self.starts = np.cumsum(self.lengths - 2) - (self.lengths - 2)
        """Where each cone's entries begin within `w`. It has at least one."""
        self._pairs = np.tile(np.arange(self.curved), (2, 1))
        for n, span in self.groups:
            entries = np.arange(span.start, span.stop).reshape(-1, n, n)
            diagonal = entries.diagonal(axis1=1, axis2=2)
            self._pairs[0, entries], self._pairs[1, entries] = diagonal[:, :, None], diagonal[:, None, :]
        self._pairs[:, self.w] = self.u[self.owner], self.v[self.owner]
        self._shared: dict[str, Any] = {}
        self._set_rows(equations, inequalities)

    def _set_rows(self, equations: int, inequalities: int) -> None:
        self.size = self.curved + equations + inequalities
        self.equations = slice(self.curved, self.curved + equations)
        self.inequalities = slice(self.curved + equations, self.size)
        self.left, self.right = np.hstack([self._pairs, np.tile(np.arange(self.curved, self.size), (2, 1))])
        self.diagonal = self.left == self.right
        self.diagonal[self.equations] = False
        for group in self.smooth:
            self.diagonal[group.free] = False

    def rescaled(self, weights: Array) -> Cones:
        """The cones that hold the entries times the weights, which must be a `spread`. Only the smooth ones change."""
        if not self.smooth:
            return self
        other = copy(self)
        other.smooth, other._shared = [group.rescaled(weights) for group in self.smooth], {}
        return other

    def models(self) -> tuple[Array, Array, Array]:
        """For each entry two others and a share: its size should be the first's to that power, times the second's to the rest."""
        left, right, shares = self.left.copy(), self.right.copy(), np.full(self.size, 0.5)
        for group in self.smooth:
            (left[group.free], right[group.free]), shares[group.free] = group.axes.T, group.kind.shares(group.exponents)
        return left, right, shares

    def owners(self) -> Array:
        """For each entry, the number of its block, cone or row."""
        smooth, rows = (self.curved - self.symmetric) // 3, self.size - self.curved
        sizes = np.array([*(n * n for n in self.orders), *self.lengths.tolist(), *[3] * smooth, *[1] * rows], int)
        return np.repeat(np.arange(len(sizes)), sizes)

    def with_rows(self, equations: int, inequalities: int) -> Cones:
        """The same blocks and cones, followed by other numbers of rows."""
        other = copy(self)
        other._set_rows(equations, inequalities)
        return other

    @property
    def counts(self) -> tuple[int, int]:
        """The numbers of equations and of inequalities."""
        return self.equations.stop - self.curved, self.size - self.equations.stop

    @property
    def longest_sum(self) -> int:
        """The most terms in a sum that forms one entry of a multiplier."""
        return max(max(self.orders, default=0), int(self.lengths.max(initial=0)), 3 * bool(self.smooth))

    @property
    def packing(self) -> Any:
        """The map from the curved entries to those that Clarabel takes: (u + v, u - v, 2w), packed triangles, smooth cones."""
        if "packing" not in self._shared:
            first = self.symmetric - int(self.lengths.sum())
            rows = [self.u - first, self.u - first, self.v - first, self.v - first, self.w - first]
            columns = [self.u, self.v, self.u, self.v, self.w]
            values = [np.full(len(part), float(v)) for part, v in zip(rows, (1, 1, 1, -1, 2), strict=True)]
            start = self.symmetric - first
            for n, span in self.groups:
                i, j, weights = triangle(n)
                entries = np.arange(span.start, span.stop).reshape(-1, n, n)
                packed = np.arange(start, start := start + len(entries) * len(i))
                rows += [packed, packed]
                columns += [entries[:, i, j].ravel(), entries[:, j, i].ravel()]
                values += [np.tile(weights / 2, len(entries))] * 2
            for group in self.smooth:
                rows.append(np.repeat(np.arange(start, start := start + group.entries.size), 3))
                columns.append(np.repeat(group.entries, 3, axis=0).ravel())
                values.append(group.kind.balancing(group.weights, group.exponents).ravel())
            places = np.concatenate(rows), np.concatenate(columns)
            self._shared["packing"] = sparse.csr_matrix((np.concatenate(values), places), shape=(start, self.curved))
        return self._shared["packing"]

    def dot(self, a: Array, b: Array) -> Array:
        """For each second-order cone, the product of two vectors over the entries w."""
        return np.bincount(self.owner, a * b, len(self.u))

    def spread(self, roots: Array) -> Array:
        """The factors by which a diagonal congruence multiplies the entries."""
        return np.asarray(roots[self.left] * roots[self.right])

    def inverse(self, s: Array, floor: float) -> Array:
        """The multiplier whose `Root` maps s to the identity, once s is inside the cones by at least the floor."""
        z = 1 / (np.maximum(s, 0) + floor)
        z[self.equations] = 1 / floor
        for n, span in self.groups:
            values, vectors = np.linalg.eigh(s[span].reshape(-1, n, n))
            z[span] = _composed(1 / (np.maximum(values, 0) + floor), vectors).ravel()
        w = s[self.w]
        lift = floor + np.maximum(-self.least(s), 0)
        u, v = s[self.u] + lift, s[self.v] + lift
        determinant = np.maximum(u * v - self.dot(w, w), floor * floor)
        z[self.u], z[self.v], z[self.w] = v / determinant, u / determinant, -2 * w / determinant[self.owner]
        for group in self.smooth:
            z[group.entries] = group.inverse(s, floor)
        return z

    def _radius(self, s: Array) -> Array:
        return np.asarray(np.sqrt((s[self.u] - s[self.v]) ** 2 + 4 * self.dot(s[self.w], s[self.w])))

    def least(self, s: Array) -> Array:
        """The least eigenvalue of each second-order cone."""
        return np.asarray((s[self.u] + s[self.v] - self._radius(s)) / 2)

    def separating(self, s: Array, depth: float) -> Any:
        """Multipliers, one in each row, for the eigenvalues of the blocks and cones of s that are below -depth."""
        parts = []
        for n, span in self.groups:
            values, vectors = np.linalg.eigh(s[span].reshape(-1, n, n))
            chosen = (values < np.minimum(SHALLOWEST * values[:, :1], -depth))[:, :MOST_IN_A_BLOCK]
            blocks, which = np.nonzero(chosen)
            parts.append(self._in_blocks(span, blocks, _squares(vectors[blocks, :, which])))
        if len(self.u):
            radius = np.maximum(self._radius(s), np.finfo(float).tiny)
            lean, y = (s[self.u] - s[self.v]) / radius, -2 * s[self.w] / radius[self.owner]
            # 4αβ = |y|², and the smaller of the two is taken from that, so that nothing cancels.
            large = (1 + np.abs(lean)) / 2
            small = self.dot(y, y) / (4 * large)
            z = np.zeros(self.size)
            z[self.u], z[self.v], z[self.w] = np.where(lean > 0, small, large), np.where(lean > 0, large, small), y
            parts.append(self._in_cones(z, self.least(s) < -depth))
        for group in self.smooth:
            vectors, values = group.deepest(s)
            parts.append(_in_smooth(group, vectors, values < -depth))
        return self._stacked(parts)

    def parts(self, z: Array, split: int) -> Any:
        """A multiplier taken apart, one row for each block or cone, and for `split` rank-one terms of each block."""
        negligible, minor = 1e-10, 1e-4  # shares of the heaviest entry, and of a block's largest eigenvalue
        z, parts = z / np.abs(z[: self.curved]).max(initial=np.finfo(float).tiny), []
        for n, span in self.groups:
            values, vectors = np.linalg.eigh(z[span].reshape(-1, n, n))
            heavy = values[:, -1] > negligible
            clipped = _composed(np.maximum(values[heavy], 0), vectors[heavy])
            clipped *= 1 + np.eye(n) * n * n * EPSILON  # more than the product's rounding takes from an eigenvalue
            parts.append(self._in_blocks(span, np.flatnonzero(heavy), clipped))
            major = heavy[:, None] & (values > minor * values[:, -1:])
            blocks, which = np.nonzero(major & major[:, [-min(n, 2)]] & (np.arange(n) >= n - split))
            parts.append(self._in_blocks(span, blocks, _squares(vectors[blocks, :, which])))
        if len(self.u):
            inside = Root(self, z).multiplier
            parts.append(self._in_cones(inside, inside[self.u] + inside[self.v] > negligible))
        for group in self.smooth:
            inside = group.generators(z)[:, 0]
            parts.append(_in_smooth(group, inside, np.abs(inside).max(axis=1) > negligible))
        return self._stacked(parts)

    def _in_blocks(self, span: slice, blocks: Array, matrices: Array) -> tuple[Array, Array, Array]:
        size = matrices.shape[1] ** 2
        columns = span.start + size * blocks[:, None] + np.arange(size)
        return np.full(len(blocks), size), columns.ravel(), matrices.ravel()

    def _in_cones(self, z: Array, chosen: Array) -> tuple[Array, Array, Array]:
        columns = self.u[0] + np.flatnonzero(np.repeat(chosen, self.lengths))
        return self.lengths[chosen], columns, z[columns]

    def _stacked(self, parts: Sequence[tuple[Array, Array, Array]]) -> Any:
        if not parts:
            return sparse.csr_matrix((0, self.size))
        counts, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_matrix((values, columns, np.append(0, np.cumsum(counts))), shape=(len(counts), self.size))


def _in_smooth(group: Group, vectors: Array, chosen: Array) -> tuple[Array, Array, Array]:
    return np.full(chosen.sum(), 3), group.entries[chosen].ravel(), vectors[chosen].ravel()


def _squares(vectors: Array) -> Array:
    return np.asarray(vectors[:, :, None] * vectors[:, None, :])


def _composed(values: Array, vectors: Array) -> Array:
    factor = vectors * np.sqrt(values)[:, None, :]
    return np.asarray(factor @ factor.swapaxes(1, 2))


def _factors(matrices: Array) -> Array:
    """L with L·Lᵀ near each matrix. A row whose diagonal entry is not positive becomes exactly zero."""
    n = matrices.shape[1]
    used = matrices.diagonal(axis1=1, axis2=2) > 0
    complete = used.all()
    if not complete:
        matrices = np.where(used[:, :, None] & used[:, None, :], matrices, np.eye(n) * matrices.max(initial=1e-300))
    try:
        factors = np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrices)
        factors = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    return np.asarray(factors if complete else factors * used[:, :, None])


class Root:
    """A multiplier near any given vector z, held by factors, so that it is in the dual cone whatever z was.

    It is U = L·Lᵀ for a block. For a second-order cone it is α·|(1, p)·|² + γ on the diagonal entry v, with α, γ ≥ 0. For
    a smooth cone it is the sum of three generators. The factors give a linear map D with |Ds| ≤ multiplier·s on the cones:
    S ↦ LᵀSL for a block, and the three products for a smooth cone.
    """

    def __init__(self, cones: Cones, z: Array) -> None:
        self._cones = cones
        self.multiplier = np.where(cones.diagonal, np.maximum(z, 0), z)
        self._factors = [_factors(z[span].reshape(-1, n, n)) for n, span in cones.groups]
        for factors, (_, span) in zip(self._factors, cones.groups, strict=True):
            self.multiplier[span] = (factors @ factors.swapaxes(1, 2)).ravel()
        if len(cones.u):
            self._factor_cones()
        self.sizes = cones.spread(np.sqrt(np.abs(self.multiplier)))
        """Bounds on the sums of the absolute terms behind each entry of the multiplier."""
        if len(cones.u):
            self.sizes[cones.w] = np.abs(self.multiplier[cones.w]) + self._tangent[cones.owner]
        self._generators = [(group.entries, group.generators(z)) for group in cones.smooth]
        for entries, rows in self._generators:
            self.multiplier[entries], self.sizes[entries] = rows.sum(axis=1), np.abs(rows).sum(axis=1)

    def _factor_cones(self) -> None:
        cones, z = self._cones, self.multiplier
        alpha, beta, y = z[cones.u], z[cones.v], z[cones.w]
        length, room = np.sqrt(cones.dot(y, y)), 2 * np.sqrt(alpha * beta)
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = np.where(room > 0, np.minimum(room / length, 1) / (2 * alpha), 0)
        self._alpha, self._p = alpha, y * slope[cones.owner]
        self._square = cones.dot(self._p, self._p)
        self._gamma = np.maximum(beta - alpha * self._square, 0)
        self._tangent = np.sqrt(2 * alpha * self._gamma)
        z[cones.v], z[cones.w] = self._gamma + alpha * self._square, 2 * alpha[cones.owner] * self._p

    @cached_property
    def weights(self) -> Array:
        """Bounds on the lengths of the columns of D, and its diagonal for the rows.

        An equation's function is zero, so it may have any weight. It gets the largest, unless it is not used.
        """
        cones, weights = self._cones, self.sizes.copy()
        weights[cones.equations] = weights.max(initial=0) * (weights[cones.equations] != 0)
        weights[cones.inequalities] = self.multiplier[cones.inequalities]
        return weights

    def _blocks(self, vectors: Array) -> Iterator[tuple[slice, Array, Array]]:
        for factors, (n, span) in zip(self._factors, self._cones.groups, strict=True):
            yield span, factors, vectors[:, span].reshape(len(vectors), -1, n, n)

    def apply(self, vectors: Array) -> Array:
        """Ds for each row s. The entries w of the image are larger by √2, which makes the length the natural one."""
        cones, image = self._cones, np.empty(vectors.shape)
        image[:, cones.curved :] = vectors[:, cones.curved :] * self.weights[cones.curved :]
        for span, factors, matrices in self._blocks(vectors):
            product = factors.swapaxes(1, 2) @ matrices @ factors
            image[:, span] = (product + product.swapaxes(2, 3)).reshape(
                len(vectors), -1
            ) / 2  # symmetric to the last bit
        if len(cones.u):
            u, v, w = vectors[:, cones.u], vectors[:, cones.v], vectors[:, cones.w]
            along = np.add.reduceat(w * self._p, cones.starts, axis=1)
            image[:, cones.u] = self._alpha * (u + 2 * along + self._square * v)
            image[:, cones.v] = self._gamma * v
            image[:, cones.w] = self._tangent[cones.owner] * (w + self._p * v[:, cones.owner])
        for entries, rows in self._generators:
            image[:, entries] = np.einsum("kij,nkj->nki", rows, vectors[:, entries])
        return image

    def adjoint(self, vector: Array) -> Array:
        """The transpose of `apply`, on one vector."""
        cones, z = self._cones, np.empty(len(vector))
        z[cones.curved :] = vector[cones.curved :] * self.weights[cones.curved :]
        for span, factors, matrices in self._blocks(vector[None]):
            z[span] = (factors @ matrices[0] @ factors.swapaxes(1, 2)).ravel()
        if len(cones.u):
            first, side = self._alpha * vector[cones.u], self._tangent[cones.owner] * vector[cones.w]
            z[cones.u] = first
            z[cones.v] = first * self._square + self._gamma * vector[cones.v] + cones.dot(side, self._p)
            z[cones.w] = 2 * first[cones.owner] * self._p + side
        for entries, rows in self._generators:
            z[entries] = np.einsum("kij,ki->kj", rows, vector[entries])
        return z

    def reach(self, step: Array) -> float:
        """The largest t for which multiplier + t·Dᵀ·step stays in the cones."""
        cones, natural = self._cones, step.copy()
        natural[cones.w] /= math.sqrt(2)
        blocks = (np.linalg.eigvalsh(step[span].reshape(-1, n, n))[:, 0] for n, span in cones.groups)
        least = np.concatenate(
            [step[cones.inequalities], step[cones.symmetric : cones.curved], cones.least(natural), *blocks]
        ).min(initial=0.0)
        return float(-1 / least) if least < 0 else math.inf
