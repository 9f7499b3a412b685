"""The constraints of a model as one list of affine functions, and as the floating program over them."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...exact import matrices as mx
from ...exact.affine import CONSTANT, Affine
from ...exact.arrays import Array
from ...floating.cones import Cones
from ...floating.form import FloatBox, Form
from ...floating.smooth.group import KINDS
from . import Block, Model, Side
from .cones import Cone, as_cone
from .noisy import noise_of
from .terms import Terms

MAX_ELIMINATED = 200_000
"""Entries of the largest exact matrix whose dependent columns are sought."""


def table(functions: Sequence[Affine], m: int) -> Any:
    """The functions as the rows of a sparse matrix, with the constants in column m."""
    return Terms.of(functions).table(m)


def outer_box(model: Model) -> FloatBox:
    """The bounds, rounded outwards."""

    def rounded(value: Side, outwards: float) -> float:
        if value is None:
            return outwards
        near = float(value)
        return math.nextafter(near, outwards) if near != value and (near < value) == (outwards > 0) else near

    def ends(values: Sequence[Side], outwards: float) -> Array:
        floats = {v: rounded(v, outwards) for v in set(values)}
        return np.array([floats[v] for v in values])

    return FloatBox(ends(model.lower, -math.inf), ends(model.upper, math.inf))


class Layout:
    """`blocks` and `cones` map the numbers of the model's blocks to what they are, in the order of the program. So does
    `smooth` for its smooth cones.

    `rows` lists the model's row behind each equation and inequality, and `guards` the indicator of each entry, or -1.
    Blocks whose numbers are among the `matrices` are not taken as cones.
    """

    def __init__(self, model: Model, matrices: Collection[int] = ()) -> None:
        self._model = model
        found = {k: None if k in matrices else as_cone(block) for k, block in enumerate(model.blocks)}
        self.cones: dict[int, Cone] = {k: cone for k, cone in found.items() if cone is not None}
        ordered = sorted(found.keys() - self.cones.keys(), key=lambda k: (model.blocks[k].order, k))
        self.blocks: dict[int, Block] = {k: model.blocks[k] for k in ordered}
        equal = [row.lower is not None and row.lower == row.upper for row in model.rows]
        sides = [(k, next(row.sides())) for k, row in enumerate(model.rows) if equal[k]]
        sides += [(k, f) for k, row in enumerate(model.rows) if not equal[k] for f in row.sides()]
        self.rows = [k for k, _ in sides]
        lengths = [2 + len(cone.w) for cone in self.cones.values()]
        self.smooth = {k: cone for name in KINDS for k, cone in enumerate(model.smooth) if cone.kind == name}
        exponents = {name: [float(cone.exponent) for cone in model.smooth if cone.kind == name] for name in KINDS}
        cones = Cones([b.order for b in self.blocks.values()], lengths, sum(equal), len(sides) - sum(equal), exponents)

        self._functions: list[Affine] = []
        places = [self._place_cells(block) for block in self.blocks.values()]
        first = len(self._functions)
        self._functions += [f for cone in self.cones.values() for f in (cone.u, cone.v, *cone.w)]
        self._functions += [f for cone in self.smooth.values() for f in cone.functions] + [f for _, f in sides]
        self._place = np.concatenate([*places, np.arange(first, len(self._functions))])
        factors = np.ones(cones.size)
        factors[cones.w] = 1 / np.sqrt(
            np.array([d for cone in self.cones.values() for d in cone.divisors], dtype=float)
        )
        parts = [*(block.terms for block in self.blocks.values()), Terms.of(self._functions[first:])]
        every = Terms.joined(parts).table(model.size)[self._place]
        every.data *= np.repeat(factors, np.diff(every.indptr))
        every.eliminate_zeros()
        objective = table([model.objective], model.size).toarray()[0]
        self.form = Form(
            objective[:-1],
            float(objective[-1]),
            every[:, :-1],
            every[:, -1].toarray().ravel(),
            cones,
            self._independent,
            self._with_noise() if model.noisy else None,
        )
        indicators = [model.rows[k].indicator for k in self.rows]
        self.guards = np.array([-1] * cones.curved + [-1 if j is None else j for j in indicators], dtype=int)
        self._bases: dict[tuple[bytes, bytes, bool], Array] = {}

    def _with_noise(self) -> Array:
        marks = np.zeros(self._model.size + 1, bool)
        marks[[j for function in self._model.functions() for j, v in function.items() if noise_of(v)]] = True
        return marks[:-1]

    def _place_cells(self, block: Block) -> Array:
        first = len(self._functions)
        self._functions += [*block.cells.values(), {}]
        return np.asarray(first + block.places.ravel())

    def order(self, block: int) -> int:
        return self._model.blocks[block].order

    def function(self, entry: int) -> Affine:
        """The exact function of an entry, up to a positive factor for the entries w of a cone."""
        return self._functions[int(self._place[entry])]

    def in_force(self, lower: Array) -> Array:
        """The entries that hold where the variables are at least `lower`."""
        return np.asarray((self.guards < 0) | (lower[self.guards] > 0.5))

    def _independent(self, entries: Array, variables: Array, costs: bool) -> Array | None:
        key = entries.tobytes(), variables.tobytes(), costs
        if key not in self._bases:
            if entries.max(initial=0) >= len(self._place):  # a cut, which is not among the functions
                return None
            wanted = set(variables.tolist()) - {CONSTANT}
            functions = [self._functions[k] for k in np.unique(self._place[entries])] + [self._model.objective] * costs
            functions = [f for f in functions if not wanted.isdisjoint(f)]
            if not 0 < len(functions) * len(variables) <= MAX_ELIMINATED:
                return None
            self._bases[key] = variables[
                mx.echelon(mx.matrix([[f.get(j, 0) for j in variables.tolist()] for f in functions]))[1]
            ]
        return self._bases[key]
