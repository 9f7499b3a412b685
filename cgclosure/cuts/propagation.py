"""Tightening a box by single constraints: rows, diagonal entries, minors of order 2, and a level of the objective.

This is the bound of `bound.py` for the multipliers that have one entry, for all of them at once. No engine is involved.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ..exact.arrays import Array
from ..floating.form import FloatBox, Form
from ..floating.rounding import EPSILON, NOISE

POSITIVE = 1e-200
"""Stands for any positive number, where a diagonal entry has no other reason to be above zero. Only an integer gains from it."""

PROGRESS = 0.7
"""Another round is made if the range of a continuous variable shrank to this share."""


class Propagator:
    """Holds functions g with g(x) + radius ≥ 0. The radius of a row is 0.

    That of ± an entry beside the diagonal is the most that its diagonal entries allow, and that of a diagonal entry is minus
    the least that the entries beside it need.
    """

    def __init__(self, form: Form, integer: Array, minor_terms: int) -> None:
        """Entries beside a diagonal are used, shortest first, up to so many terms. Those of at most two always are."""
        cones, self._integer = form.cones, integer
        beside = np.flatnonzero(cones.left < cones.right)
        terms = np.diff(form.matrix.indptr)[beside]
        order = np.argsort(terms, kind="stable")
        useful = (terms > 0) | (form.constant[beside] != 0)
        beside = beside[order][((np.cumsum(terms[order]) <= minor_terms) | (terms[order] <= 2)) & useful[order]]
        equations = np.arange(cones.size)[cones.equations]
        diagonal = np.flatnonzero(cones.diagonal)
        self._entries = np.concatenate([beside, beside, equations, equations, diagonal])
        signs = np.repeat([1.0, -1.0, 1.0, -1.0, 1.0], [len(beside)] * 2 + [len(equations)] * 2 + [len(diagonal)])
        place = np.zeros(cones.size, int)
        place[diagonal] = np.arange(len(self._entries))[len(self._entries) - len(diagonal) :]
        self._left, self._right = np.tile(place[cones.left[beside]], 2), np.tile(place[cones.right[beside]], 2)
        table = sparse.vstack([form.matrix[self._entries].multiply(signs[:, None]), -form.costs[None]], format="coo")
        table.eliminate_zeros()
        self._constant = np.append(signs * form.constant[self._entries], -form.offset)
        self._owner, self._values = table.row.astype(np.intp), table.data
        # The box is held as (-lower, upper). A term is largest at one of these, and bounds the opposite one.
        m = len(integer)
        self._highest, self._opposite = table.col + m * (table.data > 0), table.col + m * (table.data < 0)
        self._sizes = np.abs(table.data)
        self._rounding = NOISE + EPSILON * np.bincount(self._owner, minlength=len(self._constant))

    def tighten(self, box: FloatBox, active: Array, level: float, rounds: int) -> FloatBox | None:
        """A box that holds all feasible points of the given one with an objective up to the level. None if there are none.

        `active` marks the entries of the program that are in force.
        """
        m, integer = len(self._integer), np.tile(self._integer, 2)
        ends = np.append(-box.lower, box.upper)
        radius = np.append(np.where(active[self._entries], 0, np.inf), level + NOISE * abs(level))
        with np.errstate(invalid="ignore", over="ignore"):
            for _ in range(rounds):
                new = self._round(ends, radius)
                if new is None:
                    return None
                new = np.where(
                    integer, np.floor(new), np.where((new < 0) & (new > -math.sqrt(POSITIVE)), np.minimum(ends, 0), new)
                )
                widths = new[:m] + new[m:]
                if (widths < 0).any():
                    return None
                old, ends = ends, new
                if (
                    not ((new < old) & (integer | (old == np.inf))).any()
                    and not (widths < PROGRESS * (old[:m] + old[m:])).any()
                ):
                    break
        return FloatBox(0.0 - ends[:m], ends[m:] + 0.0)

    def _round(self, ends: Array, radius: Array) -> Array | None:
        owner, count = self._owner, len(self._constant)
        terms = self._sizes * ends[self._highest]
        endless = terms == np.inf
        terms[endless] = 0
        unbounded = np.bincount(owner, endless, count)
        magnitudes = np.bincount(owner, np.abs(terms), count) + np.abs(self._constant)
        most = np.bincount(owner, terms, count) + self._constant + self._rounding * magnitudes
        if len(self._left):
            highest = np.maximum(np.where(unbounded > 0, np.inf, most), 0)
            roots = np.sqrt(highest[self._left]) * np.sqrt(highest[self._right])
            radius = radius.copy()
            radius[: len(roots)] = np.fmax(roots, 0) * (1 + NOISE)  # beside a zero on the diagonal, 0·∞ is 0
            away = np.flatnonzero((most < 0)[: len(roots)] & (unbounded == 0)[: len(roots)])
            for one, other in ((self._left[away], self._right[away]), (self._right[away], self._left[away])):
                needed = most[away] ** 2 / np.maximum(highest[other], POSITIVE) * (1 - NOISE)
                np.minimum.at(radius, one, -np.clip(needed, POSITIVE, 1 / POSITIVE))
        most += radius + NOISE * np.abs(radius)
        if ((most < 0) & (unbounded == 0)).any():
            return None
        rest = most[owner] - terms
        # Where all other terms are zero nothing was rounded, and a variable that must vanish does so exactly.
        alone = (np.bincount(owner, terms != 0, count) + (self._constant != 0))[owner] == (terms != 0)
        rest = np.where(alone, (radius + NOISE * np.abs(radius))[owner], rest)
        rest[unbounded[owner] > endless] = np.inf
        new = ends.copy()
        np.fmin.at(new, self._opposite, rest / self._sizes)
        return new
