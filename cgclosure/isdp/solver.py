"""From a model to a result: reading its numbers, rewriting it, unbounded relaxations, and going on after a stop."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, TimeLimitError
from ..exact.affine import CONSTANT
from ..floating.form import FloatBox
from ..runtime import budget
from .engines.relaxation import Relaxation
from .heuristics.diving import Diving
from .model import Model, int_if_integral, rays
from .model.cones import as_cone
from .model.floats import FloatModel, objective_step
from .model.layout import outer_box, table
from .pruning.leaves import Leaves
from .result import Continuation, Result
from .rewrites import centre, heads, products, reading
from .rewrites.neighbourhood import Neighbourhood
from .rewrites.presolve import presolve
from .rewrites.rewrite import CANCELLED, Rewrite
from .rewrites.standard import contradictory, standard
from .search import COMPLETE, STOPPED, Outcome
from .separators.user import Routines
from .settings import FAR, GAP, NEAR, Options
from .strategy import UNBOUNDED, Strategy, last_rewrite

RAY_SECONDS = 60

UNSEEN_RAY = "without the cuts of the separators the model is unbounded; give its variables bounds"


def solve(model: Model, options: Options) -> Result:
    return _Run(model, options).go()


def _nothing(model: Model, options: Options, status: str) -> Result:
    """The result of a solve that has ended before any search."""
    bound = math.inf if model.maximize != (status == "infeasible") else -math.inf
    return Result(status, None, bound, seconds=options.limits.clock.elapsed)


class _Run:
    def __init__(self, model: Model, options: Options) -> None:
        self._model, self._options = model, options
        self._kept: _AsMeant | None = None

    def go(self) -> Result:
        # An engine may propose anything. What overflows or is not a number fails each check, and needs no warning.
        with self._options.limits.clock, np.errstate(all="ignore"):
            try:
                with self._options.cluster:
                    result, routines = self._in_time()
                if self._options.certify:
                    from .proof.run import certify

                    result = certify(self._model, replace(self._options, routines=routines), result)
            except OverflowError:
                raise InputError("the model has a number that is too large for floating point") from None
        return replace(result, _continuation=Continuation(self._resume)) if result.status in STOPPED else result

    def _resume(self, time_limit: float | None, node_limit: int | None) -> Result:
        self._options.limits.extend(time_limit, node_limit)
        return self.go()

    def _in_time(self) -> tuple[Result, Routines | None]:
        """The time may run out before there is a search to stop. What was set up in haste is not kept for a later run."""
        clock = self._options.limits.clock
        try:
            with budget.building():
                meant = self._kept or _AsMeant(self._model, self._options)
            self._kept = meant if clock.left else self._kept
            result = meant.solve()
            return self._recentred(result) if meant.is_off_centre(result) else result, meant.options.routines
        except TimeLimitError:
            return _nothing(self._model, self._options, clock.status or "time_limit"), None

    def _recentred(self, first: Result) -> Result:
        """A second search, with the origin at the first one's solution. It counts if it narrows the gap."""
        assert first.x is not None and first.objective is not None
        shift: centre.Shift = {j: int_if_integral(Fraction(v)) for j, v in enumerate(first.x) if v}
        limits = self._options.limits.unrecorded()
        options = replace(self._options, limits=limits, start=np.zeros(len(first.x)), on_solution=None)
        try:
            second = _AsMeant(centre.moved(self._model, shift), options).solve()
        except TimeLimitError:
            return first
        if second.status != "optimal" or second.x is None or second.objective is None:
            return first
        is_narrower = abs(second.objective - second.bound) < abs(first.objective - first.bound)
        return replace(second, x=_in_place(second.x, shift), history=first.history) if is_narrower else first


def _in_place(x: list[Any], shift: centre.Shift) -> list[Any]:
    return [type(v)(Fraction(v) + shift[j]) if j in shift else v for j, v in enumerate(x)]


