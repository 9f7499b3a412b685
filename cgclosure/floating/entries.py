"""Blocks with a constant diagonal, in which each other entry follows at most one integer variable."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..exact.arrays import Array
from .form import FloatBox, Form

MAX_ORDER = 150


@dataclass(frozen=True)
class EntryBlock:
    """The matrix constant + slopes·x[variables], scaled to a unit diagonal. A constant entry has the slope 0."""

    number: int
    constant: Array
    slopes: Array
    variables: Array

    def at(self, x: Array) -> Array:
        return np.asarray(self.constant + self.slopes * np.where(self.slopes != 0, x[self.variables], 0))

    def ranges(self, box: FloatBox) -> FloatBox:
        ends = self.at(box.lower), self.at(box.upper)
        return FloatBox(np.minimum(*ends), np.maximum(*ends))


def entry_blocks(form: Form, integer: Array) -> Iterator[EntryBlock]:
    matrix, start = form.matrix, 0
    for number, n in enumerate(form.cones.orders):
        span = slice(start, start := start + n * n)
        counts = np.diff(matrix.indptr[span.start : span.stop + 1]).reshape(n, n)
        terms = slice(matrix.indptr[span.start], matrix.indptr[span.stop])
        constant = form.constant[span].reshape(n, n)
        is_plain = counts.max() == 1 and not counts.diagonal().any() and constant.diagonal().min() > 0
        if 3 <= n <= MAX_ORDER and is_plain and integer[matrix.indices[terms]].all():
            slopes, variables = np.zeros((n, n)), np.zeros((n, n), int)
            slopes[counts > 0], variables[counts > 0] = matrix.data[terms], matrix.indices[terms]
            roots = np.sqrt(constant.diagonal())
            yield EntryBlock(number, constant / np.outer(roots, roots), slopes / np.outer(roots, roots), variables)
