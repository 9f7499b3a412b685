"""Seeded instances of cgclosure.models on one core, optionally beside SCIP-SDP."""

import argparse
import re
import tempfile
from pathlib import Path

import common
from isdp import MODES, ours, scip_sdp

import cgclosure as cg
from cgclosure.runtime import compiled

SIZES = {
    "max_cut": 24,
    "max_k_cut": 19,
    "bisection": 22,
    "stable_set": 45,
    "quadratic_assignment": 7,
    "tsp": 40,
    "connectivity_tree": 7,
    "sparse_pca": 16,
}
"""Those at which SCIP-SDP's better mode mostly needs 1 to 20 s."""


def run(family, n, seed, arguments):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.cbf")
        cg.models.generate(family, n, seed).save(path)
        runs = {cuts: common.isolated(ours, path, cuts, arguments.time_limit) for cuts in arguments.cuts}
        if arguments.scip_sdp:
            modes = [scip_sdp(arguments.scip_sdp, path, True, arguments.time_limit)]
            # The second mode only matters if it is the quicker one.
            modes.append(scip_sdp(arguments.scip_sdp, path, False, min(modes[0]["seconds"], arguments.time_limit)))
            runs["SCIP-SDP"] = min(modes, key=lambda run: (run["status"] != "optimal", run["seconds"]))
    for found in runs.values():
        found["solved"] = found["status"] == "optimal" and found["seconds"] <= arguments.time_limit
        found["charged"] = found["seconds"] if found["solved"] else arguments.time_limit
    values = [found["objective"] for found in runs.values() if found["solved"]]
    agree = not values or max(values) - min(values) <= 1e-4 * max(map(abs, values))
    cells = [
        f"{found['seconds']:.2f} ({found['nodes']})" if found["solved"] else f"- ({found['nodes']})"
        for found in runs.values()
    ]
    common.row(f"{family} {n}, seed {seed}" + ("" if agree else f" DISAGREE {values}"), *cells)
    return {"family": family, "n": n, "seed": seed, "agree": agree, "runs": runs}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[301, 302, 303])
    parser.add_argument("--cuts", nargs="*", default=["auto", "no-cg"], choices=MODES)
    parser.add_argument("--scip-sdp", metavar="BINARY")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--match", default="", help="only the families whose names match this pattern")
    parser.add_argument("--size", type=int, help="in the place of each family's own")
    arguments = parser.parse_args()
    compiled.wait_for("floating.interior")
    solvers = arguments.cuts + ["SCIP-SDP"] * bool(arguments.scip_sdp)
    families = [family for family in SIZES if re.search(arguments.match, family)]
    common.header("instance", *(f"{solver}: seconds (nodes)" for solver in solvers))
    records = [
        run(family, arguments.size or SIZES[family], seed, arguments) for family in families for seed in arguments.seeds
    ]
    common.save("models", records)
    common.header("family", *(f"{solver}: solved, mean seconds" for solver in solvers))
    for family in [*families, "all"]:
        groups = [[r["runs"][solver] for r in records if family in ("all", r["family"])] for solver in solvers]
        means = [common.shifted_mean([r["charged"] for r in group]) for group in groups]
        common.row(
            family, *(f"{sum(r['solved'] for r in g)}/{len(g)}, {t:.2f} s" for g, t in zip(groups, means, strict=True))
        )


if __name__ == "__main__":
    main()
