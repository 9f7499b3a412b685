"""The check of S-CG closures and their rank. Each round has cuts that bound it from outside, and points inside."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from .. import markup
from ..exact import arrays, field
from ..exact.arrays import Array
from ..exact.numbers import IntVector, Rational, Vector, dot, homogeneous
from ..exact.polyhedron import Polyhedron, convex_hull, maximum
from .ranks import violates
from .reading import integers, items, point, require, vector
from .sets import Cuts, SparseSet

MAX_POINTS = 2**18
"""Of S. Each cut is checked against all of them."""


def _table(data: Any, m: int) -> tuple[Array, str]:
    """The points of S, and its name."""
    if "points" in data:
        listed = [integers(s, "a point of S", m) for s in items(data["points"], "S")]
        require(0 < len(listed) <= MAX_POINTS, "S has an impossible size")
        return arrays.integers(listed, m), f"the {len(listed)} listed points"
    low, high = integers(data["lower"], "S", m), integers(data["upper"], "S", m)
    require(0 < arrays.box_size(low, high) <= MAX_POINTS, "S has an impossible size")
    is_binary = (low, high) == ((0,) * m, (1,) * m)
    name = f"{{0,1}}^{m}" if is_binary else f"the box from {markup.brief(low)} to {markup.brief(high)}"
    return arrays.box_points(low, high), name


def _values(S: Array, c: Sequence[Any], where: str) -> Array:
    require(field.field_of(c) is None, f"{where} is not integer")
    return arrays.product(S, arrays.integers([integers(c, where)], len(c)).T)[:, 0]


def _cut(data: Any, before: SparseSet | Cuts, S: Array, where: str) -> IntVector:
    """The row must hold for each point of S that the multiplier, turned a little towards the tilt, does not exclude."""
    row = integers([*items(data["c"], "c"), data["rhs"]], where, before.m + 1)
    *c, d = before.derive(data["multiplier"], where)
    values = _values(S, c, f"{where}: the normal of the multiplier")
    kept = values <= math.floor(d)
    if "tilt" in data and d == math.floor(d):
        *turn, bound = before.derive(data["tilt"], where)
        kept &= (values < math.floor(d)) | (_values(S, turn, f"{where}: the normal of the tilt") <= math.floor(bound))
    if kept.any():
        require(tuple(c) == row[:-1], f"{where}: the multiplier does not give the coefficients c")
        require(int(values[kept].max()) <= row[-1], f"{where}: a point of S that is not excluded violates it")
    return row


def _survivor(data: Any, before: Polyhedron, members: list[IntVector], S: set[IntVector], where: str) -> Vector:
    """A cut that removes v has each point of S below v or beyond the set. The tree shows that no direction does."""
    m = before.ambient_dim
    v = vector(data["at"], where, m)
    pending: list[tuple[list[IntVector], list[IntVector]]] = [(members, [])]
    for step in items(data["tree"], where):
        require(pending, f"{where}: the tree goes on past its end")
        below, beyond = pending.pop()
        if not isinstance(step, dict):
            require((s := integers(step, where, m)) in S, f"{where}: the tree branches on a point that is not in S")
            pending += [(below, [*beyond, s]), ([*below, s], beyond)]
            continue
        alpha, beta = vector(step["below"], where, len(below)), vector(step["beyond"], where, len(beyond))
        require(any(alpha + beta) and min(alpha + beta) >= 0, f"{where}: the weights of a leaf are negative, or all 0")
        total = [dot(alpha, [v[j] - a[j] for a in below]) + dot(beta, [b[j] for b in beyond]) for j in range(m)]
        closes = before.contains([value / sum(beta) for value in total]) if any(beta) else not any(total)
        require(closes, f"{where}: the weights of a leaf do not rule its directions out")
    require(not pending, f"{where}: the tree is not complete")
    return v


def _hull(points: Sequence[Sequence[Rational]], m: int) -> Polyhedron:
    return convex_hull(list(map(homogeneous, points)), m)


def _check_rank(
    document: dict[str, Any],
    start: SparseSet,
    targets: Sequence[Sequence[Rational]],
    inners: list[Polyhedron],
    rank: int,
) -> None:
    """The targets hold in the last round."""
    require(rank >= 0 and max(rank, 1) == len(inners), f"the rank is not {rank}: there are {len(inners)} rounds")
    if rank > 1:
        fails = any(maximum(inners[-2], row[:-1]) > row[-1] for row in targets)
        require(fails, f"no point of round {rank - 1} shows that the rank is not less")
    elif rank == 1:
        x = point(document["outside"], start.m)
        require(start.contains(x) and any(violates(x, row) for row in targets), "no point shows that the rank is not 0")
    else:
        for k, (row, u) in enumerate(zip(targets, items(document["tight"], "tight"), strict=True), 1):
            *c, d = start.derive(u, f"tight multiplier {k}")
            holds = (tuple(c) == tuple(row[:-1]) and d <= row[-1]) or (not any(c) and d < 0)
            require(holds, f"inequality {k} is not shown to hold on P, so the rank is not 0")


def check(document: dict[str, Any], start: SparseSet, row: Vector | None) -> tuple[str, int | None]:
    """What is proved, and the rank: that of the inequality if there is one."""
    m, (table, name) = start.m, _table(document["S"], start.m)
    S = set(map(tuple, table.tolist()))
    members = [integers(s, "a member", m) for s in items(document["members"], "members")]
    witnesses = [vector(p, "a witness", m) for p in items(document["witnesses"], "witnesses")]
    require(S.issuperset(members), "a member is not in S")
    require(
        all(map(start.contains, members)) and all(map(start.contains, witnesses)),
        "a member or a witness is not shown to be in the set",
    )
    outer: SparseSet | Cuts = start
    inners = [_hull([*members, *witnesses], m)]
    for k, data in enumerate(items(document["rounds"], "rounds"), 1):
        cuts = enumerate(items(data["cuts"], "cuts"), 1)
        outer = Cuts([_cut(cut, outer, table, f"round {k}, cut {i}") for i, cut in cuts], m)
        listed = enumerate(items(data["survivors"], "survivors"), 1)
        survivors = [_survivor(entry, inners[-1], members, S, f"round {k}, survivor {i}") for i, entry in listed]
        inners.append(_hull([*members, *survivors], m))
        require(not document["exact"] or inners[-1].contains(outer.set), f"round {k}: a cut may be missing")
    require(isinstance(outer, Cuts), "there is no round")
    assert isinstance(outer, Cuts)
    rounds = len(inners) - 1
    exact = "the S-CG closure is exact" if rounds == 1 else f"all {rounds} S-CG closures are exact"
    summary = f"with S = {name}, " + (exact if document["exact"] else "the S-CG closures are enclosed")
    if document["rank"] is None:
        return f"{summary}; no rank is claimed", None
    (rank,) = integers([document["rank"]], "the rank")
    is_reached = _hull(members, m).contains(outer.set) if row is None else maximum(outer.set, row[:-1]) <= row[-1]
    require(is_reached, f"the last round does not give {'the hull' if row is None else 'the inequality'}")
    _check_rank(document, start, outer.rows if row is None else [row], inners[1:], rank)
    return f"{summary}, and the S-CG rank{'' if row is None else ' of ' + markup.inequality(row)} is {rank}", rank
