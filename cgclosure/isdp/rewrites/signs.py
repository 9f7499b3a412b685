"""From products of binaries to products of signs, for a model that is nothing but the block [[1, xᵀ], [x, X]] with diag X = x.

Let x₀ = 0, and let d_ij = x_i + x_j - 2·x_i·x_j say that two of them differ. The binary d with J - 2D ⪰ 0 are exactly those. That
is max-cut's block: it is better conditioned, and each of its entries can be branched on.
"""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np

from ...exact.affine import CONSTANT, Affine, add_to
from ...exact.arrays import Array
from ..model import Block, Model, int_if_integral
from ..model.floats import FloatModel
from .rewrite import Rewrite


def as_cut(model: Model) -> Rewrite:
    """Each variable must be an entry of its own, with the bounds 0 and 1."""
    is_bare = len(model.blocks) == 1 and not model.rows and not model.smooth and all(model.integral())
    if not is_bare or {*model.lower} != {0} or {*model.upper} != {1}:
        return Rewrite(model)
    places = next((block.products for block in FloatModel(model).entry_blocks), None)
    if places is None or not np.array_equal(np.sort(places[np.triu_indices(len(places))]), np.arange(model.size)):
        return Rewrite(model)
    n, (first, second) = len(places), np.triu_indices(len(places), 1)
    binaries, products = places.diagonal(), places[first, second]
    # x_i stays, as d_0i, and d_ij takes the place of x_i·x_j.
    objective = {j: model.objective[j] for j in (CONSTANT, *binaries.tolist()) if j in model.objective}
    cells: dict[tuple[int, int], Affine] = {(i, i): {CONSTANT: 1} for i in range(n + 1)}
    cells |= {(i + 1, 0): {CONSTANT: 1, j: -2} for i, j in enumerate(binaries.tolist())}
    for (i, j), e in zip(combinations(range(n), 2), products.tolist(), strict=True):
        cells[j + 1, i + 1] = {CONSTANT: 1, e: -2}
        if cost := model.objective.get(e):
            add_to(objective, {int(binaries[i]): 1, int(binaries[j]): 1, e: -1}, int_if_integral(cost * Fraction(1, 2)))
    cut = Model(objective, model.lower, model.upper, [True] * model.size, [], [Block(n + 1, cells)], noisy=model.noisy)
    return Rewrite(cut, partial(_restored, products, binaries[first], binaries[second]))


def _restored(products: Array, left: Array, right: Array, d: Array) -> Array:
    x = d.copy()
    x[products] = (d[left] + d[right] - d[products]) / 2
    return x
