"""Good integer points of a set, by rounding. They bound a maximum over the closure from below."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..exact.affine import CONSTANT, composed, evaluate
from ..exact.arrays import Array
from ..exact.numbers import IntVector, dot
from ..exact.pencil import Pencil
from ..lmi.candidates import Candidates
from ..lmi.forms import Lifted
from ..lmi.lmi import Lmi
from ..lmi.reduction import Reduction, inspected

GREEDY_NODES, GREEDY_POINTS = 4000, 3
"""The nodes of a search for a good point without SDPs, which take about as long as one, and the best candidates that are tested."""

SETTLED = 1e-3
"""A solve without a Slater point may be this far off. A dive takes a variable as fixed, and a point as inside, within it."""


def greedy(lmi: Lmi, x: Array, c: Sequence[Fraction], level: Fraction | float) -> IntVector | None:
    """An integer point of the set with c·x above the level, near a floating point. Its largest fractions are rounded up first."""
    order = np.argsort(-((x + SETTLED) % 1), kind="stable").tolist()
    pencil = Lifted(lmi.pencil, lmi.m).keeping(order).pencil
    candidates = Candidates(pencil, [(math.floor(x[j] + SETTLED), math.ceil(x[j] - SETTLED)) for j in order])
    found = [tuple(point[order.index(j)] for j in range(lmi.m)) for point in candidates.points(GREEDY_NODES)]
    better = sorted((point for point in found if dot(c, point) > level), key=lambda point: -dot(c, point))
    return next((point for point in better[:GREEDY_POINTS] if lmi.contains(point)), None)


def dive(lmi: Lmi, pencil: Pencil, c: Sequence[Fraction]) -> IntVector | None:
    """An integer point of the set with a good value c·x, if rounding one variable after another finds one.

    The pencil is that of the set, perhaps with cuts.
    """
    node = _optimum(Reduction.of(pencil), [], c)
    for _ in range(lmi.m + 1):
        if node is None:
            break
        face, x = node[0], node[1][: lmi.m]
        nearest = tuple(np.rint(x).astype(int).tolist())
        loose = np.abs(x - nearest) >= SETTLED
        if not loose.any():
            return nearest if lmi.contains(nearest) else None
        settled = [(j, nearest[j]) for j in np.flatnonzero(~loose).tolist()]
        j = int(np.argmax(np.where(loose, x % 1, -1)))
        options = ([*known, (j, value)] for known in (settled, []) for value in (math.ceil(x[j]), math.floor(x[j])))
        node = next(filter(None, (_optimum(face, fixed, c) for fixed in options)), None)
    return None


def _optimum(
    face: Reduction, fixed: Sequence[tuple[int, int]], c: Sequence[Fraction]
) -> tuple[Reduction, Array] | None:
    """The part with some variables fixed, and its best point in floats."""
    part = inspected(face.where([composed({j: 1, CONSTANT: -value}, face.images) for j, value in fixed]))
    if part.is_empty:
        return None
    u = np.zeros(0)
    if part.pencil.width:
        estimator = part.floats.estimator
        u = (estimator.maximum(part.restrict(c)[0]) or estimator.deepest()).z
        if any(np.linalg.eigvalsh(block)[0] < -SETTLED for _, block in estimator.parts(estimator.at(u))):
            return None
    return part, np.array(
        [evaluate({k: float(v) for k, v in image.items()}, u.tolist()) for image in part.images], dtype=float
    )
