"""CG cuts multiplied by a binary variable, as in the lifting of Sherali and Adams.

For a cut a·x ≤ b on binaries with a ≥ 0, the product with x_p is Σ a_q·x_p·x_q ≤ (b - a_p)·x_p, over q ≠ p. A model that makes
products linear has variables y ≤ x_p, x_q. Such a y is at most the product, and takes its place. The other products are dropped.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from ...cuts.core import Inequality
from ...exact.affine import CONSTANT
from ..model import Model
from ..rows import Rows
from . import ModelPoint
from .blocks import IntegerBlock

DEEP, MOST = 0.02, 200
"""The least violation of a cut, and the cuts of one call."""

MAX_FACTORS = 4
"""A variable below more binaries than this is no product of a few."""


def _below_products(model: Model, binaries: set[int]) -> dict[tuple[int, int], int]:
    """For two binaries, a variable that is at most each of them by one row."""
    above = defaultdict(set)
    for side in (side for row in model.rows if row.indicator is None for side in row.sides()):
        rising = [j for j, v in side.items() if j != CONSTANT and v > 0]
        falling = [j for j, v in side.items() if j != CONSTANT and v < 0]
        is_bound = len(rising) == 1 and rising[0] in binaries and side[CONSTANT] <= 0
        if is_bound and all((low := model.lower[j]) is not None and low >= 0 for j in falling):
            for j in (j for j in falling if -side[j] >= side[rising[0]]):
                above[j].add(rising[0])
    return {pair: y for y, tops in above.items() if len(tops) <= MAX_FACTORS for pair in permutations(tops, 2)}


def _products(cut: Inequality, below: dict[tuple[int, int], int]) -> Iterator[Inequality]:
    """Those with two such variables at least. One alone says little more than its own rows."""
    terms = dict(zip(cut.indices.tolist(), cut.values.tolist(), strict=True))
    for p, own in terms.items():
        product = {y: value for q, value in terms.items() if (y := below.get((p, q))) is not None}
        if len(product) > 1:
            yield Inequality(np.array([*product, p]), np.array([*product.values(), own - cut.rhs]), 0, "cg-product")


class MultipliedCuts:
    """Those of all vectors with up to three entries ±1 are formed at once."""

    fractional = True

    def __init__(self, rows: Rows) -> None:
        self._rows = rows

    @staticmethod
    def of(model: Model, blocks: Sequence[IntegerBlock]) -> MultipliedCuts | None:
        binaries = {j for j, flag in enumerate(model.integer) if flag and (model.lower[j], model.upper[j]) == (0, 1)}
        if not (below := _below_products(model, binaries)):
            return None
        cuts = (cut for block in blocks if not block.is_mixed for cut in block.rows(block.shortest))
        packing = (cut for cut in cuts if cut.values.min() > 0 and binaries.issuperset(cut.indices.tolist()))
        rows = Rows.of(product for cut in packing for product in _products(cut, below))
        return MultipliedCuts(rows) if len(rows) else None

    def separate(self, point: ModelPoint) -> Rows:
        excess = self._rows.excess(point.x)
        is_deepest = np.isin(np.arange(len(excess)), np.argsort(-excess)[:MOST])
        return self._rows.where(is_deepest & (excess > DEEP))
