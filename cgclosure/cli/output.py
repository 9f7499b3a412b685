"""What a command leaves behind: its files first, and then its report."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from ..errors import InputError, UndecidedError
from ..runtime import files

MAX_LINES = 12

Writer = Callable[[str], object]


def finish(arguments: argparse.Namespace, data: dict[str, Any], report: Iterable[str], **writers: Writer) -> None:
    """Each writer gets the path of the option with its name, if that was given. One that fails costs nothing else."""
    faults = []
    for option, write in writers.items():
        try:
            if path := getattr(arguments, option):
                write(path)
        except InputError as error:
            faults.append(str(error))
        except UndecidedError as error:
            note(str(error))
        except KeyboardInterrupt:
            note(f"interrupted before {path} was written")
    try:
        with files.writing("standard output"):
            _print(json.dumps(data, allow_nan=False) if arguments.json else "\n".join(report))
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError("; ".join(faults))


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:
        note("standard output was closed before the report ended")


def note(message: str) -> None:
    with suppress(OSError):
        print(f"cgclosure: {message}", file=sys.stderr)


def release_streams() -> None:
    """Drop what could not be written, lest Python try again as it exits and replace the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def shortened(lines: Sequence[str], indent: str = "  ") -> list[str]:
    more = [f"... and {len(lines) - MAX_LINES} more (--json lists all)"] * (len(lines) > MAX_LINES)
    return [indent + line for line in (*lines[:MAX_LINES], *more)]


def printable(text: str) -> str:
    """Text from a file, without characters that would steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
