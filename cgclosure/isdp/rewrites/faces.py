"""Facial reduction where a constant part of a block is singular, as for a truss that can move or a design of low rank.

An exact congruence makes that part diagonal. Its zeros then turn their rows into equations, in the standard form.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...exact import matrices as mx
from ...exact.affine import CONSTANT
from ...floating.convert import floats
from ..model import Block, Model, int_if_integral
from ..model.noisy import is_residue, noise_of, noisy
from .noise import RESIDUE
from .rewrite import CANCELLED, Rewrite

MAX_WORK = 10**8
"""The number of variables times the cube of the order, up to which a block is transformed."""

NEARLY_SINGULAR = 1e-6


def exposed(model: Model) -> Rewrite:
    found = [_transformed(block) or (block, False) for block in model.blocks]
    notes = (CANCELLED,) * any(cleaned for _, cleaned in found)
    return Rewrite(replace(model, blocks=[block for block, _ in found]), notes=notes)


def is_affordable(block: Block) -> bool:
    return block.order**3 * (1 + len(block.variables())) <= MAX_WORK


def _constant_rows(block: Block) -> list[int]:
    moving = [cell for cell, f in block.cells.items() if f.keys() - {CONSTANT}]
    return block.rows_without(moving)


def _transformed(block: Block) -> tuple[Block, bool] | None:
    """The new block, and whether noise was taken as zero for it."""
    if not is_affordable(block) or len(rows := _constant_rows(block)) < 2:
        return None
    matrices = block.matrices()
    part = floats(mx.submatrix(matrices[CONSTANT], rows))
    roots = np.sqrt(np.abs(part.diagonal()))
    if not roots.all() or np.linalg.eigvalsh(part / np.outer(roots, roots))[0] > NEARLY_SINGULAR:
        return None
    with_noise = {j for f in block.cells.values() for j, v in f.items() if noise_of(v)}
    has_noisy_part = any(noise_of(f.get(CONSTANT)) for (a, b), f in block.cells.items() if a in rows and b in rows)
    t = _congruence(matrices[CONSTANT], rows, has_noisy_part)
    sizes, result, cleaned = np.abs(floats(t)), Block(block.order, {}), False
    for j, matrix in matrices.items():
        image, terms = mx.congruent(t, matrix), sizes @ np.abs(floats(matrix)) @ sizes.T
        for a, b in zip(*(index.tolist() for index in np.nonzero(np.tril(terms))), strict=True):
            value = int_if_integral(mx.fraction(image[a, b]))
            value = noisy(value, terms[a, b]) if has_noisy_part or j in with_noise else value
            if is_residue(value):
                cleaned = True
            elif value:
                result.cells.setdefault((a, b), {})[j] = value
    return result, cleaned


def _congruence(matrix: mx.Matrix, rows: list[int], is_noisy: bool) -> mx.Matrix:
    """Symmetric elimination within the rows, always on the pivot that has lost least of its size."""
    t, left = mx.identity(matrix.nrows()), list(rows)
    sizes = {i: abs(matrix[i, i]) for i in rows}
    while left:
        pivot = max(left, key=lambda i: matrix[i, i] / sizes[i])
        if not float(mx.fraction(matrix[pivot, pivot] / sizes[pivot])) > RESIDUE * is_noisy:
            break
        left.remove(pivot)
        step = mx.identity(matrix.nrows())
        for i in left:
            step[i, pivot] = -matrix[i, pivot] / matrix[pivot, pivot]
        t, matrix = step * t, mx.congruent(step, matrix)
    return t
