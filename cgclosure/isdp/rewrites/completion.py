"""Splitting a block whose free entries only have to be completed.

If the other entries form a chordal pattern, a PSD completion exists exactly when each clique is PSD (Grone, Johnson,
Sá and Wolkowicz).
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ...exact.affine import CONSTANT
from ...exact.arrays import Array
from ..model import Block, Model
from ..model.layout import table
from .rewrite import Rewrite

Elimination = list[tuple[int, list[int]]]
Free = dict[tuple[int, int], int]

DEFINITE = 1e-13
"""The least eigenvalue of the cliques from which the completion is computed, once their diagonal is 1."""

OVERSHOOT = 1.1
"""How many times the most negative eigenvalue of a clique is added, so that all are clearly definite."""


def _eliminate(order: int, links: list[tuple[int, int]]) -> Elimination:
    """Each node in minimum-degree order, with its later neighbours in the chordal extension."""
    neighbours: dict[int, set[int]] = {i: set() for i in range(order)}
    for i, j in links:
        neighbours[i].add(j)
        neighbours[j].add(i)
    steps = []
    while neighbours:
        i = min(neighbours, key=lambda i: len(neighbours[i]))
        near = neighbours.pop(i)
        for j in near:
            neighbours[j] = (neighbours[j] | near) - {i, j}
        steps.append((i, sorted(near)))
    return steps


def decompose(model: Model) -> Rewrite:
    """Such blocks are replaced by their cliques. The way back fills in the free entries."""
    if all(model.integral()):
        return Rewrite(model)
    uses = Counter(j for function in model.functions() for j in function)
    private = {
        j
        for j, n in uses.items()
        if n == 1 and j != CONSTANT and not model.integer[j] and model.lower[j] is model.upper[j] is None
    }
    blocks, plans = [], []
    lower, upper = list(model.lower), list(model.upper)
    for block in model.blocks:
        free = {
            cell: min(private & f.keys())
            for cell, f in block.cells.items()
            if cell[0] != cell[1] and private & f.keys()
        }
        if 4 * len(free) < block.order**2 or block.order < 6:
            blocks.append(block)
            continue
        steps = _eliminate(block.order, [(i, j) for i in range(block.order) for j in range(i) if (i, j) not in free])
        every = [{i, *near} for i, near in steps]
        cliques = [sorted(c) for c in every if not any(c < other for other in every)]
        if 2 * sum(len(c) ** 3 for c in cliques) > block.order**3:
            blocks.append(block)
            continue
        covered = {(i, j) for c in cliques for i in c for j in c}
        free = {cell: j for cell, j in free.items() if cell not in covered}
        for j in free.values():
            lower[j] = upper[j] = 0
        blocks += [block.principal(c) for c in cliques]
        plans.append((block, table(list(block.cells.values()), model.size), steps, free))
    return Rewrite(replace(model, blocks=blocks, lower=lower, upper=upper), partial(_completed, plans))


def _completed(plans: list[tuple[Block, sparse.csr_matrix, Elimination, Free]], x: Array) -> Array:
    for plan in plans:
        _fill(*plan, x)
    return x


def _fill(block: Block, functions: sparse.csr_matrix, steps: Elimination, free: Free, x: Array) -> None:
    given, (rows, columns) = np.zeros((block.order, block.order)), np.array(list(block.cells)).T
    given[rows, columns] = given[columns, rows] = functions @ np.append(x, 1)
    roots = np.sqrt(np.maximum(given.diagonal(), 0))
    scale = np.outer(roots, roots)
    unit = np.divide(given, scale, out=np.zeros_like(given), where=scale > 0)
    least = min(np.linalg.eigvalsh(unit[np.ix_([i, *near], [i, *near])])[0] for i, near in steps)
    matrix = unit + np.eye(block.order) * (OVERSHOOT * max(-least, 0) + DEFINITE)
    done: list[int] = []
    for i, near in reversed(steps):
        far = sorted(set(done) - set(near))
        weights = np.linalg.lstsq(matrix[np.ix_(near, near)], matrix[near, i], rcond=None)[0] if near else np.zeros(0)
        matrix[i, far] = matrix[far, i] = weights @ matrix[np.ix_(near, far)]
        done.append(i)
    changes, cells = matrix * scale - given, np.array(list(free), int).reshape(-1, 2)
    x[list(free.values())] += changes[tuple(cells.T)] / [float(block.cells[cell][j]) for cell, j in free.items()]
