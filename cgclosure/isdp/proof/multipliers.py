"""From an engine's multiplier to an exact one, whose residual vanishes where a variable has no bound to pay for it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq

from ...checker.boxes import BoxTree
from ...checker.programs import Function
from ...checker.reading import RejectedError
from ...exact import matrices as mx
from ...exact.arrays import Array
from ...floating.cones import Root
from ...floating.faces import Face
from ...floating.polishing import INSET, NEAR, polished, pruned
from ...floating.scaling import power_of_two
from ...runtime.budget import Stopwatch
from ..engines.view import Relaxed, View
from ..model.layout import Layout
from ..rows import Rows
from .certificate import Multiplier, Transcript, pairs, written
from .faces import ProvedFaces
from .pivots import cancelling, dyadic

BITS, FINE_BITS = 36, 52
"""Those that a multiplier keeps, and keeps if it is to be corrected."""

SAFE_SLOPE = 1e-9
"""A scaled residual of this size keeps its sign in a correction."""

NARROW = 1e-9
"""A scaled range within which a residual costs nothing."""

LOSS = 1e-9
"""What a scaled bound may lose when its multiplier is moved into the interior."""

Numbering = Callable[[int], int]
"""From the place of a cut in a solve to its number in the proof."""


def _shortened(values: Array, bits: int) -> Array:
    mantissas, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.round(np.ldexp(mantissas, bits)), exponents - bits))


def _factor(matrix: Array, roots: Array, bits: int) -> tuple[fmpq, list[list[int]]]:
    """A weight and integer rows L, with weight·L·Lᵀ near the matrix under the congruence by the roots."""
    used = np.flatnonzero(matrix.diagonal() > 0)
    sizes = power_of_two(np.sqrt(matrix.diagonal()[used]))
    unit = matrix[np.ix_(used, used)] / sizes / sizes[:, None]
    try:
        factor = np.linalg.cholesky(unit)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(unit)
        factor = (vectors * np.sqrt(np.maximum(values, 0)))[:, values > 0]
    exponents = np.round(np.log2(sizes * roots[used])).astype(int) - bits
    least, rows = int(exponents.min()), [list[int]() for _ in matrix]
    for i, row, exponent in zip(used.tolist(), np.rint(np.ldexp(factor, bits)), exponents.tolist(), strict=True):
        rows[i] = [int(v) << (exponent - least) for v in np.trim_zeros(row, "b").tolist()]
    return fmpq(4) ** least, rows


class _Exact:
    """A multiplier for the unscaled program: factors for the blocks, and one number for each other entry that is used."""

    def __init__(self, layout: Layout, view: View, z: Array, has_costs: bool, bits: int) -> None:
        cones, weights = view.scaled.form.cones, view.scaled.weights * view.scaled.unit
        self._layout, self._cones, self._has_costs = layout, cones, has_costs
        self._factors, self.changes = {}, dict[int, fmpq]()
        for k, (n, span) in zip(layout.blocks, cones.blocks, strict=True):
            matrix, scales = z[span].reshape(n, n), view.scaled.weights[span].reshape(n, n)
            if matrix.diagonal().max() > 0:
                weight, rows = _factor(matrix, np.sqrt(scales.diagonal()), bits)
                self._factors[k] = span.start, weight * dyadic(view.scaled.unit), rows
        values = z * weights
        values[cones.w] /= np.sqrt([float(d) for cone in layout.cones.values() for d in cone.divisors])
        start = sum(n * n for n in cones.orders)
        values, used = _shortened(values, bits), start + np.flatnonzero(values[start:])
        self._values = dict(zip(used.tolist(), map(dyadic, values[used].tolist()), strict=True))

    def _at(self, entry: int) -> fmpq:
        return self._values.get(entry, fmpq(0)) + self.changes.get(entry, 0)

    def _blocks(self) -> Iterator[Multiplier]:
        for k, (start, weight, rows) in self._factors.items():
            n = len(rows)
            if not any(start <= entry < start + n * n for entry in self.changes):
                yield {"block": k, "weight": written(weight), "factor": [list(map(written, row)) for row in rows]}
                continue
            cells = ((i, j) for i in range(n) for j in range(i + 1) if rows[i] and rows[j])
            products = {(i, j): weight * sum(map(int.__mul__, rows[i], rows[j])) for i, j in cells}
            entries = [
                [i, j, written(v + self._at(start + i * n + j) / (1 + (i != j)))] for (i, j), v in products.items()
            ]
            yield {"block": k, "entries": entries}

    def _arrows(self) -> Iterator[Multiplier]:
        """α·u + β·v + y·w is the square of (2α, y) over 4α, and what is left of β on the diagonal."""
        for (k, cone), first in zip(self._layout.cones.items(), self._cones.u.tolist(), strict=True):
            alpha, beta, *y = map(self._at, range(first, first + 2 + len(cone.w)))
            if cone.turned is not None:
                y = [*y[: cone.turned], alpha - beta, *y[cone.turned :]][: self._layout.order(k) - 1]
                alpha = beta = (alpha + beta) / 2
            divisors = list(map(mx.scalar, cone.divisors)) if cone.turned is None else [1] * len(y)
            if alpha > 0:
                beta -= sum(v * v * d for v, d in zip(y, divisors, strict=True)) / (4 * alpha)
                vector = [*y[: cone.hub], 2 * alpha, *y[cone.hub :]]
                yield {"block": k, "weight": written(1 / (4 * alpha)), "factor": [[written(v)] for v in vector]}
            if beta > 0:
                other = int(cone.hub == 0)
                yield {"block": k, "entries": [[other, other, written(beta)]]}

    def to_json(self, cuts: Numbering) -> Multiplier:
        """`cuts` gives the numbers of those that follow the model's rows."""
        first, count = self._cones.curved, len(self._layout.rows)
        used = sorted(entry - first for entry in self._values.keys() | self.changes.keys() if entry >= first)
        return {
            "objective": int(self._has_costs),
            "rows": [[k, written(self._at(first + k))] for k in used if k < count],
            "cuts": [[cuts(k - count), written(self._at(first + k))] for k in used if k >= count],
            "blocks": [*self._blocks(), *self._arrows()],
        }


