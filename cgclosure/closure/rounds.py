"""One closure, with what a certificate needs of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

from ..cuts.cut import Cut
from ..exact.lattice import Chart
from ..exact.numbers import IntVector
from ..exact.orbits import from_dominant
from ..exact.polyhedron import given_rows
from ..exact.sparse import Entries
from ..exact.symmetry import TRIVIAL, Group
from ..lmi.lmi import Lmi
from . import cuts
from .result import Closure, closure_of, cuts_in_time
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
        lmi: Lmi,
        number: int,
        rows: Sequence[IntVector],
        reason: str | None,
        multiplier: Multipliers | None = None,
        group: Group = TRIVIAL,
    ) -> Round:
        """From valid, dominant cuts of the set before. Their multipliers are found when they are asked for; after round 1 as weights.

        After round 1 the `lmi` is that of the chamber's part of the closure before.
        """

        @cache
        def known(row: IntVector) -> Entries:
            with lmi.lock:
                return lmi.multiplier(row[:-1], row[-1] + 1) if multiplier is None else multiplier(row)

        def listed() -> list[Cut]:
            return [cuts.published(lmi, row, known(row), as_weights=number > 1) for row in rows]

        every = partial(_every_cut, lmi, number, rows, group) if group.reflections else listed
        return Round(closure_of(rows, lmi.m, number, reason, every, group), known)


def _every_cut(lmi: Lmi, number: int, rows: Sequence[IntVector], group: Group) -> list[Cut]:
    """Those of all orbits, each with a multiplier on the whole of the set before."""
    if number > 1:
        assert lmi.polyhedron is not None
        before = list(filter(group.chamber.is_dominant, given_rows(lmi.polyhedron)))
        lmi = Lmi.of_polyhedron(from_dominant(before, lmi.m, group))
    return cuts_in_time(Round.of(lmi, number, given_rows(from_dominant(rows, lmi.m, group)), None).closure)
