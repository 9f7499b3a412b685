"""The reference, as autodoc pages for the names that docs/api.md lists."""

from __future__ import annotations

import inspect
import pkgutil
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

RESULTS = {
    "Application": "models.common",
    "ClosureBound": "closure.bound",
    "Face": "geometry.faces",
    "NormalCone": "geometry.faces",
    "NormalForm": "theory.normal_form",
    "Result": "isdp.result",
    "Support": "geometry.support",
    "Symmetry": "geometry.symmetry",
    "TdiDescription": "theory.integrality",
    "TourCut": "qtsp.derivation",
    "TourResult": "qtsp.state",
    "Verdict": "tdi.verdict",
    "Verification": "checker.verdict",
}
"""The modules of the classes that are not exported."""

ROW = re.compile(r"^\| (?:\*?`([\w.]+)`\*? )?\| (.*) \|$", re.MULTILINE)
NAME = re.compile(r"`([\w.]+)`")


@dataclass
class Owner:
    """A module or a class, with its public names."""

    path: str
    names: list[str]

    @property
    def thing(self) -> object:
        return pkgutil.resolve_name(self.path)


def _path(owner: str) -> str:
    if owner in RESULTS:
        return f"cgclosure.{RESULTS[owner]}.{owner}"
    return owner if owner == "cgclosure" else f"cgclosure.{owner}"


def owners(text: str) -> list[Owner]:
    """What the tables in the text list. A row without an owner continues the one above."""
    found: list[Owner] = []
    for owner, cell in ROW.findall(text):
        if owner:
            found.append(Owner(_path(owner), []))
        found[-1].names += NAME.findall(cell)
    return found


def _entry(path: str, members: list[str]) -> str:
    module, name = path.rsplit(".", 1)
    thing = pkgutil.resolve_name(path)
    lines = [f".. currentmodule:: {module}", ""]
    if not inspect.isclass(thing):
        return "\n".join([*lines, f".. autofunction:: {name}", ""])
    lines += [f".. autoclass:: {name}{'()' * (name in RESULTS)}", ""]
    for member in members:
        if _has_help(inspect.getattr_static(thing, member, None)):
            directive = "automethod" if callable(getattr(thing, member)) else "autoproperty"
            lines += [f"   .. {directive}:: {member}", ""]
    return "\n".join(lines)


def _has_help(member: object) -> bool:
    """A plain attribute is explained by its class."""
    return hasattr(member, "__get__") and not inspect.ismemberdescriptor(member)


def _entries(owner: Owner) -> Iterator[str]:
    if inspect.isclass(owner.thing):
        yield _entry(owner.path, owner.names)
        return
    if owner.path != "cgclosure":
        yield f"{owner.path}\n{'-' * len(owner.path)}\n\n.. automodule:: {owner.path}\n"
    for name in owner.names:
        yield _entry(f"{owner.path}.{name}", [])


def write(text: str, folder: Path) -> list[Path]:
    """One page for each section of the text."""
    folder.mkdir()
    pages = []
    for title, section in re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", text, re.MULTILINE | re.DOTALL):
        entries = [entry for owner in owners(section) for entry in _entries(owner)]
        pages.append(folder / f"{title.lower()}.rst")
        pages[-1].write_text("\n".join([f"{title}\n{'=' * len(title)}\n", *entries]))
    return pages


def linked(text: str) -> str:
    """The text, with each name in its tables as a link into the reference."""
    lines, path = [], ""
    for line in text.splitlines():
        if row := ROW.match(line):
            path = _path(row[1]) if row[1] else path
            owner = f"`{row[1]}`" if path == "cgclosure" else _link(row[1], path)
            cell = NAME.sub(lambda name, path=path: _link(name[1], _target(path, name[1])), row[2])
            line = line.replace(row[2], cell).replace(f"`{row[1]}`", owner, 1)
        lines.append(line)
    return "\n".join(lines)


def _target(owner: str, name: str) -> str:
    thing = pkgutil.resolve_name(owner)
    plain = inspect.isclass(thing) and not _has_help(inspect.getattr_static(thing, name, None))
    return owner if plain else f"{owner}.{name}"


def _link(name: str, target: str) -> str:
    return f"{{py:obj}}`{name} <{target}>`"
