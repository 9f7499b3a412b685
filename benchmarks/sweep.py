"""The applications of tests/applications, in many ways and units, against enumeration."""

import argparse
import math
import re
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from pathlib import Path

import common

sys.path.insert(0, str(Path(__file__).parent.parent))
from cgclosure.isdp import strategy
from cgclosure.runtime import compiled
from tests import applications


def judged_proof(result, verdict):
    """The judge has compared the result with enumeration. A proof counts if it encloses that result to a relative 1e-6."""
    claim = result.to_json()["certified"]
    if verdict != "solved" or claim is None:
        return "unsolved" if verdict == "solved" else verdict
    if claim["infeasible"] or result.objective is None:
        return "solved" if claim["infeasible"] == (result.status == "infeasible") else "wrong"
    lower, upper = (
        sign * math.inf if claim[key] is None else Fraction(claim[key]) for key, sign in (("lower", -1), ("upper", 1))
    )
    slack = 1e-6 * abs(result.objective) + abs(result.objective - result.bound)
    if not lower - slack <= result.objective <= upper + slack:
        return "wrong"
    return "solved" if upper - lower <= 1e-6 * abs(upper) < math.inf else "unsolved"


def run(seed, match, smooth, vary, **options):
    given = applications.case(seed, applications.SMOOTH if smooth else applications.FAMILIES)
    if not re.search(match, given.name):
        return None
    if vary:
        verdict, result, changes = applications.judge_varied(given, seed, **options)
        given = given._replace(name=" ".join([given.name, *changes]))
    else:
        verdict, result = applications.judge(given, **options)
    verdict = judged_proof(result, verdict) if options["certify"] else verdict
    return {"name": given.name, "verdict": verdict, "optimum": given.optimum} | result.to_json() | {"x": None}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--match", default="", help="only the cases whose names match this pattern")
    parser.add_argument("--smooth", action="store_true", help="the families with exponential and power cones")
    parser.add_argument("--vary", action="store_true", help="add slack bounds, shifts and more that must not matter")
    parser.add_argument("--certify", action="store_true", help="count a model as solved only with a certificate")
    parser.add_argument("--first-order", action="store_true", help="use that engine however small the model")
    parser.add_argument("--cuts", default="auto", choices=["auto", "cg", "eigenvector"])
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    compiled.wait_for("floating.interior")
    if arguments.first_order:
        strategy.LARGE = 0
        compiled.wait_for(strategy.KERNELS)
    task = partial(
        run,
        match=arguments.match,
        smooth=arguments.smooth,
        vary=arguments.vary,
        cuts=arguments.cuts,
        time_limit=arguments.time_limit,
        certify=arguments.certify,
    )
    families = defaultdict(list)
    with ProcessPoolExecutor(arguments.workers) as pool:
        for record in filter(None, pool.map(task, range(arguments.first, arguments.first + arguments.count))):
            families[record["name"].split()[1]].append(record)
            if record["verdict"] != "solved":
                print(
                    *(record[key] for key in ("verdict", "name", "status", "optimum", "objective", "bound", "nodes")),
                    flush=True,
                )
    every = [record for records in families.values() for record in records]
    common.save("sweep", every)
    common.header("family", "solved", "unsolved", "wrong", "mean seconds", "longest")
    for name, records in (*sorted(families.items()), ("all", every)):
        counts, seconds = Counter(r["verdict"] for r in records), [r["seconds"] for r in records]
        common.row(
            name, counts["solved"], counts["unsolved"], counts["wrong"], sum(seconds) / len(seconds), max(seconds)
        )
    sys.exit(any(record["verdict"] == "wrong" for record in every))


if __name__ == "__main__":
    main()
