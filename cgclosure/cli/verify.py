"""Check a certificate of closures, a rank or an optimum in exact arithmetic."""

from __future__ import annotations

import argparse

from ..exact.numbers import text
from ..verification import verify
from . import output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="CERTIFICATE", help="a file from the option --certificate")
    parser.add_argument("--against", metavar="FILE", help="reject the certificate unless it is about this file")


def run(arguments: argparse.Namespace) -> int:
    result = verify(arguments.file, arguments.against)
    lower, upper = (None if v is None else text(v) for v in (result.lower, result.upper))
    data = {"valid": result.valid, "reason": result.reason, "rank": result.rank, "lower": lower, "upper": upper}
    data["rank_kind"] = result.rank_kind
    output.finish(arguments, data, [f"{'valid' if result.valid else 'REJECTED'}: {output.printable(result.reason)}"])
    return 0 if result.valid else 1
