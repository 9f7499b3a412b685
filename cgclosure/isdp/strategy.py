"""All choosing among the methods for an integer SDP, with its reasons. A new engine or separator gets its line here.

Work is estimated from counts of operations, in "nominal seconds". They steer all choices in the place of the clock, so
runs repeat.

A model of 200 or more variables, all integer, in which each entry of a block has at most one of them, gets the first-
order engine. That includes [[1, xᵀ], [x, X]] with diag X = x for a binary x, whose products are integers too. It takes
turns with SCIP if the model has rows of three or more terms, and no costs on products.

The engine is the alternating direction method of multipliers. It needs an eigendecomposition in every fourth iteration,
takes thousands of cuts, and drops one after two idle rounds. A child starts from its parent's matrices and cuts. Each
node is solved on its face, whose order falls with each row that branching merges or zeroes, and with each equation such
as X·1 = 0. The variables stay those of the model, so cuts and multipliers need no translation.

Otherwise our tree and SCIP's take turns. Each first gets 0.1 nominal seconds, or the work of one relaxation, and SCIP
goes first if that is dear. After that the one that had closed more of the gap at equal work gets 3 or 16 times the work
of the other, which then doubles its own and may take the lead. A linear model is left to SCIP after the first turn.

Clarabel is the first interior-point method, and gets a node without the rows of a block that have vanished. After 0.4
nominal seconds a compiled interior-point method takes over, if it is expected to be faster. It factors the Schur
complement in the variables and stops once a node's fate seems known.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from types import ModuleType

from ..cuts.core import Inequality
from ..floating.form import FloatBox
from ..runtime import compiled
from .boxes import BoxNode, BoxPoint
from .branching import Branching
from .branching.entries import Entries
from .branching.orbits import Orbits
from .branching.variables import Choice, Pseudocosts, Variables
from .engines import Engine
from .engines.faces import Faces
from .engines.first_order import KERNELS, FirstOrder
from .engines.interior import InteriorPoint, Solved, Solver
from .engines.relaxation import Relaxation
from .engines.view import Relaxed
from .heuristics import Heuristic
from .heuristics.assignments import Assignments
from .heuristics.diving import Diving, Rounding
from .heuristics.exchanges import Exchanges
from .heuristics.partitions import Partitions
from .heuristics.products import FLIPS, Products, Tabu
from .linear.outer import OuterApproximation
from .linear.program import Linear
from .model import Model
from .nodes import OpenNodes
from .pruning import Pruning
from .pruning.bounds import CheckedBounds
from .pruning.eigenvalues import EigenvalueBound
from .pruning.inertia import InertiaBound
from .pruning.leaves import Leaves
from .race import FIRST_TURN, Race
from .rewrites.rewrite import Rewrite
from .rewrites.signs import as_cut
from .rewrites.symmetry import Symmetries, broken
from .rows import NO_ROWS
from .search import COMPLETE, PAUSED, STOPPED, Limits, Outcome, Solutions
from .separators import ModelPoint, Separator
from .separators.blocks import IntegerBlock, integer_blocks
from .separators.chvatal import PlainCuts, StrengthenedCuts
from .separators.multiplied import MultipliedCuts
from .separators.rounding import Rounder
from .separators.signs import SignSearch
from .separators.user import ShiftedSet, UserCuts
from .settings import Options
from .tree import Parts, Tree
from .workers import OnWorkers

QUICK, SLOWEST = 0.2, 30.0
"""Nominal seconds of an interior-point solve that is made at each node whatever its blocks, and of one that is not made at all."""

SMALL_BLOCK = 10
"""Few cuts describe a block or cone up to this order well."""

LARGE, WORTH_WAITING = 200, 800
"""The work of an interior-point method grows as the cube of the variables. From so many on, the first-order engine is worth
loading, and worth waiting for while it is compiled."""

INTERPRETED = 10**5
"""Variables times rows, up to which Python itself gets through a short tabu search in a second or so."""

FIRST_ORDER_TURN = 1.0
"""Nominal seconds in which that engine has a bound at its root."""

ROOT_SOLVES = 300
"""The eigenvalue bound of the root may take as long as so many relaxations. A tree that it fails to save has far more."""

INERTIA = 30
"""The inertia bound gets so many times more there. Where it applies, a relaxation shows little."""

DIVE, MOST_OPEN = 0.25, 200_000
"""As for `OpenNodes`."""

COMPILING = "compiling the code for large blocks, once for this installation"

UNBOUNDED = "unbounded relaxation"
"""The status with which a search hands back if it has no finite bound. It can be run again."""

BoxEngine = Engine[BoxNode, BoxPoint, Inequality]
BoxParts = Parts[BoxNode, BoxPoint, Inequality]
BoxTree = Tree[BoxNode, BoxPoint, Inequality]
ModelSeparator = Separator[ModelPoint, Inequality]


def first_order_kernels(relaxation: Relaxation, before_waiting: Callable[[], None] = lambda: None) -> ModuleType | None:
    """Those of the first-order engine, if it suits the model. Its cuts, which make it quick, need integer entries."""
    size = len(relaxation.program.costs)
    if size < LARGE or not relaxation.program.integral.all() or not FirstOrder.takes(relaxation):
        return None
    if (kernels := compiled.if_ready(KERNELS)) is not None or size < WORTH_WAITING:
        return kernels
    before_waiting()
    return compiled.wait_for(KERNELS, relaxation.clock)


def last_rewrite(model: Model) -> Callable[[Model], Rewrite]:
    """Rows that break symmetries serve SCIP too. On a large block of products they do little, and orbits take their place."""
    is_lifted = len(model.implied) >= LARGE and all(model.integral())
    return as_cut if is_lifted else broken


def proving_tree(
    relaxation: Relaxation,
    kernels: ModuleType | None,
    solver: Solver,
    proof: Pruning[BoxNode, BoxPoint],
    claim: Solutions,
    limits: Limits,
) -> BoxTree:
    """The optimum is known, so there are no heuristics. The checker takes plain cuts alone, and its boxes depth first."""
    program, clock = relaxation.program, limits.clock
    engine: BoxEngine = FirstOrder(relaxation, kernels, clock) if kernels else InteriorPoint(solver, program)
    search = SignSearch(kernels, limits.seed) if kernels else IntegerBlock.violated
    blocks = integer_blocks(program, limits.seed, whole=True)
    separators = [PlainCuts(blocks, clock, search)] * bool(blocks)
    choice: Choice = Entries(program) if kernels else Pseudocosts(len(program.costs), limits.seed)
    parts = Parts(engine, separators, [], proof, Variables(program, claim, limits, choice))
    return Tree(parts, OpenNodes([BoxNode()], 0, 0), claim, limits)


@dataclass
class _Probe:
    engine: BoxEngine
    pruning: CheckedBounds
    leaves: Leaves

    def has_time(self) -> bool:
        return self.leaves.has_time()

    def closes(self, child: BoxNode) -> bool:
        if self.pruning.closes(child):
            return True
        self.engine.advance(child, self.leaves.incumbent.cutoff)
        return child.bound >= self.leaves.incumbent.cutoff


def _tree_for(leaves: Leaves) -> BoxTree:
    """A worker's."""
    box = leaves.relaxation.enclosure(math.inf) or leaves.program.box
    return Strategy(leaves, box, leaves.incumbent.options)._tree


