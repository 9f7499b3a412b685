"""The mixed-integer SDP benchmark files on one core, optionally beside SCIP-SDP."""

import argparse
import csv
import re
import subprocess
import tempfile
import time
from pathlib import Path

import common

import cgclosure as cg
from cgclosure.runtime import compiled

MODES = ["auto", "no-cg", "cg", "eigenvector"]
"""The values of `cuts`, and `auto` without its CG cuts."""


def ours(path, mode, limit, warm=False):
    """The time includes reading the file, and loading the solvers unless the process is warm."""
    if mode == "no-cg":
        from cgclosure.isdp import strategy

        strategy.integer_blocks = lambda *_: []
    if warm:
        compiled.wait_for("floating.interior")
        cg.solve(cg.models.generate("connectivity_tree", 4), cuts="cg")
    start = time.perf_counter()
    result = cg.solve(cg.read(path), cuts="auto" if mode == "no-cg" else mode, time_limit=limit)
    return result.to_json() | {"seconds": time.perf_counter() - start, "x": None}


def scip_sdp(binary, path, use_sdp, limit):
    with tempfile.NamedTemporaryFile("w", suffix=".set") as settings:
        # SCIP-SDP needs multi-aggregation off for the E-optimal design files.
        extra = "presolving/donotmultaggr = TRUE\n" * ("expdesign_E" in path.name)
        settings.write(f"limits/time = {limit}\nmisc/solvesdps = {int(use_sdp)}\n{extra}")
        settings.flush()
        start = time.perf_counter()
        try:
            log = subprocess.run(
                [binary, "-s", settings.name, "-f", path], capture_output=True, text=True, timeout=limit + 10
            ).stdout
        except subprocess.TimeoutExpired:
            log = ""
    nodes = re.search(r"Solving Nodes\s*:\s*(\d+)", log)
    status = "optimal" if "optimal solution found" in log else "time_limit"
    value = re.search(r"^Primal Bound\s*:\s*(\S+)", log, re.MULTILINE)
    return {
        "status": status,
        "seconds": time.perf_counter() - start,
        "nodes": int(nodes[1]) if nodes else 0,
        "objective": float(value[1]) if value else None,
    }


def contradicts(run, expected):
    """All benchmark files minimise. Published optima hold to about 1e-4."""
    slack = 1e-4 * abs(expected)
    return (
        run["status"] in ("infeasible", "unbounded")
        or (run["bound"] is not None and run["bound"] > expected + slack)
        or (run["objective"] is not None and run["objective"] < expected - slack)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cuts", nargs="*", default=["auto"], choices=MODES)
    parser.add_argument("--warm", action="store_true", help="load the solvers before the clock starts")
    parser.add_argument("--scip-sdp", metavar="BINARY")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--match", default="", help="only the files whose names match this pattern")
    parser.add_argument("--name", default="isdp", help="the results go to out/NAME.json")
    arguments = parser.parse_args()
    data, limit = common.data_folder(), arguments.time_limit
    compiled.wait_for("floating.interior")
    entries = csv.DictReader((data / "misdp-expected.csv").read_text().splitlines())
    entries = [e for e in entries if e["family"] not in ("toy", "exp_cone") and re.search(arguments.match, e["file"])]
    solvers = arguments.cuts + ["SCIP-SDP, SDP mode", "SCIP-SDP, LP mode"] * bool(arguments.scip_sdp)
    records = []
    common.header("file", *(f"{s}: seconds (nodes)" for s in solvers))
    for entry in entries:
        path = Path(data, "misdp", entry["file"])
        runs = [common.isolated(ours, path, cuts, limit, arguments.warm) for cuts in arguments.cuts]
        for run in runs:
            run["wrong"] = bool(entry["optimum"]) and contradicts(run, float(entry["optimum"]))
        runs += [scip_sdp(arguments.scip_sdp, path, mode, limit) for mode in (True, False) if arguments.scip_sdp]
        for solver, run in zip(solvers, runs, strict=True):
            run |= {"file": entry["file"], "family": entry["family"], "solver": solver}
            run["solved"] = run["status"] == "optimal" and run["seconds"] <= limit
            run["charged"] = run["seconds"] if run["solved"] else limit
        if arguments.scip_sdp:
            records.append(min(runs[-2:], key=lambda run: run["charged"]) | {"solver": "SCIP-SDP, better mode"})
        records += runs
        cells = [
            f"{'WRONG ' * r.get('wrong', False)}{r['seconds']:.2f} ({r['nodes']})"
            if r["solved"] or r.get("wrong")
            else f"- ({r['nodes']})"
            for r in runs
        ]
        common.row(entry["file"], *cells)
        common.save(arguments.name, records)
    solvers += ["SCIP-SDP, better mode"] * bool(arguments.scip_sdp)
    common.header("family", *(f"{s}: solved, mean seconds, mean nodes" for s in solvers))
    for family in [*dict.fromkeys(e["family"] for e in entries), "all"]:
        groups = [[r for r in records if r["solver"] == s and family in ("all", r["family"])] for s in solvers]
        means = [
            (common.shifted_mean([r["charged"] for r in g]), common.shifted_mean([r["nodes"] for r in g], 10))
            for g in groups
        ]
        common.row(
            family,
            *(
                f"{sum(r['solved'] for r in g)}/{len(g)}, {t:.1f} s, {n:.0f}"
                for g, (t, n) in zip(groups, means, strict=True)
            ),
        )
    print(
        f"\nPeak memory {max(r.get('megabytes', 0) for r in records)} MB; {sum(r.get('wrong', 0) for r in records)} wrong answers."
    )


if __name__ == "__main__":
    main()
