"""Conic programs with a known optimum."""

import numpy as np
from scipy import sparse

from cgclosure.floating.cones import Cones
from cgclosure.floating.form import Form


def planted(seed):
    """A program and an optimal point: the slack there and a multiplier are chosen complementary, and the data fitted."""
    random = np.random.default_rng(seed)
    orders, lengths = (
        sorted(random.integers(2, 6, random.integers(1, 3)).tolist()),
        random.integers(3, 6, random.integers(3)).tolist(),
    )
    cones, m = Cones(orders, lengths, int(random.integers(2)), int(random.integers(4))), int(random.integers(3, 6))
    columns, slack, z = [], [], []
    for n in orders:
        halves, basis = random.normal(size=(n, n, m)), np.linalg.qr(random.normal(size=(n, n)))[0]
        columns.append((halves + halves.transpose(1, 0, 2)).reshape(n * n, m))
        slack.append((basis[:, 1:] @ basis[:, 1:].T).ravel())
        z.append(np.outer(basis[:, 0], basis[:, 0]).ravel())
    for length in lengths:
        w = random.normal(size=length - 2)
        slack.append([w @ w, 1, *w])
        z.append([1, w @ w, *(-2 * w)])
    tight = np.arange(cones.size - cones.curved) <= cones.counts[0]
    slack, z = np.concatenate([*slack, ~tight]), np.concatenate([*z, tight])
    matrix = np.vstack([*columns, random.normal(size=(cones.size - sum(map(len, columns)), m))])
    # Along the last variable everything grows but the equations, which gives the program an interior.
    matrix[:, -1] = cones.diagonal
    x = random.normal(size=m)
    return Form(matrix.T @ z, 3.0, sparse.csr_matrix(matrix), slack - matrix @ x, cones), x
