"""Separation where the box of directions is too large to go through: a search for a lattice point, by branching.

A point v violates a cut exactly when some integer (c, ℓ) has c·v > ℓ and c·p < ℓ + 1 for all points p of the body. Known
points p give a polytope around those (c, ℓ). A lattice point of it is a cut, or else yields a new p that removes it. A
polytope without lattice points is thin in some integer direction, so a few slices show that (Lenstra, 1983).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import fmpz_mat

from ..errors import UndecidedError
from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint
from ..exact.numbers import Homogeneous, IntVector, dot, negated, primitive
from ..exact.polyhedron import Polyhedron, cut_by, from_rows, homogeneous_vertices
from ..runtime import budget
from .bodies import Body, Found, Witness

Tree = dict[str, Any] | None
"""An integer `direction` with a tree for each of its integer values, as `slices`. None for a set with nothing left to show."""

WIDTH_BITS = 24
"""The precision of the vertices from which LLL picks a thin direction. Any direction is valid, so seven digits will do."""

CAP_GROWTH, MAX_CAP = 8, 2**400
"""Short cuts are tried first: c·(v - centre) has a cap, which grows by about a digit at a time. It ends at 120 digits, which
leaves the rest of a probe's 200 for the witnesses."""

SHARPNESS = 64
"""A witness for c misses the maximum by less than one over this times the length of c. It then rules out the neighbours of c too."""

MAX_DIRECTIONS = 3000
"""Those that are tried for one point, at an SDP each. That bounds its time to about a minute, after which it is left undecided."""


def _integer_range(vertices: Sequence[Homogeneous], direction: IntVector) -> tuple[range, bool]:
    """The integer values of the direction, and whether it is constant."""
    values = [(dot(direction, p), p[-1]) for p in vertices]
    is_constant = all(a * values[0][1] == b * values[0][0] for a, b in values)
    return range(min(-(-a // b) for a, b in values), max(a // b for a, b in values) + 1), is_constant


def _thinnest(vertices: Sequence[Homogeneous]) -> tuple[IntVector, range] | None:
    """A direction with few integer values, which is not constantly one of them. None for a lattice point."""
    width, first = len(vertices[0]) - 1, vertices[0]
    weight = max(abs(v) // p[-1] for p in vertices for v in p).bit_length() + WIDTH_BITS
    rows = [
        [int(i == j) for j in range(width)]
        + [((p[i] * first[-1] - first[i] * p[-1]) << 2 * weight) // (p[-1] * first[-1]) for p in vertices[1:]]
        for i in range(width)
    ]
    options = [(row[:width], *_integer_range(vertices, row[:width])) for row in mx.int_rows(fmpz_mat(rows).lll())]
    useful = [(direction, values) for direction, values, constant in options if not (constant and values)]
    return min(useful, key=lambda option: option[1].stop - option[1].start, default=None)


def _lattice_point(polytope: Polyhedron, skipped: set[IntVector]) -> IntVector | Tree:
    """One near the middle that is not skipped, or else the tree that shows there is none."""
    budget.check()
    vertices = homogeneous_vertices(polytope)
    if not vertices:
        return None
    if (thin := _thinnest(vertices)) is None:
        return None if vertices[0][:-1] in skipped else vertices[0][:-1]
    direction, values = thin
    middle, slices = (values.start + values.stop - 1) // 2, {}
    for k in range(values.stop - values.start):
        value = middle + ((k + 1) // 2 if k % 2 else -k // 2)
        found = _lattice_point(cut_by(polytope, [(*direction, value), (*negated(direction), -value)]), skipped)
        if isinstance(found, tuple):
            return found
        slices[value] = found
    return {"direction": list(direction), "slices": [slices[value] for value in values]}


def _missed_by(p: Homogeneous) -> IntVector:
    """The row of c·p < ℓ + 1, for integer (c, ℓ)."""
    *top, bottom = primitive(p)
    return (*top, -bottom, bottom - 1)


def _furthest(body: Body, c: IntVector) -> Homogeneous | None:
    """A point that nearly maximises c·x. One that only just reaches its level would remove few other directions."""
    multiple = SHARPNESS * max(map(abs, c))
    witness = body.floor(tuple(multiple * a for a in c))[1]
    return witness if isinstance(witness, tuple) else None


def separate(body: Body, v: Homogeneous, around: Sequence[Homogeneous]) -> Found | tuple[Tree, list[Witness]]:
    """A violated cut, or the proof that there is none. `around` are points of the body with its centre or v inside their hull."""
    witnesses: list[Witness] = list(around)
    v = primitive(v)
    polyhedron = from_rows([(*negated(v[:-1]), v[-1], -1), *map(_missed_by, around)], body.dim + 1)
    outwards = [a * body.centre[-1] - b * v[-1] for a, b in zip(v[:-1], body.centre, strict=False)]
    skipped: set[IntVector] = set()
    cap, is_tied = 1, False
    for _ in range(MAX_DIRECTIONS):
        capped = cut_by(polyhedron, [(*outwards, 0, cap * v[-1] * body.centre[-1])])
        is_last = (
            polyhedron.is_bounded()
            and len(set(homogeneous_vertices(polyhedron)) - set(homogeneous_vertices(capped))) == 0
        )
        found = _lattice_point(capped, skipped)
        if not isinstance(found, tuple):
            if is_last and not is_tied:
                return found, witnesses
            if is_last or (cap := cap * CAP_GROWTH) > MAX_CAP:
                break
            continue
        verdict = body.challenge(found[:-1], -(-dot(found[:-1], v) // v[-1]))
        if isinstance(verdict, Found):
            return verdict
        if isinstance(verdict, tuple):
            verdict = _furthest(body, found[:-1]) or verdict
            polyhedron = cut_by(polyhedron, [_missed_by(verdict)])
        else:
            skipped.add(found)
        witnesses += [verdict] if isinstance(verdict, tuple | AlgebraicPoint) else []
        is_tied |= verdict is None
    raise UndecidedError(
        "the search found neither a cut for a vertex nor a proof that there is none; try simpler entries"
    )
