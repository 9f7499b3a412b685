"""Costs of turning between points of the plane."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from ..errors import InputError
from ..exact.arrays import Array
from ..exact.matrices import scalar
from ..exact.numbers import Vector

COSTS = ("turn", "angle", "angle-distance")

DOUBT, UNDERFLOW = 1e-9, 1e-290
"""A turn this near to a multiple of π/10, or with a step this short, is decided exactly."""


def _products(a: Vector, b: Vector, c: Vector) -> tuple[Fraction, Fraction]:
    """|cross product| and dot product of the steps a → b and b → c."""
    ux, uy, vx, vy = b[0] - a[0], b[1] - a[1], c[0] - b[0], c[1] - b[1]
    return abs(ux * vy - uy * vx), ux * vx + uy * vy


def turn(a: Vector, b: Vector, c: Vector) -> int:
    """⌈10θ/π⌉ for the change of direction θ at b, decided exactly."""
    cross, dot = _products(a, b, c)
    if not cross or not dot:
        return 5 if cross else 0 if dot > 0 else 10
    # The other multiples of π/10 have irrational tangents, so enough precision always decides.
    precision = 64
    while True:
        with ctx.workprec(precision):
            value = (10 * arb.atan2(arb(scalar(cross)), arb(scalar(dot))) / arb.pi()).ceil().unique_fmpz()
        if value is not None:
            return int(value)
        precision *= 2


def cost(kind: str, a: Vector, b: Vector, c: Vector) -> int | float:
    if kind == "turn":
        return turn(a, b, c)
    cross, dot = _products(a, b, c)
    size = max(cross, abs(dot))
    angle = math.atan2(cross / size, dot / size)
    length = sum(math.hypot(p[0] - b[0], p[1] - b[1]) for p in (a, c))
    return 1000 * angle if kind == "angle" else 100 * (40 * angle + length / 2)


def costs(kind: str, points: Sequence[Vector], paths: Array) -> Array:
    """The costs of many triples (i, j, k) at once."""
    if kind not in COSTS:
        raise InputError(f"the cost must be one of {', '.join(COSTS)}, not {kind!r}")
    n = len(points)
    keys, places = np.unique(paths[:, [0, 2]].astype(np.int64) + n * paths[:, [1]], return_inverse=True)
    # Differences are taken exactly, so that points far from the origin lose no digits.
    try:
        steps = np.array(
            [[float(p - q) for p, q in zip(points[key % n], points[key // n], strict=True)] for key in keys.tolist()]
        ).reshape(-1, 2)
    except OverflowError:
        raise InputError("a coordinate is too large") from None
    lengths = np.hypot(*steps.T)
    back, on = places.reshape(-1, 2).T
    headings = np.arctan2(steps[:, 1], steps[:, 0])
    angles = np.abs(np.pi - np.abs(headings[on] - headings[back]))
    if kind != "turn":
        return np.asarray(1000 * angles if kind == "angle" else 100 * (40 * angles + (lengths[back] + lengths[on]) / 2))
    tenths = angles * (10 / np.pi)
    result = np.ceil(tenths)
    for p in np.flatnonzero(
        (np.abs(tenths - np.round(tenths)) < DOUBT) | (np.minimum(lengths[back], lengths[on]) < UNDERFLOW)
    ).tolist():
        result[p] = turn(*(points[i] for i in paths[p]))
    return np.asarray(result)


def unit_neighbours(points: Sequence[Vector]) -> list[tuple[int, int]]:
    """The pairs that are one step apart along an axis."""
    index = {point: i for i, point in enumerate(points)}
    return [
        (i, index[other]) for i, (x, y) in enumerate(points) for other in ((x + 1, y), (x, y + 1)) if other in index
    ]