class _AsMeant:
    """The model as its author meant it, with the origin near its solutions."""

    def __init__(self, model: Model, options: Options) -> None:
        if options.cuts == "auto" and products.are_the_rest(model):  # no later step then sees them as free
            model = products.marked(model).model
        # A separator may speak of any variable, so no helper is set to its cap.
        self._meant = meant = reading.read(model, options.literal, as_written=bool(options.separators))
        self._notes, self._callback, self._told = dict.fromkeys(meant.notes), options.on_solution, math.inf
        completed = heads.with_implied_cones(meant.model)
        self._around = around = Neighbourhood.of(standard(completed).model, options.limits.clock)
        shift, self._local = centre.added(meant.shift, around.shift), centre.moved(completed, around.shift)
        offsets = table([shift], model.size).toarray()[0, :-1]
        self.options = replace(
            options,
            shift=shift,
            start=None if options.start is None else options.start - offsets,
            routines=Routines(options.separators, self._local, shift) if options.separators else None,
            on_solution=options.on_solution and self._tell,
        )
        self._near = _Solver(self._local, around.near, self.options, self._notes)
        self._whole: _Solver | None = None

    def is_off_centre(self, result: Result) -> bool:
        """Whether the costs of the solution cancel by several digits.

        In a model that was far from its origin a few are enough, and so is a constant that hides them.
        """
        shift, costs = self.options.shift, self._local.objective
        if self.options.separators or self.options.s or result.status != "optimal" or result.x is None:
            return False
        moving = (j for j in costs.keys() - {CONSTANT} if type(result.x[j]) is float)
        terms = (float(costs[j]) * float(result.x[j] - shift.get(j, 0)) for j in moving)
        total, size = math.fsum(abs(term) for term in terms), abs(float(result.objective or 0))
        return total > FAR * size or bool(shift and total and not size / NEAR <= total <= NEAR * size)

    def _tell(self, x: list[Any], objective: Any) -> None:
        """Of all searches together, each solution that is better than the last."""
        if self._callback is not None and (value := -objective if self._local.maximize else objective) < self._told:
            self._told = value
            self._callback(_in_place(x, self.options.shift), objective)

    def solve(self) -> Result:
        around, result = self._around, self._near.run()
        if around.near is not around.whole and result.status in ("unknown", "unbounded"):
            options = self.options if result.x is None else replace(self.options, start=np.array(result.x, float))
            self._whole = self._whole or _Solver(self._local, around.whole, options, self._notes)
            again = self._whole.run()
            is_stopped = again.status in STOPPED
            result = again if again.gap <= result.gap or result.status == "unbounded" or is_stopped else result
        return self._reported(self._with_drift(result))

    def _with_drift(self, result: Result) -> Result:
        """Far from zero, costs that were taken to cancel may not. The bound gives way by that much."""
        if CANCELLED not in self._notes or result.objective is None:
            return result
        value, drift = float(result.objective), centre.drift(self._around.near, self.options.shift)
        if drift <= GAP / 10 * min(abs(value), abs(value - self._local.objective.get(CONSTANT, 0))):
            return result
        result = replace(result, bound=result.bound + (drift if self._local.maximize else -drift))
        reason = "costs that cancel up to their rounding leave the value in doubt so far from zero; try exact costs"
        return replace(result, status="unknown", reason=reason) if result.status == "optimal" else result

    def _reported(self, result: Result) -> Result:
        """In the user's variables, and with all that was not taken at face value."""
        meant, notes = self._meant, dict(self._notes)
        if meant.has_huge_bounds and result.status == "unbounded":
            notes[reading.UNBOUNDED] = None
        if result.x is not None:
            with budget.at_least(self.options.limits.clock.elapsed + budget.GRACE):  # the same check took no longer
                if not meant.holds_strictly(result.x, self._around.shift):
                    notes[reading.LOOSENED if meant.model.noisy else reading.UNBOUNDED] = None
            result = replace(result, x=_in_place(result.x, self.options.shift))
        if not notes:
            return result
        return replace(result, exact=False, reason="; ".join(filter(None, [result.reason, *notes, reading.LITERAL])))


