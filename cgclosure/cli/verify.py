"""Check a certificate of closures, a rank or an optimum in exact arithmetic."""

from __future__ import annotations

import argparse

from ..exact.numbers import text
from ..verification import verify
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="a file from the option --certificate")
    parser.add_argument("--against", metavar="FILE", help="reject the certificate unless it is about this file")


def run(arguments: argparse.Namespace) -> int:
    result = verify(arguments.certificate, arguments.against)
    lower, upper = (None if v is None else text(v) for v in (result.lower, result.upper))
    data = {"valid": result.valid, "reason": result.reason, "rank": result.rank, "lower": lower, "upper": upper}
    common.emit(arguments, data, [f"{'valid' if result.valid else 'REJECTED'}: {common.printable(result.reason)}"])
    return 0 if result.valid else 1
