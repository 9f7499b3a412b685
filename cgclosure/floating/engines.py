"""The engines that propose a point and a multiplier for a program: Clarabel, SCS, and our compiled method."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..exact.arrays import Array
from ..runtime.budget import Stopwatch
from . import conic
from .cones import Cones
from .form import FloatBox, Form, Proposal

KERNEL = "floating.interior"

ITERATIONS = 15
"""Those of a usual interior-point solve. The efforts below are nominal seconds, fitted to timings on one core."""

SMOOTH_CONE = 4e-6
"""Those of one exponential or power cone in an iteration."""

POLL = 0.1
"""Nominal seconds that the compiled method runs between two looks at the clock."""

NEGLIGIBLE = 1e-13
"""The share of the largest eigenvalue below which the others are rounding errors."""


def general(form: Form, clock: Stopwatch, solver: str) -> Proposal:
    """Clarabel or SCS on a program whose bounds are among its rows."""
    cones, m = form.cones, len(form.costs)
    scale = float(np.abs(form.costs).max(initial=0)) or 1.0
    if not cones.size:
        return Proposal("unbounded" if form.costs.any() else "solved", np.zeros(m), np.zeros(0))
    packing, rows = cones.packing, cones.size - cones.curved
    a = sparse.vstack([form.matrix[cones.curved :], packing @ form.matrix[: cones.curved]], format="csr")
    b = np.append(form.constant[cones.curved :], packing @ form.constant[: cones.curved])
    program = conic.Program(-a, b, *cones.counts, cones.orders, cones.lengths.tolist(), smooth=cones.smooth)
    try:
        answer = program.solve(form.costs / scale, clock.left, solver)
    except KeyboardInterrupt:  # SCS takes Ctrl-C for itself
        clock.interrupted = True
        return Proposal("failed", np.zeros(m), np.zeros(cones.size))
    z = scale * np.append(answer.z[rows:] @ packing, answer.z[:rows])
    return Proposal(answer.status, np.nan_to_num(answer.x, posinf=0, neginf=0), np.nan_to_num(z, posinf=0, neginf=0))


def _block_variables(form: Form) -> list[int]:
    """For each block, the number of its variables."""
    ends = form.matrix.indptr[np.cumsum([0, *(n * n for n in form.cones.orders)])]
    return [len(np.unique(form.matrix.indices[a:b])) for a, b in pairwise(ends)]


def general_effort(form: Form) -> float:
    """Clarabel factors a dense matrix in the entries of each block."""
    cones = form.cones
    calls, sparse_entry, block, flop, dense_entry = 1e-4, 2.5e-7, 1e-5, 2e-10, 5e-8
    outside_blocks = form.matrix.nnz - form.matrix.indptr[sum(n * n for n in cones.orders)]
    iteration = calls + sparse_entry * (outside_blocks + 4 * len(form.costs))
    iteration += SMOOTH_CONE * (cones.curved - cones.symmetric) / 3
    for n, variables in zip(cones.orders, _block_variables(form), strict=True):
        t = n * (n + 1) // 2
        iteration += block + flop * (t**3 / 3 + t * t * min(variables, t)) + dense_entry * t * t
    return float(ITERATIONS * iteration)


class Request(NamedTuple):
    """A node for the compiled method. It may stop once its bound, estimated over `enclosure`, is past the cutoff.

    With a `grid`, which holds the unit of each integer variable and 0 for the others, it may also stop once the point is
    clearly fractional and better than the cutoff.
    """

    domain: FloatBox
    enclosure: FloatBox
    rows: Array
    cutoff: float
    grid: Array


def _rank_one_terms(columns: Any, n: int) -> tuple[Array, Array, Array]:
    """Vectors, owners and weights with F_j = Σ weight·v·vᵀ over the terms that j owns."""
    vectors, owners, weights = [np.zeros((0, n))], [], []
    for j in np.flatnonzero(np.diff(columns.indptr)).tolist():
        span = slice(columns.indptr[j], columns.indptr[j + 1])
        support, place = np.unique(np.divmod(columns.indices[span], n), return_inverse=True)
        small = np.zeros((len(support), len(support)))
        small[tuple(place.reshape(2, -1))] = columns.data[span]
        values, basis = np.linalg.eigh(small)
        kept = np.abs(values) > NEGLIGIBLE * np.abs(values).max()
        vectors.append(np.zeros((int(kept.sum()), n)))
        vectors[-1][:, support] = basis.T[kept]
        owners += [j] * len(vectors[-1])
        weights += values[kept].tolist()
    return np.concatenate(vectors), np.array(owners, dtype=np.int64), np.array(weights)


def _as_blocks(cones: Cones) -> Any:
    """The map from the curved entries to blocks alone: a second-order cone becomes the arrow [[u, wᵀ], [w, v·I]]."""
    start = sum(n * n for n in cones.orders)
    rows, columns = [np.arange(start)], [np.arange(start)]
    for u, n in zip(cones.u.tolist(), (cones.lengths - 1).tolist(), strict=True):
        i = np.arange(1, n)
        rows.append(start + np.concatenate([[0], i * (n + 1), i, i * n]))
        columns.append(u + np.concatenate([[0], np.ones(n - 1, int), 1 + i, 1 + i]))
        start += n * n
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_matrix((np.ones(len(places[0])), places), shape=(start, cones.curved))


def _iteration(m: int, orders: Array, terms: Array) -> float:
    """The compiled method factors a dense matrix in the variables, whose entries come from all pairs of rank-one terms."""
    call, flop, block, cubic, pair = 2e-5, 3e-11, 7e-6, 6e-9, 1e-10
    return call + flop * m**3 + float((block + cubic * orders**3.0 + pair * terms**2.0 * (orders + 20)).sum())


class Compiled:
    """The blocks and cones of a program, prepared for the compiled method. Its rows may change between solves."""

    LONGEST = 10.0
    """Nominal seconds of a solve past which the method is not used."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._orders = np.array([*form.cones.orders, *(form.cones.lengths - 1)], dtype=np.int64)
        self._rows: tuple[Form | None, tuple[Array, ...]] = None, ()

    @cached_property
    def _arrows(self) -> Any:
        return _as_blocks(self._form.cones)

    @cached_property
    def _blocks(self) -> tuple[Array, ...]:
        form, n = self._form, self._orders
        matrix, starts = self._arrows @ form.matrix[: form.cones.curved], np.cumsum(n * n) - n * n
        parts = [
            _rank_one_terms(matrix[a : a + k * k].tocsc(), k) for a, k in zip(starts.tolist(), n.tolist(), strict=True)
        ]
        count = np.array([len(part[1]) for part in parts], dtype=np.int64)
        layout = np.stack([n, starts, np.cumsum(count) - count, count, np.cumsum(count * n) - count * n], axis=1)
        terms = (
            np.concatenate([np.zeros(0, kind), *(part[k].ravel() for part in parts)])
            for k, kind in enumerate((float, np.int64, float))
        )
        return layout, self._arrows @ form.constant[: form.cones.curved], *terms

    @cached_property
    def effort(self) -> float:
        """That of a solve in which no variable is fixed."""
        if self._form.cones.smooth:
            return math.inf
        m, orders = len(self._form.costs), self._orders
        if ITERATIONS * _iteration(m, orders, 0 * orders) > min(self.LONGEST / 3, 10 * general_effort(self._form)):
            return math.inf
        effort = ITERATIONS * _iteration(m, orders, self._blocks[0][:, 3])
        return effort if effort < self.LONGEST else math.inf

    def solve(self, kernel: ModuleType, form: Form, request: Request, clock: Stopwatch) -> Proposal:
        """`form` has the blocks and cones that were prepared. The work is counted on the clock."""
        cones = form.cones
        if self._rows[0] is not form:
            rows = form.matrix[cones.curved :].sorted_indices()
            self._rows = (
                form,
                (rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data, form.constant[cones.curved :]),
            )
        run = kernel.start(
            form.costs, kernel.Blocks(*self._blocks), kernel.Rows(*self._rows[1]), cones.counts[0], request.rows,
            *request.domain, *request.enclosure, request.grid, form.offset, request.cutoff,
        )  # fmt: skip
        steps = math.ceil(ITERATIONS * POLL / min(self.effort, self.LONGEST))
        while (status := kernel.advance(*run, steps)) == kernel.RUNNING and clock.left:
            pass
        node, _, best = run
        layout = node.blocks.layout
        clock.work += best.record[kernel.ITERATIONS] * _iteration(len(node.c), layout[:, 0], layout[:, 3])
        z = np.zeros(cones.size)
        z[: cones.curved] = best.big_z @ self._arrows if len(cones.u) else best.big_z
        z[cones.curved :][request.rows] = best.z
        return Proposal(kernel.CLAIMS[status], best.x, z)
