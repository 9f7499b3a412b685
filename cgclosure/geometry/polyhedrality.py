"""Whether a set is a polyhedron, and which.

The normal form decides that for a rational LMI. A projection is filled from inside with its maximisers, until each facet of
their hull holds on it. That ends for a rational polytope, since no face gives a maximiser twice.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from ..closure.lattice import Lattice
from ..errors import UndecidedError, attempt
from ..exact import backend, field
from ..exact.affine import null_space
from ..exact.numbers import Homogeneous, IntVector, affine, dot, homogeneous, primitive
from ..exact.polyhedron import Polyhedron, convex_hull, given_rows, homogeneous_vertices, is_vast, projection
from ..lmi.lmi import Lmi
from ..lmi.reduction import face_at
from ..runtime import budget
from ..tdi import polyhedrality

FINE = Fraction(1, 10**50)
"""The second precision at which a maximum of a small LMI is tried as a fraction. It finds denominators of up to 24 digits."""

Beyond = Callable[[IntVector, Sequence[Homogeneous]], Homogeneous | None]
"""For an inequality and the points so far: a maximiser that violates it, or None if it is proved to hold."""


class _CurvedError(Exception):
    pass


def classify(lmi: Lmi) -> tuple[bool, Polyhedron | None]:
    """Whether the set is a polyhedron, and that polyhedron if it is rational. For a projection this may be undecided."""
    if lmi.pencil.field is None and not lmi.helpers:
        return polyhedrality.classify(lmi)
    if lmi.is_empty():
        return True, convex_hull([], lmi.m)
    lifts = lmi.polyhedron
    if lifts is None and lmi.is_small:
        lifts = (attempt(lambda: polyhedrality.classify(Lmi(lmi.pencil))) or (False, None))[1]
    if lifts is not None and not (is_vast(lifts) and lmi.is_bounded()):
        return True, projection(lifts, range(lmi.m))
    if not lmi.is_bounded():
        raise UndecidedError(
            "it is not decided whether an unbounded projection of a curved set is a polyhedron; try bounding it"
        )
    if lifts is not None:
        return True, linear_projection(given_rows(lifts), lmi.pencil.width, lmi.m)
    lattice = Lattice(lmi)
    known = homogeneous_vertices(lattice.hull) if lattice.comes_first() and lattice.rows is not None else []
    try:
        return True, _filled(known, lmi.m, lambda row, points: _beyond(lmi, row, points))
    except _CurvedError:
        return False, None


def _filled(points: Sequence[Homogeneous], m: int, beyond: Beyond) -> Polyhedron:
    hull, valid = convex_hull(points, m), set[IntVector]()
    while unsettled := [row for row in hull.inequalities if row not in valid]:
        corners, fresh = homogeneous_vertices(hull), list[Homogeneous]()
        for row in unsettled:
            budget.check()
            if all(dot(row[:-1], p) <= row[-1] * p[-1] for p in fresh):
                point = beyond(row, corners)
                fresh += [] if point is None else [point]
                valid |= {row} if point is None else set()
        hull = convex_hull([*corners, *fresh], m)
    return hull


def linear_projection(rows: Sequence[IntVector], width: int, m: int) -> Polyhedron:
    """That of a polytope on its first m variables, by linear programs. It takes no vertices of the polytope itself."""
    program = backend.Program(rows, width)

    def beyond(row: IntVector, _: object) -> Homogeneous | None:
        best = program.maximiser(row[:-1])
        is_violated = isinstance(best, tuple) and dot(row[:-1], best) > row[-1] * best[-1]
        return primitive((*best[:m], best[-1])) if isinstance(best, tuple) and is_violated else None

    return _filled([], m, beyond)


def _beyond(lmi: Lmi, row: IntVector, points: Sequence[Homogeneous]) -> Homogeneous | None:
    c = row[:-1] if points else (1, *row[1:-1])
    tight = [z for p in points if dot(c, p) == row[-1] * p[-1] and (z := lmi.lift(affine(p))) is not None]
    if points and lmi.validity(c, row[-1], tight).holds:
        return None
    for tolerance in (lmi.usual_tolerance(c), *[FINE] * lmi.is_small):
        reach, upper, _ = lmi.enclosure(c, tolerance)
        if reach.value == upper and reach.point is not None and field.field_of(x := reach.point[: lmi.m]) is None:
            lmi.remember(reach.point)
            if attempt(lambda: _is_curved_at(lmi, x)):
                raise _CurvedError
            return homogeneous(x)
    raise UndecidedError(
        f"the set does not seem to be a rational polyhedron: no rational point attains the maximum of {list(c)}·x, "
        f"about {float(upper):.9g}"
    )


def _is_curved_at(lmi: Lmi, x: field.Coordinates) -> bool:
    """In a polyhedron, the dimensions of a face and of its normal cone add up to that of the space.

    With a Slater point, each normal comes from a multiplier on the kernel of the matrix, so those bound the latter.
    """
    if not lmi.face.is_solid or (z := lmi.central_lift(x)) is None:
        return False
    whole = lmi.face
    dim = lmi.m - len(whole.equations(lmi.m))
    face = face_at(whole.pencil, tuple(z[j] for j in whole.free))
    entries = list(whole.pencil.congruent(face.kernel).cone().cells.values())
    # The directions that all multipliers are orthogonal to, once helper variables may move too.
    flat = [[line.get(j, 0) for j in range(dim)] for line in null_space(entries, whole.pencil.width).values()]
    return len(field.echelon(flat, dim)[1]) > dim - len(face.equations(dim))
