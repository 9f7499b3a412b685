"""The one way from an approximate multiplier to an exact one: round it, correct its coefficients, and test that it is PSD."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from ..cuts.core import bound_of, product
from ..exact import field, sparse
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine, add_to, slack
from ..exact.field import Scalar
from ..exact.numbers import Rational
from ..exact.pencil import Pencil
from ..exact.sparse import Cell, Entries, SparseVector
from ..runtime import budget

READABLE_BITS, PRECISIONS = 12, (1, 2, 3, 5, 8, 12, 18, 28, 48, 90)
"""A denominator of up to four digits is short enough to read. A longer multiplier is rounded to these bits in turn. They grow
by about half each time, so the first that works is nearly the shortest, and they end past what a rescaled solve gives."""


class Corrector:
    """Changes a matrix U a little, so that ⟨M(z), U⟩ has given coefficients for all variables, and perhaps a given constant.

    A variable that is alone in some cell is mended there, last, which disturbs no other. The rest share a least-squares step.
    All share it if their matrices are near orthonormal. That step is then as small as the residual, while a variable may be
    alone in a cell only with a tiny coefficient.
    """

    def __init__(self, pencil: Pencil, with_constant: bool = False, is_orthonormal: bool = False) -> None:
        self._pencil, self._keys = pencil, set(range(CONSTANT if with_constant else 0, pencil.width))
        self._own: dict[int, Cell] = {}
        for cell, function in () if is_orthonormal else pencil.cells.items():
            if len(present := function.keys() & self._keys) == 1:
                k = present.pop()
                self._own[k] = max(self._own.get(k, cell), cell, key=lambda c: abs(pencil.cells[c][k]))
        self._others = self._keys - self._own.keys()
        self.shared = sorted(self._others & {k for function in pencil.cells.values() for k in function})
        if len(self.shared) > len(pencil.cells):  # the rest follow from these, if there is a solution at all
            from scipy.linalg import qr

            table = [[float(function.get(k, 0)) for k in self.shared] for function in pencil.cells.values()]
            self.shared = [self.shared[k] for k in qr(table, mode="r", pivoting=True)[1][: len(table)]]

    @cached_property
    def _inverse(self) -> dict[int, SparseVector]:
        """Rows that turn a residual of the shared keys into weights for their matrices."""
        shared = set(self.shared)
        gram: dict[int, Affine] = {k: {} for k in shared}
        for (i, j), function in self._pencil.cells.items():
            part = {k: v for k, v in function.items() if k in shared}
            for k, value in part.items():
                add_to(gram[k], part, value if i == j else 2 * value)
        inverse = {}
        for group in mx.components(self._pencil.width + 1, ((k + 1, other + 1) for k in gram for other in gram[k])):
            budget.check()
            keys = [k - 1 for k in group if k - 1 in shared]
            rows = [[gram[k].get(other, 0) for other in keys] + [int(k == other) for other in keys] for k in keys]
            for row, pivot in zip(*field.echelon(rows, 2 * len(keys)), strict=True) if keys else ():
                if pivot < len(keys):
                    inverse[keys[pivot]] = dict(zip(keys, row[len(keys) :], strict=True))
        return inverse

    @property
    def is_regular(self) -> bool:
        """Whether the matrices of the keys are linearly independent."""
        return len(self._inverse) == len(self._others)

    def _residual(self, u: Entries, target: Affine) -> Affine:
        residual = dict(target)
        add_to(residual, product(self._pencil, u), -1)
        return {k: v for k, v in residual.items() if k in self._keys}

    def corrected(self, u: Entries, target: Affine, least: int = 0) -> Entries | None:
        """The changed matrix, if it has the coefficients, and is PSD or, for `least` = 1, definite."""
        u, residual = dict(u), self._residual(u, target)
        if not residual.keys() <= self._own.keys():
            weights = {
                k: sum(v * residual[j] for j, v in row.items() if j in residual) for k, row in self._inverse.items()
            }
            for cell, function in self._pencil.cells.items():
                u[cell] = u.get(cell, 0) + sum([v * weights[k] for k, v in function.items() if k in weights])
            residual = self._residual(u, target) if self._own or not self.is_regular else {}
        for k, value in residual.items():
            if k not in self._own:
                return None
            i, j = cell = self._own[k]
            u[cell] = u.get(cell, 0) + field.quotient(value, self._pencil.cells[cell][k] * (1 if i == j else 2))
        u = {cell: v for cell, v in u.items() if v}
        return u if sparse.definiteness(u, self._pencil.order) >= least else None

    def shortened(self, u: Entries, c: Sequence[Rational], level: Rational) -> Entries:
        """A multiplier with short entries that does the job of u: it gives c, with ⟨C,U⟩ < level."""
        size, values = field.size(u.values()), u.values()
        if field.field_of(values) is None and math.lcm(*(v.denominator for v in values)) < 2**READABLE_BITS:
            return u
        for grid in (size / 2**bits for bits in PRECISIONS):
            short = self.corrected({cell: _multiple(v, grid) for cell, v in u.items()}, slack((*c, 0)))
            if short is not None and bound_of(self._pencil, short) < level:
                return short
        return u


def _multiple(value: Scalar, grid: Fraction) -> Fraction:
    return round(field.near(value, grid) / grid) * grid
