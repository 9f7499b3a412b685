"""The check of a rank that is proved from both sides, without a closure."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from .. import markup
from ..exact import field
from ..exact import matrices as mx
from ..exact.numbers import Rational, Vector, dot, primitive
from ..exact.orbits import MAX_LISTED
from ..exact.symmetry import orbit
from .covers import covered
from .reading import Point, integers, items, number, point, require, scalar, vector
from .sets import SparseSet, described_hull


def conclusion(row: Vector | None, rank: int) -> str:
    return f"the Chvátal rank is {rank}" if row is None else f"the rank of {markup.inequality(row)} is {rank}"


def violates(x: Point, row: Sequence[Rational]) -> bool:
    return bool(dot(row, field.coordinates_of(x)) > row[-1])


def _steps(data: Any, start: SparseSet, rank: int) -> list[Vector]:
    """Inequalities that hold on the closure of the round `rank`."""
    rows: list[Vector] = []
    depths: list[int] = []
    for k, step in enumerate(items(data, "steps")):
        name, depth = f"step {k}", 0
        row = vector([*items(step["c"], "c"), step["rhs"]], name, start.m + 1)
        total = start.derive(step["multiplier"], name)
        for index, value in (items(pair, name) for pair in items(step["weights"], name)):
            (earlier,), weight = integers([index], name), scalar(value, start.field, name)
            require(0 <= earlier < k and weight >= 0, f"{name}: a weight is negative, or not on an earlier step")
            total = tuple(a + weight * b if b else a for a, b in zip(total, rows[earlier], strict=True))
            depth = max(depth, depths[earlier])
        require(total[:-1] == row[:-1], f"{name}: the multiplier and the weights do not give the coefficients c")
        if total[-1] > row[-1]:
            is_rounding = all(v.denominator == 1 for v in row) and total[-1] < row[-1] + 1
            require(is_rounding, f"{name}: rounding does not give a right-hand side as low as {row[-1]}")
            depth += 1
        require(depth <= rank, f"{name} takes {depth} rounds, more than the rank {rank}")
        rows.append(row)
        depths.append(depth)
    return rows


def _survivor(document: dict[str, Any], start: SparseSet, rounds: int) -> Point:
    """A point of the closure of that round."""
    x = point(document["outside"], start.m)
    require(start.contains(x), "the point for the lower bound is not shown to be in the set")
    if rounds and "faces" in document:
        shown = (
            v for face in items(document["faces"], "faces") for v in covered(face, start.m, start.contains, "round 1")
        )
        require(any(x == v for v in shown), "the point for the lower bound is not shown to survive the first round")
        rounds -= 1
    if not rounds:
        return x
    ladder, top = document["ladder"], vector(document["outside"], "the top of the ladder")
    base = [integers(z, "the base of the ladder", start.m) for z in items(ladder["base"], "the base")]
    require(base and all(map(start.contains, base)), "the base of the ladder is not shown to be in the set")
    direction, height = integers(ladder["direction"], "the direction", start.m), number(ladder["height"], "the height")
    sides = [[a - b for a, b in zip(z, base[0], strict=True)] for z in base]
    rest = [p - z - height * w for p, z, w in zip(top, base[0], direction, strict=True)]
    require(mx.matrix([*sides, rest]).rank() == mx.matrix(sides).rank(), "the top is not at that height above the base")
    mean, shrink = [Fraction(sum(values), len(base)) for values in zip(*base, strict=True)], len(base) + 1
    # Each round divides the height by `shrink`, which is at least 2, and needs a height of at least 1 before it.
    is_high = rounds <= height.numerator.bit_length() and height >= shrink ** (rounds - 1)
    require(is_high, f"the ladder is too low for {rounds} rounds")
    return tuple(z + (p - z) / shrink**rounds for z, p in zip(mean, top, strict=True))


def check(document: dict[str, Any], start: SparseSet, row: Vector | None) -> tuple[str, int]:
    """What is proved, and the rank: that of the inequality if there is one."""
    (rank,) = integers([document["rank"]], "the rank")
    require(rank >= 0, "the rank is negative")
    rows = _steps(document["steps"], start, rank)
    is_empty = any(not any(c) and d < 0 for *c, d in rows)
    if row is not None:
        is_derived = any(primitive(r) == primitive(row) for r in rows)
        require(is_derived or is_empty, "no step gives the inequality")
    elif not is_empty:
        described_hull(document["hull"], orbit(map(primitive, rows), start.group.rows, MAX_LISTED), start, "the hull")
    if rank:
        x = _survivor(document, start, rank - 1)
        is_cut_off = any(violates(x, r) for r in (rows if row is None else [row]))
        require(is_cut_off, f"nothing shows that the rank is more than {rank - 1}")
    return conclusion(row, rank), rank
