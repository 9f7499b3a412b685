"""The Biq Mac, DIMACS and QAPLIB instances, each beside its peer, in CPU seconds with reading the file."""

import argparse
import csv
import re
import resource
import shutil
import subprocess
import tempfile
import time
from itertools import combinations
from pathlib import Path

import common

import cgclosure as cg
from cgclosure.formats import graphs
from cgclosure.isdp.engines.first_order import KERNELS
from cgclosure.runtime import compiled


def ours(path, model, limit):
    compiled.wait_for(KERNELS)
    start = time.process_time()
    result = cg.solve(cg.models.read(path, model), time_limit=limit)
    return result.to_json() | {"seconds": time.process_time() - start}


def timed(program, text, parameters):
    """The optimum and the seconds of a peer. It leaves files beside its input, so that is a copy."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(text)
        shutil.copy(parameters, Path(folder, "parameters"))
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        done = subprocess.run([program.resolve(), "input", "parameters"], cwd=folder, capture_output=True, text=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return round(float(re.search(r"Maximum value = (\S+)", done.stdout)[1])), seconds


def biqbin(path, program, *parameters):
    """A graph that comes from a quadratic program gets the best of the sets of parameters, and any other the first."""
    sets = parameters if path.suffix == ".mc" else parameters[:1]
    return min((timed(program, path.read_text(), each) for each in sets), key=lambda run: run[1])


def biqcrunch(path, program, parameters):
    """As a stable set of the complement, in its own format: the most Σ xᵢ with xᵢxⱼ = 0 for each missing edge."""
    graph = graphs.loads(path.read_text())
    n, apart = graph.n, [pair for pair in combinations(range(graph.n), 2) if pair not in graph.edges]
    lines = ["1", str(len(apart)), "1", str(n + 1), " ".join(["0"] * len(apart))]
    lines += [f"0 1 {i + 1} {n + 1} 0.5" for i in range(n)]
    lines += [f"{k} 1 {i + 1} {j + 1} 0.5" for k, (i, j) in enumerate(apart, 1)]
    return timed(program, "\n".join(lines) + "\n", parameters)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--match", default="", help="a pattern for the names of the files")
    parser.add_argument("--graphs", nargs="+", type=Path, help="max-cut files to take in the place of the listed ones")
    parser.add_argument("--biqbin", nargs="+", type=Path, help="the program, and one or more files of parameters")
    parser.add_argument("--biqcrunch", nargs=2, type=Path, help="the program for stable sets, and its parameters")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--name", default="libraries", help="of the file in out/")
    arguments, data, records = parser.parse_args(), common.data_folder(), []
    peers = {"max_cut": (biqbin, arguments.biqbin), "clique": (biqcrunch, arguments.biqcrunch)}
    listed = csv.DictReader((data / "libraries-expected.csv").read_text().splitlines())
    others = [{"file": path.resolve(), "model": "max_cut", "optimum": "-"} for path in arguments.graphs or ()]
    common.header(
        "instance", "status", "objective", "known", "nodes", "seconds", "MB", "peer's", "its seconds", "ratio"
    )
    for e in (e for e in others or listed if re.search(arguments.match, str(e["file"]))):
        path, (peer, paths) = data / e["file"], peers.get(e["model"], (None, None))
        r = common.isolated(ours, path, e["model"], arguments.time_limit)
        cells = [path.name, r["status"], r["objective"], e["optimum"], r["nodes"], r["seconds"], r["megabytes"]]
        if paths:
            optimum, seconds = peer(path, *paths)
            cells += [optimum, seconds, seconds / r["seconds"]]
            records.append({"solver": "cgclosure", "seconds": r["seconds"], "solved": r["status"] == "optimal"})
            records.append({"solver": "BiqBin or BiqCrunch", "seconds": seconds, "solved": True})
            records[-2]["file"] = records[-1]["file"] = path.name
        common.row(*cells)
    common.save(arguments.name, records)


if __name__ == "__main__":
    main()