class _Solver:
    """It takes its bounds from `relaxed`, a standard model that has all the solutions.

    `notes` collects, as its keys, what was not taken at face value.
    """

    def __init__(self, model: Model, relaxed: Model, options: Options, notes: dict[str, None]) -> None:
        self._original, self._options, self._notes, self._clock = model, options, notes, options.limits.clock
        self._standard = replace(relaxed, objective={j: v for j, v in relaxed.objective.items() if j != CONSTANT})
        self._has_start = options.start is not None and not np.isnan(options.start).all()
        self._rewrite, self._step = self._presolved()
        self._notes.update(dict.fromkeys(self._rewrite.notes))
        self._strategy: Strategy | None = None
        self._ended: Result | None = None

    def _presolved(self) -> tuple[Rewrite, Fraction]:
        """With the step of the objective."""
        model, options, step = self._standard, self._options, objective_step(self._standard)
        if contradictory(model):
            return Rewrite(model), step
        if options.allows_presolve and self._clock.left:
            rewrite = presolve(model)
            step = max(step, objective_step(rewrite.model))
            # A start would be in other variables, or the wrong one of its kind.
            return rewrite if self._has_start else rewrite.then(last_rewrite(rewrite.model)), step
        if step or not any(model.integer):
            return Rewrite(model), step
        rewrite = products.marked(model).then(standard)
        return rewrite, objective_step((rewrite if options.separators else presolve(model)).model)

    @cached_property
    def _leaves(self) -> Leaves:
        return Leaves.of(self._rewrite, self._original, self._step, self._known(), self._options, self._notes)

    def _known(self) -> FloatBox | None:
        """Eliminated variables can hide bounds on the others that propagation finds in the standard model."""
        if self._rewrite.model.size == self._standard.size or np.isfinite(outer_box(self._rewrite.model)).all():
            return None
        box = Relaxation(FloatModel(self._standard), self._clock, self._notes).enclosure(math.inf)
        return None if box is None else FloatBox(*map(self._rewrite.carry, box))

    def run(self) -> Result:
        result = self._ended or self._searched()
        if result.status not in STOPPED:
            self._ended, self._strategy = result, None
        return result

    def _searched(self) -> Result:
        reduced, clock = self._rewrite.model, self._clock
        is_empty = any(
            b.terms.columns.max(initial=CONSTANT) == CONSTANT and not (as_cone(b) or b).contains([])
            for b in reduced.blocks
        )
        if is_empty or contradictory(reduced):
            return _nothing(self._original, self._options, "infeasible")
        if clock.status and not self._has_start and "_leaves" not in vars(self):
            return _nothing(self._original, self._options, clock.status)
        leaves = self._leaves
        try:
            return self._mixed() if leaves.program.integer.any() else self._continuous()
        except (TimeLimitError, KeyboardInterrupt) as stop:  # from a long step, or from a function of the user
            clock.interrupted |= isinstance(stop, KeyboardInterrupt)
            bound = -math.inf if self._strategy is None else self._strategy.outcome().bound
            return leaves.incumbent.result(Outcome(clock.status or "time_limit", bound))

    def _continuous(self) -> Result:
        leaves, origin = self._leaves, np.zeros(len(self._leaves.program.costs))
        bound = leaves.settle(origin, thorough=False)
        if bound == -math.inf and (result := self._unbounded_relaxation()):
            return result
        bound = max(leaves.settle(origin), leaves.relaxation.box_bound())
        closed = leaves.incumbent.is_nearly_closed_by(bound)
        return leaves.incumbent.result(Outcome(COMPLETE if closed else self._clock.status or "unknown", bound))

    def _mixed(self) -> Result:
        leaves, start = self._leaves, self._options.start
        if (box := leaves.relaxation.enclosure(math.inf)) is None:
            return leaves.incumbent.result(Outcome(COMPLETE, math.inf))
        if self._strategy is None:
            if start is not None:
                Diving(leaves).attempt(self._rewrite.carry(start))
            self._strategy = Strategy(leaves, box, self._options)
        outcome = self._strategy.run()
        if outcome.status == UNBOUNDED:
            strategy, self._strategy = self._strategy, None  # after a stop in the next step, the search starts anew
            if result := self._unbounded_relaxation():
                return result
            self._strategy, outcome = strategy, strategy.run()
        return leaves.incumbent.result(outcome)

    def _again(self, model: Model, **changes: Any) -> Result:
        """For a part of the problem, or with other costs."""
        limits = self._options.limits.unrecorded()
        options = replace(self._options, limits=limits, **changes)
        result = _Solver(model, standard(model).model, options, self._notes).run()
        self._options.limits.nodes = limits.nodes
        return replace(result, history=())

    def _unbounded_relaxation(self) -> Result | None:
        """The model is infeasible, or unbounded, or bounded by integrality alone. None if a finite search may tell."""
        model, leaves, clock = self._original, self._leaves, self._clock
        if not leaves.program.costs.any() or clock.status:
            return None
        found = self._again(replace(model, objective={}), cutoff=None, on_solution=None)
        worst = leaves.incumbent.shown(-math.inf)
        if found.status == "unknown":
            return None
        if found.x is None:
            return replace(found, bound=-worst if found.status == "infeasible" else worst)
        result = replace(found, bound=worst, objective=leaves.incumbent.verifier.objective(found.x))
        if rays.is_unbounded(self._standard, found.x, min(clock.left, RAY_SECONDS)):
            if self._options.separators:
                return replace(result, status="unknown", reason=UNSEEN_RAY, seconds=clock.elapsed)
            return replace(result, status="unbounded", objective=None, x=None, exact=False, seconds=clock.elapsed)
        guards = [row.indicator for row in model.rows if row.indicator is not None]
        if open_guards := [j for j in guards if model.lower[j] != model.upper[j]]:
            return self._by_cases(open_guards[0])
        box = leaves.relaxation.enclosure(math.inf)
        if clock.left and box is not None and np.isfinite(box.upper - box.lower)[leaves.program.integer].all():
            return None
        reason = "the relaxation seems unbounded, but no rational ray was found; try bounds on all variables"
        return replace(result, status=clock.status or "unknown", reason=reason, seconds=clock.elapsed)

    def _by_cases(self, j: int) -> Result:
        """Solve for both values of an indicator variable, whose rows may be what bounds the objective."""
        model, sign, results = self._original, self._leaves.incumbent.sign, []
        for value in (0, 1):
            lower, upper = list(model.lower), list(model.upper)
            lower[j] = upper[j] = value
            rows = [
                replace(r, indicator=None) if r.indicator == j else r for r in model.rows if value or r.indicator != j
            ]
            results.append(self._again(replace(model, lower=lower, upper=upper, rows=rows)))
            if results[-1].status == "unbounded":
                return results[-1]
        best = min(
            results, key=lambda r: (r.objective is None, sign * (r.bound if r.objective is None else r.objective))
        )
        status = next((r.status for r in results if r.status not in ("optimal", "infeasible", "cutoff")), best.status)
        bound = sign * min(sign * r.bound for r in results)
        return replace(best, status=status, bound=bound, nodes=results[-1].nodes, seconds=self._clock.elapsed)
