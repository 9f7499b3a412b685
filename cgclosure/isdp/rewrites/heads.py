"""Giving a cone its head back, where a modelling language has put a helper variable in its place.

CVXPY writes |(2x, s - z)| ≤ s + z as |(2x, s - z)| ≤ t ≤ s + z. Only with s + z as its head is that seen to be x² ≤ s·z, and a
cone in integer variables is only then checked exactly.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from fractions import Fraction

from ...exact.affine import CONSTANT
from ..model import Block, Model, Row, int_if_integral
from .rewrite import Rewrite

MAX_FILL = 50_000


def restored(model: Model) -> Rewrite:
    """Such a helper is set to its cap, which loses no solution in the other variables."""
    uses = Counter(j for function in model.functions() for j in function)
    plain = (
        k for k, row in enumerate(model.rows) if row.indicator is None and (row.lower is None) != (row.upper is None)
    )
    heads = {j for block in model.blocks if len(head := block.cells.get((0, 0), {})) == 1 for j in head} - {CONSTANT}
    plain = (k for k in plain if not heads.isdisjoint(model.rows[k].terms))
    caps = {j: k for k in plain for j, v in next(model.rows[k].sides()).items() if v < 0}
    rows, blocks = list(model.rows), list(model.blocks)
    for b, block in enumerate(blocks):
        head = block.cells.get((0, 0), {})
        j = next(iter(head), -1)
        if len(head) != 1 or j < 0 or head[j] < 0 or j not in caps or uses[j] != block.order + 1:
            continue
        diagonal = [(i, i) for i in range(block.order)]
        if (
            model.integer[j]
            or (model.lower[j], model.upper[j]) != (None, None)
            or any(block.cells.get(c) != head for c in diagonal)
        ):
            continue
        cap = next(model.rows[caps[j]].sides())
        if head[j] != -cap[j] and any(map(model.is_noisy, cap.values())):  # the quotients would pass for exact
            continue
        # In a sum of norms the other heads would become part of this one, which helps nobody.
        if heads.intersection(cap) == {j} and len(cap) * block.order <= MAX_FILL:
            value = {
                k: v if head[j] == -cap[j] else int_if_integral(Fraction(v * head[j]) / -cap[j])
                for k, v in cap.items()
                if k != j and v
            }
            cells = {cell: f for cell, f in (block.cells | dict.fromkeys(diagonal, value)).items() if f}
            blocks[b], rows[caps[j]] = Block(block.order, cells), Row.of(cap, 0, 0)
    return Rewrite(replace(model, rows=rows, blocks=blocks))
