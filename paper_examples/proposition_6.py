"""Proposition 6: a PSD 0/1 matrix is a sum of matrices x·xᵀ with 0/1 vectors x."""

import itertools

import numpy as np
from checking import binary_matrices, confirm, counterexample, refuted

from cgclosure import theory

matrices = [X for X in binary_matrices(4) if np.linalg.eigvalsh(X)[0] > -1e-9]
sums = [sum(np.outer(x, x) for x in theory.check_binary_psd(X).certificate) for X in matrices]
confirm(
    f"all {len(matrices)} of order 4 are",
    len(matrices) == 52 and all((s == X).all() for s, X in zip(sums, matrices, strict=True)),
)
cliques = [np.outer(x, x) for x in itertools.product((0, 1), repeat=2)]
counterexample(
    "the PSD matrix [[1, 2], [2, 4]], which is not 0/1, is no such sum",
    refuted(theory.has_property_pz([[1, 2], [2, 4]], cliques)),
)
