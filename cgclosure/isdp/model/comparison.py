"""What two models, or two LMIs, have in common if they differ only in how they are written.

That is the order of the constraints, repeats among them, a positive factor on each, and whether a bound is a row.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from fractions import Fraction

from ...exact.affine import CONSTANT, Affine
from ...exact.field import identity_of
from ...exact.pencil import Pencil
from ...exact.sparse import Cell
from . import Block, Model


def _scaled(cells: dict[Cell, Affine]) -> Hashable:
    """The entries of a block, divided by the size of the first."""
    terms = sorted(((cell, j), v) for cell, function in cells.items() for j, v in function.items() if v)
    factor = Fraction(1) / abs(terms[0][1])
    return tuple((place, identity_of(v * factor)) for place, v in terms)


def _constraints(blocks: Iterable[Block]) -> frozenset[Hashable]:
    """Those that always hold, such as 0 ≤ 1, are left out."""
    parts = (
        part for block in blocks for part in block.parts() if any(v for f in part.cells.values() for v in f.values())
    )
    return frozenset(
        _scaled(part.cells) for part in parts if part.order > 1 or part.variables() or part.cells[0, 0][CONSTANT] < 0
    )


def _row(function: Affine) -> Block:
    return Block(1, {(0, 0): {j: v for j, v in function.items() if v}})


def of_lmi(lmi: Pencil) -> Hashable:
    return lmi.width, _constraints([Block(lmi.order, lmi.cells)])


def of_model(model: Model) -> Hashable:
    """A maximum counts as the minimum of the negative."""
    sides: dict[int | None, list[Block]] = {None: list(model.blocks)}
    for row in (*model.rows, *model.bound_rows()):
        sides.setdefault(row.indicator, []).extend(map(_row, row.sides()))
    guarded = {(guard, constraint) for guard, blocks in sides.items() for constraint in _constraints(blocks)}
    objective = {(j, -v if model.maximize else v) for j, v in model.objective.items() if v}
    return tuple(map(bool, model.integer)), frozenset(objective), frozenset(guarded), repr(model.smooth or ())
