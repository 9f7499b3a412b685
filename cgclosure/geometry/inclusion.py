"""Whether one set lies in another, where at least one of the two is a rational polyhedron."""

from __future__ import annotations

from functools import partial

from ..closure.sandwich import validity
from ..errors import InputError, UndecidedError, attempt
from ..exact.numbers import Rational, affine
from ..exact.orbits import dominant_rows
from ..exact.polyhedron import Polyhedron, corners, directions, given_rows, group_of
from ..lmi.lmi import Lmi
from .facts import Facts, HasFacts, facts_of, locked
from .polyhedrality import classify

Set = HasFacts | Polyhedron


def is_inside(inner: Set, outer: Set) -> bool:
    widths = [side.ambient_dim if isinstance(side, Polyhedron) else facts_of(side).width for side in (inner, outer)]
    if widths[0] != widths[1]:
        raise InputError(f"the sets lie in dimensions {widths[0]} and {widths[1]}")
    if inner is outer:
        return True
    if isinstance(outer, Polyhedron):
        return outer.contains(inner) if isinstance(inner, Polyhedron) else _satisfies(inner, outer)
    if isinstance(inner, Polyhedron):
        return _contains(outer, inner)
    for side in sorted((outer, inner), key=lambda side: facts_of(side).helpers):
        if (polyhedron := attempt(partial(polyhedron_of, side))) is not None:
            return is_inside(inner, polyhedron) if side is outer else is_inside(polyhedron, outer)
    raise UndecidedError(
        "inclusion is decided only if one of the two sets is a rational polyhedron; compare their closures or their support"
    )


@locked
def polyhedron_of(P: Set) -> Polyhedron | None:
    """The set, or None if it is proved to be no rational polyhedron."""
    return classify(facts_of(P).exact_lmi)[1]


@locked
def _satisfies(P: HasFacts, polyhedron: Polyhedron) -> bool:
    facts = facts_of(P)
    lmi = facts.exact_lmi
    if polyhedron.is_empty() or facts.is_empty():
        return facts.is_empty()
    rows = dominant_rows(polyhedron) if _shares_chamber(facts, polyhedron) else given_rows(polyhedron)
    try:
        known = [x for x in lmi.lifts if all(isinstance(v, Rational) and v.denominator == 1 for v in x)]
        return isinstance(validity(lmi, [row for row in rows if any(row[:-1])], known), list)
    except UndecidedError:
        if all(map(polyhedron.contains, facts.evident_points())):
            raise
        return False


@locked
def _contains(P: HasFacts, polyhedron: Polyhedron) -> bool:
    facts = facts_of(P)
    points = map(affine, corners(polyhedron)) if _shares_chamber(facts, polyhedron) else polyhedron.vertices
    if not all(map((facts.transcendental or facts.lmi).contains, points)):
        return False
    return polyhedron.is_bounded() or _recedes(facts, polyhedron)


def _shares_chamber(facts: Facts, polyhedron: Polyhedron) -> bool:
    """Whether the polyhedron is held in a chamber whose reflections keep the set too. One of each orbit then decides."""
    walls = set(group_of(polyhedron).chamber.walls)
    is_plain = bool(walls) and facts.transcendental is None and polyhedron.is_bounded()
    return is_plain and walls <= set(facts.hierarchy.lattice.group.chamber.walls)


def _recedes(facts: Facts, polyhedron: Polyhedron) -> bool:
    lmi = facts.exact_lmi
    if lmi.is_bounded():
        return False
    cone = Lmi(lmi.pencil.cone(), lmi.m)
    if all(map(cone.contains, directions(polyhedron))):
        return True
    if facts.helpers:  # the projection of a parabola has a ray that the parabola lacks
        raise UndecidedError(
            "it is not decided whether the projection has the rays of the polyhedron; try bounding both"
        )
    return False
