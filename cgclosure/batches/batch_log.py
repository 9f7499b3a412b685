"""Batch results as JSON Lines: one record for each finished task."""

from __future__ import annotations

import fcntl
import json
import os
from contextlib import ExitStack
from typing import Any

from ..errors import InputError
from ..runtime import files

FORMAT = "cgclosure-batch"
VERSION = 1

Record = dict[str, Any]

_START = json.dumps({"format": FORMAT})[:-1].encode()


def _parse(data: bytes) -> tuple[list[Record], int]:
    """The records, and the length of the data without a last line that a kill has cut short."""
    records, length = [], 0
    for number, line in enumerate(data.splitlines(keepends=True), 1):
        try:
            record = json.loads(line) if line.strip() else None
        except (ValueError, RecursionError):
            if not line.endswith(b"\n") and _START.startswith(line.rstrip(b"\0")[: len(_START)]):
                break
            raise InputError(f"line {number}: not a batch result") from None
        if record is not None:
            if (
                not isinstance(record, dict)
                or record.get("format") != FORMAT
                or not {"key", "task", "status"} <= record.keys()
            ):
                raise InputError(f"line {number}: not a batch result")
            if record.get("version") != VERSION:
                raise InputError(
                    f"line {number}: the record has version {record.get('version')}, but this release reads version {VERSION}"
                )
            records.append(record)
        length += len(line)
    return records, length


def read(path: files.PathLike) -> list[Record]:
    """The records of a batch's output, in the order in which the tasks finished.

    Args:
        path: The file that `batch` wrote.

    >>> _ = cg.batch({"disc": cg.examples.disc(1)}, folder / "read.jsonl", workers=1)
    >>> [record["task"] for record in cg.read_batch(folder / "read.jsonl")]
    ['disc']
    """
    with files.naming(path):
        try:
            with open(path, "rb") as stream:
                return _parse(stream.read())[0]
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})") from None


class Log:
    """The output file, locked against a second run. `records` holds what is in it."""

    def __init__(self, path: files.PathLike) -> None:
        files.check_writable(path)
        self._path = path

    def __enter__(self) -> Log:
        self.records: list[Record] = []
        self._is_file = os.path.isfile(self._path) or not os.path.exists(self._path)  # and no device or pipe
        with files.writing(self._path), ExitStack() as exits:
            self._stream = exits.enter_context(open(self._path, "a+b" if self._is_file else "wb", buffering=0))
            if self._is_file:
                with files.naming(self._path):
                    self._resume()
            exits.pop_all()
        return self

    def _resume(self) -> None:
        try:
            fcntl.flock(self._stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another batch is writing to it") from None
        self._stream.seek(0)
        data = self._stream.read()
        self.records, length = _parse(data)
        self._stream.truncate(length)
        self._write(b"\n" * (length > 0 and data[length - 1 : length] != b"\n"))

    def __exit__(self, *_: object) -> None:
        self._stream.close()

    def _write(self, data: bytes) -> None:
        while data:
            data = data[self._stream.write(data) :]
        if self._is_file:
            os.fsync(self._stream.fileno())

    def append(self, record: Record) -> Record:
        """If the disk is full, the records before this one stay, and the next run drops what there is of it."""
        record = {"format": FORMAT, "version": VERSION, **record}
        with files.writing(self._path):
            self._write(json.dumps(record, allow_nan=False).encode() + b"\n")
        return record
