"""Semidefinite programs through Clarabel or SCS, both called directly and loaded on first use."""

from __future__ import annotations

import io
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..errors import InputError, UndecidedError
from ..exact.arrays import Array
from ..runtime import panics
from .smooth.group import Group

SOLVERS = ("clarabel", "scs")

MAX_CLARABEL_ORDER = 110
"""Clarabel needs memory in the fourth power of the order of a block."""

_preferred: ContextVar[str] = ContextVar("solver", default="clarabel")

LEAST_SECONDS, SCS_ITERATIONS = 1e-3, 20000
"""SCS reads a time of zero as no limit, and gains little after so many iterations."""


@contextmanager
def using(solver: str | None) -> Iterator[None]:
    """Prefer one solver inside the block. The other remains the fallback."""
    name = _preferred.get() if solver is None else str(solver).lower()
    if name not in SOLVERS:
        raise InputError(f"unknown SDP solver {solver!r}; choose from {', '.join(SOLVERS)}")
    token = _preferred.set(name)
    try:
        yield
    finally:
        _preferred.reset(token)


def preferred() -> str:
    return _preferred.get()


@cache
def triangle(order: int) -> tuple[Array, Array, Array]:
    """Rows, columns and weights of a packed symmetric matrix: the lower triangle by rows, off-diagonals times √2."""
    rows, columns = np.tril_indices(order)
    return rows, columns, np.where(rows == columns, 1.0, math.sqrt(2))


@dataclass(frozen=True)
class Answer:
    """What a solver proposes. `status` is solved, inaccurate, infeasible, unbounded or failed."""

    status: str
    x: Array
    z: Array


class Program:
    """min q·x with b - ax in a product of cones: zeros, nonnegatives, second-order cones, packed PSD blocks, smooth cones."""

    def __init__(
        self,
        a: Any,
        b: Array,
        zeros: int,
        nonnegatives: int,
        orders: Sequence[int],
        lengths: Sequence[int] = (),
        tolerance: float = 1e-9,
        smooth: Sequence[Group] = (),
    ) -> None:
        from scipy import sparse

        self._a, self._b = sparse.csc_matrix(a), b
        self._zeros, self._nonnegatives, self._orders = zeros, nonnegatives, list(orders)
        self._lengths, self._tolerance = list(lengths), tolerance
        self._smooth = smooth
        self._clarabel: Any = None
        self.is_well_scaled = False

    def solve(self, q: Array, seconds: float = math.inf, solver: str | None = None) -> Answer:
        """Solve with the given solver alone, or else with the preferred one and the other as fallback."""
        names = [solver] if solver else sorted(SOLVERS, key=lambda name: name != _preferred.get())
        for name in names if max(self._orders, default=0) <= MAX_CLARABEL_ORDER else ["scs"]:
            answer = _checked(self._with_clarabel(q, seconds) if name == "clarabel" else self._with_scs(q, seconds))
            if answer.status != "failed":
                break
        return answer

    def _clarabel_for(self, q: Array, seconds: float) -> Any:
        import clarabel
        from scipy import sparse

        if self._clarabel is not None and seconds == math.inf:
            self._clarabel.update(q=q)
            return self._clarabel
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.presolve_enable = settings.chordal_decomposition_enable = False
        settings.max_threads, settings.time_limit = 1, seconds
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = self._tolerance
        cones = [clarabel.ZeroConeT(self._zeros), clarabel.NonnegativeConeT(self._nonnegatives)]
        cones += [clarabel.SecondOrderConeT(length) for length in self._lengths]
        cones += [clarabel.PSDTriangleConeT(order) for order in self._orders]
        cones += [group.kind.for_clarabel(a) for group in self._smooth for a in group.exponents.tolist()]
        self._clarabel = clarabel.DefaultSolver(
            sparse.csc_matrix((len(q), len(q))), q, self._a, self._b, cones, settings
        )
        return self._clarabel

    def _with_clarabel(self, q: Array, seconds: float) -> Answer:
        try:
            with panics.caught(is_likely=not self.is_well_scaled):
                solution = self._clarabel_for(q, seconds).solve()
        except panics.PanicError:  # a factorisation has failed
            self._clarabel = None
            return Answer("failed", np.zeros(len(q)), np.zeros(len(self._b)))
        name = str(solution.status).removeprefix("Almost")
        status = {"Solved": "solved", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}.get(
            name, "inaccurate"
        )
        return Answer(status, np.array(solution.x), np.array(solution.z))

    def _with_scs(self, q: Array, seconds: float) -> Answer:
        import scs

        # SCS packs the lower triangle by columns.
        start = self._zeros + self._nonnegatives + sum(self._lengths)
        parts = [np.arange(start)]
        for n in self._orders:
            rows, columns, _ = triangle(n)
            parts.append(start + np.lexsort((rows, columns)))
            start += len(rows)
        order = np.concatenate([*parts, np.arange(start, len(self._b))])
        data = {"A": self._a.tocsr()[order].tocsc(), "b": self._b[order], "c": q}
        cones = {"z": self._zeros, "l": self._nonnegatives, "q": self._lengths, "s": self._orders}
        for group in self._smooth:
            cones |= group.kind.for_scs(group.exponents)
        limit = max(seconds, LEAST_SECONDS) if seconds < math.inf else 0
        solver = scs.SCS(
            data,
            cones,
            verbose=False,
            eps_abs=self._tolerance,
            eps_rel=self._tolerance,
            max_iters=SCS_ITERATIONS,
            time_limit_secs=limit,
        )
        # SCS prints warnings even when told to be silent. Only one thread may swap the stream that all of them share.
        with redirect_stdout(io.StringIO()) if threading.current_thread() is threading.main_thread() else nullcontext():
            solution = solver.solve()
        code = solution["info"]["status_val"]
        if code == -5:  # SCS takes Ctrl-C for itself
            raise KeyboardInterrupt
        z = np.empty(len(order))
        z[order] = solution["y"]
        status = {1: "solved", 2: "inaccurate", -1: "unbounded", -2: "infeasible"}.get(code, "failed")
        return Answer(status, solution["x"], z)


