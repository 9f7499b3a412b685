"""Named spectrahedra. "The paper" is de Meijer and Sotirov, The Chvátal–Gomory Procedure for Integer SDPs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

from .errors import InputError
from .exact.affine import CONSTANT, Affine
from .exact.expressions import real
from .exact.inputs import Graph, Nodes, NumberLike, VectorLike
from .exact.numbers import int_vector, items, unit
from .exact.pencil import Pencil
from .exact.sparse import Cell
from .lmi.forms import Lifted, check_sparse_size, fits
from .runtime.budget import count
from .spectrahedron import Spectrahedron, spectrahedron_of

__all__ = [
    "ball",
    "boolean_quadric",
    "chvatal_triangle",
    "cut_elliptope",
    "disc",
    "elliptope",
    "example1",
    "example2",
    "parabola",
    "theta_body",
    "tour_lmi",
]


def example1() -> Spectrahedron:
    """The ellipse of the paper's Examples 1 and 3.

    >>> cg.examples.example1().is_bounded()
    True
    """
    return Spectrahedron([[0, 3], [3, 3]], [[[-3, 1], [1, 1]], [["1/2", 1], [1, 0]]], name="Example 1")


def parabola() -> Spectrahedron:
    """The unbounded set x2 ≥ x1²/2 of the paper's Examples 1 and 4.

    >>> cg.examples.parabola().contains([2, 2])
    True
    """
    return Spectrahedron([[1, 0], [0, 0]], [[[0, -1], [-1, 0]], [[0, 0], [0, -2]]], name="Parabola")


def example2() -> Spectrahedron:
    """The elliptic cone between two planes of the paper's Example 2.

    >>> cg.examples.example2().count_integer_points()
    96
    """
    cone = Spectrahedron(
        [[1, 2], [2, 2]], [[[-1, "1/2"], ["1/2", 1]], [["-3/5", "3/10"], ["3/10", 0]], [["1/2", 2], [2, -3]]]
    )
    both = Spectrahedron.from_blocks([cone, Spectrahedron.from_inequalities([[0, 1, 0, 5], [0, -1, 0, 5]])])
    return Spectrahedron(both.C, both.A, name="Example 2")


def _centre(centre: VectorLike, length: int | None = None) -> list[Any]:
    entries = list(centre) if getattr(centre, "is_Matrix", False) else items(centre, "the centre")
    if length not in (None, len(entries)):
        raise InputError(f"the centre has {len(entries)} entries, but {length} are needed")
    return [real(entry, f"the centre[{i}]") for i, entry in enumerate(entries)]


def disc(radius: NumberLike = 1, centre: VectorLike = (0, 0)) -> Spectrahedron:
    """A disc, as an LMI of order 2.

    Args:
        radius: A number. SymPy constants such as sqrt(2) are exact too.
        centre: A point.

    >>> cg.examples.disc("1/2", ["1/2", 0]).integer_points()
    [(0, 0), (1, 0)]
    """
    r, (a, b) = real(radius, "the radius"), _centre(centre, 2)
    return Spectrahedron([[r - a, -b], [-b, r + a]], [[[-1, 0], [0, 1]], [[0, -1], [-1, 0]]], name="Disc")


def _sparse(order: int, cells: dict[Cell, Affine], width: int, name: str) -> Spectrahedron:
    """It is held in dense matrices where those fit."""
    lifted = Lifted(Pencil(order, {cell: g for cell, f in cells.items() if (g := _nonzero(f))}, width), width)
    return spectrahedron_of(lifted.tables() if fits(lifted.pencil) else lifted, name=name)


def _nonzero(function: Affine) -> Affine:
    return {j: v for j, v in function.items() if v}


def ball(radius: NumberLike, centre: VectorLike) -> Spectrahedron:
    """A ball in the dimension of its centre, as an arrow matrix.

    Args:
        radius, centre: As for `disc`.

    >>> cg.examples.ball(1, [0, 0, 0]).count_integer_points()
    7
    """
    r, middle = real(radius, "the radius"), _centre(centre)
    check_sparse_size(n := len(middle) + 1, n - 1)
    cells: dict[Cell, Affine] = {(i, i): {CONSTANT: r} for i in range(n)}
    cells |= {(i + 1, 0): {CONSTANT: -value, i: 1} for i, value in enumerate(middle)}
    return _sparse(n, cells, n - 1, "Ball")


def elliptope(order: int = 3, scale: NumberLike = 1) -> Spectrahedron:
    """The PSD matrices with `scale` on the diagonal, in their entries above it (Laurent and Poljak).

    Args:
        order: That of the matrices.
        scale: Their diagonal entries.

    >>> cg.examples.elliptope(4).dim
    6
    """
    n, s = count(order, "the order", 2), real(scale, "the scale")
    pairs = _pairs(n)
    cells: dict[Cell, Affine] = {(i, i): {CONSTANT: s} for i in range(n)}
    return _sparse(n, cells | {(j, i): {k: 1} for k, (i, j) in enumerate(pairs)}, len(pairs), "Elliptope")


def chvatal_triangle(k: int) -> Spectrahedron:
    """The triangle (0,0), (0,1), (k,1/2), whose rank grows with k (Chvátal, 1973).

    Args:
        k: A positive integer.

    >>> [cg.examples.chvatal_triangle(k).chvatal_rank() for k in (1, 2)]
    [2, 4]
    """
    k = count(k, "k")
    return Spectrahedron.from_inequalities([[-1, 0, 0], [1, -2 * k, 0], [1, 2 * k, 2 * k]])


def _lifting(n: int, pairs: Sequence[tuple[int, int]]) -> Lifted:
    """[[1, xᵀ], [x, X]] with x on the diagonal of X, and a further variable for each of the pairs."""
    cells: dict[Cell, Affine] = {(0, 0): {CONSTANT: 1}}
    cells |= {(i + 1, column): {i: 1} for i in range(n) for column in (0, i + 1)}
    cells |= {(j + 1, i + 1): {k: 1} for k, (i, j) in enumerate(pairs, n)}
    return Lifted(Pencil(n + 1, cells, n + len(pairs)), n + len(pairs))


def _pairs(n: int, without: int = 0) -> list[tuple[int, int]]:
    """Each is a variable, but for so many."""
    check_sparse_size(n, math.comb(n, 2) - without)
    return list(combinations(range(n), 2))


def theta_body(n: int | Graph, edges: Iterable[Nodes] | None = None) -> Spectrahedron:
    """Lovász's theta body of a graph, lifted: one variable for each node, then one for each non-edge.

    `.project(range(n))` of it is TH(G).

    Args:
        n: The number of nodes, which are 0 to n - 1. Or a NetworkX graph, whose nodes keep their order.
        edges: Pairs of nodes, unless a graph is given. A node with a loop has the value 0.

    >>> cg.examples.theta_body(3, [(0, 1), (1, 2)]).support([1, 1, 1, 0]).value
    Fraction(2, 1)
    """
    if hasattr(n, "nodes") == (edges is not None):
        raise InputError("theta_body takes a number of nodes and the edges, or a graph alone")
    if edges is None:
        place = {node: k for k, node in enumerate(n.nodes)}  # type: ignore[union-attr]
        return theta_body(len(place), [(place[a], place[b]) for a, b, *_ in n.edges])  # type: ignore[union-attr]
    joined = {tuple(sorted(int_vector(edge, "an edge", 2))) for edge in items(edges, "the edges")}
    size = count(n, "n")
    if not all(0 <= i <= j < size for i, j in joined):
        raise InputError(f"an edge must join nodes from 0 to {size - 1}")
    lifted = _lifting(size, [pair for pair in _pairs(size, len(joined)) if pair not in joined])
    loops = [unit(lifted.kept + 1, i) for i, j in sorted(joined) if i == j]
    return spectrahedron_of(Lifted(lifted.pencil.with_rows(loops), lifted.kept), name="Theta body")


def boolean_quadric(n: int) -> Spectrahedron:
    """The lifting of Shor: x_1, ..., x_n, then X_ij for the pairs i < j in lexicographic order. Its integer points have X_ij = x_i·x_j.

    Args:
        n: The number of 0/1 variables x_i.

    >>> cg.examples.boolean_quadric(2).integer_points()
    [(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 1)]
    """
    return spectrahedron_of(_lifting(count(n, "n"), _pairs(n)), name="Boolean quadric lifting")


def _link_names(n: int, links: Iterable[tuple[int, int]]) -> list[str]:
    """Such as x12, or x1,12 where a node may have two digits."""
    return [f"x{i + 1}{',' * (n > 9)}{j + 1}" for i, j in links]


def cut_elliptope(n: int) -> Spectrahedron:
    """The elliptope in the 0/1 coordinates (1 - X_ij)/2, for the pairs i < j in lexicographic order. Its integer points are the cuts.

    Args:
        n: The number of nodes.

    >>> cg.examples.cut_elliptope(3).integer_points()
    [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0)]
    """
    pairs = _pairs(count(n, "n", 2))
    cells: dict[Cell, Affine] = {(i, i): {CONSTANT: 1} for i in range(n)}
    cells |= {(j, i): {CONSTANT: 1, k: -2} for k, (i, j) in enumerate(pairs)}
    return spectrahedron_of(Lifted(Pencil(n, cells, len(pairs)), len(pairs)), _link_names(n, pairs), "Cut elliptope")


def tour_lmi(n: int, directed: bool = False) -> Spectrahedron:
    """The paper's set whose integer points are the tours: x ≥ 0, the degree equations, and its LMI with β = cos(2π/n).

    That is β·I + (1 - β)/n·J - (X + Xᵀ)/2 ⪰ 0, where X + Xᵀ is the adjacency matrix of an undirected tour.

    Args:
        n: The number of nodes.
        directed: One variable for each arc, in lexicographic order, and not one for each pair i < j.

    >>> cg.examples.tour_lmi(5).count_integer_points()
    12
    """
    import sympy

    pairs = _pairs(count(n, "n", 3))
    links = sorted([*pairs, *(pair[::-1] for pair in pairs)]) if directed else pairs
    check_sparse_size(len(links) + (5 if directed else 3) * n, len(links))
    beta = sympy.cos(2 * sympy.pi / n)
    off, on = (real(value, "an entry") for value in ((1 - beta) / n, (1 - beta) / n + beta))
    cells: dict[Cell, Affine] = {(i, j): {CONSTANT: on if i == j else off} for i in range(n) for j in range(i + 1)}
    for k, link in enumerate(links):
        cells[max(link), min(link)][k] = Fraction(-1, 2)
    ends = [(0,), (1,)] if directed else [(0, 1)]
    sums = [{k: 1 for k, link in enumerate(links) if any(link[e] == i for e in end)} for end in ends for i in range(n)]
    degrees = [{**terms, CONSTANT: directed - 2} for terms in sums]
    rows = [*({k: 1} for k in range(len(links))), *({j: -v for j, v in f.items()} for f in degrees), *degrees]
    lmi = Pencil.direct_sum([(n, cells), *((1, {(0, 0): f}) for f in rows)], len(links))
    return spectrahedron_of(Lifted(lmi, len(links)), _link_names(n, links), "Tour LMI")
