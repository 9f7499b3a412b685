"""Writing down proofs of closures and ranks, in the format that `checker` reads, and in its earliest version that suffices."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from ..checker.verdict import FORMAT
from ..errors import UndecidedError, attempt
from ..exact import field, sparse
from ..exact.algebraic import AlgebraicPoint, RealField
from ..exact.field import Coordinates, Number, Scalar
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, Rational, affine, text, texts
from ..exact.orbits import chamber_part, dominant_rows
from ..exact.pencil import Pencil
from ..exact.polyhedron import (
    corners,
    counts,
    directions,
    given_rows,
    group_of,
    homogeneous_vertices,
    is_lattice_polytope,
    section,
)
from ..exact.sparse import Entries
from ..exact.symmetry import TRIVIAL, Group, Map, orbits
from ..lmi import forms
from ..lmi.lmi import Lmi
from ..runtime import budget
from .bodies import Witness
from .hierarchy import Hierarchy
from .rounds import Round
from .sandwich import FULL_CLOSURES, Sandwich
from .separation import Cover
from .steps import Step

IRRATIONAL_MULTIPLIER = "its proof needs a multiplier from a larger number field, which no certificate holds"

SHORT = 300
"""Vertices and facets, the fractional vertices twice. In low dimension so many take a fraction of a second without symmetry."""

Point = Coordinates | AlgebraicPoint

Document = dict[str, Any]


def _field(found: RealField) -> Document:
    return {"polynomial": [str(v) for v in found.polynomial.coeffs()], "interval": texts(found.interval)}


def written_point(point: Sequence[Rational] | AlgebraicPoint) -> Any:
    if isinstance(point, AlgebraicPoint):
        return _field(point.field) | {"coordinates": [[str(v) for v in x.coeffs()] for x in point.coordinates]}
    return texts(point)


def _scalar(value: Scalar) -> str | list[str]:
    return [str(v) for v in value.polynomial.coeffs()] if isinstance(value, Number) else text(value)


def written_entries(u: Entries) -> list[list[Any]]:
    return [[i, j, _scalar(value)] for (i, j), value in sorted(u.items())]


def _chart(outer: Chart | None, face: Chart | None) -> Chart:
    assert outer is not None
    return outer if face is None else outer.then(face)


def _faces(covers: Sequence[Cover], outer: Chart | None) -> list[Document]:
    groups: dict[Chart | None, tuple[dict[Any, int], list[Witness], list[Document]]] = {}
    for cover in covers:
        index, points, vertices = groups.setdefault(cover.face, ({}, [], []))
        numbers = []
        for witness in cover.witnesses:
            key = id(witness) if isinstance(witness, AlgebraicPoint) else witness
            if key not in index:
                index[key] = len(points)
                points.append(witness)
            numbers.append(index[key])
        box = {"basis": [list(b) for b in cover.basis], "steps": [list(pair) for pair in cover.steps]}
        vertices.append(
            {"at": texts(affine(cover.point)), **(box if cover.basis else {"tree": cover.tree}), "witnesses": numbers}
        )
    return [
        {
            "origin": [int(v) for v in _chart(outer, face).origin],
            "directions": [list(b) for b in _chart(outer, face).basis],
            "points": [written_point(p if isinstance(p, AlgebraicPoint) else affine(p)) for p in points],
            "vertices": vertices,
        }
        for face, (_, points, vertices) in groups.items()
    ]


def _points_of(covers: Sequence[Cover], outer: Chart | None) -> Iterator[Point]:
    """All that the check of the covers asks about."""
    for cover in covers:
        v, chart = affine(cover.point), _chart(outer, cover.face)
        for p in cover.witnesses:
            yield p.mapped(chart.origin, chart.basis) if isinstance(p, AlgebraicPoint) else chart.point(affine(p))
        for b, (up, down) in zip(cover.basis, cover.steps, strict=True):
            yield from (chart.point([x + Fraction(y, k) for x, y in zip(v, b, strict=True)]) for k in (up, -down) if k)


def _lift(lmi: Lmi, z: Coordinates) -> Any:
    own = field.field_of(z)
    if own is None or own is lmi.pencil.field:
        return list(map(_scalar, z))
    generator = {} if own.image is None else {"generator": [str(v) for v in own.image.coeffs()]}
    return written_point(field.point_of(z)) | generator


def described(pencil: Pencil, m: int) -> Document:
    """The projection of an LMI on its first m variables."""
    return {
        "order": pencil.order,
        "variables": m,
        "helpers": pencil.width - m,
        **({} if pencil.field is None else {"field": _field(pencil.field)}),
        "entries": [[k, *entry] for k, matrix in enumerate(pencil.matrices()) for entry in written_entries(matrix)],
    }


def _reductions(lmi: Lmi, multipliers: Sequence[Entries], write: Callable[[Entries], Any]) -> Document:
    """The facial reduction, if one of the multipliers is not PSD without it."""
    return {} if all(map(lmi.is_psd, multipliers)) else {"reductions": list(map(write, lmi.face.obstacles()))}


def head(
    lmi: Lmi,
    kind: str,
    points: Sequence[Point],
    row: Sequence[Rational] | None,
    doubtful: Sequence[Entries] = (),
    version: int = 2,
) -> Document:
    """The start of a certificate, with lifts of those points that cannot be tested without.

    The `doubtful` multipliers are those that may need facial reduction.
    """
    lifts = {}
    for x in map(field.coordinates_of, points):
        budget.check()
        if lmi.helpers or field.field_of(x) is not None:
            if (z := lmi.lift(x)) is None:
                raise UndecidedError("a point of the proof could not be written down")
            lifts[field.key_of(x)] = _lift(lmi, z)
    reductions = _reductions(lmi, doubtful, written_entries)
    return {
        "format": FORMAT,
        "version": 6 if reductions else version,
        "kind": kind,
        "set": described(lmi.pencil, lmi.m),
        **({} if row is None else {"inequality": texts(row)}),
        "points": list(lifts.values()),
        **reductions,
    }


def _rounds(rounds: Sequence[Round], write: Callable[[Entries], Any]) -> list[Document]:
    """`write` is for the multipliers of the first. Later ones are weights on the cuts before."""
    written = []
    for found in rounds:
        closure, rows = found.closure, dominant_rows(found.closure)
        assert found.multiplier is not None
        leaders = {part[0] for part in orbits(rows, group_of(closure).rows)}
        cuts = [
            {"c": list(row[:-1]), "rhs": row[-1]}
            | ({"multiplier": write(found.multiplier(row))} if row in leaders else {})
            for row in budget.watched(rows)
        ]
        if (
            is_lattice_polytope(closure)
            and not closure.is_empty()
            and closure.ambient_dim > forms.SMALL
            and closure is chamber_part(closure)
        ):
            written.append({"cuts": cuts, "hull": [list(p[:-1]) for p in homogeneous_vertices(closure)]})
        else:
            normals = [list(row[:-1]) for row in section(closure)[::2]]
            written.append(
                {"cuts": cuts, "faces": _faces(found.covers, found.chart)} | ({"section": normals} if normals else {})
            )
        write = partial(_weights, len(given_rows(chamber_part(closure))))
    return written


def _weights(count: int, u: Entries) -> list[str]:
    return texts([u.get((i, i), 0) for i in range(count)])


def _doubtful(first: Round) -> list[Entries]:
    assert first.multiplier is not None
    return [first.multiplier(row) for row in dominant_rows(first.closure) if not any(row[:-1])]


def _rays(lmi: Lmi, first: Round) -> Document:
    """Lifts of the directions along which the closure is unbounded, if helper variables have to move with them."""
    cone, still = Lmi(lmi.pencil.cone(), lmi.m), (0,) * lmi.helpers
    lifts = [cone.lift(ray) for ray in directions(first.closure) if cone.pencil.side((*ray, *still)) < 0]
    return {"version": 6, "rays": [_lift(cone, z or ()) for z in lifts]} if lifts else {}


def _symmetry(group: Group) -> Document:
    def written(g: Map) -> Document:
        return {
            "map": [[k, j + 1, text(v)] for k, image in enumerate(g.images) for j, v in sorted(image.items())],
            "congruence": [[i, j, text(v)] for i, vector in enumerate(g.vectors) for j, v in sorted(vector.items())],
            "scales": texts(g.scales),
        }

    walls = [written(g) | {"wall": list(wall)} for g, wall in zip(group.reflections, group.chamber.rows, strict=True)]
    return {"version": 6, "symmetry": [*walls, *map(written, group.others)]} if group else {}


def is_short(hierarchy: Hierarchy) -> bool:
    """Whether the proved closures use symmetry, although they are small enough for a proof without."""
    closures = [found.closure for found in hierarchy.rounds]
    is_low = hierarchy.lmi.m <= FULL_CLOSURES and bool(closures and group_of(closures[0]))
    return is_low and sum(sum(counts(closure)) for closure in closures) <= SHORT


def _closures(
    lmi: Lmi,
    rounds: Sequence[Round],
    outside: Coordinates | None,
    tight: Sequence[Entries] | None,
    row: Sequence[Rational] | None,
) -> Document:
    """The rank is not 0 if a point is `outside` the last closure, and is 0 if `tight` multipliers give its cuts."""
    first, order = rounds[0], lmi.pencil.order
    is_plain = not lmi.helpers and forms.is_small(lmi.pencil) and lmi.has_bounded_lift
    doubtful, ends = [*_doubtful(first), *(tight or ())], [] if outside is None else [field.point_of(outside)]
    write: Callable[[Entries], Any] = written_entries
    group = group_of(first.closure)
    if is_plain and not group and row is None and all(cover.basis for each in rounds for cover in each.covers):
        write = lambda u: texts(sparse.square(u, order))  # noqa: E731
        constant, *coefficients = map(write, lmi.pencil.matrices())
        start = {"format": FORMAT, "version": 1, "spectrahedron": {"C": constant, "A": coefficients}}
        start |= _reductions(lmi, doubtful, write)
    else:
        points = [
            *(p[:-1] for p in corners(first.closure) if p[-1] == 1),
            *_points_of(first.covers, first.chart),
            *ends,
        ]
        start = head(lmi, "closures", points, row, doubtful) | _rays(lmi, first) | _symmetry(group)
    return (
        start
        | {"rounds": _rounds(rounds, write)}
        | ({"outside": written_point(ends[0])} if ends else {})
        | ({} if tight is None else {"tight": list(map(write, tight))})
    )


def of_closures(hierarchy: Hierarchy, count: int) -> Document:
    """The certificate of the first closures, which must be proved, and of the rank if they show it."""
    lmi, rounds = hierarchy.lmi, hierarchy.rounds[:count]
    rank = attempt(lambda: hierarchy.rank_after(count))
    found = hierarchy.equality if rank in (0, 1) else None
    if not isinstance(found, list):
        return _closures(lmi, rounds, found, None, None) | {"rank": rank}
    if None in found:
        return _closures(lmi, rounds, None, None, None) | {"rank": None}
    return _closures(lmi, rounds, None, [u or {} for u in found], None) | {"rank": 0}


def of_inequality(hierarchy: Hierarchy, row: Sequence[Rational], count: int, outside: Coordinates | None) -> Document:
    """The certificate that an inequality first holds in that round. For round 1 it needs a point of the set that violates it."""
    lmi = hierarchy.lmi
    if not count:
        raise UndecidedError(f"the rank is 0, but {IRRATIONAL_MULTIPLIER}")
    if count == 1 and (outside := outside or lmi.validity(row[:-1], row[-1]).point) is None:
        raise UndecidedError("the rank is 1, but no point of the set was found that violates the inequality")
    point = outside[: lmi.m] if count == 1 and outside is not None else None
    return _closures(lmi, hierarchy.rounds[:count], point, None, row) | {"rank": count}


def of_sandwich(
    lmi: Lmi, bounds: Sandwich, row: Sequence[Rational] | None, hull: Sequence[IntVector], group: Group
) -> Document:
    """The certificate of a rank whose bounds meet. `hull` has the vertices of the hull, unless the rank is that of the row."""
    numbers: dict[Step, int] = {}

    def number(step: Step) -> None:
        if step not in numbers:
            for earlier, _ in step.weights:
                number(earlier)
            numbers[step] = len(numbers)

    for target, step in bounds.steps.items():
        is_stronger = step.row[:-1] == target[:-1] and step.row[-1] < target[-1]
        number(Step(target, {}, [(step, 1)], rounded=False) if is_stronger else step)
    steps = [
        {
            "c": texts(step.row[:-1]),
            "rhs": text(step.row[-1]),
            "multiplier": written_entries(step.multiplier),
            "weights": [[numbers[earlier], _scalar(weight)] for earlier, weight in step.weights],
        }
        for step in numbers
    ]
    body: Document = {"rank": bounds.lower, "steps": steps} | (
        {} if row is not None else {"hull": list(map(list, hull))}
    )
    points: list[Any] = list(hull)
    if (ladder := bounds.ladder) is not None:
        body["ladder"] = {
            "base": list(map(list, ladder.base)),
            "direction": list(ladder.direction),
            "height": text(ladder.height),
        }
        points += ladder.base
    if bounds.cover is not None:
        identity = Chart.identity(lmi.m)
        body["faces"] = _faces([bounds.cover], identity)
        points += _points_of([bounds.cover], identity)
    if bounds.lower and bounds.outside is not None:
        points.append(field.point_of(bounds.outside[: lmi.m]))
        body["outside"] = written_point(points[-1])
    body |= _symmetry(group.without_chamber() if bounds.is_by_orbits else TRIVIAL)
    return head(lmi, "rank", points, row, [step.multiplier for step in numbers if not step.rounded]) | body
