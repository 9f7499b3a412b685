"""Closures and ranks of symmetric sets, in CPU seconds, beside the same call without symmetry."""

import argparse
import itertools
import resource
import time

import common
import cvxpy as cp
import numpy as np
import sympy

import cgclosure as cg


def balls(m):
    """Of radius 3/2 about an integer point."""
    shift, x, y = np.arange(m) - 3, sympy.symbols(f"x1:{m + 1}"), cp.Variable(m)
    yield "arrow", lambda: cg.examples.ball("3/2", [0] * m)
    yield "moved", lambda: cg.examples.ball("3/2", shift)
    yield (
        "SymPy",
        lambda: cg.Spectrahedron.from_sympy([4 * sum((a - int(b)) ** 2 for a, b in zip(x, shift, strict=True)) <= 9]),
    )
    yield "CVXPY", lambda: cg.Spectrahedron.from_cvxpy([cp.sum_squares(y) <= 2.25])


def clique(n):
    edges = [[int(k in edge) for k in range(n)] + [1] for edge in itertools.combinations(range(n), 2)]
    return cg.Polyhedron(edges + [[-int(k == i) for k in range(n)] + [0] for i in range(n)])


RANKS = {
    "ball of radius 13/10 in the 7-cube": lambda **how: cg.examples.ball("13/10", ["1/2"] * 7).chvatal_rank(**how),
    "clique inequality of K8": lambda **how: clique(8).inequality_rank([1] * 8, 1, **how),
    "5D ball of radius 3/2": lambda **how: cg.examples.ball("3/2", [0] * 5).chvatal_rank(**how),
}


def timed(call, *arguments, **options):
    start = time.process_time()
    try:
        return call(*arguments, **options), time.process_time() - start
    except cg.UndecidedError:
        return None, "not proved"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each call without symmetry")
    plain = {"symmetry": False, "time_limit": parser.parse_args().time_limit}
    cg.examples.disc(2).closure()  # loads the libraries
    common.header("dimension", "LMI", "facets", "orbits", "seconds", "certificate", "check", "without symmetry")
    for m in (5, 6, 8, 10, 12):
        for name, build in balls(m):
            K, seconds = timed((P := build()).closure)
            proof, writing = timed(P.certificate, rounds=1)
            outcome, checking = timed(cg.verify, proof, P)
            assert K.proved and outcome.valid
            other, baseline = timed(build().closure, **plain) if name == "arrow" and m <= 6 else (K, "")
            sizes = [size for _, size in K.facet_orbits]
            common.row(
                m, name, sum(sizes), len(sizes), seconds, writing, checking, baseline if other.proved else "not proved"
            )
    common.header("set", "rank", "seconds", "without symmetry")
    for name, call in RANKS.items():
        common.row(name, *timed(call), timed(call, **plain)[1])
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


if __name__ == "__main__":
    main()
