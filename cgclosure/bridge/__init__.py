"""CVXPY: a solver for its problems, and its expressions read in exact arithmetic."""
