"""The support function h(c) = sup c·x, as users hold it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from .. import markup
from ..closure import cuts
from ..errors import UnboundedError
from ..exact import field
from ..exact.numbers import Rows, Vector
from ..lmi.lmi import Lmi


@dataclass(frozen=True)
class Support:
    """Proved bounds lower ≤ sup c·x ≤ upper. Both are inf in an unbounded direction, and -inf for an empty set.

    `point` is a rational point of the set with c·x = lower, and `multiplier` a PSD matrix with ⟨A_i,U⟩ = c_i and
    ⟨C,U⟩ = upper. Either is None where no rational one was found.
    """

    lower: Fraction | float
    upper: Fraction | float
    point: Vector | None = None
    multiplier: Rows | None = None

    @property
    def exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.lower == self.upper

    @property
    def value(self) -> Fraction | float:
        """The value itself if it is known exactly, else the nearest float."""
        return self.lower if self.exact else float((self.lower + self.upper) / 2)

    def __float__(self) -> float:
        return float(self.value)

    def _repr_html_(self) -> str:
        if self.exact:
            title, status, facts = "Maximum", "exact", [("value", markup.brief(self.value))]
        else:
            title, status = "Bounds on the maximum", "proved"
            facts = [("lower", markup.brief(float(self.lower))), ("upper", markup.brief(float(self.upper)))]
            facts.append(("bounds", f"{float(self.upper - self.lower):.0e} apart"))
        if self.point is not None:
            facts.append(("point", markup.rough(self.point)))
        return markup.card(title, status, facts)


def support(lmi: Lmi, c: Vector, tolerance: Fraction | None) -> Support:
    """Bounds that are at most `tolerance` apart, and equal where a simple rational value is confirmed."""
    if lmi.is_empty():
        return Support(-math.inf, -math.inf)
    tolerance = tolerance or lmi.usual_tolerance(c)
    try:
        reach, upper, u = lmi.enclosure(c, tolerance)
    except UnboundedError:
        return Support(math.inf, math.inf)

    def outwards(value: field.Scalar, sign: int) -> Fraction:
        """The enclosure takes two thirds of the tolerance, and this less than the rest."""
        error = tolerance / 32
        return field.near(value, error) + 2 * sign * error * isinstance(value, field.Number)

    x = None if reach.point is None or field.field_of(reach.point[: lmi.m]) else reach.point[: lmi.m]
    multiplier = cuts.shown(lmi, u) if u is not None and lmi.is_psd(u) else None
    return Support(outwards(reach.value, -1), outwards(upper, 1), x and tuple(map(Fraction, x)), multiplier)
