"""An LMI as it is seen from its analytic centre, where its matrix is the identity.

A congruence of the LMI is an orthogonal change of basis there. So the centre and the traces of products of the matrices are the
same for an LMI and its image under a symmetry.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..exact.arrays import Array

ERROR = 1e-7
"""Invariants that are this near, on the scale of 1, count as equal. Newton's method ends four digits below it, if it can."""

MAX_STEPS = 200
"""Of Newton's method. A damped one gains a constant in log det, so these reach the centre from 1e-16 of the boundary."""


@dataclass(frozen=True)
class Centred:
    """At `step` from the start, block b is factors[b]·factors[b]ᵀ. `blocks[b][k]` and `rows[k]` are the scaled rates along z_k."""

    step: Array
    rows: Array
    blocks: list[Array]
    factors: list[Array]

    @staticmethod
    def of(rows: Array, blocks: Sequence[Array]) -> Centred | None:
        """From the values at an interior point, followed by their rates along each variable. None if floats do not find it."""
        step, last = np.zeros(len(rows) - 1), np.inf
        for _ in range(MAX_STEPS):
            try:
                factors = [np.linalg.cholesky(b[0] + np.tensordot(step, b[1:], 1)) for b in blocks]
                scaled = [
                    inverse @ b[1:] @ inverse.T for inverse, b in zip(map(np.linalg.inv, factors), blocks, strict=True)
                ]
                found = Centred(step, rows[1:] / (rows[0] + step @ rows[1:]), scaled, factors)
                gradient = found.rows.sum(axis=1) + sum(b.trace(axis1=1, axis2=2) for b in scaled)
                newton = np.linalg.solve(found.hessian, gradient)
            except np.linalg.LinAlgError:
                return None
            length = np.sqrt(abs(gradient @ newton))
            if length < ERROR * 1e-4 or last / 2 < length < ERROR:
                return found
            step, last = step + newton / (1 + length * (length > 0.5)), length
        return None

    @property
    def hessian(self) -> Array:
        flat = np.hstack([self.rows, *(b.reshape(len(b), -1) for b in self.blocks)])
        return np.asarray(flat @ flat.T)

    def traces(self, degree: int) -> Iterator[tuple[int, Array]]:
        """For each row and block, by its number, the traces of products of up to so many rates. Each rate has the length 1."""
        lengths = np.sqrt(self.hessian.diagonal())
        yield from enumerate(self.rows.T / lengths)
        for number, block in enumerate(self.blocks, self.rows.shape[1]):
            unit = block / lengths[:, None, None]
            yield number, unit.trace(axis1=1, axis2=2)
            yield number, np.triu(np.tensordot(unit, unit, ([1, 2], [1, 2])))
            if degree > 2:
                i, j, k = np.ogrid[: len(unit), : len(unit), : len(unit)]
                triples = np.array([np.tensordot(first @ unit, unit, ([1, 2], [1, 2])) for first in unit])
                yield number, triples * ((i < j) & (j < k))

    def congruence(self, linear: Array, target: int, source: int) -> Array | None:
        """N for which the target block, after a map with this linear part that fixes the centre, may be N·source·Nᵀ.

        The eigenvectors of one generic polynomial in the rates give it up to their signs, and a second one gives those.
        """
        moved, own = np.tensordot(linear.T, self.blocks[target], 1), self.blocks[source]
        if moved.shape != own.shape:
            return None
        weights = np.random.default_rng(0).normal(size=(2, 3, len(own))) / np.sqrt(self.hessian.diagonal())

        def generic(rates: Array, a: Array, b: Array, c: Array) -> Array:
            squares = np.tensordot(b * b, rates @ rates, 1)
            return np.asarray(
                np.tensordot(a, rates, 1) + squares + np.linalg.matrix_power(np.tensordot(c, rates, 1), 2)
            )

        (values, left), (others, right) = (np.linalg.eigh(generic(rates, *weights[0])) for rates in (moved, own))
        if not np.allclose(values, others, 0, np.sqrt(ERROR)):
            return None
        agreement = (left.T @ generic(moved, *weights[1]) @ left) * (right.T @ generic(own, *weights[1]) @ right)
        signs = _signs(agreement)
        return np.asarray(self.factors[target] @ (left * signs) @ right.T @ np.linalg.inv(self.factors[source]))


def _signs(agreement: Array) -> Array:
    """Signs whose products are those of the entries. The largest entry to a vertex without one decides next."""
    signs = np.eye(len(agreement))[0]
    for _ in range(len(signs) - 1):
        votes = signs @ agreement
        k = int(np.where(signs == 0, np.abs(votes), -1).argmax())
        signs[k] = -1 if votes[k] < 0 else 1
    return np.asarray(signs)


def classes(values: Array) -> list[int]:
    """The same number for values that are nearly equal."""
    order = np.argsort(values)
    numbers = np.empty(len(values), int)
    numbers[order] = np.cumsum(np.diff(values[order], prepend=values[order][:1]) > ERROR)
    return list(numbers.tolist())
