"""Floating-point optima over a sparse LMI. They are proposals: nothing here is checked."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..exact.affine import CONSTANT
from ..exact.arrays import Array
from ..exact.field import Scalar
from ..exact.pencil import Pencil
from ..exact.sparse import Entries
from ..runtime import budget, compiled
from . import conic

WORTH_LOADING, WORTH_WAITING = 0.1, 3.0
"""Nominal seconds of Clarabel from which the compiled method is used if it is ready, and from which it is waited for."""

EQUAL_DIGITS = 12
"""Two rows that are opposite to so many digits are solved as one equation."""


class Estimate(NamedTuple):
    """A value, the point z with that value, and the multiplier u, in the layout and the scale of the `Estimator`."""

    value: float
    z: Array
    u: Array


class Estimator:
    """A matrix is a flat vector here: the entries of each block, then the blocks of order 1. Its diagonal is scaled to about 1."""

    def __init__(self, lmi: Pencil) -> None:
        from scipy import sparse

        self.lmi = lmi
        self.blocks = sorted((group for group in lmi.groups if len(group) > 1), key=len)
        places = [(i, j) for group in self.blocks for i in group for j in group] + [(i, i) for i in lmi.rows]
        self._places, self._curved = places, len(places) - len(lmi.rows)
        self._lower = [k for k, (i, j) in enumerate(places) if i >= j]
        self.identity = np.array([float(i == j) for i, j in places])
        functions = [lmi.cells.get((max(place), min(place)), {}) for place in places]
        sizes = [max(map(abs, map(float, lmi.cells.get((i, i), {}).values())), default=1.0) for i in range(lmi.order)]
        self.roots = np.maximum(sizes, np.finfo(float).tiny) ** -0.5
        self._weights = np.array([self.roots[i] * self.roots[j] for i, j in places])
        counts = np.array([len(f) for f in functions], dtype=int)
        values = np.array([float(v) for f in functions for v in f.values()]) * np.repeat(self._weights, counts)
        columns = np.array([lmi.width if k == CONSTANT else k for f in functions for k in f], dtype=int)
        whole = sparse.csr_matrix(
            (values, columns, np.append(0, np.cumsum(counts))), shape=(len(places), lmi.width + 1)
        )
        self.matrix, self.constant = whole[:, :-1], whole[:, -1].toarray().ravel()
        self._pairs = self._opposite_rows(whole.sorted_indices())

    def _opposite_rows(self, whole: Any) -> Array:
        seen: dict[tuple[bytes, bytes], int] = {}
        pairs = []
        for k in range(self._curved, len(self._places)):
            span = slice(whole.indptr[k], whole.indptr[k + 1])
            columns, values = whole.indices[span].tobytes(), whole.data[span].round(EQUAL_DIGITS)
            if len(values) and (columns, (-values).tobytes()) in seen:
                pairs.append((seen.pop((columns, (-values).tobytes())), k))
            else:
                seen[columns, values.tobytes()] = k
        return np.array(pairs, dtype=int).reshape(-1, 2)

    def _solve(self, costs: Array, matrix: Any, constant: Array) -> tuple[str, Array, Array]:
        """Maximise, with matrix·z + constant ⪰ 0. Entries past those of the layout are further rows."""
        from .cones import Cones
        from .form import Form

        budget.check()
        first, second = self._pairs.T
        others = np.setdiff1d(np.arange(self._curved, len(constant)), self._pairs)
        order = np.concatenate([np.arange(self._curved), first, others])
        cones = Cones([len(group) for group in self.blocks], [], len(first), len(others))
        claim, z, multiplier = _propose(Form(-costs, 0.0, matrix[order], constant[order], cones))
        budget.check()
        u = np.zeros(len(constant))
        u[order] = multiplier
        u[first], u[second] = np.maximum(u[first], 0), np.maximum(-u[first], 0)
        return claim, z, u[: len(self._places)]

    def _fixing(self, fixed: Mapping[int, Scalar]) -> tuple[Array, Array]:
        """The variables that stay free, and the point with the others at their values."""
        z = np.zeros(self.lmi.width)
        z[list(fixed)] = [float(v) for v in fixed.values()]
        return np.setdiff1d(np.arange(len(z)), list(fixed)), z

    def maximum(self, c: Sequence[Scalar] | Array, fixed: Mapping[int, Scalar] | None = None) -> Estimate | None:
        """That of c·z, where c may be short and some variables fixed. None if the engine finds no finite one."""
        costs = np.pad(np.array([float(v) for v in c]), (0, self.lmi.width - len(c)))
        free, z = self._fixing(fixed or {})
        if not len(free):
            return None
        claim, z[free], u = self._solve(costs[free], self.matrix[:, free], self.at(z))
        return Estimate(float(costs @ z), z, u) if claim in ("solved", "inaccurate") else None

    def deepest(self, fixed: Mapping[int, Scalar] | None = None) -> Estimate:
        """The point whose least eigenvalue is largest, up to 1. If that is negative, u shows that there is no solution."""
        from scipy import sparse

        free, z = self._fixing(fixed or {})
        loosened = self.identity.copy()
        loosened[self._pairs] = 0
        matrix = sparse.bmat([[self.matrix[:, free], -loosened[:, None]], [None, [[-1.0]]]], format="csr")
        claim, found, u = self._solve(np.append(np.zeros(len(free)), 1), matrix, np.append(self.at(z), 1))
        z[free] = found[:-1]
        return Estimate(-math.inf if claim == "infeasible" else float(found[-1]), z, u)

    @cached_property
    def margin(self) -> Array | None:
        """A multiplier of at least I whose inequality has no variable. A bounded LMI has one."""
        constant = self.identity.copy()
        constant[self._pairs] = 0
        if not self.lmi.width:
            return self.identity
        claim, _, u = self._solve(self.identity @ self.matrix, self.matrix, constant)
        return self.identity + u if claim in ("solved", "inaccurate") else None

    def at(self, z: Array) -> Array:
        return np.asarray(self.matrix @ z + self.constant)

    def parts(self, flat: Array) -> list[tuple[list[int], Array]]:
        """Each block of a matrix with its indices, those of order 1 too."""
        groups = [*self.blocks, *([i] for i in self.lmi.rows)]
        pieces = np.split(flat, np.cumsum([len(group) ** 2 for group in groups])[:-1])
        return [(group, piece.reshape(len(group), -1)) for group, piece in zip(groups, pieces, strict=False)]

    def entries(self, u: Array, error: float) -> Entries:
        """The multiplier for the LMI as it was given, rounded in binary by at most `error` in this scale."""
        exponents = np.floor(np.log2(error * self._weights[self._lower])).astype(int)
        counts = np.rint(np.ldexp((u * self._weights)[self._lower], -exponents))
        return {
            self._places[k]: Fraction(int(count), 1 << -e) if e < 0 else Fraction(int(count) << e)
            for k, count, e in zip(self._lower, counts.tolist(), exponents.tolist(), strict=True)
            if count
        }

    @cached_property
    def effort(self) -> float:
        """Roughly the seconds of one solve, to compare programs by."""
        call, entry, flop = 3e-3, 1e-4, 6e-10
        return call + entry * len(self._lower) + flop * self.lmi.width**3


def _propose(form: Any) -> tuple[str, Array, Array]:
    from . import engines
    from .form import FloatBox

    clock, effort = budget.Stopwatch(budget.left()), engines.general_effort(form)
    has_few_equations = form.cones.counts[0] <= len(form.costs)  # the compiled method factors a dense matrix in them
    if effort > WORTH_LOADING and has_few_equations and (method := engines.Compiled(form)).effort < effort:
        kernel = (
            compiled.wait_for(engines.KERNEL, clock) if effort > WORTH_WAITING else compiled.if_ready(engines.KERNEL)
        )
        budget.check()
        if kernel is not None:
            m = len(form.costs)
            anywhere = FloatBox(np.full(m, -np.inf), np.full(m, np.inf))
            request = engines.Request(anywhere, anywhere, np.ones(sum(form.cones.counts), bool), math.inf, np.zeros(m))
            found = method.solve(kernel, form, request, clock)
            if found.claim == "solved" or effort > WORTH_WAITING:
                return found
    found = engines.general(form, clock, conic.preferred())
    if clock.interrupted:
        raise KeyboardInterrupt
    return found
