"""Check a certificate of closures, a rank or an optimum in exact arithmetic."""

from __future__ import annotations

import argparse

from ..errors import InputError
from ..exact.numbers import text
from ..models.files import read_problem
from ..verification import verify
from . import common, output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="CERTIFICATE", help="a file from the option --certificate")
    parser.add_argument("--against", metavar="FILE", help="reject the certificate unless it is about this file")
    common.add_model(parser, "that file")


def run(arguments: argparse.Namespace) -> int:
    against = arguments.against
    if arguments.model or arguments.k:
        if against is None:
            raise InputError("--model and --k say how to read the file of --against, which is missing")
        against = read_problem(against, arguments.model, arguments.k)
    result = verify(arguments.file, against)
    lower, upper = (None if v is None else text(v) for v in (result.lower, result.upper))
    data = {"valid": result.valid, "reason": result.reason, "rank": result.rank, "lower": lower, "upper": upper}
    data["rank_kind"] = result.rank_kind
    output.finish(arguments, data, [f"{'valid' if result.valid else 'REJECTED'}: {output.printable(result.reason)}"])
    return 0 if result.valid else 1
