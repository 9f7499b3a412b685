"""Certificates as JSON files. One with a tree, laid out as we write it, is read a step at a time."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from typing import Any

from ..checker.verdict import FORMAT, DamagedError
from ..errors import InputError
from ..isdp.proof.certificate import TREE_CLOSES, TREE_OPENS
from ..runtime import files

HEAD = f'{{"format":"{FORMAT}","version":'


def write(document: dict[str, Any], path: files.PathLike) -> None:
    files.write(path, json.dumps(document, separators=(",", ":")) + "\n")


def read(path: files.PathLike) -> Any:
    """The document. Its `tree` may be an iterator that goes on reading the file."""
    lines = files.read_lines(path, HEAD.encode()) if os.path.isfile(path) else iter(())  # a pipe can be read only once
    first = next(lines, b"").decode(errors="replace").rstrip()
    if not first.endswith(TREE_OPENS):
        content = files.read_text(path)
        with files.naming(path):
            return files.parse_json(content)
    with files.naming(path):
        return files.parse_json(first + TREE_CLOSES) | {"tree": _steps(lines)}


def _steps(lines: Iterator[bytes]) -> Iterator[Any]:
    try:
        for number, line in enumerate(map(bytes.strip, lines), 2):
            if line == TREE_CLOSES.encode():
                if any(map(bytes.strip, lines)):
                    raise DamagedError(f"line {number}: something follows the end of the certificate")
                return
            try:
                step = json.loads(line.removesuffix(b","), parse_float=files.Numeral, parse_constant=files.Numeral)
            except (ValueError, RecursionError):
                raise DamagedError(f"line {number}: not one step in valid JSON") from None
            yield step
    except InputError as error:
        raise DamagedError(str(error)) from None
    raise DamagedError("the file ends before its tree does")
