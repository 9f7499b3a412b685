"""Branching rules split a node, in ways that the checker of certificates knows."""

from __future__ import annotations

from typing import Protocol, TypeVar

from ..nodes import N, Point

P = TypeVar("P", bound=Point, contravariant=True)


class Branching(Protocol[N, P]):
    def split(self, node: N, point: P) -> list[N] | None:
        """Children that together hold all of the node, with the preferred one last. None if splitting leads nowhere."""

    def learn(self, node: N) -> None:
        """Note what the split that made the node has gained. The tree calls this for each node that it closes."""
