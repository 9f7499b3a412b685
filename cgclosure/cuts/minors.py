"""Tightening a box by minors of order 3.

With a unit diagonal, two entries a and b of one row confine the entry between their columns to ab ± √((1 - a²)(1 - b²)).
"""

from __future__ import annotations

import numpy as np

from ..floating.entries import EntryBlock
from ..floating.form import FloatBox
from ..floating.rounding import NOISE

LEAST_SIZE = 0.1
"""A row whose fixed entries are all smaller than this confines nothing."""


def tighten(block: EntryBlock, box: FloatBox) -> FloatBox | None:
    """The box itself if the fixed entries show nothing new, and None if it has no feasible point."""
    lower, upper = block.ranges(box)
    is_fixed = (lower == upper) & ~np.eye(len(lower), dtype=bool)
    rows = np.flatnonzero((is_fixed.sum(axis=1) > 1) & (is_fixed & (np.abs(lower) > LEAST_SIZE)).any(axis=1))
    if not len(rows):
        return box
    a = np.where(is_fixed, lower, 0)
    error = NOISE * (1 + np.abs(block.constant).max())
    # An entry that is not fixed gets a root so large that it confines nothing.
    roots = np.where(is_fixed, np.sqrt(np.maximum(1 - a * a, 0) + error), 2 / np.sqrt(error))[rows]
    centres, radii = a[rows, :, None] * a[rows, None, :], roots[:, :, None] * roots[:, None, :] + 2 * error
    least, most = (centres - radii).max(axis=0), (centres + radii).min(axis=0)
    cut = ((least > lower) | (most < upper)) & ~np.eye(len(lower), dtype=bool)
    if not cut.any():
        return box
    if not block.slopes[cut].all():
        return None
    ends = (np.array([least[cut], most[cut]]) - block.constant[cut]) / block.slopes[cut]
    result = FloatBox(box.lower.copy(), box.upper.copy())
    np.maximum.at(result.lower, block.variables[cut], np.ceil(ends.min(axis=0)))
    np.minimum.at(result.upper, block.variables[cut], np.floor(ends.max(axis=0)))
    return None if (result.lower > result.upper).any() else result
