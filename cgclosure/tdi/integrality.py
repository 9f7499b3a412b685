"""Total dual integrality of an LMI with respect to given generators."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .. import markup
from ..cuts.core import row_of
from ..cuts.cut import require_psd
from ..errors import InputError, UnboundedError, UndecidedError
from ..exact import sparse
from ..exact.affine import linear_map
from ..exact.backend import linear_weights
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, Rational, Vector, dot, items, primitive, symmetric, unit
from ..exact.pencil import Pencil
from ..exact.polyhedron import Polyhedron, directions, from_rows
from ..exact.sparse import Entries
from ..floating.eigen import negative_vector
from ..lmi.lmi import Lmi
from ..lmi.reduction import NO_SLATER
from ..runtime import budget
from .hilbert import hilbert_basis, integer_weights
from .polyhedrality import classify
from .verdict import Verdict

UNBOUNDED = "the spectrahedron is unbounded, but Theorem 6 needs a bounded one or a polyhedron; give a finite set Z"
NOT_OPTIMAL = "no combination of the generators is optimal, even with fractional weights"


class Matrices(Sequence[Any]):
    """Generators as users hold them: rows of integers. Each is written out when it is asked for, as there may be hundreds."""

    def __init__(self, generators: Sequence[Entries], order: int) -> None:
        self._generators, self._order = generators, order

    def __len__(self) -> int:
        return len(self._generators)

    def __getitem__(self, k: Any) -> Any:
        if isinstance(k, slice):
            return [self[i] for i in range(len(self))[k]]
        return [list(map(int, row)) for row in sparse.table(self._generators[k], range(self._order))]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))


def read_generators(generators: Any, order: int) -> list[Entries]:
    """Checked generators; by default the matrices with a single 1 on the diagonal."""
    if generators is None:
        return [{(i, i): 1} for i in range(order)]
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
        found.append({(i, j): int(table[i, j]) for i, j in np.argwhere(table != 0).tolist() if i >= j})
        require_psd(found[-1], order, name)
    return found


def require_slater(lmi: Lmi) -> None:
    if lmi.face.parent is not None or lmi.face.is_empty:
        raise InputError("Slater's condition fails: no point makes the matrix positive definite")
    if not lmi.face.is_solid:
        raise UndecidedError(f"Slater's condition was not confirmed: {NO_SLATER}")


class Setting:
    """Where the dual problem has no gap: linear inequalities as they stand, and any other LMI on its affine hull.

    `lmi` is the set in the lattice coordinates of `chart`.
    """

    def __init__(self, whole: Lmi) -> None:
        self.whole, self.lmi, self.chart = whole, whole, Chart.identity(whole.m)
        if whole.polyhedron is not None:
            return
        if (chart := whole.chart()) is None:
            raise InputError("Slater's condition fails, even on the affine hull: the spectrahedron is empty")
        if chart.normals:
            self.chart, self.lmi = (
                chart,
                Lmi(whole.pencil.substituted(linear_map(chart.origin, chart.basis), chart.dim)),
            )

    def remark(self, names: Sequence[str]) -> str:
        equations = ", ".join(markup.inequality(primitive(row), names, "=") for row in self.chart.equations)
        return f"on the affine hull {equations}, whose equations get any multipliers, and " * bool(equations)

    def require_finite_description(self) -> None:
        """Otherwise no finite set of generators can serve all objectives, and the theory says nothing."""
        if not self.whole.is_bounded() and classify(self.whole)[1] is None:
            raise UnboundedError(UNBOUNDED)

    def refuted(self, b: IntVector, reason: str) -> Verdict:
        """For an objective in the chart."""
        return Verdict("refuted", f"for b = {self.chart.extend(b)}, {reason}", self.chart.extend(b))


class GeneratorSystem:
    """The inequalities g_j·x ≤ ⟨C,V_j⟩ of the generators. A dual solution with property (PZ) is an integer one of theirs."""

    def __init__(self, setting: Setting, generators: Sequence[Entries]) -> None:
        self._setting, self.generators = setting, generators
        self.rows: list[Vector] = [tuple(map(Fraction, row_of(setting.lmi.pencil, v))) for v in generators]

    def _weights(self, used: Sequence[int], target: Sequence[Rational], width: int) -> IntVector | None:
        used = [j for j in used if any(self.rows[j])]
        if (found := integer_weights([self.rows[j][:width] for j in used], target)) is None:
            return None
        known = dict(zip(used, found, strict=True))
        return tuple(known.get(j, 0) for j in range(len(self.rows)))

    def _beyond(self, outer: Polyhedron) -> Verdict | None:
        """Refuted, if the generators' polyhedron is larger than the set."""
        lmi = self._setting.lmi

        def objective(pencil: Pencil, z: Sequence[Rational]) -> IntVector:
            return primitive(row_of(pencil, sparse.squares([negative_vector(pencil.at(z), pencil.order)]))[:-1])

        cone = lmi.pencil.cone()
        for ray in (ray for ray in directions(outer) if cone.side(ray) < 0):
            b = ray if lmi.is_bounded() else objective(cone, ray)
            return self._setting.refuted(b, "the generators give no dual solution at all")
        outside = (v for v in outer.vertices if lmi.pencil.side(v) < 0)
        return next((self._setting.refuted(objective(lmi.pencil, v), NOT_OPTIMAL) for v in outside), None)

    def judged(self, objectives: Sequence[IntVector] | None) -> Verdict:
        """On those objectives, or on all integer ones."""
        if self._setting.whole.is_empty():
            return Verdict("proved", "the system has no solution, so no dual problem has an optimum", certificate={})
        if not self._setting.chart.dim:
            return Verdict("proved", "the set is a single point, so all weights may be zero", certificate={})
        return self._on_all_integers() if objectives is None else self._on_finite_set(objectives)

    def _on_all_integers(self) -> Verdict:
        """By Corollary 2 the set must be the generators' polyhedron; by Theorem 6 its normal cones then decide."""
        setting, m = self._setting, self._setting.lmi.m
        setting.require_finite_description()
        outer = from_rows(map(primitive, self.rows), m)
        if (verdict := self._beyond(outer)) is not None:
            return verdict
        certificate = {}
        for v in outer.vertices:
            budget.check()
            tight = [j for j, row in enumerate(self.rows) if dot(row, v) == row[-1]]
            for b in hilbert_basis([self.rows[j][:-1] for j in tight]):
                certificate[setting.chart.extend(b)] = weights = self._weights(tight, b, m)
                if weights is None:
                    place = ", ".join(map(str, setting.chart.point(v)))
                    return setting.refuted(b, f"it is maximal at ({place}), where only fractional weights give it")
        faces = f"{len(outer.vertices)} {'minimal faces' if outer.lines else 'vertices'}"
        reason = f"at each of the {faces} the generators give a Hilbert basis of the normal cone"
        return Verdict("proved", reason, certificate=certificate)

    def least_value(self, b: IntVector) -> tuple[Sequence[Fraction], Fraction] | None:
        """The best fractional weights for b, and their value."""
        weights = linear_weights(self.rows, b, 1) if any(b) else [Fraction(0)] * len(self.rows)
        return None if weights is None else (weights, Fraction(dot(weights, [row[-1] for row in self.rows])))

    def _on_finite_set(self, objectives: Sequence[IntVector]) -> Verdict:
        """The dual has an optimal solution exactly when the maximum is finite, and equals it."""
        certificate: dict[IntVector, IntVector | None] = {}
        doubt = None
        for given in objectives:
            b = self._setting.chart.restrict(given)
            try:
                best = self.least_value(b)
                if not self._setting.lmi.reaches(b, None if best is None else best[1]):
                    return Verdict("refuted", f"for b = {given}, {NOT_OPTIMAL}", given)
                certificate[given] = (
                    None if best is None else self._weights(range(len(self.rows)), (*b, best[1]), len(b) + 1)
                )
                if best is not None and certificate[given] is None:
                    reason = f"for b = {given}, only fractional weights give an optimal dual solution"
                    return Verdict("refuted", reason, given)
            except UndecidedError as error:
                doubt = f"for b = {given}: {error}"
        if doubt is not None:
            return Verdict("undecided", doubt)
        reason = f"each of the {len(certificate)} vectors has integer optimal weights, or is unbounded"
        return Verdict("proved", reason, certificate=certificate)


def giles_pulleyblank(polyhedron: Polyhedron) -> list[tuple[Rational, ...]]:
    """A TDI system with an integer matrix: a Hilbert basis of the normal cone of each minimal face."""
    if polyhedron.is_empty():
        return list(polyhedron.inequalities)
    rows = set()
    for v in polyhedron.vertices:
        tight = [row[:-1] for row in polyhedron.inequalities if dot(row, v) == row[-1]]
        rows |= {(*b, dot(b, v)) for b in hilbert_basis(tight)}
    return sorted(rows) or [unit(polyhedron.ambient_dim + 1, polyhedron.ambient_dim)]
