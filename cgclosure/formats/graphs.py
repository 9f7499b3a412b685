"""Graph files: edge lists as rudy, Gset and Biq Mac write them, DIMACS, and graph6. The content tells which it is."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from ..errors import InputError
from ..exact.numbers import Rational, shown
from .lines import Token, fault, integer_in, number, rows_of

MOST = 10**9
"""Of a count in a header. Each model has a far lower limit of its own."""

_GRAPH6 = re.compile(r"(>>graph6<<)?([?-~]+)")
_SIX_BITS, _LONG = 63, 63
"""What is added to each six bits to make them printable, and the value that announces a longer number of nodes."""


@dataclass
class GraphFile:
    """The nodes are counted from 0 here, and from `first` in the file. An edge is (i, j) with i ≤ j."""

    n: int
    first: int
    edges: dict[tuple[int, int], Rational]
    node_weights: dict[int, Rational] = field(default_factory=dict)


def loads(content: str) -> GraphFile:
    if not (rows := rows_of(content)):
        raise InputError("the file has only comments")
    line, word = rows[0][0]
    if word.startswith((":", ">>sparse6", "&", ">>digraph6")):
        raise fault(line, "this is sparse6 or digraph6; convert it to graph6")
    if len(rows[0]) == 1 and _GRAPH6.fullmatch(word):
        return _graph6(rows)
    return _dimacs(rows) if any(row[0][1] in ("p", "e") for row in rows) else _edge_list(rows)


def _count(token: Token, what: str) -> int:
    return integer_in(token[1], token[0], what, 0, MOST)


def _edge_list(rows: list[list[Token]]) -> GraphFile:
    """n and m, and then each edge with its weight, or each without. The lines may be wrapped anywhere."""
    if len(rows[0]) == 1 and len(rows) > 1 and len(rows[1]) == 1:
        rows = [rows[0] + rows[1], *rows[2:]]
    if len(rows[0]) < 2:
        raise fault(rows[0][0][0], f"expected the numbers of nodes and of edges, not {shown(rows[0][0][1])}")
    (nodes, edges, *tokens), widths = chain.from_iterable(rows), {len(row) for row in rows[1:]}
    n, m = _count(nodes, "the number of nodes"), _count(edges, "the number of edges")
    is_by_lines = len(rows[0]) == 2 and widths in ({2}, {3})
    width = widths.pop() if is_by_lines else next((k for k in (3, 2) if len(tokens) == k * m), None)
    if width is None:
        odd = next((row for row in rows[1:] if len(row) != len(rows[1])), rows[-1])
        raise fault(odd[0][0], f"line {edges[0]} announces {m} edges, which {len(tokens)} numbers cannot be")
    return _graph(n, edges, [tokens[k : k + width] for k in range(0, len(tokens), width)], [])


def _dimacs(rows: list[list[Token]]) -> GraphFile:
    lines: dict[str, list[list[Token]]] = {"p": [], "e": [], "n": []}
    for (line, kind), *fields in rows:
        lengths = {"p": (3,), "e": (2, 3), "n": (2,)}.get(kind)
        if lengths is None and kind not in ("d", "v", "x"):  # those tell how the graph was made
            raise fault(line, f"a line of a DIMACS graph starts with c, p, e or n, not with {shown(kind)}")
        if lengths is not None and len(fields) not in lengths:
            raise fault(line, f"{kind} is followed by {len(fields)} fields, but it needs {lengths[0]}")
        lines.get(kind, []).append(fields)
    if len(lines["p"]) != 1:
        line = lines["p"][1][0][0] if lines["p"] else rows[0][0][0]
        raise fault(line, "a DIMACS graph has one line such as 'p edge 125 6963', with its numbers of nodes and edges")
    _, nodes, edges = lines["p"][0]
    return _graph(_count(nodes, "the number of nodes"), edges, lines["e"], lines["n"])


def _graph(n: int, announced: Token, edges: list[list[Token]], weights: list[list[Token]]) -> GraphFile:
    """An edge that is listed again counts once. The header may count it either way."""
    named = [*(token for edge in edges for token in edge[:2]), *(row[0] for row in weights)]
    first = int(all(number(text, line, "a node") != 0 for line, text in named))
    graph = GraphFile(n, first, {})

    def node(token: Token) -> int:
        return integer_in(token[1], token[0], "a node", first, first + n - 1) - first

    for tail, head, *rest in edges:
        pair, weight = sorted([node(tail), node(head)]), number(rest[0][1], rest[0][0], "a weight") if rest else 1
        if graph.edges.setdefault((pair[0], pair[1]), weight) != weight:
            raise fault(tail[0], f"the edge {tail[1]} {head[1]} is listed again, with another weight")
    for token, (line, text) in weights:
        if graph.node_weights.setdefault(node(token), weight := number(text, line, "a weight")) != weight:
            raise fault(line, f"the node {token[1]} is listed again, with another weight")
    if (m := _count(announced, "the number of edges")) not in (len(edges), len(graph.edges)):
        raise fault(announced[0], f"{m} edges are announced, but the file lists {len(edges)}")
    return graph


def _graph6(rows: list[list[Token]]) -> GraphFile:
    if len(rows) > 1:
        raise fault(rows[1][0][0], "a file holds one graph, but another line follows")
    line, word = rows[0][0]
    values = [ord(letter) - _SIX_BITS for letter in word.removeprefix(">>graph6<<")]
    size, body = (values[:1], values[1:]) if values[0] != _LONG else (values[1:4], values[4:])
    n = int("0" + "".join(f"{v:06b}" for v in size), 2)
    if len(body) != (needed := -(-n * (n - 1) // 12)):
        raise fault(line, f"as graph6 this has {n} nodes, which need {needed} more letters, but there are {len(body)}")
    bits = "".join(f"{v:06b}" for v in body)
    return GraphFile(n, 0, {pair: 1 for pair, bit in zip(_by_columns(n), bits, strict=False) if bit == "1"})


def _by_columns(n: int) -> Iterator[tuple[int, int]]:
    return ((i, j) for j in range(n) for i in range(j))
