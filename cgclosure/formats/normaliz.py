"""A polyhedron as input for Normaliz."""

from __future__ import annotations

from ..exact.numbers import negated, text, unit
from ..exact.polyhedron import Polyhedron, given_rows, names_of, paired
from .lines import comment


def dumps(polyhedron: Polyhedron, title: str | None) -> str:
    """There is always an inequality, since Normaliz would otherwise take x ≥ 0 as given."""
    m = polyhedron.ambient_dim
    equations, inequalities = paired(given_rows(polyhedron))
    lines = [f"/* {comment(title, names_of(polyhedron)).replace('*', '')} */", f"amb_space {m}"]
    for keyword, rows in ("inhom_inequalities", inequalities or [unit(m + 1, m)]), ("inhom_equations", equations):
        lines += [f"{keyword} {len(rows)}"] * bool(rows)
        lines += [" ".join(map(text, (*negated(row[:-1]), row[-1]))) for row in rows]
    return "\n".join([*lines, ""])
