"""The formats of other programs in which a polyhedron is written, by the ending of the file's name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ..exact.polyhedron import Polyhedron
from . import cdd, lp, normaliz

WRITERS: dict[str, Callable[[Polyhedron, str | None], str]] = {
    ".ine": partial(cdd.dumps, by_vertices=False),
    ".ext": partial(cdd.dumps, by_vertices=True),
    ".in": normaliz.dumps,
    ".lp": lp.dumps,
}
"""Each takes the polyhedron and its title."""
