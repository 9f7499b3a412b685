"""Exact integer SDPs of combinatorial problems. Each is a `Problem` whose `answer` reads the solution back."""

from .assignment import quadratic_assignment, tsp
from .files import read
from .generators import generate
from .modelling import from_cvxpy
from .partitions import bisection, clique, max_cut, max_k_cut, stable_set
from .quadratic import binary_quadratic
from .spectral import connectivity_tree, sparse_pca

__all__ = [
    "binary_quadratic",
    "bisection",
    "clique",
    "connectivity_tree",
    "from_cvxpy",
    "generate",
    "max_cut",
    "max_k_cut",
    "quadratic_assignment",
    "read",
    "sparse_pca",
    "stable_set",
    "tsp",
]
