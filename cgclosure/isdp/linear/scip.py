"""Algorithm 1 on SCIP: one tree, in which the constraints that SCIP does not know are enforced by cuts.

SCIP is given no solution. Each candidate is checked here, and SCIP only learns the level that a better one must reach.
So its tolerances never admit a solution, and when it finds none below that level the search is complete. Its
floating LPs do bound the nodes.
"""

from __future__ import annotations

import functools
import math
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
import pyscipopt as scip
from pyscipopt import SCIP_EVENTTYPE as EVENT
from pyscipopt import SCIP_RESULT as RESULT

from ...cuts.core import Inequality
from ...exact.arrays import Array
from ...floating.form import FloatBox
from ..branching.variables import around
from ..rows import LP_TOLERANCE
from ..search import COMPLETE, PAUSED, Limits, Outcome, Solutions
from ..separators import ModelPoint, Separator
from .program import ENDLESS, Linear

if TYPE_CHECKING:
    from ..pruning.leaves import Leaves

NOTHING_BETTER, LIMITS = "infeasible", {"timelimit": "time_limit", "totalnodelimit": "node_limit"}
"""SCIP's statuses."""

MAX_ROUNDS_AT_A_POINT = 60

CALLBACK, PIVOT, CUT, ENTRY = 3e-4, 1.5e-7, 6e-5, 3e-6
"""Nominal seconds for a callback, for a row or column in one iteration of the simplex method, for a cut, and for each of its entries."""

INFINITY, HUGE = 1e20, 1e19
"""SCIP's infinity, and a value that can only have come from it."""

NEARLY_INTEGRAL = 1e-5
"""Ten times SCIP's tolerance."""


class LpPoint(NamedTuple):
    x: Array
    is_integral: bool


class Candidates(Solutions, Protocol):
    def offer(self, x: Array) -> bool:
        """Whether the point is a solution. It is kept if it is the best so far."""


class Completion(Protocol):
    leaves: Leaves

    def cuts(self, x: Array, has_stalled: bool) -> Iterable[Inequality]:
        """Those from a continuous solve at an integer point, which may be skipped while other cuts make progress."""


def violated(cuts: Iterable[Inequality], x: Array) -> list[Inequality]:
    return [cut for cut in cuts if cut.values @ x[cut.indices] - cut.rhs > LP_TOLERANCE * max(1, abs(cut.rhs))]


@dataclass
class Plan:
    """Without a `completion`, the integer variables alone must decide whether a point is accepted, and its value.

    `parameters` are SCIP's, and `plain` switches off its own heuristics and cuts. The search is also PAUSED by `pause`.
    """

    linear: Linear
    separators: Sequence[Separator[ModelPoint, Inequality]] = ()
    first_cuts: Sequence[Inequality] = ()
    completion: Completion | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    plain: bool = False
    pause: Callable[[], bool] = lambda: False


