"""Whether one set lies in another, where at least one of the two is a rational polyhedron."""

from __future__ import annotations

from ..errors import InputError, UndecidedError
from ..exact.numbers import negated
from ..exact.polyhedron import Polyhedron, given_rows
from ..lmi.shadow import Shadow
from ..tdi.polyhedrality import classify
from .facts import Facts, HasFacts, facts_of, locked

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
    if (polyhedron := polyhedron_of(outer)) is not None:
        return is_inside(inner, polyhedron)
    if (polyhedron := polyhedron_of(inner)) is not None:
        return is_inside(polyhedron, outer)
    raise UndecidedError("inclusion is decided only if one of the two sets is a rational polyhedron")


@locked
def polyhedron_of(P: HasFacts) -> Polyhedron | None:
    """The set, if it is shown to be a rational polyhedron."""
    facts = facts_of(P)
    return classify(facts.region)[1] if facts.is_rational and not facts.helpers else None


@locked
def _satisfies(P: HasFacts, polyhedron: Polyhedron) -> bool:
    facts = facts_of(P)
    shadow = facts.exact_shadow
    if polyhedron.is_empty() or facts.is_empty():
        return facts.is_empty()
    try:
        return all(shadow.validity(row[:-1], row[-1]).holds for row in given_rows(polyhedron) if any(row[:-1]))
    except UndecidedError:
        if all(map(polyhedron.contains, facts.evident_points())):
            raise
        return False


@locked
def _contains(P: HasFacts, polyhedron: Polyhedron) -> bool:
    facts = facts_of(P)
    if not all(map((facts.transcendental or facts.shadow).contains, polyhedron.vertices)):
        return False
    return polyhedron.is_bounded() or _recedes(facts, polyhedron)


def _recedes(facts: Facts, polyhedron: Polyhedron) -> bool:
    shadow = facts.exact_shadow
    if shadow.is_bounded():
        return False
    cone = Shadow(shadow.lmi.cone(), shadow.m)
    if all(map(cone.contains, (*polyhedron.rays, *polyhedron.lines, *map(negated, polyhedron.lines)))):
        return True
    if facts.helpers:  # the shadow of a parabola has a ray that the parabola lacks
        raise UndecidedError("it is not decided whether the projection has the rays of the polyhedron")
    return False
