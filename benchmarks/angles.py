"""The Angle-TSP on seeded point sets, beside another checkout of the project in the same run."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import common

# The first solves wait for the compiled code. Only public names are used, which every release has.
SCRIPT = """
import json, sys, time
from cgclosure import qtsp
while qtsp.solve(qtsp.point_instance(13)).method.startswith("sec"):
    time.sleep(1)
result = qtsp.solve(qtsp.point_instance(int(sys.argv[1]), "angle", int(sys.argv[2])), time_limit=float(sys.argv[3]))
print(json.dumps(result.to_json()))
"""


def run(checkout, *arguments):
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return json.loads(subprocess.run(command, cwd=checkout, env=environment, capture_output=True, check=True).stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path, help="the folder of the other checkout")
    parser.add_argument("--points", type=int, default=40)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(101, 106))
    parser.add_argument("--time-limit", type=float, default=300)
    arguments = parser.parse_args()
    checkouts, ratios = (Path(__file__).parent.parent.resolve(), arguments.baseline.resolve()), []
    common.header("seed", "status, optimum, seconds, nodes", "the same for the baseline")
    for seed in arguments.seeds:
        runs = [run(checkout, arguments.points, seed, arguments.time_limit) for checkout in checkouts]
        common.row(seed, *(f"{r['status']}, {r['objective']:.2f}, {r['seconds']:.1f}, {r['nodes']}" for r in runs))
        ratios.append(runs[1]["seconds"] / runs[0]["seconds"])
    print(f"\nSpeed-up {common.shifted_mean(ratios, 0):.2f}, as a geometric mean.")


if __name__ == "__main__":
    main()