def _checked(answer: Answer) -> Answer:
    status, x, z = answer.status, answer.x, answer.z
    usable = (status == "infeasible" or np.isfinite(x).all()) and (status == "unbounded" or np.isfinite(z).all())
    return Answer(status if usable else "failed", x, z)


class DenseLmi:
    """Maximises linear functions over {w : constant - Σ w_i·coefficients[i] ⪰ 0}."""

    def __init__(self, constant: Array, coefficients: Array, blocks: Sequence[Sequence[int]]) -> None:
        singles = np.array([block[0] for block in blocks if len(block) == 1], dtype=int)
        large = [np.array(block) for block in blocks if len(block) > 1]
        packs = [triangle(len(block)) for block in large]
        self._rows = np.concatenate([singles, *(block[p[0]] for block, p in zip(large, packs, strict=True))])
        self._columns = np.concatenate([singles, *(block[p[1]] for block, p in zip(large, packs, strict=True))])
        self._weights = np.concatenate([np.ones(len(singles)), *(p[2] for p in packs)])
        self._order = len(constant)
        a = (coefficients[:, self._rows, self._columns] * self._weights).T
        b = constant[self._rows, self._columns] * self._weights
        self._program = Program(a, b, 0, len(singles), [len(block) for block in large])

    def attempt(self, g: Array) -> tuple[str, Array, Array]:
        """The solver's status, its maximiser and its multiplier."""
        answer = self._program.solve(-g)
        multiplier = np.zeros((self._order, self._order))
        multiplier[self._rows, self._columns] = multiplier[self._columns, self._rows] = answer.z / self._weights
        return answer.status, answer.x, multiplier

    def maximize(self, g: Array) -> tuple[Array, Array]:
        """Maximiser and multiplier, for a set that is known to be bounded, and round about the origin."""
        self._program.is_well_scaled = True
        status, w, multiplier = self.attempt(g)
        if status not in ("solved", "inaccurate"):
            raise UndecidedError("the numerical SDP solver failed")
        return w, multiplier
