"""Rewriting a standard model into an equivalent simpler one, with the way back.

It splits chordal blocks with free entries, unless those are many products of binaries. It fixes monotone variables,
eliminates equations, joins equal integers, and marks the products of binary variables as integers. A model that is
nothing but such products becomes a max-cut. Last come rows that break permutation symmetries, unless there is a start,
an indicator or a smooth cone. On a large block of products, orbital branching takes their place.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from ...exact.affine import CONSTANT, Affine, add_to
from ...exact.numbers import Rational
from ..model import Model, Row, tighter
from . import completion, faces, products
from .rewrite import Rewrite
from .standard import contradictory, standard
from .substitution import substitute

LEAF_ROUNDS = 4


def presolve(model: Model) -> Rewrite:
    """Free entries of blocks, fixed variables and equations are removed, and absolute values and products get their bounds."""
    return completion.decompose(model).then(fixed_monotone, _substituted, bounded_absolutes, products.marked, standard)


def _substituted(model: Model) -> Rewrite:
    """A second time if the first has fixed integer variables."""
    rewrite = substitute(model)
    left = rewrite.model
    ends = zip(left.lower, left.upper, left.integer, strict=True)
    has_fixed = any(is_integer and low is not None and low == high for low, high, is_integer in ends)
    return rewrite.then(substitute) if has_fixed and not contradictory(left) else rewrite


def fixed(model: Model, values: Sequence[Rational | None]) -> Rewrite:
    """The model with the given values, which include those of all indicators, and what follows from them."""
    lower, upper = (
        [end if value is None else value for end, value in zip(ends, values, strict=True)]
        for ends in (model.lower, model.upper)
    )
    rows = [replace(row, indicator=None) for row in model.rows if row.indicator is None or values[row.indicator]]
    rewrite = Rewrite(replace(model, lower=lower, upper=upper, rows=rows))
    for _ in range(LEAF_ROUNDS):
        rewrite = rewrite.then(substitute, faces.exposed, _with_capped_diagonals)
        rows = [*rewrite.model.rows, *rewrite.model.bound_rows()]
        if contradictory(rewrite.model) or rewrite.model.size == 1 or not any(row.lower == row.upper for row in rows):
            break
    return rewrite


def _with_capped_diagonals(model: Model) -> Rewrite:
    """A diagonal entry is nonnegative. Where a row says that it is not positive either, that becomes an equation."""
    diagonal = [Row.of(b.cells.get((i, i), {})) for b in model.blocks for i in range(b.order)]
    diagonal += [Row.of(f) for cone in model.smooth for f in cone.axes()]
    merged = standard(replace(model, rows=[*model.rows, *diagonal], blocks=[], smooth=[])).model
    equations = [row for row in (*merged.rows, *merged.bound_rows()) if row.lower == row.upper]
    return standard(replace(model, rows=[*model.rows, *equations]))


MAX_ALIKE = 4
"""Rows that differ in their signs alone, up to which all pairs are added."""


def bounded_absolutes(model: Model) -> Rewrite:
    """The bound t ≥ 0 that follows from t ≥ f and t ≥ -f, as an absolute value is written. Propagation cannot see it."""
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


def fixed_monotone(model: Model) -> Rewrite:
    """A variable goes to the bound towards which neither the objective nor any constraint resists it.

    A diagonal entry gains from growing. All other entries of blocks and cones resist both ways.
    """
    if not any(model.integer):
        return Rewrite(model)
    falling = [model.objective, *(row.terms for row in model.rows if row.upper is not None)]
    growing = [row.terms for row in model.rows if row.lower is not None]
    growing += [f for block in model.blocks for (i, j), f in block.cells.items() if i == j]
    held = {k for block in model.blocks for (i, j), f in block.cells.items() if i != j for k in f}
    if len(held - {CONSTANT}) == model.size:
        return Rewrite(model)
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
