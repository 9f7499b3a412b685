"""Checking a certificate, and that it is about the user's own set, model or instance."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

from . import qtsp
from .closure.certificate import described
from .errors import InputError, UndecidedError
from .exact import matrices as mx
from .exact.sparse import SparseLmi
from .formats import certificate_json
from .geometry.facts import facts_of
from .problem import model_of, read
from .proofs import checker, reading
from .qtsp.statement import stated
from .runtime import files
from .spectrahedron import Spectrahedron

Subject = Spectrahedron | qtsp.Instance | files.PathLike


def verify(certificate: dict[str, Any] | files.PathLike, against: Subject | None = None) -> checker.Verification:
    """Check a certificate of closures, of a rank or of an optimum.

    Returns `valid` and the `reason`, with the `rank`, or the `lower` and `upper` bound on the optimum, where the
    certificate proves them. It counts as true only if it is valid.

    Args:
        certificate: The path, or the dictionary that a method `certificate` returns.
        against: Your own file, set, problem or instance. The certificate is then valid only if it is about that.

    >>> disc = cg.examples.disc("3/2")
    >>> outcome = cg.verify(disc.certificate(), against=disc)
    >>> outcome.valid, outcome.rank
    (True, 1)
    """
    document = certificate if isinstance(certificate, dict) else certificate_json.read(certificate)
    with nullcontext() if isinstance(certificate, dict) else files.naming(certificate):
        outcome = checker.check(document)
        if outcome.valid and isinstance(document.get("tree"), Iterator):
            deque(document["tree"], 0)  # a tree that was not needed must still end properly
    if against is None or not outcome.valid:
        return outcome
    name = os.fspath(against) if isinstance(against, (str, os.PathLike)) else "what was given"
    kind = document["kind"] if str(document["version"]) == "3" else "set"
    how = {"tour": _as_instance, "optimum": _as_model, "set": _as_set}[kind](document, against)
    if how is None:
        return checker.Verification(False, f"the certificate is sound, but it is not about {name}")
    return replace(outcome, reason=f"{outcome.reason}; it is about {name}{how}")


def _plain(data: Any) -> Any:
    """With each number as a Fraction, however it was written."""
    if isinstance(data, (list, tuple)):
        return list(map(_plain, data))
    if isinstance(data, dict):
        return {key: _plain(value) for key, value in data.items()}
    with suppress(InputError):
        return data if type(data) is int else reading.number(data, "")
    return data


def _set_of(subject: Subject) -> Spectrahedron | None:
    found = read(subject) if isinstance(subject, (str, os.PathLike)) else subject
    return found if isinstance(found, Spectrahedron) else None


def _as_instance(document: dict[str, Any], subject: Subject) -> str | None:
    """A file of points is read with the certificate's kind of cost, on the complete graph or on the grid."""
    own, kind = _plain(document["instance"]), document["instance"]["costs"]
    if not isinstance(subject, (str, os.PathLike)):
        return "" if isinstance(subject, qtsp.Instance) and _plain(stated(subject)) == own else None
    files.read_text(subject)  # a file that cannot be read is an error, and not merely another instance
    cost = kind if isinstance(kind, str) else None
    for graph in ("complete", "grid") if cost else (None,):
        with suppress(InputError):
            if _plain(stated(qtsp.read(subject, cost, graph))) == own:
                return f', with the cost "{cost}" on the {graph} graph' if cost else ""
    return None


def _as_model(document: dict[str, Any], subject: Subject) -> str | None:
    """What was reinterpreted is worked out again, so a certificate cannot hide it."""
    from .isdp.certify.statement import Statement

    if (problem := _set_of(subject)) is not None:
        own = _plain(document["model"])
        for literal in (True, False):
            with suppress(UndecidedError):
                statement = Statement.of(model_of(problem), literal)
                if _plain(statement.to_json()) == own:
                    notes = statement.notes or ["its noise was removed"] * (not literal)
                    return ", once " + " and ".join(notes) if notes else ""
    return None


def _as_set(document: dict[str, Any], subject: Subject) -> str | None:
    if (P := _set_of(subject)) is None:
        return None
    try:
        shadow = facts_of(P).exact_shadow
    except UndecidedError:
        return None
    if str(document["version"]) == "1":
        tables = _plain([document["spectrahedron"]["C"], *document["spectrahedron"]["A"]])
        own = _plain(described(SparseLmi.of_tables(tables), len(tables) - 1))
    else:
        own = _plain(document["set"])
    other = _plain(described(shadow.lmi, shadow.m))
    if "field" in own and "field" in other and _is_one_root(own["field"], other["field"]):
        other["field"] = own["field"]
    return "" if own == other else None


def _is_one_root(first: dict[str, Any], second: dict[str, Any]) -> bool:
    low, high = max(first["interval"][0], second["interval"][0]), min(first["interval"][1], second["interval"][1])
    values = [reading.polynomial(first["polynomial"])(mx.scalar(end)) for end in (low, high)]
    return bool(first["polynomial"] == second["polynomial"] and low <= high and values[0] * values[1] <= 0)
