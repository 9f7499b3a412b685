"""Seeded random instances of each model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from ..exact.arrays import Array
from ..runtime.budget import count
from .assignment import quadratic_assignment, tsp
from .common import Application
from .graphs import MAX_NODES
from .partitions import bisection, max_cut, max_k_cut, stable_set
from .spectral import connectivity_tree, sparse_pca

Random = np.random.Generator


def _graph(random: Random, n: int, density: float, low: int, high: int) -> Array:
    upper = np.triu(random.integers(low, high + 1, (n, n)) * (random.random((n, n)) < density), 1)
    return np.asarray(upper + upper.T)


def _distances(random: Random, n: int, side: int) -> Array:
    points = side * random.random((n, 2))
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2)).astype(int)


def _covariance(random: Random, n: int) -> Array:
    samples = random.integers(-5, 6, (2 * n, n))
    return np.asarray(samples.T @ samples)


FAMILIES: dict[str, tuple[Callable[..., Application], Callable[[Random, int], tuple[Any, ...]]]] = {
    "max_cut": (max_cut, lambda random, n: (_graph(random, n, 0.5, -10, 10),)),
    "max_k_cut": (max_k_cut, lambda random, n: (_graph(random, n, 0.5, 1, 10), 3)),
    "bisection": (bisection, lambda random, n: (_graph(random, n, 0.3, 1, 10),)),
    "stable_set": (stable_set, lambda random, n: (_graph(random, n, 0.3, 1, 1), random.integers(50, 101, n))),
    "quadratic_assignment": (
        quadratic_assignment,
        lambda random, n: (_graph(random, n, 0.7, 1, 9), _distances(random, n, 20)),
    ),
    "tsp": (tsp, lambda random, n: (_distances(random, n, 100),)),
    "connectivity_tree": (connectivity_tree, lambda random, n: (_graph(random, n, 1, 1, 100),)),
    "sparse_pca": (sparse_pca, lambda random, n: (_covariance(random, n), max(n // 4, 1))),
}
"""Each model, with its arguments for a size."""


def generate(family: str, n: int, seed: int = 0) -> Application:
    """A random instance of one of the models.

    Its integers are uniform in these ranges.

    - max_cut: G(n, 0.5), weights −10 to 10.
    - max_k_cut: G(n, 0.5), weights 1 to 10, k = 3.
    - bisection: G(n, 0.3), weights 1 to 10.
    - stable_set: G(n, 0.3), node weights 50 to 100.
    - quadratic_assignment: Flows 1 to 9 on G(n, 0.7); rounded distances in a square of side 20.
    - tsp: Rounded distances in a square of side 100.
    - connectivity_tree: The complete graph, weights 1 to 100.
    - sparse_pca: SᵀS for 2n samples with entries −5 to 5; k = n/4.

    Args:
        family: The name of its function, such as "max_cut".
        n: The number of nodes, facilities or variables.
        seed: The same seed gives the same instance.

    >>> cg.models.generate("max_cut", 6, seed=1)
    <Problem: 15 variables (15 integer), 0 rows, 1 PSD blocks of order up to 6>
    """
    if family not in FAMILIES:
        raise InputError(f"the family must be one of {', '.join(FAMILIES)}, not {family!r}")
    if count(n, "n") > MAX_NODES:
        raise InputError(f"n is {n}, but no model takes more than {MAX_NODES}")
    build, arguments = FAMILIES[family]
    return build(*arguments(np.random.default_rng(count(seed, "the seed", 0)), count(n, "n")))
