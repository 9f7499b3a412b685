"""Small applications as people write them in CVXPY, each with its optimum by enumeration.

A family is a function of a random generator, the name of a way to write it, and `Units`. It returns the objective, the
constraints and the optimum, which is None if there is no solution. No optimum is computed with cgclosure.
"""

from . import control, design, estimation, finance, graphs, logarithms, operations
from .sweep import FAMILIES, SMOOTH, Case, Units, case, judge, judge_varied

__all__ = [
    "FAMILIES",
    "SMOOTH",
    "Case",
    "Units",
    "case",
    "control",
    "design",
    "estimation",
    "finance",
    "graphs",
    "judge",
    "judge_varied",
    "logarithms",
    "operations",
]
