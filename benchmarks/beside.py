"""This checkout beside another one, such as the last release. Both solve each instance at the same time, in CPU seconds."""

import argparse
import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import common
from models import SIZES

SERVER = """
import sys, time, cgclosure as cg
for _ in range(2):  # until the kernels are loaded
    cg.solve(cg.models.generate("connectivity_tree", 7)), cg.solve(cg.models.generate("max_cut", 24))
    cg.qtsp.solve(cg.qtsp.point_instance(20)), cg.qtsp.solve(cg.qtsp.grid_instance(8, 8))
for line in sys.stdin:
    start = time.process_time()
    print(eval(line).status, time.process_time() - start, flush=True)
"""

TOURS = r"bio/.*[05]\.|rel_\d+_1_|grid/|lau15|wg22|bays29|dantzig42|att48"
"""A sample of each class."""


def calls(limit):
    """The group of each instance, and the call that solves it."""
    data = common.data_folder()
    for e in csv.DictReader((data / "misdp-expected.csv").read_text().splitlines()):
        if e["family"] not in ("toy", "exp_cone"):
            yield "files", f"cg.solve(cg.read('{data / 'misdp' / e['file']}'), time_limit={limit})"
    for family, n in SIZES.items():
        for seed in (301, 302, 303):
            yield "families", f"cg.solve(cg.models.generate('{family}', {n}, {seed}), time_limit={limit})"
    for e in csv.DictReader((data / "qtsp-expected.csv").read_text().splitlines()):
        instance = f"cg.qtsp.read('{data / 'qtsp' / e['file']}', graph={'grid' if e['options'] else None!r})"
        if re.search(TOURS, e["file"]):
            yield e["file"].split("/")[0], f"cg.qtsp.solve({instance})"
        if re.search("grid[135]", e["file"]):
            yield "grid, sec", f"cg.qtsp.solve({instance}, 'sec', time_limit={limit})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--match", default="", help="only the groups and calls that match this pattern")
    parser.add_argument("--time-limit", type=float, default=20)
    arguments, groups = parser.parse_args(), {}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    servers = [
        subprocess.Popen([sys.executable, "-c", SERVER], cwd=root, env=os.environ | {"PYTHONPATH": str(root)}, **pipes)
        for root in (Path(__file__).parent.parent.resolve(), arguments.checkout.resolve())
    ]
    for group, call in (pair for pair in calls(arguments.time_limit) if re.search(arguments.match, " ".join(pair))):
        for server in servers:
            print(call, file=server.stdin)
        runs = [(status, float(seconds)) for status, seconds in (s.stdout.readline().split() for s in servers)]
        groups.setdefault(group, []).append(runs)
        if max(seconds for _, seconds in runs) > 1:
            common.row(call.rpartition("/")[2], *(cell for run in runs for cell in run))
    common.header("group", "here: solved", "mean s", "total s", "there: solved", "mean s", "total s")
    for group, pairs in groups.items():
        cells = []
        for runs in zip(*pairs, strict=True):
            seconds, solved = [run[1] for run in runs], sum(run[0] in ("optimal", "infeasible") for run in runs)
            cells += [f"{solved}/{len(runs)}", common.shifted_mean(seconds), sum(seconds)]
        common.row(group, *cells)


if __name__ == "__main__":
    main()
