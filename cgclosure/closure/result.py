"""One closure, as users hold it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from .. import markup
from ..cuts.cut import Cut
from ..exact.caption import Notation
from ..exact.numbers import IntVector
from ..exact.polyhedron import (
    Polyhedron,
    caption_of,
    caption_state,
    captioned,
    given_rows,
    homogeneous_vertices,
    is_integral,
    is_vast,
)
from ..runtime import budget


class Closure(Polyhedron):
    """The closure P^(round) if `proved`. Otherwise an approximation from outside, and `reason` says why.

    `Spectrahedron.closure` makes these. Each is a `Polyhedron`, and its `cuts` describe it. It prints
    as P_S^(k) if it is an S-CG closure, and as P^(1) ∩ W if it is seen through a window.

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
            return [replace(cut, names=caption_of(self).names) for cut in cuts_in_time(self)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Closure, (given_rows(self), self.ambient_dim, self.round, self.reason, self.cuts), caption_state(self)

    def __repr__(self) -> str:
        status = "proved" if self.proved else f"NOT proved ({self.reason})"
        return f"<Closure {symbol_of(self)}, {status}: {size_of(self)}>"

    def _repr_html_(self) -> str:
        reason = [] if self.reason is None else [("reason", self.reason)]
        facts = [("size", size_of(self))] if is_vast(self) else self._summary()
        return markup.card(f"Closure {symbol_of(self)}", "proved" if self.proved else "NOT proved", [*reason, *facts])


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


def symbol_of(polyhedron: Polyhedron, notation: Notation = "text") -> str:
    return caption_of(polyhedron).symbol(getattr(polyhedron, "round", None), notation)


def is_final(closure: Closure) -> bool:
    """Whether it is proved to be the integer hull, or for S-CG closures the hull of the set's points in S."""
    caption = caption_of(closure)
    if not closure.proved or caption.part is not None or is_vast(closure) or not is_integral(closure):
        return False
    return caption.S is None or all(p[:-1] in caption.S for p in homogeneous_vertices(closure))


def restated(closure: Closure, round: int, reason: str | None) -> Closure:
    """The same polyhedron with another round, and unproved if there is a reason."""
    same = Closure(given_rows(closure), closure.ambient_dim, round, closure.reason or reason, lambda: closure.cuts)
    return captioned(same, **vars(caption_of(closure)))


def doubted(closure: Closure, reason: str) -> Closure:
    """The same polyhedron, marked as unproved."""
    return restated(closure, closure.round, reason)


class Closures(list[Closure]):
    """A plain list of closures that a notebook shows as one table."""

    def _repr_html_(self) -> str:
        def row(k: Closure) -> list[str]:
            remark = k.reason or ("the integer hull" if is_final(k) else "")
            vertices = None if is_vast(k) else homogeneous_vertices(k)
            sizes = "???" if vertices is None else (len(vertices), sum(p[-1] > 1 for p in vertices), len(k.facets))
            return [
                symbol_of(k, "html"),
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
