"""One closure, with what a certificate needs of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from ..cuts.cut import Cut
from ..exact.lattice import Chart
from ..exact.numbers import IntVector
from ..exact.sparse import Entries
from ..lmi.lmi import Lmi
from . import cuts
from .result import Closure
from .separation import Cover

Multipliers = Callable[[IntVector], Entries]
"""The multiplier of each cut [c, d]."""


@dataclass(frozen=True)
class Round:
    """The `covers` are the proofs for the fractional vertices, in the coordinates of `chart`."""

    closure: Closure
    multiplier: Multipliers | None = None
    chart: Chart | None = None
    covers: Sequence[Cover] = ()
    stopped: bool = False

    @staticmethod
    def of(
        lmi: Lmi, number: int, rows: Sequence[IntVector], reason: str | None, multiplier: Multipliers | None = None
    ) -> Round:
        """From valid cuts of the set before. Their multipliers are found when they are asked for; after round 1 as weights."""

        @cache
        def known(row: IntVector) -> Entries:
            with lmi.lock:
                return lmi.multiplier(row[:-1], row[-1] + 1) if multiplier is None else multiplier(row)

        def listed() -> list[Cut]:
            return [cuts.published(lmi, row, known(row), as_weights=number > 1) for row in rows]

        return Round(Closure(rows, lmi.m, number, reason, listed), known)
