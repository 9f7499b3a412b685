"""A sparse LMI with rational or real algebraic entries."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from . import field
from . import matrices as mx
from .affine import CONSTANT, Affine, add_to, composed, evaluate, slack
from .algebraic import RealField
from .field import Coordinates, Scalar
from .sparse import Cell, Entries, SparseVector, definiteness, entries_of


@dataclass(frozen=True)
class Pencil:
    """M(z) ⪰ 0, for a matrix of affine functions in `width` variables. `cells` holds those that are not zero."""

    order: int
    cells: dict[Cell, Affine]
    width: int

    @staticmethod
    def of_tables(tables: Sequence[Sequence[Sequence[Scalar]]]) -> Pencil:
        """From C, A_1, A_2, ... with M(z) = C - Σ z_k·A_k."""
        cells: dict[Cell, Affine] = {}
        for k, rows in enumerate(tables, CONSTANT):
            for cell, value in entries_of(rows).items():
                cells.setdefault(cell, {})[k] = value if k == CONSTANT else -value
        return Pencil(len(tables[0]), cells, len(tables) - 1)

    @staticmethod
    def direct_sum(parts: Iterable[tuple[int, dict[Cell, Affine]]], width: int) -> Pencil:
        """From the order and the cells of each block."""
        order, cells = 0, {}
        for n, part in parts:
            cells.update({(order + i, order + j): f for (i, j), f in part.items() if f})
            order += n
        return Pencil(order, cells, width)

    def matrices(self) -> list[Entries]:
        """C, A_1, A_2, ..."""
        result: list[Entries] = [{} for _ in range(self.width + 1)]
        for cell, function in self.cells.items():
            for k, value in function.items():
                result[k + 1][cell] = value if k == CONSTANT else -value
        return result

    @cached_property
    def groups(self) -> list[list[int]]:
        """The index sets of the independent diagonal blocks."""
        return mx.components(self.order, self.cells)

    @cached_property
    def rows(self) -> dict[int, Affine]:
        """The blocks of order 1, by their index."""
        return {i: self.cells.get((i, i), {}) for i, *others in self.groups if not others}

    @cached_property
    def field(self) -> RealField | None:
        return field.field_of(v for function in self.cells.values() for v in function.values())

    def at(self, z: Sequence[Scalar]) -> Entries:
        return {cell: value for cell, function in self.cells.items() if (value := evaluate(function, z))}

    def side(self, z: Sequence[Scalar]) -> int:
        """1 where M is positive definite, 0 where it is PSD and singular, else -1."""
        return definiteness(self.at(z), self.order)

    def product(self, u: Entries) -> Affine:
        """The function ⟨M(z), U⟩."""
        total: Affine = {}
        for (i, j), weight in u.items():
            add_to(total, self.cells.get((i, j), {}), weight if i == j else 2 * weight)
        return total

    def inequality(self, u: Entries) -> tuple[Coordinates, Scalar]:
        """The coefficients ⟨A_k,U⟩ and the right-hand side ⟨C,U⟩."""
        total = self.product(u)
        return tuple(-total.get(k, 0) for k in range(self.width)), total.get(CONSTANT, 0)

    @cached_property
    def _columns(self) -> list[dict[int, Affine]]:
        columns: list[dict[int, Affine]] = [{} for _ in range(self.order)]
        for (i, j), function in self.cells.items():
            columns[i][j] = columns[j][i] = function
        return columns

    def times(self, vector: SparseVector) -> dict[int, Affine]:
        """The entries of M(z)·vector."""
        result: dict[int, Affine] = {}
        for j, weight in vector.items():
            for i, function in self._columns[j].items():
                add_to(result.setdefault(i, {}), function, weight)
        return result

    def congruent(self, vectors: Sequence[SparseVector]) -> Pencil:
        """N·M(z)·Nᵀ, where N has the vectors as its rows."""
        cells: dict[Cell, Affine] = {}
        for a, image in enumerate(map(self.times, vectors)):
            for b, vector in enumerate(vectors[: a + 1]):
                for i in vector.keys() & image.keys():
                    add_to(cells.setdefault((a, b), {}), image[i], vector[i])
        return Pencil(len(vectors), {cell: f for cell, f in cells.items() if f}, self.width)

    def principal(self, indices: Iterable[int]) -> Pencil:
        place = {i: k for k, i in enumerate(sorted(indices))}
        cells = {(place[i], place[j]): f for (i, j), f in self.cells.items() if i in place and j in place}
        return Pencil(len(place), cells, self.width)

    def substituted(self, images: Sequence[Affine], width: int) -> Pencil:
        """The LMI in `width` new variables, with images[k] in the place of z_k."""
        cells = {cell: image for cell, function in self.cells.items() if (image := composed(function, images))}
        return Pencil(self.order, cells, width)

    def cone(self) -> Pencil:
        """The LMI without its constant matrix."""
        linear = {cell: {k: v for k, v in f.items() if k != CONSTANT} for cell, f in self.cells.items()}
        return Pencil(self.order, {cell: f for cell, f in linear.items() if f}, self.width)

    def with_rows(self, rows: Iterable[Sequence[Scalar]]) -> Pencil:
        """With the inequalities [c, d] in the first variables."""
        return Pencil.direct_sum([(self.order, self.cells), *((1, {(0, 0): slack(row)}) for row in rows)], self.width)
