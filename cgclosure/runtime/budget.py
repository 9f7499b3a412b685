"""Time limits and progress reports for long computations."""

from __future__ import annotations

import gc
import math
import numbers
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import chain, islice
from typing import TypeVar

from ..errors import InputError, TimeLimitError, UndecidedError

GRACE = 2.0
"""Seconds that a step gets past the time limit, if the result depends on it."""

OVERRUN = GRACE / 4
"""Seconds after which a solver that has not stopped at its limit, or at Ctrl-C, is stopped by an exception."""

STRIDE = 500
"""Small steps between two looks at the clock."""

T = TypeVar("T")

INTERRUPTED = "interrupted by Ctrl-C"

STOPS = (KeyboardInterrupt, UndecidedError, OverflowError)
"""What ends a computation early and leaves an unproved result."""

Progress = bool | Callable[[str], None]

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


def seconds(time_limit: float | None) -> float:
    """A validated time limit; infinity for None."""
    if time_limit is None:
        return math.inf
    if not isinstance(time_limit, numbers.Real) or not time_limit >= 0:
        raise InputError(f"the time limit must be a number of seconds, at least 0, not {time_limit!r}")
    return float(time_limit)


def count(value: object, name: str, least: int = 1) -> int:
    """A validated whole-number option."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


@contextmanager
def exactly(seconds: float) -> Iterator[None]:
    """Make `check` raise after that long, whatever the enclosing limit."""
    token = _deadline.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def limit(time_limit: float | None) -> AbstractContextManager[None]:
    """Make `check` raise once the time has passed. An enclosing limit stays in force."""
    return exactly(min(_deadline.get() - time.monotonic(), seconds(time_limit)))


def at_least(seconds: float) -> AbstractContextManager[None]:
    """Allow that long even past the time limit, for short work without which there is nothing to return."""
    return exactly(max(left(), seconds))


def left() -> float:
    """The seconds until the limit."""
    return max(_deadline.get() - time.monotonic(), 0.0)


def check(needed: float = 0.0) -> None:
    """Raise if the time has passed, or would during a step of so many seconds."""
    if time.monotonic() + needed > _deadline.get():
        raise TimeLimitError("the time limit was reached")


@contextmanager
def building() -> Iterator[None]:
    """For making very many small objects without cycles. Python's collector would go through all objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def watched(values: Iterable[T]) -> Iterator[T]:
    """The values of a long loop of small steps. It raises if the time has passed, unless the loop is short."""

    def strides(stream: Iterator[T]) -> Iterator[Iterable[T]]:
        yield islice(stream, STRIDE)
        for first in stream:
            check()
            yield chain([first], islice(stream, STRIDE))

    return chain.from_iterable(strides(iter(values)))


def reading(read: Callable[[], T], time_limit: float | None) -> tuple[T, float | None]:
    """The input of a command, and what is left of its time limit. A small file is read whatever the limit."""
    start = time.monotonic()
    with exactly(max(seconds(time_limit), GRACE)):
        return read(), time_limit and max(time_limit - (time.monotonic() - start), 0)


def check_overdue() -> None:
    """For basic operations, which the tidying up after a stop needs too: raise only once the limit is well past."""
    check(-GRACE / 2)


def reason(error: BaseException) -> str:
    """Why a computation stopped, for the `reason` of an unproved result."""
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED
    if isinstance(error, OverflowError):
        return "the numbers are too large for the floating-point search; try scaling them down"
    return str(error)


class Reporter:
    """Passes on at most one line every two seconds, so that short runs stay silent."""

    def __init__(self, progress: Progress = False) -> None:
        self._progress = progress
        self._start = self._last = time.monotonic()

    def due(self) -> bool:
        return bool(self._progress) and time.monotonic() - self._last >= 2

    def __call__(self, message: str) -> None:
        if self.due():
            self.announce(message)

    def announce(self, message: str) -> None:
        """A line that is not held back."""
        if not self._progress:
            return
        self._last = time.monotonic()
        line = f"[{self._last - self._start:6.1f} s] {message}"
        if callable(self._progress):
            self._progress(line)
        else:
            with suppress(OSError):  # a full disk or a closed pipe is no reason to end the work
                print(line, file=sys.stderr, flush=True)


class Stopwatch:
    """The time limit and Ctrl-C of a solver, which polls them. Inside `with`, Ctrl-C sets a flag instead of raising.

    Soon after either, `check` raises, for the steps that do not poll.
    `work` counts what has been done, in nominal seconds. A search steers by that and never by the clock, so that it repeats.
    """

    def __init__(self, time_limit: float | None) -> None:
        self._start = time.monotonic()
        self.limit = seconds(time_limit)
        self._end = self._start + self.limit
        self._exits = ExitStack()
        self.interrupted = False
        self.work = self._stopped = 0.0

    def __enter__(self) -> Stopwatch:
        self._exits.enter_context(exactly(self.left + OVERRUN))
        if threading.current_thread() is threading.main_thread() and callable(signal.getsignal(signal.SIGINT)):
            self._exits.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, self._interrupt))
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()
        self._stopped = self.elapsed

    def restart(self, time_limit: float | None) -> None:
        """Go on with a new limit. The time since it was last left does not count."""
        self.limit, now = seconds(time_limit), time.monotonic()
        self._start, self._end, self.interrupted = now - self._stopped, now + self.limit, False

    def _interrupt(self, *_: object) -> None:
        self.interrupted = True
        _deadline.set(min(_deadline.get(), time.monotonic() + OVERRUN))

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(self._end - time.monotonic(), 0.0)

    @property
    def status(self) -> str | None:
        """Why the solver must stop now, if it must."""
        return "interrupted" if self.interrupted else None if self.left else "time_limit"
