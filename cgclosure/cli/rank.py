"""Prove the Chvátal rank of a spectrahedron, or the rank of one inequality, if possible without a closure."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

from ..batches.summary import rank_bounds, rank_summary
from ..exact.numbers import vector
from ..formats import certificate_json
from ..geometry.facts import facts_of
from ..problem import read_set
from ..runtime import files
from . import common, output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a spectrahedron in JSON, SDPA or CBF, or a file of cdd or lrs")
    parser.add_argument(
        "--inequality", metavar="C1,...,CM,D", help="give the rank of c·x ≤ d; write --inequality=-1,... for a sign"
    )
    parser.add_argument("--certificate", metavar="OUT", help="write the proof, for `cgclosure verify`")
    common.add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    P, given = common.read_in_time(arguments, read_set), arguments.inequality
    found, proofs = rank_bounds(0, None, common.UNREAD, 0), list[dict[str, Any]]()
    if P is not None:
        row = None if given is None else vector(given.split(","), "--inequality", facts_of(P).width + 1)
        with files.naming(arguments.file):
            found = rank_summary(P, row, arguments.time_limit, proofs if arguments.certificate else None)
    subject = "Chvátal rank" if given is None else "Rank of the inequality"
    most = "" if found["upper"] is None else f" and at most {found['upper']}"
    verdict = (
        f"{found['rank']} (proved)"
        if found["proved"]
        else f"at least {found['lower']}{most} (NOT proved: {found['reason']})"
    )
    writers = {"certificate": partial(certificate_json.write, proofs[0])} if proofs else {}
    output.finish(arguments, found, [f"{subject}: {verdict}"], **writers)
    return 0
