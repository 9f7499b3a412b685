"""Building LMIs from users' data, in dual and in primal form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..errors import InputError, UndecidedError
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, renumbered
from ..exact.labels import aligned, labels_of, square_labels, squared
from ..exact.numbers import Rows, Vector, items, negated, rational, symmetric, unit, vector
from ..exact.pencil import Pencil
from ..exact.sparse import Entries, entries_of

MAX_ORDER, MAX_VARIABLES, MAX_ENTRIES = 500, 500, 2 * 10**6
"""Of dense matrices. They then take some hundred megabytes, and an exact elimination takes minutes."""

MAX_SPARSE = 5000
"""Of the order and the variables of any LMI. An interior-point step factors a dense matrix of that size."""

SMALL = 8
"""Up to so many variables, exact rescaling is quicker than floats on the LMI as it is given, if the entries are rational."""

Table = tuple[tuple[Any, ...], ...]


def check_size(order: int, variables: int) -> None:
    if variables < 1:
        raise InputError("the LMI has no variable: A needs at least one matrix")
    if order > MAX_ORDER or variables > MAX_VARIABLES or (variables + 1) * order**2 > MAX_ENTRIES:
        raise InputError(
            f"an LMI of order {order} in {variables} variables is past the limits for exact work "
            f"(order {MAX_ORDER}, {MAX_VARIABLES} variables, {MAX_ENTRIES} entries)"
        )


def check_sparse_size(order: int, variables: int) -> None:
    if order > MAX_SPARSE or variables > MAX_SPARSE:
        raise InputError(f"an LMI of order {order} in {variables} variables is past the limit of {MAX_SPARSE} for each")


def tables(
    constant: Any, coefficients: Any, entry: Callable[[Any, str], Any] = rational, prefix: str = ""
) -> list[Table]:
    """C, A_1, ..., A_m as checked tables."""
    check_size(constant.shape[0] if getattr(constant, "shape", None) else 1, 1)
    labels = square_labels(constant)
    rows, matrices = items(squared(constant, f"{prefix}C"), f"{prefix}C"), items(coefficients, f"{prefix}A")
    check_size(len(rows), len(matrices))
    first = symmetric(rows, f"{prefix}C", None, entry)
    result = [first]
    for i, a in enumerate(matrices):
        a = items(squared(a, f"{prefix}A[{i}]", labels), f"{prefix}A[{i}]")
        if len(a) != len(first):
            raise InputError(f"the orders differ: {prefix}C has {len(first)} rows, but {prefix}A[{i}] has {len(a)}")
        result.append(symmetric(a, f"{prefix}A[{i}]", None, entry))
    return result


def joined(blocks: Sequence[list[Table]]) -> list[Table]:
    """The direct sum of several LMIs in the same variables."""
    if not blocks:
        raise InputError("there must be at least one block")
    for k, block in enumerate(blocks):
        if len(block) != len(blocks[0]):
            raise InputError(f"block {k} has {len(block) - 1} matrices in A, but block 0 has {len(blocks[0]) - 1}")
    orders = [len(block[0]) for block in blocks]
    check_size(sum(orders), len(blocks[0]) - 1)
    zero = (Fraction(0),)
    return [
        tuple(
            zero * sum(orders[:k]) + row + zero * sum(orders[k + 1 :]) for k, part in enumerate(parts) for row in part
        )
        for parts in zip(*blocks, strict=True)
    ]


def fits(pencil: Pencil) -> bool:
    """Whether it can be held in dense matrices."""
    order, width = pencil.order, pencil.width
    return order <= MAX_ORDER and width <= MAX_VARIABLES and (width + 1) * order**2 <= MAX_ENTRIES


def is_small(pencil: Pencil) -> bool:
    return pencil.width <= SMALL and pencil.field is None and fits(pencil)


def dense(pencil: Pencil) -> list[mx.Matrix]:
    """C, A_1, A_2, ... of a rational pencil."""
    if not fits(pencil):
        raise UndecidedError(
            f"floats did not settle the question, and an LMI of order {pencil.order} in {pencil.width} variables "
            "is too large to work on at a higher precision; try fewer variables"
        )
    return pencil.dense


@dataclass(frozen=True)
class Lifted:
    """The projection of an LMI on its first `kept` variables, which may be all. Irrational entries are SymPy's."""

    pencil: Pencil
    kept: int

    def __post_init__(self) -> None:
        if not self.kept:
            raise InputError("the LMI has no variable: A needs at least one matrix")
        is_linear = all(i == j for i, j in self.pencil.cells)  # such as a closure, which may have any number of rows
        check_sparse_size(0 if is_linear else self.pencil.order, self.pencil.width)

    def tables(self) -> list[Table]:
        check_size(self.pencil.order, self.pencil.width)
        return self.pencil.tables()

    def keeping(self, chosen: Sequence[int]) -> Lifted:
        """The projection on the chosen variables, in that order."""
        order = [*chosen, *sorted(set(range(self.pencil.width)) - set(chosen))]
        place = {j: k for k, j in enumerate(order)} | {CONSTANT: CONSTANT}
        cells = {cell: renumbered(f, place) for cell, f in self.pencil.cells.items()}
        return Lifted(Pencil(self.pencil.order, cells, self.pencil.width), len(chosen))

    @staticmethod
    def joined(parts: Sequence[Lifted]) -> Lifted:
        """The intersection. Each part keeps its own helper variables."""
        m = width = parts[0].kept
        blocks = []
        for k, part in enumerate(parts):
            if part.kept != m:
                raise InputError(f"block {k} has {part.kept} variables, but block 0 has {m}")
            place = {j: j if j < m else j - m + width for j in range(CONSTANT, part.pencil.width)}
            blocks.append((part.pencil.order, {cell: renumbered(f, place) for cell, f in part.pencil.cells.items()}))
            width += part.pencil.width - m
        return Lifted(Pencil.direct_sum(blocks, width), m)


