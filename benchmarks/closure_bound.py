"""The share of the gap between the SDP bound and the integer optimum that CG cuts close, on seeded stable set and max-cut problems."""

import argparse
import itertools
import random
import re
import time

import common
import networkx as nx
import numpy as np

import cgclosure as cg
from cgclosure.floating.engines import KERNEL
from cgclosure.runtime import compiled


def stable_set(n, kind, seed):
    """The set, the costs and the optimum. Weighted graphs have weights from 50 to 100, which rounding alone helps little."""
    rng = random.Random(seed)
    graph = nx.random_regular_graph(4, n, seed) if kind.startswith("4-regular") else nx.gnp_random_graph(n, 0.3, seed)
    c = [rng.randint(50, 100) if kind.endswith("weighted") else 1 for _ in graph]
    other = nx.complement(graph)
    nx.set_node_attributes(other, dict(zip(graph, c, strict=True)), "weight")
    return cg.examples.theta_body(graph).project(range(n)), c, nx.max_weight_clique(other)[1]


def max_cut(n, kind, seed):
    rng, pairs = random.Random(seed), list(itertools.combinations(range(n), 2))
    c = [rng.randint(0, 1) if kind == "G(n, 0.5)" else rng.randint(-100, 100) for _ in pairs]
    sides = np.arange(2 ** (n - 1))
    values = sum(w * (((sides >> i) ^ (sides >> j)) & 1) for w, (i, j) in zip(c, pairs, strict=True))
    return cg.examples.cut_elliptope(n), c, int(values.max())


CASES = [
    (stable_set, n, kind) for kind in ("G(n, 0.3)", "G(n, 0.3), weighted", "4-regular, weighted") for n in (20, 40, 60)
]
CASES += [(max_cut, n, kind) for kind in ("G(n, 0.5)", "weights ±100") for n in (10, 15, 20)]


def run(build, n, kind, seed, limit):
    P, c, optimum = build(n, kind, seed)
    compiled.wait_for(KERNEL)
    start = time.perf_counter()
    bound = P.closure_bound(c, time_limit=limit)
    seconds, gap = time.perf_counter() - start, float(bound.relaxation) - optimum
    assert bound.integer <= optimum <= bound.upper
    # The baseline is the one cut in the direction c.
    shares = [
        (float(bound.relaxation) - float(value)) / max(gap, 1e-3) for value in (int(bound.relaxation), bound.upper)
    ]
    return {
        "case": f"{build.__name__.replace('_', ' ')}, {kind}",
        "n": n,
        "optimum": optimum,
        "relaxation": f"{float(bound.relaxation):.2f}",
        "upper": f"{float(bound.upper):.2f}",
        "lower": f"{float(bound.lower):g}",
        "one cut": f"{shares[0]:.0%}" if gap > 1e-3 else "no gap",
        "closed": f"{shares[1]:.0%}" if gap > 1e-3 else "no gap",
        "cuts": len(bound.cuts),
        "seconds": seconds,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--match", default="", help='a pattern for "problem kind n"')
    arguments = parser.parse_args()
    records = []
    for build, n, kind in CASES:
        if re.search(arguments.match, f"{build.__name__} {kind} {n}"):
            records.append(common.isolated(run, build, n, kind, arguments.seed, arguments.time_limit))
            if len(records) == 1:
                common.header(*records[0])
            common.row(*records[-1].values())
    common.save("closure-bound", records)
