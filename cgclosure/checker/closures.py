"""The check of complete closures, round by round, and of the rank that they show."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from ..exact import matrices as mx
from ..exact.numbers import IntVector, Vector, affine, dot, homogeneous, negated
from ..exact.polyhedron import corners, cut_by, is_integral, maximum
from ..exact.symmetry import orbit
from .covers import covered
from .ranks import conclusion, violates
from .reading import integers, items, point, require
from .sets import Cuts, LmiSet, Set, described_hull


def _cuts(data: Any, before: Set, where: str) -> list[IntVector]:
    """One without a multiplier is the image of one that has."""
    rows, derived = [], []
    for k, cut in enumerate(items(data, "cuts"), 1):
        name = f"{where}, cut {k}"
        rows.append(row := integers([*items(cut["c"], "c"), cut["rhs"]], name, before.m + 1))
        require(before.group.chamber.is_dominant(row), f"{name}: it is not dominant")
        if "multiplier" in cut or not before.group:
            *c, d = before.derive(cut["multiplier"], name)
            require(tuple(c) == row[:-1], f"{name}: the multiplier does not give the coefficients c")
            require(d < row[-1] + 1, f"{name}: the multiplier does not give a right-hand side as low as {row[-1]}")
            derived.append(row)
    require(
        _reached(derived, set(rows), before.group.rows) >= set(rows),
        f"{where}: a cut has no multiplier, nor has its orbit",
    )
    return rows


def _reached(
    start: list[IntVector], among: set[IntVector], images: Callable[[IntVector], Iterable[IntVector]]
) -> set[IntVector]:
    return set(orbit(start, lambda item: filter(among.__contains__, images(item))))


def _round(data: Any, before: Set, where: str) -> Cuts:
    result, chamber = Cuts(_cuts(data["cuts"], before, where), before.m, before.group), before.group.chamber
    if "hull" in data:
        result.set = described_hull(data["hull"], result.rows, before, where)
        return result
    lines = result.set.lines
    rays = [*result.set.rays, *lines, *map(negated, lines)]
    require(all(map(before.recedes, rays)), f"{where}: a cut is missing, since the cuts allow a ray that the set lacks")
    normals = [integers(normal, f"{where}: the section", before.m) for normal in items(data.get("section", []), where)]
    pointed = cut_by(result.set, [(*side, 0) for n in normals for side in (n, negated(n))]) if normals else result.set
    crossings = mx.matrix([[dot(normal, line) for line in lines] for normal in normals])
    require(len(normals) == len(lines) == crossings.rank(), f"{where}: the section does not cross each line once")
    # The corners of a polytope are those in the chamber, where dominant cuts are the strongest.
    roots, vertices = [wall.root for wall in chamber.walls if pointed.is_bounded()], corners(pointed)
    shown = [
        homogeneous(v)
        for face in items(data["faces"], "faces")
        for v in covered(face, before.m, before.contains, where, roots)
    ]
    proved = _reached(list(filter(set(vertices).__contains__, shown)), set(vertices), before.group.points)
    for v in sorted(map(affine, set(vertices) - proved)):
        survives = all(x.denominator == 1 for x in v) and before.contains(v)
        require(
            survives,
            f"{where}: a cut may be missing, since nothing shows that the vertex ({', '.join(map(str, v))}) survives",
        )
    return result


def _check_set_rank(document: dict[str, Any], start: Set, closures: list[Cuts], rank: int) -> None:
    last = closures[-1]
    require(is_integral(last.set), "the last closure is not the integer hull, so the rank is not shown")
    require(rank >= 0 and max(rank, 1) == len(closures), f"the rank is not {rank}: there are {len(closures)} rounds")
    if rank == 1:
        x = point(document["outside"], start.m)
        require(
            start.contains(x) and any(violates(x, row) for row in last.rows),
            "no point of P outside the hull shows that the rank is not 0",
        )
    if rank == 0:
        for k, (row, u) in enumerate(zip(last.rows, items(document["tight"], "tight"), strict=True), 1):
            *c, d = start.derive(u, f"tight multiplier {k}")
            require(tuple(c) == row[:-1] and d <= row[-1], f"cut {k} is not shown to hold on P, so the rank is not 0")


def _check_inequality_rank(document: dict[str, Any], start: Set, closures: list[Cuts], rank: int, row: Vector) -> None:
    holds = [maximum(closure.set, row[:-1]) <= row[-1] for closure in closures]
    require(
        holds == [False] * (len(holds) - 1) + [True], "the last round is not the first in which the inequality holds"
    )
    require(rank == len(closures), f"the rank is not {rank}: there are {len(closures)} rounds")
    if rank == 1:
        x = point(document["outside"], start.m)
        require(start.contains(x) and violates(x, row), "no point of P shows that the rank is not 0")


def check(document: dict[str, Any], start: LmiSet, row: Vector | None) -> tuple[str, int | None]:
    """What is proved, and the rank: that of the inequality if there is one."""
    closures: list[Cuts] = []
    for k, data in enumerate(items(document["rounds"], "rounds"), 1):
        require(not (closures and is_integral(closures[-1].set)), f"round {k} follows the integer hull")
        closures.append(_round(data, closures[-1] if closures else start, f"round {k}"))
    require(closures, "there is no round")
    summary = "the closure is exact" if len(closures) == 1 else f"all {len(closures)} closures are exact"
    if document["rank"] is None:
        return f"{summary}; no rank is claimed", None
    (rank,) = integers([document["rank"]], "the rank")
    if row is None:
        _check_set_rank(document, start, closures, rank)
    else:
        _check_inequality_rank(document, start, closures, rank, row)
    return f"{summary}, and {conclusion(row, rank)}", rank
