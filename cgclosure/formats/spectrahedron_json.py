"""Spectrahedra as JSON."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..checker.reading import RejectedError
from ..checker.sets import SparseSet
from ..closure.certificate import described
from ..errors import InputError
from ..exact.numbers import items, shown, texts
from ..lmi import forms, symbolic
from ..lmi.forms import Lifted, Primal, Table
from ..runtime import files
from ..runtime.files import Numeral, parse_json

FORMAT = "cgclosure-spectrahedron"
VERSIONS = (1, 2)
"""Version 2 adds the sparse form, and is written only for that."""

_COMMON = ("format", "version", "name", "names", "comment")


@dataclass(frozen=True)
class Description:
    """What a file says: the tables C, A_1, ..., A_m, a primal form, or a sparse one."""

    content: list[Table] | Primal | Lifted
    names: list[str] | None = None
    name: str | None = None


def _keys(data: Any, where: str, needed: Sequence[str], optional: Sequence[str] = ()) -> None:
    if not isinstance(data, dict):
        raise InputError(f'{where} must be a JSON object such as {{"C": [[...]], "A": [[[...]], ...]}}')
    wanted = " and ".join(f'"{key}"' for key in needed)
    for key in data:
        if key not in (*needed, *optional):
            raise InputError(f"{where} has the unknown key {shown(key)}; it needs {wanted}")
    for key in needed:
        if key not in data:
            raise InputError(f'{where} lacks the key "{key}"')


def _block(data: Any, index: int) -> list[Table]:
    _keys(data, f"blocks[{index}]", ("C", "A"))
    return forms.tables(data["C"], data["A"], prefix=f"blocks[{index}].")


def _sparse(data: dict[str, Any]) -> Lifted:
    """It is the `set` of a certificate, and is read by the same code."""
    try:
        found = SparseSet({"helpers": 0} | data)
    except KeyError as error:
        raise InputError(f'"field" lacks the key {error}') from None
    except (RejectedError, ValueError, TypeError) as error:
        raise InputError(str(error)) from None
    return Lifted(found.pencil.mapped(Fraction if found.field is None else symbolic.reader(found.field)), found.m)


def loads(content: str) -> Description:
    data = parse_json(content)
    known = data if isinstance(data, dict) else {}
    if known.get("format", FORMAT) != FORMAT:
        raise InputError(f'the key "format" is {shown(known["format"])}, so this is not a spectrahedron file')
    files.version(known.get("version", VERSIONS[0]), VERSIONS, "the file")
    form = known.get("form", "primal" if "b" in known and "C" not in known else "dual")
    body: list[Table] | Primal | Lifted
    if form == "sparse":
        _keys(data, "the file", ("order", "variables", "entries"), (*_COMMON, "form", "helpers", "field"))
        body = _sparse(data)
    elif form == "primal":
        _keys(data, "the file", ("A", "b"), (*_COMMON, "form", "nonnegative"))
        if not isinstance(data.get("nonnegative", False), bool):
            raise InputError('"nonnegative" must be true or false')
        body = Primal.of(data["A"], data["b"], data.get("nonnegative", False))
    elif form != "dual":
        raise InputError(f'"form" is {shown(form)}, not "dual", "primal" or "sparse"')
    elif "blocks" in known:
        _keys(data, "the file", ("blocks",), (*_COMMON, "form"))
        body = forms.joined([_block(block, k) for k, block in enumerate(items(data["blocks"], "blocks"))])
    else:
        _keys(data, "the file", ("C", "A"), (*_COMMON, "form"))
        body = forms.tables(data["C"], data["A"])
    name, names = data.get("name"), data.get("names")
    if name is not None and (not isinstance(name, str) or isinstance(name, Numeral)):
        raise InputError('"name" must be text')
    return Description(body, None if names is None else items(names, "names"), name)


def dumps(description: Description) -> str:
    data: dict[str, Any] = {"format": FORMAT, "version": 1, "name": description.name, "names": description.names}
    body = description.content
    if isinstance(body, Lifted):
        if (lmi := symbolic.algebraic(body.pencil)) is None:
            raise InputError(
                f"a JSON file holds irrational entries only if they are algebraic of degree up to {symbolic.MAX_DEGREE}"
            )
        data |= {"version": 2, "form": "sparse"} | described(lmi, body.kept)
    elif isinstance(body, Primal):
        data |= {
            "form": "primal",
            "A": texts(body.A),
            "b": texts(body.b),
            "nonnegative": body.nonnegative,
        }
    else:
        data |= {"C": texts(body[0]), "A": texts(body[1:])}
    return "{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in data.items() if v is not None) + "\n}\n"
