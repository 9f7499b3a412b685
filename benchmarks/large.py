"""Large generated models, and large ones as users write them, in CPU seconds."""

import argparse
import re
import time
from pathlib import Path

import common
import numpy as np

import cgclosure as cg
from cgclosure.floating.engines import KERNEL
from cgclosure.isdp.engines.first_order import KERNELS
from cgclosure.runtime import compiled


def timed(solve):
    compiled.wait_for(KERNELS), compiled.wait_for(KERNEL)
    start, wall = time.process_time(), time.monotonic()
    return solve().to_json() | {"seconds": time.process_time() - start, "wall": time.monotonic() - wall}


def generated(family, n, seed):
    return timed(lambda: cg.solve(cg.models.generate(family, n, seed), time_limit=60))


def graph(n, low, high):
    random = np.random.default_rng(n)
    upper = np.triu(random.integers(low, high + 1, (n, n)) * (random.random((n, n)) < 0.5), 1)
    return upper + upper.T


def max_cut(form, n):
    """A small one comes first, which loads the libraries."""
    return [_max_cut(form, size) for size in (25, n)][-1]


def _max_cut(form, n):
    import cvxpy as cp

    W = graph(n, 1, 1)
    if form == "models.max_cut":
        return timed(lambda: cg.solve(cg.models.max_cut(W)))
    X, x = cp.Variable((n, n), symmetric=form == "lifted", integer=form != "lifted"), cp.Variable(n, boolean=True)
    if form == "lifted":
        block = cp.bmat([[np.ones((1, 1)), x[None]], [x[:, None], X]])
        value, constraints = W.sum(axis=1) @ x - cp.sum(cp.multiply(W, X)), [block >> 0, cp.diag(X) == x]
    else:
        signs = 1 - 2 * X if form == "0/1" else 2 * X - 1
        value = cp.sum(cp.multiply(W, 1 - signs)) / 4
        constraints = [X == X.T, X >= 0, X <= 1, signs >> 0, cp.diag(signs) == 1]
    return timed(lambda: cg.solve(cg.models.from_cvxpy(cp.Problem(cp.Maximize(value), constraints))))


def thousand():
    """The reference is the value of a feasible matrix of low rank, so it is at most the SDP bound."""
    W, V = graph(1000, -10, 10), np.random.default_rng(0).normal(size=(1000, 45))
    for i in np.tile(np.arange(1000), 300):
        V[i] = -(pull := W[i] @ V) / np.linalg.norm(pull)
    problem = cg.models.max_cut(W)
    return timed(lambda: cg.solve(problem, time_limit=60)) | {"reference": (W * (1 - V @ V.T)).sum() / 4}


def sensors(seed):
    """The reference is the best of ten runs of Fedorov's exchanges."""
    import cvxpy as cp

    random, x, best = np.random.default_rng(seed), cp.Variable(100, boolean=True), -np.inf
    A = random.normal(size=(100, 20))
    squares = A[:, :, None] * A[:, None]
    for order in (random.permutation(100) for _ in range(10)):
        value, after = -np.inf, -1e300
        while after > value + 1e-9:
            inside, outside, value = squares[order[:25]], squares[order[25:]], after
            values = np.linalg.slogdet(inside.sum(axis=0) - inside[:, None] + outside)[1]
            (i, j), after = divmod(values.argmax(), 75), values.max()
            order[[i, 25 + j]] = order[[25 + j, i]]
        best = max(best, value)
    problem = cp.Problem(cp.Maximize(cp.log_det(A.T @ cp.diag(x) @ A)), [cp.sum(x) == 25])
    return timed(lambda: cg.solve(cg.models.from_cvxpy(problem), time_limit=5)) | {"reference": best}


def lazy_tsp(n, seed):
    page, names = (Path(__file__).parent.parent / "docs" / "separators.md").read_text(), {"cg": cg}
    code = next(code for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "subtours" in code)
    code = code.replace("n = 20", f"n = {n}").replace("default_rng(0)", f"default_rng({seed})")
    return timed(lambda: exec(code, names) or names["result"])


def tour(name, options):
    return timed(
        lambda: cg.qtsp.solve(cg.qtsp.read(common.data_folder() / "qtsp" / name, **options), "isdp", time_limit=60)
    )


SIZES = {"bisection": 100, "max_k_cut": 50, "connectivity_tree": 9}

RUNS = [
    *((generated, family, n, seed) for family, n in SIZES.items() for seed in (1, 2, 3)),
    *((max_cut, form, n) for n in (60, 90) for form in ("models.max_cut", "0/1", "±1", "lifted")),
    (thousand,),
    *((sensors, seed) for seed in (3, 4, 5)),
    *((lazy_tsp, 60, seed) for seed in range(3)),
    *((tour, f"bio/{kind}2_{n}.aqtsp", {}) for n in (13, 14) for kind in ("bma", "map", "ml")),
    (tour, "grid/final_grid1.txt", {"graph": "grid"}),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--match", default="", help="a pattern for the names of the runs")
    pattern = parser.parse_args().match
    common.header("run", "status", "objective", "bound", "reference", "nodes", "seconds", "wall", "MB")
    for function, *arguments in RUNS:
        if re.search(pattern, name := " ".join(map(str, [function.__name__, *arguments]))):
            r = common.isolated(function, *arguments)
            values = (
                f"{float(r[key]):.7g}" if r.get(key) is not None else "-" for key in ("objective", "bound", "reference")
            )
            common.row(name, r["status"], *values, r["nodes"], r["seconds"], r["wall"], r["megabytes"])


if __name__ == "__main__":
    main()
