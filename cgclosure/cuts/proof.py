"""The proof of one cut, in LaTeX: squares, the sum of their inequalities, and the rounding."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .. import latex, markup
from ..exact.affine import CONSTANT
from ..exact.numbers import dot
from ..exact.pencil import Pencil
from ..exact.sparse import Entries
from . import squares

RULE = r"\hline \rule{0pt}{2.6ex}"
"""A line, and room below it for a fraction."""


def _matrix(pencil: Pencil, variables: Sequence[str]) -> list[list[str]]:
    """The LMI itself, if it fits on a page."""

    def entry(i: int, j: int) -> str:
        function = pencil.cells.get((max(i, j), min(i, j)), {})
        return latex.linear([function.get(k, 0) for k in range(CONSTANT, pencil.width)], ["", *variables])

    if pencil.order > markup.MAX_ORDER:
        return []
    entries = latex.array("c" * pencil.order, ([entry(i, j) for j in range(pencil.order)] for i in range(pencil.order)))
    return [[rf"M = \left({entries}\right) \succeq 0"]]


def _vector(v: Sequence[Any]) -> str:
    if len(v) > markup.MAX_ORDER:
        return latex.linear(v, [f"e_{{{i + 1}}}" for i in range(len(v))])
    return f"({', '.join(map(latex.number, v))})"


def proof(row: Sequence[Any], pencil: Pencil, u: Entries, bound: Any, names: Sequence[str]) -> str:
    """For the cut [c, d] that comes from the multiplier u, whose ⟨C,U⟩ is the bound."""
    m, is_linear = len(names), pencil.is_diagonal
    variables = latex.symbols([*names, *markup.helper_names(names, pencil.width - m)])
    is_rounded = all(isinstance(v, int) for v in row)
    level = (max(squares.floor(bound), row[-1]) + 1) if is_rounded else None
    terms = squares.shortest(pencil, u, level)
    rows = [squares.square_row(pencil, v) for _, v in terms]
    total = [squares.tidy(dot([w for w, _ in terms], [each[k] for each in rows])) for k in range(pencil.width + 1)]
    table: list[Sequence[str] | str] = [
        [latex.words("weight"), "" if is_linear else "v", "" if is_linear else r"v^\top M v \ge 0", "", ""],
        RULE,
        *(
            [latex.number(w), "" if is_linear else _vector(v), *latex.inequality(each, variables)]
            for (w, v), each in zip(terms, rows, strict=True)
        ),
        RULE,
        [latex.words("sum"), "", *latex.inequality(total, variables)],
    ]
    if is_rounded:
        rounded = [*row[:-1], max(squares.floor(total[-1]), row[-1])]
        reason = "rounded" if list(row[:-1]) == total[:m] else "rounded, as x ≥ 0"
        if not any(row[:-1]) and any(total[:m]):  # no point of S is left
            rounded, reason = [squares.floor(v) for v in (*total[:m], total[-1])], "rounded"
        table.append([latex.words(reason), "", *latex.inequality(rounded, variables[:m])])
        table += [[latex.words("on the set S"), "", *latex.inequality(row, variables[:m])]] * (rounded != list(row))
    return latex.array("l", [*([] if is_linear else _matrix(pencil, variables)), [latex.array("ccrcl", table)]])
