"""The one place where files are decoded and written."""

from __future__ import annotations

import codecs
import gzip
import io
import json
import os
import re
import secrets
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError

MODEL_ENDINGS = (".cbf", ".dat-s", ".sdpa")

PathLike = str | os.PathLike[str]

MAX_BYTES = 256 * 2**20
MAX_NESTING = 32

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def suffix(path: PathLike) -> str:
    """The file's ending in lower case, looking through `.gz`."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


@contextmanager
def _opened(path: PathLike) -> Iterator[io.BufferedReader]:
    """The bytes of a plain or gzipped file. What goes wrong in reading them is an input error."""
    try:
        with open(path, "rb") as raw:
            yield io.BufferedReader(gzip.GzipFile(fileobj=raw)) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip data is truncated or damaged ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def read_text(path: PathLike) -> str:
    """The text of a plain or gzipped file in any Unicode encoding, with plain line ends."""
    with _opened(path) as stream:
        data = bytearray()
        while len(data) <= MAX_BYTES and (chunk := stream.read(2**22)):
            data += chunk
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MiB")
    text = _decode(bytes(data), path).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def read_lines(path: PathLike, start: bytes) -> Iterator[bytes]:
    """The lines of a plain or gzipped file of any length, if it begins with those bytes. Each may be as long as a whole file."""
    with _opened(path) as stream:
        is_wanted = stream.peek(len(start)).startswith(start)
        while is_wanted and (line := stream.readline(MAX_BYTES + 1)):
            if len(line) > MAX_BYTES:
                raise InputError(f"{path}: a line is longer than the limit of {MAX_BYTES >> 20} MiB")
            yield line


def _decode(data: bytes, path: PathLike) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:64]
    if encoding is None and head.count(0) * 3 > len(head):
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: not valid {encoding.upper()} text") from None
        # Keywords and numbers are ASCII in all our formats, so a code page only affects names and comments.
        return data.decode("cp1252", errors="replace")


class Numeral(str):
    """A JSON number as it was typed, so that it is read exactly and its size is checked first."""


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {key[:40]!r} appears twice")
        result[key] = value
    return result


def parse_json(text: str) -> Any:
    """Parse JSON, leaving each number as a `Numeral`."""
    brackets = re.sub(r'"(?:[^"\\]|\\.)*+"?|[^\[\]{}"]+', "", text).replace("{", "[").replace("}", "]")
    depth = 0
    for bracket in brackets:
        depth += 1 if bracket == "[" else -1
        if depth > MAX_NESTING:
            raise InputError(f"nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return json.loads(
            text, parse_int=Numeral, parse_float=Numeral, parse_constant=Numeral, object_pairs_hook=_without_repeats
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None


def version(value: object, known: Sequence[int], subject: str) -> int:
    """The version of a format, also if a JSON tool has written it as 1.0."""
    if not (match := re.fullmatch(r"([1-9][0-9]{0,8})(\.0*)?", str(value))):
        raise InputError(f'{subject} needs a whole number from 1 on as its "version"')
    if int(match[1]) not in known:
        raise InputError(f"{subject} has version {match[1]}, but this release reads versions up to {known[-1]}")
    return int(match[1])


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of any input error."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def check_writable(path: PathLike) -> None:
    """Refuse an output path before a long computation, not after it."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: cannot be written (it is a folder)")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot be written (there is no folder {target.parent})")


def check_apart(inputs: Iterable[PathLike], outputs: Iterable[PathLike]) -> None:
    """Refuse an output that would replace an input or another output, under whatever name."""

    def identity(path: PathLike) -> object:
        return (os.stat(path).st_dev, os.stat(path).st_ino) if os.path.isfile(path) else os.path.realpath(path)

    taken = dict.fromkeys(map(identity, inputs), "an input")
    for path in outputs:
        if identity(path) in taken and (os.path.isfile(path) or not os.path.exists(path)):
            raise InputError(f"{path}: cannot be written (it is also {taken[identity(path)]}); choose another name")
        taken[identity(path)] = "another output"


@contextmanager
def writing(name: PathLike) -> Iterator[None]:
    """What goes wrong in writing, such as a full disk, is an input error."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{name}: cannot be written ({error.strerror})") from None


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(wbits=16 + zlib.MAX_WBITS)  # with the header of gzip
    yield from map(compressor.compress, chunks)
    yield compressor.flush()


def write(path: PathLike, content: str | bytes | Iterable[bytes]) -> None:
    """Write a file atomically; gzipped if its name ends in `.gz`."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    chunks = [content.encode()] if isinstance(content, str) else [content] if isinstance(content, bytes) else content
    chunks = _gzipped(chunks) if target.suffix.lower() == ".gz" else chunks
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    with writing(path):
        if Path(path).exists() and not Path(path).is_file():  # a device or a pipe must not be replaced
            with open(path, "wb") as stream:
                stream.writelines(chunks)
            return
        try:
            with open(draft, "wb") as stream:
                stream.writelines(chunks)
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
