"""The alternating direction method of multipliers, for blocks in which each entry has at most one variable.

It splits M(x) ⪰ 0 into M(x) = Y and Y ⪰ 0. The step in x is a projection on the rows, which factors no matrix, so cuts come
and go for free. The step in Y is one eigendecomposition. Its negative part U, times -ρ, is the multiplier.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np
from scipy import sparse

from ...cuts.core import Inequality
from ...exact.arrays import Array
from ...floating.form import FloatBox, Proposal
from ...runtime.budget import Stopwatch
from ..boxes import INTEGRAL, BoxNode, BoxPoint
from ..rows import NO_ROWS, Rows
from .projection import Projection
from .relaxation import Relaxation
from .view import NodeRegion, Relaxed

KERNELS = "isdp.kernels"

ITERATIONS, SWEEPS, OVERRELAXATION = 16, 2, 1.6
"""The iterations of a round, and the sweeps over the rows in each."""

FRESH = 3
"""One iteration in so many has an eigendecomposition. The others use the derivative of the projection there."""

BALANCE = 4.0
"""Each round moves ρ towards |U| = BALANCE·|Y|, by at most a factor √2."""

LEAST_ROUNDS, HORIZON, ROOT_PATIENCE = 4, 8, 3
"""A node is split once so many more rounds at the present rate would not close it. The root gets a multiple of both."""

LARGE_GAP = 0.1
"""The share of the bound that stands in for a wider gap."""

ROOT_CHECKS = 5
"""The root's bound is checked in every so many rounds, for the progress report."""

MARGIN = 1e-9
"""The share of its largest eigenvalue by which a multiplier is kept inside the cone."""

HEAVY = 0.3
"""A row of a block whose costs are above the median is scaled by this power of their ratio."""

RANK, POLISHING = 16, 10
"""Of the factor from which a multiplier gets a better diagonal, and the sweeps over it."""

CALL, CUBE, TERM = 1e-4, 8e-10, 6e-9
"""Nominal seconds in an iteration: for the calls, for the cube of a block's order, and for a term of a row."""


@dataclass(frozen=True)
class State:
    """Y, U and the multipliers of the rows and the `cuts`, both over ρ. `bounds` has the best estimate after each round."""

    y: Array
    u: Array
    rho: float
    multipliers: Array
    cuts: Rows
    bounds: tuple[float, ...] = ()

    @property
    def nbytes(self) -> int:
        return int(self.y.nbytes + self.u.nbytes + self.multipliers.nbytes)


