"""Solve a mixed-integer SDP."""

from __future__ import annotations

import argparse

from ..isdp.search import MODES
from ..problem import read, solve
from ..runtime import files
from . import common

SHOWN = 1e-8
"""Smaller values are left out of the report. The JSON has them all."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a model in SDPA or CBF; for a JSON spectrahedron, any integer point is sought"
    )
    parser.add_argument("--cuts", choices=MODES, default="auto", help="the cut families (default: auto)")
    parser.add_argument("--literal", action="store_true", help="take each number at face value: 0.333333333 is not 1/3")
    common.add_certificate(parser)
    common.add_search_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    certify, problem = common.wants_certificate(arguments), read(arguments.file)
    with files.naming(arguments.file):
        result = solve(
            problem, cuts=arguments.cuts, literal=arguments.literal, certify=certify, **common.search_limits(arguments)
        )
    values = [
        f"x{j} = {v if isinstance(v, int) else f'{v:.8g}'}" for j, v in enumerate(result.x or (), 1) if abs(v) > SHOWN
    ]
    solution = (
        []
        if result.x is None
        else ["nonzero variables:" if values else "all variables are 0", *common.shortened(values)]
    )
    common.emit(arguments, result.to_json(), [str(result), *solution])
    common.write_certificate(arguments, result)
    return 0
