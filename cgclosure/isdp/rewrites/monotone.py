"""Fixing a variable at the bound towards which neither the objective nor any constraint resists it."""

from __future__ import annotations

from dataclasses import replace

from ...exact.affine import CONSTANT
from ..model import Model, tighter
from .rewrite import Rewrite


def fixed(model: Model) -> Rewrite:
    """A diagonal entry gains from growing. All other entries of blocks and cones resist both ways."""
    if not any(model.integer):
        return Rewrite(model)
    falling = [model.objective, *(row.terms for row in model.rows if row.upper is not None)]
    growing = [row.terms for row in model.rows if row.lower is not None]
    growing += [f for block in model.blocks for (i, j), f in block.cells.items() if i == j]
    held = {k for block in model.blocks for (i, j), f in block.cells.items() if i != j for k in f}
    held |= {k for cone in model.smooth for f in cone.functions for k in f}
    held |= {CONSTANT, *(row.indicator for row in model.rows if row.indicator is not None)}
    wanted = {(j, v > 0) for f in growing for j, v in f.items() if v and j not in held}
    wanted |= {(j, v < 0) for f in falling for j, v in f.items() if v and j not in held}
    lower, upper = list(model.lower), list(model.upper)
    for j in set(range(model.size)) - held - {j for j, _ in wanted}:  # it is used nowhere
        lower[j] = upper[j] = tighter(tighter(0, lower[j], max), upper[j], min)
    for j, upwards in wanted:
        if (j, not upwards) not in wanted and (end := upper[j] if upwards else lower[j]) is not None:
            lower[j] = upper[j] = end
    return Rewrite(replace(model, lower=lower, upper=upper))
