"""Compute the closures of a spectrahedron down to its integer hull, and its Chvátal rank."""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Iterator
from functools import partial

from ..batches.summary import ClosureSummary, listed_rows, summarise
from ..closure.result import size_of
from ..exact.polyhedron import is_integral, is_vast, shows_orbits
from ..floating.conic import SOLVERS
from ..geometry.facts import facts_of
from ..markup import inequality
from ..plot import export, rotatable, sets, style
from ..plot.scene import Scene
from ..problem import read_set
from ..runtime import extras, files
from ..spectrahedron import Spectrahedron
from . import common, output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a spectrahedron in JSON, SDPA or CBF, or a file of cdd or lrs")
    parser.add_argument("--rounds", type=common.positive_integer, metavar="N", help="stop after N closures")
    parser.add_argument("--certificate", metavar="OUT", help="write the proof, for `cgclosure verify`")
    parser.add_argument("--plot", metavar="OUT", help=f"write a picture: {', '.join(export.STILL)}, or rotatable .html")
    parser.add_argument(
        "--max-norm",
        type=common.positive_integer,
        metavar="N",
        help="floating mode: only directions with entries up to N, and no proof",
    )
    parser.add_argument("--solver", choices=SOLVERS, help="the numerical SDP solver (default: clarabel)")
    common.add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.plot:
        export.check_path(arguments.plot, (*export.STILL, ".html"))
        if files.suffix(arguments.plot) == ".html":
            extras.load("plotly.graph_objects")
    if (P := common.read_in_time(arguments, read_set)) is None:
        output.finish(
            arguments, ClosureSummary([], None, None, common.UNREAD, 0).to_json(), [f"NOT proved: {common.UNREAD}"]
        )
        return 0
    with files.naming(arguments.file):
        options = {"max_norm": arguments.max_norm, "solver": arguments.solver, "progress": not arguments.quiet}
        summary = summarise(P, arguments.rounds, arguments.time_limit, **options)
    writers = {"certificate": partial(_certify, P, summary), "plot": partial(_draw, P, summary)}
    output.finish(arguments, summary.to_json(), _report(P, summary), **writers)
    return 0


def _certify(P: Spectrahedron, summary: ClosureSummary, path: str) -> None:
    proved = sum(k.proved for k in summary.closures)
    if proved:
        P.certificate(path, rounds=proved)
    if proved < len(summary.closures):
        output.note(
            f"the certificate covers the {proved} proved rounds" if proved else "no certificate: no round was proved"
        )


def _draw(P: Spectrahedron, summary: ClosureSummary, path: str) -> None:
    is_counted = summary.integer_points is not None
    scene = Scene(P).fill(summary.closures, hull=is_counted, lattice=is_counted)
    rotating = files.suffix(path) == ".html"
    export.save(rotatable.draw(scene) if rotating else sets.draw(scene, style.detached_figure, is_counted), path)


def _report(P: Spectrahedron, summary: ClosureSummary) -> Iterator[str]:
    names = [output.printable(name) for name in facts_of(P).names]
    count = "not counted" if summary.integer_points is None else summary.integer_points
    yield f"{output.printable(P.name or 'P')}: dimension {len(names)}, LMI of order {P.order}, integer points: {count}"
    for k in summary.closures:
        hull = ", the integer hull" if k.proved and is_integral(k) else ""
        yield f"\nP^({k.round}): {size_of(k)}{hull} ({'proved' if k.proved else 'NOT proved'})"
        if shows_orbits(k):
            yield from output.shortened(
                [f"{inequality(row, names)}  (orbit of {size})" for row, size in k.facet_orbits]
            )
        elif is_vast(k):
            yield from output.shortened([inequality(row, names) for row in listed_rows(k)])
        elif not k.is_empty() and (k.proved or k.is_bounded()):
            yield from output.shortened([inequality(row, names) for row in k.inequalities])
            corners = [f"({','.join(map(str, v))})" for v in k.vertices[:24]] + ["..."] * (len(k.vertices) > 24)
            yield textwrap.fill(
                " ".join(corners), 100, initial_indent="  vertices: ", subsequent_indent="    ", break_on_hyphens=False
            )
    if summary.reason is not None:
        yield f"\nNOT proved: {summary.reason}"
    elif summary.rank is None:
        yield f"\nChvátal rank: more than {len(summary.closures)} (proved)"
    else:
        yield f"\nChvátal rank: {summary.rank} (proved)"
