"""Writing down proofs of closures and ranks, in the format that `proofs` reads. Version 1 is used wherever it suffices."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from ..checker.verdict import FORMAT
from ..cuts.cut import Cut
from ..cuts.sparse import Step
from ..errors import UndecidedError
from ..exact import field, sparse
from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint, RealField
from ..exact.field import Coordinates, Number, Scalar
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, Rational, affine, text, texts
from ..exact.pencil import Pencil
from ..exact.polyhedron import given_rows, homogeneous_vertices, is_lattice_polytope, section
from ..exact.sparse import Entries
from ..lmi import forms
from ..lmi.pencil import Point, moved
from ..lmi.shadow import SMALL, Shadow, attempt
from ..runtime import budget
from . import rank
from .bodies import Witness
from .elementary import Round
from .hierarchy import Hierarchy
from .result import cuts_in_time
from .sandwich import Sandwich
from .separation import Cover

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
        yield from (moved(chart, p if isinstance(p, AlgebraicPoint) else affine(p)) for p in cover.witnesses)
        for b, (up, down) in zip(cover.basis, cover.steps, strict=True):
            yield from (chart.point([x + Fraction(y, k) for x, y in zip(v, b, strict=True)]) for k in (up, -down))


def _lift(shadow: Shadow, z: Coordinates) -> Any:
    own = field.field_of(z)
    if own is None or own is shadow.lmi.field:
        return list(map(_scalar, z))
    generator = {} if own.image is None else {"generator": [str(v) for v in own.image.coeffs()]}
    return written_point(field.point_of(z)) | generator


def described(lmi: Pencil, m: int) -> Document:
    """The projection of an LMI on its first m variables."""
    return {
        "order": lmi.order,
        "variables": m,
        "helpers": lmi.width - m,
        **({} if lmi.field is None else {"field": _field(lmi.field)}),
        "entries": [[k, *entry] for k, matrix in enumerate(lmi.matrices()) for entry in written_entries(matrix)],
    }


def head(shadow: Shadow, kind: str, points: Sequence[Point], row: Sequence[Rational] | None) -> Document:
    """The start of a certificate of version 2, with lifts of those points that cannot be tested without."""
    lmi, lifts = shadow.lmi, {}
    for x in map(field.coordinates_of, points):
        budget.check()
        if lmi.width > shadow.m or field.field_of(x) is not None:
            if (z := shadow.lift(x)) is None:
                raise UndecidedError("a point of the proof could not be written down")
            lifts[field.key_of(x)] = _lift(shadow, z)
    claim = {} if row is None else {"inequality": texts(row)}
    return {
        "format": FORMAT,
        "version": 2,
        "kind": kind,
        "set": described(lmi, shadow.m),
        **claim,
        "points": list(lifts.values()),
    }


def _round(found: Round, is_sparse: bool) -> Document:
    closure = found.closure

    def entry(cut: Cut) -> Document:
        budget.check()
        multiplier = written_entries(sparse.entries_of(cut.multiplier)) if is_sparse else texts(cut.multiplier)
        return {"c": list(cut.c), "rhs": cut.rhs, "multiplier": multiplier}

    if is_sparse and found.entries is not None:
        cuts = [
            {"c": list(r[:-1]), "rhs": r[-1], "multiplier": written_entries(found.entries[r])}
            for r in given_rows(closure)
        ]
    else:
        cuts = list(map(entry, cuts_in_time(closure)))
    if is_sparse and is_lattice_polytope(closure) and not closure.is_empty() and closure.ambient_dim > SMALL:
        return {"cuts": cuts, "hull": [list(p[:-1]) for p in homogeneous_vertices(closure)]}
    normals = [list(row[:-1]) for row in section(closure)[::2]]
    return {"cuts": cuts, "faces": _faces(found.covers, found.chart)} | ({"section": normals} if normals else {})


def _tight(hierarchy: Hierarchy) -> list[Entries] | None:
    """For rank 0, the multipliers that need no facial reduction, if there are such."""
    found, shadow = hierarchy.equality, hierarchy.shadow
    if isinstance(found, list):
        return None if None in found else [u for u in found if u is not None]
    dense = rank.tight_multipliers(shadow.region, hierarchy.rounds[0].closure)
    return [sparse.entries_of(mx.rows_of(u)) for u in dense] if all(map(mx.is_psd, dense)) else None


def _version_1(hierarchy: Hierarchy, rounds: Sequence[Round], found: int | None) -> Document:
    region = hierarchy.shadow.region
    document: Document = {
        "format": FORMAT,
        "version": 1,
        "spectrahedron": {"C": texts(mx.rows_of(region.lmi.C)), "A": [texts(mx.rows_of(a)) for a in region.lmi.A]},
        "rank": found,
        "rounds": [_round(each, False) for each in rounds],
    }
    if region.polyhedron is None and region.reduction.steps and (found == 0 or region.reduction.farkas is not None):
        document["reductions"] = [texts(mx.rows_of(z)) for z in region.reduction.steps]
    if found == 0 and isinstance(hierarchy.equality, list) and region.reduction.farkas is None:
        tight = _tight(hierarchy)
        document["rank"] = None if tight is None else 0
        document["tight"] = [texts(forms.square(u, region.lmi.n)) for u in tight or ()]
    elif found == 0:
        document["tight"] = [texts(mx.rows_of(u)) for u in rank.tight_multipliers(region, rounds[0].closure)]
    elif found == 1:
        document["outside"] = written_point(_outside(hierarchy))
    return document


def _outside(hierarchy: Hierarchy) -> Point:
    point = hierarchy.equality
    assert point is not None and not isinstance(point, list)
    return point


def of_closures(hierarchy: Hierarchy, count: int) -> Document:
    """The certificate of the first closures, which must be proved, and of the rank if they show it."""
    shadow, rounds = hierarchy.shadow, hierarchy.rounds[:count]
    found = attempt(lambda: hierarchy.rank_after(count))
    boxes_only = all(cover.basis for each in rounds for cover in each.covers)
    needs_reductions = not shadow.is_small and rounds[0].entries is None and shadow.is_empty()
    if needs_reductions and not shadow.is_plain:
        raise UndecidedError(
            "the set is empty, but that rests on a facial reduction that no certificate of such a set holds"
        )
    if needs_reductions or (shadow.is_small and boxes_only and not hierarchy.is_open_polyhedron):
        return _version_1(hierarchy, rounds, found)
    tight = _tight(hierarchy) if found == 0 else None
    document = _closures(shadow, rounds, _outside(hierarchy) if found == 1 else None, None)
    if tight is None:
        return document | {"rank": found or None}
    return document | {"rank": 0, "tight": list(map(written_entries, tight))}


def _closures(
    shadow: Shadow, rounds: Sequence[Round], outside: Point | None, row: Sequence[Rational] | None
) -> Document:
    first = rounds[0]
    corners = [affine(p) for p in homogeneous_vertices(first.closure) if p[-1] == 1]
    points = [*corners, *_points_of(first.covers, first.chart), *([] if outside is None else [outside])]
    return (
        head(shadow, "closures", points, row)
        | {"rounds": [_round(each, each is rounds[0]) for each in rounds]}
        | ({} if outside is None else {"outside": written_point(outside)})
    )


def of_inequality(hierarchy: Hierarchy, row: Sequence[Rational], count: int, outside: Coordinates | None) -> Document:
    """The certificate that an inequality first holds in that round. For round 1 it needs a point of the set that violates it."""
    shadow = hierarchy.shadow
    if count < 2 and (not count or outside is None):
        raise UndecidedError(
            f"the rank is {count}, but its proof rests on a facial reduction that no certificate holds"
        )
    point = field.point_of(outside[: shadow.m]) if count == 1 and outside is not None else None
    return _closures(shadow, hierarchy.rounds[:count], point, row) | {"rank": count}


def of_sandwich(
    shadow: Shadow, bounds: Sandwich, row: Sequence[Rational] | None, hull: Sequence[IntVector]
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
        identity = Chart.identity(shadow.m)
        body["faces"] = _faces([bounds.cover], identity)
        points += _points_of([bounds.cover], identity)
    if bounds.lower and bounds.outside is not None:
        points.append(field.point_of(bounds.outside[: shadow.m]))
        body["outside"] = written_point(points[-1])
    return head(shadow, "rank", points, row) | body
