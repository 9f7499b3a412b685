"""Heuristics look for solutions, and offer them to what checks and keeps those."""

from __future__ import annotations

from typing import Protocol, TypeVar

from ..nodes import Node, Point

N = TypeVar("N", bound=Node, contravariant=True)
P = TypeVar("P", bound=Point, contravariant=True)


class Heuristic(Protocol[N, P]):
    def start(self) -> None:
        """Look for a solution before any relaxation is solved."""

    def search(self, node: N, point: P, is_last: bool) -> None:
        """Look near a point of the node. After the last one the node is split."""
