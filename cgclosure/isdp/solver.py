"""From a model to a result: reading its numbers, rewriting it, the choice of a tree, and unbounded relaxations."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..exact.arrays import Array
from ..floating.form import Box
from . import rays
from .bounds.relaxation import Relaxation
from .bounds.view import Relaxed
from .cones import as_cone
from .conic_tree import ConicTree
from .guide import Guide
from .incumbent import Incumbent
from .layout import outer_box
from .linear import Linear
from .numeric import Numeric
from .outer import OuterApproximation, rounding_separators
from .problem import CONSTANT, Model
from .result import Result
from .rewrites import reading
from .rewrites.presolve import presolve
from .rewrites.standard import contradictory, standard
from .rewrites.substitution import Rewrite
from .search import Outcome, Search
from .settings import Options

TRIAL = 0.35
"""Nominal seconds for which `auto` tries the conic tree on any model, and for which that tree looks for a fault in SCIP's answer."""

QUICK, SLOWEST = 0.2, 30.0
"""Nominal seconds of a relaxation that is solved at each node whatever its blocks, and of one that is not solved at all."""

SMALL_BLOCK = 10
"""Few cuts describe a block or cone up to this order well."""

RAY_SECONDS = 60


def solve(model: Model, options: Options) -> Result:
    # An engine may propose anything. What overflows or is not a number fails each check, and needs no warning.
    with options.limits.clock, np.errstate(all="ignore"):
        try:
            return _solve_as_meant(model, options)
        except OverflowError:
            raise InputError("the model has a number that is too large for floating point") from None


def _solve_as_meant(model: Model, options: Options) -> Result:
    meant = reading.read(model, options.literal)
    notes = dict.fromkeys(meant.notes)
    result = _Solver(meant.model, meant.noisy, options, notes).run()
    if meant.has_huge_bounds and result.status == "unbounded":
        notes[reading.UNBOUNDED] = None
    if result.x is not None and not meant.holds_strictly(result.x):
        notes[reading.LOOSENED if meant.noisy else reading.UNBOUNDED] = None
    if not notes:
        return result
    return replace(result, exact=False, reason="; ".join(filter(None, [result.reason, *notes, reading.LITERAL])))


