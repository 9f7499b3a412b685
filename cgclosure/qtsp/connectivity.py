"""Algebraic connectivity of directed graphs, after Wu."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..exact.inputs import Graph, MatrixLike
from ..exact.numbers import items, vector

MAX_NODES = 5000


def algebraic_connectivity(graph: Graph | MatrixLike) -> float:
    """The least xᵀLx over unit vectors x ⟂ 1, for the out-degree Laplacian L, in floating point. It can be negative.

    Args:
        graph: A NetworkX graph, whose weights are ignored, or an adjacency matrix.

    >>> round(cg.qtsp.algebraic_connectivity([[0, 1, 0], [0, 0, 1], [1, 0, 0]]), 9)
    1.5
    """
    return _least_quotient(graph)


def _least_quotient(graph: Any) -> float:
    n = (
        graph.shape[0]
        if hasattr(graph, "shape")
        else len(graph if hasattr(graph, "adj") else items(graph, "the adjacency matrix"))
    )
    if not 2 <= n <= MAX_NODES:
        raise InputError(f"the graph must have 2 to {MAX_NODES} nodes, not {n}")
    if hasattr(graph, "adj"):
        adjacency = np.array([[v in graph.adj[u] for v in graph] for u in graph], dtype=float)
    else:
        adjacency = np.array(
            [vector(row, f"row {i}", n) for i, row in enumerate(items(graph, "the adjacency matrix"))], dtype=float
        )
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency
    basis = np.linalg.qr(np.ones((n, 1)), mode="complete")[0][:, 1:]
    return float(np.linalg.eigvalsh(basis.T @ (laplacian + laplacian.T) @ basis / 2)[0])
