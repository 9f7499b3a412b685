"""The results on binary matrices, connectivity and tours: sections 3.2 and 4.2 of the paper."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from ..errors import InputError
from ..exact import matrices as mx
from ..exact.inputs import MatrixLike, Nodes
from ..exact.numbers import IntVector, int_vector, items, symmetric
from ..isdp.separators.binary import binary_certificates
from ..qtsp.cosines import CosineSum, beta
from ..runtime.budget import count
from ..tdi.verdict import Verdict


def _zero_one(rows: Any, name: str) -> list[IntVector]:
    listed = items(rows, name)
    table = [int_vector(row, f"{name}[{i}]", len(listed)) for i, row in enumerate(listed)]
    if not table or not {v for row in table for v in row} <= {0, 1}:
        raise InputError(f"{name} must be a square matrix of zeros and ones")
    return table


def check_binary_psd(X: MatrixLike) -> Verdict:
    """Whether a symmetric 0/1 matrix is PSD, by Propositions 6 and 7.

    If it is, `certificate` lists 0/1 vectors x with X = Σ x·xᵀ. If not, the witness v has vᵀXv < 0.

    Args:
        X: The matrix.

    >>> cg.theory.check_binary_psd([[1, 1, 0], [1, 1, 1], [0, 1, 1]]).status
    'refuted'
    """
    table = _zero_one(symmetric(X, "X"), "X")
    found = binary_certificates(np.array(table))
    if not len(found):
        return Verdict(
            "proved",
            "the matrix is a sum of disjoint cliques",
            certificate=sorted(set(filter(any, table)), reverse=True),
        )
    v = tuple(found[0].tolist())
    return Verdict(
        "refuted", f"the matrix has a {'dominated diagonal' if np.count_nonzero(v) == 2 else 'conflicting vertex'}", v
    )


def check_connectivity(adjacency: MatrixLike) -> Verdict:
    """Proposition 8: a(G) > 0 exactly when G is strongly connected. It assumes a balanced graph, and can fail without.

    Args:
        adjacency: The 0/1 matrix of a directed graph.

    >>> cg.theory.check_connectivity([[0, 1, 0], [0, 0, 1], [1, 0, 0]]).status
    'proved'
    """
    a = np.array(_zero_one(adjacency, "the adjacency matrix"))
    n = len(a)
    laplacian = np.diag(a.sum(axis=1)) - a
    across = np.hstack([np.eye(n - 1, dtype=int), -np.ones((n - 1, 1), dtype=int)])
    positive = mx.definiteness(mx.matrix((across @ (laplacian + laplacian.T) @ across.T).tolist(), 0)) > 0
    reach = (a + np.eye(n, dtype=int)) > 0
    for _ in range(n.bit_length()):
        reach = reach @ reach
    facts = f"a(G) is {'' if positive else 'not '}positive, and G is {'' if reach.all() else 'not '}strongly connected"
    facts += "" if (a.sum(axis=0) == a.sum(axis=1)).all() else "; G is not balanced"
    return Verdict("proved", facts) if positive == reach.all() else Verdict("refuted", facts, a.tolist())


def check_tour_lmi(successors: Nodes, level: int = 1, *, printed: bool = False) -> Verdict:
    """A verdict on Theorems 10 and 11: the LMI holds for a cycle cover exactly if that is a tour.

    Args:
        successors: The cover, as the node that follows each node.
        level: 1 for the LMI of X, and 2 for that of X + X².
        printed: Take the paper's value for β, rounded up to twelve decimals, and not the largest eigenvalue.

    >>> cg.theory.check_tour_lmi([1, 2, 0, 4, 5, 3]).status
    'proved'
    """
    step = int_vector(successors, "successors")
    n = len(step)
    if sorted(step) != list(range(n)) or any(i == j for i, j in enumerate(step)) or count(level, "the level") >= n:
        raise InputError("successors must be a permutation without a fixed point, and the level below its length")
    b = (CosineSum(n, level, 1) if printed else beta(n, level)).above()
    table = [[(level - b) / n + b * (i == j) for j in range(n)] for i in range(n)]
    for i in range(n):
        j = i
        for _ in range(level):
            j = step[j]
            table[i][j] -= Fraction(1, 2)
            table[j][i] -= Fraction(1, 2)
    v, is_tour = mx.negative_vector(mx.matrix(table)), len(mx.components(n, enumerate(step))) == 1
    facts = f"the cover is {'a' if is_tour else 'no'} tour, and the LMI {'holds' if v is None else 'fails'}"
    return Verdict("proved", facts, certificate=v) if is_tour == (v is None) else Verdict("refuted", facts, v or step)
