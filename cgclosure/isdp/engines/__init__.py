"""Engines solve the relaxation of a node. They only propose: a node's bound rises by what has been checked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

from ..nodes import Node, P

N = TypeVar("N", bound=Node, contravariant=True)
C = TypeVar("C", contravariant=True)


class Engine(Protocol[N, P, C]):
    def advance(self, node: N, cutoff: float) -> P:
        """Work on the node for one round, from where it was left. That state stays in the node, and the work goes on the clock.

        This sets the node's `reached`, and raises its `bound`. The engine may stop once that is past the cutoff.
        """

    def add(self, node: N, point: P, batches: Sequence[Iterable[C]]) -> list[str]:
        """Give the node those of the cuts that are worth having at its point. Returns the family of each."""
