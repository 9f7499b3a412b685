"""The signed permutations of the variables, with an integer shift, that keep a bounded LMI.

They fix its analytic centre, and keep the traces there. Those label a graph, whose automorphisms are proposals. A congruence
proves each. In the graph, vertex 2k stands for z_k and vertex 2k + 1 for its negative.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np

from ..errors import InputError, attempt
from ..exact import automorphisms
from ..exact.affine import CONSTANT, Affine, add_to
from ..exact.automorphisms import Graph, Permutation
from ..exact.field import Coordinates
from ..exact.numbers import IntVector, affine, dot
from ..exact.polyhedron import homogeneous_vertices
from ..exact.symmetry import TRIVIAL, Chamber, Group, Map, Wall
from ..floating.centred import ERROR, Centred, classes
from ..runtime import budget
from . import congruences
from .fitting import inner_point
from .forms import SMALL
from .lmi import Lmi

MAX_WIDTH, MAX_ENTRIES, MAX_TERMS = 200, 2 * 10**6, 10**5
"""The variables, the dense entries and the traces up to which symmetry is sought. Each takes about a second at its limit."""

Pair = tuple[tuple[IntVector, ...], IntVector]


class Search:
    """For a set with bounded lifts."""

    def __init__(self, lmi: Lmi) -> None:
        self._lmi, self._pencil, self._m = lmi, lmi.pencil, lmi.m
        self._graph: Graph | None = None

    @cached_property
    def _start(self) -> Coordinates | None:
        polytope = self._lmi.polyhedron if self._lmi.is_small else None
        if polytope is not None and polytope.dim == polytope.ambient_dim:
            return affine(inner_point(polytope.facets, homogeneous_vertices(polytope)))
        return None if self._lmi.is_known_empty() or self._lmi.part.centre is None else self._lmi.part.point()

    @cached_property
    def _centred(self) -> Centred | None:
        """Without a Slater point it is that of a larger set, which orthogonal congruences keep too."""
        pencil = self._pencil
        if pencil.width > MAX_WIDTH or pencil.width * sum(len(group) ** 2 for group in pencil.groups) > MAX_ENTRIES:
            return None
        if (z := attempt(lambda: self._start)) is None:
            return None
        try:
            with np.errstate(all="ignore"):
                return Centred.of(*congruences.rates(pencil, z, float(pencil.side(z) <= 0)))
        except OverflowError:
            return None

    @cached_property
    def _centre(self) -> tuple[list[int], list[float]]:
        """An integer point, and the centre relative to it. Floats then lose nothing far from the origin."""
        assert self._start is not None and self._centred is not None
        near = [v if isinstance(v, int | Fraction) else Fraction(float(v)) for v in self._start]
        return [round(v) for v in near], [
            float(v - round(v)) + d for v, d in zip(near, self._centred.step.tolist(), strict=True)
        ]

    @cached_property
    def _colours(self) -> list[Hashable]:
        """Of the signed variables: the width of the set along each, and the centre modulo 1 unless it is a helper."""
        assert self._centred is not None
        widths = classes(np.log(self._centred.hessian.diagonal()).repeat(2))
        angles = 2 * np.pi * np.outer(self._centre[1][: self._m], [1, -1]).ravel()
        turns = [*zip(classes(np.cos(angles)), classes(np.sin(angles)), strict=True), *[None] * (2 * self._lmi.helpers)]
        return list(zip(widths, turns, strict=True))

    def _graph_of_traces(self, degree: int) -> Graph | None:
        """A trace that is positive for some signed variables is a vertex, next to those and to its block."""
        assert self._centred is not None
        count = 2 * self._pencil.width
        edges = [(k, k + 1) for k in range(0, count, 2)]
        terms: list[tuple[int, list[int], float]] = []
        for block, table in self._centred.traces(degree):
            places = np.argwhere(np.abs(table) > ERROR)
            if len(terms) + len(places) > MAX_TERMS:
                return None
            terms += [(block, place, table[tuple(place)]) for place in places.tolist()]
        colours: list[Hashable] = [*self._colours, *["block"] * (1 + max((term[0] for term in terms), default=0))]
        for (block, place, value), size in zip(terms, classes(np.abs([term[2] for term in terms])), strict=True):
            for signs in product((0, 1), repeat=len(place)):
                if sum(signs) % 2 == (value < 0):
                    ends = {count + block, *(2 * k + sign for k, sign in zip(place, signs, strict=True))}
                    edges += [(len(colours), end) for end in ends]
                    colours.append((size, len(place), "trace"))
        return Graph(colours, edges)

    def _images(self, permutation: Permutation) -> list[Affine]:
        """The map that fixes the centre. It has ±z_j in place k if the permutation takes z_k to ±z_j."""
        (whole, rest), images = self._centre, []
        for k in range(self._pencil.width):
            j, sign = permutation[2 * k] // 2, 1 - 2 * (permutation[2 * k] % 2)
            image: Affine = {j: sign}
            add_to(image, {CONSTANT: 1}, whole[k] - sign * whole[j] + congruences.simple(rest[k] - sign * rest[j]))
            images.append(image)
        return images

    def _proved(self, images: Sequence[Affine]) -> Map | None:
        budget.check()
        return congruences.proved(self._pencil, self._m, images, self._centred)

    def _generators(self) -> list[Map]:
        """Traces of three matrices are added if those of two propose a false map."""
        own, found = list(range(2 * self._m)), []
        for graph in filter(None, map(self._graph_of_traces, (2, 3))):
            self._graph = graph
            proposed = [p for p in graph.generators() if p[: len(own)] != own]
            found = [g for p in proposed if (g := self._proved(self._images(p))) is not None]
            if len(found) == len(proposed):
                break
        return found

    def _extension(self, start: Permutation) -> list[Affine] | None:
        """A map of all variables that permutes the signed coordinates of the set in this way."""
        if any(self._colours[k] != self._colours[j] for k, j in enumerate(start)):
            return None
        if self._graph is None:
            return None if self._lmi.helpers else self._images(start)
        return None if (permutation := self._graph.extension(start)) is None else self._images(permutation)

    def _reflection(self, a: int, b: int) -> tuple[Wall, Map] | None:
        """The one that swaps two signed variables. Its wall has the first of them above the second."""
        start = list(range(2 * self._m))
        start[a], start[b], start[a ^ 1], start[b ^ 1] = b, a, b ^ 1, a ^ 1
        if (images := self._extension(start)) is None or (found := self._proved(images)) is None:
            return None
        normal = [0] * self._m
        normal[a // 2] -= 1 - 2 * (a % 2)
        normal[b // 2] += 1 - 2 * (b % 2)
        return Wall.of((*normal, dot(normal, found.pair[1]) // 2)), found

    def _walls(self) -> Iterator[tuple[Wall, Map]]:
        """Each class of variables that can be swapped is sorted. Its last is above zero, or the sum of its last two is."""
        chains: list[list[int]] = []
        for k in range(self._m):
            tries = ((chain, b, self._reflection(chain[-1], b)) for chain in chains for b in (2 * k, 2 * k + 1))
            if (joined := next((each for each in tries if each[2] is not None), None)) is None:
                chains.append([2 * k])
                continue
            chain, b, wall = joined
            assert wall is not None
            chain.append(b)
            yield wall
        for chain in chains:
            ends = (self._reflection(a, chain[-1] ^ 1) for a in chain[:-3:-1])
            if (end := next(filter(None, ends), None)) is not None:
                yield end

    @cached_property
    def group(self) -> Group:
        if self._centred is None or self._most == 1:
            return TRIVIAL
        # A few reflections are tried sooner than igraph is loaded, and they often generate all that the colours allow.
        if self._pencil.width == self._m <= SMALL and (group := self._reflections()).chamber.order == self._most:
            return group
        if not (generators := self._generators()):
            return TRIVIAL
        group = self._reflections()
        generic = group.chamber.point(
            (*range(1, self._m + 1), 2 * self._m + 1)
        )  # no two coordinates agree up to sign, modulo 1
        return replace(group, others=tuple(g for g in generators if group.chamber.point(g.point(generic)) != generic))

    def _reflections(self) -> Group:
        walls = list(self._walls())
        return Group(Chamber(tuple(wall for wall, _ in walls)), tuple(g for _, g in walls))

    @property
    def _most(self) -> int:
        """The number of signed permutations that keep the colours."""
        kinds = Counter(frozenset(self._colours[2 * k : 2 * k + 2]) for k in range(self._m))
        return math.prod(math.factorial(n) * (2**n if len(kind) == 1 else 1) for kind, n in kinds.items())

    def with_maps(self, pairs: Sequence[Pair]) -> Group:
        """With the user's maps x ↦ Ax + t, which must be unimodular. One without a proof is an InputError."""
        group, added = self.group, []
        for k, (A, t) in enumerate(pairs):
            images: list[Affine] = [
                {j: v for j, v in (*enumerate(row), (CONSTANT, s)) if v} for row, s in zip(A, t, strict=True)
            ]
            start = signed_permutation(A) if self._graph is not None else None
            lifted = None if start is None else self._extension(start)
            helpers = [{j: 1} for j in range(self._m, self._pencil.width)] if lifted is None else lifted[self._m :]
            if (found := self._proved([*images, *helpers])) is None:
                raise InputError(
                    f"symmetry[{k}] is refused: no congruence M(Ax + t) = QᵀM(x)Q was found. "
                    "Either it does not keep the set, or the LMI hides that, as a redundant row can"
                )
            added.append(found)
        return replace(group, others=group.others + tuple(added))


def signed_permutation(A: Sequence[IntVector]) -> Permutation | None:
    """Of the signed variables, if the matrix is of that kind."""
    if any(sum(map(abs, row)) != 1 for row in A):
        return None
    return [2 * j + ((v < 0) ^ sign) for row in A for j, v in enumerate(row) if v for sign in (0, 1)]


def order(group: Group) -> int:
    """That of a group of signed permutations."""
    if not group.others:
        return group.chamber.order
    return automorphisms.order([signed_permutation(g.pair[0]) or [] for g in group.generators])
