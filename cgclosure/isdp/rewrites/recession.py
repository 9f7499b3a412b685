"""Dropping the parts of a model that a free direction satisfies at no cost.

Along such a direction the optimal points run off, and no multiplier has the room that a proof of the bound needs. Each block
is cut down to the kernel of its growth, and each row that grows is dropped. Whatever the direction was, that is a relaxation.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy.linalg import qr

from ...exact import matrices as mx
from ...exact.arrays import Array
from ...floating import engines
from ...floating.scaling import Scaled, natural_units
from ...runtime.budget import Stopwatch
from ..model import Block, Model, Row, int_if_integral
from ..model.layout import Layout, outer_box
from .faces import is_affordable
from .rewrite import Rewrite
from .standard import standard

GROWING = 1e-5
"""The least growth, as a share of the largest, that is not an engine's error."""

DENOMINATOR, NEAR = 1000, 1e-6
"""An entry of a kernel is taken as a fraction with such a denominator if it is that near to one."""


def relaxed(original: Model, clock: Stopwatch) -> Rewrite:
    """Only a bound carries back from this rewrite, and no point."""
    model = original
    if model.smooth or not all(map(is_affordable, model.blocks)):
        return Rewrite(original)
    sides = [Row.of(f) for row in (*model.rows, *model.bound_rows()) if row.lower != row.upper for f in row.sides()]
    equations = [row for row in (*model.rows, *model.bound_rows()) if row.lower == row.upper]
    model = replace(model, rows=[*equations, *sides], lower=[None] * model.size, upper=[None] * model.size)
    layout, box = Layout(model, matrices=range(len(model.blocks))), outer_box(model)
    scaled = Scaled(layout.form, natural_units(layout.form, box, np.zeros(model.size, bool)), box)
    form, cones = scaled.form, scaled.form.cones
    # Without costs, an interior-point method ends where as much as possible grows. The sum of all growth is kept near 1.
    total = cones.diagonal * 1.0 @ form.matrix
    cone = replace(form, costs=0 * form.costs, constant=0 * form.constant)
    found = engines.general(
        cone.with_inequalities(np.array([-form.costs, total, -total]), np.array([0, -1, 2])), clock, "clarabel"
    )
    clock.work += engines.general_effort(form)
    if found.claim not in ("solved", "inaccurate"):
        return Rewrite(original)
    growth = cone.at(found.x)
    least, blocks, start = GROWING * np.abs(growth).max(), [], 0
    for block in layout.blocks.values():
        span = slice(start, start := start + block.order**2)
        values, vectors = np.linalg.eigh(growth[span].reshape(block.order, block.order))
        if (level := values < least).any():
            roots = np.sqrt(scaled.weights[span][:: block.order + 1])
            blocks.append(block if level.all() else _restricted(block, _rational_basis(vectors[:, level].T, roots)))
    rows = [model.rows[k] for k, value in zip(layout.rows, growth[start:], strict=True) if value < least]
    return standard(replace(model, rows=rows, blocks=blocks))


def _rational_basis(rows: Array, roots: Array) -> mx.Matrix:
    """The echelon form of rows whose entries are still to be multiplied by the roots."""
    pivots = qr(rows, pivoting=True)[2][: len(rows)]
    echelon = np.linalg.solve(rows[:, pivots], rows)

    def simple(value: float, factor: float) -> Fraction:
        guess = Fraction(value * factor).limit_denominator(DENOMINATOR)
        return guess if abs(guess / Fraction(factor) - Fraction(value)) < NEAR else Fraction(value * factor)

    return mx.matrix(
        [list(map(simple, row.tolist(), (roots / roots[p]).tolist())) for row, p in zip(echelon, pivots, strict=True)]
    )


def _restricted(block: Block, basis: mx.Matrix) -> Block:
    result = Block(basis.nrows(), {})
    for j, matrix in block.matrices().items():
        for a, row in enumerate(mx.rows_of(mx.congruent(basis, matrix))):
            for b, value in enumerate(row[: a + 1]):
                if value:
                    result.cells.setdefault((a, b), {})[j] = int_if_integral(value)
    return result