def _guarded(fallback: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """SCIP cannot pass an exception through a callback, so it is kept, and raised again once SCIP has stopped."""

    def decorate(method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def callback(self: Any, *arguments: Any) -> Any:
            if self.tree.error is None:
                try:
                    return {"result": method(self, *arguments)}
                except BaseException as error:
                    self.tree.error = error
            self.tree.stop()
            return {"result": fallback}

        return callback

    return decorate


class _Handler(scip.Conshdlr):
    tree: LpTree
    originals: list[scip.Variable]

    @_guarded(RESULT.INFEASIBLE)
    def conscheck(self, _constraints: object, solution: scip.scip.Solution, *_: object) -> int:
        self.tree.check(solution)
        return RESULT.INFEASIBLE

    @_guarded(RESULT.CUTOFF)
    def consenfolp(self, *_: object) -> int:
        return self.tree.enforce(has_lp=True)

    @_guarded(RESULT.CUTOFF)
    def consenfops(self, *_: object) -> int:
        return self.tree.enforce(has_lp=False)

    @_guarded(RESULT.DIDNOTRUN)
    def conssepalp(self, *_: object) -> int:
        return self.tree.separate()

    @functools.cached_property
    def variables(self) -> list[scip.Variable]:
        return [self.model.getTransformedVar(v) for v in self.originals]

    def conslock(self, constraint: scip.Constraint, kind: int, positive: int, negative: int) -> None:
        # Without locks in both directions SCIP's dual reductions remove feasible points.
        for variable in self.originals if constraint.isOriginal() else self.variables:
            self.model.addVarLocksType(variable, kind, positive + negative, positive + negative)


class _Watcher(scip.Eventhdlr):
    tree: LpTree

    def eventinit(self) -> None:
        self.model.catchEvent(EVENT.NODESOLVED | EVENT.LPSOLVED | EVENT.PRESOLVEROUND, self)

    @_guarded(None)
    def eventexec(self, _event: object) -> None:
        self.tree.watch()


class LpTree:
    """SCIP's callbacks only know it weakly, so that SCIP is freed, in good order, as soon as the search is dropped."""

    def __init__(self, plan: Plan, solutions: Candidates, limits: Limits) -> None:
        self._plan, self._solutions, self._limits = plan, solutions, limits
        self._linear, self._program, self._bound_so_far = plan.linear, plan.linear.program, -math.inf
        self._leaves = None if plan.completion is None else plan.completion.leaves
        self._reset()

    def _reset(self) -> None:
        self._scip, self._limit = scip.Model(), math.inf
        self.close = weakref.finalize(self, self._scip.free)  # also at exit: any later, its callbacks would be gone
        self.error: BaseException | None = None
        self._stuck: list[tuple[Array, float]] = []
        """The integer points whose continuous part could not be closed, with their bounds."""
        self._visit: tuple[int, int, Array] = (-1, 0, np.zeros(0))
        self._integers = np.flatnonzero(self._program.integer)
        self._iterations = self._nodes = 0

    def _configure(self) -> None:
        model, limits = self._scip, self._limits
        model.hideOutput()
        if self._plan.plain:
            model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)
            model.setSeparating(scip.SCIP_PARAMSETTING.OFF)
        model.setParams(
            {
                "misc/usesymmetry": 0,  # SCIP cannot see that our constraints break a symmetry
                "misc/catchctrlc": False,
                "misc/allowstrongdualreds": False,
                "misc/allowweakdualreds": True,
                "presolving/donotaggr": True,
                "presolving/donotmultaggr": True,
                "presolving/maxrestarts": 0,
                "constraints/components/maxprerounds": 0,
                "constraints/components/propfreq": -1,
                "estimation/restarts/restartpolicy": "n",
                "misc/scaleobj": False,
                "randomization/randomseedshift": limits.seed,
                **self._plan.parameters,
            }
        )

    def _build(self) -> bool:
        """Give SCIP the model. False if too little time is left: its own start takes as long again, and cannot be stopped."""
        model, linear, plan, clock = self._scip, self._linear, self._plan, self._limits.clock
        self.originals, start = [], clock.elapsed
        for j, (low, high, cost) in enumerate(zip(*(a.tolist() for a in (*linear.bounds, linear.costs)), strict=True)):
            if not clock.left:
                return False
            kind = ("B" if low >= 0 and high <= 1 else "I") if linear.program.integer[j] else "C"
            self.originals.append(model.addVar(f"x{j}", kind, _side(low), _side(high), cost))
        for indices, values, low, high, guard in linear.rows():
            if not clock.left:
                return False
            expression = self._expression(indices, values)
            sides = [(sign, side) for sign, side in ((-1, low), (1, high)) if _side(side) is not None]
            if guard is not None:
                for sign, side in sides:
                    model.addConsIndicator(sign * expression <= sign * float(side), self.originals[guard])
            elif sides:
                model.addCons(scip.ExprCons(expression, _side(low), _side(high)))
        for cut in plan.first_cuts:
            self._limits.cuts[cut.family] += 1
            model.addCons(
                scip.ExprCons(self._expression(cut.indices, cut.values * linear.units[cut.indices]), None, cut.rhs)
            )
        self._handler = handler = _Handler()
        watcher = _Watcher()
        handler.tree = watcher.tree = weakref.proxy(self)
        handler.originals = self.originals
        frequency = 1 if any(s.fractional for s in plan.separators) else -1
        last = -(10**7)  # so it only sees points that are integer and satisfy the rows
        model.includeConshdlr(handler, "psd", "cuts", 10**6, last, last, frequency, needscons=True)
        model.addPyCons(model.createCons(handler, "psd"))
        model.includeEventhdlr(watcher, "watch", "limits and progress")
        return clock.left > clock.elapsed - start

    def _expression(self, indices: Array, values: Array) -> scip.Expr:
        return scip.Expr(
            {scip.scip.Term(self.originals[j]): v for j, v in zip(indices.tolist(), values.tolist(), strict=True)}
        )

    def run(self, work: float = math.inf) -> Outcome:
        """Start the search, or go on with it. A stop within a callback may have cost a node, so it then starts anew."""
        if self.error is not None:
            self.close()
            self._reset()
        model, limits, clock = self._scip, self._limits, self._limits.clock
        limits.start_turn(work)
        if model.getStage() == scip.SCIP_STAGE.PROBLEM:
            self._configure()
            self.error = TimeoutError()
            if not self._build():
                return Outcome(clock.status or "time_limit", self._bound_so_far)
            self.error = None
        self._tell_cutoff()
        model.setParam("limits/time", min(model.getSolvingTime() + clock.left, INFINITY))
        left = limits.node_limit - limits.nodes
        model.setParam("limits/totalnodes", int(left) + self._nodes if left < math.inf else -1)
        try:
            model.optimize()
            state = model.getStatus()
        except Exception:  # SCIP gave up on numerical grounds
            state = "error"
        if self.error is not None and not isinstance(self.error, KeyboardInterrupt):
            raise self.error
        status = self._ending(state)
        self._count_nodes()
        self._solutions.record(self._bound_so_far)
        return Outcome(status, self._bound_so_far)

    def _count_nodes(self) -> None:
        before, self._nodes = self._nodes, self._scip.getNTotalNodes()
        self._limits.nodes += self._nodes - before

    def _ending(self, state: str) -> str:
        """The status for one of SCIP's. This also settles the bound."""
        clock = self._limits.clock
        if self.error is not None:
            return "interrupted"
        if state == NOTHING_BETTER:
            self._retry_stuck()
            self._bound_so_far = self._bound(math.inf)
            return COMPLETE if self._solutions.is_nearly_closed_by(self._bound_so_far) else clock.status or "unknown"
        self._note_bound(reliable=state != "error")
        return LIMITS.get(state) or clock.status or (PAUSED if state == "userinterrupt" else "unknown")

    def _retry_stuck(self) -> None:
        if (leaves := self._leaves) is not None:
            cutoff = self._solutions.cutoff
            self._stuck = [(x, max(bound, leaves.settle(x))) for x, bound in self._stuck if bound < cutoff]

    def stop(self) -> None:
        if self._scip.getStage() in (scip.SCIP_STAGE.PRESOLVING, scip.SCIP_STAGE.SOLVING):
            self._scip.interruptSolve()

    def _bound(self, open_nodes: float) -> float:
        return min(open_nodes, self._solutions.floor, *(bound for _, bound in self._stuck))

    def _value(self, scaled: float) -> float:
        """A value of SCIP's objective as one of the search."""
        return (
            self._linear.offset + self._linear.unit * scaled if abs(scaled) < HUGE else math.copysign(math.inf, scaled)
        )

    def _note_bound(self, reliable: bool = True) -> None:
        if reliable and self._scip.getStage() == scip.SCIP_STAGE.SOLVING:
            value = self._value(self._scip.getDualbound())
            self._bound_so_far = max(self._bound_so_far, self._bound(value) if value < math.inf else -math.inf)

    def watch(self) -> None:
        if self._scip.getStage() == scip.SCIP_STAGE.SOLVING:
            self._count_work()
            self._count_nodes()
        if self._limits.clock.interrupted or self._limits.clock.work > self._limits.turn_ends or self._plan.pause():
            self.stop()
        if self._limits.wants_record():
            self._note_bound()
            self._solutions.record(self._bound_so_far)

    def _tell_cutoff(self) -> None:
        if (cutoff := self._solutions.cutoff) < self._limit:
            self._limit = cutoff
            self._scip.setObjlimit(max((cutoff - self._linear.offset) / self._linear.unit, -ENDLESS))

    def _count_work(self) -> None:
        model, before = self._scip, self._iterations
        self._iterations = model.getNLPIterations()
        self._limits.clock.work += CALLBACK + PIVOT * (self._iterations - before) * (
            model.getNLPRows() + model.getNLPCols()
        )

    @property
    def variables(self) -> list[scip.Variable]:
        return self._handler.variables

    def _lp_point(self) -> Array:
        return np.array([v.getLPSol() for v in self.variables]) * self._linear.units

    def _local_box(self) -> FloatBox:
        """The node's bounds on the integer variables, and the model's own on the others."""
        lower, upper = (end.copy() for end in self._linear.bounds)
        integers = [self.variables[j] for j in self._integers.tolist()]
        lower[self._integers] = [v.getLbLocal() for v in integers]
        upper[self._integers] = [v.getUbLocal() for v in integers]
        return FloatBox(np.where(lower <= -INFINITY, -np.inf, lower), np.where(upper >= INFINITY, np.inf, upper))

    def check(self, solution: scip.scip.Solution) -> None:
        if self._value(self._scip.getSolObjVal(solution)) < self._solutions.cutoff:
            x = np.array([self._scip.getSolVal(solution, v) for v in self.originals])
            if np.abs(x).max() < ENDLESS:
                self._offer(x * self._linear.units)

    def _offer(self, x: Array) -> bool:
        """A point of a linear model that just misses a row is worth a continuous solve."""
        feasible, program = self._solutions.offer(x), self._program
        is_near = not program.form.cones.curved and program.fractions(x).max() < NEARLY_INTEGRAL
        if not feasible and is_near and self._leaves is not None:
            self._leaves.settle(x, thorough=False)
        return feasible

    def _add(self, cuts: Iterable[Inequality], force: bool) -> int:
        model, variables, result = self._scip, self.variables, RESULT.DIDNOTFIND
        for cut in cuts:
            row = model.createEmptyRowUnspec(cut.family, None, float(cut.rhs), local=False)
            model.cacheRowExtensions(row)
            for j, value in zip(
                cut.indices.tolist(), (cut.values * self._linear.units[cut.indices]).tolist(), strict=True
            ):
                model.addVarToRow(row, variables[j], value)
            model.flushRowExtensions(row)
            infeasible = model.addCut(row, force)
            if force and not infeasible:
                model.addPoolCut(row)
            model.releaseRow(row)
            self._limits.cuts[cut.family] += 1
            self._limits.clock.work += CUT + ENTRY * len(cut.indices)
            if infeasible:
                return RESULT.CUTOFF
            result = RESULT.SEPARATED
        return result

    def separate(self) -> int:
        if not self._limits.clock.left:
            return RESULT.DIDNOTRUN
        self.watch()  # SCIP sends no event between the rounds of cuts
        self._tell_cutoff()
        x = self._lp_point()
        cuts = (cut for s in self._plan.separators if s.fractional for cut in s.separate(LpPoint(x, False)))
        return self._add(violated(cuts, x), force=False)

    def enforce(self, has_lp: bool) -> int:
        model, plan, linear = self._scip, self._plan, self._linear
        solved = has_lp and model.getLPSolstat() == scip.SCIP_LPSOLSTAT.OPTIMAL
        x = self._lp_point() if solved else np.array([model.getSolVal(None, v) for v in self.variables]) * linear.units
        finite = bool(np.abs(x / linear.units).max() < ENDLESS)
        value = (
            self._value(float(linear.costs @ (x / linear.units))) if finite and (solved or not has_lp) else -math.inf
        )
        feasible = finite and self._offer(x)
        node, rounds, last = self._visit
        rounds = rounds + 1 if node == model.getCurrentNode().getNumber() else 0
        self._visit = model.getCurrentNode().getNumber(), rounds, x
        stalled = rounds >= MAX_ROUNDS_AT_A_POINT or (rounds and np.array_equal(x, last))
        cuts: list[Inequality] = []
        if has_lp and finite and not feasible:
            cuts = [] if stalled else [cut for s in plan.separators for cut in s.separate(LpPoint(x, True))]
            if plan.completion is not None and not linear.program.integer.all():
                cuts += plan.completion.cuts(x, not violated(cuts, x))
        self._tell_cutoff()
        if value >= self._limit:
            return RESULT.CUTOFF
        return self._add(cuts, force=True) if violated(cuts, x) else self._without_cuts(x)

    def _without_cuts(self, x: Array) -> int:
        """No cut helps at this point: split the node, or settle it if its integer variables are all fixed."""
        leaves, box = self._leaves, self._local_box()
        if leaves is not None and leaves.relaxation.region(box, leaves.incumbent.level) is None:
            return RESULT.CUTOFF
        if split := around(self._program, x, box):
            self._split(*split)
            return RESULT.BRANCHED
        fixed = np.where(self._program.integer, box.lower, x)
        if leaves is None:
            self._solutions.offer(fixed)
        elif (bound := leaves.settle(fixed)) < self._solutions.cutoff:
            # SCIP's node bounds leave out the costs of the variables that its presolve has removed.
            known = self._scip.getCurrentNode().getLowerbound() + self._scip.getObjoffset(original=False)
            self._stuck.append((fixed, max(bound, self._value(known))))
        self._tell_cutoff()
        return RESULT.CUTOFF

    def _split(self, j: int, preferred: float, pieces: Sequence[tuple[float, float]]) -> None:
        """Make one child for each range of the variable."""
        model, variable = self._scip, self.variables[j]
        for low, high in pieces:
            child = model.createChild(-max(low - preferred, preferred - high, 0), model.getLocalEstimate())
            if low > variable.getLbLocal():
                model.chgVarLbNode(child, variable, low)
            if high < variable.getUbLocal():
                model.chgVarUbNode(child, variable, high)


def _side(value: float) -> float | None:
    """SCIP is not told of a side that is too large for it. The check of a solution still knows it."""
    return float(value) if abs(value) < ENDLESS else None
