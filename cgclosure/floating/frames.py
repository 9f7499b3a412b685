"""Changes of coordinates that make a program easier for an engine. Each has a `form`, and maps a proposal `back`.

They need not be exact, since whatever comes back is checked against the program that they started from.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from ..exact.arrays import Array
from .cones import Cones, Root
from .form import FloatBox, Form, Proposal

MAX_DENSE = 2 * 10**7
"""Entries of the largest dense array that is formed."""

NEGLIGIBLE = 1e-13
"""The share of the largest singular value below which the others are rounding errors."""

LEAST_SAVING = 40
"""Entries that must vanish for smaller blocks to be worth setting up."""

MAX_OPERATIONS = 3e8
"""About three seconds of an engine."""


class Compressed:
    """A cone with more entries w than they have variables keeps only the triangular factor of their coefficients.

    A sparse one is left alone, since that factor is dense.
    """

    def __init__(self, form: Form) -> None:
        cones, self._size = form.cones, form.cones.size
        self.form, self._bases = form, []
        table, lengths, parts, done = None, cones.lengths.copy(), [], 0
        for k in np.flatnonzero(cones.lengths > 4).tolist() if not cones.smooth else ():
            span = slice(cones.u[k] + 2, cones.u[k] + cones.lengths[k])
            terms = form.matrix.indices[form.matrix.indptr[span.start] : form.matrix.indptr[span.stop]]
            used = np.unique(terms)
            if len(used) ** 2 > 2 * len(terms) or not len(used) + 1 < cones.lengths[k] - 2 < MAX_DENSE / (
                len(used) + 1
            ):
                continue
            if table is None:
                table = sparse.hstack([form.matrix, form.constant[:, None]], format="csr")
            used = np.append(used, len(form.costs))
            basis, factor = np.linalg.qr(table[span][:, used].toarray())
            parts += [
                table[done : span.start],
                sparse.csr_matrix(factor) @ sparse.eye(table.shape[1], format="csr")[used],
            ]
            self._bases.append((span, basis))
            lengths[k], done = len(used) + 2, span.stop
        if table is not None:
            table = sparse.vstack([*parts, table[done:]], format="csr")
            shorter = Cones(cones.orders, lengths.tolist(), *cones.counts)
            self.form = Form(form.costs, form.offset, table[:, :-1], table[:, -1].toarray().ravel(), shorter)

    def back(self, found: Proposal) -> Proposal:
        z = found.z
        for span, basis in self._bases:
            stop = span.start + basis.shape[1]
            z = np.concatenate([z[: span.start], basis @ z[span.start : stop], z[stop:]])
        return found._replace(z=z)


def _without_rows(cones: Cones, dead: Array) -> tuple[Cones, Array] | None:
    """The blocks without the rows of some diagonal entries, and the curved entries that are left. None if that saves little."""
    gone, orders = np.zeros(cones.curved, bool), []
    for n, span in cones.groups:
        gone[span] = dead[cones.left[span]] | dead[cones.right[span]]
        orders += (n - dead[span].reshape(-1, n * n).sum(axis=1)).tolist()
    if cones.smooth or gone.sum() < LEAST_SAVING:
        return None
    return Cones([n for n in orders if n], cones.lengths.tolist(), 0, 0), np.flatnonzero(~gone)


class Restricted:
    """The program in the variables that the box leaves free, with the chosen rows, and the bounds as further rows.

    Blocks lose the rows that have become zero.
    """

    def __init__(self, form: Form, box: FloatBox, rows: Array) -> None:
        cones = form.cones
        self._free = np.flatnonzero(box.lower < box.upper)
        self._base = np.where(box.lower < box.upper, 0.0, box.lower)
        self._kept, self._size = np.append(np.arange(cones.curved), cones.curved + np.flatnonzero(rows)), cones.size
        matrix, constant = form.matrix[self._kept][:, self._free], form.at(self._base)[self._kept]
        # A row of a block that has become zero would leave no interior. A 1 on its diagonal changes nothing else.
        alive = np.flatnonzero(((np.diff(matrix.indptr) > 0) | (constant != 0))[: cones.curved])
        dead = cones.diagonal[: cones.curved].copy()
        dead[cones.left[alive]] = dead[cones.right[alive]] = False
        constant[np.flatnonzero(dead[: cones.symmetric])] = 1
        if (shrunk := _without_rows(cones, dead)) is not None:
            cones, entries = shrunk
            entries = np.append(entries, np.arange(form.cones.curved, len(constant)))
            self._kept, matrix, constant = self._kept[entries], matrix[entries], constant[entries]
        ends = np.append(-box.lower[self._free], box.upper[self._free])
        finite = np.flatnonzero(ends < np.inf)
        weights = 1 / np.maximum(np.abs(ends[finite]), 1)
        k = len(self._free)
        bounds = sparse.csr_matrix(
            (np.where(finite < k, weights, -weights), finite % max(k, 1), np.arange(len(finite) + 1)),
            shape=(len(finite), k),
        )
        equations = int(rows[: form.cones.counts[0]].sum())
        self.form = Form(
            form.costs[self._free],
            0.0,
            sparse.vstack([matrix, bounds], format="csr"),
            np.append(constant, ends[finite] * weights),
            cones.with_rows(equations, int(rows.sum()) - equations + len(finite)),
        )

    def inside(self, x: Array) -> Array:
        return x[self._free]

    def back(self, found: Proposal) -> Proposal:
        x, z = self._base.copy(), np.zeros(self._size)
        x[self._free], z[self._kept] = found.x, found.z[: len(self._kept)]
        return Proposal(found.claim, x, z)


class Zoomed:
    """The program around a point, magnified: the slacks there become 1, and the columns orthonormal.

    A slack below the floor counts as the floor. An engine that keeps nine digits here gains about as many as the floor has.
    """

    def __init__(self, form: Form, centre: Array, floor: float) -> None:
        cones, slack = form.cones, form.at(centre)
        self._centre, self._root = centre, Root(cones, cones.inverse(slack, floor))
        self._natural = np.ones(cones.size)
        self._natural[cones.w] = 1 / math.sqrt(2)
        image = self._root.apply(np.vstack([form.columns(np.arange(len(centre))), slack])) * self._natural
        lengths = np.linalg.norm(image[:-1], axis=1)
        lengths[lengths == 0] = 1
        directions, values, _ = np.linalg.svd(image[:-1] / lengths[:, None], full_matrices=False)
        visible = values > NEGLIGIBLE * values[0]
        self._basis = directions[:, visible] / values[visible] / lengths[:, None]
        matrix: Any = sparse.csr_matrix(image[:-1].T @ self._basis)
        self.form = Form(form.costs @ self._basis, 0.0, matrix, image[-1], cones)

    @staticmethod
    def is_affordable(form: Form) -> bool:
        """The result is dense, and an engine needs about a second for 1e8 of these. Smooth cones allow no such change."""
        return not form.cones.smooth and 0 < form.cones.size * len(form.costs) ** 2 < MAX_OPERATIONS

    def back(self, found: Proposal) -> Proposal:
        return Proposal(found.claim, self._centre + self._basis @ found.x, self._root.adjoint(found.z * self._natural))
