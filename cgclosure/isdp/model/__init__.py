"""A mixed-integer SDP with exact, sparse data."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence, Sized
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ...errors import InputError
from ...exact import matrices as mx
from ...exact.affine import CONSTANT, Affine, add_to, evaluate
from ...exact.arrays import Array
from ...exact.labels import Labels, aligned, is_pandas, labels_of, square_labels, squared
from ...exact.numbers import (
    Rational,
    Rounded,
    int_vector,
    items,
    looks_computed,
    rational,
    sparse_symmetric,
    symmetric,
    vector,
)
from ...exact.pencil import Pencil
from ...lmi import forms
from ...runtime.budget import watched
from .noisy import Noisy
from .smooth import SmoothCone
from .terms import Terms

MAX_VARIABLES = 10**6
MAX_ROWS = 10**6
MAX_ORDER = 3000

Side = Rational | None


def int_if_integral(value: Rational) -> Rational:
    """A noisy number keeps its noise."""
    return value.numerator if value.denominator == 1 and type(value) is not Noisy else value


def lattice_step(function: Affine) -> Fraction:
    """The gcd of the coefficients."""
    values = [v for j, v in function.items() if j != CONSTANT]
    return Fraction(math.gcd(*(v.numerator for v in values)), math.lcm(*(v.denominator for v in values)))


@dataclass(frozen=True)
class Row:
    """lower ≤ Σ terms[j]·x_j ≤ upper. With an indicator, only where that binary variable is 1."""

    terms: Affine
    lower: Side = None
    upper: Side = None
    indicator: int | None = None

    @staticmethod
    def of(function: Affine, lower: Side = 0, upper: Side = None, indicator: int | None = None) -> Row:
        """lower ≤ function ≤ upper, for a function with a constant."""
        constant = function.get(CONSTANT, 0)
        terms = {j: v for j, v in function.items() if j != CONSTANT and v}
        return Row(
            terms, None if lower is None else lower - constant, None if upper is None else upper - constant, indicator
        )

    def sides(self) -> Iterator[Affine]:
        """The functions that the row keeps nonnegative."""
        if self.lower is not None:
            yield {**self.terms, CONSTANT: -self.lower}
        if self.upper is not None:
            yield {**{j: -v for j, v in self.terms.items()}, CONSTANT: self.upper}


@dataclass(frozen=True)
class Block:
    """The condition that a symmetric matrix of affine functions is PSD. `cells` holds those with i ≥ j.

    They must not change once the block has been asked for its `places`, `terms` or `denominator`, which are kept.
    """

    order: int
    cells: dict[tuple[int, int], Affine]

    @staticmethod
    def arrow(corner: Affine, side: Sequence[Affine], diagonal: Affine) -> Block:
        """corner·diagonal ≥ |side|², with both factors nonnegative."""
        cells = {(0, 0): corner}
        for i, function in enumerate(side or [{}], 1):
            cells[i, 0], cells[i, i] = function, diagonal
        return Block(max(len(side), 1) + 1, {cell: dict(f) for cell, f in cells.items() if f})

    @cached_property
    def denominator(self) -> int:
        """The least common one."""
        return math.lcm(*{v.denominator for function in self.cells.values() for v in function.values()})

    @cached_property
    def places(self) -> Array:
        """For each entry of the matrix, the number of its cell. That of a missing one is one past the last."""
        places = np.full((self.order, self.order), len(self.cells), np.int32)
        i, j = np.fromiter(chain.from_iterable(self.cells), int, 2 * len(self.cells)).reshape(-1, 2).T
        places[i, j] = places[j, i] = np.arange(len(i))
        return places

    @cached_property
    def terms(self) -> Terms:
        """Of the cells, and of an empty one after them."""
        return Terms.of([*self.cells.values(), {}])

    def table(self, m: int) -> Any:
        """A row for each entry of the matrix, as for `Terms`."""
        return self.terms.table(m)[self.places.ravel()]

    def __getstate__(self) -> dict[str, Any]:
        return {"order": self.order, "cells": self.cells}

    def variables(self) -> set[int]:
        return set(chain.from_iterable(self.cells.values())) - {CONSTANT}

    def diagonal_variables(self) -> list[int]:
        """The variable of each diagonal entry, if each is a multiple of one of its own. Otherwise none."""
        diagonal = [self.cells.get((i, i), {}) for i in range(self.order)]
        variables = [j for f in diagonal if len(f) == 1 for j in f if j != CONSTANT]
        return variables if len(set(variables)) == self.order else []

    def at(self, x: Sequence[Rational]) -> mx.Matrix:
        result = mx.Matrix(self.order, self.order)
        for (i, j), function in self.cells.items():
            result[i, j] = result[j, i] = mx.scalar(evaluate(function, x))
        return result

    def contains(self, x: Sequence[Rational]) -> bool:
        return mx.is_psd(self.at(x))

    def principal(self, indices: Sequence[int]) -> Block:
        place = {i: k for k, i in enumerate(sorted(indices))}
        return Block(
            len(place), {(place[i], place[j]): f for (i, j), f in self.cells.items() if i in place and j in place}
        )

    def rows_without(self, cells: Sequence[tuple[int, int]]) -> list[int]:
        """The rows of a principal submatrix that has none of the cells."""
        kept = set(range(self.order)) - {i for i, j in cells if i == j}
        for i, j in cells:
            if j in kept:
                kept.discard(i)
        return sorted(kept)

    def parts(self) -> list[Block]:
        """The independent diagonal blocks."""
        if all(self.cells.get((i, 0)) for i in range(self.order)) and all(self.cells.values()):
            return [self]
        groups = mx.components(self.order, (cell for cell, function in self.cells.items() if function))
        place = {i: (g, k) for g, group in enumerate(groups) for k, i in enumerate(group)}
        parts = [Block(len(group), {}) for group in groups]
        for (i, j), function in self.cells.items():
            if function:
                parts[place[i][0]].cells[place[i][1], place[j][1]] = function
        return parts

    def matrices(self) -> dict[int, mx.Matrix]:
        """The constant matrix, and that of each variable that occurs."""
        matrices = {k: mx.Matrix(self.order, self.order) for k in (CONSTANT, *sorted(self.variables()))}
        for (i, j), function in self.cells.items():
            for k, value in function.items():
                matrices[k][i, j] = matrices[k][j, i] = mx.scalar(value)
        return matrices


@dataclass(frozen=True)
class Model:
    """Minimise or maximise an affine function subject to bounds, rows, PSD blocks and smooth cones.

    `implied` lists continuous variables that are integer in every solution; they are never branched on. `floats` holds the sizes
    of the numbers that may carry rounding noise. It is None if nothing but their digits can tell, as in a file. `noisy` says
    that the solver is to allow for such noise.
    """

    objective: Affine
    lower: Sequence[Side]
    upper: Sequence[Side]
    integer: Sequence[bool]
    rows: Sequence[Row] = ()
    blocks: Sequence[Block] = ()
    maximize: bool = False
    implied: frozenset[int] = field(default_factory=frozenset)
    floats: frozenset[Rational] | None = field(default=None, repr=False)
    noisy: bool = field(default=False, repr=False)
    smooth: Sequence[SmoothCone] = field(default=(), repr=False)

    @property
    def size(self) -> int:
        return len(self.integer)

    def integral(self) -> list[bool]:
        """For each variable, whether it is integer in every solution."""
        return [flag or j in self.implied for j, flag in enumerate(self.integer)]

    def functions(self) -> Iterator[Affine]:
        """The objective, the terms of the rows, and the entries of the blocks and cones."""
        cells, axes = (b.cells.values() for b in self.blocks), (cone.functions for cone in self.smooth)
        return chain([self.objective], (row.terms for row in self.rows), *cells, *axes)

    def numbers(self) -> Iterator[Rational]:
        sides = (*self.lower, *self.upper, *(side for row in self.rows for side in (row.lower, row.upper)))
        return chain(chain.from_iterable(map(dict.values, self.functions())), (v for v in sides if v is not None))

    def has_noisy_number(self) -> bool:
        integers = {v for v in self.numbers() if type(v) is int}
        return any(map(self.is_noisy, chain(integers, (v for v in self.numbers() if type(v) is not int))))

    def mapped(self, function: Callable[[Affine], Affine], side: Callable[[Rational], Rational]) -> Model:
        """With each function changed, and each bound and side of a row."""

        def end(value: Side) -> Side:
            return None if value is None else side(value)

        return replace(
            self,
            objective=function(self.objective),
            lower=list(map(end, self.lower)),
            upper=list(map(end, self.upper)),
            rows=[Row(function(r.terms), end(r.lower), end(r.upper), r.indicator) for r in watched(self.rows)],
            blocks=[Block(b.order, {cell: function(f) for cell, f in watched(b.cells.items())}) for b in self.blocks],
            smooth=[cone.mapped(function) for cone in self.smooth],
        )

    def is_noisy(self, value: Rational) -> bool:
        """Whether one of the model's numbers may carry rounding noise."""
        return type(value) is Noisy or (looks_computed(value) if self.floats is None else abs(value) in self.floats)

    def intersection(self, other: Model) -> Model:
        """The constraints of both. The objective is this one's, unless it has none."""
        if other.size != self.size:
            raise InputError(f"the two problems have {self.size} and {other.size} variables")
        return replace(
            self if self.objective or not other.objective else other,
            lower=[tighter(a, b, max) for a, b in zip(self.lower, other.lower, strict=True)],
            upper=[tighter(a, b, min) for a, b in zip(self.upper, other.upper, strict=True)],
            integer=[a or b for a, b in zip(self.integer, other.integer, strict=True)],
            rows=[*self.rows, *other.rows],
            blocks=[*self.blocks, *other.blocks],
            smooth=[*self.smooth, *other.smooth],
            implied=self.implied | other.implied,
            floats=frozenset(max(v, -v) for model in (self, other) for v in model.numbers() if model.is_noisy(v)),
        )

    def bound_rows(self) -> list[Row]:
        pairs = enumerate(zip(self.lower, self.upper, strict=True))
        return [Row({j: 1}, low, high) for j, (low, high) in pairs if low is not None or high is not None]

    def coordinates(self) -> list[int]:
        """The variables of its set: the integer ones, or all if there is none."""
        return [j for j, flag in enumerate(self.integral()) if flag] or list(range(self.size))

    def relaxed(self) -> Pencil:
        """The continuous relaxation as one LMI: the blocks, then the rows, then the bounds."""
        if any(row.indicator is not None for row in self.rows):
            raise InputError("the model has indicator constraints, so its relaxation is not a spectrahedron")
        if self.smooth:
            raise InputError(f"the model has {self.smooth[0].kind} cones, so its relaxation is not a spectrahedron")
        sides = [{j: v for j, v in f.items() if v} for row in (*self.rows, *self.bound_rows()) for f in row.sides()]
        parts = [(block.order, block.cells) for block in self.blocks] + [(1, {(0, 0): f}) for f in sides]
        return Pencil.direct_sum(parts or [(1, {})], self.size)

    def lifted(self) -> forms.Lifted:
        """The projection of the relaxation on the `coordinates`."""
        return forms.Lifted(self.relaxed(), self.size).keeping(self.coordinates())

    def with_helpers(self, lifted: forms.Lifted) -> Model:
        """With the LMI of a projection on its first variables. The helpers become further, continuous variables."""
        lmi, count = lifted.pencil, lifted.pencil.width - lifted.kept
        place = {k: k if k < lifted.kept else k - lifted.kept + self.size for k in range(CONSTANT, lmi.width)}
        cells = {
            cell: {place[k]: int_if_integral(rational(v, "an entry")) for k, v in f.items()}
            for cell, f in lmi.cells.items()
        }
        return replace(
            self,
            lower=[*self.lower, *[None] * count],
            upper=[*self.upper, *[None] * count],
            integer=[*self.integer, *[False] * count],
            blocks=[*self.blocks, Block(lmi.order, cells)],
        )