class FirstOrder:
    """It works on the scaled program, and each of its bounds goes through the same check as any other."""

    def __init__(self, relaxation: Relaxation, kernels: ModuleType, clock: Stopwatch) -> None:
        relaxation.set_cuts(NO_ROWS)
        self._relaxation, self._kernels, self._clock = relaxation, kernels, clock
        self._scaled = scaled = relaxation.view.scaled
        form, curved = scaled.form, scaled.form.cones.curved
        ends = np.cumsum([n * n for n in form.cones.orders]).tolist()
        self._blocks = [(n, slice(end - n * n, end)) for n, end in zip(form.cones.orders, ends, strict=True)]
        entries = form.matrix[:curved]
        costs = entries @ (form.costs / np.asarray(entries.power(2).sum(axis=0)).ravel())
        self._stretch = np.concatenate([_stretch(costs[span].reshape(n, n)) for n, span in self._blocks])
        self._entries = sparse.csr_matrix(sparse.diags(self._stretch) @ entries)
        self._constant, self._adjoint = self._stretch * form.constant[:curved], self._entries.T.tocsr()
        self._weights = 1 / np.asarray(self._adjoint.power(2).sum(axis=1)).ravel()
        self._rows, self._sides = -form.matrix[curved:], form.constant[curved:]
        diagonals = np.where(np.diff(entries.indptr), 0, self._constant)
        self._diagonals = [diagonals[span][:: n + 1] for n, span in self._blocks]
        """With zeros where they are not constant."""
        self._probe = np.random.default_rng(0).random(len(form.costs))
        """A point at which different cuts have different values."""

    @staticmethod
    def takes(relaxation: Relaxation) -> bool:
        """Blocks and rows alone, without indicators; and each variable is bounded, and in some block."""
        program, box = relaxation.program, relaxation.enclosure(math.inf)
        cones, entries = program.form.cones, program.form.matrix[: program.form.cones.curved]
        is_plain = not len(cones.u) and not cones.smooth and program.layout.guards.max(initial=-1) < 0
        is_split = np.diff(entries.indptr).max(initial=0) == 1 and len(np.unique(entries.indices)) == len(program.costs)
        return bool(is_plain and is_split and box is not None and np.isfinite(box).all())

    def advance(self, node: BoxNode, cutoff: float) -> BoxPoint:
        assert node.region is not None
        region, units = node.region, self._scaled.units
        state = node.warm if isinstance(node.warm, State) and node.warm.cuts is node.cuts else self._cold(node.cuts)
        state, on_rows, factors = self._iterated(state, region.domain.over(units))
        x = region.domain.nearest(self._nearest(state.y) * units)
        z, estimate = self._multiplier(state, region.enclosure.over(units), on_rows, factors)
        node.warm = state = _rebalanced(replace(state, bounds=(*state.bounds, max([estimate, *state.bounds[-1:]]))))
        is_final = self._is_final(state.bounds, cutoff, 1 if node.depth else ROOT_PATIENCE)
        is_due = is_final or estimate >= cutoff or not self._clock.left
        found = None
        if is_due or (not node.depth and len(state.bounds) % ROOT_CHECKS == 0):
            found = self._checked(node.cuts, region, x, z)
            node.bound = max(node.bound, found.bound)
        node.reached, program = estimate, self._relaxation.program
        return BoxPoint(
            x,
            min(estimate, program.form.value(x)),
            found,
            is_integral=bool(program.fractions(x).max() < INTEGRAL),
            wants_cuts=not is_final and node.bound < cutoff,
            is_final=is_final,
            cuts=node.cuts,
            cutoff=-math.inf,  # a new cutoff would change nothing in the solve
            factors=factors,
            inherited=replace(state, bounds=()),
        )

    def add(self, node: BoxNode, point: BoxPoint, batches: Sequence[Iterable[Inequality]]) -> list[str]:
        """A cut whose multiplier is zero makes room."""
        state, count = node.warm, len(self._sides)
        assert isinstance(state, State)
        is_used, fresh = state.multipliers[count:] > 0, Rows.joined(batches).violated(point.x)
        kept = node.cuts.where(is_used)
        fresh = fresh.where(~np.isin(fresh.excess(self._probe).round(9), kept.excess(self._probe).round(9)))
        multipliers = [state.multipliers[:count], state.multipliers[count:][is_used], np.zeros(len(fresh))]
        node.cuts = Rows.joined([kept, fresh])
        node.warm = replace(state, multipliers=np.concatenate(multipliers), cuts=node.cuts)
        return list(fresh.families)

    def _cold(self, cuts: Rows) -> State:
        y = np.concatenate([np.eye(n).ravel() for n, _ in self._blocks])
        rho = float(np.linalg.norm(self._entries @ (self._weights * self._scaled.form.costs))) / y.sum()
        return State(y, 0 * y, rho or 1.0, np.zeros(len(self._sides) + len(cuts)), cuts)

    def _nearest(self, matrices: Array) -> Array:
        """The x whose blocks are nearest to these."""
        return np.asarray(self._weights * (self._adjoint @ (matrices - self._constant)))

    def _all_rows(self, cuts: Rows) -> tuple[Array, Array, Array, Array]:
        rows = self._rows
        return (
            np.append(rows.indptr[:-1], rows.nnz + cuts.starts).astype(
                np.uint32
            ),  # unsigned ones need no test of their sign
            np.append(rows.indices, cuts.indices).astype(np.uint32),
            np.append(rows.data, cuts.values * self._scaled.units[cuts.indices]),
            np.append(self._sides, cuts.rhs),
        )

    def _iterated(self, state: State, box: FloatBox) -> tuple[State, Array, dict[int, Array]]:
        """One round. With the state come the last projection on the rows and the box, and the factors of Y."""
        form, (starts, indices, values, rhs) = self._scaled.form, self._all_rows(state.cuts)
        y, u, multipliers, projections = state.y.copy(), state.u, state.multipliers.copy(), dict[int, Projection]()
        pull, moving = self._weights * form.costs / state.rho, self._weights * (box.lower < box.upper)
        slopes, owners = moving[indices] * values, np.repeat(np.arange(len(rhs)), np.diff(starts))
        rows = starts, indices, values, rhs, slopes, np.bincount(owners, slopes * values, len(rhs)).astype(float)
        for iteration in range(ITERATIONS):
            target = self._nearest(y - u) - pull
            x = self._kernels.project(target, tuple(box), rows, form.cones.counts[0], multipliers, SWEEPS)
            w = OVERRELAXATION * (self._entries @ x + self._constant - y) + y + u
            for k, (n, span) in enumerate(self._blocks):
                if iteration % FRESH == 0:
                    projections[k] = Projection(w[span].reshape(n, n))
                y[span] = projections[k].near(w[span].reshape(n, n)).ravel()
            u = w - y
            self._clock.work += CALL + CUBE * sum(n**3 for n, _ in self._blocks) + TERM * len(rows[1])
            if not self._clock.left:
                break
        return replace(state, y=y, u=u, multipliers=multipliers), x, {k: p.factor for k, p in projections.items()}

    def _multiplier(self, state: State, box: FloatBox, x: Array, factors: dict[int, Array]) -> tuple[Array, float]:
        """The multiplier with an estimate of its bound.

        What it leaves of the costs goes into the blocks, unless an end of the box bears it. They are then shifted into the cone.
        """
        form, (starts, indices, values, rhs) = self._scaled.form, self._all_rows(state.cuts)
        z, on_rows = -state.rho * state.u, state.rho * state.multipliers
        costs = form.costs + np.bincount(indices, values * np.repeat(on_rows, np.diff(starts)), len(x))
        residual = costs - self._adjoint @ z
        is_borne = np.where(residual > 0, x <= box.lower, x >= box.upper)
        z += self._entries @ (self._weights * residual * ~is_borne)
        for k, (n, span) in enumerate(self._blocks):
            z[span][:: n + 1] += self._shift(z[span].reshape(n, n), self._diagonals[k], factors[k])
        slopes, constant = form.costs - costs + self._adjoint @ z, z @ self._constant + on_rows @ rhs
        scale = _best_scale(form.costs, slopes, constant, box)
        residual = form.costs - scale * slopes
        bound = np.minimum(residual * box.lower, residual * box.upper).sum() + form.offset - scale * constant
        return scale * np.append(z * self._stretch, on_rows), self._scaled.unit * float(bound)

    def _shift(self, z: Array, diagonal: Array, factor: Array) -> Array:
        """What to add to z's diagonal to make it PSD. Under a constant diagonal any shift will do, and a polished one costs less."""
        shifts = [np.zeros(len(z))]
        if (diagonal > 0).all() and factor.size:
            shifts.append(self._kernels.best_diagonal(z, factor[:, -RANK:].copy(), np.sqrt(diagonal), POLISHING))
        for shift in shifts:
            spectrum = np.linalg.eigvalsh(z + np.diag(shift))
            shift += MARGIN * abs(spectrum[-1]) - spectrum[0]
        return min(shifts, key=lambda shift: float(shift @ diagonal))

    def _checked(self, cuts: Rows, region: NodeRegion, x: Array, z: Array) -> Relaxed:
        self._relaxation.set_cuts(cuts)
        view, size = self._relaxation.view, self._scaled.form.cones.size
        z = z * np.append(self._scaled.weights, np.ones(len(z) - size)) * self._scaled.unit
        proposal = Proposal("stopped", x / view.units, z / view.scaled.weights / view.scaled.unit)
        return view.checked(proposal, region, math.inf, math.inf, self._clock, lenient=False)

    @staticmethod
    def _is_final(bounds: Sequence[float], cutoff: float, patience: int) -> bool:
        if len(bounds) < LEAST_ROUNDS * patience:
            return False
        span = 2 * patience
        rate, gap = (bounds[-1] - bounds[-1 - span]) / span, min(cutoff - bounds[-1], LARGE_GAP * abs(bounds[-1]))
        return not rate * HORIZON * patience > max(gap, 0)


