"""Prove the Chvátal rank of a spectrahedron, or the rank of one inequality, if possible without a closure."""

from __future__ import annotations

import argparse

from ..display.summary import rank_summary
from ..exact.numbers import vector
from ..geometry.facts import facts_of
from ..problem import read
from ..runtime import files
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a spectrahedron in JSON, SDPA or CBF")
    parser.add_argument(
        "--inequality", metavar="C1,...,CM,D", help="give the rank of c·x ≤ d; write --inequality=-1,... for a sign"
    )
    parser.add_argument("--certificate", metavar="OUT", help="write the proof, for `cgclosure verify`")
    common.add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    P = read(arguments.file)
    given = arguments.inequality
    row = None if given is None else vector(given.split(","), "--inequality", facts_of(P).width + 1)
    if arguments.certificate:
        files.check_writable(arguments.certificate)
    with files.naming(arguments.file):
        found = rank_summary(P, row, arguments.time_limit, arguments.certificate)
    subject = "Chvátal rank" if row is None else "Rank of the inequality"
    most = "" if found["upper"] is None else f" and at most {found['upper']}"
    verdict = (
        f"{found['rank']} (proved)"
        if found["proved"]
        else f"at least {found['lower']}{most} (NOT proved: {found['reason']})"
    )
    common.emit(arguments, found, [f"{subject}: {verdict}"])
    return 0
