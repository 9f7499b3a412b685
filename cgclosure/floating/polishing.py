"""Changes of an engine's multiplier that may prove more. They are proposals like any other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..exact.arrays import Array
from ..runtime.budget import Stopwatch
from .cones import Root
from .form import FloatBox, Form
from .residuals import CHEAP, SPARE, Residual, Weighted

NEAR = 1e-3
"""A scaled variable this near to an end of its range is taken to rest there."""

PRUNINGS = (1e-6, 1e-10)
"""Shares of the largest multiplier below which a constraint is tried as inactive."""

INSET = 1e-11
"""How far, relative to its diagonal, a multiplier is moved into its cone so that it can be changed in all directions."""

STEPS, CHEAP_STEPS, BOUNDARY = 8, 40, 0.8
"""The most Newton steps, the same where they are cheap, and the share of the way to the boundary that one may go."""

CONVERGED, STUCK = 1e-3, 1e-4
"""A step that is this short needs no successor, and one that is damped to this share is not worth any."""

STEP_WORK, OPERATION = 3e-4, 3e-10
"""Nominal seconds for a step, and for an operation in its factorisation."""


def pruned(form: Form, z: Array) -> Iterator[Array]:
    """The multiplier without the constraints that seem inactive. A variable that none of the others has is then harmless."""
    cones, seen = form.cones, {np.count_nonzero(z)}
    for share in PRUNINGS:
        kept = np.abs(z) > share * np.abs(z).max(initial=0)
        candidate = z * kept[cones.left] * kept[cones.right]
        if np.count_nonzero(candidate) not in seen:
            seen.add(np.count_nonzero(candidate))
            yield candidate


def polished(form: Form, z: Array, x: Array | None, box: FloatBox, loss: float, clock: Stopwatch) -> Array:
    """A multiplier near z whose residual is only rounding error, but for the variables that rest at an end.

    The point x tells which do. Without one, z is meant to show infeasibility, and they are those whose residual points to an
    end that is not far. Where the shortest change would leave the cones, Newton's method goes to the point of the central path
    whose bound is lower by about `loss`.
    """
    cones, mu = form.cones, 0.0
    z, used = np.where(cones.diagonal, z * (1 + INSET), z), cones.diagonal & (z > 0)
    for group in cones.smooth:
        used[group.entries] = z[group.entries].any(axis=1, keepdims=True)
    slack, loose = form.at(box.nearest(0.0 if x is None else x)), np.zeros(len(form.costs), bool)
    operations = cones.size * len(form.costs) ** 2
    for _ in range(CHEAP_STEPS if operations < CHEAP / 10 else STEPS):
        root = Root(cones, z)
        residual = Residual(form, root, x is not None)
        ends = np.where(residual.values > 0, box.lower, box.upper)
        resting = np.abs(ends) < 1 / NEAR if x is None else np.abs(x - ends) < NEAR * (1 + np.abs(x))
        loose |= ~resting & (np.abs(residual.values) > residual.errors) & (box.upper - box.lower > SPARE)
        weighted = Weighted.of(form, residual, box, loose, resting)
        if weighted is None or not clock.left or (np.abs(weighted.excess) <= residual.errors[weighted.variables]).all():
            break
        clock.work += STEP_WORK + OPERATION * cones.size * len(weighted.variables) ** 2
        step = weighted.correction()
        if not np.isfinite(step).all():
            break
        if not mu and BOUNDARY * root.reach(step) < 1:
            mu = loss / used.sum()
            z = z + mu * cones.inverse(slack, NEAR) * (used[cones.left] & used[cones.right])
            continue
        if BOUNDARY * root.reach(step) < 1:
            step = np.nan_to_num(weighted.correction(used - root.apply(slack[None])[0] / mu), posinf=0, neginf=0)
        elif np.linalg.norm(step) < CONVERGED:
            return root.multiplier + root.adjoint(step)
        length = min(BOUNDARY * root.reach(step), 1)
        if length < STUCK:
            break
        z = root.multiplier + length * root.adjoint(step)
    return z
