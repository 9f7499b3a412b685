"""An optimality certificate in memory: its head, and its steps compressed."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ...checker import verdict
from ...exact.arrays import Array

TREE_OPENS, TREE_CLOSES = ',"tree":[', "]}"
"""The end of the first line of a file, and its last line. Each line between them is one step."""

TRUSTED = "cuts from the user's separators were stated as rows, and nothing has checked that they hold"
"""Among the notes on what was reinterpreted."""

SINCE_VERSION_5 = '"products"', '"vector"', '"kernel"', '"switches"'
"""A proof without these is written as version 3, which earlier releases can check."""

CHUNK = 2**16

Multiplier = dict[str, Any]


def written(value: Any) -> int | str:
    """An exact number in JSON: an integer if any reader can hold it, and otherwise a string."""
    return int(value.numerator) if value.denominator == 1 and abs(value) < 2**53 else str(value)


def pairs(vector: Array) -> list[list[int]]:
    """A vector of integers by its places and entries that are not zero."""
    return [[i, int(vector[i])] for i in vector.nonzero()[0].tolist()]


def _line(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"))


class Transcript:
    """The steps of a proof as they are taken."""

    def __init__(self) -> None:
        self._compressor, self._data, self._version = zlib.compressobj(1), bytearray(), 3

    def add(self, *step: Any) -> None:
        line = _line(step)
        self._version = 5 if any(word in line for word in SINCE_VERSION_5) else self._version
        self._data += self._compressor.compress(line.encode() + b"\n")

    def finish(self, kind: str, head: dict[str, Any]) -> Certificate:
        start = {"format": verdict.FORMAT, "version": self._version, "kind": kind}
        return Certificate(start | head, bytes(self._data + self._compressor.flush()))


@dataclass(frozen=True)
class Certificate:
    head: dict[str, Any] = field(repr=False)
    compressed: bytes = field(repr=False)
    claim: str = ""
    """What the checker has confirmed, in words."""

    def _lines(self) -> Iterator[bytes]:
        decompressor, rest = zlib.decompressobj(), b""
        for start in range(0, len(self.compressed), CHUNK):
            *lines, rest = (rest + decompressor.decompress(self.compressed[start : start + CHUNK])).split(b"\n")
            yield from lines

    def check(self) -> verdict.Verification:
        return verdict.check(self.head | {"tree": map(json.loads, self._lines())})

    def document(self) -> dict[str, Any]:
        return dict(json.loads(b"".join(self.chunks())))

    def chunks(self) -> Iterator[bytes]:
        yield (_line(self.head)[:-1] + TREE_OPENS).encode()
        for k, line in enumerate(self._lines()):
            yield (b",\n" if k else b"\n") + line
        yield f"\n{TREE_CLOSES}\n".encode()
