"""Solving an instance with one of the paper's settings, or with `auto`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, TimeLimitError
from ..exact.inputs import Nodes
from ..exact.numbers import int_vector, shown
from ..isdp.result import Continuation, Result
from ..isdp.search import COMPLETE, STOPPED, Limits
from ..problem import model_of
from ..runtime import budget
from ..runtime.executors import Cluster, Executor
from .formulation import isdp
from .instance import Instance, cycles
from .search.strategy import Strategy
from .state import State, TourResult

SETTINGS = ("auto", "kt", "cg1", "cg2", "sec-simple", "sec", "sec-cg", "isdp")


def solve(
    instance: Instance,
    setting: str = "auto",
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float = 0.0,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    progress: budget.Progress = False,
    certify: bool = False,
    fractional: bool = False,
    start: Nodes | None = None,
) -> TourResult:
    """A cheapest tour, as a result like that of `cgclosure.solve` with `tour` and `method`.

    A limit or Ctrl-C returns the best tour so far, with a bound.

    Args:
        instance: The instance.
        setting: "kt", "cg1", "cg2", "sec-simple", "sec" and "sec-cg" are the paper's settings, and "auto" is the
            fastest that we have. "isdp" gives the whole ISDP to the general solver.
        time_limit: Seconds.
        node_limit: The most nodes of the tree.
        gap: The relative gap at which to stop.
        workers: The processes among which the tree of a dense instance is split.
        scheduler: The address of a Dask scheduler, to use in their place.
        seed: With one worker, the same instance and seed give the same search.
        progress: True to print progress, or a function that gets each line.
        certify: Prove the answer in a second pass on one core, for `result.certificate(path)`. It gets the time limit again.
        fractional: Look for the cuts of a paper's setting at fractional points too, and not only at integer ones.
        start: A tour to begin with: each node once, in order.

    >>> square = cg.qtsp.Instance.from_points([(0, 0), (1, 0), (1, 1), (0, 1)])
    >>> cg.qtsp.solve(square).objective
    20
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {shown(instance)}; qtsp.read opens a file")
    if setting not in SETTINGS:
        raise InputError(f"the setting must be one of {', '.join(SETTINGS)}, not {setting!r}")
    state = State(instance, Limits.of(time_limit, node_limit, gap, progress, seed))
    if start is not None:
        instance.cost(start)  # it says what is wrong with one that is no tour
        state.offer(int_vector(start, "the tour"))
    strategy = None if setting == "isdp" else Strategy(state, setting, bool(fractional))
    return _Run(state, strategy, Cluster(workers, scheduler), certify).go()


@dataclass
class _Run:
    """Without a strategy, the whole ISDP goes to the general solver, whose last result is `general`."""

    state: State
    strategy: Strategy | None
    cluster: Cluster
    certify: bool
    general: Result | None = None

    def go(self) -> TourResult:
        state, clock = self.state, self.state.limits.clock
        with clock, self.cluster as executor:
            try:
                result = self._search(executor)
            except TimeLimitError:  # from a long step, well after the limit
                result = state.result(clock.status or "time_limit")
        if self.certify:
            from .search import proof

            result = proof.certify(result, state.limits)
        return replace(result, _continuation=Continuation(self._resume)) if result.status in STOPPED else result

    def _resume(self, time_limit: float | None, node_limit: int | None) -> TourResult:
        self.state.limits.extend(time_limit, node_limit)
        return self.go()

    def _search(self, executor: Executor | None) -> TourResult:
        state = self.state
        if _plainly_infeasible(state.instance):
            state.method = "inspection"
            return state.result(COMPLETE)
        if status := state.limits.clock.status:
            return state.result(status)
        return self._as_isdp() if self.strategy is None else state.result(self.strategy.run(executor))

    def _as_isdp(self) -> TourResult:
        """ISDP₁ with its LMI. The general solver finds its own CG cuts, and knows nothing of tours."""
        from ..isdp import solver
        from ..isdp.settings import Options

        state, limits, instance, links = self.state, self.state.limits, self.state.instance, self.state.instance.links
        if self.general is None:
            model, start = model_of(isdp(instance)), None
            if state.tour is not None:
                start = np.isin(np.arange(model.size), links[1][instance.rows_along(state.tour)] >> 1) * 1.0
            result = solver.solve(model, Options(limits, "cg", literal=True, start=start))
        else:
            left = limits.node_limit - limits.nodes
            result = self.general.resume(limits.clock.left, int(left) if left < math.inf else None)
        self.general, state.method = result, "isdp"
        if result.x is not None:
            state.offer_cover(cycles(instance.n, links[0][np.array(result.x[: len(links[0])]) > 0.5]))
        reason = "; ".join(filter(None, [result.reason, *state.notes])) or None
        known = {name: getattr(result, name) for name in ("status", "bound", "history")}
        return replace(state.result("unknown"), **known, reason=reason)


def _plainly_infeasible(instance: Instance) -> bool:
    """A node on no triple, several components, or a bipartite graph with unequal sides."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    n, links = instance.n, instance.links[0]
    if len(np.unique(instance.paths[:, 1])) < n:
        return True
    graph = sparse.coo_matrix((np.ones(len(links)), tuple(links.T)), shape=(n, n))
    if connected_components(graph, directed=not instance.symmetric, connection="strong")[0] > 1:
        return True
    sides, label = connected_components(sparse.bmat([[None, graph], [graph, None]]), directed=False)
    return bool(sides == 2 and 2 * label[:n].sum() != n)