class _Solver:
    """`notes` collects, as its keys, what was not taken at face value."""

    def __init__(self, model: Model, noisy: bool, options: Options, notes: dict[str, None]) -> None:
        self._original, self._noisy, self._options, self._notes = model, noisy, options, notes
        self._clock = options.limits.clock

    def run(self) -> Result:
        model, options, clock = self._original, self._options, self._clock
        stopped = Result("", None, math.inf if model.maximize else -math.inf)
        self._standard = standard(
            replace(model, objective={j: v for j, v in model.objective.items() if j != CONSTANT}), self._noisy
        )
        rewrite = Rewrite(self._standard)
        # Users' routines and sets speak of the original variables.
        plain = options.cuts != "auto" or options.separators or options.s is not None
        if not plain and not contradictory(self._standard) and clock.left:
            rewrite = presolve(self._standard, self._noisy)
        reduced = rewrite.model
        if rewrite.cleaned:
            self._notes[reading.CANCELLED] = None
        if contradictory(reduced) or any(
            not b.variables() and not (as_cone(b) or b).contains([]) for b in reduced.blocks
        ):
            return replace(stopped, status="infeasible", bound=-stopped.bound, seconds=clock.elapsed)
        if clock.status and (options.start is None or np.isnan(options.start).all()):
            return replace(stopped, status=clock.status, seconds=clock.elapsed)
        numeric = Numeric(reduced, self._noisy)
        self._search = Search(numeric, Incumbent(numeric, model, rewrite.restore, options.limits.gap), options.limits)
        self._guide = Guide(Relaxation(numeric, clock, self._known(rewrite)), self._search.incumbent, clock)
        if options.start is not None:
            self._try_start(rewrite.carry(options.start))
        result = self._mixed() if numeric.integer.any() else self._continuous()
        if self._guide.relaxation.assumed:
            self._notes[reading.CANCELLED] = None
        return result

    def _known(self, rewrite: Rewrite) -> Box | None:
        """Eliminated variables can hide bounds on the others that propagation finds in the standard model."""
        if rewrite.model.size == self._standard.size or np.isfinite(outer_box(rewrite.model)).all():
            return None
        box = Relaxation(Numeric(self._standard, self._noisy), self._clock).enclosure(math.inf)
        return None if box is None else Box(*map(rewrite.carry, box))

    def _try_start(self, start: Array) -> None:
        """The integer values that are not given are found by a dive."""
        numeric, guide = self._search.numeric, self._guide
        x = np.where(numeric.integer, np.round(start), np.nan)
        if np.isfinite(x).any():
            box = Box(*(np.where(np.isfinite(x), x, end) for end in numeric.box))
            if np.isfinite(x[numeric.integer]).all():
                guide.leaves.settle(box.lower, thorough=False)
            else:
                guide.dive(guide.relax(box), box)

    def _continuous(self) -> Result:
        search, leaves = self._search, self._guide.leaves
        origin = np.zeros(len(search.numeric.costs))
        bound = leaves.settle(origin, thorough=False)
        if bound == -math.inf and (result := self._unbounded_relaxation()):
            return result
        bound = max(leaves.settle(origin), self._guide.relaxation.box_bound())
        closed = search.incumbent.is_nearly_closed_by(bound)
        return search.result(Outcome(None if closed else self._clock.status or "unknown", bound))

    def _mixed(self) -> Result:
        search, guide, options = self._search, self._guide, self._options
        numeric, relaxation = search.numeric, guide.relaxation
        box = relaxation.enclosure(math.inf)
        if box is None:
            return search.result(Outcome(None, math.inf))
        outer = OuterApproximation(search, guide, self._original, options)
        conic = options.cuts == "auto" and relaxation.effort < SLOWEST
        root = guide.relax(numeric.box, early=False) if conic or not outer.is_bounded(None) else None
        if root is not None and root.bound == -math.inf:
            if result := self._unbounded_relaxation():
                return result
        elif root is not None:
            relaxation.adopt(root)
        separators = rounding_separators(Linear(numeric, box), self._original, options) if conic else []
        tree = ConicTree(search, guide, separators, root if conic else None)
        outcome = Outcome("paused", max(relaxation.box_bound(), -math.inf if root is None else root.bound))
        if conic:
            outcome = tree.run(self._clock.work + TRIAL).after(outcome)
        if outcome.status == "paused" and not (conic and self._prefers_conic(root)):
            checked, outcome = outcome.bound, outer.run(root, outcome)
            if outcome.status is None and self._is_refuted():
                outcome = outcome._replace(status="paused", bound=checked)
        if outcome.status == "paused":
            outcome = tree.run(other_nodes=outcome.nodes).after(outcome)
        return search.result(outcome)

    def _is_refuted(self) -> bool:
        """Whether a short search with checked bounds beats what SCIP's LPs have called optimal or infeasible."""
        incumbent, floor = self._search.incumbent, self._search.incumbent.floor
        if TRIAL and self._guide.relaxation.effort < QUICK:
            quiet = replace(self._search, limits=replace(self._options.limits, nodes=None, history=[]))
            ConicTree(quiet, self._guide, ()).run(self._clock.work + TRIAL)
        return incumbent.value < floor

    def _prefers_conic(self, root: Relaxed | None) -> bool:
        """Linear programs pay where a relaxation is slow and its blocks are small, or where it has none.

        They are also safer where integer variables can run off to infinity.
        """
        relaxation, cones = self._guide.relaxation, self._search.numeric.form.cones
        if root is None or not cones.curved or not root.has_point or root.bound == -math.inf:
            return root is None
        level = min(self._search.incumbent.level, root.value + abs(root.value) + root.view.scaled.unit)
        return (relaxation.effort < QUICK or cones.longest_sum > SMALL_BLOCK) and relaxation.confines_integers(level)

    def _again(self, model: Model) -> Result:
        return _Solver(model, self._noisy, self._options, self._notes).run()

    def _unbounded_relaxation(self) -> Result | None:
        """The model is infeasible, or unbounded, or bounded by integrality alone. None if a finite search may tell."""
        model, search, clock = self._original, self._search, self._clock
        if not search.numeric.costs.any() or clock.status:
            return None
        found, worst = self._again(replace(model, objective={})), search.shown(-math.inf)
        if found.status == "unknown":
            return None
        if found.x is None:
            return replace(found, bound=-worst if found.status == "infeasible" else worst)
        result = replace(found, bound=worst, history=(), objective=search.incumbent.verifier.objective(found.x))
        if rays.is_unbounded(self._standard, found.x, min(clock.left, RAY_SECONDS)):
            return replace(result, status="unbounded", objective=None, x=None, exact=False, seconds=clock.elapsed)
        guards = [row.indicator for row in model.rows if row.indicator is not None]
        if open_guards := [j for j in guards if model.lower[j] != model.upper[j]]:
            return self._by_cases(open_guards[0])
        box = self._guide.relaxation.enclosure(math.inf)
        if clock.left and box is not None and np.isfinite(box.upper - box.lower)[search.numeric.integer].all():
            return None
        reason = "the relaxation seems unbounded, but no rational ray was found"
        return replace(result, status=clock.status or "unknown", reason=reason, seconds=clock.elapsed)

    def _by_cases(self, j: int) -> Result:
        """Solve for both values of an indicator variable, whose rows may be what bounds the objective."""
        model, sign, results = self._original, self._search.incumbent.sign, []
        for value in (0, 1):
            lower, upper = list(model.lower), list(model.upper)
            lower[j] = upper[j] = value
            rows = [
                replace(r, indicator=None) if r.indicator == j else r for r in model.rows if value or r.indicator != j
            ]
            results.append(self._again(replace(model, lower=lower, upper=upper, rows=rows)))
            if results[-1].status == "unbounded":
                return results[-1]
        best = min(results, key=lambda r: math.inf if r.objective is None else sign * r.objective)
        status = next((r.status for r in results if r.status not in ("optimal", "infeasible")), best.status)
        bound = sign * min(sign * r.bound for r in results)
        return replace(
            best,
            status=status,
            bound=bound,
            nodes=sum(r.nodes for r in results),
            seconds=self._clock.elapsed,
            history=(),
        )
