"""Checking a certificate, and that it is about the user's own set, model or instance."""

from __future__ import annotations

import math
import os
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from . import qtsp
from .checker import optima, reading, verdict
from .checker.sets import DenseSet, SparseSet
from .checker.verdict import Verification
from .errors import InputError, UndecidedError
from .exact.numbers import Rational, is_symbolic, looks_computed, shown, simplest_between
from .exact.pencil import Pencil
from .exact.polyhedron import Polyhedron, given_rows
from .formats import certificate_json
from .geometry.facts import facts_of
from .isdp.model import Model, comparison, int_if_integral
from .isdp.proof.certificate import TRUSTED
from .problem import Problem, in_words, model_of, read_set
from .qtsp.statement import stated
from .runtime import files
from .spectrahedron import Spectrahedron, as_block

if TYPE_CHECKING:
    import cvxpy

Subject = Spectrahedron | Polyhedron | qtsp.Instance | files.PathLike

UNCHECKED = "; its writer says that the data was not taken at face value, which `against` would check"
ADDED = "; its writer says that it has further rows from the user's separators, whose validity is not checked"
IN_FLOATS = "CVXPY has worked its standard form out in floats"
FRACTIONS = "its costs were read as the fractions that they round"

UNLIKELY = 1e-3
"""A float is taken as a fraction if only this share of all floats is as near to one that is as simple."""

_OBJECTS = Spectrahedron, Polyhedron, qtsp.Instance


class _Match(NamedTuple):
    """A certificate is about a subject, once what the `notes` say is done. `sign` is -1 if the subject is a maximum."""

    notes: list[str]
    how: str = ""
    sign: int = 1


def verify(
    certificate: dict[str, Any] | files.PathLike, against: Subject | cvxpy.Problem | None = None
) -> Verification:
    """Check a certificate of closures, of a rank or of an optimum.

    Returns `valid` and the `reason`, with the `rank` and its `rank_kind`, or the `lower` and `upper` bound on the optimum,
    where the certificate proves them. It counts as true only if it is valid.

    Args:
        certificate: The path, or the dictionary that a method `certificate` returns.
        against: Your own file, set, problem, CVXPY problem or instance. The certificate is then valid only if it is about
            that, and the bounds are on its objective.

    >>> disc = cg.examples.disc("3/2")
    >>> outcome = cg.verify(disc.certificate(), against=disc)
    >>> outcome.valid, outcome.rank, outcome.rank_kind
    (True, 1, 'chvatal')
    """
    if not (against is None or _is_path(against) or _is_cvxpy(against) or isinstance(against, _OBJECTS)):
        raise InputError(f"against must be a path, a set, a problem or a QTSP instance, not {shown(against)}")
    if not (isinstance(certificate, dict) or _is_path(certificate)):
        raise InputError(f"the certificate must be a path or a dictionary, not {shown(certificate)}")
    document = certificate if isinstance(certificate, dict) else certificate_json.read(certificate)
    with nullcontext() if isinstance(certificate, dict) else files.naming(certificate):
        outcome = verdict.check(document)
        if outcome.valid and isinstance(document.get("tree"), Iterator):
            deque(document["tree"], 0)  # a tree that was not needed must still end properly
    kind = document["kind"] if outcome.valid and verdict.version_of(document) in verdict.OPTIMA else "set"
    notes = kind != "set" and document.get("reinterpreted")
    is_added = isinstance(notes, list) and TRUSTED in notes
    if against is None or not outcome.valid:
        return replace(outcome, reason=outcome.reason + (ADDED if is_added else UNCHECKED * bool(notes)))
    name = str(against) if _is_path(against) else "what was given"
    name, meaning = in_words(against) or (name, None)
    match = {"tour": _as_instance, "optimum": _as_model, "set": _as_set}[kind](document, against)
    if match is None:
        return Verification(False, f"the certificate is sound, but it is not about {name}" + ADDED * is_added)
    if kind == "optimum" and (match.sign < 0) != (document["model"]["sense"] == "max"):
        lower, upper = (None if v is None else -v for v in (outcome.upper, outcome.lower))
        outcome = Verification(True, optima.conclusion(lower, upper, match.sign), None, lower, upper)
    once = ", once " + " and ".join(match.notes) if match.notes else ""
    has_bounds = kind == "optimum" and (outcome.lower, outcome.upper) != (None, None)
    told = f", so {outcome.reason.replace('the optimum', meaning)}" if meaning and has_bounds else ""
    return replace(outcome, reason=f"{outcome.reason}; it is about {name}{match.how}{once}{told}")


def _is_path(subject: object) -> bool:
    return isinstance(subject, (str, os.PathLike))


