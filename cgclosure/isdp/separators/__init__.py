"""Cut families, one in each module. A separator maps a point to inequalities; the tree knows no cone."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from ...cuts.core import Inequality
from ...exact.arrays import Array


class Separator(Protocol):
    fractional: bool
    """Whether to call it at fractional points too."""

    def separate(self, x: Array, integral: bool) -> Iterable[Inequality]: ...
