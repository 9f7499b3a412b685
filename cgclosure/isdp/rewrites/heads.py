"""Giving a cone its head back, where a modelling language has put a helper variable in its place.

CVXPY writes |(2x, s - z)| ≤ s + z as |(2x, s - z)| ≤ t ≤ s + z. Only with s + z as its head is that seen to be x² ≤ s·z, and a
cone in integer variables is only then checked exactly.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ...exact.affine import CONSTANT
from ..model import Block, Model, Row, int_if_integral
from ..model.cones import as_cone
from .rewrite import Rewrite

MAX_FILL = 50_000


def restored(model: Model) -> Rewrite:
    """Such a helper is set to its cap, which loses no solution in the other variables."""
    rows, blocks, capped = list(model.rows), list(model.blocks), list(_capped(model))
    uses = Counter(j for function in model.functions() for j in function) if capped else {}
    for b, j, k, block in capped:
        is_free = not model.integer[j] and (model.lower[j], model.upper[j]) == (None, None)
        if is_free and uses[j] == block.order + 1:
            blocks[b], rows[k] = block, Row.of(next(rows[k].sides()), 0, 0)
    return Rewrite(replace(model, rows=rows, blocks=blocks))


def with_implied_cones(model: Model) -> Model:
    """A helper that other constraints use must stay. Its cap still implies x² ≤ s·z, in which a tiny s is not lost beside z."""
    implied = {b: block for b, _, _, block in _capped(model) if (cone := as_cone(block)) and cone.turned is not None}
    return replace(model, blocks=[*model.blocks, *implied.values()]) if implied else model


def _capped(model: Model) -> Iterator[tuple[int, int, int, Block]]:
    """The numbers of a block, of the variable on its diagonal and of a row that caps this; and the block with that cap."""
    heads = {j for block in model.blocks if len(head := block.cells.get((0, 0), {})) == 1 for j in head} - {CONSTANT}
    caps = defaultdict(list)
    for k, row in enumerate(model.rows):
        is_plain = row.indicator is None and (row.lower is None) != (row.upper is None)
        # In a sum of norms the other heads would become part of this one, which helps nobody.
        if is_plain and len(own := heads.intersection(row.terms)) == 1:
            caps[own.pop()].append((k, next(row.sides())))
    for b, block in enumerate(model.blocks):
        head, diagonal = block.cells.get((0, 0), {}), [(i, i) for i in range(block.order)]
        j = next(iter(head), CONSTANT)
        if len(head) != 1 or head[j] < 0 or any(block.cells.get(cell) != head for cell in diagonal):
            continue
        for k, cap in caps[j]:
            if cap[j] >= 0 or len(cap) * block.order > MAX_FILL:
                continue
            factor = Fraction(head[j]) / -cap[j]
            if factor == 1 or not any(map(model.is_noisy, cap.values())):  # noisy quotients would pass for exact
                value = {i: v if factor == 1 else int_if_integral(v * factor) for i, v in cap.items() if i != j and v}
                cells = {cell: f for cell, f in (block.cells | dict.fromkeys(diagonal, value)).items() if f}
                yield b, j, k, Block(block.order, cells)
