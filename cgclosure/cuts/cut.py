"""A linear inequality together with the multiplier that gives it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..display import markup
from ..exact.numbers import dot, vector
from . import core
from .core import Inequality
from .sets import IntegerSet


@dataclass(frozen=True)
class Cut:
    """The inequality c·x ≤ rhs.

    `multiplier` is the PSD matrix U, and `unrounded` the value ⟨C,U⟩ before rounding. In the second and later
    closures the multiplier is a list of weights, one for each cut of the round before. `proved` says that exact
    arithmetic confirmed what was asked for; if not, `reason` says why.
    """

    c: tuple[Any, ...]
    rhs: Any
    multiplier: Any = field(default=None, repr=False)
    unrounded: Any = field(default=None, repr=False)
    proved: bool = True
    reason: str | None = field(default=None, repr=False)

    @property
    def inequality(self) -> tuple[Any, ...]:
        return (*self.c, self.rhs)

    def violation(self, x: Any) -> Any:
        """c·x - rhs, which is positive if the cut separates x."""
        return dot(self.c, vector(x, "the point", len(self.c))) - self.rhs

    def __str__(self) -> str:
        return markup.inequality(self.inequality)

    def _repr_latex_(self) -> str:
        left = markup.math_sum(self.c, markup.default_names(len(self.c)))
        parts = [
            rf"{left} \le {markup.math_number(self.rhs)}",
            markup.math_text("proved" if self.proved else f"NOT proved: {self.reason}"),
        ]
        if self.unrounded is not None and self.unrounded != self.rhs:
            parts.append(markup.math_text("rounded from") + r"\; " + markup.math_number(self.unrounded))
        u = self.multiplier
        if u is not None and len(u) and hasattr(u[0], "__len__"):
            parts.append("U = " + markup.math_matrix(len(u), lambda i, j: markup.math_number(u[i][j])))
        return "$" + r" \qquad ".join(parts) + "$"


def rounded_cut(
    c: Sequence[Any], bound: Any, multiplier: Any, s: IntegerSet | None = None, nonnegative: bool = False
) -> Cut:
    """The cut that the core makes of a multiplier's inequality c·x ≤ bound, in the form that users hold."""
    cut = core.strengthened(core.rounded(Inequality.of(c, bound), nonnegative=nonnegative), s, len(c))
    return Cut(tuple(map(int, cut.dense(len(c)))), cut.rhs, multiplier, bound)
