"""All choosing among the methods for tours. It rests on the size and the density. Each module is loaded late, as it brings a solver.

Dense instances of 7 to 220 nodes get our tree, on an LP that prices in the triples. Tours come from annealing. The
integer points are those of the LP, and cycle covers rounded from its fractional points; their cuts wait in a pool. X²
is a sum of triples there, so the formulation of level 2 has the relaxation of level 1. Up to 32 nodes, `auto` also
enumerates under a rising cost limit.

All others, and those over 30 nodes with under 4 links a node, go to SCIP with all variables. `auto` has cuts of type II
there, patches cycles into tours, and uses the parity of the costs.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from ...isdp.search import COMPLETE, PAUSED
from ...runtime import compiled
from ...runtime.executors import Executor
from ..state import State

if TYPE_CHECKING:
    from .linear import LinearSearch
    from .priced import PricedSearch

KERNELS = "qtsp.search.kernels"

MAX_DENSE = 220
"""Past this, the n³ table of costs does not fit in memory."""

TINY, SMALL, SPARSE_LINKS = 6, 30, 4
"""Up to TINY nodes, loading the kernels takes longer than solving. Past SMALL, so few links for a node make a graph sparse."""

MAX_WHILE_COMPILING = 30_000
"""The most triples on which SCIP is worth starting while the kernels are being compiled."""

COMPILING = "the code for tours was not compiled yet, which happens once, in the background; try again in a minute"


class Strategy:
    """A dense graph goes to our tree, since pricing keeps few of its n³ triples. A sparse one has few anyway, and goes to SCIP."""

    def __init__(self, state: State, setting: str, fractional: bool) -> None:
        self._state, self._setting, self._fractional = state, setting, fractional
        n, links = state.instance.n, len(state.instance.links[0])
        self._is_sparse = n > MAX_DENSE or (n > SMALL and links < SPARSE_LINKS * n)

    def run(self, executor: Executor | None) -> str:
        """It can be run again after a stop."""
        state = self._state
        if self._is_sparse or state.instance.n <= TINY:
            return self._linear.run()
        state.notes = [note for note in state.notes if note != COMPILING]
        if compiled.if_ready(KERNELS) is None and (status := self._while_compiling()) != PAUSED:
            state.notes += [COMPILING] * (status != COMPLETE)
            return status
        return self._priced.run(executor)

    @cached_property
    def _linear(self) -> LinearSearch:
        from .linear import LinearSearch

        setting = "sec" if self._setting == "auto" and not self._is_sparse else self._setting
        return LinearSearch(self._state, setting, self._fractional)

    @cached_property
    def _priced(self) -> PricedSearch:
        from .priced import PricedSearch

        return PricedSearch(self._state, self._setting, self._fractional)

    def _while_compiling(self) -> str:
        """Do what needs no kernel. The status is PAUSED once they are there."""
        from .heuristics import insert

        state = self._state
        state.method = "cheapest insertion"
        insert(state)
        if len(state.instance.paths) <= MAX_WHILE_COMPILING and not state.limits.reached():
            return self._linear.run(lambda: compiled.if_ready(KERNELS) is not None)
        return PAUSED if compiled.wait_for(KERNELS, state.limits.clock) else state.limits.reached() or "unknown"
