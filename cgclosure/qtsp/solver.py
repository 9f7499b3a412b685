"""Solving an instance with one of the paper's settings, or with `auto`."""

from __future__ import annotations

from contextlib import nullcontext

import numpy as np

from ..errors import InputError, TimeLimitError
from ..exact.numbers import shown
from ..isdp.search import COMPLETE, PAUSED, Limits
from ..runtime import budget, compiled
from ..runtime.executors import Executor
from .instance import Instance
from .state import State, TourResult

SETTINGS = ("auto", "kt", "cg1", "cg2", "sec-simple", "sec", "sec-cg", "isdp")

KERNELS = "qtsp.search.kernels"
MAX_DENSE = 220
"""Past this, the n³ table of costs does not fit in memory."""

TINY, SMALL, SPARSE_LINKS = 6, 30, 4
"""Up to TINY nodes, loading the kernels takes longer than solving. Past SMALL, so few links for a node make a graph sparse."""

MAX_WHILE_COMPILING = 30_000
"""The most triples on which the setting `sec` is worth starting while the kernels are being compiled."""

COMPILING = "the kernels of `auto` were not compiled yet, which happens once, in the background"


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
) -> TourResult:
    """A cheapest tour, as a result like that of `cgclosure.solve` with `tour` and `method`.

    A limit or Ctrl-C returns the best tour so far, with a bound.

    Args:
        instance: The instance.
        setting: "auto" is a specialised search. "kt", "cg1", "cg2", "sec-simple", "sec" and "sec-cg" are the paper's
            settings. "isdp" gives the whole ISDP to the general solver.
        time_limit: Seconds.
        node_limit: The most nodes of the tree.
        gap: The relative gap at which to stop.
        workers: The processes among which `auto` splits the tree of a dense instance.
        scheduler: The address of a Dask scheduler, to use in their place.
        seed: With one worker, the same instance and seed give the same search.
        progress: True to print progress, or a function that gets each line.
        certify: Prove the answer in a second pass on one core, for `result.certificate(path)`. It gets the time limit again.

    >>> square = cg.qtsp.Instance.from_points([(0, 0), (1, 0), (1, 1), (0, 1)])
    >>> cg.qtsp.solve(square).objective
    20
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an Instance, not {shown(instance)}; qtsp.read opens a file")
    if setting not in SETTINGS:
        raise InputError(f"the setting must be one of {', '.join(SETTINGS)}, not {setting!r}")
    limits = Limits.of(time_limit, node_limit, gap, progress, seed)
    shared = scheduler is not None or (workers is not None and budget.count(workers, "workers") > 1)
    with limits.clock, Executor(workers, scheduler) if shared else nullcontext() as executor:
        state = State(instance, limits)
        try:
            result = _search(state, setting, executor)
        except TimeLimitError:  # from a long step, well after the limit
            result = state.result(limits.clock.status or "time_limit")
    if certify:
        from .search import proof

        return proof.certify(result, limits, KERNELS)
    return result


def _search(state: State, setting: str, executor: Executor | None) -> TourResult:
    if _plainly_infeasible(state.instance):
        state.method = "inspection"
        return state.result(COMPLETE)
    if setting == "isdp" and not state.limits.clock.status:
        from .tree import solve_isdp

        return solve_isdp(state)
    return state.result(state.limits.clock.status or _run(state, setting, executor))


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


def _run(state: State, setting: str, executor: Executor | None) -> str:
    """The choice rests on the size and the density. The modules are loaded here, since each brings a solver."""
    n = state.instance.n
    if setting == "auto" and (n > MAX_DENSE or (n > SMALL and len(state.instance.links[0]) < SPARSE_LINKS * n)):
        from .search import sparse

        return sparse.run(state)
    if setting != "auto" or n <= TINY:
        from . import settings

        return settings.tree(state, "sec" if setting == "auto" else setting).run()
    if compiled.if_ready(KERNELS) is None and (status := _while_compiling(state)) != PAUSED:
        state.notes += [COMPILING] * (status != COMPLETE)
        return status
    from .search import dense

    return dense.run(state, executor)


def _while_compiling(state: State) -> str:
    """Do what needs no kernel. The status is PAUSED once they are there."""
    from .search import insertion

    state.method = "cheapest insertion"
    insertion.offer_tour(state)
    if len(state.instance.paths) <= MAX_WHILE_COMPILING and not state.stopped():
        from . import settings

        tree = settings.tree(state, "sec")
        tree.plan.pause = lambda: compiled.if_ready(KERNELS) is not None
        return tree.run()
    return PAUSED if compiled.wait_for(KERNELS, state.limits.clock) else state.stopped() or "unknown"