def inequality_rows(rows: Any, rhs: Any = None) -> list[list[Any]]:
    """Rows [c, d] of equal length from either those rows, or a matrix and its right-hand sides. Entries stay raw."""
    table = [items(row, f"inequality {i}") for i, row in enumerate(items(rows, "the inequalities"))]
    if not table:
        raise InputError("there must be at least one inequality")
    if rhs is not None:
        sides = (
            list(rhs)
            if getattr(rhs, "is_Matrix", False)
            else items(aligned(rhs, labels_of(rows), "b"), "the right-hand side")
        )
        if len(sides) != len(table):
            raise InputError(f"there are {len(table)} inequalities, but {len(sides)} right-hand sides")
        table = [[*row, d] for row, d in zip(table, sides, strict=True)]
    for i, row in enumerate(table):
        if len(row) != len(table[0]):
            raise InputError(
                f"inequality {i} has {len(row) - 1} coefficients, but inequality 0 has {len(table[0]) - 1}"
            )
    check_size(len(table), len(table[0]) - 1)
    return table


def upper_triangle(order: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(order) for j in range(i, order)]


@dataclass(frozen=True)
class Primal:
    """{X ⪰ 0 : ⟨A_i,X⟩ = b_i}, also with X ≥ 0 if `nonnegative`, in the coordinates X_11, X_12, ..., X_nn.

    Those coordinates matter: integer matrices as normals would miss the cuts with half-integers off the diagonal.
    """

    A: tuple[Rows, ...]
    b: Vector
    nonnegative: bool

    @staticmethod
    def of(matrices: Any, b: Any, nonnegative: bool = False) -> Primal:
        listed = items(matrices, "A")
        if not listed:
            raise InputError("the primal form needs at least one equation")
        n = len(items(listed[0], "A[0]"))
        cells = n * (n + 1) // 2
        check_size(n + 2 * len(listed) + (cells if nonnegative else 0), max(cells, 1))
        checked = tuple(
            symmetric(squared(a, f"A[{i}]", square_labels(listed[0])), f"A[{i}]", n) for i, a in enumerate(listed)
        )
        return Primal(checked, vector(b, "b", len(listed)), bool(nonnegative))

    @property
    def order(self) -> int:
        return len(self.A[0])

    def pencil(self) -> Pencil:
        """X, then each equation as ≤ and as ≥, then the signs."""
        cells = upper_triangle(self.order)
        rows: list[Any] = []
        for table, value in zip(self.A, self.b, strict=True):
            row = (*(table[i][j] * (1 if i == j else 2) for i, j in cells), value)
            rows += [row, negated(row)]
        if self.nonnegative:
            rows += [unit(len(cells) + 1, k, -1) for k in range(len(cells))]
        return Pencil(self.order, {(j, i): {k: 1} for k, (i, j) in enumerate(cells)}, len(cells)).with_rows(rows)

    def multiplier(self, u: Rows, weights: Vector) -> Entries:
        """The multiplier of the `pencil` for the inequality ⟨X, U + Σ λ_i·A_i⟩ ≥ Σ λ_i·b_i."""
        sides = (sign * w for w in weights for sign in (-1, 1))
        return entries_of(u) | {(i, i): w for i, w in enumerate(sides, self.order) if w > 0}
