"""The LP over the triples alone, on HiGHS, with a working set of columns and a bound that does not trust the solver.

Each node has one triple, and both ends of a link agree on its use. Any potentials on the links and nonnegative
multipliers on the cuts give a Lagrangian bound over all living triples. The LP only proposes them.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ...errors import UndecidedError
from ...exact.arrays import Array
from ...runtime.budget import Stopwatch
from ..instance import Instance
from . import kernels
from .separators import LIFTS, Key, side

RUN, PIVOT, LOAD, PRICE = 4e-4, 1.3e-8, 2.5e-3, 1.5e-7
"""Nominal seconds for a call of HiGHS, a nonzero in one pivot, building an LP, and pricing a triple."""

SETUP = 10
"""The pivots that starting from a basis is worth."""

MAX_ROWS_KEPT = 5000
"""The cuts whose rows are kept for reuse, which bounds their memory."""

SWEEPS = 3
"""Passes that improve the potentials of the links outside the LP."""

MIN_PRICE = 10
"""Added to twice the cutoff, the price of leaving a node out: so high that no open subproblem pays it in full."""

LONGEST, GRACE = 1e9, 0.01
"""Seconds that stand for no limit, and those that let HiGHS finish a pivot."""

DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4

_STATUS = np.array(
    [highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kUpper], dtype=object
)
_SOLVED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kObjectiveBound)


@contextmanager
def _own_threads() -> Iterator[None]:
    """HiGHS refuses to run with another number of threads than the last run of any model had, unless it is told to forget."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _accepted(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise UndecidedError("HiGHS refused a linear program of the tour search")


@dataclass(frozen=True)
class Start:
    """What an LP is built from, with the basis to start at. Negative columns are the slack of a node, at a high price."""

    columns: Array
    basic: Array
    cuts: tuple[Key, ...]
    tight_cuts: frozenset[Key]
    tight_rows: Array
    """The nodes, and n + e for the links, whose rows are not basic."""
    potentials: Array


@dataclass(frozen=True)
class Solution:
    """`y` holds the values of `start.columns`; `reduced` and `penalties` belong to the living triples, and `multipliers` to the cuts."""

    start: Start
    value: float
    y: Array
    bound: float
    reduced: Array
    penalties: Array
    multipliers: Array


