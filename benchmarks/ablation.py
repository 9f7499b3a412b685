"""Switch off each rewrite, heuristic and retry in turn, on the instances where it acts."""

import argparse
import csv
import importlib
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import common
from models import SIZES

sys.path.insert(0, str(Path(__file__).parent.parent))
import cgclosure as cg
from cgclosure.isdp.rewrites.rewrite import Rewrite
from cgclosure.runtime import compiled
from tests import applications


def unchanged(model, *_):
    return Rewrite(model)


def nothing(*_, **__):
    return None


def none_of(*_):
    return iter(())


PARTS = {
    "rewrites.completion:decompose": unchanged,
    "rewrites.presolve:fixed_monotone": unchanged,
    "rewrites.presolve:bounded_absolutes": unchanged,
    "rewrites.products:marked": unchanged,
    "strategy:broken": unchanged,
    "strategy:as_cut": unchanged,
    "heuristics.exchanges:Exchanges.of": nothing,
    "rewrites.faces:exposed": unchanged,
    "rewrites.presolve:_with_capped_diagonals": unchanged,
    "rewrites.recession:relaxed": unchanged,
    "rewrites.heads:with_implied_cones": lambda model: model,
    "solver:_Solver._known": nothing,
    "heuristics.diving:Diving.search": nothing,
    "strategy:Strategy._closes_by_eigenvalues": lambda *_, **__: False,
    "heuristics.partitions:Partitions.of": nothing,
    "pruning.conflicts:Conflicts.narrow": lambda _, box, cutoff: box,
    "branching.variables:Pseudocosts.untried": lambda *_: [],
    "engines.relaxation:faces.tighten": lambda _, box: box,
    "engines.relaxation:Relaxation.adopt": nothing,
    "engines.methods:Zoom.around": nothing,
    "engines.view:pruned": none_of,
    "engines.view:polished": lambda _, z, *rest: z,
    "pruning.leaves:Leaves._offer_downhill": nothing,
    "linear.program:Linear._tightened": nothing,
    "separators.rounding:Rounder.modulo_equations": none_of,
}
"""Each part of `cgclosure.isdp`, and what stands in for it."""


def owner_of(part):
    module, path = part.split(":")
    *owners, name = path.split(".")
    owner = importlib.import_module(f"cgclosure.isdp.{module}")
    for each in owners:
        owner = getattr(owner, each)
    return owner, name


def watched(part, acting):
    """The part itself, which notes when it does something else than its stand-in. One that returns nothing always acts."""
    original = getattr(*owner_of(part))

    def call(*arguments, **options):
        found, idle = original(*arguments, **options), PARTS[part](*arguments, **options)
        if isinstance(found, Rewrite):
            is_idle = found.model == idle.model
        else:
            is_idle = (found is idle or (type(found) is list and not found)) and original.__annotations__[
                "return"
            ] != "None"
        if not is_idle:
            acting.add(part)
        return found

    return call


def is_solved(instance, limit):
    kind, name = instance
    if kind == "sweep":
        return applications.judge_varied(applications.case(name), name, time_limit=limit / 4)[0] == "solved"
    problem = cg.read(name) if kind == "file" else cg.models.generate(name, SIZES[name], 1)
    return cg.solve(problem, time_limit=limit).status == "optimal"


def run(instance, limit, without=None):
    """Whether it is solved, the CPU seconds, and the parts that have acted."""
    acting, start = set(), time.process_time()
    with ExitStack() as stack:
        for part in PARTS:
            stack.enter_context(
                mock.patch.object(*owner_of(part), PARTS[part] if part == without else watched(part, acting))
            )
        return is_solved(instance, limit), time.process_time() - start, acting


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1200, help="models of the varied sweep")
    parser.add_argument("--sample", type=int, default=40, help="those of them that are solved again without a part")
    parser.add_argument("--time-limit", type=float, default=12)
    parser.add_argument("--workers", type=int, default=1)
    arguments, data = parser.parse_args(), common.data_folder()
    compiled.wait_for("floating.interior")
    entries = csv.DictReader((data / "misdp-expected.csv").read_text().splitlines())
    instances = [("file", data / "misdp" / e["file"]) for e in entries if e["family"] not in ("toy", "exp_cone")]
    instances += [("family", name) for name in SIZES] + [("sweep", seed) for seed in range(arguments.count)]
    limits = [arguments.time_limit] * len(instances)
    with ProcessPoolExecutor(arguments.workers) as pool:
        whole = dict(zip(instances, pool.map(run, instances, limits), strict=True))
        common.header("part", "acts on", "tried", "answers lost", "sweep: s with, without", "others: s with, without")
        for part in PARTS:
            acts = [each for each, (solved, _, acting) in whole.items() if solved and part in acting]
            larger = [each for each in acts if each[0] != "sweep" and whole[each][1] < arguments.time_limit / 3]
            chosen = larger[:: len(larger) // 6 + 1] + [each for each in acts if each[0] == "sweep"][: arguments.sample]
            seconds, lost = defaultdict(float), 0
            for each, (solved, spent, _) in zip(
                chosen, pool.map(run, chosen, limits, [part] * len(chosen)), strict=True
            ):
                lost += not solved
                seconds[each[0] == "sweep", True] += whole[each][1]
                seconds[each[0] == "sweep", False] += spent
            times = (f"{seconds[is_sweep, True]:.1f}, {seconds[is_sweep, False]:.1f}" for is_sweep in (True, False))
            common.row(part, len(acts), len(chosen), lost, *times)


if __name__ == "__main__":
    main()
