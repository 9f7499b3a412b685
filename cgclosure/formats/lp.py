"""A polyhedron in the LP format of CPLEX, which linear and integer programming solvers read."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .. import markup
from ..exact.numbers import Rational, text
from ..exact.polyhedron import Polyhedron, given_rows, names_of, paired
from .lines import comment

_NAME = re.compile(
    r"(?!e|inf|nan|(min|max|st|such|subject|bound|gen|bin|int|semi|sos|free)[a-z]*$)[a-z][a-z0-9_]{0,99}", re.IGNORECASE
)
"""What no reader takes for a keyword, or for a part of a number."""

TERMS_IN_A_LINE = 6
"""Some readers take only 255 characters."""


def _sum(terms: Sequence[tuple[Rational, str]]) -> str:
    words = [f"{'-' if value < 0 else '+'} {text(max(value, -value))} {name}" for value, name in terms]
    return "\n   ".join(" ".join(words[k : k + TERMS_IN_A_LINE]) for k in range(0, len(words), TERMS_IN_A_LINE))


def dumps(polyhedron: Polyhedron, title: str | None) -> str:
    """The variables are free and continuous. The objective is zero, and lists them all so that they keep their order."""
    given = names_of(polyhedron)
    is_usable = all(map(_NAME.fullmatch, given)) and len(set(given)) == len(given)
    names = given if is_usable else markup.default_names(len(given))
    equations, inequalities = paired(given_rows(polyhedron))
    lines = [
        f"\\ {comment(title, given)}"[:250],
        "Minimize",
        f" obj: {_sum([(0, name) for name in names])}",
        "Subject To",
    ]
    for k, (row, relation) in enumerate(
        [*((row, "=") for row in equations), *((row, "<=") for row in inequalities)], 1
    ):
        terms = [(value, name) for value, name in zip(row, names, strict=False) if value] or [(0, names[0])]
        lines.append(f" c{k}: {_sum(terms)} {relation} {text(row[-1])}")
    return "\n".join([*lines, "Bounds", *(f" {name} free" for name in names), "End", ""])
