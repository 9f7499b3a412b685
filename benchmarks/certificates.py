"""Optimality certificates: the time to solve, to certify and to check, and their size."""

import argparse
import csv
import re
import tempfile
import time
from pathlib import Path

import common

import cgclosure as cg
from cgclosure.models.files import read_problem
from cgclosure.qtsp.search.strategy import KERNELS
from cgclosure.runtime import compiled

TOURS = r"2_(\d|1\d|20)\.aqtsp|lau15|wg22|bays29|dantzig42|att48"


def run(path, is_tour, model, limit):
    """The proof's time includes a check of its own, which `solve` always makes."""
    compiled.wait_for(KERNELS if is_tour else "floating.interior")
    compiled.wait_for("isdp.kernels")
    subject, solve = (cg.qtsp.read(path), cg.qtsp.solve) if is_tour else (read_problem(path, model), cg.solve)
    start = time.perf_counter()
    result = solve(subject, time_limit=limit, certify=True)
    record = {"file": path.name, "status": result.status, "solve": result.seconds, "reason": result.reason}
    with tempfile.TemporaryDirectory() as folder:
        try:
            result.certificate(proof := Path(folder, "proof.json"))
        except cg.UndecidedError:
            return record | {"proof": time.perf_counter() - start - result.seconds, "closed": False}
        middle, outcome = time.perf_counter(), cg.verify(proof, subject if model else path)
        end = time.perf_counter()
        assert outcome.valid, outcome.reason
        ends = outcome.lower, outcome.upper
        return record | {
            "proof": middle - start - result.seconds,
            "check": end - middle,
            "size": proof.stat().st_size / 10**6,
            "claim": outcome.reason.split(";")[0],
            "closed": ends == (None, None) or (None not in ends and ends[1] - ends[0] <= 1e-6 * abs(ends[1])),
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["isdp", "libraries", "qtsp"])
    parser.add_argument("--match", help="only the files whose names match this pattern")
    parser.add_argument("--time-limit", type=float, default=100, help="for each of the two passes")
    arguments = parser.parse_args()
    is_tour = arguments.part == "qtsp"
    table, pattern = {"isdp": "misdp"}.get(arguments.part, arguments.part), arguments.match or TOURS * is_tour
    folder = common.data_folder() / (table if table != "libraries" else "")
    entries = csv.DictReader((common.data_folder() / f"{table}-expected.csv").read_text().splitlines())
    files = [e for e in entries if e.get("family") not in ("toy", "exp_cone") and re.search(pattern, e["file"])]
    common.header("file", "solve, s", "proof, s", "check, s", "size, MB", "peak MB", "claim")
    records = []
    for e in files:
        records.append(r := common.isolated(run, folder / e["file"], is_tour, e.get("model"), arguments.time_limit))
        claim = r["claim"] if r["closed"] else f"OPEN: {r['status']}, {r['reason'] or r.get('claim')}"
        common.row(r["file"], r["solve"], r["proof"], r.get("check", "-"), r.get("size", "-"), r["megabytes"], claim)
    common.save(f"certificates-{arguments.part}", records)
    quick = [r for r in records if r["closed"] and r["proof"] <= 10 * r["solve"] + 10]
    print(
        f"\n{sum(r['closed'] for r in records)} of {len(records)} certified; {len(quick)} within 10 times the solve plus 10 s."
    )


if __name__ == "__main__":
    main()
