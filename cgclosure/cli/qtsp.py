"""Solve a quadratic travelling salesman problem."""

from __future__ import annotations

import argparse
import textwrap

from .. import qtsp
from ..plot import export, solving, style
from ..qtsp.geometry import COSTS
from ..qtsp.solver import SETTINGS
from ..qtsp.state import TourResult
from . import common, output


def add_instance_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--setting", choices=SETTINGS, help="the QTSP method (default: auto)")
    parser.add_argument(
        "--fractional", action="store_true", default=None, help="look for the setting's cuts at fractional points too"
    )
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
    instance = common.read_in_time(arguments, lambda path: qtsp.read(path, arguments.cost, arguments.graph))
    if instance is None:
        result = TourResult.unread(common.UNREAD, bool(arguments.certificate))
        output.finish(arguments, result.to_json(), [str(result)], certificate=result.certificate)
        return 0
    options = common.search_limits(arguments) | {"workers": arguments.workers, "scheduler": arguments.scheduler}
    options |= {"certify": bool(arguments.certificate), "fractional": bool(arguments.fractional)}
    result = qtsp.solve(instance, arguments.setting or "auto", **options)
    nodes = " ".join(map(str, (result.tour or [])[:200])) + " ... (--json lists all)" * (len(result.tour or []) > 200)
    tour = textwrap.wrap(nodes, 100, initial_indent="tour       ", subsequent_indent=" " * 11)
    heading = f"instance   {instance.n} nodes, {'symmetric' if instance.symmetric else 'directed'}"
    output.finish(
        arguments,
        result.to_json(),
        [heading, str(result), *tour],
        certificate=result.certificate,
        plot=lambda path: export.save(solving.tour(result, style.detached()), path),
    )
    return 0
