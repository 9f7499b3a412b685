"""The questions about sets, here and in another checkout such as the last release. Both run at the same time, in CPU seconds."""

import argparse
import os
import re
import statistics
import subprocess
import sys
from pathlib import Path

import common

SERVER = """
import sys, time, networkx as nx, sympy, cgclosure as cg
from cgclosure.examples import *
CENTRE = ["1/2", "1/3", "1/4", "1/5", "1/6"]
theta = lambda graph: theta_body(graph).project(range(len(graph)))
example1().closure(), theta(nx.cycle_graph(5)).chvatal_rank(), disc(sympy.sqrt(2)).closure()  # loads the solvers
for line in sys.stdin:
    start = time.process_time()
    eval(line)
    print(time.process_time() - start, flush=True)
"""

CALLS = [
    "example2().closures()",
    "ball('3/2', CENTRE[:4]).closures()",
    "ball('3/2', CENTRE).closure()",
    "ball('3/2', CENTRE[1:]).closures()",
    "disc(100, CENTRE[1:3]).closure()",
    "ball(10, CENTRE[1:4]).closure()",
    "disc(100, CENTRE[:2]).closure()",
    "disc(1000, CENTRE[:2]).closure()",
    "ball(10, CENTRE[:3]).closure()",
    "disc(1, ('1e-6', 0)).closure()",
    "cg.verify(example2().certificate())",
    "ball(40, CENTRE[:3]).count_integer_points()",
    "ball('5/2', CENTRE[:4]).project(range(3)).closure()",
    "disc(sympy.sqrt(50), CENTRE[:2]).closure()",
    "ball('4/5', ['1/2'] * 3).chvatal_rank(S=cg.Binary())",
    "theta(nx.petersen_graph()).rank_certificate()",
    "theta(nx.mycielski_graph(4)).rank_certificate()",
    "cut_elliptope(6).closure()",
    "tour_lmi(6).chvatal_rank()",
    "cut_elliptope(10).closure_bound([(-1) ** k * (k % 7) for k in range(45)])",
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--match", default="", help="only the calls that match this pattern")
    parser.add_argument("--repeats", type=int, default=9)
    arguments, ratios = parser.parse_args(), []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    servers = [
        subprocess.Popen([sys.executable, "-c", SERVER], cwd=root, env=os.environ | {"PYTHONPATH": str(root)}, **pipes)
        for root in (Path(__file__).parent.parent.resolve(), arguments.checkout.resolve())
    ]

    def seconds(call):
        for server in servers:
            print(call, file=server.stdin)
        return [float(server.stdout.readline()) for server in servers]

    common.header("call", "here", "there", "ratio")
    for call in (call for call in CALLS if re.search(arguments.match, call)):
        runs = [seconds(call) for _ in range(arguments.repeats)]
        here, there = map(statistics.median, zip(*runs, strict=True))
        ratios.append(here / there)
        common.row(f"`{call}`", here, there, ratios[-1])
    print(f"\nGeometric mean of the ratios: {statistics.geometric_mean(ratios):.2f}; largest: {max(ratios):.2f}")


if __name__ == "__main__":
    main()
