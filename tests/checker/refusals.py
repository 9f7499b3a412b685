"""The refusals of the checker, found in its source, and a run of it that notes each one in the place of stopping."""

import ast
import copy
import json
import sys
from contextlib import ExitStack, suppress
from functools import cache
from importlib import import_module
from unittest import mock

from cgclosure.checker import verdict
from tests.support import ROOT, SAMPLES

SOURCES = sorted((ROOT / "cgclosure" / "checker").glob("[a-z]*.py"))


@cache
def sites():
    """For each file and line of a call of `require`: the module, the function and the reason as they are written."""
    found = {}
    for path in SOURCES:
        for function in (n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.FunctionDef)):
            for call in (n for n in ast.walk(function) if isinstance(n, ast.Call) and ast.unparse(n.func) == "require"):
                name = f"{path.stem}.{function.name}: {ast.unparse(call.args[1]).lstrip('f')[1:-1]}"
                found |= {(path.stem, line): name for line in range(call.lineno, call.end_lineno + 1)}
    return found


def refusals(document, limits=()):
    """The refusals that a certificate meets, in order, and whether it is valid but for them."""
    met = []

    def noting(condition, reason):
        if not condition:
            frame = sys._getframe(1)
            met.append(sites()[frame.f_globals["__name__"].rpartition(".")[2], frame.f_lineno])

    with ExitStack() as patches:
        for module in (import_module(f"cgclosure.checker.{path.stem}") for path in SOURCES):
            patches.enter_context(mock.patch.object(module, "require", noting))
        for name, value in dict(limits).items():
            patches.enter_context(mock.patch(f"cgclosure.checker.{name}", value))
        with suppress(Exception):
            return met, verdict.check(document).valid
    return met, False


@cache
def _sample(name):
    return json.loads((SAMPLES / "formats" / f"{name}.json").read_text())


def edited(source, edits):
    """A stored certificate, or a given one. An edit is a path with a new value, or a path alone to delete what is there."""
    document = copy.deepcopy(_sample(source) if isinstance(source, str) else source)
    for (*path, last), *value in edits:
        holder = document
        for key in path:
            holder = holder[key]
        if not value:
            del holder[last]
        elif isinstance(holder, list) and last == len(holder):
            holder.append(copy.deepcopy(value[0]))
        else:
            holder[last] = copy.deepcopy(value[0])
    return document
