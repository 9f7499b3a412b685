"""Automorphisms of coloured graphs, from igraph's bliss, and the order of a group of permutations, from SymPy."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

Permutation = list[int]


def numbered(keys: Iterable[Hashable]) -> list[int]:
    """Equal numbers for equal keys."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


class Graph:
    """A simple graph with a colour on each vertex. A question may tell the first vertices further apart, by `marks`."""

    def __init__(self, colours: Sequence[Hashable], edges: Sequence[tuple[int, int]]) -> None:
        import igraph

        self._colours, self._graph = numbered(colours), igraph.Graph(len(colours), edges)
        self.size = len(colours) + len(edges)

    def _marked(self, marks: Sequence[int]) -> list[int]:
        count = len(self._colours)
        return [colour + count * mark for colour, mark in zip(self._colours, marks, strict=False)] + self._colours[
            len(marks) :
        ]

    def generators(self, marks: Sequence[int] = ()) -> list[Permutation]:
        """Of the automorphisms that keep the marks."""
        return list(self._graph.automorphism_group(sh="fsm", color=numbered(self._marked(marks))))

    def extension(self, start: Sequence[int]) -> Permutation | None:
        """An automorphism that begins with this permutation of the first vertices."""
        before, after = range(1, len(start) + 1), [1 + k for k in sorted(range(len(start)), key=start.__getitem__)]
        marks = {"color1": self._marked(before), "color2": self._marked(after)}
        found, image, _ = self._graph.isomorphic_bliss(self._graph, return_mapping_12=True, sh1="fsm", **marks)
        return list(image) if found else None


def order(permutations: Sequence[Permutation]) -> int:
    from sympy import combinatorics

    return int(combinatorics.PermutationGroup(*map(combinatorics.Permutation, permutations)).order())
