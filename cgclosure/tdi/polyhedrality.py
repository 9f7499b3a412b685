"""Whether a spectrahedron is a polyhedron.

Each facet of a polyhedral spectrahedron gives a joint eigenvector. So it is polyhedral exactly when the rest of the
LMI holds on the whole polyhedron of the diagonal part, that is, on its vertices and rays.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

from flint import ctx, fmpq_poly

from ..errors import UndecidedError
from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint, RealField
from ..exact.lattice import Chart
from ..exact.numbers import Vector, dot, negated, primitive, unit
from ..exact.polyhedron import Polyhedron, convex_hull, from_rows, homogeneous_vertices
from ..lmi import recognize
from ..lmi.pencil import Lmi
from ..lmi.region import IRRATIONAL_HULL, Region
from ..runtime import budget
from .normal_form import Component, split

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


def classify(region: Region) -> tuple[bool, Polyhedron | None]:
    """Whether the set is a polyhedron, and that polyhedron if it is rational."""
    m = region.lmi.m
    if region.polyhedron is not None:
        return True, region.polyhedron
    if region.is_empty():
        return True, convex_hull([], m)
    reduction = region.reduction
    if reduction.slater is None:
        if reduction.chart.dim <= 1:
            return True, None
        raise UndecidedError(f"polyhedrality was not decided: {IRRATIONAL_HULL}")
    chart, inside = reduction.chart, reduction.slater
    found = split(reduction.reduced, inside)
    rest = reduction.reduced.congruent(mx.matrix(found.rest, reduction.reduced.n))
    rest = Lmi(rest.at(inside), rest.A)
    if found.rest and not _holds_throughout(rest, found.components):
        return False, None
    normals = [a for c in found.components if c.polynomial.degree() == 1 for a in slope_rows(c, Fraction(0))]
    centre = chart.point(inside)
    lifted = [chart.extend(a) for a in normals]  # type: ignore[arg-type]
    rows: list[Any] = [*((*a, 1 + dot(a, centre)) for a in lifted), *chart.equations, *map(negated, chart.equations)]
    candidate = from_rows([primitive(row) for row in rows], m)
    return True, candidate if _contains(region.lmi, candidate) else None


def _contains(lmi: Lmi, polyhedron: Polyhedron) -> bool:
    rays = [*polyhedron.rays, *polyhedron.lines, *map(negated, polyhedron.lines)]
    return all(lmi.side(p) >= 0 for p in homogeneous_vertices(polyhedron)) and all(
        mx.is_psd(-lmi.slope(ray)) for ray in rays
    )


def _holds_throughout(rest: Lmi, components: Sequence[Component]) -> bool:
    """Whether `rest` is PSD wherever the components' inequalities a·y ≤ 1 hold."""
    m = rest.m
    rational = [(*a, Fraction(1)) for c in components if c.polynomial.degree() == 1 for a in slope_rows(c, Fraction(0))]
    if all(c.polynomial.degree() == 1 for c in components):
        return _contains(rest, from_rows([primitive(row) for row in rational], m))
    # The lines of the polyhedron are rational: conjugate normals vanish on a rational vector together.
    lines = mx.kernel(
        mx.matrix([[s[k] for s in c.slopes] for c in components for k in range(c.polynomial.degree())], m)
    )
    if any(rest.slope(line).rank() for line in lines):
        return False
    across = Chart.of([(*line, 0) for line in lines], m)
    assert across is not None
    components = [Component(c.polynomial, across.restrict(c.slopes), c.basis) for c in components]
    rest = rest.in_chart(across)
    cone = Lmi(rest.C * 0, [*rest.A, -rest.C])
    verdict = _by_sandwich(cone, components)
    return all(map(cone.contains, _extreme_rays(components, rest.m))) if verdict is None else verdict


def _by_sandwich(cone: Lmi, components: Sequence[Component]) -> bool | None:
    """Rational polytopes just inside and outside a section of {(y, t) : a·y ≤ t, t ≥ 0} decide all but tangent cases."""
    error, margin, m = SLOPE_ERROR, SANDWICH, cone.m - 1
    normals = [(a, c.polynomial.degree() > 1) for c in components for a in slope_rows(c, error)]
    section = (*(-sum(a[i] for a, _ in normals) for i in range(m)), len(normals) + 1, 1)

    def polytope(shift: Fraction) -> Polyhedron:
        rows = [(*a, -1, shift * inexact) for a, inexact in normals]
        return from_rows(map(primitive, [*rows, unit(m + 2, m, -1), section, negated(section)]), m + 1)

    outer = polytope(margin)
    if not outer.is_bounded() or max(sum(map(abs, v)) for v in outer.vertices) * error * len(normals) >= margin:
        return None
    return True if _contains(cone, outer) else None if _contains(cone, polytope(-margin)) else False


def _extreme_rays(components: Sequence[Component], m: int) -> Iterator[AlgebraicPoint]:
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
    field, one = joint.field, fmpq_poly([1])
    rows = [
        [*(s(alpha) % field.polynomial for s in c.slopes), -one]
        for (c, _), alpha in zip(roots, joint.coordinates, strict=True)
    ]
    rows += [[*c.slopes, -one] for c in components if c.polynomial.degree() == 1] + [[*[one * 0] * m, -one]]
    if math.comb(len(rows), m) > MAX_SUBSETS:
        raise UndecidedError(
            "an irrational vertex touches the rest of the LMI, and there are too many facets to decide"
        )
    for subset in combinations(rows, m):
        budget.check()
        ray = _kernel_vector(field, subset)
        signs = set() if ray is None else {field.sign(dot(row, ray)) for row in rows} - {0}
        if ray is not None and len(signs) == 1:
            yield AlgebraicPoint(field, tuple(v * -min(signs) for v in ray))


def _kernel_vector(field: RealField, rows: Sequence[Sequence[fmpq_poly]]) -> list[fmpq_poly] | None:
    """For m rows of length m + 1: the vector that they annihilate, if they are independent."""
    work, pivots = [list(row) for row in rows], []
    for i in range(len(work)):
        j = next((j for j, v in enumerate(work[i]) if not v.is_zero()), None)
        if j is None:
            return None
        inverse = field.inverse(work[i][j])
        pivot = [v * inverse % field.polynomial for v in work[i]]
        work = [
            pivot if k == i else [(v - row[j] * p) % field.polynomial for v, p in zip(row, pivot, strict=True)]
            for k, row in enumerate(work)
        ]
        pivots.append(j)
    (free,) = set(range(len(work) + 1)) - set(pivots)
    return [-work[pivots.index(j)][free] if j != free else fmpq_poly([1]) for j in range(len(work) + 1)]
