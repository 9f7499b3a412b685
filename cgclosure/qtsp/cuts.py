"""The paper's cuts for tours on n nodes, each given by its multipliers.

The variables are x_ij for an arc, x2_ik for nodes two steps apart, and y_ijk for two arcs in a row. M1 and M2 are the
LMIs of the two levels. Printing a cut shows its derivation.

Coefficients and right-hand side are computed from the multipliers. Types III, IV and V are then strengthened. The
eigenvector cuts are added in an equivalent sparse form, from the degree equations, so no n×n matrix is formed.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..cuts.core import Products
from ..errors import InputError
from ..exact.arrays import Array
from ..exact.numbers import int_vector, items
from ..runtime.budget import count
from .constraints import BACKWARD, M1, M2, ONWARD, OUT, SIGN, TWO_STEPS
from .derivation import Derivation, Term, TourCut

__all__ = ["eigenvector", "three_node", "type_i", "type_ii", "type_iii", "type_iv", "type_v"]


def _indicator(n: int, nodes: Iterable[int], least: int, most: int, family: str) -> Array:
    listed = int_vector(nodes, "S")
    if len(set(listed)) != len(listed) or not all(0 <= i < count(n, "n", 3) for i in listed):
        raise InputError(f"the nodes must be different, and from 0 to {n - 1}")
    if not least <= len(listed) <= most:
        raise InputError(f"{family} holds only for {least} ≤ |S| ≤ {most} when n = {n}, not for |S| = {len(listed)}")
    inside = np.zeros(n, dtype=np.int64)
    inside[list(listed)] = 1
    return inside


def _square(inside: Array, block: str = M1) -> Term:
    return Term(block, Products.squares([inside]), "1_S·1_Sᵀ")


def eigenvector(n: int, S: Iterable[int], level: int = 1) -> TourCut:
    """The CG cut of vvᵀ, where v is n - |S| on S and -|S| elsewhere: an eigenvector wherever S is a subtour.

    Args:
        n: The number of nodes.
        S: Some of them, but not all.
        level: 1 for the LMI of X, and 2 for that of X + X².

    >>> cg.qtsp.cuts.eigenvector(6, [0, 1, 2]).rhs
    27
    """
    inside = _indicator(n, S, 1, n - 1, "the eigenvector cut")
    if level not in (1, 2):
        raise InputError(f"the level must be 1 or 2, not {level!r}")
    size = int(inside.sum())
    square = Term(
        (M1, M2)[level - 1],
        Products.squares([n * inside - size]),
        f"vvᵀ, with v = {n - size} on S and {-size} elsewhere,",
    )
    text = "Σ v_i v_j x_ij" if level == 1 else "Σ v_i v_j (x_ij + x2_ij)"
    return TourCut(f"eigenvector-{level}", text, Derivation(n, (square,)))


def type_i(n: int, S: Iterable[int]) -> TourCut:
    """The subtour inequality, as a cut with `rhs`, the coefficient functions `x`, `x2` and `y`, and its `derivation`.

    Args:
        n: The number of nodes.
        S: Some of them, but not all.

    >>> cut = cg.qtsp.cuts.type_i(6, [0, 1, 2])
    >>> cut.derivation.unrounded, cut.rhs, cut.lhs([0, 1, 2])
    (2.25, 2, 3)
    """
    return TourCut("I", "Σ_{i,j in S} x_ij", Derivation(n, (_square(_indicator(n, S, 1, n - 1, "type I")),)))


def type_ii(n: int, S: Iterable[int]) -> TourCut:
    """The cut-set inequality.

    Args:
        n: The number of nodes.
        S: Some of them, but not all.

    >>> cg.qtsp.cuts.type_ii(6, [0, 1, 2]).rhs
    -1
    """
    inside = _indicator(n, S, 1, n - 1, "type II")
    return TourCut(
        "II",
        "-Σ_{i in S, j not in S} x_ij",
        Derivation(n, (_square(inside), Term(OUT, Products([(1, (inside,))]), "1_S"))),
    )


def type_iii(n: int, parts: Iterable[Iterable[int]]) -> TourCut:
    """The merged inequality of a partition into at least two parts.

    Args:
        n: The number of nodes.
        parts: The sets of nodes.

    >>> cg.qtsp.cuts.type_iii(6, [[0, 1, 2], [3, 4, 5]]).rhs
    2
    """
    listed = [int_vector(part, "a part") for part in items(parts, "the parts")]
    if len(listed) < 2 or sorted(i for part in listed for i in part) != list(range(n)):
        raise InputError(f"type III needs a partition of the nodes 0 to {n - 1} into at least two parts")
    squares = Products.squares([_indicator(n, part, 1, n - 1, "type III") for part in listed], 2)
    multipliers = Term(M1, squares, "2·Σ 1_S·1_Sᵀ over the parts"), Term(OUT, Products([(1, (np.ones(n, int),))]), "1")
    rhs = 2 * sum(type_i(n, part).rhs for part in listed) - n
    derivation = Derivation(
        n, multipliers, then=f"rounding each part on its own, before the sum, gives {rhs}", strengthened=rhs
    )
    return TourCut("III", "Σ_{within parts} x_ij - Σ_{between parts} x_ij", derivation)


def type_iv(n: int, i: int, j: int) -> TourCut:
    """Two nodes are next to each other, or one apart, in at most one way. It needs n ≥ 5.

    Args:
        n: The number of nodes.
        i: A node.
        j: Another.

    >>> cg.qtsp.cuts.type_iv(6, 0, 1).rhs
    1
    """
    if count(n, "n", 3) < 5:
        raise InputError(f"type IV holds only for n ≥ 5, not for n = {n}")
    return replace(type_v(n, (i, j)), family="IV", text=f"x_{i},{j} + x_{j},{i} + Σ_k (y_{i},k,{j} + y_{j},k,{i})")


def type_v(n: int, S: Iterable[int]) -> TourCut:
    """The subtour inequality that also counts the returns to S after one step outside. It needs |S| < n/2.

    Args:
        n: The number of nodes.
        S: At least two of them.

    >>> cut = cg.qtsp.cuts.type_v(9, [0, 1, 2])
    >>> cut.derivation.rounded, cut.rhs
    (3, 2)
    """
    inside = _indicator(n, S, 2, (n - 1) // 2, "type V")
    multipliers = (
        _square(inside, M2),
        Term(TWO_STEPS, Products.squares([inside]), "1 for i, j in S"),
        Term(SIGN, Products([(1, (inside,) * 3)]), "1 for i, k, j in S"),
    )
    rhs = int(inside.sum()) - 1
    then = f"S-CG rounding over the tours gives {rhs}: a tour stays out of S for two steps at least once"
    return TourCut(
        "V", "Σ_{i,j in S} (x_ij + Σ_{k not in S} y_ikj)", Derivation(n, multipliers, then=then, strengthened=rhs)
    )


def three_node(n: int, i: int, j: int, k: int) -> TourCut:
    """The arc (i, j) is not both followed and preceded by k. It needs n ≥ 4.

    Args:
        n: The number of nodes.
        i: The tail of the arc.
        j: Its head.
        k: A third node.

    >>> cut = cg.qtsp.cuts.three_node(5, 0, 1, 2)
    >>> cut.lhs([0, 1, 2]), cut.rhs
    (1, 0)
    """
    inside = _indicator(n, (i, j, k), 3, 3, "the three-node cut")
    if n < 4:
        raise InputError("the three-node cut holds only for n ≥ 4")
    a, b, c = (_indicator(n, [node], 1, 1, "a node") for node in (i, j, k))
    multipliers = (
        Term(M1, Products.squares([inside]), "1_S·1_Sᵀ/3"),
        Term(ONWARD, Products([(2, (a, b)), (1, (c, a))]), f"2/3 for the arc ({i}, {j}) and 1/3 for ({k}, {i})"),
        Term(BACKWARD, Products([(2, (a, b)), (1, (b, c))]), f"2/3 for the arc ({i}, {j}) and 1/3 for ({j}, {k})"),
    )
    derivation = Derivation(n, multipliers, 3, "the fractional coefficients are rounded down too, since x, y ≥ 0")
    return TourCut("three-node", f"y_{i},{j},{k} + y_{k},{i},{j} - x_{i},{j}", derivation)
