"""From a model to a result: reading its numbers, rewriting it, the choice of a tree, and unbounded relaxations."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..errors import InputError, TimeLimitError
from ..exact.affine import CONSTANT
from ..floating.form import FloatBox
from ..runtime import budget
from .conic_tree import ConicTree
from .engines.relaxation import Relaxation
from .engines.view import Relaxed
from .incumbent import Incumbent
from .linear.outer import OuterApproximation
from .model import Model, rays
from .model.cones import as_cone
from .model.floats import FloatModel, objective_step
from .model.layout import outer_box
from .node_solver import NodeSolver
from .race import FIRST_TURN, Race
from .result import Result
from .rewrites import centre, heads, products, reading, symmetry
from .rewrites.neighbourhood import Neighbourhood
from .rewrites.presolve import presolve
from .rewrites.rewrite import CANCELLED, Rewrite
from .rewrites.standard import contradictory, standard
from .search import COMPLETE, Outcome
from .settings import GAP, Options

QUICK, SLOWEST = 0.2, 30.0
"""Nominal seconds of a relaxation that is solved at each node whatever its blocks, and of one that is not solved at all."""

SMALL_BLOCK = 10
"""Few cuts describe a block or cone up to this order well."""

ROOT_SOLVES = 300
"""The eigenvalue bound of the root may take as long as so many relaxations. A tree that it fails to save has far more."""

RAY_SECONDS = 60


def solve(model: Model, options: Options) -> Result:
    # An engine may propose anything. What overflows or is not a number fails each check, and needs no warning.
    with options.limits.clock, np.errstate(all="ignore"):
        try:
            result = _solve_in_time(model, options)
            if options.certify:
                from .proof.run import certify

                result = certify(model, options, result)
            return result
        except OverflowError:
            raise InputError("the model has a number that is too large for floating point") from None


def _solve_in_time(model: Model, options: Options) -> Result:
    """The time may run out before there is a search to stop."""
    clock = options.limits.clock
    try:
        return _solve_as_meant(model, options)
    except TimeLimitError:
        return Result(
            clock.status or "time_limit", None, math.inf if model.maximize else -math.inf, seconds=clock.elapsed
        )


def _solve_as_meant(model: Model, options: Options) -> Result:
    meant, clock = reading.read(model, options.literal), options.limits.clock
    notes = dict.fromkeys(meant.notes)
    completed = heads.with_implied_cones(meant.model)
    around = Neighbourhood.of(standard(completed).model, clock)
    shift = centre.added(meant.shift, around.shift)
    local = centre.moved(completed, around.shift)
    offsets = np.array([float(shift.get(j, 0)) for j in range(model.size)])
    options = replace(options, shift=shift, start=None if options.start is None else options.start - offsets)
    result = _Solver(local, options, notes).run(around.near)
    if around.near is not around.whole and result.status in ("unknown", "unbounded"):
        start = options.start if result.x is None else np.array(result.x, float)
        again = _Solver(local, replace(options, start=start), notes).run(around.whole)
        result = again if again.gap <= result.gap or result.status == "unbounded" else result
    if CANCELLED in notes and result.objective is not None:
        value, drift = float(result.objective), centre.drift(around.near, shift)
        if drift > GAP / 10 * min(abs(value), abs(value - local.objective.get(CONSTANT, 0))):
            result = _doubted(result, -drift if model.maximize else drift)
    if meant.has_huge_bounds and result.status == "unbounded":
        notes[reading.UNBOUNDED] = None
    with budget.at_least(clock.elapsed + budget.GRACE):  # the same check has been made within that time
        if result.x is not None and not meant.holds_strictly(result.x, around.shift):
            notes[reading.LOOSENED if meant.model.noisy else reading.UNBOUNDED] = None
    if result.x is not None and shift:
        x = [type(v)(Fraction(v) + shift[j]) if j in shift else v for j, v in enumerate(result.x)]
        result = replace(result, x=x)
    if not notes:
        return result
    return replace(result, exact=False, reason="; ".join(filter(None, [result.reason, *notes, reading.LITERAL])))


def _doubted(result: Result, drift: float) -> Result:
    """The bound gives way by the drift."""
    if result.status != "optimal":
        return replace(result, bound=result.bound - drift)
    reason = "costs that cancel up to their rounding leave the value in doubt so far from zero"
    return replace(result, status="unknown", bound=result.bound - drift, reason=reason)


class _Solver:
    """`notes` collects, as its keys, what was not taken at face value."""

    def __init__(self, model: Model, options: Options, notes: dict[str, None]) -> None:
        self._original, self._options, self._notes = model, options, notes
        self._clock = options.limits.clock

    def run(self, relaxed: Model) -> Result:
        """The search takes its bounds from a standard model that has all the solutions."""
        model, options, clock = self._original, self._options, self._clock
        stopped = Result("", None, math.inf if model.maximize else -math.inf)
        self._standard = replace(relaxed, objective={j: v for j, v in relaxed.objective.items() if j != CONSTANT})
        rewrite, step = Rewrite(self._standard), objective_step(self._standard)
        # Users' routines and sets speak of the original variables.
        plain = options.cuts != "auto" or options.separators or options.s is not None
        if not plain and not contradictory(self._standard) and clock.left:
            rewrite = presolve(self._standard)
            if options.start is None or np.isnan(options.start).all():  # it may be the wrong one of its kind
                rewrite = rewrite.then(symmetry.broken)
        elif not step and any(self._standard.integer) and not contradictory(self._standard):
            rewrite = products.marked(self._standard)
            step = objective_step(presolve(self._standard).model)  # it may show the values to be discrete
        reduced = rewrite.model
        self._notes.update(dict.fromkeys(rewrite.notes))
        if contradictory(reduced) or any(
            not b.variables() and not (as_cone(b) or b).contains([]) for b in reduced.blocks
        ):
            return replace(stopped, status="infeasible", bound=-stopped.bound, seconds=clock.elapsed)
        if clock.status and (options.start is None or np.isnan(options.start).all()):
            return replace(stopped, status=clock.status, seconds=clock.elapsed)
        program = FloatModel(reduced)
        self._incumbent = Incumbent(program, model, rewrite.restore, options.limits, max(step, objective_step(reduced)))
        self._solver = NodeSolver(Relaxation(program, clock, self._notes, self._known(rewrite)), self._incumbent, clock)
        self._race: Race | None = None
        try:
            if options.start is not None:
                self._solver.attempt(rewrite.carry(options.start))
            return self._mixed() if program.integer.any() else self._continuous()
        except TimeLimitError:  # from a long step, well after the limit
            outcome = Outcome("", -math.inf) if self._race is None else self._race.outcome()
            return self._incumbent.result(outcome._replace(status=clock.status or "time_limit"))

    def _known(self, rewrite: Rewrite) -> FloatBox | None:
        """Eliminated variables can hide bounds on the others that propagation finds in the standard model."""
        if rewrite.model.size == self._standard.size or np.isfinite(outer_box(rewrite.model)).all():
            return None
        box = Relaxation(FloatModel(self._standard), self._clock, self._notes).enclosure(math.inf)
        return None if box is None else FloatBox(*map(rewrite.carry, box))

    def _continuous(self) -> Result:
        incumbent, leaves = self._incumbent, self._solver.leaves
        origin = np.zeros(len(self._solver.program.costs))
        bound = leaves.settle(origin, thorough=False)
        if bound == -math.inf and (result := self._unbounded_relaxation()):
            return result
        bound = max(leaves.settle(origin), self._solver.relaxation.box_bound())
        closed = incumbent.is_nearly_closed_by(bound)
        return incumbent.result(Outcome(COMPLETE if closed else self._clock.status or "unknown", bound))

    def _mixed(self) -> Result:
        incumbent, solver = self._incumbent, self._solver
        box = solver.relaxation.enclosure(math.inf)
        if box is None:
            return incumbent.result(Outcome(COMPLETE, math.inf))
        if self._options.cuts == "auto" and solver.closes_by_eigenvalues(box, ROOT_SOLVES):
            return incumbent.result(Outcome(COMPLETE, incumbent.floor, 1))
        with closing(OuterApproximation(solver, self._original, self._options)) as outer:
            return self._search(box, outer)

    def _search(self, box: FloatBox, outer: OuterApproximation) -> Result:
        solver, relaxation, options = self._solver, self._solver.relaxation, self._options
        conic = options.cuts == "auto" and relaxation.effort < SLOWEST
        tree = ConicTree(solver, outer.separators(box) if conic else [])
        race, first = Race(tree, outer, self._incumbent, relaxation.box_bound()), max(FIRST_TURN, relaxation.effort)
        self._race = race
        if conic and relaxation.view.general_effort > FIRST_TURN and outer.is_bounded():
            race.turn(race.linear, first)  # an easy model may need no SDP at all
        root = None
        if not race.is_over and (conic or not outer.is_bounded()):
            root = solver.relax(solver.program.box, early=False)
        if root is not None and root.bound == -math.inf:
            if result := self._unbounded_relaxation():
                return result
        elif root is not None:
            relaxation.adopt(root)
            race.floor = max(race.floor, root.bound)
        outer.root, tree.root = root, root if conic else None
        if conic:
            race.turn(race.conic, first)
        if conic and not race.is_over and self._suits_conic(root):
            race.alternate(race.conic if self._favours_conic() else race.linear, first)
        elif not (conic and root is None):
            race.turn(race.linear)
        is_mixed = bool(solver.program.form.cones.curved) and not solver.program.integral.all()
        return self._incumbent.result(race.finish(relaxation.effort < QUICK, is_mixed))

    def _suits_conic(self, root: Relaxed | None) -> bool:
        """A linear model is left to SCIP. LPs are also safer where integer variables can run off to infinity."""
        relaxation, cones = self._solver.relaxation, self._solver.program.form.cones
        if root is None or not cones.curved or not root.has_point or root.bound == -math.inf:
            return False
        level = min(self._incumbent.level, root.value + abs(root.value) + root.view.scaled.unit)
        return relaxation.confines_integers(level)

    def _favours_conic(self) -> bool:
        """Before either tree has shown anything: linear programs pay where a relaxation is slow and its blocks are small."""
        return self._solver.relaxation.effort < QUICK or self._solver.program.form.cones.longest_sum > SMALL_BLOCK

    def _again(self, model: Model) -> Result:
        return _Solver(model, self._options, self._notes).run(standard(model).model)

    def _unbounded_relaxation(self) -> Result | None:
        """The model is infeasible, or unbounded, or bounded by integrality alone. None if a finite search may tell."""
        model, incumbent, clock = self._original, self._incumbent, self._clock
        if not self._solver.program.costs.any() or clock.status:
            return None
        found, worst = self._again(replace(model, objective={})), incumbent.shown(-math.inf)
        if found.status == "unknown":
            return None
        if found.x is None:
            return replace(found, bound=-worst if found.status == "infeasible" else worst)
        result = replace(found, bound=worst, history=(), objective=incumbent.verifier.objective(found.x))
        if rays.is_unbounded(self._standard, found.x, min(clock.left, RAY_SECONDS)):
            return replace(result, status="unbounded", objective=None, x=None, exact=False, seconds=clock.elapsed)
        guards = [row.indicator for row in model.rows if row.indicator is not None]
        if open_guards := [j for j in guards if model.lower[j] != model.upper[j]]:
            return self._by_cases(open_guards[0])
        box = self._solver.relaxation.enclosure(math.inf)
        if clock.left and box is not None and np.isfinite(box.upper - box.lower)[self._solver.program.integer].all():
            return None
        reason = "the relaxation seems unbounded, but no rational ray was found"
        return replace(result, status=clock.status or "unknown", reason=reason, seconds=clock.elapsed)

    def _by_cases(self, j: int) -> Result:
        """Solve for both values of an indicator variable, whose rows may be what bounds the objective."""
        model, sign, results = self._original, self._incumbent.sign, []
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