def _best_scale(costs: Array, slopes: Array, constant: float, box: FloatBox) -> float:
    """The s > 0 with the best bound from costs - s·slopes on the box, less s·constant. That is concave and piecewise linear.

    It makes up for a shift of the multiplier where the block's trace follows the objective, as in the theta body.
    """
    is_low = np.where(costs != 0, costs > 0, slopes < 0)
    rise = -constant - slopes @ np.where(is_low, box.lower, box.upper)
    turning = np.flatnonzero(costs * slopes > 0)
    turning = turning[np.argsort(costs[turning] / slopes[turning])]
    past = turning[rise <= np.cumsum((np.abs(slopes) * (box.upper - box.lower))[turning])]
    return float(costs[past[0]] / slopes[past[0]]) if len(past) and rise > 0 else 1.0


def _stretch(costs: Array) -> Array:
    """The factors of a block's entries, flattened. They are those of a congruence with a diagonal matrix."""
    norms = np.linalg.norm(costs, axis=1)
    factors = np.maximum(norms / (np.median(norms) or math.inf), 1) ** HEAVY
    return np.outer(factors, factors).ravel()


def _rebalanced(state: State) -> State:
    ratio = np.linalg.norm(state.u) / (BALANCE * np.linalg.norm(state.y) or 1)
    change = math.sqrt(np.clip(ratio, 0.5, 2))
    return replace(state, rho=state.rho * change, u=state.u / change, multipliers=state.multipliers / change)
