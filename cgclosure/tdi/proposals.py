"""Generators from optimal multipliers.

An integer combination of generators is an integer PSD matrix, and such a matrix may be a generator itself. So some generators
serve an objective exactly when it has an optimal multiplier with integer entries. With a Slater point the optimal multipliers
form a bounded set, which is searched completely.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, combinations

from ..errors import UnboundedError, UndecidedError
from ..exact import matrices as mx
from ..exact.affine import CONSTANT
from ..exact.lattice import Chart, integer_kernel
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Rational, dot, primitive, signed_units
from ..exact.pencil import Pencil
from ..lmi import search, support
from ..lmi.pencil import Lmi
from ..lmi.region import Region
from ..lmi.shadow import Shadow
from .hilbert import integer_weights
from .integrality import UNBOUNDED, giles_pulleyblank, require_slater
from .polyhedrality import classify

PRECISION = Fraction(1, 10**12)
"""That at which a rational maximiser is looked for. Without one the search is larger, and as complete."""


class NoGeneratorsError(Exception):
    """No generators make the LMI TDI. `witness` is an objective that shows it, if one was found."""

    def __init__(self, reason: str, witness: IntVector | None) -> None:
        super().__init__(reason)
        self.witness = witness


def _span(region: Region, b: IntVector) -> list[list[IntVector]]:
    """For each block, a lattice basis of a subspace that holds the range of all optimal multipliers."""
    lmi, found = region.lmi, support.support(region, b, PRECISION)
    slack = mx.rows_of(lmi.at(found.point) if found.exact and found.point is not None else lmi.C * 0)
    spans = []
    for block in lmi.blocks:
        kernel = integer_kernel([primitive([slack[i][j] for j in block]) for i in block], len(block))
        spans.append([tuple(dict(zip(block, v, strict=True)).get(i, 0) for i in range(lmi.n)) for v in kernel])
    return spans


def integer_multiplier(region: Region, b: IntVector, value: Rational) -> Matrix | None:
    """An integer PSD matrix U with ⟨A_i,U⟩ = b_i and ⟨C,U⟩ = value, which is at most the maximum. None if there is none."""
    spans = _span(region, b)
    basis = [v for span in spans for v in span]
    if not basis:
        return None
    # U = NᵀYN for the basis N, and Y is integer exactly if U is. Entries between two blocks do nothing, so they stay 0.
    block_of = [k for k, span in enumerate(spans) for _ in span]
    cells = [(i, j) for i in range(len(basis)) for j in range(i + 1) if block_of[i] == block_of[j]]
    reduced: Lmi = region.lmi.congruent(mx.matrix(basis))
    equations = [
        (*(mx.fraction(a[i, j]) * (1 if i == j else 2) for i, j in cells), target)
        for a, target in zip((*reduced.A, reduced.C), (*b, value), strict=True)
    ]
    chart = Chart.of(equations, len(cells))
    if chart is None or not chart.has_lattice:
        return None
    functions = [
        {k: v for k, v in enumerate(entries, CONSTANT) if v} for entries in zip(chart.origin, *chart.basis, strict=True)
    ]
    optimal = Pencil(len(basis), {cell: f for cell, f in zip(cells, functions, strict=True) if f}, chart.dim)
    w = search.first_point(Shadow(optimal, chart.dim)) if chart.dim else () if optimal.side(()) >= 0 else None
    if w is None:
        return None
    y, size = optimal.at(w), range(len(basis))
    return mx.congruent(
        mx.matrix(basis).transpose(), mx.matrix([[y.get((max(i, j), min(i, j)), 0) for j in size] for i in size])
    )


def _possible_values(region: Region, objectives: Iterable[IntVector]) -> Iterator[tuple[Rational, ...]]:
    """Each bounded objective, with the only value that an integer optimal multiplier can have."""
    steps = math.lcm(*(v.denominator for v in mx.entries(region.lmi.C)))
    for b in objectives:
        if (found := support.floor(region, [steps * v for v in b])) is not None:
            if not found[2]:
                raise UndecidedError(f"for b = {b} a tie left the maximum open")
            yield (*b, Fraction(found[0], steps))


def _serving(region: Region, rows: Iterable[Sequence[Rational]]) -> list[Matrix]:
    """Generators that give each row [b, value]. A row that earlier ones give gets none of its own."""
    found: dict[tuple[Rational, ...], Matrix] = {}
    for row in (tuple(row) for row in rows if any(row[:-1])):
        if not found or integer_weights(list(found), row) is None:
            b = tuple(map(int, row[:-1]))
            if (u := integer_multiplier(region, b, row[-1])) is None:
                raise NoGeneratorsError(f"for b = {b}, no optimal multiplier has integer entries", b)
            found[row] = u
    return list(found.values())


def propose(region: Region, Z: Sequence[IntVector] | None) -> list[Matrix]:
    """Generators with which the LMI is TDI on Z, or on all integer objectives. Raises NoGeneratorsError if there are none."""
    if Z is None and not region.is_bounded():
        raise UnboundedError(UNBOUNDED)
    require_slater(region)
    if Z is not None:
        return _serving(region, _possible_values(region, sorted(Z, key=lambda b: dot(b, b))))
    if (polytope := classify(region)[1]) is not None:
        normals = {primitive(row[:-1]) for row in polytope.facets}
        return _serving(region, sorted(giles_pulleyblank(polytope), key=lambda row: row[:-1] not in normals))
    units = signed_units(region.lmi.m)
    pairs = (tuple(map(sum, zip(a, b, strict=True))) for a, b in combinations(units, 2))
    _serving(region, _possible_values(region, filter(any, chain(units, pairs))))  # only to find a witness
    raise NoGeneratorsError("the set is bounded and no rational polytope, which Corollary 2 excludes", None)
