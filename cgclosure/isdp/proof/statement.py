"""A model as a certificate states it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from ...checker.programs import Program
from ...errors import UndecidedError
from ...exact import matrices as mx
from ...exact.affine import CONSTANT, Affine
from ...runtime import budget
from ..model import Block, Model, Row
from ..model.floats import FloatModel
from ..model.noisy import MARGIN, noise_of
from ..rewrites import heads, reading
from ..rewrites.noise import is_discrete
from .certificate import written

WIDENED = "constraints of integer variables were widened by the rounding noise in their floats"
HEADS = "variables that only bound a norm were set to their upper limits, which keeps the optimum"
REPEATED = "equations that follow from others up to their rounding noise were left out"

MAX_ENTRIES = 10**6
"""Of the equations that are searched for such."""

Terms = dict[int, tuple[fmpq, float]]
"""Coefficients with their noise."""


@dataclass(frozen=True)
class Statement:
    """The model has its blocks taken apart, and each of its rows is one equation or one lower side, equations first.

    So the rows of its floating program are its own, in their order.
    """

    model: Model
    notes: list[str]

    @staticmethod
    def of(given: Model, literal: bool) -> Statement:
        if given.smooth:
            raise UndecidedError(
                f"the checker does not take {given.smooth[0].kind} cones; try an LMI or a norm in their place"
            )
        restored = heads.restored(given).model
        meant = reading.read(restored, literal, as_written=True)
        model, notes = meant.in_place, list(meant.notes) + [reading.UNBOUNDED] * meant.has_huge_bounds
        parts = [part for block in model.blocks for part in block.parts()]
        rows = [*model.rows, *(Row.of(part.cells.get((0, 0), {})) for part in parts if part.order == 1)]
        equal = [row.lower is not None and row.lower == row.upper for row in rows]
        sides = [row for row, flag in zip(rows, equal, strict=True) if flag]
        if model.noisy and len(distinct := _without_repeats(sides, model)) < len(sides):
            sides, notes = distinct, [*notes, REPEATED]
        for row in (row for row, flag in zip(rows, equal, strict=True) if not flag):
            sides += [Row.of(side, 0, None, row.indicator) for side in row.sides()]
        blocks = [part for part in parts if part.order > 1]
        model = replace(model, rows=sides, blocks=blocks, implied=frozenset())
        return Statement(
            model, notes + [WIDENED] * meant.is_widened + [HEADS] * (list(restored.blocks) != list(given.blocks))
        )

    def to_json(self) -> dict[str, Any]:
        model = self.model
        ends = ([None if v is None else _number(v) for v in side] for side in (model.lower, model.upper))
        return {
            "sense": "max" if model.maximize else "min",
            "variables": [[low, high, bool(flag)] for low, high, flag in zip(*ends, model.integer, strict=True)],
            "objective": _terms(model.objective),
            "rows": [
                [_terms(next(row.sides())), ">=" if row.upper is None else "==", _counted(row.indicator)]
                for row in model.rows
            ],
            "blocks": [
                {"order": block.order, "entries": [[*cell, _terms(f)] for cell, f in sorted(block.cells.items())]}
                for block in model.blocks
            ],
        }


def stated_model(data: dict[str, Any]) -> Model:
    """The model of a certificate that the checker has accepted. Its constraints may come out with a common factor."""

    def exact(function: Affine) -> Affine:
        return {j: v if type(v) is int else mx.fraction(v) for j, v in function.items()}

    program = Program(data)
    lower, upper = ([None if v is None else mx.fraction(v) for v in ends] for ends in (program.lower, program.upper))
    rows = [Row.of(row.function, 0, 0 if row.is_equation else None, row.guard) for row in program.rows]
    return Model(
        exact(program.objective), lower, upper, program.integer, rows, [Block(*block) for block in program.blocks]
    )


def _without_repeats(equations: list[Row], model: Model) -> list[Row]:
    """A matrix equation in floats often comes with both of its triangles, which taken literally contradict each other.

    An equation goes if elimination leaves nothing of it but the noise of the floats that took part.
    """
    mixed = [row for row in equations if row.indicator is None and not is_discrete(model.integer, row.terms)]
    if not 0 < len(mixed) * model.size <= MAX_ENTRIES:
        return equations
    units, basis, repeated = FloatModel(model).units, dict[int, Terms](), set()
    for row in sorted(mixed, key=lambda row: len(row.terms)):
        budget.check()
        rest = {j: (mx.scalar(v), noise_of(v)) for j, v in next(row.sides()).items() if v}
        for pivot, earlier in basis.items():
            if pivot in rest:
                _subtract(rest, earlier, *rest.pop(pivot))
        rest = {j: (v, noise) for j, (v, noise) in rest.items() if not 0 < abs(float(v)) <= MARGIN * noise}
        if not rest:
            repeated.add(id(row))
        elif variables := rest.keys() - {CONSTANT}:
            pivot = max(variables, key=lambda j: abs(float(rest[j][0])) * units[j])
            (value, noise), basis[pivot] = rest.pop(pivot), {}
            _subtract(basis[pivot], rest, -1 / fmpq(value), noise / float(value) / float(value))
    return [row for row in equations if id(row) not in repeated]


def _subtract(target: Terms, source: Terms, factor: fmpq, doubt: float) -> None:
    """The arithmetic of `Noisy`, in FLINT's numbers. These grow long, and Python's take ten times the time."""
    size = abs(float(factor))
    for j, (value, noise) in source.items():
        old, old_noise = target.pop(j, (0, 0.0))
        if total := old - factor * value:
            target[j] = total, old_noise + size * noise + doubt * abs(float(value))


def _number(value: Any) -> int | str:
    return written(mx.scalar(value))


def _counted(j: int | None) -> int | None:
    return None if j is None else j + 1


def _terms(function: Affine) -> list[list[Any]]:
    return [[j + 1, _number(v)] for j, v in sorted(function.items()) if v]
