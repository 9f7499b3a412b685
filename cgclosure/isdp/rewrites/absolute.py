"""The bound t ≥ 0 that follows from t ≥ f and t ≥ -f, which is how an absolute value is written. Propagation cannot see it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

from ...exact.affine import CONSTANT, Affine, add_to
from ..model import Model, Row
from .rewrite import Rewrite
from .standard import standard

MAX_ALIKE = 4
"""Rows that differ in their signs alone, up to which all pairs are added."""


def bounded(model: Model) -> Rewrite:
    alike: dict[object, list[Affine]] = defaultdict(list)
    for row in model.rows if any(model.integer) else ():
        if row.indicator is None and not all(model.integer[j] for j in row.terms):
            alike[frozenset((j, abs(v.numerator), v.denominator) for j, v in row.terms.items())] += row.sides()
    bounds = []
    for sides in (sides for sides in alike.values() if len(sides) <= MAX_ALIKE):
        for first, second in combinations(sides, 2):
            total = dict(first)
            add_to(total, second, 1)
            if len(total.keys() - {CONSTANT}) == 1:
                bounds.append(Row.of(total))
    return standard(replace(model, rows=[*model.rows, *bounds])) if bounds else Rewrite(model)
