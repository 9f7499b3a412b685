"""The paper's settings on the 114 bioinformatics instances, in CPU seconds."""

import argparse
import csv
import re
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import common

import cgclosure as cg
from cgclosure.qtsp.search.strategy import KERNELS
from cgclosure.runtime import compiled

SETTINGS = ["sec", "sec, fractional", "sec-cg", "sec-simple", "cg2", "cg1", "kt"]

GIVE_UP, FIRST_TOUR = 2, 0.3
"""After so many sizes in a row without a proof, the larger ones only get so many seconds, in which to find a tour."""


def run(setting, kind, limit):
    compiled.wait_for(KERNELS)
    data, records, failures = common.data_folder(), [], 0
    optima = {e["file"]: e["optimum"] for e in csv.DictReader((data / "qtsp-expected.csv").read_text().splitlines())}
    for n in range(3, 41):
        instance, start = cg.qtsp.read(data / "qtsp" / (name := f"bio/{kind}2_{n}.aqtsp")), time.process_time()
        options = {"fractional": "fractional" in setting, "time_limit": limit if failures < GIVE_UP else FIRST_TOUR}
        result = cg.qtsp.solve(instance, setting.partition(",")[0], **options)
        solved, seconds = result.status == "optimal", time.process_time() - start
        failures = 0 if solved else failures + 1
        first = next((at for at, value, _ in result.history if value is not None), limit)
        wrong = not result.bound <= int(optima[name]) <= result.objective
        records.append({"setting": setting, "file": name, "n": n, "solved": solved, "seconds": seconds})
        records[-1] |= {"nodes": result.nodes, "first": first, "wrong": wrong}
    return records


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--match", default="", help="only the settings whose names match this pattern")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    tasks = list(product([s for s in SETTINGS if re.search(arguments.match, s)], ("bma", "map", "ml")))
    with ProcessPoolExecutor(arguments.workers) as pool:
        runs = pool.map(run, *zip(*tasks, strict=True), [arguments.time_limit] * len(tasks))
        records = [record for each in runs for record in each]
    common.save("settings", records)
    common.header(
        "setting", "proved", "all up to n", "mean s", "longest s", "mean nodes", "latest first tour, s", "wrong"
    )
    for setting in dict.fromkeys(setting for setting, _ in tasks):
        own = [r for r in records if r["setting"] == setting]
        proved, reach = [r for r in own if r["solved"]], min([41, *(r["n"] for r in own if not r["solved"])]) - 1
        means = [sum(r[key] for r in proved) / len(proved) for key in ("seconds", "nodes")]
        longest, first = max(r["seconds"] for r in proved), max(r["first"] for r in own)
        common.row(setting, len(proved), reach, means[0], longest, round(means[1]), first, sum(r["wrong"] for r in own))


if __name__ == "__main__":
    main()
