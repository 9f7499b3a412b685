"""The .ine and .ext files of cdd and lrs: a polyhedron by its inequalities, or by its vertices and rays."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from urllib.parse import quote, unquote

from ..errors import InputError
from ..exact.numbers import Rational, negated, text, unit
from ..exact.polyhedron import Polyhedron, captioned, names_of, paired, written_rows
from ..lmi.forms import MAX_SPARSE
from .lines import Token, fault, integer_in, number

BEGIN = re.compile(r"^[ \t]*begin\b", re.MULTILINE | re.IGNORECASE)

_EQUATIONS = ("linearity", "equality", "partial_enum")
_NAMES, _TITLE = "*variables:", "*title:"


def dumps(polyhedron: Polyhedron, title: str | None, by_vertices: bool) -> str:
    """Each comment is one word, since cdd obeys a keyword even within a comment."""
    m = polyhedron.ambient_dim
    linear: Sequence[Sequence[Rational]]
    others: Sequence[Sequence[Rational]]
    if by_vertices:
        linear = [(0, *line) for line in polyhedron.lines]
        points: list[Sequence[Rational]] = [(1, *v) for v in polyhedron.vertices]
        others = points + [(0, *ray) for ray in polyhedron.rays]
    else:
        parts = paired(written_rows(polyhedron) or [unit(m + 1, m)])
        linear, others = ([(row[-1], *negated(row[:-1])) for row in part] for part in parts)
    lines = [_TITLE + quote(title, safe="^(),")] if title else []
    lines += [_NAMES + ",".join(quote(name, safe="") for name in names_of(polyhedron))]
    lines += ["V-representation" if by_vertices else "H-representation"]
    lines += [f"linearity {len(linear)} {' '.join(str(k + 1) for k in range(len(linear)))}"] * bool(linear)
    lines += ["begin", f"{len(linear) + len(others)} {m + 1} rational"]
    return "\n".join([*lines, *(" ".join(map(text, row)) for row in (*linear, *others)), "end", ""])


def _words(lines: Sequence[tuple[int, str]]) -> list[Token]:
    return [(k, word) for k, line in lines if not line.startswith(("*", "#")) for word in line.split()]


def _table(words: list[Token], start: int) -> tuple[list[list[Rational]], int]:
    """The rows between `begin` and `end`, and their length. lrs has stars for their count."""
    if len(words) < 3 or words[2][1].lower() not in ("integer", "rational", "real"):
        raise fault(start, "after begin come the numbers of rows and columns, and then integer, rational or real")
    (line, count), length = words[0], integer_in(words[1][1], words[1][0], "the number of columns", 2, MAX_SPARSE + 1)
    values = [number(word, k, "an entry") for k, word in words[3:]]
    stated = None if set(count) == {"*"} else integer_in(count, line, "the number of rows", 0, 10**9)
    if len(values) % length or stated not in (None, len(values) // length):
        rows = "whole rows" if stated is None else f"{stated} rows"
        raise fault(line, f"there are {len(values)} entries, which are not {rows} of {length}")
    return [values[k : k + length] for k in range(0, len(values), length)], length


def _linearity(options: list[Token], count: int) -> set[int]:
    chosen: set[int] = set()
    for k, (line, word) in enumerate(options):
        if word.lower() in _EQUATIONS:
            rest = [entry for _, entry in options[k + 1 :]]
            size = integer_in(rest[0] if rest else "", line, f"the count after {word}", 0, count)
            if len(rest) <= size:
                raise fault(line, f"{word} lists fewer than {size} rows")
            chosen |= {integer_in(entry, line, f"a row after {word}", 1, count) - 1 for entry in rest[1 : size + 1]}
    return chosen


def _generated(rows: list[list[Rational]], linear: set[int], m: int) -> Polyhedron:
    """Rays alone are a cone with its apex at the origin."""
    if any(row[0] < 0 or (row[0] and k in linear) for k, row in enumerate(rows)):
        raise InputError("a vertex starts with 1 and a ray with 0, and only a ray can be listed under linearity")
    points = [[Fraction(v) / row[0] for v in row[1:]] for row in rows if row[0]]
    rays = [*(row[1:] for row in rows if not row[0]), *(negated(rows[k][1:]) for k in sorted(linear))]
    return Polyhedron.from_vertices(points or [[Fraction(0)] * m] * bool(rays), rays, m)


def loads(content: str, by_vertices: bool) -> Polyhedron:
    """`by_vertices` holds unless the file says which it is. lrs starts again after an overflow, so the last table counts."""
    lines = [(k, line.strip()) for k, line in enumerate(content.split("\n"), 1) if line.strip()]
    firsts = [line.split()[0].lower() for _, line in lines]
    if "begin" not in firsts:
        hint = "; lrs found it empty, and wrote no table" * ("no feasible solution" in content.lower())
        raise InputError(f"a cdd or lrs file needs a line with the word begin{hint}")
    *earlier, begin = (k for k, word in enumerate(firsts) if word == "begin")
    if "end" not in firsts[begin:]:
        raise fault(lines[-1][0], "the table has no line with the word end, so the file may be cut off")
    end = firsts.index("end", begin)
    body = [(k, re.sub(r"^\*+(?=\s+\d+\s+[a-z]+$)", " *", line)) for k, line in lines[begin:end]]
    rows, length = _table(_words(body)[1:], lines[begin][0])
    options = _words([*lines[max(earlier, default=0) : begin], *lines[end + 1 :]])
    keywords = {word.lower() for _, word in options}
    if unknown := keywords & {"project", "eliminate"}:
        raise InputError(f"the option {unknown.pop()} is not supported; remove it, and call project on the polyhedron")
    linear, m = _linearity(options, len(rows)), length - 1
    if "v-representation" in keywords or (by_vertices and "h-representation" not in keywords):
        polyhedron = _generated(rows, linear, m)
    else:
        inequalities = [(*negated(row[1:]), row[0]) for row in rows]
        sides = [side for k, row in enumerate(inequalities) for side in (row, negated(row))[: 1 + (k in linear)]]
        polyhedron = Polyhedron(sides + [unit(m + 1, j, -1) for j in range(m) if "nonnegative" in keywords], m)
    notes = {key: line.removeprefix(key) for _, line in lines for key in (_NAMES, _TITLE) if line.startswith(key)}
    names = tuple(map(unquote, notes[_NAMES].split(","))) if _NAMES in notes else ()
    return captioned(polyhedron, names=names if len(names) == m else None, title=unquote(notes.get(_TITLE, "")) or None)
