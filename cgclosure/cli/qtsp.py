"""Solve a quadratic travelling salesman problem."""

from __future__ import annotations

import argparse
import textwrap

from .. import qtsp
from ..plot import export, solving, style
from ..qtsp.geometry import COSTS
from ..qtsp.solver import SETTINGS
from . import common


def add_instance_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--setting", choices=SETTINGS, help="the QTSP method (default: auto)")
    parser.add_argument("--cost", choices=COSTS, help="the cost of turning, for coordinates (default: turn)")
    parser.add_argument("--graph", choices=("complete", "grid"), help="which points are neighbours (default: complete)")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an .aqtsp file, a TSPLIB file, or a table of x and y")
    add_instance_options(parser)
    parser.add_argument("--plot", metavar="OUT", help=f"draw the tour: {', '.join(export.STILL)}")
    common.add_certificate(parser)
    common.add_search_limits(parser)
    common.add_workers(parser, "split the tree over N processes")


def run(arguments: argparse.Namespace) -> int:
    if arguments.plot:
        export.check_path(arguments.plot)
    instance = qtsp.read(arguments.file, arguments.cost, arguments.graph)
    options = common.search_limits(arguments) | {"workers": arguments.workers, "scheduler": arguments.scheduler}
    result = qtsp.solve(instance, arguments.setting or "auto", certify=common.wants_certificate(arguments), **options)
    nodes = " ".join(map(str, (result.tour or [])[:200])) + " ... (--json lists all)" * (len(result.tour or []) > 200)
    tour = textwrap.wrap(nodes, 100, initial_indent="tour       ", subsequent_indent=" " * 11)
    heading = f"instance   {instance.n} nodes, {'symmetric' if instance.symmetric else 'directed'}"
    common.emit(arguments, result.to_json(), [heading, str(result), *tour])
    common.write_certificate(arguments, result)
    if arguments.plot:
        export.save(solving.tour(result, style.detached()), arguments.plot)
    return 0
