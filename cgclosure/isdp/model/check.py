"""Checking a point against a model, in a measure that no change of units can loosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ...exact.affine import CONSTANT, evaluate
from ...exact.arrays import Array
from ...floating.form import quick
from ...floating.rounding import EPSILON, NOISE
from ...floating.smooth.group import Group
from ..settings import TOLERANCES
from . import Block, Model, Row
from .cones import Cone
from .layout import Layout, outer_box
from .smooth import SmoothCone

CLEARLY = 1e-9
"""A block of integer variables that floats see this far outside is refused without the exact test."""


def exactly(solution: Sequence[Any]) -> list[Any]:
    return [v if type(v) is int else Fraction(v) for v in solution]


def _distinct(block: Block, values: Array, errors: Array) -> Block:
    """Without the rows that repeat another at an integer point. It is PSD there if and only if the whole block is.

    The entries are multiples of one fraction, so floats that are near enough to them tell whether they are equal.
    """
    factor, n = block.denominator, block.order
    if factor > 2**52 or factor * errors.max() > 1 / 4:
        return block
    rows = sorted({row.tobytes(): i for i, row in enumerate(np.rint(factor * values.reshape(n, n)) + 0.0)}.values())
    return block if len(rows) == n else block.principal(rows)


class Verifier:
    """Constraints without a continuous variable are checked exactly.

    In the others, each row and each diagonal entry may be raised by the tolerance times the size of its continuous terms,
    and a diagonal entry also by that share of itself. There is no absolute allowance, and a big-M adds none.
    """

    def __init__(self, model: Model) -> None:
        self._model, self.integral, self._box = model, np.array(model.integral(), dtype=bool), outer_box(model)
        self.exact = bool(self.integral.all())
        parts = [part for block in model.blocks for part in block.parts()]
        rows = [*model.rows, *(Row.of(part.cells.get((0, 0), {})) for part in parts if part.order == 1)]
        self._layout = layout = Layout(replace(model, rows=rows, blocks=[part for part in parts if part.order > 1]))
        form, cones = layout.form, layout.form.cones
        self._sizes = quick(form.absolute)
        self._rounding = EPSILON * (np.diff(form.matrix.indptr) + 3)
        self._mixed = self._sizes @ ~self.integral > 0
        self._parts: list[tuple[Block | Cone | SmoothCone, slice]] = []
        start = 0
        curved: list[Block | Cone | SmoothCone] = [
            *layout.blocks.values(),
            *layout.cones.values(),
            *layout.smooth.values(),
        ]
        for part in curved:
            size = part.order**2 if isinstance(part, Block) else 2 + len(part.w) if isinstance(part, Cone) else 3
            span = slice(start, start := start + size)
            self._mixed[span] = self._mixed[span].any()
            self._parts.append((part, span))
        self._small_integers = np.zeros(cones.size, bool)
        self._small_integers[cones.curved :] = [
            all(type(v) is int for v in layout.function(k).values()) for k in range(cones.curved, cones.size)
        ]

    def solution(self, point: Array, tolerance: float = TOLERANCES[0]) -> list[Any] | None:
        """The point with its integer variables rounded and the others within their bounds, if that is feasible.

        With the tolerance 0, all constraints are checked exactly.
        """
        if not np.isfinite(point).all():
            return None
        x = np.where(self.integral, np.round(point), self._box.nearest(point))
        result = [int(v) if flag else v for v, flag in zip(x.tolist(), self.integral.tolist(), strict=True)]
        if not self._within_bounds(x, result):
            return None
        cones, active = self._layout.form.cones, self._layout.in_force(x)
        values, errors, play = self._values(x, result, tolerance)
        rows = active & (np.arange(cones.size) >= cones.curved)
        slack = np.where(cones.diagonal, values, -np.abs(values))
        if (rows & (slack < -play)).any() or not self._in_cones(values, errors, play, tolerance):
            return None
        # Sums of integers below 2^53 are exact in floats.
        settled = self._small_integers & ~self._mixed & (errors < 1)
        if (rows & settled & (slack < 0)).any():
            return None
        exact = result if tolerance else list(map(Fraction, result))
        for k in np.flatnonzero(rows & ~settled & (slack <= errors) & ~(self._mixed & bool(tolerance))).tolist():
            value = evaluate(self._layout.function(k), exact)
            if value < 0 or (value and not cones.diagonal[k]):
                return None
        for part, span in self._parts:
            if self._mixed[span.start] and tolerance:
                continue
            if isinstance(part, Block) and not self._mixed[span.start]:
                part = _distinct(part, values[span], errors[span])
            if not part.contains(exact):
                return None
        return result

    def _within_bounds(self, x: Array, result: Sequence[Any]) -> bool:
        for j in np.flatnonzero(self.integral & ((x <= self._box.lower) | (x >= self._box.upper))).tolist():
            low, high = self._model.lower[j], self._model.upper[j]
            if (low is not None and result[j] < low) or (high is not None and result[j] > high):
                return False
        return True

    def _values(self, x: Array, result: Sequence[Any], tolerance: float) -> tuple[Array, Array, Array]:
        """The entries, bounds on their rounding errors, and those with the tolerance added."""
        form, moving = self._layout.form, np.where(self.integral, 0, x)
        values, continuous = form.at(x), self._sizes @ np.abs(moving)
        errors = (self._rounding + NOISE * self._mixed) * (self._sizes @ np.abs(x) + np.abs(form.constant))
        # Where large integer terms cancel, as with a big-M, their sum is taken exactly and only noisy ones leave a doubt.
        cancelled = self._mixed & (errors > TOLERANCES[-1] * (np.abs(values) + continuous))
        cancelled[: form.cones.curved] &= form.cones.diagonal[: form.cones.curved]
        for k in np.flatnonzero(cancelled).tolist():
            function = self._layout.function(k)
            terms = [
                (v, 1 if j == CONSTANT else result[j]) for j, v in function.items() if j == CONSTANT or self.integral[j]
            ]
            rest = sum(float(v) * x[j] for j, v in function.items() if j != CONSTANT and not self.integral[j])
            values[k] = float(sum(v * n for v, n in terms)) + rest
            errors[k] = NOISE * (continuous[k] + sum(abs(float(v * n)) for v, n in terms if self._model.is_noisy(v)))
        return values, errors, errors + tolerance * continuous

    def _in_smooth(self, group: Group, values: Array, play: Array, tolerance: float) -> bool:
        """Each entry may move by its play, and an axis by the tolerance times itself. Cones of integers are left to the exact test."""
        s, mixed = values[group.entries], self._mixed[group.free]
        first, second = group.kind.axes
        allowance = play[group.entries] + (tolerance + NOISE) * np.abs(s)
        if (s + allowance)[mixed][:, group.kind.axes].min(initial=0) < 0:
            return False
        s[:, second] = np.maximum(s[:, second] + allowance[:, second], 0)
        excesses = []
        for sign in (1, -1):  # the first axis of an exponential cone is not monotone
            moved = s.copy()
            moved[:, first] = np.maximum(s[:, first] + sign * allowance[:, first], 0)
            excesses.append(group.kind.excess(moved, group.exponents))
        return bool((np.minimum(*excesses) <= allowance[:, 3 - first - second])[mixed].all())

    def _in_cones(self, values: Array, errors: Array, play: Array, tolerance: float) -> bool:
        cones = self._layout.form.cones
        if not all(self._in_smooth(group, values, play, tolerance) for group in cones.smooth):
            return False
        if not cones.symmetric:
            return True
        span = slice(cones.symmetric)
        diagonal, left, right = cones.diagonal[span], cones.left[span], cones.right[span]
        share = np.where(self._mixed[span], tolerance + NOISE, CLEARLY)
        s = np.where(diagonal, values[span] * (1 + share) + play[span], values[span])
        if (s[diagonal] < 0).any():
            return False
        roots = np.sqrt(np.abs(s))
        reach = roots[left] * roots[right]
        # An entry that no diagonal could bear counts as zero if it is so within its own tolerance.
        s[~diagonal & (np.abs(s) > reach) & (np.abs(s) <= play[span])] = 0
        if (~diagonal & (np.abs(s) > reach + errors[span])).any():
            return False
        s = np.divide(s, reach, out=np.zeros(len(s)), where=reach > 0)
        doubt = np.divide(errors[span], reach, out=np.zeros(len(s)), where=(reach > 0) & ~self._mixed[span])
        w = np.maximum(np.abs(s[cones.w]) - doubt[cones.w], 0)
        return bool((cones.dot(w, w) <= 1 + NOISE).all()) and all(
            (np.linalg.eigvalsh(s[part].reshape(-1, n, n))[:, 0] >= -n * (EPSILON + doubt[part].max())).all()
            for n, part in cones.groups
        )

    def objective(self, solution: Sequence[Any]) -> Any:
        function = self._model.objective
        value = evaluate(function, exactly(solution))
        if all(j == CONSTANT or self.integral[j] for j in function):
            return value.numerator if value.denominator == 1 else Fraction(value) if self.exact else float(value)
        return float(value)
