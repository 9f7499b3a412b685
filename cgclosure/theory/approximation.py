"""Dirichlet's approximation theorem and its one-sided form."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from ..exact.expressions import real
from ..exact.inputs import NumberLike
from ..runtime.budget import count


def one_sided_dirichlet(d: NumberLike, N: int) -> tuple[int, int]:
    """The least p ≥ 1 with p·d - ⌊p·d⌋ ≤ 1/N, and ⌊p·d⌋. Here p can exceed N.

    Args:
        d: A rational number or a SymPy constant.
        N: A positive integer.

    >>> cg.theory.one_sided_dirichlet("99/100", 2)
    (50, 49)
    """
    value, goal = real(d, "d"), Fraction(1, count(N, "N", 2))

    def floor(x: Any) -> int:
        return math.floor(x) if isinstance(x, Fraction) else int(x // 1)

    # The best approximations from below and from above, as in Euclid's algorithm.
    p, q, upper_p, upper_q = 1, floor(value), 0, 1
    while (excess := p * value - q) > goal:
        lack = upper_q - upper_p * value
        if steps := min(floor(excess / lack), -floor((goal - excess) / lack)):
            p, q = p + steps * upper_p, q + steps * upper_q
        else:
            steps = -floor(-lack / excess) - 1
            upper_p, upper_q = upper_p + steps * p, upper_q + steps * q
    return p, q


def dirichlet(d: NumberLike, N: int) -> tuple[int, int]:
    """The least p ≥ 1, and a q, with |p·d - q| ≤ 1/N. Dirichlet's theorem says that p ≤ N.

    Args:
        d: A rational number or a SymPy constant.
        N: A positive integer.

    >>> cg.theory.dirichlet("3.14159", 100)
    (7, 22)
    """
    p, q = one_sided_dirichlet(-real(d, "d"), N)
    return min(one_sided_dirichlet(d, N), (p, -q))
