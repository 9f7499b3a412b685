"""The operators N and N₊ of Lovász and Schrijver (1991), for a convex set K in the unit cube.

x is in N(K) if some symmetric Y with Y_ii = x_i has, for each i, its column (x_i, Y_i) in the cone over the part of K with
x_i = 1, and (1 - x_i, x - Y_i) in the cone over the part with x_i = 0. N₊ also asks that [[1, xᵀ], [x, Y]] is PSD.
"""

from __future__ import annotations

from itertools import combinations

from ..exact import field
from ..exact.affine import CONSTANT, Affine, add_to
from ..exact.numbers import negated, unit
from ..exact.pencil import Pencil
from ..exact.polyhedron import cut_by
from ..lmi.lmi import Lmi
from ..lmi.reduction import Reduction, inspected, reduced
from ..runtime import budget


def _compact(face: Reduction, m: int) -> Pencil:
    """A pencil for the face with its first m original variables, only the free ones among the others, and no row twice."""
    if face.is_empty:
        return Pencil.linear([(*(0,) * m, -1)], m)
    helpers = [j for j in face.free if j >= m]
    images = [{j if j < m else m + helpers.index(j): 1} for j in face.free]
    equations = face.equations(m)
    pencil = face.pencil.substituted(images, m + len(helpers)).with_rows([*equations, *map(negated, equations)])
    moving = ((i, row, abs(row[max(row)])) for i, row in pencil.rows.items() if row.keys() - {CONSTANT})
    kept = {frozenset((k, field.quotient(v, size)) for k, v in row.items()): i for i, row, size in moving}
    return pencil.principal(set(range(pencil.order)) - pencil.rows.keys() | set(kept.values()))


def _part(lmi: Lmi, i: int, value: int) -> Pencil:
    """That with x_i = value, in as few rows and helper variables as its least face allows."""
    if (polytope := lmi.plain_polyhedron) is not None:
        side = (*unit(lmi.m, i), value)
        return Pencil.linear(cut_by(polytope, [side, negated(side)]).inequalities, lmi.m)
    return _compact(reduced(Reduction.of(lmi.pencil).where([{i: 1, CONSTANT: -value}])), lmi.m)


def lifted(lmi: Lmi, psd: bool) -> Pencil:
    """The pencil of N(K) or N₊(K). Its helper variables are entries of Y, and those of the parts of K."""
    n = lmi.m
    products = {pair: {k: 1} for k, pair in enumerate(combinations(range(n), 2), n)}
    products |= {(j, i): y for (i, j), y in products.items()} | {(i, i): {i: 1} for i in range(n)}
    corner = {(0, 0): {CONSTANT: 1}} | {(i + 1, 0): {i: 1} for i in range(n)}
    blocks = [(n + 1, corner | {(i + 1, j + 1): y for (i, j), y in products.items() if i >= j})] * psd
    width = n + n * (n - 1) // 2
    cube = [row for j in range(n) for row in ((*unit(n, j), 1), (*unit(n, j, -1), 0))]
    for i in range(n):
        ones: list[Affine] = [*(products[i, j] for j in range(n)), {i: 1}]
        zeros: list[Affine] = [*({j: 1} for j in range(n)), {CONSTANT: 1}]
        for rest, one in zip(zeros, ones, strict=True):
            add_to(rest, one, -1)
        for value, (*column, weight) in enumerate((zeros, ones)):
            budget.check()
            part = _part(lmi, i, value)
            # The cone over an empty part is the origin, which the sides of the cube enforce.
            cone = part.with_rows([unit(n + 1, n), *(() if part.cone().cells else cube)]).homogenised()
            own = [{width + k: 1} for k in range(part.width - n)]
            width += len(own)
            blocks.append((cone.order, cone.substituted([*column, *own, weight], width).cells))
    return _compact(inspected(Reduction.of(Pencil.direct_sum(blocks, width))), n)
