"""What the tree knows of a node and of its relaxation's point, and the order in which it takes the open nodes."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Generic, Protocol, TypeVar

WARM_BYTES = 25 * 10**7
"""For the cuts and warm starts of the waiting nodes, and as much again for those of a dive. Further ones lose them."""


@dataclass(kw_only=True, eq=False)
class Node:
    """A part of the search space. A subclass says which, and holds the node's own cuts and warm start. It can be pickled.

    `bound` is proved. `reached` is the value of the latest relaxation, which only steers the search.
    """

    bound: float = -math.inf
    reached: float = math.nan
    depth: int = 0

    @property
    def priority(self) -> float:
        """The least comes first."""
        return self.bound

    @property
    def is_endless(self) -> bool:
        """Whether a dive from it might never end."""
        return False

    @property
    def nbytes(self) -> int:
        """What `forget` would free."""
        return 0

    def forget(self) -> None:
        """Drop all that only saves time."""


class Point(Protocol):
    """What an engine has found for a node so far."""

    @property
    def is_integral(self) -> bool: ...

    @property
    def wants_cuts(self) -> bool:
        """Whether another round of cuts is worth its time."""

    @property
    def is_final(self) -> bool:
        """Whether the engine is done with the node, unless it gets new cuts."""


N = TypeVar("N", bound=Node)
P = TypeVar("P", bound=Point)
C = TypeVar("C")

LONGEST_ENDLESS_DIVE = 10


class OpenNodes(Generic[N]):
    """Best first, with dives: a child comes next if it is within the share `dive` of the way from the best node to the cutoff.

    While `most` nodes wait, or their bytes are used up, further ones are taken depth first, which bounds the memory.
    """

    def __init__(self, nodes: Iterable[N], dive: float, most: int) -> None:
        self._dive, self._most, self._bytes, self._visits = dive, most, 0, 0
        self._heap: list[tuple[float, int, N]] = []
        self._stack: list[N] = []
        self._stuck: list[N] = []
        """Those that could be neither closed nor split. They are tried again when the rest is done with a better cutoff."""
        self._stuck_at, self._ranks = math.inf, count(0, -1)  # among equals the newest comes first
        self.extend(nodes)

    def __iter__(self) -> Iterator[N]:
        yield from reversed(self._stack)
        yield from (node for _, _, node in self._heap)
        yield from self._stuck

    def __len__(self) -> int:
        """Without those that are stuck."""
        return len(self._stack) + len(self._heap)

    @property
    def bound(self) -> float:
        return min((node.bound for node in self), default=math.inf)

    def first(self, cutoff: float) -> N | None:
        """The node that comes next. It stays open until it is replaced."""
        if not self and cutoff < self._stuck_at:
            stuck, self._stuck, self._stuck_at = self._stuck, [], cutoff
            self.extend(stuck)
        if not self._stack and self._heap:
            self._stack.append(node := heapq.heappop(self._heap)[-1])
            self._bytes -= node.nbytes
        return self._stack[-1] if self._stack else None

    def replace_first(self, nodes: list[N] | None, cutoff: float) -> None:
        """The last of the nodes is the preferred one. With None the first node is stuck."""
        first = self._stack.pop()
        self._visits += 1
        if nodes is None:
            self._stuck.append(first)
        elif nodes:
            self.extend(nodes[:-1])
            if nodes[-1] is first or self._stays_with(nodes[-1], cutoff):
                self._stack.append(nodes[-1])
            else:
                self.extend(nodes[-1:])

    def extend(self, nodes: Iterable[N]) -> None:
        for node in nodes:
            if len(self._heap) >= self._most or self._bytes + node.nbytes > WARM_BYTES:
                if len(self._stack) * node.nbytes > WARM_BYTES:
                    node.forget()
                self._stack.append(node)
                continue
            self._bytes += node.nbytes
            heapq.heappush(self._heap, (node.priority, next(self._ranks), node))

    def set_aside(self, nodes: Iterable[N]) -> None:
        """They are stuck."""
        self._stuck += nodes

    def clear(self) -> None:
        self._heap, self._stack, self._stuck, self._bytes, self._stuck_at = [], [], [], 0, math.inf

    def take(self, number: int) -> list[N]:
        """Remove so many of the nodes that come next."""
        return [self._stack.pop() for _ in range(min(number, len(self))) if self.first(math.inf)]

    def _stays_with(self, child: N, cutoff: float) -> bool:
        if child.is_endless and self._visits % LONGEST_ENDLESS_DIVE == 0:
            return False
        best = self._heap[0][0] if self._heap else child.priority
        return not child.priority > best + self._dive * (cutoff - best)
