"""Exact integer SDPs of combinatorial problems. Each is a `Problem` whose `answer` reads the solution back."""

from .assignment import quadratic_assignment, tsp
from .generators import generate
from .modelling import from_cvxpy
from .partitions import bisection, max_cut, max_k_cut, stable_set
from .spectral import connectivity_tree, sparse_pca

__all__ = [
    "bisection",
    "connectivity_tree",
    "from_cvxpy",
    "generate",
    "max_cut",
    "max_k_cut",
    "quadratic_assignment",
    "sparse_pca",
    "stable_set",
    "tsp",
]
