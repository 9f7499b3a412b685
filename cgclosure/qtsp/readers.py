"""Instance files: .aqtsp, TSPLIB, and tables of x and y."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..exact.numbers import Rational, shown
from ..formats.lines import fault, integer_in, number
from ..formats.tsplib import SIGNATURE, Rows
from ..runtime import files
from . import tsplib
from .instance import ABSENT, MAX_NODES, Instance, all_triples, check_size, on_points

MIN_SUMMANDS = 4
"""With fewer rows above it, a last point is often their sum by chance, as the fourth corner of a square is."""

_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sums?|mean|average|avg|median|summe|gesamt|totaal|totale|Σ)[ :.]*", re.I
)
# A spreadsheet's error, such as #DIV/0! or #N/A, is a damaged point and no comment.
_COMMENT = re.compile(r"\s*#(?![A-Z][A-Z/0_]*[!?]|N/[AD]\b|NV\b|#+\s*[,;\t]\s*-?\d)")
_NUMERIC = re.compile(r"[+\-\u2212]?[.,]?\d[\d.,/]*([eEdD][+-]?\d+)?|[+-]?(nan|inf(inity)?)", re.IGNORECASE)


def read(path: files.PathLike, cost: str | None = None, graph: str | None = None) -> Instance:
    """The instance in a file. What is not used as it stands is told in its `note`.

    Args:
        path: An .aqtsp file, a TSPLIB file with coordinates, or a table of x and y.
        cost: As for `Instance.from_points`, for the files that hold coordinates.
        graph: The same.

    >>> _ = (folder / "points.csv").write_text("x,y\\n0,0\\n4,0\\n0,3\\n")
    >>> cg.qtsp.read(folder / "points.csv").n
    3
    """
    content = files.read_text(path)
    with files.naming(path):
        if files.suffix(path) == ".aqtsp":
            if cost not in (None, "turn") or graph not in (None, "complete"):
                raise InputError("an .aqtsp file has its own costs and graph, so --cost and --graph do not apply")
            return replace(_aqtsp(content), name=Path(path).name)
        layout = tsplib.loads(content) if SIGNATURE.search(content) else _table(content)
        instance = on_points(layout.points, cost or "turn", graph or "complete", layout.edges)
        return replace(_through(instance, layout.fixed), name=Path(path).name, note="; ".join(layout.notes) or None)


def _through(instance: Instance, fixed: tsplib.Edges) -> Instance:
    """A tour uses an edge exactly if its triples at both ends do."""
    before, middle, after = instance.paths.T
    kept = np.ones(len(middle), bool)
    for i, j in (*fixed, *(edge[::-1] for edge in fixed)):
        kept &= (middle != i) | (before == j) | (after == j)
    return replace(instance, paths=instance.paths[kept], costs=instance.costs[kept]) if fixed else instance


def _aqtsp(content: str) -> Instance:
    lines = [(k, fields) for k, text in enumerate(content.split("\n"), 1) if (fields := text.split())]
    n = integer_in(lines[0][1].pop(0), lines[0][0], "the number of nodes", 0, MAX_NODES)
    found, expected = sum(len(fields) for _, fields in lines), math.perm(n, 3)
    if found != expected:
        raise fault(lines[-1][0], f"{n} nodes need {expected} costs, one for each triple, but the file has {found}")
    check_size(n, expected)
    values = np.array([number(token, k, "a cost") for k, fields in lines for token in fields], dtype=object)
    present = values != ABSENT
    return Instance.from_triples(n, all_triples(n)[present], values[present])


def _splitter(lines: list[str]) -> str | None:
    """The separator of the columns, judged from the last row; None for white space."""
    last = re.sub(r'"[^"]*"', "0", lines[-1]).strip()
    if ";" in last or "|" in last:
        return ";" if ";" in last else "|"
    if "," not in last:
        return "\t" if "\t" in last and " " in last and not all(map(_NUMERIC.fullmatch, last.split())) else None
    # "1,5 2,5" has decimal commas, and "1.5, 2.5" has not.
    return None if len(last.split()) > 1 and all(_NUMERIC.fullmatch(f) and f[-1] != "," for f in last.split()) else ","


def _rows(content: str) -> Rows:
    numbered = [(k, text) for k, text in enumerate(content.split("\n"), 1) if text.strip(' \t,;|"')]
    numbered = [(k, text) for k, text in numbered if not _COMMENT.match(text)]
    if not numbered:
        raise InputError("the file has no points")
    separator = _splitter([text for _, text in numbered])
    rows = []
    for k, text in numbered:
        try:
            fields = (
                text.split()
                if separator is None
                else next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            )
        except csv.Error as error:
            raise fault(k, str(error)) from None
        fields = [f.strip().strip('"') for f in fields]
        while not fields[-1]:
            fields.pop()
        rows.append((k, fields))
    return rows


def _table(content: str) -> tsplib.Layout:
    rows = _rows(content)
    # Titles and the header are the leading rows that do not look like a row of data.
    named = next((r + 1 for r, (_, fields) in enumerate(rows[:5]) if {"x", "y"} <= set(map(str.lower, fields))), 0)
    start = named or next((r for r, (_, fields) in enumerate(rows) if _is_data(fields)), len(rows))
    if start == len(rows):
        raise fault(rows[-1][0], f"expected the two numbers x and y, not {shown(' '.join(rows[-1][1]))}")
    header, rows = [f.lower() for f in rows[start - 1][1]] if start else [], rows[start:]
    width = len(rows[0][1])
    for k, fields in rows:
        if label := next(filter(_SUMMARY.fullmatch, fields), None):
            raise fault(k, f"the row {shown(label)} looks like a summary of the others; remove it, or rename the point")
        if len(fields) != width:
            raise fault(k, f"the row has {len(fields)} fields, but the first row of numbers has {width}")
    x, y = _columns(header, rows)
    points = [(_coordinate(fields[x], k, "x"), _coordinate(fields[y], k, "y")) for k, fields in rows]
    notes = ["the column z was not used"] * ("z" in header)
    if len(points) > MIN_SUMMANDS and all(points[-1]) and points[-1] == tuple(map(sum, zip(*points[:-1], strict=True))):
        notes.append(f"line {rows[-1][0]} was read as a point, though it is the sum of the rows above it")
    return tsplib.Layout(points, notes=notes)


def _is_data(fields: list[str]) -> bool:
    """Two numbers, or one in a row of two fields: a damaged first point must not pass for a title."""
    numbers = [bool(_NUMERIC.fullmatch(f)) for f in fields]
    return (
        (sum(numbers) >= 2 and numbers[-1])
        or (len(fields) == 2 and (numbers[0] or (numbers[1] and not fields[0].isalpha())))
        or sum(numbers[:3]) >= 2
    )


def _columns(header: list[str], rows: list[tuple[int, list[str]]]) -> tuple[int, int]:
    line, first = rows[0]
    if len(header) == len(first) and header.count("x") == header.count("y") == 1:
        return header.index("x"), header.index("y")
    numeric = [c for c, f in enumerate(first) if _NUMERIC.fullmatch(f)]
    if len(first) == 2 or len(numeric) == 2:
        return (0, 1) if len(first) == 2 else (numeric[0], numeric[1])
    if len(first) == 3 and any(
        all(fields[0] == str(i) for i, (_, fields) in enumerate(rows, start)) for start in (0, 1)
    ):
        return 1, 2
    raise fault(line, f"there are {len(first)} columns; name two of them x and y in a header row")


def _coordinate(field: str, line: int, what: str) -> Rational:
    return number(field if "." in field else field.replace(",", "."), line, what)
