"""Named spectrahedra. "The paper" is de Meijer and Sotirov, The Chvátal–Gomory Procedure for Integer SDPs."""

from __future__ import annotations

from collections.abc import Iterable

from .errors import InputError
from .exact.inputs import Nodes, NumberLike, VectorLike
from .exact.numbers import int_vector, items, rational, unit, vector
from .lmi.forms import upper_triangle
from .runtime.budget import count
from .spectrahedron import Spectrahedron

__all__ = ["ball", "chvatal_triangle", "disc", "elliptope", "example1", "example2", "parabola", "theta_body"]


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
    """The ellipsoid between two planes of the paper's Example 2.

    >>> cg.examples.example2().count_integer_points()
    96
    """
    ellipsoid = Spectrahedron(
        [[1, 2], [2, 2]], [[[-1, "1/2"], ["1/2", 1]], [["-3/5", "3/10"], ["3/10", 0]], [["1/2", 2], [2, -3]]]
    )
    both = Spectrahedron.from_blocks([ellipsoid, Spectrahedron.from_inequalities([[0, 1, 0, 5], [0, -1, 0, 5]])])
    return Spectrahedron(both.C, both.A, name="Example 2")


def disc(radius: NumberLike = 1, centre: VectorLike = (0, 0)) -> Spectrahedron:
    """A disc, as an LMI of order 2.

    Args:
        radius: A rational number.
        centre: A rational point.

    >>> cg.examples.disc("1/2", ["1/2", 0]).integer_points()
    [(0, 0), (1, 0)]
    """
    r, (a, b) = rational(radius, "the radius"), vector(centre, "the centre", 2)
    return Spectrahedron([[r - a, -b], [-b, r + a]], [[[-1, 0], [0, 1]], [[0, -1], [-1, 0]]], name="Disc")


def _pair(order: int, i: int, j: int) -> list[list[int]]:
    return [[-int({p, q} == {i, j}) for q in range(order)] for p in range(order)]


def ball(radius: NumberLike, centre: VectorLike) -> Spectrahedron:
    """A ball in the dimension of its centre, as an arrow matrix.

    Args:
        radius: A rational number.
        centre: A rational point.

    >>> cg.examples.ball(1, [0, 0, 0]).count_integer_points()
    7
    """
    r, middle = rational(radius, "the radius"), vector(centre, "the centre")
    n = len(middle) + 1
    constant = [[r * v for v in unit(n, i)] for i in range(n)]
    for i, value in enumerate(middle, 1):
        constant[0][i] = constant[i][0] = -value
    return Spectrahedron(constant, [_pair(n, 0, i) for i in range(1, n)], name="Ball")


def elliptope(order: int = 3, scale: NumberLike = 1) -> Spectrahedron:
    """The PSD matrices with `scale` on the diagonal, in their entries above it (Laurent and Poljak).

    Args:
        order: That of the matrices.
        scale: Their diagonal entries.

    >>> cg.examples.elliptope(4).dim
    6
    """
    n, s = count(order, "the order", 2), rational(scale, "the scale")
    pairs = [_pair(n, i, j) for i, j in upper_triangle(n) if i < j]
    return Spectrahedron([[s * v for v in unit(n, i)] for i in range(n)], pairs, name="Elliptope")


def chvatal_triangle(k: int) -> Spectrahedron:
    """The triangle (0,0), (0,1), (k,1/2), whose rank grows with k (Chvátal, 1973).

    Args:
        k: A positive integer.

    >>> [cg.examples.chvatal_triangle(k).chvatal_rank() for k in (1, 2)]
    [2, 4]
    """
    k = count(k, "k")
    return Spectrahedron.from_inequalities([[-1, 0, 0], [1, -2 * k, 0], [1, 2 * k, 2 * k]])


def theta_body(n: int, edges: Iterable[Nodes]) -> Spectrahedron:
    """Lovász's theta body of a graph on the nodes 0 to n - 1, lifted: x_1, ..., x_n, then one variable for each non-edge.

    Args:
        n: The number of nodes.
        edges: Pairs of them.

    >>> cg.examples.theta_body(3, [(0, 1), (1, 2)]).support([1, 1, 1, 0]).value
    Fraction(2, 1)
    """
    joined = {tuple(sorted(int_vector(edge, "an edge", 2))) for edge in items(edges, "the edges")}
    pairs = [(i, j) for i, j in upper_triangle(count(n, "n")) if i < j]
    if not joined <= set(pairs):
        raise InputError(f"an edge must join two different nodes from 0 to {n - 1}")
    nodes = [_pair(n + 1, 0, i) for i in range(1, n + 1)]
    for i, matrix in enumerate(nodes, 1):
        matrix[i][i] = -1
    free = [_pair(n + 1, i + 1, j + 1) for i, j in pairs if (i, j) not in joined]
    return Spectrahedron([[-v for v in row] for row in _pair(n + 1, 0, 0)], nodes + free, name="Theta body")
