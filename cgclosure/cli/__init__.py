"""The command line. Each command is a module with `configure(parser)` and `run(arguments)`."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence

from .. import __version__
from ..errors import InputError, UndecidedError
from . import batch, closure, common, normal_form, qtsp, rank, solve, tdi, verify

COMMANDS = {
    "closure": closure,
    "rank": rank,
    "verify": verify,
    "solve": solve,
    "qtsp": qtsp,
    "tdi": tdi,
    "normal-form": normal_form,
    "batch": batch,
}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="cgclosure", description="Chvátal–Gomory closures of spectrahedra, and integer SDPs."
    )
    top.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        summary = (module.__doc__ or "").splitlines()[0]
        command = commands.add_parser(name, help=summary, description=summary)
        module.configure(command)
        command.add_argument("--json", action="store_true", help="print one JSON object instead of the report")
        command.set_defaults(run=module.run)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 for any answer, 1 for a rejected certificate, 2 for bad input, 3 or 130 for no answer."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    sys.set_int_max_str_digits(0)  # the readers have their own limits, and exact results may be longer
    arguments = parser().parse_args(argv)
    try:
        status = int(arguments.run(arguments))
        sys.stdout.flush()
        return status
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except UndecidedError as error:
        return _fail(f"undecided: {error}", 3)
    except MemoryError:
        return _fail("error: the input needs more memory than there is", 2)
    except KeyboardInterrupt:
        return _fail("interrupted before there was a result", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _fail(message: str, status: int) -> int:
    common.note(message)
    return status
