"""The multipliers of one inequality, as an LMI of their own."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import UndecidedError
from ..exact import field, sparse
from ..exact.affine import CONSTANT, Affine, slack, solutions
from ..exact.field import Coordinates, Scalar
from ..exact.pencil import Pencil
from ..exact.sparse import Entries
from .floats import shared_kernel
from .reduction import Reduction, any_point


def dual(
    pencil: Pencil, c: Sequence[Scalar], value: Scalar | None = None, blocks: Sequence[Sequence[int]] = ()
) -> Pencil | None:
    """The pencil of the block-diagonal U with ⟨A_i,U⟩ = c_i, and ⟨C,U⟩ = value if one is given. None if there are none.

    The blocks are those of the LMI unless others are named.
    """
    cells = [(i, j) for block in blocks or pencil.groups for i in block for j in block if i >= j]
    equations: dict[int, Affine] = {k: {CONSTANT: -v} for k, v in slack((*c, value or 0)).items()}
    for number, (i, j) in enumerate(cells):
        for k, v in pencil.cells.get((i, j), {}).items():
            if k != CONSTANT or value is not None:
                equations.setdefault(k, {})[number] = v if i == j else 2 * v
    if (solved := solutions(list(equations.values()), len(cells))) is None:
        return None
    return Pencil(pencil.order, {cell: f for cell, f in zip(cells, solved[0], strict=True) if f}, len(solved[1]))


def exact_multiplier(
    face: Reduction, c: Sequence[Scalar], value: Scalar, points: Sequence[Coordinates] = ()
) -> Entries | None:
    """One for c with ⟨C,U⟩ = value, found on the face and lifted from it. None if it is proved to exist in a larger field.

    `points` are points of the LMI at which c·z is known to be the value.
    """
    linear, offset = face.restrict(c)
    span = shared_kernel(face.pencil, [tuple(z[j] for j in face.free) for z in points])
    multipliers = dual(face.pencil if span is None else face.pencil.congruent(span), linear, value - offset)
    if multipliers is None or (w := any_point(multipliers)) is None:
        raise UndecidedError(f"no PSD multiplier gives the right-hand side {float(value):g}")
    if field.field_of(w) not in (None, multipliers.field):
        return None
    u = multipliers.at(w)
    return face.lifted(u if span is None else sparse.spread(u, span), slack((*c, value)))
