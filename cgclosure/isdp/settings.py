"""The options of `solve`, and the tolerances that decide what it answers. docs/guarantees.md states them for users."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ..cuts.sets import IntegerSet, SetLike, as_set
from ..errors import InputError
from ..exact.arrays import Array
from ..exact.inputs import NumberLike
from ..exact.numbers import Rational, rational, shown
from ..runtime.executors import Cluster
from .multiplier import Routine
from .search import MODES, Limits

if TYPE_CHECKING:
    from .model.floats import FloatModel
    from .separators.user import Routines
    from .strategy import BoxParts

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

LIMITS = ("time_limit", "node_limit", "gap", "absolute_gap", "seed", "progress")
NAMES = (*LIMITS, "cuts", "separators", "S", "literal", "certify", "cutoff", "on_solution", "workers", "scheduler")

Callback = Callable[[list[Any], Any], object]
"""It gets a solution and its objective."""


@dataclass(frozen=True)
class Options:
    """`start` is a point whose integer values are tried first. It has NaN for the values that are not known."""

    limits: Limits
    cuts: str = "auto"
    separators: Sequence[Routine] = ()
    s: IntegerSet | None = None
    literal: bool = False
    certify: bool = False
    cutoff: Fraction | None = None
    on_solution: Callback | None = None
    start: Array | None = None
    shift: dict[int, Rational] = field(default_factory=dict)
    """The user's variables are those of the search plus this."""
    routines: Routines | None = None
    """The separators, once they are bound to the model that the search has."""
    amend: Callable[[BoxParts, FloatModel], BoxParts] | None = None
    """It may change the parts that the strategy has chosen, to try a new one out."""
    cluster: Cluster = field(default_factory=Cluster)

    @property
    def allows_presolve(self) -> bool:
        """Users' routines and sets speak of the original variables, and of all their values."""
        return self.cuts == "auto" and not self.separators and self.s is None

    @staticmethod
    def of(
        cuts: str = "auto",
        separators: Sequence[Routine] | Routine = (),
        S: SetLike | None = None,
        literal: bool = False,
        certify: bool = False,
        cutoff: NumberLike | None = None,
        on_solution: Callback | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        **limits: Any,
    ) -> Options:
        """The options as `cgclosure.solve` names them. This starts the clock."""
        check_names(limits)
        if cuts not in MODES:
            raise InputError(f"cuts must be one of {', '.join(MODES)}, not {cuts!r}")
        if not (on_solution is None or callable(on_solution)):
            raise InputError(f"on_solution must be a function of x and the objective, not {shown(on_solution)}")
        routines = list(separators) if isinstance(separators, Sequence) else [separators]
        level = None if cutoff is None else Fraction(rational(cutoff, "the cutoff"))
        options = Options(Limits.of(**limits), cuts, routines, as_set(S), literal, bool(certify), level, on_solution)
        return replace(options, cluster=Cluster(workers, scheduler))


def check_names(options: dict[str, Any]) -> None:
    if unknown := options.keys() - set(NAMES):
        raise InputError(f"unknown option {min(unknown)!r}; the options are {', '.join(NAMES)}")
