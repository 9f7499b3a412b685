"""Max-cuts of the Biq Mac library, DIMACS cliques, and a TSP by the subtour separator of the manual, in CPU seconds."""

import argparse
import csv
import re
import time
from pathlib import Path

import common

import cgclosure as cg
from cgclosure.isdp.engines.first_order import KERNELS
from cgclosure.runtime import compiled


def from_file(path, model, limit):
    compiled.wait_for(KERNELS)
    start = time.process_time()
    result = cg.solve(cg.models.read(path, model), time_limit=limit)
    return result.to_json() | {"seconds": time.process_time() - start}


def lazy_tsp(n, seed):
    page, names, start = (
        (Path(__file__).parent.parent / "docs" / "solving.md").read_text(),
        {"cg": cg},
        time.process_time(),
    )
    code = next(code for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "subtours" in code)
    exec(code.replace("n = 20", f"n = {n}").replace("default_rng(0)", f"default_rng({seed})"), names)
    return names["result"].to_json() | {"seconds": time.process_time() - start}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--match", default="maxcut|clique", help="a pattern for the names of the graphs")
    parser.add_argument("--time-limit", type=float, default=30)
    arguments, data = parser.parse_args(), common.data_folder()
    common.header("instance", "status", "objective", "known optimum", "nodes", "seconds", "MB")
    for e in csv.DictReader((data / "libraries-expected.csv").read_text().splitlines()):
        if re.search(arguments.match, e["file"]):
            r = common.isolated(from_file, data / e["file"], e["model"], arguments.time_limit)
            common.row(e["file"], r["status"], r["objective"], e["optimum"], r["nodes"], r["seconds"], r["megabytes"])
    for seed in range(3):
        r = common.isolated(lazy_tsp, 60, seed)
        common.row(
            f"60 cities, seed {seed}", r["status"], r["objective"], "-", r["nodes"], r["seconds"], r["megabytes"]
        )


if __name__ == "__main__":
    main()
