"""The matrix of an LMI, with rational or real algebraic entries."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from operator import itemgetter, mul, sub
from typing import Any

from flint import fmpz_mat

from . import field, sparse
from . import matrices as mx
from .affine import CONSTANT, Affine, add_to, composed, evaluate, null_space, slack
from .algebraic import RealField
from .field import Coordinates, Scalar
from .numbers import Homogeneous, Rational, affine, homogeneous
from .sparse import Cell, Entries, SparseVector


class _IntegerFunctions:
    """Rational affine functions times their common denominator. `chosen` lists those that are wanted, with repeats."""

    def __init__(self, functions: Sequence[Affine], chosen: Sequence[int]) -> None:
        terms = [(CONSTANT, 0), (CONSTANT, 0), *(term for function in functions for term in function.items())]
        scale = math.lcm(*(v.denominator for _, v in terms))
        self._coefficients = [v.numerator * (scale // v.denominator) for _, v in terms]
        self._entries = itemgetter(*(k for k, _ in terms))
        ends = list(accumulate(map(len, functions), initial=1))
        # With fewer than two indices, an itemgetter would not give a tuple.
        self._starts, self._ends = (itemgetter(0, 0, *(ends[k + step] for k in chosen)) for step in (0, 1))

    def at(self, point: Homogeneous) -> list[int]:
        """Differences of running sums, which leaves no loop to Python. The point's denominator is its entry at CONSTANT."""
        sums = list(accumulate(map(mul, self._coefficients, self._entries(point))))
        return list(map(sub, self._ends(sums), self._starts(sums)))[2:]


