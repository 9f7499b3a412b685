"""An instance: the triples of nodes that a tour may visit in a row, and their costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..exact.arrays import Array
from ..exact.inputs import Graph, MatrixLike, Nodes, NumberLike
from ..exact.labels import is_pandas, labels_of
from ..exact.numbers import Vector, int_vector, items, rational, vector
from ..formats.lines import decimal
from ..isdp.model import int_if_integral
from ..runtime import files
from ..runtime.budget import count
from . import geometry

MAX_PATHS = 10**7
MAX_NODES = 10**6
MAX_COST = 1e14

ABSENT = -1
"""The cost of a triple that is not allowed, in an .aqtsp file."""

MAX_STEPS = 10**11
"""The most multiples of a common step in the cost of a tour, so that floats still tell neighbours apart."""


def check_size(n: int, paths: int, hint: str = "") -> None:
    if n < 3:
        raise InputError(f"a tour needs at least 3 nodes, but there are {n}")
    if paths > MAX_PATHS or n > MAX_NODES:
        raise InputError(
            f"{n} nodes with {paths} triples are past the limit of {MAX_PATHS} triples that fit in memory{hint}"
        )


def all_triples(n: int) -> Array:
    """The triples of distinct nodes in lexicographic order."""
    i, j, k = np.indices((n, n, n), sparse=True)
    return np.argwhere((i != j) & (j != k) & (i != k)).astype(np.int32)


def _triples(n: int, arcs: Iterable[tuple[int, int]]) -> Array:
    before: list[set[int]] = [set() for _ in range(n)]
    after: list[set[int]] = [set() for _ in range(n)]
    for i, j in arcs:
        if i != j:
            after[i].add(j)
            before[j].add(i)
    check_size(n, sum(len(a) * len(b) for a, b in zip(before, after, strict=True)))
    found = [(i, j, k) for j in range(n) for i in before[j] for k in after[j] if i != k]
    return np.array(found, dtype=np.int32).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Instance:
    """The triples of nodes that a tour may visit in a row, and their costs. Use a `from_...` constructor, a generator, or `read`.

    Args:
        n: The number of nodes, which are 0 to n - 1.
        symmetric: Whether a tour costs the same in both directions. Each triple is then listed with i < k alone.
        paths: One row (i, j, k) for each allowed triple.
        costs: Their costs as floats.
        points: The coordinates, if there are any.
        labels: The names of the nodes, if they came from a graph or a data frame.
        name: A title for reports and pictures.
        given: The costs as they were given, or the name of their formula.
        note: What a reader did not use as it stood. A result repeats it in its `reason`.

    >>> instance = cg.qtsp.Instance.from_points([(0, 0), (1, 0), (1, 1), (0, 1)])
    >>> instance.n, instance.symmetric, len(instance.paths)
    (4, True, 12)
    """

    n: int
    symmetric: bool
    paths: Array = field(repr=False)
    costs: Array = field(repr=False)
    points: tuple[Vector, ...] | None = field(default=None, repr=False)
    labels: tuple[Hashable, ...] | None = field(default=None, repr=False)
    name: str | None = None
    given: Array | str = field(default="", repr=False)
    """The costs as they were given, or the name of their formula."""
    note: str | None = field(default=None, repr=False)

    @staticmethod
    def from_triples(n: int, paths: Array, given: Array) -> Instance:
        """From all triples with their costs, which are numbers of NumPy or exact ones."""
        check_size(n, len(paths))
        if len(given) and max(abs(given.max()), abs(given.min())) > MAX_COST:
            raise InputError(
                f"a cost is past the limit of {MAX_COST:g}; leave a forbidden triple out, or make its cost inf"
            )
        order, mirrored = (np.argsort(_keys(n, *columns), kind="stable") for columns in (paths.T, paths.T[::-1]))
        symmetric = np.array_equal(paths[order], paths[mirrored][:, ::-1]) and np.array_equal(
            given[order], given[mirrored]
        )
        if symmetric:
            order = order[paths[order, 0] < paths[order, 2]]
        return Instance(n, bool(symmetric), paths[order], given[order].astype(float), given=given[order])

    @staticmethod
    def from_costs(
        costs: Array | Sequence[MatrixLike] | Mapping[tuple[int, int, int], NumberLike], n: int | None = None
    ) -> Instance:
        """The instance with these costs.

        Args:
            costs: An n×n×n array, in which inf or None marks an absent triple, or a dictionary {(i, j, k): cost}.
            n: The number of nodes for a dictionary; by default one more than the largest.

        >>> cg.qtsp.Instance.from_costs({(0, 1, 2): 1, (1, 2, 0): 2, (2, 0, 1): 4}).cost([0, 1, 2])
        7
        """
        if is_pandas(costs) and costs.ndim == 1:  # type: ignore[union-attr]
            costs = dict(costs.items())  # type: ignore[union-attr]
        if isinstance(costs, Mapping):
            triples = [int_vector(key, f"the key {key!r}", 3) for key in costs]
            size = 1 + max(map(max, triples), default=-1) if n is None else count(n, "n")
            check_size(size, len(triples))
            for triple in triples:
                if len(set(triple)) < 3 or min(triple) < 0 or max(triple) >= size:
                    raise InputError(f"the key {triple} is not three different nodes from 0 to {size - 1}")
            return Instance._listed(size, np.array(triples, dtype=np.int32).reshape(-1, 3), list(costs.values()))
        table = costs if isinstance(costs, np.ndarray) else np.array(costs, dtype=object)
        if table.ndim != 3 or len(set(table.shape)) != 1:
            raise InputError(f"the costs must be an n×n×n array, not of shape {table.shape}")
        check_size(len(table), math.perm(len(table), 3))
        paths = all_triples(len(table))
        values = table[tuple(paths.T)]
        if values.dtype.kind in "iuf" and (present := values != np.inf).any() and np.isfinite(values[present]).all():
            return Instance.from_triples(
                len(table),
                paths[present],
                values[present] if values.dtype != np.float32 else values[present].astype(str).astype(float),
            )
        return Instance._listed(len(table), paths, values.tolist())

    @staticmethod
    def _listed(n: int, paths: Array, values: Sequence[Any]) -> Instance:
        present = [p for p, value in enumerate(values) if value is not None and value != math.inf]
        exact = [
            values[p]
            if type(values[p]) is int
            else int_if_integral(rational(values[p], f"the cost of {tuple(paths[p].tolist())}"))
            for p in present
        ]
        return Instance.from_triples(n, paths[present], np.array(exact, dtype=object))

    @staticmethod
    def from_graph(graph: Graph, cost: Callable[[Any, Any, Any], NumberLike | None]) -> Instance:
        """The instance on a graph. Node i is `labels[i]`.

        Args:
            graph: A NetworkX graph, directed or not.
            cost: A function of three nodes in a row. It gives inf or None to forbid them.

        >>> import networkx
        >>> cg.qtsp.Instance.from_graph(networkx.cycle_graph("abcd"), lambda i, j, k: 1).labels
        ('a', 'b', 'c', 'd')
        """
        if not hasattr(graph, "is_directed") or not callable(cost):
            raise InputError("from_graph needs a NetworkX graph and a function cost(i, j, k)")
        labels = tuple(graph.nodes)
        index = {label: i for i, label in enumerate(labels)}
        arcs = [(index[u], index[v]) for u, v in graph.edges()]
        paths = _triples(len(labels), arcs if graph.is_directed() else [*arcs, *((j, i) for i, j in arcs)])
        values = [cost(labels[i], labels[j], labels[k]) for i, j, k in paths.tolist()]
        return replace(Instance._listed(len(labels), paths, values), labels=labels)

    @staticmethod
    def from_points(points: MatrixLike, cost: str = "turn", graph: str = "complete") -> Instance:
        """The instance whose costs are those of turning at points of the plane.

        Args:
            points: One row (x, y) for each node. The rows of a data frame give the `labels`, and it may have more columns
                if two are named x and y.
            cost: For a change of direction θ at j, "turn" costs ⌈10θ/π⌉, "angle" 1000·θ, and "angle-distance" 100·(40·θ
                + (d_ij + d_jk)/2).
            graph: "complete", or "grid" to join the points at distance 1 along an axis.

        >>> cg.qtsp.Instance.from_points([(0, 0), (1, 0), (1, 1), (0, 1)], graph="grid").cost([0, 1, 2, 3])
        20
        """
        names = [str(name).lower() for name in labels_of(points, -1) or ()]
        if names.count("x") == names.count("y") == 1:
            points = points.take([names.index("x"), names.index("y")], axis=1)  # type: ignore[union-attr]
        labels = labels_of(points)
        return replace(on_points(points, cost, graph), labels=labels and tuple(labels))  # type: ignore[arg-type]

    @cached_property
    def _sorted_keys(self) -> Array:
        return _keys(self.n, *self.paths.T)

    def rows_of(self, i: Array, j: Array, k: Array) -> Array:
        """The rows of `paths` that hold the triples, or -1."""
        keys = _keys(self.n, np.minimum(i, k), j, np.maximum(i, k)) if self.symmetric else _keys(self.n, i, j, k)
        places = np.searchsorted(self._sorted_keys, keys)
        return np.where(np.append(self._sorted_keys, -1)[places] == keys, places, -1)

    def rows_along(self, tour: Sequence[int] | Array) -> Array:
        """The rows of the triples of a cycle, or -1."""
        nodes = np.asarray(tour)
        return self.rows_of(np.roll(nodes, 1), nodes, np.roll(nodes, -1))

    def _exact(self, p: int) -> Any:
        if isinstance(self.given, str):
            assert self.points is not None
            return geometry.cost(self.given, *(self.points[i] for i in self.paths[p]))
        return int_if_integral(rational(self.given[p]))

    def cost(self, tour: Nodes) -> int | Fraction | float:
        """The cost of a tour, computed from the data as it was given. Refuses what is not a tour of this instance.

        Args:
            tour: Each node once, in order.

        >>> cg.qtsp.Instance.from_points([(0, 0), (1, 0), (1, 1), (0, 1)]).cost([0, 2, 1, 3])
        32
        """
        nodes = int_vector(tour, "the tour", self.n)
        if sorted(nodes) != list(range(self.n)):
            raise InputError(f"the tour must hold each node from 0 to {self.n - 1} once")
        rows = self.rows_along(nodes).tolist()
        if -1 in rows:
            at = rows.index(-1)
            raise InputError(
                f"the tour uses the triple {nodes[at - 1], nodes[at], nodes[(at + 1) % self.n]}, which is absent"
            )
        values = [self._exact(p) for p in rows]
        return math.fsum(values) if isinstance(values[0], float) else int_if_integral(sum(values))

    def save(self, path: files.PathLike) -> None:
        """Write the costs to a file that `qtsp.read` opens. Points and labels are not kept, and angles are rounded to floats.

        Args:
            path: It ends in .aqtsp, and perhaps also .gz.

        >>> cg.qtsp.point_instance(5).save(folder / "mine.aqtsp")
        >>> cg.qtsp.read(folder / "mine.aqtsp").n
        5
        """
        if files.suffix(path) != ".aqtsp":
            raise InputError(f"{path}: the name must end in .aqtsp")
        check_size(self.n, math.perm(self.n, 3), "; an .aqtsp file lists all triples, the absent ones too")
        given = (self.costs if isinstance(self.given, str) else self.given).tolist()
        if ABSENT in given:
            raise InputError(f"an .aqtsp file cannot hold the cost {ABSENT}, which marks an absent triple there")
        texts = {value: decimal(exact := rational(value)) or str(exact) for value in set(given)}
        table = np.array([*map(texts.__getitem__, given), str(ABSENT)], object)
        files.write(path, "\n".join([str(self.n), *table[self.rows_of(*all_triples(self.n).T)], ""]))

    @cached_property
    def step(self) -> Fraction | None:
        """The largest number of which all costs are multiples, if those multiples are small enough for floats."""
        if isinstance(self.given, str) and self.given != "turn":
            return None
        distinct = np.unique(self.costs).tolist() if isinstance(self.given, str) else set(self.given.tolist())
        top, bottom, largest = 0, 1, Fraction(float(np.abs(self.costs).max(initial=0)) * self.n)
        for value in map(rational, distinct):
            top, bottom = math.gcd(top, value.numerator), math.lcm(bottom, value.denominator)
            if top and largest * bottom >= MAX_STEPS * top:
                return None
        return Fraction(top or 1, bottom)

    @cached_property
    def links(self) -> tuple[Array, Array]:
        """The arcs or edges as rows (i, j), and for each triple its two half-links: 2e is e at i, 2e + 1 is e at j."""
        i, j, k = self.paths.T.astype(np.int64)
        tails, heads = np.stack([i, j], axis=1), np.stack([j, k], axis=1)
        if self.symmetric:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        keys, places = np.unique(tails * self.n + heads, return_inverse=True)
        return np.stack(np.divmod(keys, self.n), axis=1), 2 * places.reshape(-1, 2) + (heads == j[:, None])

    def as_directed(self) -> Instance:
        """The same costs, with both directions of each triple listed."""
        if not self.symmetric:
            return self
        paths = np.concatenate([self.paths, self.paths[:, ::-1]])
        order = np.argsort(_keys(self.n, *paths.T))
        given = self.given if isinstance(self.given, str) else np.tile(self.given, 2)[order]
        return replace(self, symmetric=False, paths=paths[order], costs=np.tile(self.costs, 2)[order], given=given)


def on_points(points: MatrixLike, cost: str, graph: str, edges: Sequence[tuple[int, int]] | None = None) -> Instance:
    """`Instance.from_points`, with the graph narrowed to the `edges` if there is a list of them."""
    listed = items(points, "points")
    n = len(listed)
    if graph not in ("complete", "grid"):
        raise InputError(f'the graph must be "complete" or "grid", not {graph!r}')
    check_size(
        n, math.perm(n, 3) * (graph == "complete" and edges is None), "; if the points lie on a grid, use --graph grid"
    )
    places = tuple(vector(p, f"point {i}", 2) for i, p in enumerate(listed))
    first: dict[Vector, int] = {}
    for i, place in enumerate(places):
        if first.setdefault(place, i) != i:
            raise InputError(
                f"the point ({place[0]}, {place[1]}) is repeated: nodes {first[place]} and {i}, counted from 0"
            )
    if graph == "grid":
        allowed = set(map(frozenset, edges or ()))
        edges = [pair for pair in geometry.unit_neighbours(places) if edges is None or frozenset(pair) in allowed]
    paths = all_triples(n) if edges is None else _triples(n, [*edges, *((j, i) for i, j in edges)])
    paths = paths[paths[:, 0] < paths[:, 2]]
    paths = paths[np.argsort(_keys(n, *paths.T))]
    return Instance(n, True, paths, geometry.costs(cost, places, paths), places, given=cost)


def _keys(n: int, i: Array, j: Array, k: Array) -> Array:
    """A number for each triple that sorts them by their middle node."""
    return np.asarray((j.astype(np.int64) * n + i) * n + k)


def cycles(n: int, links: Array) -> list[list[int]] | None:
    """The cycles, in order and in the direction of the links, if each node is on exactly two links. Else None."""
    near: list[list[int]] = [[] for _ in range(n)]
    for i, j in links.tolist():
        near[i].insert(0, j)
        near[j].append(i)
    if any(len(pair) != 2 for pair in near):
        return None
    seen, found = [False] * n, []
    for start in range(n):
        cycle, before, node = [], -1, start
        while not seen[node]:
            seen[node] = True
            cycle.append(node)
            before, node = node, near[node][near[node][0] == before]
        found += [cycle] * bool(cycle)
    return found
