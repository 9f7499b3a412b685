"""The floating mode: all cuts with |c|∞ up to a bound, without proof."""

from __future__ import annotations

import math

import numpy as np

from ..cuts.cut import Cut
from ..cuts.floating import FLOATING
from ..errors import InputError, attempt
from ..exact import arrays
from ..exact.numbers import signed_units
from ..exact.polyhedron import cut_by, from_rows
from ..lmi.lmi import Lmi
from ..runtime import budget
from .result import Closure
from .rounds import Round

MAX_DIRECTIONS = 10**7
"""Their list takes some hundred megabytes."""

SCREENED, SOLVED = 20000, 12
"""The directions that are screened at once, in a table that fits the memory. Only a few are solved before the polytope is cut,
since their cuts make most of the others needless."""

SUPPORT_ERROR, VERTEX_ERROR = 1e-6, 1e-9
"""How far a support value from a solver, and one over the vertices in floats, may be off."""


def approximate(lmi: Lmi, max_norm: int) -> Round:
    m = lmi.m
    if (2 * max_norm + 1) ** m > MAX_DIRECTIONS:
        raise InputError(f"max_norm = {max_norm} gives more than {MAX_DIRECTIONS} directions in dimension {m}")
    reason = f"{FLOATING}, from the directions with entries up to {max_norm}; leave out max_norm for a proof"
    stopped = False
    cuts: list[Cut] = []
    maximisers: list[list[float]] = []

    def add(c: tuple[int, ...]) -> None:
        found = lmi.maximum(c)
        top = found.estimate + found.error
        if (reach := attempt(lambda: found.reaching(found.estimate - found.error))) and reach.point:
            maximisers.append(list(map(float, reach.point[:m])))
        cuts.append(Cut(c, math.floor(top), None, float(top), False, FLOATING))

    try:
        with budget.at_least(budget.GRACE):
            for c in signed_units(m):
                add(c)
        polytope = from_rows([cut.inequality for cut in cuts], m)
        pending = arrays.box_points([-max_norm] * m, [max_norm] * m)
        pending = pending[np.gcd.reduce(pending, axis=1) == 1]
        pending = pending[np.argsort((pending**2).sum(axis=1), kind="stable")]
        while len(pending) and not polytope.is_empty():
            budget.check()
            head, known = pending[:SCREENED], len(cuts)
            reach = (head @ np.array(polytope.vertices, dtype=float).T).max(axis=1)
            if maximisers:  # a direction cannot cut if a known point of the set reaches the next integer
                head = head[
                    np.floor((head @ np.array(maximisers).T).max(axis=1) + SUPPORT_ERROR) < reach - VERTEX_ERROR
                ]
            for c in head[:SOLVED].tolist():
                add(tuple(c))
            pending = np.concatenate([head[SOLVED:], pending[SCREENED:]])
            polytope = cut_by(polytope, [cut.inequality for cut in cuts[known:]])
        if polytope.dim == m:
            facets = set(polytope.facets)
            cuts = list({cut.inequality: cut for cut in cuts if cut.inequality in facets}.values())
    except budget.STOPS as error:
        reason, stopped = f"{reason}; {budget.reason(error)}", True
    return Round(Closure([cut.inequality for cut in cuts], m, 1, reason, cuts), stopped=stopped)
