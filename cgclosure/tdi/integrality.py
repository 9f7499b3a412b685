"""Total dual integrality of an LMI with respect to given generators."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..cuts.exact import require_psd
from ..errors import InputError, UnboundedError, UndecidedError
from ..exact import matrices as mx
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Rational, Vector, dot, items, primitive, symmetric, unit
from ..exact.polyhedron import Polyhedron, from_rows, maximum
from ..floating.eigen import separating_vector
from ..lmi import oracle
from ..lmi.region import IRRATIONAL_HULL, Region, linear_weights
from ..lmi.support import Direction
from .hilbert import hilbert_basis, integer_weights
from .verdict import Verdict

UNBOUNDED = "the spectrahedron is unbounded, but Theorem 6 needs a bounded one; give a finite set Z"


@dataclass(frozen=True)
class Generator:
    """An integer PSD matrix that is `core` on the indices and zero elsewhere. Most generators are nearly all zero."""

    indices: list[int]
    core: Matrix

    def dense(self, order: int) -> Matrix:
        return mx.embedded(self.core, self.indices, order)


class Matrices(Sequence[Any]):
    """Generators as users hold them: rows of integers. Each is written out when it is asked for, as there may be hundreds."""

    def __init__(self, generators: Sequence[Generator], order: int) -> None:
        self._cores = [(v.indices, mx.int_rows(v.core)) for v in generators]
        self._order = order

    def __len__(self) -> int:
        return len(self._cores)

    def __getitem__(self, k: Any) -> Any:
        if isinstance(k, slice):
            return [self[i] for i in range(len(self))[k]]
        indices, core = self._cores[k]
        table = np.zeros((self._order, self._order), dtype=object)
        table[np.ix_(indices, indices)] = np.array(core, dtype=object).reshape(len(core), len(core))
        return table.tolist()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))


def read_generators(generators: Any, order: int) -> list[Generator]:
    """Checked generators; by default the matrices with a single 1 on the diagonal."""
    if generators is None:
        return [Generator([i], mx.identity(1)) for i in range(order)]
    if isinstance(generators, str):
        raise InputError(f"the generators must be a list of matrices, not {generators!r}")
    found = []
    for k, entry in enumerate(items(generators, "generators")):
        name, table = f"generators[{k}]", entry
        if not (
            isinstance(table, np.ndarray)
            and table.dtype.kind == "i"
            and table.shape == (order, order)
            and (table == table.T).all()
        ):
            table = np.array(symmetric(entry, name, order), dtype=object)
            for i, j in np.argwhere(table % 1 != 0):
                raise InputError(f"{name} is not integer: its entry [{i}][{j}] is {table[i, j]}")
        indices = np.flatnonzero((table != 0).any(axis=0)).tolist()
        found.append(Generator(indices, mx.matrix(table[np.ix_(indices, indices)].tolist())))
        if not mx.is_psd(found[-1].core):
            require_psd(found[-1].dense(order), name)
    return found


def require_slater(region: Region) -> None:
    reduction = region.reduction
    if reduction.steps or reduction.farkas is not None:
        raise InputError("Slater's condition fails: no point makes the matrix positive definite")
    if reduction.slater is None:
        raise UndecidedError(f"Slater's condition was not confirmed: {IRRATIONAL_HULL}")


def maximum_reaches(region: Region, b: Sequence[Rational], level: Rational | None) -> bool:
    """Whether sup b·x ≥ level on a full-dimensional set; a level of None stands for infinity."""
    if region.polyhedron is not None:
        return maximum(region.polyhedron, b) >= (math.inf if level is None else level)
    direction = Direction(region, b)
    if direction.infinite or level is None:
        return direction.infinite
    if direction.constant or direction.probe is None:
        return direction.offset >= level
    return oracle.reaching(direction.probe, level - direction.offset) is not None


class GeneratorSystem:
    """The inequalities g_j·x ≤ ⟨C,V_j⟩ of the generators. A dual solution with property (PZ) is an integer one of theirs."""

    def __init__(self, region: Region, generators: Sequence[Generator]) -> None:
        self._region, self.generators = region, generators
        self.rows: list[Vector] = [
            (*c, d) for c, d in (region.lmi.principal(v.indices).inequality(v.core) for v in generators)
        ]

    def _weights(self, used: Sequence[int], target: Sequence[Rational], width: int) -> IntVector | None:
        used = [j for j in used if any(self.rows[j])]
        found = integer_weights([self.rows[j][:width] for j in used], target)
        return (
            None
            if found is None
            else tuple(dict(zip(used, found, strict=True)).get(j, 0) for j in range(len(self.rows)))
        )

    def on_all_integers(self) -> Verdict:
        """By Corollary 2 the set must be the generators' polyhedron; by Theorem 6 its normal cones then decide."""
        region, lmi = self._region, self._region.lmi
        if not region.is_bounded():
            raise UnboundedError(UNBOUNDED)
        require_slater(region)
        outer = from_rows(map(primitive, self.rows), lmi.m)
        if not outer.is_bounded():
            return _refuted([*outer.rays, *outer.lines][0], "the generators give no dual solution at all")
        for v in outer.vertices:
            if (u := separating_vector(lmi.at(v))) is not None:
                return _refuted(
                    primitive(lmi.inequality(mx.outer(u))[0]),
                    "no combination of the generators is optimal, even with fractional weights",
                )
        certificate = {}
        for v in outer.vertices:
            tight = [j for j, row in enumerate(self.rows) if dot(row, v) == row[-1]]
            for b in hilbert_basis([self.rows[j][:-1] for j in tight]):
                certificate[b] = self._weights(tight, b, lmi.m)
                if certificate[b] is None:
                    return _refuted(
                        b, f"it is maximal at ({', '.join(map(str, v))}), where only fractional weights give it"
                    )
        reason = f"at each of the {len(outer.vertices)} vertices the generators give a Hilbert basis of the normal cone"
        return Verdict("proved", reason, certificate=certificate)

    def least_value(self, b: IntVector) -> tuple[Sequence[Fraction], Fraction] | None:
        """The best fractional weights for b, and their value."""
        weights = (
            linear_weights(self.rows, b, 1)
            if self.rows and any(b)
            else None
            if any(b)
            else [Fraction(0)] * len(self.rows)
        )
        return None if weights is None else (weights, Fraction(dot(weights, [row[-1] for row in self.rows])))

    def on_finite_set(self, vectors: Sequence[IntVector]) -> Verdict:
        """With a Slater point, the dual has an optimal solution exactly when the maximum is finite, and equals it."""
        require_slater(self._region)
        certificate: dict[IntVector, IntVector | None] = {}
        doubt = None
        for b in vectors:
            try:
                best = self.least_value(b)
                if not maximum_reaches(self._region, b, None if best is None else best[1]):
                    return _refuted(b, "no combination of the generators is optimal, even with fractional weights")
                certificate[b] = (
                    None if best is None else self._weights(range(len(self.rows)), (*b, best[1]), len(b) + 1)
                )
                if best is not None and certificate[b] is None:
                    return _refuted(b, "only fractional weights give an optimal dual solution")
            except UndecidedError as error:
                doubt = f"for b = {b}: {error}"
        if doubt is not None:
            return Verdict("undecided", doubt)
        return Verdict(
            "proved",
            f"each of the {len(certificate)} vectors has integer optimal weights, or is unbounded",
            certificate=certificate,
        )


def _refuted(b: IntVector, reason: str) -> Verdict:
    return Verdict("refuted", f"for b = {b}, {reason}", b)


def giles_pulleyblank(polyhedron: Polyhedron) -> list[tuple[Rational, ...]]:
    """A TDI system with an integer matrix: a Hilbert basis of the normal cone of each minimal face."""
    if polyhedron.is_empty():
        return list(polyhedron.inequalities)
    rows = set()
    for v in polyhedron.vertices:
        tight = [row[:-1] for row in polyhedron.inequalities if dot(row, v) == row[-1]]
        rows |= {(*b, dot(b, v)) for b in hilbert_basis(tight)}
    return sorted(rows) or [unit(polyhedron.ambient_dim + 1, polyhedron.ambient_dim)]
