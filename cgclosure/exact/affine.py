"""Sparse affine functions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from . import field
from .field import Scalar

CONSTANT = -1
"""The variable index of a constant term."""

Affine = dict[int, Scalar]
"""An affine function: coefficients by variable, and its constant under CONSTANT."""


def add_to(target: Affine, source: Mapping[int, Scalar], factor: Scalar = 1) -> None:
    for j, value in source.items():
        if total := target.get(j, 0) + factor * value:
            target[j] = total
        else:
            target.pop(j, None)


def renumbered(function: Affine, place: Mapping[int, int]) -> Affine:
    return {place[j]: v for j, v in function.items()}


def evaluate(function: Mapping[int, Scalar], x: Sequence[Any]) -> Any:
    return sum([value if j == CONSTANT else value * x[j] for j, value in function.items()])


def slack(row: Sequence[Scalar]) -> Affine:
    """d - c·x, for the row [c, d]."""
    return {j: v for j, v in (*enumerate(-v for v in row[:-1]), (CONSTANT, row[-1])) if v}


def linear_map(origin: Sequence[Scalar], basis: Sequence[Sequence[Scalar]]) -> list[Affine]:
    """The entries of origin + Σ w_k·basis[k], as functions of w."""
    return [{k: v for k, v in enumerate(entries, CONSTANT) if v} for entries in zip(origin, *basis, strict=True)]


def composed(function: Affine, images: Sequence[Affine]) -> Affine:
    """The function with images[j] in the place of the variable j."""
    result: Affine = {}
    for j, value in function.items():
        add_to(result, {CONSTANT: 1} if j == CONSTANT else images[j], value)
    return result


def _fixings(equations: Sequence[Affine]) -> tuple[dict[int, Affine], list[Affine]]:
    """The values that equations in one variable give, and the other equations with those values put in."""
    values: dict[int, Affine] = {}
    rest, known = list(equations), -1
    while len(values) > known:
        pending, rest, known = rest, [], len(values)
        for equation in pending:
            function = {j: v for j, v in equation.items() if v and j not in values}
            for j in equation.keys() & values.keys():
                add_to(function, values[j], equation[j])
            if len(variables := function.keys() - {CONSTANT}) == 1:
                j = variables.pop()
                values[j] = (
                    {CONSTANT: function[CONSTANT] * (Fraction(-1) / function[j])} if CONSTANT in function else {}
                )
            elif function:
                rest.append(function)
    return values, rest


def solutions(equations: Sequence[Affine], width: int) -> tuple[list[Affine], list[int]] | None:
    """Where all the functions vanish: each variable in terms of the free ones, and those. None if that is nowhere.

    The earliest variables stay free, so each other one depends only on variables before it.
    """
    solved, rest = _fixings(equations)
    columns = [*sorted({j for f in rest for j in f} - {CONSTANT}, reverse=True), CONSTANT]
    rows, pivots = field.echelon([[f.get(j, 0) for j in columns] for f in rest], len(columns))
    for pivot, row in zip(pivots, rows, strict=True):
        solved[columns[pivot]] = {k: -v for k, v in zip(columns[pivot + 1 :], row[pivot + 1 :], strict=True) if v}
    if CONSTANT in solved:
        return None
    free = [j for j in range(width) if j not in solved]
    place = {j: k for k, j in enumerate(free)} | {CONSTANT: CONSTANT}
    return [renumbered(solved.get(j, {j: 1}), place) for j in range(width)], free


def null_space(functions: Sequence[Affine], width: int) -> dict[int, dict[int, Scalar]]:
    """A basis of the vectors on which linear functions vanish. Each is 1 at its key, where the others are 0."""
    solved = solutions(functions, width)
    assert solved is not None
    images, free = solved
    basis: dict[int, dict[int, Scalar]] = {j: {} for j in free}
    for i, image in enumerate(images):
        for k, value in image.items():
            basis[free[k]][i] = value
    return basis
