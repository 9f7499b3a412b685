"""One closure, as users hold it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from .. import markup
from ..cuts.cut import Cut
from ..exact.caption import Notation
from ..exact.numbers import IntVector
from ..exact.orbits import Symmetric, chamber_part, dominant_rows
from ..exact.polyhedron import (
    Polyhedron,
    caption_of,
    caption_state,
    captioned,
    counts,
    group_of,
    homogeneous_vertices,
    is_integral,
    is_vast,
    with_group,
)
from ..exact.symmetry import Group
from ..runtime import budget

Cuts = Callable[[], Sequence[Cut]] | Sequence[Cut]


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
        cuts = self._cuts if isinstance(self, Symmetric) else self.cuts
        data = dominant_rows(self), self.ambient_dim, self.round, self.reason, cuts, self._group
        return closure_of, data, caption_state(self)

    def __repr__(self) -> str:
        status = "proved" if self.proved else f"NOT proved ({self.reason})"
        return f"<Closure {symbol_of(self)}, {status}: {size_of(self)}>"

    def _repr_html_(self) -> str:
        reason = [] if self.reason is None else [("reason", self.reason)]
        facts = [("size", size_of(self))] if is_unlisted(self) else self._summary()
        return markup.card(f"Closure {symbol_of(self)}", "proved" if self.proved else "NOT proved", [*reason, *facts])


class SymmetricClosure(Closure, Symmetric):
    """One that is held in a chamber."""

    def __init__(
        self, rows: Sequence[IntVector], width: int, round: int, reason: str | None, cuts: Cuts, group: Group
    ) -> None:
        Symmetric.__init__(self, rows, width, group)
        self._cuts, self.round, self.reason = cuts, round, reason


def closure_of(
    rows: Sequence[IntVector],
    width: int,
    round: int,
    reason: str | None,
    cuts: Cuts,
    group: Group,
) -> Closure:
    """From dominant rows."""
    if not group.reflections:
        return with_group(Closure(rows, width, round, reason, cuts), group)
    return SymmetricClosure(rows, width, round, reason, cuts, group)


def is_unlisted(closure: Closure) -> bool:
    """Whether its vertices cannot even be counted."""
    return is_vast(chamber_part(closure))


def cuts_in_time(closure: Closure) -> list[Cut]:
    """Its `cuts`, within the present time limit."""
    if callable(source := closure._cuts):
        source = closure._cuts = source()
    return list(source)


def size_of(closure: Closure) -> str:
    if is_unlisted(closure):
        return f"{len(dominant_rows(closure))} cuts" + " and their images" * isinstance(closure, Symmetric)
    if closure.is_empty():
        return "empty"
    vertices, _, facets = counts(closure)
    return f"{'' if closure.is_bounded() else 'unbounded, '}{vertices} vertices, {facets} facets"


def symbol_of(polyhedron: Polyhedron, notation: Notation = "text") -> str:
    return caption_of(polyhedron).symbol(getattr(polyhedron, "round", None), notation)


def is_final(closure: Closure) -> bool:
    """Whether it is proved to be the integer hull, or for S-CG closures the hull of the set's points in S."""
    caption = caption_of(closure)
    if not closure.proved or caption.part is not None or is_unlisted(closure) or not is_integral(closure):
        return False
    return caption.S is None or all(p[:-1] in caption.S for p in homogeneous_vertices(closure))


def restated(closure: Closure, round: int, reason: str | None) -> Closure:
    """The same polyhedron with another round, and unproved if there is a reason."""
    rows, cuts = dominant_rows(closure), partial(cuts_in_time, closure)
    same = closure_of(rows, closure.ambient_dim, round, closure.reason or reason, cuts, group_of(closure))
    return captioned(same, **vars(caption_of(closure)))


def doubted(closure: Closure, reason: str) -> Closure:
    """The same polyhedron, marked as unproved."""
    return restated(closure, closure.round, reason)


class Closures(list[Closure]):
    """A plain list of closures that a notebook shows as one table."""

    def _repr_html_(self) -> str:
        def row(k: Closure) -> list[str]:
            remark = k.reason or ("the integer hull" if is_final(k) else "")
            sizes = "???" if is_unlisted(k) else counts(k)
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
