"""Keeping the text of a Rust panic from the user. Rust writes it straight to the descriptor of standard error."""

from __future__ import annotations

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

STANDARD_ERROR = 2

PANIC = b"panicked at"


class PanicError(RuntimeError):
    """A library that is written in Rust has given up."""


class _Diversion:
    """Standard error goes to a file while any thread needs that. Its text is passed on afterwards, unless it has a panic."""

    def __init__(self) -> None:
        self._lock, self._users, self._descriptors = threading.Lock(), 0, list[int]()

    def __enter__(self) -> None:
        with self._lock, suppress(OSError):  # without a file, or without standard error, nothing is diverted
            self._users += 1
            if self._users == 1:
                self._descriptors = [os.dup(STANDARD_ERROR), _scratch_file()]
                os.dup2(self._descriptors[1], STANDARD_ERROR)

    def __exit__(self, *_: object) -> None:
        with self._lock, suppress(OSError):
            self._users -= 1
            if not self._users and self._descriptors:
                (original, scratch), self._descriptors = self._descriptors, []
                os.dup2(original, STANDARD_ERROR)
                text = os.pread(scratch, os.lseek(scratch, 0, os.SEEK_END), 0)
                os.close(original)
                os.close(scratch)
                if text and PANIC not in text:
                    os.write(STANDARD_ERROR, text)


def _scratch_file() -> int:
    if hasattr(os, "memfd_create"):
        return os.memfd_create("stderr")
    with tempfile.TemporaryFile() as stream:
        return os.dup(stream.fileno())


_diversion = _Diversion()


@contextmanager
def caught(is_likely: bool = True) -> Iterator[None]:
    """A panic inside becomes a PanicError. If it `is_likely` it prints nothing, which costs a fifth of a tiny solve."""
    with _diversion if is_likely else nullcontext():
        try:
            yield
        except BaseException as error:
            if type(error).__name__ == "PanicException":  # PyO3 does not export the class
                raise PanicError from None
            raise
