"""The proof that a map keeps an LMI: a congruence, which floats propose for each block."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from ..exact import field
from ..exact.affine import CONSTANT, Affine, composed
from ..exact.arrays import Array
from ..exact.numbers import Rational, simplest_between
from ..exact.pencil import Pencil
from ..exact.sparse import SparseVector
from ..exact.symmetry import Map
from ..floating.centred import ERROR, Centred


def simple(value: float) -> Rational:
    """The simplest fraction within the error of the invariants."""
    if abs(value - round(value)) < ERROR:
        return round(value)
    return simplest_between(Fraction(value - ERROR), Fraction(value + ERROR))


def _ratio(function: Affine, other: Affine) -> Rational | None:
    """The positive rational that may turn the other into the function."""
    if function.keys() != other.keys():
        return None
    ratio = field.quotient(function[min(other)], other[min(other)]) if other else 1
    return ratio if isinstance(ratio, Rational) and ratio > 0 else None


def _ray(function: Affine) -> Hashable:
    """The same for positive multiples of a function."""
    first = function[min(function)] if function else 1
    size = first if first > 0 else -first
    return tuple(sorted(function)), field.key_of([field.quotient(v, size) for _, v in sorted(function.items())])


def _rows(pencil: Pencil, images: Sequence[Affine]) -> dict[int, tuple[SparseVector, Rational]] | None:
    free: dict[Hashable, list[int]] = {}
    for i, function in pencil.rows.items():
        free.setdefault(_ray(function), []).append(i)
    proof: dict[int, tuple[SparseVector, Rational]] = {}
    for i, function in pencil.rows.items():
        sources = free.get(_ray(moved := composed(function, images)))
        if not sources or (scale := _ratio(moved, pencil.rows[sources[-1]])) is None:
            return None
        proof[i] = {sources.pop(): 1}, scale
    return proof


def _guesses(
    centred: Centred | None, linear: Array, target: int, source: int, order: int
) -> Iterator[list[SparseVector]]:
    if centred is not None and (found := centred.congruence(linear, target, source)) is not None:
        found /= found.flat[np.abs(found).argmax()]
        yield [{j: simple(v) for j, v in enumerate(row) if abs(v) > ERROR} for row in found.tolist()]
    yield [{i: 1} for i in range(order)]


def _scale(moved: Pencil, congruent: Pencil) -> Rational | None:
    if moved.cells.keys() != congruent.cells.keys():
        return None
    scale = next((_ratio(moved.cells[cell], function) for cell, function in congruent.cells.items()), 1)
    return scale if scale is not None and congruent.mapped(lambda v: v * scale).cells == moved.cells else None


def proved(pencil: Pencil, m: int, images: Sequence[Affine], centred: Centred | None) -> Map | None:
    """The map with its congruence, if one is found."""
    if (proof := _rows(pencil, images)) is None:
        return None
    groups = [sorted(group) for group in pencil.groups if len(group) > 1]
    free = dict(enumerate(map(pencil.principal, groups)))
    linear = np.array([[float(image.get(k, 0)) for k in range(pencil.width)] for image in images])
    for target, moved in enumerate([block.substituted(images, pencil.width) for block in free.values()]):
        matches = (
            (source, vectors, scale)
            for source, block in free.items()
            if block.order == moved.order
            for vectors in _guesses(centred, linear, target, source, block.order)
            if (scale := _scale(moved, block.congruent(vectors))) is not None
        )
        if (match := next(matches, None)) is None:
            return None
        source, vectors, scale = match
        del free[source]
        for i, vector in zip(groups[target], vectors, strict=True):
            proof[i] = {groups[source][j]: v for j, v in vector.items()}, scale
    found = Map(m, images, *zip(*(proof[i] for i in range(pencil.order)), strict=True))
    return found if found.keeps(pencil) else None


def rates(pencil: Pencil, z: Sequence[field.Scalar], margin: float) -> tuple[Array, list[Array]]:
    """The rows and the blocks in floats: their values at z, raised by the margin, and then their rates along each variable."""
    values = pencil.at(z)
    groups = [sorted(group) for group in pencil.groups if len(group) > 1]
    rows, blocks = (
        np.zeros((pencil.width + 1, len(pencil.rows))),
        [np.zeros((pencil.width + 1, len(g), len(g))) for g in groups],
    )
    for place, (i, function) in enumerate(pencil.rows.items()):
        for k, v in (function | {CONSTANT: values.get((i, i), 0)}).items():
            rows[k + 1, place] = v
    places = {i: (block, place) for block, group in zip(blocks, groups, strict=True) for place, i in enumerate(group)}
    for (i, j), function in pencil.cells.items():
        if i in places:
            (block, a), b = places[i], places[j][1]
            for k, v in (function | {CONSTANT: values.get((i, j), 0)}).items():
                block[k + 1, a, b] = block[k + 1, b, a] = v
    rows = rows[:, rows[1:].any(axis=0)]
    rows[0] += margin * np.linalg.norm(rows[1:], axis=0)
    for block in blocks:
        block[0] += margin * np.linalg.norm(block[1:]) * np.eye(block.shape[1])
    return rows, blocks