class Multipliers:
    """A cut enters the proof when a multiplier first uses it."""

    def __init__(
        self, layout: Layout, tree: BoxTree, transcript: Transcript, clock: Stopwatch, faces: ProvedFaces | None
    ) -> None:
        self._faces = faces
        self._layout, self._tree, self._transcript, self._clock = layout, tree, transcript, clock
        self._numbers: dict[tuple[int, bytes], int] = {}

    def _number(self, rows: Rows, k: int) -> int:
        block, vector = int(rows.blocks[k]), rows.vectors[k]
        if (key := (block, vector.tobytes().rstrip(b"\0"))) not in self._numbers:
            step = "cut", {"blocks": [{"block": block, "vector": pairs(vector)}]}
            self._numbers[key] = len(self._tree.cuts)
            self._tree.take(*step)
            self._transcript.add(*step)
        return self._numbers[key]

    def candidates(self, found: Relaxed, has_costs: bool, rows: Rows) -> Iterator[tuple[Multiplier, Function]]:
        """Exact multipliers with their functions, each of which is bounded above on the current box. The solve had the rows."""
        cuts = partial(self._number, rows)
        view, box = found.view, found.box.over(found.view.units)
        best = (
            found.z if found.residual is None or found.residual.costs != has_costs else found.residual.root.multiplier
        )
        if not np.isfinite(best).all():
            return
        if found.face is not None:
            yield self._on_face(found, found.face, has_costs, cuts)
            return
        form, x = view.scaled.form, found.x / view.units if has_costs else None
        is_endless = np.isinf(box.upper - box.lower)
        yield from self._tried(view, best, has_costs, cuts, BITS, 0.0, None)
        for z in (best, *pruned(form, best)):
            z = polished(form, z, x, box, LOSS, self._clock) if z.any() else z
            slopes = form.costs * has_costs - form.adjoint @ z
            ends = np.where(slopes > 0, box.lower, box.upper)
            is_safe = (np.abs(slopes) > SAFE_SLOPE) & np.isfinite(ends)
            is_resting = is_safe if x is None else is_safe & (np.abs(x - ends) < NEAR * (1 + np.abs(x)))
            is_wide = (box.upper - box.lower > NARROW) & ~np.array(self._tree.program.integer)
            for cancelled in (is_endless & ~is_safe, (is_endless | is_wide) & ~is_resting):
                for inset in (0.0, INSET) if cancelled.any() else (0.0,):
                    if self._clock.left or not inset:
                        yield from self._tried(view, z, has_costs, cuts, FINE_BITS, inset, np.flatnonzero(cancelled))

    def _on_face(self, found: Relaxed, face: Face, has_costs: bool, cuts: Numbering) -> tuple[Multiplier, Function]:
        """The box is finite there, so nothing has to cancel."""
        assert self._faces is not None
        scaled, cones = found.view.scaled, found.view.scaled.form.cones
        z, free = face.rescaled(cones, scaled.weights).split(cones, found.z)
        multiplier = _Exact(self._layout, found.view, Root(cones, z).multiplier, has_costs, BITS).to_json(cuts)
        for k, kernel in face.kernels.items():
            n, span = cones.blocks[k]
            weights = _shortened(2 * scaled.unit * np.sqrt(scaled.weights[span][:: n + 1]) * free[k], BITS)
            for v, w in zip(kernel.T, weights.tolist(), strict=True):
                multiplier["blocks"].append(self._faces.term(k, v, [[i, written(dyadic(e))] for i, e in enumerate(w)]))
        return multiplier, self._tree.derive(multiplier, self._tree.open[-1])

    def _tried(
        self,
        view: View,
        z: Array,
        has_costs: bool,
        cuts: Numbering,
        bits: int,
        inset: float,
        cancelled: Array | None,
    ) -> Iterator[tuple[Multiplier, Function]]:
        """The multiplier moved into its cones by the inset, and corrected to leave nothing of the `cancelled` variables."""
        cones, tree = view.scaled.form.cones, self._tree
        z = Root(cones, z).multiplier
        z[: cones.curved] *= 1 + inset * cones.diagonal[: cones.curved]
        exact = _Exact(self._layout, view, z, has_costs, bits)
        function = tree.derive(multiplier := exact.to_json(cuts), tree.open[-1])
        if cancelled is not None and (changes := self._correction(view, z, cancelled.tolist(), function, cuts)):
            exact.changes = changes
            try:
                function = tree.derive(multiplier := exact.to_json(cuts), tree.open[-1])
            except RejectedError:  # the correction has left the cone
                return
        if not tree.highest(function)[1]:
            yield multiplier, function

    def _correction(
        self, view: View, z: Array, variables: list[int], function: Function, cuts: Numbering
    ) -> dict[int, fmpq] | None:
        """Changes of some entries that cancel the residuals of the variables."""
        form, cones, scale = view.scaled.form, view.scaled.form.cones, self._tree.program.scale
        room = cones.spread(np.sqrt(np.abs(z)))
        room[cones.equations] = np.where(self._layout.guards[cones.equations] < 0, room.max(), room[cones.equations])
        is_upper = np.arange(cones.size) < cones.symmetric - cones.lengths.sum()
        entries = np.flatnonzero((room > 0) & ~(is_upper & (cones.left < cones.right))).tolist()
        size = self._layout.form.cones.size

        def coefficient(i: int, k: int) -> Any:
            entry, j = entries[k], variables[i]
            terms = self._layout.function(entry) if entry < size else self._tree.cuts[cuts(entry - size)]
            return mx.scalar(terms.get(j, 0))

        sizes = form.columns(np.array(variables, int))[:, entries] * room[entries]
        changes = cancelling(sizes, coefficient, [fmpq(function.get(j, 0)) / scale for j in variables])
        return None if changes is None else {entries[k]: v for k, v in changes.items() if v}
