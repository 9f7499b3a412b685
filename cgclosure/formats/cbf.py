"""The Conic Benchmark Format, versions 1 to 4, with linear, second-order, semidefinite, exponential and power cones."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from ..errors import InputError
from ..exact.affine import CONSTANT, Affine
from ..exact.numbers import shown
from ..isdp.model import MAX_ORDER, MAX_ROWS, MAX_VARIABLES, Block, Model, Row, Side, matrix_variable
from ..isdp.model.cones import as_cone
from ..runtime.budget import watched
from .cbf_cones import ConeBuilder
from .lines import RANK_ONE, decimal_scale, fault, integer_in, number, written

_SIDES: dict[str, tuple[Side, Side]] = {"F": (None, None), "L+": (0, None), "L-": (None, 0), "L=": (0, 0)}

_POWER = re.compile(r"@\d{1,9}:POW\*?", re.ASCII)

_COORDINATES = {
    "OBJACOORD": "x",
    "OBJFCOORD": "Xij",
    "ACOORD": "rx",
    "FCOORD": "rXij",
    "BCOORD": "r",
    "HCOORD": "Mxij",
    "DCOORD": "Mij",
}
"""The indices of each kind of entry: scalar variable x, matrix variable X, row r, block M, and the place i, j."""

_REFUSED = {
    "PSDVARRANK1": RANK_ONE,
    "PSDCONRANK1": RANK_ONE,
    "CHANGE": "a sequence of problems (CHANGE) is not supported; put each in a file of its own",
}


class _Reader:
    def __init__(self, content: str) -> None:
        numbered = ((k, raw.split("#")[0].split()) for k, raw in watched(enumerate(content.split("\n"), 1)))
        self._lines = ((k, fields) for k, fields in numbered if fields)
        self._line = 1
        self._sections: dict[str, Any] = {}

    def _next(self, count: int, what: str) -> list[str]:
        self._line, fields = next(self._lines, (self._line, []))
        if not fields:
            raise fault(self._line, f"the file ends in {what}")
        if len(fields) != count:
            raise fault(self._line, f"{what} needs {count} fields here, but the line is {shown(' '.join(fields))}")
        return fields

    def _count(self, key: str, high: int) -> int:
        return integer_in(self._next(1, key)[0], self._line, f"the size of {key}", 0, high)

    def _cones(self, key: str, high: int) -> list[tuple[str, int]]:
        total, count = (integer_in(t, self._line, f"the size of {key}", 0, high) for t in self._next(2, key))
        cones = []
        for _ in range(count):
            name, size = self._next(2, key)
            if name not in (*_SIDES, "Q", "QR", "EXP", "EXP*") and not _POWER.fullmatch(name):
                raise fault(self._line, f"the cone {shown(name)} is not supported")
            least = 3 if name.startswith("EXP") else len(self._weights(name)) if name[0] == "@" else 1 + (name == "QR")
            most = least if name.startswith("EXP") else total
            cones.append((name, integer_in(size, self._line, f"the size of {name}", least, most)))
        if sum(size for _, size in cones) != total:
            raise fault(self._line, f"the cones of {key} have {sum(size for _, size in cones)} members, not {total}")
        return cones

    def _weights(self, name: str) -> list[Fraction]:
        """Those of a power cone such as @0:POW."""
        index, kind = name[1:].split(":")
        tables = self._sections.get(f"{kind}CONES", [])
        if int(index) >= len(tables):
            raise fault(self._line, f"the cone {shown(name)} is not among the {len(tables)} of {kind}CONES before it")
        return list(tables[int(index)])

    def _power_cones(self, key: str) -> list[list[Fraction]]:
        count, total = (integer_in(t, self._line, f"the size of {key}", 0, MAX_ROWS) for t in self._next(2, key))
        tables = []
        for _ in range(count):
            length = integer_in(self._next(1, key)[0], self._line, "the number of weights", 1, total)
            tables.append([Fraction(number(self._next(1, key)[0], self._line, "a weight")) for _ in range(length)])
            if min(tables[-1]) <= 0:
                raise fault(self._line, "the weights of a power cone must be positive")
        if sum(map(len, tables)) != total:
            raise fault(self._line, f"the cones of {key} have {sum(map(len, tables))} weights, not {total}")
        return tables

    def _section(self, key: str) -> Any:
        if key == "VER":
            return integer_in(self._next(1, key)[0], self._line, "the version", 1, 4)
        if key == "OBJSENSE":
            if (sense := self._next(1, key)[0].upper()) not in ("MIN", "MAX"):
                raise fault(self._line, f"the sense is {shown(sense)}, not MIN or MAX")
            return sense
        if key in ("VAR", "CON"):
            return self._cones(key, MAX_VARIABLES if key == "VAR" else MAX_ROWS)
        if key in ("POWCONES", "POW*CONES"):
            return self._power_cones(key)
        if key in ("PSDVAR", "PSDCON"):
            orders = [
                integer_in(self._next(1, key)[0], self._line, "an order", 1, MAX_ORDER)
                for _ in range(self._count(key, MAX_ROWS))
            ]
            if sum(n * (n + 1) // 2 if key == "PSDVAR" else n for n in orders) > MAX_VARIABLES:
                raise fault(self._line, f"{key} is past the limit of {MAX_VARIABLES} variables or rows")
            return orders
        if key == "OBJBCOORD":
            return number(self._next(1, key)[0], self._line, "the offset")
        if key == "INT" or key in _COORDINATES:
            width = 1 if key == "INT" else len(_COORDINATES[key]) + 1
            return [(self._next(width, key), self._line) for _ in range(self._count(key, 10**9))]
        raise fault(
            self._line,
            _REFUSED.get(key, f"{shown(key)} is not a keyword; is the count of the section before it too small?"),
        )

    def model(self) -> Model:
        for line, fields in self._lines:
            self._line, key = line, " ".join(fields)
            if not self._sections and key != "VER":
                raise fault(self._line, f"a CBF file starts with VER, not {shown(key)}")
            if key in self._sections:
                raise fault(self._line, f"{key} appears twice")
            self._sections[key] = self._section(key)
        if "OBJSENSE" not in self._sections or not (self._sections.get("VAR") or self._sections.get("PSDVAR")):
            raise fault(self._line, "the file ends without OBJSENSE, or without a variable")
        if not self._sections.keys() & _COORDINATES.keys():
            raise fault(self._line, "the file ends before the first coefficient")
        return self._assemble()

    def _assemble(self) -> Model:
        get = self._sections.get
        self._sizes = {"x": sum(n for _, n in get("VAR", [])), "r": sum(n for _, n in get("CON", []))}
        self._orders = {"X": get("PSDVAR", []), "M": get("PSDCON", [])}
        m, variables = self._sizes["x"], []
        for order in self._orders["X"]:
            variables.append(matrix_variable(order, m))
            m += order * (order + 1) // 2
        objective: Affine = {CONSTANT: self._sections["OBJBCOORD"]} if get("OBJBCOORD") else {}
        functions: dict[int, Affine] = defaultdict(dict)
        blocks = [Block(order, {}) for order in self._orders["M"]]
        for key, kinds in _COORDINATES.items():
            for fields, line in watched(get(key, [])):
                at, value = self._indices(kinds, fields, line), number(fields[-1], line, "the value")
                cell = (max(at["i"], at["j"]), min(at["i"], at["j"])) if "i" in at else (0, 0)
                column = at.get("x", CONSTANT)
                if "X" in at:
                    (column,), value = variables[at["X"]].cells[cell], value * (1 if cell[0] == cell[1] else 2)
                if not value:
                    continue
                target = (
                    blocks[at["M"]].cells.setdefault(cell, {})
                    if "M" in at
                    else functions[at["r"]]
                    if "r" in at
                    else objective
                )
                if column in target:
                    raise fault(
                        line, f"this coordinate of {key} is given twice; a symmetric matrix needs one triangle only"
                    )
                target[column] = value
        lower: list[Side] = [None] * m
        upper, integer, rows = list(lower), [False] * m, []
        for fields, line in watched(get("INT", [])):
            integer[self._indices("x", fields, line)["x"]] = True
        curved = []
        for name, members in _spans(get("VAR", [])):
            if name in _SIDES:
                lower[members.start : members.stop], upper[members.start : members.stop] = (
                    [side] * len(members) for side in _SIDES[name]
                )
            else:
                curved.append((name, [{j: 1} for j in members]))
        for name, members in _spans(get("CON", [])):
            if name not in _SIDES:
                curved.append((name, [functions[i] for i in members]))
            elif name != "F":
                rows += [Row.of(functions[i], *_SIDES[name]) for i in watched(members) if i in functions]
        cones = ConeBuilder(m)
        for name, entries in curved:
            cones.add(name, entries, self._weights(name) if name[0] == "@" else [])
        helpers = cones.size - m
        return Model(
            objective,
            lower + [None] * helpers,
            upper + [None] * helpers,
            integer + [False] * helpers,
            rows + cones.rows,
            [*blocks, *cones.blocks, *variables],
            get("OBJSENSE") == "MAX",
            smooth=cones.smooth,
        )

    def _indices(self, kinds: str, fields: Sequence[str], line: int) -> dict[str, int]:
        names = {"x": "the variable", "r": "the row", "X": "the matrix variable", "M": "the PSD constraint"}
        at, order = {}, 0
        for kind, token in zip(kinds, fields, strict=False):
            size = len(self._orders[kind]) if kind in self._orders else self._sizes.get(kind, order)
            at[kind] = integer_in(token, line, names.get(kind, "the matrix index"), 0, size - 1)
            order = self._orders[kind][at[kind]] if kind in self._orders else order
        return at


def _spans(cones: Sequence[tuple[str, int]]) -> Iterator[tuple[str, range]]:
    start = 0
    for name, size in cones:
        yield name, range(start, start := start + size)


def loads(content: str) -> Model:
    return _Reader(content).model()


def _long_cone(block: Block) -> list[Affine] | None:
    """The members of QR, for a second-order cone that is too long to be read back as a block."""
    cone = as_cone(block) if block.order > MAX_ORDER else None
    if cone is None or set(cone.divisors) != {1}:
        return None
    return [{j: Fraction(v, 2) for j, v in cone.u.items()}, cone.v, *cone.w]


def dumps(model: Model) -> str:
    if any(row.indicator is not None for row in model.rows):
        raise InputError("CBF cannot hold indicator constraints; write SDPA instead")
    rows = [*model.rows, *model.bound_rows()]
    equal = [next(r.sides()) for r in rows if r.lower is not None and r.lower == r.upper]
    unequal = [f for r in rows if r.lower != r.upper for f in r.sides()]
    cones = [f"{name} {len(part)}" for name, part in (("L=", equal), ("L+", unequal)) if part]
    groups, blocks = [[f] for f in (*equal, *unequal)], []
    for block in model.blocks:
        if (members := _long_cone(block)) is None:
            blocks.append(block)
        else:
            cones.append(f"QR {len(members)}")
            groups.append(members)
    exponents = list(dict.fromkeys(cone.exponent for cone in model.smooth if cone.kind == "power"))
    for cone in model.smooth:
        cones.append(f"@{exponents.index(cone.exponent)}:POW 3" if cone.kind == "power" else "EXP 3")
        groups.append(list(cone.functions if cone.kind == "power" else cone.functions[::-1]))
    weights = [v for a in exponents for v in (2, a.numerator, a.denominator - a.numerator)]
    scales = [decimal_scale([v for f in group for v in f.values()]) for group in groups]
    functions = [(f, scale) for group, scale in zip(groups, scales, strict=True) for f in group]
    data: dict[str, list[str]] = {key: [] for key in ("OBJACOORD", "ACOORD", "BCOORD", "HCOORD", "DCOORD")}
    data["OBJACOORD"] = [f"{j} {written(v)}" for j, v in model.objective.items() if j != CONSTANT]
    for i, (function, scale) in enumerate(functions):
        for j, v in function.items():
            if v:
                data["BCOORD" if j == CONSTANT else "ACOORD"].append(
                    f"{i}{f' {j}' * (j != CONSTANT)} {written(v * scale)}"
                )
    for b, block in enumerate(blocks):
        scale = decimal_scale([v for f in block.cells.values() for v in f.values()])
        for (i, j), function in block.cells.items():
            for k, v in function.items():
                data["DCOORD" if k == CONSTANT else "HCOORD"].append(
                    f"{b}{f' {k}' * (k != CONSTANT)} {i} {j} {written(v * scale)}"
                )

    def counted(key: str, lines: Sequence[object]) -> list[list[object]]:
        return [[key, len(lines), *lines]] if lines else []

    sections: list[list[object]] = [
        ["VER", 3 if exponents else 2],
        ["OBJSENSE", "MAX" if model.maximize else "MIN"],
        *([["POWCONES", f"{len(exponents)} {2 * len(exponents)}", *weights]] if exponents else []),
        ["VAR", f"{model.size} 1", f"F {model.size}"],
    ]
    sections += counted("INT", [j for j, flag in enumerate(model.integer) if flag]) + counted(
        "PSDCON", [b.order for b in blocks]
    )
    sections += [["CON", f"{len(functions)} {len(cones)}", *cones]] if cones else []
    sections += counted("OBJACOORD", data.pop("OBJACOORD") or ["0 0"])
    sections += [["OBJBCOORD", written(model.objective[CONSTANT])]] if CONSTANT in model.objective else []
    for key, lines in data.items():
        sections += counted(key, lines)
    return "\n".join("\n".join(map(str, section)) + "\n" for section in sections)
