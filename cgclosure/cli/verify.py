"""Check a certificate of closures or of a rank in exact arithmetic."""

from __future__ import annotations

import argparse

from ..formats.certificate_json import verify
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="a file from the option --certificate")


def run(arguments: argparse.Namespace) -> int:
    result = verify(arguments.certificate)
    data = {"valid": result.valid, "reason": result.reason, "rank": result.rank}
    common.emit(arguments, data, [f"{'valid' if result.valid else 'REJECTED'}: {result.reason}"])
    return 0 if result.valid else 1
