"""TSPLIB files: the coordinates, the edges if they are listed, and the fixed edges."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import InputError
from ..exact.numbers import Rational, shown
from ..formats.lines import fault, number
from ..formats.tsplib import Rows, parts

_COORDINATES = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")
_EDGES, _FIXED = "EDGE_DATA_SECTION", "FIXED_EDGES_SECTION"
_END = "-1"

Edges = list[tuple[int, int]]


@dataclass
class Layout:
    """Points in the plane. `edges` is None for a complete graph, and `notes` tell of what was not used as it stands."""

    points: list[tuple[Rational, Rational]]
    edges: Edges | None = None
    fixed: Edges = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def loads(content: str) -> Layout:
    header, sections = parts(content)
    source = next((name for name in _COORDINATES if sections.get(name)), None)
    if source is None:
        raise InputError(f"this TSPLIB file has no coordinates ({' or '.join(_COORDINATES)}), so it has no angles")
    rows = sections[source]
    for k, fields in rows:
        if len(fields) != 3:
            raise fault(k, f"a node needs its number and two coordinates, but the line has {len(fields)} fields")
    if "DIMENSION" in header and number(header["DIMENSION"], rows[0][0] - 1, "DIMENSION") != len(rows):
        raise fault(rows[-1][0], f"DIMENSION is {header['DIMENSION']}, but {len(rows)} nodes have coordinates")
    layout = Layout([(number(x, k, "x"), number(y, k, "y")) for k, (_, x, y) in rows])
    if _EDGES in sections or _FIXED in sections:
        _read_edges(layout, header, sections, rows)
    if header.get("EDGE_WEIGHT_TYPE") == "GEO":
        layout.notes.append("latitude and longitude were used as plane coordinates")
    if unused := [name for name in sections if name not in (source, _EDGES, _FIXED)]:
        layout.notes.append(f"the costs come from {source}; not used: {', '.join(unused)}")
    return layout


def _read_edges(layout: Layout, header: dict[str, str], sections: dict[str, Rows], nodes: Rows) -> None:
    if header.get("TYPE", "TSP").split()[:1] in (["ATSP"], ["SOP"]):
        raise InputError(f"the edges of a file of TYPE {header['TYPE']} have a direction, which is not supported")
    index: dict[Rational, int] = {}
    for i, (k, fields) in enumerate(nodes):
        if index.setdefault(number(fields[0], k, "the number of a node"), i) != i:
            raise fault(k, f"two nodes have the number {fields[0]}, so the edges are ambiguous")
    layout.fixed = _pairs(_lists(sections.get(_FIXED, []), index), _FIXED)
    if _EDGES not in sections:
        return
    lists, form = _lists(sections[_EDGES], index), header.get("EDGE_DATA_FORMAT")
    if form == "ADJ_LIST":
        layout.edges = [(first, other) for _, (first, *others) in lists for other in others]
    elif form == "EDGE_LIST":
        layout.edges = _pairs(lists, _EDGES)
    else:
        raise InputError(f"{_EDGES} needs an EDGE_DATA_FORMAT of EDGE_LIST or ADJ_LIST")


def _lists(rows: Rows, index: dict[Rational, int]) -> list[tuple[int, list[int]]]:
    """The lists of nodes that each end in -1, with the line on which they do."""
    found: list[tuple[int, list[int]]] = []
    nodes: list[int] = []
    for k, token in ((k, token) for k, fields in rows for token in fields):
        if token == _END:
            found += [(k, nodes)] * bool(nodes)
            nodes = []
        elif (node := index.get(number(token, k, "a node"))) is not None:
            nodes.append(node)
        else:
            raise fault(k, f"an edge names the node {shown(token)}, which has no coordinates")
    if nodes:
        raise fault(rows[-1][0], f"the list of edges does not end in {_END}")
    return found


def _pairs(lists: list[tuple[int, list[int]]], section: str) -> Edges:
    pairs: Edges = []
    for k, nodes in lists:
        if len(nodes) % 2 or any(map(int.__eq__, nodes[::2], nodes[1::2])):
            raise fault(k, f"each edge of {section} needs two different nodes")
        pairs += zip(nodes[::2], nodes[1::2], strict=True)
    return pairs
