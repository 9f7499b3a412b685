"""The normal form, as users hold it."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from .. import markup
from ..errors import InputError, UndecidedError
from ..exact import matrices as mx
from ..exact.affine import composed
from ..exact.numbers import IntVector, Rows, Vector, dot, negated, primitive
from ..exact.polyhedron import Polyhedron
from ..geometry.facts import locked
from ..lmi.reduction import NO_SLATER
from ..runtime import budget
from ..spectrahedron import Spectrahedron, spectrahedron_of
from ..tdi.normal_form import congruence, congruent
from ..tdi.polyhedrality import slope_rows
from .common import lmi_of

SLOPE_ERROR = Fraction(1, 10**30)
"""Irrational normals are reported as floats, for which this is plenty."""


@dataclass(frozen=True)
class NormalForm:
    """`lmi` is M·(the LMI)·Mᵀ: the block `residual`, then one diagonal entry d - c·x for each row [c, d] of `linear`.

    No rational congruence makes more of it diagonal. A real one may: `irrational` lists, in floats, the inequalities
    that it would split off the residual block as well.

    For a set without an interior, all this holds on its affine hull. Its `equations` have then been used to eliminate the
    last variables that they can, and `linear` ends with each of them as two inequalities.
    """

    M: Rows = field(repr=False)
    lmi: Spectrahedron
    linear: list[Vector]
    residual: Spectrahedron | None
    irrational: list[tuple[float, ...]]
    equations: list[IntVector] = field(default_factory=list)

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
        hull = [("on the affine hull", [markup.inequality(row, names, "=") for row in self.equations])]
        return markup.card("Normal form", "proved", hull * bool(self.equations) + facts)


@locked
def normal_form(P: Spectrahedron | Polyhedron, *, time_limit: float | None = None) -> NormalForm:
    """The normal form over the rationals of a spectrahedron, on its affine hull.

    Returns the congruence `M` and the new `lmi`, with its `linear` rows and its `residual` block, which is None for a
    polyhedron. `equations` are those of the affine hull.

    Args:
        P: The set.
        time_limit: Seconds, after which there is an `UndecidedError`.

    >>> form = cg.normal_form(cg.Spectrahedron([[1, 0], [0, 1]], [[[0, -1], [-1, 0]]]))
    >>> sorted(tuple(map(int, row)) for row in form.linear), form.residual
    ([(-2, 2), (2, 2)], None)
    """
    lmi = lmi_of(P)
    with budget.limit(time_limit):
        if lmi.is_empty():
            raise InputError("the normal form needs a spectrahedron that is not empty")
        if not (face := lmi.face).is_solid:
            raise UndecidedError(f"the affine hull may be irrational: {NO_SLATER}")
        inside, free = face.point(), [{j: 1} for j in face.free]
        on_hull = lmi.pencil.substituted([composed(image, free) for image in face.images], lmi.m)
        t, order, found = congruence(on_hull, inside)
    equations = list(map(primitive, face.equations(lmi.m)))
    result = congruent(on_hull, t).with_rows(side for row in equations for side in (row, negated(row)))
    normals = [a for c in found.components if c.polynomial.degree() > 1 for a in slope_rows(c, SLOPE_ERROR)]
    return NormalForm(
        mx.rows_of(t),
        spectrahedron_of(result, P.names),
        [tuple(map(Fraction, result.row(i))) for i in range(order, result.order)],
        spectrahedron_of(result.principal(range(order)), P.names) if order else None,
        [tuple(float(v / max(map(abs, a))) for v in (*a, 1 + dot(a, inside))) for a in normals],
        equations,
    )
