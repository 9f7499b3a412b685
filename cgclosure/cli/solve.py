"""Solve a mixed-integer SDP."""

from __future__ import annotations

import argparse
import textwrap
from functools import partial

from ..exact.numbers import rational
from ..isdp.result import Result
from ..isdp.search import MODES
from ..models.files import read_problem, with_answer
from ..problem import solve
from ..runtime import files
from . import common, output

SHOWN = 1e-8
"""Smaller values are left out of the report. The JSON has them all."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a model in SDPA or CBF; for a JSON spectrahedron, any integer point is sought"
    )
    common.add_model(parser, "FILE")
    parser.add_argument("--cuts", choices=MODES, default="auto", help="the cut families (default: auto)")
    parser.add_argument("--literal", action="store_true", help="take each number at face value: 0.333333333 is not 1/3")
    common.add_certificate(parser)
    common.add_search_limits(parser)
    common.add_workers(parser, "split the tree over N processes")
    parser.add_argument("--cutoff", metavar="V", help="seek only solutions that are at least as good as V")
    parser.add_argument(
        "--absolute-gap", type=common.non_negative, default=0.0, metavar="G", help="the absolute gap at which to stop"
    )


def run(arguments: argparse.Namespace) -> int:
    cutoff = None if arguments.cutoff is None else rational(arguments.cutoff, "--cutoff")
    problem, certify = (
        common.read_in_time(arguments, partial(read_problem, model=arguments.model, k=arguments.k)),
        bool(arguments.certificate),
    )
    options = {"cuts": arguments.cuts, "literal": arguments.literal, **common.search_limits(arguments)}
    options |= {"cutoff": cutoff, "absolute_gap": arguments.absolute_gap}
    options |= {"workers": arguments.workers, "scheduler": arguments.scheduler}
    with files.naming(arguments.file):
        result = (
            Result.unread(common.UNREAD, certify) if problem is None else solve(problem, certify=certify, **options)
        )
    values = [
        f"x{j} = {v if isinstance(v, int) else f'{v:.8g}'}" for j, v in enumerate(result.x or (), 1) if abs(v) > SHOWN
    ]
    solution = (
        []
        if result.x is None
        else ["nonzero variables:" if values else "all variables are 0", *output.shortened(values)]
    )
    data = dict.fromkeys(["answer"] * bool(arguments.model)) | with_answer(problem, result)
    if data.get("answer") is not None:
        solution = textwrap.wrap(str(data["answer"]), 100, initial_indent="answer     ", subsequent_indent=" " * 11)
    output.finish(arguments, data, [str(result), *solution], certificate=result.certificate)
    return 0
