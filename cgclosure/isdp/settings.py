"""The options of `solve`, and the tolerances that decide what it answers. docs/guarantees.md states them for users."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..cuts.sets import IntegerSet, as_set
from ..errors import InputError
from ..exact.numbers import Rational
from .search import MODES, Limits

GAP = 0.9e-6
"""The relative gap at which a node is closed: the manual's 1e-6, less room for the rounding of the reported numbers."""

STALLED_GAP = 1e-5
"""The relative gap that still counts as optimal if no engine can narrow it. The result then says so."""

ZERO = 1e-9
"""An optimum below this share of the objective's least term, at the least sizes that the data shows, counts as zero."""

CANCELLATION = 1e-11
"""A sum below this share of its terms may be all rounding."""

NEAR, FAR = 30, 1e4
"""A side, or the origin, is near or far if the variables must go so many times their sizes to reach it."""

SMALLEST_STEP = 1e-9
"""The objective's values are told apart by a common step that is whole, this share of the largest cost, or GAP of the least."""

TOLERANCES = (1e-12, 1e-9)
"""Shares of its continuous terms by which a solution may miss a constraint. The second is used where the first cannot be met."""

FAR_OUT = 1e-6
"""The tolerance is at most this, divided by how many times its natural size a variable has.

A weakly infeasible system is missed by less and less as a point runs off, and this keeps such points from passing.
"""

BELOW_BOUND = 1e-7
"""A point whose objective is this share below the bound for its own integer values is infeasible, whatever it misses by."""

NAMES = ("time_limit", "node_limit", "gap", "cuts", "separators", "S", "literal", "seed", "progress", "certify")


@dataclass(frozen=True)
class Options:
    """`start` is a point whose integer values are tried first. It has NaN for the values that are not known."""

    limits: Limits
    cuts: str
    separators: Sequence[Any]
    s: IntegerSet | None
    literal: bool
    start: Any = None
    certify: bool = False
    shift: dict[int, Rational] = field(default_factory=dict)
    """The user's variables are those of the search plus this."""

    @staticmethod
    def of(
        cuts: str = "auto",
        separators: Any = (),
        S: Any = None,
        literal: bool = False,
        certify: bool = False,
        **limits: Any,
    ) -> Options:
        """The options as `cgclosure.solve` names them. This starts the clock."""
        check_names(limits)
        if cuts not in MODES:
            raise InputError(f"cuts must be one of {', '.join(MODES)}, not {cuts!r}")
        routines = list(separators) if isinstance(separators, (list, tuple)) else [separators]
        return Options(Limits.of(**limits), cuts, routines, as_set(S), literal, certify=bool(certify))


def check_names(options: dict[str, Any]) -> None:
    if unknown := options.keys() - set(NAMES):
        raise InputError(f"unknown option {min(unknown)!r}; the options are {', '.join(NAMES)}")
