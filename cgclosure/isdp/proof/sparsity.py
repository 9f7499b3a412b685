"""The eigenvalue bound as one multiplier, for a block X of bounded trace in which binaries allow only k rows.

The costs are ⟨C, X⟩. If C - λ·I is definite on any k rows, they are at least λ·tr X.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from flint import fmpq

from ...checker.programs import Block, Program
from ...exact.affine import CONSTANT
from .certificate import Multiplier, written
from .claim import WIDTH

ROOM = WIDTH / 2
"""The share by which λ is past the level. The best solution is further."""


def _switches(program: Program, diagonal: list[int]) -> list[tuple[int, int]] | None:
    """For each of these variables, an integer that bounds it from above, and the number of the row that says so."""
    found = {}
    for k, (function, _, guard) in enumerate(program.rows):
        if guard is None and len(function) == 2 and CONSTANT not in function:
            low, high = sorted(function, key=function.__getitem__)
            if function[low] < 0 < function[high] and program.integer[high]:
                found[low] = high, k
    return [found[j] for j in diagonal] if found.keys() >= set(diagonal) else None


def _rows_over(program: Program, variables: set[int]) -> Iterator[int]:
    for k, (function, _, guard) in enumerate(program.rows):
        if guard is None and function.keys() == variables | {CONSTANT}:
            yield k


def _switching(program: Program, block: Block, diagonal: list[int]) -> dict[str, Any] | None:
    """The part of the term that shows few rows to be used."""
    if (switches := _switches(program, diagonal)) is None:
        return None
    rows, binaries = [program.rows[k].function for _, k in switches], {j for j, _ in switches}
    weights = [fmpq(block.cells[i, i][j], -row[j]) for i, (j, row) in enumerate(zip(diagonal, rows, strict=True))]
    for k in _rows_over(program, binaries):
        slopes = [program.rows[k].function[j] for j in binaries]
        if program.rows[k].is_equation or max(slopes) < 0:
            return {
                "switches": [[j + 1, [[k, written(w)]]] for (j, k), w in zip(switches, weights, strict=True)],
                "slope": written(max(w * row[j] for (j, _), w, row in zip(switches, weights, rows, strict=True))),
                "count": [[k, written(fmpq(-1, min(slopes, key=abs)))]],
            }
    return None


def eigenvalue_multipliers(program: Program, level: fmpq) -> Iterator[Multiplier]:
    """Proposals, for the checker to judge."""
    needed = level - program.objective.get(CONSTANT, 0) + ROOM * abs(level)
    for number, block in enumerate(program.blocks):
        variables = {cell: j for cell, f in block.cells.items() if len(f) == 1 for j in f if j != CONSTANT}
        diagonal = [variables.get((i, i), CONSTANT) for i in range(block.order)]
        if CONSTANT in diagonal or (switching := _switching(program, block, diagonal)) is None:
            continue
        for k in _rows_over(program, set(diagonal)):
            trace = program.rows[k].function
            weight = -needed * program.scale / trace[CONSTANT]
            left = {
                j: program.objective.get(j, fmpq(0)) * program.scale - weight * trace.get(j, 0)
                for j in variables.values()
            }
            entries = [
                [*cell, written(left[j] / block.cells[cell][j] / len(set(cell)))] for cell, j in variables.items()
            ]
            term = {"block": number, "entries": entries} | switching
            yield {"objective": 1, "rows": [[k, written(weight)]], "blocks": [term]}
