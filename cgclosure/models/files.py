"""A model from a file of one of the benchmark libraries."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import problem
from ..errors import InputError
from ..formats import graphs, qaplib, tsplib
from ..isdp.result import Result
from ..runtime import files
from ..spectrahedron import Spectrahedron
from .assignment import numbered_assignment, tsp
from .common import Application
from .graphs import MAX_NODES, Weighted, check_nodes, ignored
from .partitions import bisection, clique, max_cut, max_k_cut, stable_set
from .spectral import connectivity_tree

ON_EDGES: dict[str, Callable[..., Application]] = {
    "max_cut": max_cut,
    "max_k_cut": max_k_cut,
    "bisection": bisection,
    "tsp": tsp,
    "connectivity_tree": connectivity_tree,
}
ON_NODES: dict[str, Callable[..., Application]] = {"clique": clique, "stable_set": stable_set}
"""The models that weigh the edges of a graph, and those that weigh its nodes."""

MODELS = (*ON_EDGES, *ON_NODES, "quadratic_assignment")


def read(path: files.PathLike, model: str, k: int | None = None) -> Application:
    """The model of the graph or the assignment in a file. Its `answer` numbers the nodes, or the locations, as the file does.

    Args:
        path: An edge list, or a DIMACS, graph6, TSPLIB or QAPLIB file, with any name. docs/formats.md describes them.
        model: The name of a function, such as "max_cut", "clique" or "quadratic_assignment".
        k: The number of parts, for "max_k_cut".

    >>> _ = (folder / "triangle").write_text("3 3\\n1 2 3\\n1 3 1\\n2 3 2\\n")
    >>> problem = cg.models.read(folder / "triangle", "max_cut")
    >>> problem.answer(cg.solve(problem))
    [[1, 3], [2]]
    """
    if model not in MODELS:
        raise InputError(f"the model must be one of {', '.join(MODELS)}, not {model!r}")
    if (k is None) == (model == "max_k_cut"):
        raise InputError(
            "max_k_cut needs the number of parts k" if k is None else f"k is for max_k_cut, not for {model}"
        )
    content = files.read_text(path)
    with files.naming(path):
        is_assignment = model == "quadratic_assignment"
        found = numbered_assignment(*qaplib.loads(content)) if is_assignment else _of_graph(content, model, k)
    found.name = f"{found.name} of {Path(path).name}"
    return found


def read_problem(path: files.PathLike, model: str | None = None, k: int | None = None) -> Spectrahedron:
    """For the commands: without a model, the file holds the problem itself."""
    if model is None and k is not None:
        raise InputError("k is for the model max_k_cut")
    return problem.read_set(path) if model is None else read(path, model, k)


def with_answer(solved: object, result: Result) -> dict[str, Any]:
    """The result as JSON. For a combinatorial problem that has the `answer` too."""
    if not isinstance(solved, Application):
        return result.to_json()
    return result.to_json() | {"answer": None if result.x is None else solved.answer(result)}


def _of_graph(content: str, model: str, k: int | None) -> Application:
    found = tsplib.distances(content, MAX_NODES) if tsplib.SIGNATURE.search(content) else graphs.loads(content)
    check_nodes(found.n, 1)
    edges = {(i, j): weight for (i, j), weight in sorted(found.edges.items()) if i != j}
    loops = frozenset(i for i, j in found.edges if i == j)
    graph = Weighted(list(range(found.first, found.first + found.n)), edges, loops)
    if model in ON_NODES:
        return ON_NODES[model](graph, [found.node_weights.get(i, 1) for i in range(found.n)])
    if any(weight != 1 for weight in found.node_weights.values()):
        ignored("the weights of the nodes", f"{model} has none")
    return ON_EDGES[model](graph, *([] if k is None else [k]))
