"""The SDPA format, sparse or dense, with SCIP-SDP's extensions: min c·x with Σ x_i·F_i - F_0 ⪰ 0."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..errors import InputError
from ..exact.affine import CONSTANT, Affine
from ..exact.arrays import Array
from ..exact.numbers import Rational, symmetric
from ..isdp.model import MAX_ORDER, MAX_ROWS, MAX_VARIABLES, Block, Model, Row, Side, binary_bounds, int_if_integral
from ..lmi.forms import upper_triangle
from ..runtime.budget import watched
from .lines import RANK_ONE, decimal_scale, fault, integer_in, number, written

_SEPARATORS = str.maketrans("{}(),", "     ")
_START = re.compile(r"[+\-\u2212]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?")
_SECTION = re.compile(r"\*\s*(?:(INTEGERS?)|(RANK-?1))\s*\*?\s*$|\*(?:(INTEGERS?)|(RANK-?1))\b")
_NESTED = re.compile(r"[{(]\s*[{(]")
_NOTE = "* cgclosure: sense and offset of the objective:"

Cells = list[dict[tuple[int, int], Affine]]
Guards = dict[tuple[int, int], int]
Body = list[tuple[int, str]]


def _tokens(text: str, count: int) -> list[str]:
    """Up to `count` fields. A remark may follow the last, even without a space."""
    fields = re.split(r'[*"=]', text, maxsplit=1)[0].translate(_SEPARATORS).split()[:count]
    start = _START.match(fields[-1]) if len(fields) == count else None
    if start and re.match(r"[^\W\d]{2}|[#%;:!]", fields[-1][start.end() :]):
        fields[-1] = start[0]
    return fields


def _brings_more(text: str, count: int) -> bool:
    """Whether a further number follows, as it does after a decimal comma or a missing line break."""
    return bool(_START.fullmatch("".join(_tokens(text, count + 1)[count:])))


class _Reader:
    def __init__(self, content: str) -> None:
        self._integers: list[tuple[int, str]] = []
        self._note: tuple[int, list[str]] = (0, [])
        self._line = 0
        self._lines = self._data(content)

    def _data(self, content: str) -> Iterator[str]:
        in_integers = False
        for self._line, raw in watched(enumerate(content.split("\n"), 1)):
            text = raw.strip()
            if text[:1] not in ("*", '"', ""):
                yield text
            elif section := _SECTION.match(text) or _SECTION.match(text.upper()[:12] if len(text) < 12 else ""):
                if section[2] or section[4]:
                    raise fault(self._line, RANK_ONE)
                in_integers = True
            elif text.startswith(_NOTE):
                self._note = self._line, text.removeprefix(_NOTE).split()
            elif in_integers and re.match(r"\*\s*[+-]?\d", text):
                self._integers.append((self._line, _tokens(text[1:], 1)[0]))

    def _numbers(self, count: int, what: str) -> list[str]:
        """A list that may run over several lines."""
        found: list[str] = []
        while len(found) < count:
            text = next(self._lines, None)
            if text is None:
                raise fault(self._line, f"the file ends in {what}: {len(found)} of {count} numbers were read")
            fields = _tokens(text, count - len(found))
            if len(found) + len(fields) == count and _brings_more(text, len(fields)):
                raise fault(self._line, f"{what} should have {count} numbers, but this line brings more")
            found += fields
        return found

    def model(self) -> Model:
        m = integer_in(
            self._numbers(1, "the number of variables")[0], self._line, "the number of variables", 1, MAX_VARIABLES
        )
        count = integer_in(self._numbers(1, "the number of blocks")[0], self._line, "the number of blocks", 1, MAX_ROWS)
        sizes = [
            integer_in(t, self._line, "a block size", -MAX_ROWS, MAX_ORDER)
            for t in self._numbers(count, "the list of block sizes")
        ]
        if 0 in sizes or sum(map(abs, sizes)) > MAX_ROWS:
            raise fault(self._line, f"a block has size 0, or all together are past the limit of {MAX_ROWS} rows")
        costs = [number(t, self._line, "a cost") for t in self._numbers(m, "the objective")]
        cells, guards = _matrices([(self._line, text) for text in self._lines], m, sizes)
        if not any(cells):
            raise fault(self._line, "the file ends before the first matrix entry")
        return self._assemble(costs, sizes, cells, guards)

    def _assemble(self, costs: list, sizes: list[int], cells: Cells, guards: Guards) -> Model:
        m = len(costs)
        integer = [False] * m
        lower: list[Side] = [None] * m
        upper = list(lower)
        for line, token in self._integers:
            integer[integer_in(token, line, "the integer variable", 1, m) - 1] = True
        for j in guards.values():
            integer[j], (lower[j], upper[j]) = True, binary_bounds(None, None)
        rows = [
            Row.of(f, indicator=guards.get((b, i)))
            for b, size in enumerate(sizes)
            if size < 0
            for (i, _), f in sorted(cells[b].items())
        ]
        line, note = self._note
        if note and (len(note) != 2 or note[0] not in ("MIN", "MAX")):
            raise fault(line, "the note on the objective must hold MIN or MAX, and the offset")
        maximize = note[:1] == ["MAX"]
        objective = {j: -v if maximize else v for j, v in enumerate(costs) if v}
        if note and (offset := number(note[1], line, "the offset")):
            objective[CONSTANT] = offset
        return Model(
            objective,
            lower,
            upper,
            integer,
            rows,
            [Block(n, c) for n, c in zip(sizes, cells, strict=True) if n > 0],
            maximize,
        )


def _matrices(body: Body, m: int, sizes: list[int]) -> tuple[Cells, Guards]:
    """The dense form has nested braces, or else is no list of sparse entries but has a number for every place."""
    nested = bool(_NESTED.match("".join(text for _, text in body[:2])))
    try:
        return (_dense(body, m, sizes), {}) if nested else _sparse(body, m, sizes)
    except InputError as error:
        with suppress(InputError):
            return _sparse(body, m, sizes) if nested else (_dense(body, m, sizes), {})
        if nested or len(_tokens(body[0][1], 6)) == 5:
            raise
        raise InputError(
            f"{error}; nor is this dense SDPA, with {_places(m, sizes)} numbers in symmetric matrices"
        ) from None


def _places(m: int, sizes: list[int]) -> int:
    return (m + 1) * sum(size * size if size > 0 else -size for size in sizes)


def _dense(body: Body, m: int, sizes: list[int]) -> Cells:
    """F_0 to F_m, block by block and row by row. A diagonal block lists its diagonal alone."""
    tokens = [(line, token) for line, text in watched(body) for token in _tokens(text, len(text))]
    if len(tokens) != _places(m, sizes):
        raise fault(
            body[-1][0], f"the matrices of this dense SDPA file need {_places(m, sizes)} numbers, not {len(tokens)}"
        )
    cells: Cells = [{} for _ in sizes]
    places = (
        (k, b, i, j)
        for k in range(m + 1)
        for b, size in enumerate(sizes)
        for i in range(abs(size))
        for j in (range(size) if size > 0 else [i])
    )
    tables: dict[tuple[int, int], list[Rational]] = defaultdict(list)
    for (k, b, i, _), (line, token) in watched(zip(places, tokens, strict=True)):
        value = number(token, line, "an entry") * (1 if k else -1)
        if sizes[b] < 0 and value:
            cells[b].setdefault((i, i), {})[k - 1] = value
        elif sizes[b] > 0 and len(table := tables[k, b]) + 1 < sizes[b] ** 2:
            table.append(value)
        elif sizes[b] > 0:
            _add_matrix(cells[b], k, np.array([*tables.pop((k, b)), value], object).reshape(sizes[b], -1), b, line)
    return cells


def _add_matrix(cells: dict[tuple[int, int], Affine], k: int, rows: Array, b: int, line: int) -> None:
    try:
        table = symmetric(rows, f"block {b + 1} of F_{k}")
    except InputError as error:
        raise fault(line, f"{error}, counted from 0") from None
    for i, j in upper_triangle(len(table)):
        if table[i][j]:
            cells.setdefault((j, i), {})[k - 1] = int_if_integral(table[i][j])


def _sparse(body: Body, m: int, sizes: list[int]) -> tuple[Cells, Guards]:
    cells: Cells = [{} for _ in sizes]
    guards: Guards = {}
    for line, text in watched(body):
        fields = _tokens(text, 5)
        if len(fields) < 5 or _brings_more(text, 5):
            raise fault(line, "an entry needs five numbers: variable, block, row, column and value")
        k, b = (
            integer_in(fields[0], line, "the variable", -m, m),
            integer_in(fields[1], line, "the block", 1, len(sizes)) - 1,
        )
        i, j = (
            integer_in(fields[2 + side], line, ("the row", "the column")[side], 1, abs(sizes[b])) - 1 for side in (0, 1)
        )
        value = number(fields[4], line, "the value")
        if sizes[b] < 0 and i != j:
            raise fault(line, f"block {b + 1} is diagonal, but the entry is at ({i + 1}, {j + 1})")
        if k < 0:
            if sizes[b] > 0 or guards.setdefault((b, i), -k - 1) != -k - 1:
                raise fault(line, "an indicator variable belongs to a row of a diagonal block, one for each row")
        elif value:
            function = cells[b].setdefault((max(i, j), min(i, j)), {})
            if k - 1 in function and (i == j or function[k - 1] != (value if k else -value)):
                raise fault(line, f"the entry ({i + 1}, {j + 1}) of block {b + 1} is given twice for variable {k}")
            function[k - 1] = value if k else -value
    return cells, guards


def loads(content: str) -> Model:
    return _Reader(content).model()


def dumps(model: Model) -> str:
    """SDPA has only minimisation without an offset. Both are noted in a comment, which other programs ignore."""
    if model.smooth:
        raise InputError(f"SDPA cannot hold {model.smooth[0].kind} cones; write CBF instead")
    sides = [(f, row.indicator) for row in (*model.rows, *model.bound_rows()) for f in row.sides()] or [
        ({CONSTANT: 1}, None)
    ] * (not model.blocks)
    sizes = [block.order for block in model.blocks] + [-len(sides)] * bool(sides)
    sign, offset = -1 if model.maximize else 1, model.objective.get(CONSTANT, 0)
    lines = [f"{_NOTE} {'MAX' if model.maximize else 'MIN'} {written(offset)}"] * bool(model.maximize or offset)
    lines += [str(model.size), str(len(sizes)), " ".join(map(str, sizes))]
    lines.append(" ".join(written(sign * model.objective.get(j, 0)) for j in range(model.size)))

    def entries(block: int, cells: dict[tuple[int, int], Affine]) -> Iterator[str]:
        scale = decimal_scale([v for f in cells.values() for v in f.values()])
        for (i, j), function in cells.items():
            for k, v in function.items():
                if v:
                    yield f"{k + 1} {block} {j + 1} {i + 1} {written(scale * (-v if k == CONSTANT else v))}"

    for b, block in enumerate(model.blocks, 1):
        lines += entries(b, block.cells)
    for i, (function, guard) in enumerate(sides):
        lines += entries(len(sizes), {(i, i): function})
        lines += [] if guard is None else [f"{-guard - 1} {len(sizes)} {i + 1} {i + 1} 1"]
    if any(model.integer):
        lines += ["*INTEGER", *(f"*{j + 1}" for j, flag in enumerate(model.integer) if flag)]
    return "\n".join(lines) + "\n"