class TripleLp:
    def __init__(self, instance: Instance, costs: Array, clock: Stopwatch | None = None) -> None:
        self._clock = clock or Stopwatch(None)
        self.instance, self.costs, self.n = instance, costs, instance.n
        self.paths = np.ascontiguousarray(instance.paths, dtype=np.int32)
        self.middle, self.halves = self.paths[:, 1].copy(), np.ascontiguousarray(instance.links[1])
        self.universe = np.arange(len(costs), dtype=np.int32)
        self._node_starts = np.searchsorted(self.middle, np.arange(self.n + 1))
        self._rows: dict[Key, tuple[Array, Array, float]] = {}
        self.highs = highspy.Highs()
        for name, value in {
            "output_flag": False,
            "presolve": "off",
            "threads": 1,
            "simplex_dual_edge_weight_strategy": 1,
            "simplex_scale_strategy": 0,
        }.items():
            _accepted(self.highs.setOptionValue(name, value))

    def first(self, columns: Array) -> Start:
        empty = np.zeros(0, np.int64)
        return Start(
            np.union1d(columns, np.arange(-self.n, 0)),
            empty,
            (),
            frozenset(),
            empty,
            np.zeros(len(self.instance.links[0])),
        )

    def row(self, key: Key) -> tuple[Array, Array, float]:
        """The triples, coefficients and right-hand side of a cut."""
        if key not in self._rows:
            if len(self._rows) > MAX_ROWS_KEPT:
                self._rows.clear()
            family, *nodes = key
            if family == "three-node":
                # With x_ij counted at j, y_ijk + y_kij - x_ij keeps y_kij and the other triples at j that hold i.
                i, j, k = nodes
                at = np.arange(int(self._node_starts[j]), int(self._node_starts[j + 1]))
                before, after = self.paths[at, 0], self.paths[at, 2]
                others = at[((before == i) & (after != k)) | (self.instance.symmetric & (after == i) & (before != k))]
                closing = self.instance.rows_of(np.array([k]), np.array([i]), np.array([j]))
                closing = closing[closing >= 0]
                self._rows[key] = (
                    np.append(others, closing),
                    np.append(-np.ones(len(others)), np.ones(len(closing))),
                    0.0,
                )
            elif family == "parity":
                self._rows[key] = self._parity_row(*nodes)
            else:
                inside = np.zeros(self.n, bool)
                inside[nodes] = True
                indices, values = kernels.set_row(
                    self.paths, self.universe, inside, self.instance.symmetric, LIFTS[family]
                )
                self._rows[key] = indices, values, side(self.n, family, len(nodes))
        return self._rows[key]

    def _parity_row(self, members: tuple[int, ...], edges: tuple[int, ...]) -> tuple[Array, Array, float]:
        chosen, signs = np.zeros((self.n, self.n), bool), np.full(self.n, -1, np.int8)
        chosen.flat[list(edges)], signs[list(members)] = True, 1
        chosen |= chosen.T
        ends = np.searchsorted(self.universe, self._node_starts)
        at = np.concatenate([self.universe[ends[j] : ends[j + 1]] for j in np.flatnonzero(chosen.any(axis=0))])
        i, j, k = self.paths[at].T
        is_odd = chosen[j, i] != chosen[j, k]
        return at[is_odd], signs[j[is_odd]], len(members) - 1.0

    def _load(self, start: Start, living: Array, price: float) -> tuple[Array, Any]:
        """Give HiGHS the LP and its basis. Returns the rows of the nodes and links, and the matrix of the cuts."""
        columns, n = start.columns, self.n
        real = columns[n:]
        used = np.zeros(len(start.potentials), bool)
        used[self.halves[real].ravel() >> 1] = True
        rows = np.concatenate([np.arange(n), n + np.flatnonzero(used)])
        link_row = n - 1 + np.cumsum(used)
        parts = [self.row(key) for key in start.cuts]
        starts = np.cumsum([0, *(len(part[0]) for part in parts)])
        indices, values = (
            np.concatenate([np.zeros(0, np.int32), *(p[0] for p in parts)]),
            np.concatenate([np.zeros(0), *(p[1] for p in parts)]),
        )
        sides = np.array([part[2] for part in parts])
        place = np.full(len(self.costs), -1)
        place[real] = np.arange(n, len(columns))
        kept = np.flatnonzero(place[indices] >= 0)
        entries = [
            (np.ones(len(columns)), np.concatenate([np.arange(n), self.middle[real]]), np.arange(len(columns))),
            (
                1.0 - 2 * (self.halves[real].ravel() & 1),
                link_row[self.halves[real].ravel() >> 1],
                np.repeat(place[real], 2),
            ),
            (values[kept], len(rows) - 1 + np.searchsorted(starts, kept, side="right"), place[indices[kept]]),
        ]
        data, i, j = map(np.concatenate, zip(*entries, strict=True))
        a = sparse.csc_matrix((data, (i, j)), shape=(len(rows) + len(parts), len(columns)))
        equal = (rows < n) * 1.0
        upper = np.concatenate([np.full(n, np.inf), np.where(living[real], np.inf, 0.0)])
        self._upper = upper
        costs, zeros = np.concatenate([np.full(n, price), self.costs[real]]), np.zeros(len(columns))
        low, high = np.concatenate([equal, np.full(len(parts), -np.inf)]), np.concatenate([equal, sides])
        shape = len(columns), a.shape[0], a.nnz
        by_columns = minimise = 1
        status = self.highs.passModel(
            *shape,
            by_columns,
            minimise,
            0.0,
            costs,
            zeros,
            upper,
            low,
            high,
            a.indptr,
            a.indices,
            a.data,
            zeros.astype(np.int32),
        )
        _accepted(status)
        if len(start.basic):
            basis = highspy.HighsBasis()
            basis.col_status = _STATUS[np.isin(columns, start.basic, kind="table") * 1].tolist()
            basis.row_status = _STATUS[
                np.append(
                    1 - np.isin(rows, start.tight_rows, kind="table"),
                    [1 + (key in start.tight_cuts) for key in start.cuts],
                ).astype(int)
            ].tolist()
            basis.alien = False
            self._start_at(basis)
        return rows, (sparse.csr_matrix((values, indices, starts), shape=(len(parts), len(self.costs))), sides)

    def _start_at(self, basis: highspy.HighsBasis) -> None:
        if self.highs.setBasis(basis) == highspy.HighsStatus.kError:
            _accepted(self.highs.clearSolver())

    def run(self, iterations: int = 2**30, primal: bool = False, limit: float = np.inf) -> bool:
        highs = self.highs
        _accepted(highs.setOptionValue("time_limit", highs.getRunTime() + min(self._clock.left, LONGEST) + GRACE))
        _accepted(highs.setOptionValue("simplex_iteration_limit", iterations))
        _accepted(highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX if primal else DUAL_SIMPLEX))
        _accepted(highs.setOptionValue("objective_bound", float(limit)))
        with _own_threads():
            # An error leaves the model unsolved, which is only as bad as a limit: the bound does not trust HiGHS.
            has_run = highs.run() != highspy.HighsStatus.kError
        pivots = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        self._clock.work += RUN + PIVOT * (pivots + SETUP) * highs.getNumNz()
        return has_run and highs.getModelStatus() in _SOLVED

    def value_without(self, places: Array, basis: highspy.HighsBasis, iterations: int, limit: float) -> float:
        """The LP value after some pivots with those columns at zero. They and the basis are then put back."""
        places, zeros = places.astype(np.int32), np.zeros(len(places))
        _accepted(self.highs.changeColsBounds(len(places), places, zeros, zeros))
        self.run(iterations, limit=limit)
        value = float(self.highs.getObjectiveValue())
        _accepted(self.highs.changeColsBounds(len(places), places, zeros, self._upper[places]))
        self._start_at(basis)
        return value

    def solve(self, start: Start, alive: Array, cutoff: float, primal: bool = False) -> Solution:
        n, highs = self.n, self.highs
        living = np.zeros(len(self.costs), bool)
        living[alive] = True
        rows, (cuts, sides) = self._load(start, living, 2 * max(cutoff, 0) + MIN_PRICE)
        self._clock.work += LOAD + PRICE * len(alive)
        solved = self.run(primal=primal)
        answer = highs.getSolution()
        y, duals = np.nan_to_num(answer.col_value), np.nan_to_num(answer.row_dual, posinf=0, neginf=0)
        if len(duals) != len(rows) + len(sides) or len(y) != len(start.columns):
            y, duals = np.zeros(len(start.columns)), np.zeros(len(rows) + len(sides))
        potentials, multipliers = start.potentials.copy(), np.maximum(-duals[len(rows) :], 0)
        potentials[rows[n:] - n] = duals[n : len(rows)]
        in_lp = np.bincount(rows[n:] - n, minlength=len(potentials)) > 0
        base = self.costs + cuts.T @ multipliers
        bound, reduced, penalties = kernels.price(
            alive, base, self.middle, self.halves, potentials, duals[:n], in_lp, SWEEPS
        )
        after = replace(start, potentials=potentials)
        if solved:
            status, basic = highs.getBasicVariables()
            _accepted(status)
            tight = np.ones(len(duals), bool)
            tight[-1 - basic[basic < 0]] = False
            tight_cuts = frozenset(
                key for key, flag in zip(start.cuts, tight[len(rows) :].tolist(), strict=True) if flag
            )
            after = Start(
                start.columns,
                start.columns[basic[basic >= 0]],
                start.cuts,
                tight_cuts,
                rows[tight[: len(rows)]],
                potentials,
            )
        return Solution(
            after,
            highs.getObjectiveValue() if solved else np.inf,
            y,
            bound - float(multipliers @ sides),
            reduced,
            penalties,
            multipliers,
        )
