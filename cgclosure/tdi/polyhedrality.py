"""Whether a spectrahedron is a polyhedron.

Each facet of a polyhedral spectrahedron gives a joint eigenvector. So it is polyhedral exactly when the rest of the
LMI holds on the whole polyhedron of the diagonal part, that is, on its vertices and rays.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

from flint import ctx, fmpq_poly

from ..errors import UndecidedError
from ..exact import matrices as mx
from ..exact.affine import linear_map
from ..exact.algebraic import RealField
from ..exact.field import Coordinates, element, kernel
from ..exact.lattice import Chart
from ..exact.numbers import Vector, dot, negated, primitive, unit
from ..exact.pencil import Pencil
from ..exact.polyhedron import Polyhedron, convex_hull, directions, from_rows, homogeneous_vertices
from ..lmi import recognize
from ..lmi.lmi import Lmi
from ..lmi.reduction import NO_SLATER
from ..runtime import budget
from .normal_form import Component, congruent, split

MAX_SUBSETS = 20000

SLOPE_ERROR, SANDWICH = Fraction(1, 2**200), Fraction(1, 2**100)
"""The error of rational normals, and the far larger margin by which the polytopes lie inside and outside."""

ROOT_ERROR, ROOT_SLACK = Fraction(1, 2**3000), 2**40
"""The precision from which a common number field is guessed, and a factor of safety on it. The guess is checked."""


def real_roots(polynomial: fmpq_poly) -> list[RealField]:
    """The roots of an irreducible polynomial of degree 2 or more, all of which are real."""
    with ctx.workprec(64):
        balls = [root.real for root, _ in polynomial.complex_roots()]
    ends = [
        [Fraction(int(m)) * Fraction(2) ** int(e) for m, e in (b.mid().man_exp(), b.rad().man_exp())] for b in balls
    ]
    return [RealField(polynomial, middle - radius, middle + radius) for middle, radius in ends]


def slope_rows(component: Component, error: Fraction) -> list[Vector]:
    """The normals of the component's inequalities, exact if they are rational and else within `error`."""
    if component.polynomial.degree() == 1:
        return [tuple(mx.fraction(slope[0]) for slope in component.slopes)]
    return [
        tuple(field.below(slope, error) for slope in component.slopes) for field in real_roots(component.polynomial)
    ]


def classify(lmi: Lmi) -> tuple[bool, Polyhedron | None]:
    """Whether the set of a rational LMI without helper variables is a polyhedron, and that polyhedron if it is rational."""
    if lmi.polyhedron is not None:
        return True, lmi.polyhedron
    if lmi.is_empty():
        return True, convex_hull([], lmi.m)
    face = lmi.face
    if not face.is_solid or face.centre is None:
        if face.pencil.width <= 1:
            return True, None
        raise UndecidedError(f"polyhedrality was not decided: {NO_SLATER}")
    found, width = split(face.pencil, face.centre), face.pencil.width
    if found.rest:
        around = face.pencil.substituted(linear_map(face.centre, [unit(width, k) for k in range(width)]), width)
        if not _holds_throughout(congruent(around, mx.matrix(found.rest)), found.components):
            return False, None
    normals = [a for c in found.components if c.polynomial.degree() == 1 for a in slope_rows(c, Fraction(0))]
    terms = ((dict(zip(face.free, a, strict=True)), 1 + dot(a, face.centre)) for a in normals)
    rows = [(*(c.get(j, 0) for j in range(lmi.m)), d) for c, d in terms]
    equations = face.equations(lmi.m)
    candidate = from_rows(map(primitive, [*rows, *equations, *map(negated, equations)]), lmi.m)
    return True, candidate if _contains(lmi.pencil, candidate) else None


def _contains(pencil: Pencil, polyhedron: Polyhedron) -> bool:
    cone, corners = pencil.cone(), homogeneous_vertices(polyhedron)
    return all(pencil.side_at(p) >= 0 for p in corners) and all(cone.side(r) >= 0 for r in directions(polyhedron))