@dataclass(frozen=True)
class Pencil:
    """M(z) = C - Σ z_k·A_k, a symmetric matrix of affine functions in `width` variables. `cells` holds those that are not zero."""

    order: int
    cells: dict[Cell, Affine]
    width: int

    @staticmethod
    def of_tables(tables: Sequence[Sequence[Sequence[Scalar]]]) -> Pencil:
        """From the rows of C, A_1, A_2, ..."""
        cells: dict[Cell, Affine] = {}
        for k, rows in enumerate(tables, CONSTANT):
            for cell, value in sparse.entries_of(rows).items():
                cells.setdefault(cell, {})[k] = value if k == CONSTANT else -value
        return Pencil(len(tables[0]), cells, len(tables) - 1)

    @staticmethod
    def of_dense(matrices: Sequence[mx.Matrix]) -> Pencil:
        """From C, A_1, A_2, ... in FLINT."""
        return Pencil.of_tables(list(map(mx.rows_of, matrices)))

    @staticmethod
    def linear(rows: Iterable[Sequence[Scalar]], width: int) -> Pencil:
        """The diagonal one of the inequalities [c, d]."""
        return Pencil(0, {}, width).with_rows(rows)

    @staticmethod
    def direct_sum(parts: Iterable[tuple[int, dict[Cell, Affine]]], width: int) -> Pencil:
        """From the order and the cells of each block."""
        order, cells = 0, {}
        for n, part in parts:
            cells.update({(order + i, order + j): f for (i, j), f in part.items() if f})
            order += n
        return Pencil(order, cells, width)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pencil, (self.order, self.cells, self.width)

    def matrices(self) -> list[Entries]:
        """C, A_1, A_2, ..."""
        result: list[Entries] = [{} for _ in range(self.width + 1)]
        for cell, function in self.cells.items():
            for k, value in function.items():
                result[k + 1][cell] = value if k == CONSTANT else -value
        return result

    def tables(self) -> list[tuple[tuple[Scalar, ...], ...]]:
        """The same with all their rows."""
        return [sparse.square(entries, self.order) for entries in self.matrices()]

    @cached_property
    def dense(self) -> list[mx.Matrix]:
        """The same in FLINT's matrices, if the entries are rational."""
        return [sparse.dense(entries, self.order) for entries in self.matrices()]

    @cached_property
    def groups(self) -> list[list[int]]:
        """The index sets of the independent diagonal blocks."""
        return mx.components(self.order, self.cells)

    @cached_property
    def rows(self) -> dict[int, Affine]:
        """The blocks of order 1, by their index."""
        return {i: self.cells.get((i, i), {}) for i, *others in self.groups if not others}

    @property
    def is_diagonal(self) -> bool:
        return len(self.rows) == self.order

    def row(self, i: int) -> Coordinates:
        """The inequality [c, d] of a diagonal entry."""
        function = self.cells.get((i, i), {})
        return (*(-function.get(k, 0) for k in range(self.width)), function.get(CONSTANT, 0))

    @cached_property
    def field(self) -> RealField | None:
        return field.field_of(self.numbers())

    def numbers(self) -> Iterable[Scalar]:
        return (v for function in self.cells.values() for v in function.values())

    def at(self, z: Sequence[Scalar]) -> Entries:
        return {cell: value for cell, function in self.cells.items() if (value := evaluate(function, z))}

    def side(self, z: Sequence[Scalar]) -> int:
        """1 where M is positive definite, 0 where it is PSD and singular, else -1."""
        if self.field is None and field.field_of(z) is None:
            return self.side_at(homogeneous(z))
        return sparse.definiteness(self.at(z), self.order)

    def side_at(self, point: Homogeneous) -> int:
        """The same at a rational point. If the pencil is rational too, this takes integers alone."""
        if self.field is not None:
            return self.side(affine(point))
        result = max(min(1, *self._integer_rows.at(point)), -1) if self.rows else 1
        for order, entries in self._integer_blocks:
            if result < 0:
                break
            result = min(result, mx.integer_definiteness(fmpz_mat(order, order, entries.at(point))))
        return result

    def tight_rows(self, point: Homogeneous) -> list[int]:
        """The blocks of order 1 of a rational pencil that vanish at the point."""
        return [i for i, value in zip(self.rows, self._integer_rows.at(point), strict=True) if not value]

    @cached_property
    def _integer_rows(self) -> _IntegerFunctions:
        return _IntegerFunctions(list(self.rows.values()), range(len(self.rows)))

    @cached_property
    def _integer_blocks(self) -> list[tuple[int, _IntegerFunctions]]:
        blocks = []
        for group in sorted((group for group in self.groups if len(group) > 1), key=len):
            cells = {(i, j): f for i in group for j, f in self._columns[i].items() if j <= i}
            number = {cell: k for k, cell in enumerate(cells, 1)}
            places = [number.get((i, j) if i >= j else (j, i), 0) for i in group for j in group]
            blocks.append((len(group), _IntegerFunctions([{}, *cells.values()], places)))
        return blocks

    @cached_property
    def _columns(self) -> list[dict[int, Affine]]:
        columns: list[dict[int, Affine]] = [{} for _ in range(self.order)]
        for (i, j), function in self.cells.items():
            columns[i][j] = columns[j][i] = function
        return columns

    def times(self, vector: SparseVector) -> dict[int, Affine]:
        """The entries of M(z)·vector that are not zero."""
        result: dict[int, Affine] = {}
        for j, weight in vector.items():
            for i, function in self._columns[j].items():
                add_to(result.setdefault(i, {}), function, weight)
        return {i: function for i, function in result.items() if function}

    def lines(self) -> dict[int, SparseVector]:
        """A basis of the directions along which M is constant, as for `null_space`."""
        return null_space(list(self.cone().cells.values()), self.width)

    def common_kernel(self) -> list[SparseVector]:
        """A basis of the vectors that M(z) annihilates for all z. They are sought in the kernel at a random z."""
        draw = random.Random(0).getrandbits
        candidates = sparse.kernel(self.at([draw(16) for _ in range(self.width)]), self.order)
        equations: dict[tuple[int, int], Affine] = {}
        for a, vector in enumerate(candidates):
            for i, function in self.times(vector).items():
                for k, value in function.items():
                    equations.setdefault((i, k), {})[a] = value
        return [composed(w, candidates) for w in null_space(list(equations.values()), len(candidates)).values()]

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
        """The pencil in `width` new variables, with images[k] in the place of z_k."""
        cells = {cell: image for cell, function in self.cells.items() if (image := composed(function, images))}
        return Pencil(self.order, cells, width)

    def mapped(self, entry: Any) -> Pencil:
        """With a function applied to each coefficient."""
        cells = {cell: {k: new for k, v in f.items() if (new := entry(v))} for cell, f in self.cells.items()}
        return Pencil(self.order, {cell: f for cell, f in cells.items() if f}, self.width)

    def rounded(self, error: Fraction) -> Pencil:
        """With the irrational coefficients rounded, as by `field.near`."""
        return self if self.field is None else self.mapped(lambda v: field.near(v, error))

    def cone(self) -> Pencil:
        """The pencil without its constant matrix."""
        linear = {cell: {k: v for k, v in f.items() if k != CONSTANT} for cell, f in self.cells.items()}
        return Pencil(self.order, {cell: f for cell, f in linear.items() if f}, self.width)

    def homogenised(self) -> Pencil:
        """t·M(z/t), with t as the last variable."""
        cells = {cell: {self.width if k == CONSTANT else k: v for k, v in f.items()} for cell, f in self.cells.items()}
        return Pencil(self.order, cells, self.width + 1)

    def shifted(self, diagonal: Sequence[Affine], width: int | None = None) -> Pencil:
        """With the functions added on the diagonal. They may have further variables, up to that width."""
        cells = dict(self.cells)
        for i, function in enumerate(diagonal):
            cells[i, i] = dict(cells.get((i, i), {}))
            add_to(cells[i, i], function)
        return Pencil(self.order, {cell: f for cell, f in cells.items() if f}, self.width if width is None else width)

    def inflated(self, margin: Rational) -> Pencil:
        """M(z) + margin·I."""
        return self.shifted([{CONSTANT: margin}] * self.order)

    def with_rows(self, rows: Iterable[Sequence[Scalar]]) -> Pencil:
        """With the inequalities [c, d] in the first variables."""
        return Pencil.direct_sum([(self.order, self.cells), *((1, {(0, 0): slack(row)}) for row in rows)], self.width)