def _cells(
    matrix: Any, where: str, order: int | None, labels: Labels = None
) -> tuple[int, dict[tuple[int, int], Rational]]:
    """The order and the nonzero lower triangle of a dense or SciPy sparse symmetric matrix."""
    check_order(_length(matrix), where)
    if hasattr(matrix, "tocoo"):
        n, cells = sparse_symmetric(matrix, where, order)
    else:
        table = symmetric(squared(matrix, where, labels), where, order)
        n = len(table)
        cells = {(i, j): v for i, row in enumerate(table) for j, v in enumerate(row[: i + 1])}
    return n, {cell: int_if_integral(v) for cell, v in cells.items() if v}


def check_order(order: int, where: str) -> None:
    if order > MAX_ORDER:
        raise InputError(f"{where} has order {order}, past the limit of {MAX_ORDER}")


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"the model has {count} rows, past the limit of {MAX_ROWS}")


def check_variables(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(f"the model has {count} variables, past the limit of {MAX_VARIABLES}")


def _length(values: Any) -> int:
    """As far as it is known without building anything."""
    return int(values.shape[0]) if getattr(values, "shape", None) else len(values) if isinstance(values, Sized) else 0


def dual_block(constant: Any, coefficients: Any, m: int, prefix: str) -> Block:
    order, cells = _cells(constant, f"{prefix}C", None)
    block = Block(order, {cell: {CONSTANT: value} for cell, value in cells.items()})
    matrices = items(coefficients, f"{prefix}A")
    if len(matrices) != m:
        raise InputError(f"{prefix}A has {len(matrices)} matrices, but there are {m} variables")
    for k, a in enumerate(matrices):
        for cell, value in _cells(a, f"{prefix}A[{k}]", order, square_labels(constant))[1].items():
            block.cells.setdefault(cell, {})[k] = -value
    return block


def _functions(matrix: Any, where: str, m: int) -> list[Affine]:
    check_rows(_length(matrix))
    if not hasattr(matrix, "tocsr"):
        return [_sparse(vector(row, f"{where}[{i}]", m)) for i, row in enumerate(items(matrix, where))]
    if matrix.shape[1] != m:
        raise InputError(f"{where} has {matrix.shape[1]} columns, but there are {m} variables")
    rows: list[Affine] = [{} for _ in range(matrix.shape[0])]
    for (i, j), value in matrix.todok().items():
        if value:
            rows[i][int(j)] = int_if_integral(rational(value, f"{where}[{i}][{j}]"))
    return rows


def _sparse(values: Sequence[Fraction]) -> Affine:
    return {j: int_if_integral(v) for j, v in enumerate(values) if v}


def _marks(value: Any, where: str, m: int, names: Labels) -> list[bool]:
    """One flag for each variable, from a single flag, a list of flags, or a list of indices or of labels."""
    if type(value).__name__ == "bool":
        return [bool(value)] * m
    listed = items(aligned(value, names, where), where)
    if names is not None and all(isinstance(v, str) and v in names for v in listed):
        return [name in listed for name in names]
    if listed and all(type(v).__name__ == "bool" for v in listed):
        if len(listed) != m:
            raise InputError(f"{where} has {len(listed)} flags, but there are {m} variables")
        return list(map(bool, listed))
    chosen = set(int_vector(listed, where))
    if not chosen <= set(range(m)):
        raise InputError(f"{where} names the variable {max(chosen - set(range(m)))}, but the indices are 0 to {m - 1}")
    return [j in chosen for j in range(m)]


def _bounds(value: Any, where: str, m: int, infinite: float) -> list[Side]:
    listed = items(value, where) if hasattr(value, "__len__") and not isinstance(value, str) else [value] * m
    if len(listed) != m:
        raise InputError(f"{where} has {len(listed)} entries, but there are {m} variables")
    return [
        None if v is None or v == infinite else int_if_integral(rational(v, f"{where}[{j}]"))
        for j, v in enumerate(listed)
    ]


def tighter(a: Side, b: Side, choose: Callable[..., Side]) -> Side:
    return b if a is None else a if b is None else choose(a, b)


def binary_bounds(lower: Side, upper: Side) -> tuple[Rational, Rational]:
    return (0 if lower is None else max(lower, 0)), (1 if upper is None else min(upper, 1))


def variable_labels(objective: Any, *matrices: Any) -> Labels:
    """Those of the objective, or else of the columns of the rows."""
    is_column = is_pandas(objective) and objective.shape[1:] == (1,)
    return next(
        filter(None, [labels_of(objective, 0 if is_column else -1), *(labels_of(a, -1) for a in matrices)]), None
    )


def dual_model(
    objective: Any,
    blocks: Any,
    maximize: bool,
    integer: Any,
    binary: Any,
    bounds: tuple[Any, Any],
    inequalities: tuple[Any, Any],
    equations: tuple[Any, Any],
    offset: Any,
) -> Model:
    """A model from the arguments of `Problem`."""
    check_variables(_length(objective))
    costs = vector(objective, "the objective")
    m = len(costs)
    if not m:
        raise InputError("the objective is empty: there must be at least one variable")
    names, parts = variable_labels(objective, inequalities[0], equations[0]), []
    bounds = aligned(bounds[0], names, "lower"), aligned(bounds[1], names, "upper")
    for k, block in enumerate([blocks] if hasattr(blocks, "A") else items(blocks, "blocks")):
        pair = (
            [block]
            if isinstance(block, Block)
            else [block.C, block.A]
            if hasattr(block, "A")
            else items(block, f"blocks[{k}]")
        )
        if not isinstance(block, Block) and len(pair) != 2:
            raise InputError(f"blocks[{k}] must be a pair (C, A) or a Spectrahedron")
        parts.append(block if isinstance(block, Block) else dual_block(pair[0], pair[1], m, f"blocks[{k}]."))
    rows = []
    for name, (matrix, sides) in (("ub", inequalities), ("eq", equations)):
        if (matrix is None) != (sides is None):
            raise InputError(f"A_{name} and b_{name} go together")
        if matrix is not None:
            functions = _functions(aligned(matrix, names, f"A_{name}", -1), f"A_{name}", m)
            sides = aligned(sides, labels_of(matrix), f"b_{name}")
            values = map(int_if_integral, vector(sides, f"b_{name}", len(functions)))
            rows += [Row(f, b if name == "eq" else None, b) for f, b in zip(functions, values, strict=True)]
    lower, upper = _bounds(bounds[0], "lower", m, -math.inf), _bounds(bounds[1], "upper", m, math.inf)
    integral = _marks(integer, "integer", m, names)
    for j, flag in enumerate(_marks(binary, "binary", m, names)):
        if flag:
            integral[j], (lower[j], upper[j]) = True, binary_bounds(lower[j], upper[j])
    function = _sparse(costs)
    add_to(function, {CONSTANT: rational(offset, "the offset")})
    model = Model(function, lower, upper, integral, rows, parts, bool(maximize))
    return replace(model, floats=frozenset(abs(v) for v in model.numbers() if isinstance(v, Rounded)))


def matrix_variable(order: int, first: int = 0) -> Block:
    """X ⪰ 0, whose upper triangle, row by row, holds the variables from `first` on."""
    return Block(order, {(j, i): {k: 1} for k, (i, j) in enumerate(forms.upper_triangle(order), first)})


def inner_product(
    matrix: Any, where: str, order: int | None = None, labels: Labels = None
) -> tuple[int, list[Rational]]:
    """The order of a symmetric matrix, and the coefficients of ⟨matrix, X⟩ on the upper triangle."""
    check_variables(math.comb(_length(matrix) + 1, 2))
    n, cells = _cells(matrix, where, order, labels)
    doubled = {(i, j): v if i == j else type(v)(2 * v) for (i, j), v in cells.items()}
    return n, [doubled.get((j, i), 0) for i, j in forms.upper_triangle(n)]
