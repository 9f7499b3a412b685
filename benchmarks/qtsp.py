"""The paper's QTSP instances: prove them with `auto`, or compare the settings on small ones."""

import argparse
import csv
import itertools
import math
import re
import time

import common

import cgclosure as cg
from cgclosure.qtsp.search.strategy import KERNELS
from cgclosure.qtsp.solver import SETTINGS
from cgclosure.runtime import compiled

LIMITS = {"bio": 120, "reload": 10, "grid": 60, "cities": 300, "pointsets": 300}

SAMPLES = {
    "prove": r"^(bio|reload|grid)/|lau15|wg22|bays29|dantzig42|att48",
    "settings": r"2_(8|10|12|14)\.|rel_(10|15)_1_5_|rel_10_1_10_|lau15|wg22|grid1",
}


def entries(pattern):
    listed = csv.DictReader((common.data_folder() / "qtsp-expected.csv").read_text().splitlines())
    return [entry for entry in listed if re.search(pattern, entry["file"])]


def run(entry, setting, limit, workers, seed):
    """The time includes reading the file."""
    start, option = time.perf_counter(), entry["options"].removeprefix("--").split()
    instance = cg.qtsp.read(common.data_folder() / "qtsp" / entry["file"], **dict([option] if option else []))
    result = cg.qtsp.solve(instance, setting, time_limit=limit, workers=workers, seed=seed)
    solved = result.status in ("optimal", "infeasible")
    # Each tour is costed again from the input, so one below the expected value corrects that value.
    value = math.inf if entry["optimum"] == "infeasible" else float(entry["optimum"])
    wrong, better = result.bound > value + 0.01, result.objective is not None and result.objective < value - 0.01
    record = {
        "file": entry["file"],
        "class": entry["file"].split("/")[0],
        "setting": setting,
        "solved": solved,
        "wrong": wrong,
        "better": better,
    }
    return (
        record
        | result.to_json()
        | {"seconds": time.perf_counter() - start, "paper": entry["paper_sec_seconds"], "tour": None}
    )


def run_all(chosen, setting, limit, workers, seeds):
    for warm in ("auto", "sec"):  # loads the solvers
        cg.qtsp.solve(cg.qtsp.point_instance(13), warm)
    records = []
    for entry, seed in itertools.product(chosen, range(seeds)):
        records.append(run(entry, setting, limit or LIMITS[entry["file"].split("/")[0]], workers, seed))
        if setting == "auto" and (
            entry["paper_sec_seconds"] or "pointsets" in entry["file"] or records[-1]["wrong"] or records[-1]["better"]
        ):
            r = records[-1]
            common.row(
                r["file"],
                "WRONG" if r["wrong"] else r["status"] + ", better than expected" * r["better"],
                f"{r['objective'] or 0:g}",
                f"{r['bound'] or 0:g}",
                r["seconds"],
                r["nodes"],
                r["paper"] or "-",
            )
    return {"records": records}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=SAMPLES)
    parser.add_argument("--match", help="a pattern for the file names, in place of the mode's own sample")
    parser.add_argument("--time-limit", type=float, help="seconds for each run")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=1, help="runs of each instance")
    arguments = parser.parse_args()
    mode, chosen = arguments.mode, entries(arguments.match or SAMPLES[arguments.mode])
    compiled.wait_for(KERNELS)
    plans = {
        "prove": [("auto", None, arguments.workers)],
        "settings": [(setting, 10, 1) for setting in SETTINGS],
    }[mode]
    common.header("instance", "auto", "tour", "bound", "seconds", "nodes", "paper's SEC on Gurobi, other hardware, s")
    runs = [
        common.isolated(run_all, chosen, setting, arguments.time_limit or limit, workers, arguments.seeds)
        for setting, limit, workers in plans
    ]
    common.save(f"qtsp-{mode}", [record for each in runs for record in each["records"]])
    common.header("class", "setting", "solved", "mean s", "longest s", "mean nodes", "wrong")
    for name in dict.fromkeys(record["class"] for record in runs[0]["records"]):
        for each in runs:
            part = [r for r in each["records"] if r["class"] == name]
            seconds, nodes = [r["seconds"] for r in part], [r["nodes"] for r in part]
            solved = f"{sum(r['solved'] for r in part)}/{len(part)}"
            common.row(
                name,
                part[0]["setting"],
                solved,
                common.shifted_mean(seconds),
                max(seconds),
                round(common.shifted_mean(nodes, 10)),
                sum(r["wrong"] for r in part),
            )
    print(
        f"\nMeans are shifted geometric means. Peak memory of one process: {max(each['megabytes'] for each in runs)} MB."
    )
    if mode == "settings":
        both = [
            (a["nodes"], b["nodes"])
            for a, b in zip(runs[1]["records"], runs[2]["records"], strict=True)
            if a["solved"] and b["solved"]
        ]
        kt, cg1 = (common.shifted_mean(side, 10) for side in zip(*both, strict=True))
        fewer, more = sum(b < a for a, b in both), sum(b > a for a, b in both)
        print(f"Both solve {len(both)}: KT {kt:.0f} nodes, CG1 {cg1:.0f}; CG1 has fewer on {fewer}, more on {more}.")


if __name__ == "__main__":
    main()
