"""Certificates as JSON files."""

from __future__ import annotations

import json
from typing import Any

from ..proofs import checker
from ..runtime import files


def write(document: dict[str, Any], path: files.PathLike) -> None:
    files.write(path, json.dumps(document, separators=(",", ":")) + "\n")


def verify(certificate: dict[str, Any] | files.PathLike) -> checker.Verification:
    """Check a certificate, given as a file or as the dictionary that `Spectrahedron.certificate` returns.

    Returns `valid`, the `reason`, and the `rank` if the certificate proves one. It counts as true only if it is valid.

    Args:
        certificate: The path or the dictionary.

    >>> outcome = cg.verify(cg.examples.disc("3/2").certificate())
    >>> outcome.valid, outcome.rank
    (True, 1)
    """
    if isinstance(certificate, dict):
        return checker.check(certificate)
    content = files.read_text(certificate)
    with files.naming(certificate):
        return checker.check(files.parse_json(content))
