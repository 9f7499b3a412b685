"""Two workers against one, in wall time, and an estimate for more from the recorded tree."""

import argparse
import heapq
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import common
import numpy as np

import cgclosure as cg
from cgclosure.isdp.tree import Tree
from cgclosure.runtime import compiled

TRANSFER = 0.02
"""Seconds that the estimate charges for sending a node and getting its children back."""


def graph(n, seed):
    """As the g05 graphs of the Biq Mac library: half of all edges, each of weight 1."""
    pairs, weights = np.array(np.triu_indices(n, 1)), np.zeros((n, n), int)
    weights[tuple(pairs[:, np.random.default_rng(seed).permutation(pairs.shape[1])[: pairs.shape[1] // 2]])] = 1
    return weights + weights.T


def solver(kind, n):
    compiled.wait_for("isdp.kernels"), compiled.wait_for("qtsp.search.kernels")
    if kind == "tour":
        return cg.qtsp.solve, cg.qtsp.read(common.data_folder() / "qtsp" / "cities" / "berlin52.tsp")
    return cg.solve, cg.models.max_cut(graph(n, 0))


def replayed(seconds, children, workers):
    """Each free worker takes the open node that was visited first. A node takes as long as it did, whatever the order."""
    rank, running, now = {node: k for k, node in enumerate(seconds)}, [], 0.0
    ready = [(0, next(iter(seconds)))]
    while ready or running:
        while ready and len(running) < workers:
            node = heapq.heappop(ready)[1]
            heapq.heappush(running, (now + seconds[node] + TRANSFER, rank[node], node))
        now, _, node = heapq.heappop(running)
        for child in (child for child in children[node] if child in rank):
            heapq.heappush(ready, (rank[child], child))
    return now


def run(kind, n, seed, workers):
    """Time outside the nodes of the main tree is taken to be that of one worker beside them, unless it comes before them."""
    (solve, subject), visit = solver(kind, n), Tree._visit
    trees, began = defaultdict(lambda: (defaultdict(float), defaultdict(list))), []

    def recorded(tree, node):
        began.append(time.perf_counter())
        seconds, children = trees[tree]
        left = visit(tree, node)
        seconds[node] += time.perf_counter() - began[-1]
        children[node] += [child for child in left or () if child is not node]
        return left

    Tree._visit, start = recorded, time.perf_counter()
    result = solve(subject, seed=seed, workers=workers)
    total, (seconds, children) = time.perf_counter() - start, max(trees.values(), key=lambda tree: len(tree[0]))
    before = began[0] - start
    beside = total - before - sum(seconds.values())
    estimates = [total / (before + max(replayed(seconds, children, count), beside)) for count in (2, 16, 64)]
    return {"seconds": total, "nodes": result.nodes, "objective": result.objective, "estimates": estimates}


def long_run(n, limit):
    solve, problem = solver("max_cut", n)
    result = solve(problem, workers=2, time_limit=limit, progress=print)
    return result.to_json() | {"x": None}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "kind", choices=["max_cut", "tour", "long"], help="long is one max-cut on two workers, with its log"
    )
    parser.add_argument("--nodes", type=int, default=125, help="of the max-cut")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=1800, help="of the long run")
    arguments = parser.parse_args()
    if arguments.kind == "long":
        print(common.isolated(long_run, arguments.nodes, arguments.time_limit))
        return
    subject, alone = (arguments.kind, arguments.nodes), []
    common.header("seed", "nodes", "one, s", "two, s", "ratio", "MB", "estimate for 2", "for 16", "for 64")
    for seed in range(arguments.seeds):
        one, two = (common.isolated(run, *subject, seed, workers) for workers in (1, 2))
        assert one["objective"] == two["objective"]
        alone.append(one["seconds"])
        common.row(
            seed,
            one["nodes"],
            one["seconds"],
            two["seconds"],
            alone[-1] / two["seconds"],
            two["megabytes"],
            *one["estimates"],
        )
    with ThreadPoolExecutor(2) as pool:
        both = max(r["seconds"] for r in pool.map(lambda _: common.isolated(run, *subject, 0, 1), range(2)))
    print(f"\nTwo separate runs at once do {2 * alone[0] / both:.2f} times the work of one: this machine's limit.")


if __name__ == "__main__":
    main()
