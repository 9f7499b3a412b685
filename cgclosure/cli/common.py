"""Options that the commands share."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from typing import Any, TypeVar

from ..errors import TimeLimitError
from ..models.files import MODELS
from ..runtime import budget

T = TypeVar("T")

UNREAD = "the time limit was reached while the file was read"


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


def add_model(parser: argparse.ArgumentParser, subject: str) -> None:
    parser.add_argument("--model", choices=MODELS, help=f"read {subject} as a graph or an assignment, for this model")
    parser.add_argument("--k", type=positive_integer, metavar="K", help="the number of parts, for max_k_cut")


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


def read_in_time(arguments: argparse.Namespace, read: Callable[[str], T]) -> T | None:
    """The content of the file, or None if the time limit passes first. The time that this takes comes off the limit."""
    try:
        content, arguments.time_limit = budget.reading(lambda: read(arguments.file), arguments.time_limit)
    except TimeLimitError:
        return None
    return content
