"""The proof that a fractional vertex survives every cut."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..exact import arrays
from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint
from ..exact.numbers import IntVector, Vector, dot, homogeneous, negated
from ..exact.polyhedron import cut_by, from_rows
from .reading import Point, RejectedError, integers, items, point, require, vector

MAX_BOXES = 10**7

BOX_CHUNK, WITNESS_CHUNK = 4096, 16
"""The directions and witnesses that are checked at once. They bear on time and memory alone."""


def covered(
    face: Any, m: int, contains: Callable[[Point], bool], where: str, roots: Sequence[IntVector] = ()
) -> list[Vector]:
    """The points that one face of a round proves to survive every cut that has no negative product with a root."""
    origin = integers(face["origin"], f"{where}: origin", m)
    directions = [integers(d, f"{where}: a direction", m) for d in items(face["directions"], "directions")]
    r = len(directions)
    require(0 < r <= m, f"{where}: a face has {r} directions")

    def placed(w: Any) -> Any:
        if isinstance(w, AlgebraicPoint):
            return w.mapped(origin, directions)
        *top, bottom = homogeneous(w)
        return tuple(
            Fraction(a * bottom + dot(top, row), bottom)
            for a, row in zip(origin, zip(*directions, strict=True), strict=True)
        )

    def is_root(b: IntVector) -> bool:
        return tuple(dot(b, row) for row in zip(*directions, strict=True)) in roots

    points = [point(p, r) for p in items(face["points"], "points")]
    require(all(contains(placed(p)) for p in points), f"{where}: a witness point is outside the set")
    proved = []
    for entry in items(face["vertices"], "vertices"):
        v = vector(entry["at"], f"{where}: a vertex", r)
        name = f"{where}, vertex ({', '.join(map(str, placed(v)))})"
        numbers = integers(entry["witnesses"], f"{name}: witnesses")
        require(all(0 <= k < len(points) for k in numbers), f"{name}: an unknown witness")
        witnesses = [points[k] for k in numbers]
        if "tree" in entry:
            _check_tree(v, entry["tree"], witnesses, name)
        else:
            _check_box(v, *_steps(entry, v, lambda w: contains(placed(w)), is_root, name), witnesses, name)
        proved.append(placed(v))
    return proved


def _steps(
    entry: Any, v: Vector, contains: Callable[[Any], bool], is_root: Callable[[IntVector], bool], name: str
) -> tuple[list[IntVector], list[IntVector]]:
    """A lattice basis, and for each b of it a pair with v + b/up and v - b/down in the set. For a root, down may be 0."""
    r = len(v)
    basis = [integers(b, f"{name}: basis", r) for b in items(entry["basis"], "basis")]
    steps = [integers(pair, f"{name}: steps", 2) for pair in items(entry["steps"], "steps")]
    require(len(basis) == len(steps) == r and abs(mx.matrix(basis).det()) == 1, f"{name}: no lattice basis")
    for b, (up, down) in zip(basis, steps, strict=True):
        require(up > 0 and (down > 0 or (down == 0 and is_root(b))), f"{name}: a step is not positive")
        ends = ([x + Fraction(y, k) for x, y in zip(v, b, strict=True)] for k in (up, -down) if k)
        require(all(map(contains, ends)), f"{name}: a step leaves the set")
    return basis, steps


def _check_tree(v: Vector, tree: Any, witnesses: Sequence[Point], name: str) -> None:
    """No integer (c, ℓ) has c·v > ℓ, and c·p < ℓ + 1 for all witnesses p. The tree slices the polytope of those."""
    *top, bottom = homogeneous(v)
    rows = [(*p[:-1], -p[-1], p[-1] - 1) for p in (homogeneous(w) for w in witnesses if isinstance(w, tuple))]
    pending = [(from_rows([(*negated(top), bottom, -1), *rows], len(v) + 1), tree)]
    while pending:
        polytope, node = pending.pop()
        require(polytope.is_bounded(), f"{name}: the witnesses do not surround it")
        if node is None:
            require(polytope.dim <= 0, f"{name}: a slice of directions is not ruled out")
            for *c, level in polytope.vertices:
                reached = any(isinstance(p, AlgebraicPoint) and p.compare(c, level + 1) >= 0 for p in witnesses)
                require(reached, f"{name}: no witness rules out a cut in the face direction ({', '.join(map(str, c))})")
            continue
        direction, slices = integers(node["direction"], f"{name}: a direction", len(v) + 1), items(node["slices"], name)
        values = [dot(direction, vertex) for vertex in polytope.vertices]
        low = math.ceil(min(values))
        require(len(slices) == math.floor(max(values)) - low + 1, f"{name}: a slice is missing")
        for value, child in enumerate(slices, low):
            pending.append((cut_by(polytope, [(*direction, value), (*negated(direction), -value)]), child))


def _check_box(
    v: Vector, basis: list[IntVector], steps: list[IntVector], witnesses: Sequence[Point], name: str
) -> None:
    """Each integer c with -down < c·b < up for all basis vectors b needs a witness p with c·p ≥ ⌈c·v⌉."""
    r = len(v)
    dual = mx.int_rows(mx.matrix(basis).inv().transpose())
    *top, bottom = homogeneous(v)
    rational_ones = [homogeneous(p) for p in (v, *witnesses) if not isinstance(p, AlgebraicPoint)]
    table = arrays.integers(rational_ones, r + 1)
    lifted = arrays.integers([(*d, -dot(d, top)) for d in dual], r + 1)
    offsets = [([dot(d, p) * bottom - dot(d, top) * p[-1] for d in dual], p[-1] * bottom) for p in rational_ones]
    boxes = [([min(1 - down, 0) for _, down in steps], [up - 1 for up, _ in steps])]
    for _ in range(MAX_BOXES):
        if not boxes:
            return
        low, high = boxes.pop()
        if any(
            sum(min(s * a, s * b) for s, a, b in zip(step, low, high, strict=True)) >= scale for step, scale in offsets
        ):
            continue  # one witness has c·(p - v) ≥ 1 on this whole box
        if arrays.box_size(low, high) > BOX_CHUNK:
            boxes.extend(arrays.halves(low, high))
            continue
        rows = arrays.product(arrays.box_points(low, high), lifted)
        rows = np.column_stack([rows[:, :-1], rows[:, -1] // arrays.integers([[bottom]], 1)[0]])
        for start in range(0, len(table), WITNESS_CHUNK):
            rows = rows[(arrays.product(rows, table[start : start + WITNESS_CHUNK].T) < 0).all(axis=1)]
        for *c, level in rows.tolist():
            covered = any(isinstance(p, AlgebraicPoint) and p.compare(c, -level) >= 0 for p in witnesses)
            require(covered, f"{name}: no witness rules out a cut in the face direction {c}")
    raise RejectedError(f"{name}: the box of directions is past the checker's limit")