def _holds_throughout(rest: Pencil, components: Sequence[Component]) -> bool:
    """Whether `rest` is PSD wherever the components' inequalities a·y ≤ 1 hold."""
    m = rest.width
    rational = [(*a, Fraction(1)) for c in components if c.polynomial.degree() == 1 for a in slope_rows(c, Fraction(0))]
    if all(c.polynomial.degree() == 1 for c in components):
        return _contains(rest, from_rows([primitive(row) for row in rational], m))
    # The lines of the polyhedron are rational: conjugate normals vanish on a rational vector together.
    lines = mx.kernel(
        mx.matrix([[s[k] for s in c.slopes] for c in components for k in range(c.polynomial.degree())], m)
    )
    if any(rest.cone().at(line) for line in lines):
        return False
    across = Chart.of([(*line, 0) for line in lines], m)
    assert across is not None
    components = [Component(c.polynomial, across.restrict(c.slopes), c.basis) for c in components]
    cone = rest.substituted(linear_map(across.origin, across.basis), across.dim).homogenised()
    verdict = _by_sandwich(cone, components)
    return all(cone.side(ray) >= 0 for ray in _extreme_rays(components, across.dim)) if verdict is None else verdict


def _by_sandwich(cone: Pencil, components: Sequence[Component]) -> bool | None:
    """Rational polytopes just inside and outside a section of {(y, t) : a·y ≤ t, t ≥ 0} decide all but tangent cases."""
    error, margin, m = SLOPE_ERROR, SANDWICH, cone.width - 1
    normals = [(a, c.polynomial.degree() > 1) for c in components for a in slope_rows(c, error)]
    section = (*(-sum(a[i] for a, _ in normals) for i in range(m)), len(normals) + 1, 1)

    def polytope(shift: Fraction) -> Polyhedron:
        rows = [(*a, -1, shift * inexact) for a, inexact in normals]
        return from_rows(map(primitive, [*rows, unit(m + 2, m, -1), section, negated(section)]), m + 1)

    outer = polytope(margin)
    if not outer.is_bounded() or max(sum(map(abs, v)) for v in outer.vertices) * error * len(normals) >= margin:
        return None
    return True if _contains(cone, outer) else None if _contains(cone, polytope(-margin)) else False


def _extreme_rays(components: Sequence[Component], m: int) -> Iterator[Coordinates]:
    """The extreme rays of {(y, t) : a·y ≤ t, t ≥ 0}, over a number field that holds all normals."""
    roots = [(c, field) for c in components if c.polynomial.degree() > 1 for field in real_roots(c.polynomial)]
    error, variable = ROOT_ERROR, fmpq_poly([0, 1])
    joint = recognize.algebraic_point([field.below(variable, error) for _, field in roots], error * ROOT_SLACK)
    if joint is None or not all(
        (c.polynomial(alpha) % joint.field.polynomial).is_zero()
        and joint.field.sign(alpha - mx.scalar(field.interval[0]))
        > 0
        > joint.field.sign(alpha - mx.scalar(field.interval[1]))
        for (c, field), alpha in zip(roots, joint.coordinates, strict=True)
    ):
        raise UndecidedError(
            "an irrational vertex touches the rest of the LMI, and its number field is too large to decide"
        )
    rows = [
        [*(element(joint.field, s(alpha)) for s in c.slopes), -1]
        for (c, _), alpha in zip(roots, joint.coordinates, strict=True)
    ]
    rows += [[*a, -1] for c in components if c.polynomial.degree() == 1 for a in slope_rows(c, Fraction(0))]
    rows.append([*[0] * m, -1])
    if math.comb(len(rows), m) > MAX_SUBSETS:
        raise UndecidedError(
            "an irrational vertex touches the rest of the LMI, and there are too many facets to decide"
        )
    for subset in combinations(rows, m):
        budget.check()
        ray, *others = kernel(subset, m + 1)
        signs = {(value > 0) - (value < 0) for value in (dot(row, ray) for row in rows)} - {0}
        if not others and len(signs) == 1:
            yield tuple(v * -min(signs) for v in ray)
