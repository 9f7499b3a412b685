"""TSPLIB files: their sections, and the distances of a symmetric instance as Reinelt's specification defines them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations

from ..errors import InputError
from ..exact.numbers import Rational, shown
from ..runtime.budget import watched
from .graphs import GraphFile
from .lines import fault, integer_in, number

SIGNATURE = re.compile(r"^[ \t]*(DIMENSION[ \t]*:|[A-Z_]+_SECTION\b)", re.MULTILINE)

# Some files of the library head their fixed edges with "FIXED_EDGES :".
_HEADING = re.compile(r"\s*([A-Z_]+_SECTION|FIXED_EDGES)\b\s*:?(.*)", re.IGNORECASE)

Rows = list[tuple[int, list[str]]]
Place = Sequence[Rational]

PI, EARTH = 3.141592, 6378.388
"""The specification's own values. The published optima depend on them."""


def parts(content: str) -> tuple[dict[str, str], dict[str, Rows]]:
    """The header, and the numbered lines of each section."""
    header: dict[str, str] = {}
    sections: dict[str, Rows] = {}
    current, ended = None, False
    for k, text in enumerate(content.split("\n"), 1):
        key, colon, value = (part.strip() for part in text.partition(":"))
        heading = _HEADING.match(text)
        if ended or key == "EOF":
            ended = True
            if heading:
                raise fault(k, f"{heading[1]} comes after EOF; a file holds one instance")
        elif heading:
            current = sections.setdefault(heading[1].upper().removesuffix("_SECTION") + "_SECTION", [])
            current += [(k, heading[2].split())] * bool(heading[2].strip())
        elif colon:
            header[key], current = value, None
        elif key and current is not None:
            current.append((k, key.split()))
        elif sections and key[:1].isdigit():
            raise fault(k, f"the numbers {shown(key)} belong to no section")
    return header, sections


def _square(a: Place, b: Place) -> Rational:
    return sum((p - q) ** 2 for p, q in zip(a, b, strict=True))


def _offsets(a: Place, b: Place) -> list[Rational]:
    return [max(p, q) - min(p, q) for p, q in zip(a, b, strict=True)]


def _ceiling_of_root(value: Rational) -> int:
    return math.isqrt(math.ceil(value) - 1) + 1 if value else 0


def _nearest(value: Rational) -> int:
    return math.floor(2 * value + 1) // 2


def _geographic(a: Place, b: Place) -> int:
    """The digits after the point are minutes."""
    north, east, south, west = (PI * float(int(v) + 5 * (v - int(v)) / 3) / 180 for v in (*a, *b))
    across, apart, together = math.cos(east - west), math.cos(north - south), math.cos(north + south)
    return int(EARTH * math.acos(min(((1 + across) * apart - (1 - across) * together) / 2, 1)) + 1)


DISTANCES: dict[str, Callable[[Place, Place], int]] = {
    "EUC": lambda a, b: (math.isqrt(math.floor(4 * _square(a, b))) + 1) // 2,
    "CEIL": lambda a, b: _ceiling_of_root(_square(a, b)),
    "MAN": lambda a, b: _nearest(sum(_offsets(a, b))),
    "MAX": lambda a, b: _nearest(max(_offsets(a, b))),
    "ATT": lambda a, b: _ceiling_of_root(Fraction(_square(a, b)) / 10),
    "GEO": _geographic,
}

TRIANGLES = {"UPPER": "UPPER", "LOWER": "LOWER", "UPPER_COL": "LOWER", "LOWER_COL": "UPPER"}
"""One triangle by columns is the other one by rows."""


def distances(content: str, most: int) -> GraphFile:
    """The complete graph, which may have at most so many nodes."""
    header, sections = parts(content)
    if other := next((name for name in ("EDGE_DATA_SECTION", "FIXED_EDGES_SECTION") if name in sections), None):
        raise InputError(f"{other} is not read for this model; write the graph as an edge list")
    if "DIMENSION" not in header:
        raise InputError("this TSPLIB file has no DIMENSION")
    line = content[: content.index("DIMENSION")].count("\n") + 1
    n, kind = integer_in(header["DIMENSION"], line, "DIMENSION", 1, most), header.get("EDGE_WEIGHT_TYPE", "")
    name = "EDGE_WEIGHT_SECTION" if kind == "EXPLICIT" else "NODE_COORD_SECTION"
    if kind != "EXPLICIT" and kind.partition("_")[0] not in DISTANCES:
        raise InputError(
            f"EDGE_WEIGHT_TYPE must be EXPLICIT or of a kind among {', '.join(DISTANCES)}, not {shown(kind)}"
        )
    if not sections.get(name):
        raise InputError(f"this TSPLIB file has no {name}")
    if kind == "EXPLICIT":
        return GraphFile(n, 1, _explicit(sections[name], n, header.get("EDGE_WEIGHT_FORMAT", "")))
    first, places = _places(sections[name], n, 3 if kind.endswith("3D") else 2)
    distance = DISTANCES[kind.partition("_")[0]]
    return GraphFile(n, first, {(i, j): distance(places[i], places[j]) for i, j in watched(combinations(range(n), 2))})


def _places(rows: Rows, n: int, dimension: int) -> tuple[int, dict[int, Place]]:
    """The number of the first node, and the coordinates of each."""
    if len(rows) != n:
        raise fault(rows[-1][0], f"DIMENSION is {n}, but {len(rows)} nodes have coordinates")
    first, places = int(all(number(fields[0], k, "a node") != 0 for k, fields in rows)), dict[int, Place]()
    for k, (node, *fields) in rows:
        if len(fields) != dimension:
            raise fault(k, f"a node needs its number and {dimension} coordinates, but there are {len(fields)}")
        if (i := integer_in(node, k, "a node", first, first + n - 1) - first) in places:
            raise fault(k, f"two nodes have the number {node}")
        places[i] = [number(text, k, "a coordinate") for text in fields]
    return first, places


def _explicit(rows: Rows, n: int, form: str) -> dict[tuple[int, int], Rational]:
    triangle, has_diagonal = TRIANGLES.get(form.replace("_DIAG", "").removesuffix("_ROW")), "DIAG" in form
    if triangle is None and form != "FULL_MATRIX":
        raise InputError(f"EDGE_WEIGHT_FORMAT must be FULL_MATRIX or a triangle such as UPPER_ROW, not {shown(form)}")
    cells = [
        (i, j)
        for i in range(n)
        for j in range(n)
        if triangle is None or (has_diagonal if i == j else (i < j) == (triangle == "UPPER"))
    ]
    tokens, edges = [(k, text) for k, fields in rows for text in fields], dict[tuple[int, int], Rational]()
    if len(tokens) != len(cells):
        raise fault(rows[-1][0], f"DIMENSION {n} needs {len(cells)} weights as {form}, but there are {len(tokens)}")
    for (i, j), (k, text) in watched(zip(cells, tokens, strict=True)):
        if i != j and edges.setdefault((min(i, j), max(i, j)), weight := number(text, k, "a weight")) != weight:
            raise fault(k, f"the distances between the nodes {j + 1} and {i + 1} differ, but the model is undirected")
    return edges
