"""The normal form, as users hold it."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from .. import markup
from ..errors import InputError
from ..exact import matrices as mx
from ..exact.numbers import Rows, Vector, dot
from ..geometry.facts import locked
from ..runtime import budget
from ..spectrahedron import Spectrahedron, spectrahedron_of
from ..tdi.normal_form import congruence
from ..tdi.polyhedrality import slope_rows
from .common import region_of

SLOPE_ERROR = Fraction(1, 10**30)
"""Irrational normals are reported as floats, for which this is plenty."""


@dataclass(frozen=True)
class NormalForm:
    """`lmi` is M·(the LMI)·Mᵀ: the block `residual`, then one diagonal entry d - c·x for each row [c, d] of `linear`.

    No rational congruence makes more of it diagonal. A real one may: `irrational` lists, in floats, the inequalities
    that it would split off the residual block as well.
    """

    M: Rows = field(repr=False)
    lmi: Spectrahedron
    linear: list[Vector]
    residual: Spectrahedron | None
    irrational: list[tuple[float, ...]]

    def _repr_html_(self) -> str:
        names = self.lmi.names
        facts = [
            ("linear part", [markup.inequality(row, names, "≤") for row in self.linear] or "none"),
            ("residual block", "none" if self.residual is None else f"order {self.residual.order}"),
            (
                "irrational inequalities in it",
                [markup.inequality(row, names, "≤") for row in self.irrational] or "none",
            ),
        ]
        return markup.card("Normal form", "proved", facts)


@locked
def normal_form(P: Spectrahedron, *, time_limit: float | None = None) -> NormalForm:
    """The normal form over the rationals of a full-dimensional spectrahedron.

    Returns the congruence `M` and the new `lmi`, with its `linear` rows and its `residual` block, which is None for a
    polyhedron.

    Args:
        P: The set.
        time_limit: Seconds, after which there is an `UndecidedError`.

    >>> form = cg.normal_form(cg.Spectrahedron([[1, 0], [0, 1]], [[[0, -1], [-1, 0]]]))
    >>> sorted(tuple(map(int, row)) for row in form.linear), form.residual
    ([(-2, 2), (2, 2)], None)
    """
    region = region_of(P)
    with budget.limit(time_limit):
        if region.is_empty() or P.dim < P.ambient_dim:
            raise InputError(
                f"the normal form needs a full-dimensional spectrahedron, but this one has dimension {P.dim} in R^{P.ambient_dim}"
            )
        inside = region.reduction.point
        assert isinstance(inside, tuple)
        t, order, found = congruence(region.lmi, inside)
    result = region.lmi.congruent(t)
    normals = [a for c in found.components if c.polynomial.degree() > 1 for a in slope_rows(c, SLOPE_ERROR)]
    return NormalForm(
        mx.rows_of(t),
        spectrahedron_of(result, P.names),
        [result.row(i) for i in range(order, result.n)],
        spectrahedron_of(result.principal(range(order)), P.names) if order else None,
        [tuple(float(v / max(map(abs, a))) for v in (*a, 1 + dot(a, inside))) for a in normals],
    )