def _is_cvxpy(subject: object) -> bool:
    return "cvxpy" in sys.modules and isinstance(subject, sys.modules["cvxpy"].Problem)


def _plain(data: Any) -> Any:
    """With each number as a Fraction, however it was written."""
    if isinstance(data, (list, tuple)):
        return list(map(_plain, data))
    if isinstance(data, dict):
        return {key: _plain(value) for key, value in data.items()}
    with suppress(reading.RejectedError):
        return data if type(data) is int else reading.number(data, "")
    return data


def _set_of(subject: Any) -> Spectrahedron | None:
    if _is_cvxpy(subject):
        return Spectrahedron.from_cvxpy(subject)
    found = read_set(subject) if _is_path(subject) else as_block(subject, None)
    return found if isinstance(found, Spectrahedron) else None


def _as_instance(document: dict[str, Any], subject: Any) -> _Match | None:
    """A file of points is read with the certificate's kind of cost, with all the edges that it allows or with those of a grid."""
    own, kind = _plain(document["instance"]), document["instance"]["costs"]
    if not _is_path(subject):
        is_same = isinstance(subject, qtsp.Instance) and _plain(stated(subject)) == own
        return _Match([subject.note] if subject.note else []) if is_same else None
    files.read_text(subject)  # a file that cannot be read is an error, and not merely another instance
    cost = kind if isinstance(kind, str) else None
    for graph in ("complete", "grid") if cost else (None,):
        with suppress(InputError):
            if _plain(stated(instance := qtsp.read(subject, cost, graph))) == own:
                edges = "the complete graph" if own["triples"] == "all" else "the edges that it allows"
                how = f', with the cost "{cost}" on {"the grid graph" if graph == "grid" else edges}' if cost else ""
                return _Match([instance.note] if instance.note else [], how)
    return None


def _models(subject: Any) -> Iterator[tuple[Model, _Match]]:
    """The ways to read the subject, the most literal one first."""
    if _is_cvxpy(subject):
        from .bridge.reading import exact_model
        from .bridge.solver import standard_model

        sign = -1 if subject.objective.NAME == "maximize" else 1
        with suppress(InputError):
            if not any(map(is_symbolic, (model := exact_model(subject)).numbers())):
                yield model, _Match([], sign=sign)
        yield standard_model(subject), _Match([IN_FLOATS], sign=sign)
    elif (problem := _set_of(subject)) is not None and (isinstance(problem, Problem) or facts_of(problem).is_rational):
        model = model_of(problem)
        match = _Match([], sign=-1 if model.maximize else 1)
        yield model, match
        if _is_path(subject):  # a file holds the cost 1/3 as the nearest float
            costs = {j: _unrounded(v) for j, v in model.objective.items()}
            if costs != model.objective:
                yield replace(model, objective=costs), match._replace(notes=[FRACTIONS])


def _unrounded(value: Rational) -> Rational:
    """The simplest fraction that has the same nearest float, if the value is a float in full and that is far shorter."""
    if not looks_computed(value):
        return value
    nearest, half = Fraction(float(value)), Fraction(math.ulp(float(value))) / 2
    simple = simplest_between(nearest - half, nearest + half)
    return int_if_integral(simple) if simple.denominator**2 * half < UNLIKELY else value


def _as_model(document: dict[str, Any], subject: Any) -> _Match | None:
    """What was reinterpreted is worked out again, so a certificate can neither hide it nor add to it."""
    from .isdp.proof.statement import Statement, stated_model

    own = comparison.of_model(stated_model(document["model"]))
    for model, match in _models(subject):
        if comparison.of_model(model) == own:
            return match
        for literal in (True, False):
            with suppress(UndecidedError):
                statement = Statement.of(model, literal)
                if comparison.of_model(statement.model) == own:
                    return match._replace(notes=[*match.notes, *(statement.notes or ["its noise was removed"])])
    return None


def _as_set(document: dict[str, Any], subject: Any) -> _Match | None:
    if (P := _set_of(subject)) is None:
        return None
    try:
        lmi = facts_of(P).exact_lmi
    except UndecidedError:
        return None
    own = DenseSet(document["spectrahedron"]) if verdict.version_of(document) == 1 else SparseSet(document["set"])
    pencils = [lmi.pencil]
    if isinstance(subject, Polyhedron):  # its rows may also have been scaled to integers, or reduced to its facets
        pencils += [Pencil.linear(rows, lmi.m) for rows in (given_rows(subject), subject.inequalities)]
    is_same = own.m == lmi.m and comparison.of_lmi(own.pencil) in map(comparison.of_lmi, pencils)
    return _Match([]) if is_same else None
