"""The command line. Each command is a module with `configure(parser)` and `run(arguments)`."""

from __future__ import annotations

import argparse
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from types import FrameType

from .. import __version__
from ..errors import InputError, UndecidedError
from ..runtime import files
from . import batch, closure, normal_form, output, qtsp, rank, solve, tdi, verify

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


FILE_OPTIONS = ("file", "generators"), ("certificate", "plot", "output")
"""Those that name an input, and those that name an output."""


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
        _check_files(arguments)
        with _terminating_gently():
            return int(arguments.run(arguments))
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except UndecidedError as error:
        return _fail(f"undecided: {error}", 3)
    except MemoryError:
        return _fail("error: the input needs more memory than there is", 2)
    except KeyboardInterrupt:
        return _fail("interrupted before there was a result", 130)
    finally:
        output.release_streams()


def _check_files(arguments: argparse.Namespace) -> None:
    """Before a long computation, and not after it."""
    inputs, outputs = ([path for name in names if (path := getattr(arguments, name, None))] for names in FILE_OPTIONS)
    files.check_apart([*inputs, *getattr(arguments, "files", ())], outputs)
    for path in outputs:
        files.check_writable(path)


@contextmanager
def _terminating_gently() -> Iterator[None]:
    """SIGTERM does whatever Ctrl-C would do at that moment. That holds too in a background job, which ignores Ctrl-C."""
    is_ignored = signal.getsignal(signal.SIGINT) == signal.SIG_IGN

    def interrupt(number: int, frame: FrameType | None) -> None:
        if number == signal.SIGTERM or not is_ignored:
            signal.default_int_handler(number, frame)

    def terminate(number: int, frame: FrameType | None) -> None:
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else interrupt)(number, frame)

    with ExitStack() as exits:
        if threading.current_thread() is threading.main_thread():
            for number, handler in ((signal.SIGINT, interrupt), (signal.SIGTERM, terminate)):
                exits.callback(signal.signal, number, signal.signal(number, handler))
        yield


def _fail(message: str, status: int) -> int:
    output.note(message)
    return status
