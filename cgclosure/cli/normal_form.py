"""Split an LMI into its linear part and a residual block, and say whether its set is a polyhedron."""

from __future__ import annotations

import argparse
from typing import Any

from ..errors import TimeLimitError
from ..exact.numbers import texts
from ..markup import inequality
from ..problem import read_set
from ..runtime import budget, files
from ..theory.normal_form import normal_form
from . import common, output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a spectrahedron in JSON, SDPA or CBF, or a file of cdd or lrs")
    parser.add_argument("--time-limit", type=common.non_negative, metavar="S", help="give up after S seconds")


def run(arguments: argparse.Namespace) -> int:
    if (P := common.read_in_time(arguments, read_set)) is None:
        raise TimeLimitError(common.UNREAD)
    polyhedral = reason = None
    with files.naming(arguments.file), budget.limit(arguments.time_limit):
        form = normal_form(P)
        try:
            polyhedral = P.is_polyhedral()
        except budget.STOPS as error:
            reason = budget.reason(error)
    residual = None if form.residual is None else {"C": texts(form.residual.C), "A": texts(form.residual.A)}
    data: dict[str, Any] = {
        "polyhedral": polyhedral,
        "reason": reason,
        "M": texts(form.M),
        "linear": texts(form.linear),
        "equations": texts(form.equations),
    }
    names = [output.printable(name) for name in P.names]
    report = [f"on the affine hull {inequality(row, names, '=')}" for row in form.equations]
    report += [
        f"linear part: {len(form.linear)} inequalities",
        *output.shortened([inequality(row, names) for row in form.linear]),
    ]
    report.append("residual block: " + ("none" if form.residual is None else f"order {form.residual.order}"))
    report += ["irrational inequalities in it, rounded:"] * bool(form.irrational) + output.shortened(
        [inequality(row, names) for row in form.irrational]
    )
    report += ["congruence M:", *output.shortened([" ".join(map(str, row))[:100] for row in form.M])]
    report.append(
        f"polyhedral: {f'undecided ({reason})' if polyhedral is None else 'yes (proved)' if polyhedral else 'no (proved)'}"
    )
    output.finish(arguments, data | {"residual": residual, "irrational": form.irrational}, report)
    return 0
