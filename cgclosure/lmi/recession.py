"""The directions along which an LMI is unbounded."""

from __future__ import annotations

from ..cuts.core import product
from ..exact import sparse
from ..exact.affine import CONSTANT, Affine
from ..exact.field import Coordinates
from ..exact.pencil import Pencil
from .reduction import any_point


def unit_trace(cone: Pencil) -> Affine:
    """The equation of a base of a cone: it meets each ray along which the matrix grows."""
    return product(cone, sparse.identity(cone.order)) | {CONSTANT: -1}


def direction(pencil: Pencil) -> Coordinates | None:
    """A direction d with -Σ d_i·A_i PSD and not zero. None is proved."""
    return any_point(cone := pencil.cone(), [unit_trace(cone)])
