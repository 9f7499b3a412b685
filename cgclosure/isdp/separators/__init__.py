"""Separators find the cuts that a point violates. The tree and SCIP's search call the same ones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol, TypeVar

from ...exact.arrays import Array

P = TypeVar("P", contravariant=True)
C = TypeVar("C", covariant=True)


class Separator(Protocol[P, C]):
    fractional: bool
    """Whether to call it at fractional points too."""

    def separate(self, point: P) -> Iterable[C]:
        """Cuts that hold in the whole tree."""


class ModelPoint(Protocol):
    """A point in the variables of a model. Its separators give `Inequality`s, one by one or as `Rows`."""

    @property
    def x(self) -> Array: ...

    @property
    def is_integral(self) -> bool: ...
