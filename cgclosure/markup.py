"""Results as text, HTML and LaTeX. Whatever came from a user's file stays text."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import count, islice
from typing import Any

MAX_ROWS = 12
MAX_TERMS = 12
MAX_ORDER = 8
READABLE = 1000
"""The largest denominator that the display of a multiplier shows."""

_DOCUMENT = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": "$<$",
    ">": "$>$",
    "\u2212": "$-$",
    "₊": "$_+$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}

_GOOD = ("proved", "exact", "optimal", "infeasible", "unbounded", "valid")


def default_names(width: int) -> tuple[str, ...]:
    return tuple(f"x{i + 1}" for i in range(width))


def helper_names(names: Sequence[str], helpers: int) -> list[str]:
    """y1, y2, ..., without those that are among the names."""
    return list(islice((name for k in count(1) if (name := f"y{k}") not in names), helpers))


def _number(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def signed_sum(terms: Iterable[tuple[Any, str]], number: Any, most: float = math.inf) -> str:
    text = ""
    for k, (value, name) in enumerate((v, name) for v, name in terms if v):
        if k >= most:
            return text + " + ..."
        sign = (" - " if value < 0 else " + ") if text else ("-" if value < 0 else "")
        text += sign + (name if name and abs(value) == 1 else f"{number(abs(value))} {name}".strip())
    return text or "0"


def inequality(row: Sequence[Any], names: Sequence[str] | None = None, relation: str = "<=") -> str:
    """A row [c, d] as text such as "2 x1 - x2 <= 6"."""
    left = signed_sum(zip(row[:-1], names or default_names(len(row) - 1), strict=True), _number)
    return f"{left} {relation} {_number(row[-1])}"


def brief(value: Any, number: Callable[[Any], str] = _number) -> str:
    """Nested sequences of numbers, without the word Fraction."""
    return (
        f"({', '.join(brief(part, number) for part in value)})" if isinstance(value, (tuple, list)) else number(value)
    )


def is_long(value: Any) -> bool:
    """Whether a fraction is better shown by its first digits."""
    return isinstance(value, Fraction) and value.denominator > READABLE and abs(value) < READABLE**2


def rough(value: Any) -> str:
    """As `brief`, with long fractions cut short."""
    return brief(value, lambda v: f"{float(v):.5g}…" if is_long(v) else _number(v))


def latex_text(text: str) -> str:
    """Text for a LaTeX document, in which no character acts as a command."""
    return "".join(_DOCUMENT.get(character, character) for character in " ".join(text.split()))


def math_text(text: str) -> str:
    """Text inside a formula. MathJax has no escapes there, so special characters become their full-width twins."""
    safe = "".join(chr(ord(c) + 0xFEE0) if c in "\\{}$%#&^_~<>" else c for c in " ".join(text.split())[:160])
    return rf"\text{{{safe}}}"


def math_name(name: str) -> str:
    match = re.fullmatch(r"([A-Za-z])_?([0-9,]*)", name)
    return math_text(name) if not match else f"{match[1]}_{{{match[2]}}}" if match[2] else match[1]


def math_number(value: Any) -> str:
    if hasattr(value, "free_symbols"):
        import sympy

        return str(sympy.latex(value))
    if not isinstance(value, (int, Fraction)):
        return f"{value:.4g}"
    value = Fraction(value)
    if max(abs(value.numerator), value.denominator) > 10**12:
        return rf"{float(value):.6g}\ldots" if abs(value) < 1e300 else r"\ldots"
    return math_fraction(value, r"\tfrac")


def math_fraction(value: Fraction, command: str) -> str:
    if value.denominator == 1:
        return str(value)
    return f"{'-' * (value < 0)}{command}{{{abs(value.numerator)}}}{{{value.denominator}}}"


def math_sum(values: Sequence[Any], names: Sequence[str]) -> str:
    """Σ values[i]·names[i]; an empty name marks the constant."""

    def factor(value: Any) -> str:
        return rf"\left({math_number(value)}\right)" if getattr(value, "is_Add", False) else math_number(value)

    return signed_sum(
        zip(values, (name and math_name(name) for name in names), strict=True), factor, MAX_TERMS
    ).replace("...", r"\cdots")


def math_matrix(order: int, entry: Any) -> str:
    """The top left corner of a matrix whose entries `entry(i, j)` writes."""
    span, more = range(min(order, MAX_ORDER)), order > MAX_ORDER
    rows = [[entry(i, j) for j in span] + [r"\cdots"] * more for i in span] + [
        [r"\vdots"] * MAX_ORDER + [r"\ddots"]
    ] * more
    return r"\begin{bmatrix}" + r" \\ ".join(" & ".join(row) for row in rows) + r"\end{bmatrix}"


def escaped(text: str) -> str:
    """Text for HTML, shortened. The dollar sign is set apart so that a notebook does not typeset it."""
    return html.escape(text if len(text) <= 400 else text[:400] + " ...").replace("$", "<span>&#36;</span>")


def badge(status: str) -> str:
    """A label whose words carry the meaning; the colour only repeats it."""
    colour = "#00694D" if status in _GOOD else "#A33F00"
    return f'<span style="background:{colour};color:#fff;padding:1px 8px;border-radius:4px;font-weight:600">{escaped(status)}</span>'


def _cell(value: str | Sequence[str]) -> str:
    lines = (
        [value]
        if isinstance(value, str)
        else [*value[:MAX_ROWS], *[f"... and {len(value) - MAX_ROWS} more"] * (len(value) > MAX_ROWS)]
    )
    return "<br>".join(map(escaped, lines))


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """The cells are HTML already."""
    style = 'style="text-align:left;vertical-align:top;padding:2px 8px;line-height:1.4"'
    lines = [
        "".join(f"<th {style}>{cell}</th>" for cell in header),
        *("".join(f"<td {style}>{cell}</td>" for cell in row) for row in rows),
    ]
    return (
        '<table class="tex2jax_ignore mathjax_ignore">'
        + "".join(f"<tr>{line}</tr>" for line in lines if line)
        + "</table>"
    )


def card(title: str, status: str, facts: Iterable[tuple[str, str | Sequence[str]]]) -> str:
    """A title with its status, over a table of facts."""
    return f"<div><b>{escaped(title)}</b> {badge(status)}{table((f'<b>{escaped(k)}</b>', _cell(v)) for k, v in facts)}</div>"
