"""Options and output that the commands share."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from ..errors import UndecidedError
from ..isdp.result import Result
from ..runtime import files

MAX_LINES = 12


def non_negative(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value >= 0:
        raise argparse.ArgumentTypeError(f"must be a number, at least 0, not {text!r}")
    return value


def positive_integer(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"must be a whole number, at least 1, not {text!r}")
    return int(text)


def whole_number(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"must be a whole number, at least 0, not {text!r}")
    return int(text)


def add_limits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time-limit", type=non_negative, metavar="S", help="return the best result after S seconds")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def add_search_limits(parser: argparse.ArgumentParser) -> None:
    add_limits(parser)
    parser.add_argument("--gap", type=non_negative, default=0.0, metavar="G", help="the relative gap at which to stop")
    parser.add_argument("--node-limit", type=positive_integer, metavar="N", help="return the best result after N nodes")
    parser.add_argument("--seed", type=whole_number, default=0, metavar="N", help="the seed of the search (default: 0)")


def add_certificate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--certificate", metavar="OUT", help="prove the answer in a second pass, and write the proof")


def wants_certificate(arguments: argparse.Namespace) -> bool:
    if arguments.certificate:
        files.check_writable(arguments.certificate)
    return bool(arguments.certificate)


def write_certificate(arguments: argparse.Namespace, result: Result) -> None:
    if arguments.certificate:
        try:
            result.certificate(arguments.certificate)
        except UndecidedError as error:
            note(str(error))


def add_workers(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--workers", type=positive_integer, metavar="N", help=meaning)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def search_limits(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        "time_limit": arguments.time_limit,
        "gap": arguments.gap,
        "node_limit": arguments.node_limit,
        "seed": arguments.seed,
        "progress": not arguments.quiet,
    }


def emit(arguments: argparse.Namespace, data: dict[str, Any], report: Iterable[str]) -> None:
    print(json.dumps(data, allow_nan=False) if arguments.json else "\n".join(report))


def note(message: str) -> None:
    print(f"cgclosure: {message}", file=sys.stderr)


def shortened(lines: Sequence[str], indent: str = "  ") -> list[str]:
    more = [f"... and {len(lines) - MAX_LINES} more (--json lists all)"] * (len(lines) > MAX_LINES)
    return [indent + line for line in (*lines[:MAX_LINES], *more)]


def printable(text: str) -> str:
    """Text from a file, without characters that would steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
