"""Run many files, or a parameter sweep of closures, on several processes."""

from __future__ import annotations

import argparse
import math
from collections import Counter
from fractions import Fraction
from itertools import product
from typing import Any

from ..batches.run import OPTIONS, batch
from ..errors import InputError
from ..exact.affine import CONSTANT
from ..exact.numbers import rational
from ..geometry.facts import facts_of
from ..isdp.search import MODES
from ..lmi.forms import Lifted
from ..problem import read_set
from ..spectrahedron import Spectrahedron, spectrahedron_of
from . import common, output, qtsp

MAX_TASKS = 10**5


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument(
        "--output",
        "-o",
        default="results.jsonl",
        metavar="OUT",
        help="the JSON Lines file to append to (default: %(default)s)",
    )
    parser.add_argument(
        "--command", choices=tuple(OPTIONS), help="what to do with the files (default: by their endings)"
    )
    parser.add_argument(
        "--sweep",
        action="append",
        metavar="NAME=VALUES",
        help="make a variable a parameter: x3=1,3/2,2 or x3=FROM:TO:STEP",
    )
    parser.add_argument("--retry", action="store_true", help="run the tasks that failed before again")
    parser.add_argument("--rounds", type=common.positive_integer, metavar="N", help="stop after N closures")
    parser.add_argument("--cuts", choices=MODES, help="the cut families of solve")
    common.add_model(parser, "each file")
    qtsp.add_instance_options(parser)
    common.add_search_limits(parser)
    common.add_workers(parser, "the number of processes (default: one for each core)")


def _values(text: str) -> list[Fraction]:
    if text.count(":") != 2:
        return [rational(part, "a value of --sweep") for part in text.split(",")]
    start, stop, step = (rational(part, "a value of --sweep") for part in text.split(":"))
    if step <= 0 or not 0 <= (stop - start) / step < MAX_TASKS:
        raise InputError(f"--sweep needs FROM ≤ TO and a positive STEP that gives at most {MAX_TASKS} values")
    return [start + k * step for k in range(int((stop - start) / step) + 1)]


def _swept(path: str, sweeps: list[str]) -> dict[str, Spectrahedron]:
    facts = facts_of(read_set(path))
    names, lmi = facts.names, facts.lifted.pencil
    ranges = {name: _values(values) for name, _, values in (text.partition("=") for text in sweeps)}
    kept = [i for i, name in enumerate(names) if name not in ranges]
    if not kept or not ranges.keys() <= set(names) or math.prod(map(len, ranges.values())) > MAX_TASKS:
        raise InputError(
            f"{path}: --sweep must name some, not all, of {', '.join(names)}, and give at most {MAX_TASKS} tasks"
        )
    tasks = {}
    for values in product(*ranges.values()):
        fixed = dict(zip(ranges, values, strict=True))
        place = {j: k for k, j in enumerate([*kept, *range(len(names), lmi.width)])}
        images = [{place[j]: 1} if j in place else {CONSTANT: fixed[names[j]]} for j in range(lmi.width)]
        part = Lifted(lmi.substituted(images, len(place)), len(kept))
        tasks[", ".join([path, *(f"{name}={v}" for name, v in fixed.items())])] = spectrahedron_of(
            part, [names[i] for i in kept]
        )
    return tasks


def _line(record: dict[str, Any]) -> str:
    result = record.get("result")
    if result is None:
        text = f"{record['status']}: {record.get('error')}"
    elif record["command"] in ("closure", "rank"):
        text = (
            f"rank {result['rank']}"
            if result["rank"] is not None
            else "proved"
            if result["proved"]
            else f"NOT proved: {result['reason']}"
        )
    else:
        text = result["status"] + ("" if result["objective"] is None else f", {result['objective']:.10g}")
    return output.printable(f"{record['task']}: {text}")


def run(arguments: argparse.Namespace) -> int:
    tasks: dict[str, Any] = {}
    for path in arguments.files:
        tasks |= _swept(path, arguments.sweep) if arguments.sweep else {path: path}
    names = ("rounds", "cuts", "model", "k", "setting", "fractional", "cost", "graph", "workers", "scheduler", "retry")
    options: dict[str, Any] = (
        {name: getattr(arguments, name) for name in names}
        | common.search_limits(arguments)
        | {"gap": arguments.gap or None, "seed": arguments.seed or None}
    )
    records = batch(tasks, arguments.output, arguments.command, **options)
    counts = Counter(record["status"] for record in records) + Counter({"unfinished": len(tasks) - len(records)})
    summary = f"{len(tasks)} tasks: {', '.join(f'{n} {status}' for status, n in counts.items())}; results in {arguments.output}"
    data = {"tasks": len(tasks), "statuses": dict(counts), "output": arguments.output}
    output.finish(arguments, data, [*map(_line, records), summary])
    return 0
