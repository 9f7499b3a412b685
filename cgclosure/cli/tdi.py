"""Decide whether an LMI is totally dual integral."""

from __future__ import annotations

import argparse
from typing import Any

from ..errors import InputError, TimeLimitError
from ..exact.numbers import int_vector
from ..problem import read_set
from ..runtime import files
from ..theory.integrality import check_tdi
from . import common, output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a spectrahedron in JSON, SDPA or CBF, or a file of cdd or lrs")
    parser.add_argument(
        "--generators",
        metavar="FILE",
        help='JSON: a list of matrices, or {"generators": [...], "Z": [...]} (default: diagonal units)',
    )
    parser.add_argument(
        "--propose", action="store_true", help="take the generators from optimal multipliers, which decides for all"
    )
    parser.add_argument(
        "--vector",
        action="append",
        metavar="B1,B2,...",
        help="a member of a finite set Z; write --vector=-1,2 for a leading minus",
    )
    parser.add_argument("--time-limit", type=common.non_negative, metavar="S", help="give up after S seconds")


def _options(path: str | None) -> dict[str, Any]:
    if path is None:
        return {}
    content = files.read_text(path)
    with files.naming(path):
        data = files.parse_json(content)
        if isinstance(data, dict) and not data.keys() <= {"generators", "Z"}:
            raise InputError('the only keys are "generators" and "Z"')
    return data if isinstance(data, dict) else {"generators": data}


def run(arguments: argparse.Namespace) -> int:
    if (P := common.read_in_time(arguments, read_set)) is None:
        raise TimeLimitError(common.UNREAD)
    options = _options(arguments.generators)
    if arguments.propose:
        if options.get("generators") is not None:
            raise InputError("--propose does not go with a file that lists generators")
        options["generators"] = "auto"
    if arguments.vector:
        options["Z"] = [int_vector(text.split(","), "--vector", P.ambient_dim) for text in arguments.vector]
    with files.naming(arguments.file):
        verdict = check_tdi(P, time_limit=arguments.time_limit, **options)
    weights = [{"b": b, "weights": y} for b, y in (verdict.certificate or {}).items()]
    data = {
        "status": verdict.status,
        "reason": verdict.reason,
        "witness": verdict.witness,
        "certificate": weights or None,
        "generators": list(verdict.generators) if arguments.propose and verdict.generators else None,
    }
    lines = [f"b = {entry['b']}: {'unbounded' if entry['weights'] is None else entry['weights']}" for entry in weights]
    proposed = [f"generator {k}: {matrix}" for k, matrix in enumerate(data["generators"] or ())]
    report = f"TDI is {verdict}".replace('generators="auto"', "--propose")
    output.finish(
        arguments,
        data,
        [report, *output.shortened(proposed), *["optimal integer weights:"] * bool(lines), *output.shortened(lines)],
    )
    return 0
