"""Writing down the proofs of a hierarchy, in the format that `checker` reads."""

from __future__ import annotations

from typing import Any

from ..errors import UndecidedError
from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint
from ..exact.lattice import Chart
from ..exact.numbers import Rational, affine, texts
from ..proofs.checker import FORMAT, VERSION
from . import rank
from .bodies import Witness
from .elementary import Round
from .hierarchy import Hierarchy


def _point(point: tuple[Rational, ...] | AlgebraicPoint) -> Any:
    if isinstance(point, AlgebraicPoint):
        return {
            "polynomial": [str(v) for v in point.field.polynomial.coeffs()],
            "interval": texts(point.field.interval),
            "coordinates": [[str(v) for v in x.coeffs()] for x in point.coordinates],
        }
    return texts(point)


def _faces(found: Round) -> list[dict[str, Any]]:
    groups: dict[Chart | None, tuple[dict[Any, int], list[Witness], list[dict[str, Any]]]] = {}
    for cover in found.covers:
        index, points, vertices = groups.setdefault(cover.face, ({}, [], []))
        numbers = []
        for witness in cover.witnesses:
            key = id(witness) if isinstance(witness, AlgebraicPoint) else witness
            if key not in index:
                index[key] = len(points)
                points.append(witness)
            numbers.append(index[key])
        vertices.append(
            {
                "at": texts(affine(cover.point)),
                "basis": [list(b) for b in cover.basis],
                "steps": [list(pair) for pair in cover.steps],
                "witnesses": numbers,
            }
        )
    faces = []
    for face, (_, points, vertices) in groups.items():
        assert found.chart is not None
        chart = found.chart if face is None else found.chart.then(face)
        faces.append(
            {
                "origin": [int(v) for v in chart.origin],
                "directions": [list(b) for b in chart.basis],
                "points": [_point(p if isinstance(p, AlgebraicPoint) else affine(p)) for p in points],
                "vertices": vertices,
            }
        )
    return faces


def build(hierarchy: Hierarchy, rounds: int) -> dict[str, Any]:
    """The certificate of the first `rounds` closures, which must be proved, and of the rank if they show it."""
    region, proved = hierarchy.region, hierarchy.rounds[:rounds]
    try:
        found = hierarchy.rank_after(rounds)
    except UndecidedError:
        found = None
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "spectrahedron": {"C": texts(mx.rows_of(region.lmi.C)), "A": [texts(mx.rows_of(a)) for a in region.lmi.A]},
        "rank": found,
        "rounds": [
            {
                "cuts": [
                    {"c": list(cut.c), "rhs": cut.rhs, "multiplier": texts(cut.multiplier)} for cut in each.closure.cuts
                ],
                "faces": _faces(each),
            }
            for each in proved
        ],
    }
    if region.polyhedron is None and region.reduction.steps and (found == 0 or region.reduction.farkas is not None):
        document["reductions"] = [texts(mx.rows_of(z)) for z in region.reduction.steps]
    if found == 0:
        document["tight"] = [texts(mx.rows_of(u)) for u in rank.tight_multipliers(region, proved[0].closure)]
    elif found == 1:
        assert hierarchy.outside is not None
        document["outside"] = _point(hierarchy.outside)
    return document
