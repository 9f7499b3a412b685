"""Generators from optimal multipliers.

An integer combination of generators is an integer PSD matrix, and such a matrix may be a generator itself. So some generators
serve an objective exactly when it has an optimal multiplier with integer entries. With a Slater point the optimal multipliers
form a bounded set, which is searched completely.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import chain, combinations

from ..cuts.core import row_of
from ..errors import UnboundedError, UndecidedError
from ..exact import field, sparse
from ..exact.affine import CONSTANT, linear_map
from ..exact.lattice import Chart, integer_kernel
from ..exact.numbers import IntVector, Rational, dot, primitive, signed_units
from ..exact.pencil import Pencil
from ..exact.sparse import Entries, SparseVector
from ..lmi import points
from ..lmi.lmi import Lmi
from .hilbert import integer_weights
from .integrality import Setting, giles_pulleyblank
from .polyhedrality import classify

PRECISION = Fraction(1, 10**12)
"""That at which a rational maximiser is looked for. Without one the search is larger, and as complete."""


class NoGeneratorsError(Exception):
    """No generators make the LMI TDI. `witness` is an objective that shows it, if one was found."""

    def __init__(self, reason: str, witness: IntVector | None) -> None:
        super().__init__(reason)
        self.witness = witness


def _span(lmi: Lmi, b: IntVector) -> list[list[SparseVector]]:
    """For each block, a lattice basis of a subspace that holds the range of all optimal multipliers."""
    reach, upper, _ = lmi.enclosure(b, PRECISION)
    z = reach.point if reach.value == upper else None
    slack = {} if z is None or field.field_of(z) is not None else lmi.pencil.at(z)
    kernels = ((g, integer_kernel(list(map(primitive, sparse.table(slack, g))), len(g))) for g in lmi.pencil.groups)
    return [[{i: v for i, v in zip(group, vector, strict=True) if v} for vector in basis] for group, basis in kernels]


def integer_multiplier(lmi: Lmi, b: IntVector, value: Rational) -> Entries | None:
    """An integer PSD matrix U with ⟨A_i,U⟩ = b_i and ⟨C,U⟩ = value, which is at most the maximum. None if there is none."""
    spans = _span(lmi, b)
    basis = [v for span in spans for v in span]
    if not basis:
        return None
    # U = NᵀYN for the basis N, and Y is integer exactly if U is. Entries between two blocks do nothing, so they stay 0.
    block_of = [k for k, span in enumerate(spans) for _ in span]
    cells = [(i, j) for i in range(len(basis)) for j in range(i + 1) if block_of[i] == block_of[j]]
    reduced = lmi.pencil.congruent(basis)
    chart = Chart.of(list(zip(*(row_of(reduced, {cell: 1}) for cell in cells), (*b, value), strict=True)), len(cells))
    if chart is None or not chart.has_lattice:
        return None
    functions = zip(cells, linear_map(chart.origin, chart.basis), strict=True)
    optimal = Pencil(len(basis), {cell: f for cell, f in functions if f}, chart.dim)
    w = points.first_point(Lmi(optimal)) if chart.dim else () if optimal.side(()) >= 0 else None
    return None if w is None else sparse.spread(optimal.at(w), basis)


def _possible_values(lmi: Lmi, objectives: Iterable[IntVector]) -> Iterator[tuple[Rational, ...]]:
    """Each bounded objective, with the only value that an integer optimal multiplier can have."""
    steps = math.lcm(*(f.get(CONSTANT, 0).denominator for f in lmi.pencil.cells.values()))
    for b in filter(any, objectives):
        with suppress(UnboundedError):
            if not (found := lmi.floor(tuple(steps * v for v in b))).is_settled:
                raise UndecidedError(f"for b = {b} it was not decided whether the maximum is an integer")
            yield (*b, Fraction(found.value, steps))


def _serving(lmi: Lmi, rows: Iterable[Sequence[Rational]], shown: Callable[[IntVector], IntVector]) -> list[Entries]:
    """Generators that give each row [b, value]. A row that earlier ones give gets none of its own."""
    found: dict[tuple[Rational, ...], Entries] = {}
    for row in (tuple(row) for row in rows if any(row[:-1])):
        if not found or integer_weights(list(found), row) is None:
            b = tuple(map(int, row[:-1]))
            if (u := integer_multiplier(lmi, b, row[-1])) is None:
                raise NoGeneratorsError(f"for b = {shown(b)}, no optimal multiplier has integer entries", shown(b))
            found[row] = u
    return list(found.values())


def _with_slater_point(lmi: Lmi) -> tuple[Lmi, list[SparseVector]]:
    """D·M·Dᵀ without the common kernel, and the rows of D. Its integer multipliers Y give all those of M, as DᵀYD."""
    order = lmi.pencil.order
    if not (kernel := lmi.pencil.common_kernel()):
        return lmi, [{i: 1} for i in range(order)]
    image = Chart.of([(*(v.get(i, 0) for i in range(order)), 0) for v in kernel], order)
    assert image is not None
    rows = list(map(sparse.vector_of, image.dual))
    return Lmi(lmi.pencil.congruent(rows)), rows


def propose(setting: Setting, Z: Sequence[IntVector] | None) -> list[Entries]:
    """Generators with which the LMI is TDI on Z, or on all integer objectives. Raises NoGeneratorsError if there are none."""
    if not setting.chart.dim:
        return []
    if Z is None:
        setting.require_finite_description()
    (lmi, rows), chart = _with_slater_point(setting.lmi), setting.chart
    if Z is not None:
        given = {chart.restrict(b): b for b in sorted(Z, key=lambda b: dot(b, b))}
        found = _serving(lmi, _possible_values(lmi, given), given.__getitem__)
    elif (polyhedron := classify(lmi)[1]) is not None:
        normals = {primitive(row[:-1]) for row in polyhedron.facets}
        found = _serving(
            lmi, sorted(giles_pulleyblank(polyhedron), key=lambda row: row[:-1] not in normals), chart.extend
        )
    else:
        units = signed_units(lmi.m)
        pairs = (tuple(map(sum, zip(a, b, strict=True))) for a, b in combinations(units, 2))
        _serving(lmi, _possible_values(lmi, chain(units, pairs)), chart.extend)  # only to find a witness
        raise NoGeneratorsError("the set is bounded and no rational polytope, which Corollary 2 excludes", None)
    return [sparse.spread(y, rows) for y in found]