class Strategy:
    """The search is a list of steps. One that a limit has stopped is taken again by the next `run`."""

    def __init__(self, leaves: Leaves, box: FloatBox, options: Options) -> None:
        self._leaves, self._box, self._options = leaves, box, options
        self._relaxation, self._incumbent, self._program = leaves.relaxation, leaves.incumbent, leaves.program
        self._diving, self._root_node = Diving(leaves), BoxNode()
        self._assignments = Assignments.of(leaves)
        self._root: Relaxed | None = None
        self._outer = OuterApproximation(leaves, self._separators, eager=options.cuts == "auto")
        self._kernels = first_order_kernels(self._relaxation, self._before_waiting) if options.cuts == "auto" else None
        self._is_conic = options.cuts == "auto" and (self._kernels is not None or self._relaxation.effort < SLOWEST)
        self._tree = self._first_order_tree(self._kernels) if self._kernels else self._interior_tree()
        self._workers = OnWorkers(self._tree, leaves, _tree_for)
        self._race = Race(self._workers, self._outer, self._incumbent, self._relaxation.box_bound())
        self._steps = deque(self._plan())

    def run(self) -> Outcome:
        race = self._race
        if race.status in (*STOPPED, UNBOUNDED):
            race.status = PAUSED
        if self._is_conic:
            self._workers.share(self._options.cluster)
        while self._steps and race.status != UNBOUNDED:
            self._steps[0]()
            if race.status == PAUSED:
                race.status = self._leaves.clock.status or PAUSED
            if race.status in STOPPED:
                break
            self._steps.popleft()
        if not self._steps:
            self._outer.close()
        return self.outcome()

    def outcome(self) -> Outcome:
        status, bound = self._race.outcome()
        return Outcome(status, max(bound, self._tree.bound))

    def _plan(self) -> list[Callable[[], None]]:
        """Our tree and SCIP's race, unless `cuts` asks for LPs."""
        if self._kernels is not None:
            if not self._has_linear_strength():
                return [self._start, self._finish]
            race = partial(self._race.alternate, self._race.conic, FIRST_ORDER_TURN)
            return [self._start, self._try_lps, race, self._finish]
        if self._is_conic:
            return [self._start, self._try_eigenvalues, self._try_lps, self._solve_root, self._share, self._finish]
        tests = [self._try_eigenvalues] * (self._options.cuts == "auto")
        return [self._start, *tests, self._solve_root, partial(self._race.turn, self._race.linear), self._finish]

    def _has_linear_strength(self) -> bool:
        """On a large block an LP only has a chance if rows of some length help it, and it sees no bound on the costs of products."""
        program = self._program
        return any(len(row.terms) > 2 for row in program.model.rows) and not program.costs[~program.integer].any()

    def _before_waiting(self) -> None:
        """The user learns why nothing happens, and gets what solution there is without compiled code."""
        from .kernels import tabu

        is_short = len(self._program.costs) * (1 + len(self._program.model.rows)) <= INTERPRETED
        for heuristic in (*self._roundings(), *(self._tabu_search(tabu.py_func, 1) if is_short else ())):
            heuristic.start()
        self._incumbent.record(self._relaxation.box_bound())
        best = f"; best {self._incumbent.limits.sign * self._incumbent.shown(self._incumbent.value):.8g}"
        self._options.limits.report.announce(COMPILING + best * self._incumbent.is_wanted)

    def _start(self) -> None:
        for heuristic in self._tree.parts.heuristics if self._options.cuts == "auto" else ():
            heuristic.start()

    def _try_eigenvalues(self) -> None:
        if self._closes_by_eigenvalues(self._box, ROOT_SOLVES):
            self._race.status, self._race.floor = COMPLETE, self._incumbent.floor
            self._incumbent.limits.nodes += 1
            self._steps = deque([self._try_eigenvalues])

    def _try_lps(self) -> None:
        """An easy model may need no SDP at all, which matters where one is dear."""
        if self._relaxation.view.general_effort > FIRST_TURN and self._outer.is_bounded():
            self._race.turn(self._race.linear, self._first_turn)

    def _solve_root(self) -> None:
        """LPs only need that to cut off their rays."""
        race, relaxation, cutoff = self._race, self._relaxation, self._incumbent.cutoff
        if race.is_over or (not self._is_conic and self._outer.is_bounded()):
            return
        if (region := relaxation.region(self._program.box, self._incumbent.level)) is None:
            return
        self._outer.root = self._root = root = relaxation.solve(region, cutoff, early=False)
        self._root_node.warm = Solved(root, NO_ROWS, cutoff)
        if root.bound > -math.inf:
            relaxation.adopt(root)
            race.floor = max(race.floor, root.bound)
        elif self._leaves.clock.left:
            race.status = UNBOUNDED

    def _share(self) -> None:
        race = self._race
        race.turn(race.conic, self._first_turn)
        if not race.is_over and self._suits_conic():
            race.alternate(race.conic if self._favours_conic() else race.linear, self._first_turn)
        elif self._root is not None:
            race.turn(race.linear)

    def _finish(self) -> None:
        """Where relaxations are quick, checked bounds take a second look at what SCIP has found."""
        is_mixed = bool(self._program.form.cones.curved) and not self._program.integral.all()
        self._race.finish(self._kernels is None and self._relaxation.effort < QUICK, is_mixed)

    @property
    def _first_turn(self) -> float:
        return FIRST_TURN if self._kernels else max(FIRST_TURN, self._relaxation.effort)

    def _suits_conic(self) -> bool:
        """A linear model is left to SCIP, and so is one whose root has no usable solve."""
        root = self._root
        return root is not None and bool(self._program.form.cones.curved) and root.has_point and root.bound > -math.inf

    def _favours_conic(self) -> bool:
        """Before either has shown anything: linear programs pay where a relaxation is slow and its blocks are small."""
        return self._relaxation.effort < QUICK or self._program.form.cones.longest_sum > SMALL_BLOCK

    def _separators(self, linear: Linear, rounds: bool = True) -> list[ModelSeparator]:
        """The user's, and the CG cuts where the mode and the model allow them."""
        options, found = self._options, list[ModelSeparator]()
        rounder = Rounder(linear, None if options.s is None else ShiftedSet(options.s, options.shift))
        if options.routines is not None:
            found.append(UserCuts(options.routines, rounder))
        if rounds and options.cuts != "eigenvector" and (blocks := integer_blocks(self._program, options.limits.seed)):
            found.append(StrengthenedCuts(blocks, self._leaves.clock, rounder))
            found += filter(None, [MultipliedCuts.of(self._program.model, blocks)])
        return found

    def _interior_tree(self) -> BoxTree:
        """Each solve is exact, so trying a variable out and diving both pay. A mere second look at SCIP's answer has no CG cuts."""
        leaves, engine = self._leaves, InteriorPoint(self._relaxation, self._program)
        pruning = CheckedBounds(leaves, [partial(self._closes_by_eigenvalues, solves=1)])
        limits, probe = self._options.limits, _Probe(engine, pruning, leaves)
        choice = Pseudocosts(len(self._program.costs), limits.seed)
        branching = Variables(self._program, self._incumbent, limits, choice, probe)
        separators = self._separators(Linear(self._program, self._box), self._is_conic)
        heuristics = [*self._roundings(), *filter(None, [Exchanges.of(leaves)]), self._diving]
        return self._tree_of(Parts(engine, separators, heuristics, pruning, branching))

    def _first_order_tree(self, kernels: ModuleType) -> BoxTree:
        """A round is cheap and a full solve is not, so there are many plain cuts, and neither probes nor dives."""
        leaves, limits = self._leaves, self._options.limits
        blocks = integer_blocks(self._program, limits.seed)
        cuts = PlainCuts(blocks, leaves.clock, SignSearch(kernels, limits.seed))
        separators = [*self._separators(Linear(self._program, self._box), rounds=False), cuts]
        engine = FirstOrder(self._relaxation, kernels, leaves.clock)
        branching: Branching[BoxNode, BoxPoint] = Variables(
            self._program, self._incumbent, limits, Entries(self._program)
        )
        if self._options.allows_presolve and (symmetries := Symmetries.of(self._program.model)):
            branching = Orbits(branching, symmetries, self._program, leaves.clock)
        pruning = CheckedBounds(leaves, faces=Faces(self._program, self._box))
        heuristics = [*self._roundings(), *self._tabu_search(kernels.tabu, FLIPS)]
        return self._tree_of(Parts(engine, separators, heuristics, pruning, branching))

    def _roundings(self) -> list[Heuristic[BoxNode, BoxPoint]]:
        return [Rounding(self._leaves), *filter(None, [Partitions.of(self._leaves), self._assignments])]

    def _tabu_search(self, tabu: Tabu, flips: int) -> list[Products]:
        """Single flips do not serve a permutation, which has a search of its own."""
        return [] if self._assignments else list(filter(None, [Products.of(self._leaves, tabu, flips)]))

    def _tree_of(self, parts: BoxParts) -> BoxTree:
        parts = parts if self._options.amend is None else self._options.amend(parts, self._program)
        return Tree(parts, OpenNodes([self._root_node], DIVE, MOST_OPEN), self._incumbent, self._options.limits)

    @cached_property
    def _eigenvalues(self) -> EigenvalueBound | None:
        return EigenvalueBound.of(self._relaxation)

    @cached_property
    def _inertia(self) -> InertiaBound | None:
        return InertiaBound.of(self._leaves)

    def _closes_by_eigenvalues(self, box: FloatBox, solves: float) -> bool:
        work = solves * self._relaxation.effort
        if self._eigenvalues is not None:
            return self._eigenvalues.closes(box, self._incumbent, self._diving.attempt, work)
        return self._inertia is not None and self._inertia.closes(box, work * (INERTIA if solves > 1 else 1))
