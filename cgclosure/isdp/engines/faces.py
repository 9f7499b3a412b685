"""The face of a node: integer vectors v with M(x)·v = 0 at all its solutions, and what they fix.

For a PSD matrix that follows from vᵀM(x)v = 0. Fixed entries show it for a zero on the diagonal, and for a singular minor of
order 2, whose two rows are then proportional. Equations show it for the whole tree.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import lsqr

from ...cuts.bound import lower_bound
from ...exact.affine import CONSTANT
from ...exact.arrays import Array
from ...exact.numbers import primitive
from ...floating.faces import Face, independent
from ...floating.form import FloatBox
from ..model.entries import LONGEST, EntryBlock
from ..model.floats import FloatModel

ACCURATE, SINGULAR, DENOMINATOR = 1e-12, 1e-8, 1000
"""For guessing a vector: the error of least squares, the eigenvalue that counts as zero, and the longest denominator."""


def _fixed(block: EntryBlock, box: FloatBox) -> Array:
    """The entries that the box fixes at short integers, and NaN for the others."""
    values = block.at(np.where(box.lower == box.upper, box.lower, np.nan))
    return np.where(np.abs(values) < LONGEST, values, np.nan)


def _twins(values: Array) -> tuple[Array, Array]:
    """Pairs of proportional rows, neither of them zero. Each row comes with the first of its twins."""
    diagonal = np.where(values.diagonal() > 0, values.diagonal(), np.nan)
    is_singular = np.outer(diagonal, diagonal) == values * values
    np.fill_diagonal(is_singular, False)
    rows = np.flatnonzero(is_singular.any(axis=1))
    return rows, is_singular[rows].argmax(axis=1)


def tighten(block: EntryBlock, box: FloatBox) -> FloatBox | None:
    """A fixed entry fixes the one in a proportional row. The box itself if that shows nothing new, and None if it is empty."""
    while True:
        values = _fixed(block, box)
        rows, twins = _twins(values)
        sources, targets = np.append(rows, twins), np.append(twins, rows)
        pivots = values[sources, sources][:, None]
        wanted = values[sources] * values[sources, targets][:, None]  # the target's row, times the pivot
        pairs, columns = np.nonzero(np.isfinite(wanted) & (wanted != pivots * values[targets]))
        if not len(pairs):
            return box
        entries, pivots = (targets[pairs], columns), pivots[pairs, 0]
        rests, slopes = wanted[pairs, columns] - pivots * block.constant[entries], pivots * block.slopes[entries]
        if not slopes.all() or (rests % slopes).any():
            return None
        lower, upper = box.lower.copy(), box.upper.copy()
        np.maximum.at(lower, block.variables[entries], rests / slopes)
        np.minimum.at(upper, block.variables[entries], rests / slopes)
        if (lower > upper).any():
            return None
        if (upper - lower == box.upper - box.lower).all():  # an entry is too long to count as fixed
            return box
        box = FloatBox(lower + 0.0, upper + 0.0)


class Faces:
    """`box` holds all solutions, and is finite. A vector from the equations is only used if it passes `accepts`."""

    def __init__(
        self, program: FloatModel, box: FloatBox, accepts: Callable[[EntryBlock, Array], bool] = lambda *_: True
    ) -> None:
        self._program, self._form, self._box, self._accepts = program, program.form, box, accepts
        self._equations = self._form.matrix[self._form.cones.equations]

    def of(self, box: FloatBox) -> Face | None:
        """None if it is the whole cone."""
        kernels = {}
        for block, everywhere in zip(self._program.entry_blocks, self._everywhere, strict=True):
            values = _fixed(block, box)
            (rows, twins), zeros = _twins(values), np.flatnonzero(values.diagonal() == 0)
            vectors, pairs = np.zeros((block.order, len(rows) + len(zeros))), np.arange(len(rows))
            vectors[rows, pairs], vectors[twins, pairs] = values[twins, twins], -values[rows, twins]
            vectors[zeros, len(rows) + np.arange(len(zeros))] = 1
            if vectors.size or everywhere.size:
                kernels[block.number] = independent(np.hstack([everywhere, vectors]))
        return Face(kernels) if kernels else None

    @cached_property
    def _everywhere(self) -> list[Array]:
        """For each block, the vectors that the equations give."""
        found = []
        for block in self._program.entry_blocks:
            vectors = self._evident(block) if block.corner is None else self._of_factors(block, block.corner)
            whole = (np.array(primitive(v), float) for v in (vectors if self._equations.nnz else ()))
            short = [v for v in whole if 0 < np.abs(v).max() < LONGEST and self._accepts(block, v)]
            found.append(np.reshape(short, (-1, block.order)).T)
        return found

    def _of_factors(self, block: EntryBlock, corner: int) -> Iterator[list[Fraction]]:
        """The block is a multiple of yyᵀ with y[corner] = 1, so an equation v·y = 0 gives M·v = 0."""
        row_of = {int(block.variables[corner, i]): i for i in np.flatnonzero(block.slopes[corner]).tolist()}
        equations = self._form.cones.equations
        for function in map(self._program.layout.function, range(equations.start, equations.stop)):
            if function.keys() - {CONSTANT} <= row_of.keys():
                v = [Fraction(0)] * block.order
                for j in function.keys() - {CONSTANT}:
                    v[row_of[j]] = Fraction(function[j]) / int(block.slopes[corner, row_of[j]])
                rest = sum(entry * int(c) for entry, c in zip(v, block.constant[corner], strict=True) if entry)
                v[corner] = Fraction(function.get(CONSTANT, 0) - rest) / int(block.constant[corner, corner])
                yield v

    def _evident(self, block: EntryBlock) -> Iterator[list[Fraction]]:
        """Guesses from the kernel at one point: the nearest, on the equations, to where the block is diagonal."""
        beside = (block.slopes != 0) & ~np.eye(block.order, dtype=bool)
        x = (self._box.lower + self._box.upper) / 2
        x[block.variables[beside]] = -block.constant[beside] / block.slopes[beside]
        x -= lsqr(self._equations, self._form.at(x)[self._form.cones.equations], atol=ACCURATE, btol=ACCURATE)[0]
        values, vectors = np.linalg.eigh(block.at(x))
        kernel = vectors[:, np.abs(values) < SINGULAR * np.abs(values).max()].T
        pivots = linalg.qr(kernel, mode="r", pivoting=True)[1][: len(kernel)] if len(kernel) else []
        for guess in np.linalg.solve(kernel[:, pivots], kernel).tolist():
            v = [Fraction(entry).limit_denominator(DENOMINATOR) for entry in guess]
            if max(map(abs, whole := primitive(v))) <= DENOMINATOR and self._vanishes(block, np.array(whole, float)):
                yield v

    def _vanishes(self, block: EntryBlock, v: Array) -> bool:
        """vᵀM(x)v is an integer, and not negative. So it is 0 if the equations bound it below 1."""
        form, square = self._form, np.outer(v, v)
        if (np.abs(square) * (np.abs(block.slopes) + np.abs(block.constant))).sum() >= LONGEST**2:
            return False
        costs = -np.bincount(block.variables.ravel(), (square * block.slopes).ravel(), len(form.costs))
        z = np.zeros(form.cones.size)
        z[form.cones.equations] = lsqr(self._equations.T, costs, atol=ACCURATE, btol=ACCURATE)[0]
        negated = replace(form, costs=costs, offset=-float((square * block.constant).sum()))
        return lower_bound(negated, z, self._box).value > -1
