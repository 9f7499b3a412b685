"""The certificate checker. It searches for nothing, uses no floating-point result, and imports only `exact`.

docs/certificates.md gives the format and the argument that these checks amount to a proof.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq_poly

from ..display import markup
from ..errors import InputError
from ..exact import arrays
from ..exact import matrices as mx
from ..exact.algebraic import AlgebraicPoint, RealField
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Vector, dot, homogeneous, items, parse, rational, symmetric
from ..exact.polyhedron import from_rows, is_lattice_polytope

FORMAT = "cgclosure-certificate"
VERSION = 1
MAX_DIGITS = 100_000
MAX_BOXES = 10**7

Point = Vector | AlgebraicPoint

MAX_DEGREE = 200
"""Of an algebraic point, so that a hostile file cannot stall the check."""

BOX_CHUNK, WITNESS_CHUNK = 4096, 16
"""The directions and witnesses that are checked at once. They bear on time and memory alone."""


@dataclass(frozen=True)
class Verification:
    """Whether a certificate is valid, and what it proves or why it fails."""

    valid: bool
    reason: str
    rank: int | None = None

    def __bool__(self) -> bool:
        return self.valid

    def _repr_html_(self) -> str:
        return markup.card("Certificate", "valid" if self.valid else "REJECTED", [("reason", self.reason)])


class _RejectedError(Exception):
    pass


def _require(condition: object, reason: str) -> None:
    if not condition:
        raise _RejectedError(reason)


def _number(value: Any, where: str) -> Fraction:
    return parse(value, where, MAX_DIGITS) if isinstance(value, str) else rational(value, where)


def _vector(values: Any, where: str, length: int | None = None) -> Vector:
    result = tuple(_number(v, where) for v in items(values, where))
    _require(length in (None, len(result)), f"{where} has {len(result)} entries, not {length}")
    return result


def _integers(values: Any, where: str, length: int | None = None) -> IntVector:
    *result, denominator = homogeneous(_vector(values, where, length))
    _require(denominator == 1, f"{where} is not integer")
    return tuple(result)


def _point(data: Any, length: int) -> Point:
    if not isinstance(data, dict):
        return _vector(data, "a point", length)
    polynomials = [
        fmpq_poly([mx.scalar(v) for v in _vector(p, "a polynomial")])
        for p in (data["polynomial"], *data["coordinates"])
    ]
    _require(
        len(polynomials) == length + 1 and polynomials[0].degree() <= MAX_DEGREE,
        "an algebraic point has the wrong size",
    )
    return AlgebraicPoint(
        RealField(polynomials[0], *_vector(data["interval"], "an interval", 2)), tuple(polynomials[1:])
    )


class _Spectrahedron:
    """P, and a subspace that is proved to contain the range of M(x) for each x in P."""

    def __init__(self, data: Any, reductions: Any) -> None:
        self.C = mx.matrix(symmetric(data["C"], "C", None, _number))
        self.A = [self.matrix(a, "A") for a in items(data["A"], "A")]
        self._subspace = mx.identity(self.C.nrows())
        for k, entry in enumerate(items(reductions, "reductions"), 1):
            z = self.matrix(entry, f"reduction {k}")
            _require(not any(self.inequality(z, f"reduction {k}")), f"reduction {k} is not orthogonal to the LMI")
            kernel = mx.kernel(mx.congruent(self._subspace, z))
            self._subspace = mx.matrix(kernel, self._subspace.nrows()) * self._subspace

    def matrix(self, data: Any, where: str) -> Matrix:
        return mx.matrix(symmetric(data, where, self.C.nrows(), _number))

    def inequality(self, u: Matrix, where: str) -> Vector:
        """The row [c, d] of the inequality that a multiplier proves for P."""
        _require(mx.is_psd(mx.congruent(self._subspace, u)), f"{where}: the multiplier is not PSD")
        return tuple(mx.trace(a * u) for a in (*self.A, self.C))

    def derive(self, multiplier: Any, where: str) -> Vector:
        return self.inequality(self.matrix(multiplier, f"{where}: multiplier"), where)

    def contains(self, x: Point) -> bool:
        if isinstance(x, AlgebraicPoint):
            return x.satisfies(self.C, self.A)
        return mx.is_psd(sum((a * mx.scalar(-v) for a, v in zip(self.A, x, strict=True)), self.C))


class _Polytope:
    """The set that the cuts of one round describe."""

    def __init__(self, rows: list[IntVector], m: int) -> None:
        self.rows, self._table = rows, arrays.integers(rows, m + 1)
        self.set = from_rows(rows, m)

    def derive(self, multiplier: Any, where: str) -> Vector:
        weights = _vector(multiplier, f"{where}: the multiplier", len(self.rows))
        _require(min(weights) >= 0, f"{where}: a multiplier is negative")
        return mx.entries(mx.matrix([weights]) * mx.matrix(self.rows))

    def contains(self, x: Point) -> bool:
        if isinstance(x, AlgebraicPoint):
            return all(x.compare(row[:-1], row[-1]) <= 0 for row in self.rows)
        *top, bottom = homogeneous(x)
        return bool((arrays.product(self._table, arrays.integers([(*top, -bottom)], len(x) + 1).T) <= 0).all())


def _covered(face: Any, m: int, contains: Callable[[Point], bool], where: str) -> list[Vector]:
    """The points that one face of a round proves to survive every cut."""
    origin = _integers(face["origin"], f"{where}: origin", m)
    directions = [_integers(d, f"{where}: a direction", m) for d in items(face["directions"], "directions")]
    r = len(directions)
    _require(0 < r <= m, f"{where}: a face has {r} directions")

    def placed(w: Any) -> Any:
        if isinstance(w, AlgebraicPoint):
            return w.mapped(origin, directions)
        *top, bottom = homogeneous(w)
        return tuple(
            Fraction(a * bottom + dot(top, row), bottom)
            for a, row in zip(origin, zip(*directions, strict=True), strict=True)
        )

    points = [_point(p, r) for p in items(face["points"], "points")]
    _require(all(contains(placed(p)) for p in points), f"{where}: a witness point is outside the set")
    proved = []
    for entry in items(face["vertices"], "vertices"):
        v = _vector(entry["at"], f"{where}: a vertex", r)
        name = f"{where}, vertex ({', '.join(map(str, placed(v)))})"
        basis = [_integers(b, f"{name}: basis", r) for b in items(entry["basis"], "basis")]
        steps = [_integers(pair, f"{name}: steps", 2) for pair in items(entry["steps"], "steps")]
        _require(len(basis) == len(steps) == r and abs(mx.matrix(basis).det()) == 1, f"{name}: no lattice basis")
        for b, (up, down) in zip(basis, steps, strict=True):
            _require(up > 0 and down > 0, f"{name}: a step is not positive")
            ends = (placed([x + Fraction(y, k) for x, y in zip(v, b, strict=True)]) for k in (up, -down))
            _require(all(map(contains, ends)), f"{name}: a step leaves the set")
        numbers = _integers(entry["witnesses"], f"{name}: witnesses")
        _require(all(0 <= k < len(points) for k in numbers), f"{name}: an unknown witness")
        _check_box(v, basis, steps, [points[k] for k in numbers], name)
        proved.append(placed(v))
    return proved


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
    boxes = [([1 - down for _, down in steps], [up - 1 for up, _ in steps])]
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
            _require(covered, f"{name}: no witness rules out a cut in the face direction {c}")
    raise _RejectedError(f"{name}: the box of directions is past the checker's limit")


def _check_round(data: Any, before: _Spectrahedron | _Polytope, m: int, where: str) -> _Polytope:
    rows = []
    for k, cut in enumerate(items(data["cuts"], "cuts"), 1):
        name = f"{where}, cut {k}"
        row = _integers([*items(cut["c"], "c"), cut["rhs"]], name, m + 1)
        *c, d = before.derive(cut["multiplier"], name)
        _require(tuple(c) == row[:-1], f"{name}: the multiplier does not give the coefficients c")
        _require(d < row[-1] + 1, f"{name}: the multiplier does not give a right-hand side as low as {row[-1]}")
        rows.append(row)
    result = _Polytope(rows, m)
    _require(result.set.is_bounded(), f"{where}: a cut is missing, since the cuts do not bound a polytope")
    proved = {v for face in items(data["faces"], "faces") for v in _covered(face, m, before.contains, where)}
    for v in result.set.vertices:
        survives = v in proved or (all(x.denominator == 1 for x in v) and before.contains(v))
        _require(
            survives,
            f"{where}: a cut may be missing, since nothing shows that the vertex ({', '.join(map(str, v))}) survives",
        )
    return result


def _check(document: dict[str, Any]) -> Verification:
    start = _Spectrahedron(document["spectrahedron"], document.get("reductions", []))
    m = len(start.A)
    closures: list[_Polytope] = []
    for k, data in enumerate(items(document["rounds"], "rounds"), 1):
        _require(not (closures and is_lattice_polytope(closures[-1].set)), f"round {k} follows the integer hull")
        closures.append(_check_round(data, closures[-1] if closures else start, m, f"round {k}"))
    _require(closures, "there is no round")
    summary = "the closure is exact" if len(closures) == 1 else f"all {len(closures)} closures are exact"
    if document["rank"] is None:
        return Verification(True, f"{summary}; no rank is claimed")
    (rank,) = _integers([document["rank"]], "the rank")
    last = closures[-1]
    _require(is_lattice_polytope(last.set), "the last closure is not the integer hull, so the rank is not shown")
    _require(rank >= 0 and max(rank, 1) == len(closures), f"the rank is not {rank}: there are {len(closures)} rounds")
    if rank == 1:
        x = _point(document["outside"], m)
        _require(
            start.contains(x) and not last.contains(x), "no point of P outside the hull shows that the rank is not 0"
        )
    if rank == 0:
        for k, (row, u) in enumerate(zip(last.rows, items(document["tight"], "tight"), strict=True), 1):
            *c, d = start.derive(u, f"tight multiplier {k}")
            _require(tuple(c) == row[:-1] and d <= row[-1], f"cut {k} is not shown to hold on P, so the rank is not 0")
    return Verification(True, f"{summary}, and the Chvátal rank is {rank}", rank)


def check(document: Any) -> Verification:
    """Check a parsed certificate. What is not a certificate of a known version is an InputError."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'not a certificate: the key "format" must be "{FORMAT}"')
    if str(document.get("version")) != str(VERSION):
        raise InputError(
            f"the certificate has version {str(document.get('version'))[:20]}, but this release reads version {VERSION}"
        )
    try:
        return _check(document)
    except KeyError as error:
        return Verification(False, f"the key {error} is missing")
    except (_RejectedError, ValueError) as error:
        return Verification(False, str(error))
    except (TypeError, AttributeError) as error:
        return Verification(False, f"an entry has the wrong type ({error})")
