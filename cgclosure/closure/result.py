"""One closure, as users hold it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from ..cuts.cut import Cut
from ..display import markup
from ..exact.numbers import IntVector
from ..exact.polyhedron import Polyhedron, given_rows, homogeneous_vertices, is_integral, is_vast
from ..runtime import budget


class Closure(Polyhedron):
    """The closure P^(round) if `proved`. Otherwise an approximation from outside, and `reason` says why.

    `Spectrahedron.closure` makes these. Each is a `Polyhedron`, and its `cuts` describe it.

    Args:
        rows: Its inequalities [c, d].
        width: The number of variables.
        round: How often the closure was taken.
        reason: Why it is not proved, or None.
        cuts: The cuts, or a function that lists them when they are first needed.

    >>> K = cg.examples.disc("3/2").closure()
    >>> K.proved, K.round, len(K.vertices)
    (True, 1, 4)
    """

    def __init__(
        self,
        rows: Sequence[IntVector],
        width: int,
        round: int,
        reason: str | None,
        cuts: Callable[[], Sequence[Cut]] | Sequence[Cut],
    ) -> None:
        self._start(width, list(rows))
        self._cuts = cuts
        self.round, self.reason = round, reason

    @property
    def proved(self) -> bool:
        """Whether exact arithmetic confirmed that this is the closure."""
        return self.reason is None

    @property
    def cuts(self) -> list[Cut]:
        """CG cuts that describe the set, with their multipliers. In a proved closure none is redundant."""
        with budget.at_least(math.inf):
            return cuts_in_time(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Closure, (given_rows(self), self.ambient_dim, self.round, self.reason, self.cuts)

    def __repr__(self) -> str:
        return (
            f"<Closure P^({self.round}), {'proved' if self.proved else f'NOT proved ({self.reason})'}: {size_of(self)}>"
        )

    def _repr_html_(self) -> str:
        reason = [] if self.reason is None else [("reason", self.reason)]
        facts = [("size", size_of(self))] if is_vast(self) else self._facts()
        return markup.card(f"Closure P^({self.round})", "proved" if self.proved else "NOT proved", [*reason, *facts])


def cuts_in_time(closure: Closure) -> list[Cut]:
    """Its `cuts`, within the present time limit."""
    if callable(source := closure._cuts):
        source = closure._cuts = source()
    return list(source)


def size_of(closure: Closure) -> str:
    if is_vast(closure):
        return f"{len(given_rows(closure))} cuts"
    if closure.is_empty():
        return "empty"
    return f"{'' if closure.is_bounded() else 'unbounded, '}{len(homogeneous_vertices(closure))} vertices, {len(closure.facets)} facets"


def doubted(closure: Closure, reason: str) -> Closure:
    """The same polyhedron, marked as unproved."""
    return Closure(
        given_rows(closure), closure.ambient_dim, closure.round, closure.reason or reason, lambda: closure.cuts
    )


class Closures(list[Closure]):
    """A plain list of closures that a notebook shows as one table."""

    def _repr_html_(self) -> str:
        def row(k: Closure) -> list[str]:
            remark = k.reason or ("the integer hull" if is_integral(k) else "")
            vertices = None if is_vast(k) else homogeneous_vertices(k)
            sizes = "???" if vertices is None else (len(vertices), sum(p[-1] > 1 for p in vertices), len(k.facets))
            return [
                f"P<sup>({k.round})</sup>",
                markup.badge("proved" if k.proved else "NOT proved"),
                *map(str, sizes),
                markup.escaped(remark),
            ]

        half = markup.MAX_ROWS // 2
        rows = (
            list(map(row, self))
            if len(self) <= 2 * half
            else [*map(row, self[:half]), ["..."], *map(row, self[-half:])]
        )
        return markup.table(rows, ("closure", "status", "vertices", "fractional", "facets", ""))
