"""The dual values of a continuous model, for its constraints as they were written."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..exact.arrays import Array
from ..floating.form import FloatBox
from ..floating.scaling import natural_units
from ..isdp.engines.methods import CLARABEL, SCS, Zoom
from ..isdp.engines.view import NodeRegion, Relaxed, View
from ..isdp.model import Model
from ..isdp.model.layout import Layout, outer_box
from ..runtime.budget import Stopwatch

AGREEMENT = 1e-4
"""The share of their terms by which dual values may miss the costs, and the optimum."""

ZOOM = 1e-4
"""The least slack, in scaled units, that is magnified to 1 when the neighbourhood of the optimum is solved again."""


@dataclass(frozen=True)
class Duals:
    """One number for each row, for its lower side. For each block a PSD matrix, or for a cone head ≥ |tail| a vector.

    For each smooth cone a vector too.
    """

    rows: Array
    blocks: list[Array]
    smooth: list[Array]


def dual_values(model: Model, x: Array, matrices: Collection[int], clock: Stopwatch) -> Duals | None:
    """Multipliers that fit the optimal point x of a minimised model without bounds. None if no engine finds any.

    The search works on a rewritten model, so they take a solve of their own, in the units that x shows.
    """
    layout, box = Layout(model, matrices=matrices), outer_box(model)
    form, continuous = layout.form, np.zeros(model.size, bool)
    region = NodeRegion(box, FloatBox(x, x), layout.in_force(x), np.inf)
    view = View(form, natural_units(form, box, continuous), box)
    best: tuple[float, Relaxed | None] = AGREEMENT, None
    for step in ("first", "rescaled", "rescaled", "zoomed", "scs"):
        method = Zoom.around(x, ZOOM, view, region) if step == "zoomed" else SCS if step == "scs" else CLARABEL
        if method is None or not clock.left:
            continue
        proposal = view.propose(method, region, clock)
        found = Relaxed("solved", x, form.value(x), -np.inf, None, region.enclosure, False, view, proposal.z)
        if (error := _error(found)) < best[0]:
            best = error, found
        if best[0] < AGREEMENT**2 * 10:
            break
        view = View(form, natural_units(form, box, continuous, found.seen_sizes()), box)
    return (
        None
        if best[1] is None
        else _as_written(model, layout, best[1].z * best[1].view.scaled.weights * best[1].view.scaled.unit)
    )


def _error(found: Relaxed) -> float:
    """How far the multiplier is from being stationary and complementary to the point, in the scaled program."""
    form, x, z = found.view.scaled.form, found.x / found.view.units, found.z
    size = max(float(np.abs(form.costs) @ np.abs(x)), AGREEMENT * 10)
    return max(float(np.abs(form.costs - form.adjoint @ z).max()), abs(float(z @ form.at(x))) / size)


def _as_written(model: Model, layout: Layout, z: Array) -> Duals:
    cones = layout.form.cones
    rows = np.zeros(len(model.rows))
    rows[layout.rows] = z[cones.curved :]
    blocks, start = {}, 0
    for k, block in layout.blocks.items():
        blocks[k] = z[start : (start := start + block.order**2)].reshape(block.order, block.order)
    for k, cone in layout.cones.items():
        alpha, beta, *y = z[start : (start := start + 2 + len(cone.w))]
        if cone.turned is not None:
            y = [*y[: cone.turned], alpha - beta, *y[cone.turned :]][: model.blocks[k].order - 1]
        blocks[k] = np.array([alpha + beta, *y])
    smooth = dict(zip(layout.smooth, z[cones.symmetric : cones.curved].reshape(-1, 3), strict=True))
    return Duals(rows, [blocks[k] for k in range(len(model.blocks))], [smooth[k] for k in range(len(model.smooth))])
