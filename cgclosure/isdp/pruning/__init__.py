"""Only a pruning rule closes or narrows a node. A search has checked floating bounds decide, and a proof the checker."""

from __future__ import annotations

from typing import Protocol, TypeVar

from ..nodes import N, Point

P = TypeVar("P", bound=Point, contravariant=True)


class Pruning(Protocol[N, P]):
    def closes(self, node: N) -> bool:
        """Whether the node is closed without a relaxation. If not, it is made ready for the engine."""

    def closes_by(self, node: N, point: P, is_last: bool) -> bool:
        """Whether the multiplier behind the point closes the node. If not, it may still narrow it."""

    def confirm(self, node: N, children: list[N] | None) -> list[N] | None:
        """The children that stay open, with the one that is to come next last. None stands for a node that cannot be split."""
        return children
