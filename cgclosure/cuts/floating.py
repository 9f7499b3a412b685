"""Cuts in floating point alone. They are quick, and never marked as proved."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError, UnboundedError, UndecidedError
from ..exact import sparse
from ..exact.arrays import Array
from ..exact.numbers import IntVector, Vector
from ..exact.pencil import Pencil
from ..floating.conic import DenseLmi
from ..floating.convert import floats
from .cut import Cut, rounded_cut
from .sets import IntegerSet

TOLERANCE = 1e-6
FLOATING = "computed in floating point"

ROUNDING = 1e-12
"""The share of the largest eigenvalue within which the least one counts as zero."""


def arrays(pencil: Pencil) -> tuple[Array, Array]:
    constant, *coefficients = map(floats, pencil.dense)
    return constant, np.array(coefficients)


def _rounded(c: IntVector, bound: float, u: Array, s: IntegerSet | None) -> Cut:
    # Rounding errs upwards: a value just below an integer is more often that integer than not.
    cut = rounded_cut(c, bound + TOLERANCE * max(1, abs(bound) / 10), u, s)
    return replace(cut, unrounded=bound, proved=False, reason=FLOATING)


def from_multiplier(pencil: Pencil, u: Array, s: IntegerSet | None = None, nonnegative: bool = False) -> Cut:
    values = np.linalg.eigvalsh(u)
    if values[0] < -TOLERANCE * max(values[-1], 1):
        raise InputError(f"U is not PSD: its least eigenvalue is {values[0]:.3g}")
    constant, coefficients = arrays(pencil)
    c = np.tensordot(coefficients, u, 2).tolist()
    for i, value in enumerate(c):
        if abs(value - round(value)) > TOLERANCE and not nonnegative:
            raise InputError(f"U gives no CG cut: ⟨A_{i + 1},U⟩ = {value:.9g} (from A[{i}]) is not an integer")
    return _rounded(tuple(math.floor(v + TOLERANCE) for v in c), float(np.vdot(constant, u)), u, s)


def strongest(pencil: Pencil, c: IntVector, s: IntegerSet | None = None) -> Cut:
    constant, coefficients = arrays(pencil)
    status, _, u = DenseLmi(constant, coefficients, pencil.groups).attempt(np.array(c, dtype=float))
    if status == "infeasible":
        return Cut((0,) * pencil.width, -1, u / -float(np.vdot(constant, u)), -1.0, False, FLOATING)
    if status == "unbounded":
        raise UnboundedError(f"c·x seems unbounded on the spectrahedron for c = {list(c)}, so there is no cut")
    if status != "solved":
        raise UndecidedError("the numerical SDP solver did not converge; try exact=True")
    return _rounded(c, float(np.vdot(constant, u)), u, s)


def eigenvector(pencil: Pencil, x: Vector) -> Cut | None:
    constant, coefficients = arrays(pencil)
    values, vectors = np.linalg.eigh(floats(sparse.dense(pencil.at(x), pencil.order)))
    if values[0] >= -ROUNDING * abs(values).max():
        return None
    u = np.outer(vectors[:, 0], vectors[:, 0])
    bound = float(np.vdot(constant, u))
    return Cut(tuple(np.tensordot(coefficients, u, 2).tolist()), bound, u, bound, False, FLOATING)
