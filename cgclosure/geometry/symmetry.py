"""The symmetry of a set, as users give it and get it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from .. import markup
from ..errors import InputError
from ..exact import matrices as mx
from ..exact.inputs import MatrixLike, VectorLike
from ..exact.numbers import items, vector
from ..exact.symmetry import Group
from ..lmi.symmetry import Pair, order

SymmetryLike = bool | Sequence[tuple[MatrixLike, VectorLike]] | None


class Symmetry:
    """A group of maps x ↦ Ax + t that keep a set and the integer lattice. `Spectrahedron.symmetry` makes these."""

    def __init__(self, group: Group) -> None:
        self._group = group

    @property
    def generators(self) -> list[Pair]:
        """Pairs (A, t) of an integer matrix, by rows, and an integer vector."""
        return [g.pair for g in self._group.generators]

    @cached_property
    def order(self) -> int:
        """The number of its elements."""
        return order(self._group)

    def __repr__(self) -> str:
        return f"<Symmetry of order {self.order}, with {len(self.generators)} generators>"

    def _repr_html_(self) -> str:
        maps = [
            f"x ↦ ({', '.join(_coordinate(row, s) for row, s in zip(A, t, strict=True))})" for A, t in self.generators
        ]
        return markup.card("Symmetry", "proved", [("order", f"{self.order:,}"), ("generators", maps)])


def _coordinate(row: Sequence[int], shift: int) -> str:
    j, sign = next((j, v) for j, v in enumerate(row, 1) if v)
    return f"{shift} {'+' if sign > 0 else '-'} x{j}" if shift else f"{'-' * (sign < 0)}x{j}"


def maps_of(symmetry: object, width: int) -> tuple[Pair, ...]:
    """The user's pairs (A, t), which must keep the lattice."""
    pairs = []
    for k, pair in enumerate(items(symmetry, "symmetry")):
        name = f"symmetry[{k}]"
        if len(parts := items(pair, name)) != 2 or len(rows := items(parts[0], f"the matrix of {name}")) != width:
            raise InputError(f"{name} must be a pair (A, t) of a {width} × {width} matrix and a vector")
        table = [vector(row, f"a row of {name}", width) for row in (*rows, parts[1])]
        if any(v.denominator != 1 for row in table for v in row) or abs(mx.matrix(table[:-1]).det()) != 1:
            raise InputError(f"{name} does not keep the lattice: A and t must be integer, and det A must be 1 or -1")
        *A, t = (tuple(map(int, row)) for row in table)
        pairs.append((tuple(A), t))
    return tuple(pairs)
