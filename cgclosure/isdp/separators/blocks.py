"""The blocks of a model on which rounding may pay, and the exact cuts of the short vectors that are found for them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ...cuts import batch
from ...cuts.core import Constraint, Inequality, Products
from ...cuts.vectors import MAX_ORDER, VectorSearch, integer_factor
from ...exact import arrays
from ...exact.affine import CONSTANT
from ...exact.arrays import Array
from ..model import Block
from ..model.floats import FloatModel
from ..rows import NO_ROWS, Rows
from .rounding import constraint_of

MAX_WHOLE = 2**11
"""The largest block that is searched at all, if it has no continuous variable."""


def _parts(block: Block, integral: Sequence[bool]) -> list[Block]:
    """A principal submatrix without continuous variables, and the whole block if it has some."""
    if all(integral):
        return [block]
    mixed = [cell for cell, f in block.cells.items() if any(j != CONSTANT and not integral[j] for j in f)]
    return [block.principal(block.rows_without(mixed)), block] if mixed else [block]


class IntegerBlock(VectorSearch):
    """A block times the `factor` that gives its inequalities integer coefficients."""

    def __init__(self, number: int, block: Block, factor: int, integral: Array, seed: int) -> None:
        super().__init__(block.table(len(integral)) * float(factor), integral, seed)
        self._number, self.block, self.factor = number, block, factor

    @cached_property
    def constraint(self) -> Constraint:
        return constraint_of(self.block)[0]

    @cached_property
    def _flat(self) -> batch.FlatBlock:
        constants = [f.get(CONSTANT, 0) for f in (*self.block.cells.values(), {})]
        denominator = math.lcm(*(v.denominator for v in set(constants)))
        whole = {v: int(v * denominator * self.factor) for v in set(constants)}
        numerators = arrays.integers(list(map(whole.__getitem__, constants)), 1).ravel()[self.block.places.ravel()]
        return batch.FlatBlock(self.coefficients.astype(np.int64), numerators, denominator)

    def inequalities(self, vectors: Array) -> Iterator[Inequality]:
        """Exact ones. Those of a block without continuous variables are rounded already."""
        if self.is_mixed:
            yield from (self.constraint.inequality(Products.squares([v])) for v in vectors)
        elif len(vectors):
            a, b = self._flat.cuts(vectors)
            for start, stop, rhs in zip(a.indptr, a.indptr[1:], b.tolist(), strict=False):
                yield Inequality(a.indices[start:stop], a.data[start:stop], rhs)

    def rows(self, vectors: Array) -> Rows:
        """The cuts of a block without continuous variables. A side that floats would round is left out."""
        if not len(vectors):
            return NO_ROWS
        (a, b), count = self._flat.cuts(vectors), len(vectors)
        labels = np.full(count, "cg", object), np.full(count, self._number), vectors.astype(np.int8)
        rows = Rows(
            np.diff(a.indptr), a.indices, a.data.astype(float), np.clip(b, -(2**53), 2**53).astype(float), *labels
        )
        return rows.where((np.abs(rows.rhs) < 2**53) & (rows.lengths > 0))


def integer_blocks(program: FloatModel, seed: int, whole: bool = False) -> list[IntegerBlock]:
    """The blocks, and parts of them, on which rounding may pay. With `whole`, only the blocks of integer variables alone."""
    integral, found = program.integral.tolist(), []
    for number, block in enumerate(program.model.blocks):
        parts = _parts(block, integral)
        for part in parts if len(parts) == 1 or not whole else ():
            if 1 < part.order <= (MAX_WHOLE if len(parts) == 1 else MAX_ORDER) and (
                factor := integer_factor(part.cells.values(), part.order, integral)
            ):
                found.append(IntegerBlock(number, part, factor, program.integral, seed))
    return [block for block in found if block.is_promising]
