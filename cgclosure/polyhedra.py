"""The answers to the methods of `exact.as_set`: the closures, pictures and files of a polyhedron."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Iterator
from itertools import islice
from typing import Any

from . import plot as pictures
from .closure.hierarchy import later_round
from .closure.result import Closure, Closures, restated, symbol_of
from .errors import InputError
from .exact.as_set import lmi_of
from .exact.polyhedron import Polyhedron, caption_of, captioned, is_integral
from .formats import spectrahedron_json
from .formats.polyhedra import WRITERS
from .geometry.facts import facts_of
from .runtime import budget, files
from .spectrahedron import Spectrahedron, of_polyhedron

__all__ = ["facts_of", "of_polyhedron"]

POLYHEDRAL = ("recession_cone", "slice", "transform")
"""The sets that these give are polyhedra again."""


def forwarded() -> dict[str, Any]:
    """For each public member of a Spectrahedron that a Polyhedron lacks, one that asks its LMI."""

    def attribute(name: str) -> property:
        return property(lambda K: getattr(lmi_of(K), name), doc=getattr(Spectrahedron, name, None).__doc__)

    def method(name: str) -> Any:
        @functools.wraps(getattr(Spectrahedron, name))
        def asking(K: Polyhedron, *arguments: Any, **options: Any) -> Any:
            answer = getattr(lmi_of(K), name)(*arguments, **options)
            return answer.to_polyhedron() if name in POLYHEDRAL else answer

        return asking

    members = [(name, member) for name, member in inspect.getmembers(Spectrahedron) if not name.startswith("_")]
    return {name: attribute(name) for name in ("name", "names")} | {
        name: method(name) if inspect.isfunction(member) else attribute(name)
        for name, member in members
        if not hasattr(Polyhedron, name) and not inspect.ismethod(member)
    }


def _is_whole_closure(K: Polyhedron) -> bool:
    return isinstance(K, Closure) and caption_of(K).part is None


def _following(K: Closure, progress: budget.Progress) -> Iterator[Closure]:
    """The rounds after K. As in the hierarchy, their multipliers are weights on the cuts of the round before."""
    report = budget.Reporter(progress)
    while not (found := later_round(K, report)).stopped and found.closure.proved and not is_integral(found.closure):
        yield (K := found.closure)
    yield found.closure


def _continuing(K: Polyhedron, closure: Closure, offset: int) -> Closure:
    """A closure of K, which takes over its names and its doubt."""
    own, doubt = caption_of(K), getattr(K, "reason", None)
    is_sequel = _is_whole_closure(K) and own.S == caption_of(closure).S and caption_of(closure).part is None
    if doubt is not None or (is_sequel and offset):
        reason = None if doubt is None else f"it starts from {symbol_of(K)}, which is not proved: {doubt}"
        closure = restated(closure, closure.round + offset * is_sequel, reason)
    is_derived = isinstance(K, Closure) or own.part is not None
    return captioned(
        closure, names=own.names, title=own.title, letter="K" if is_derived and not is_sequel else own.letter
    )


def closures(K: Polyhedron, rounds: int | None, **options: Any) -> list[Closure]:
    asked = {key for key, value in options.items() if value is not None}
    is_plain = _is_whole_closure(K) and caption_of(K).S is None and asked <= {"time_limit", "progress"}
    if isinstance(K, Closure) and is_plain and not K.is_empty():
        most = None if rounds is None else budget.count(rounds, "the number of rounds", 0)
        with budget.limit(options.get("time_limit")):
            found = list(islice(_following(K, options.get("progress", False)), most))
        return Closures(_continuing(K, each, 0) for each in found)
    return Closures(_continuing(K, each, getattr(K, "round", 0)) for each in lmi_of(K).closures(rounds, **options))


def closure(K: Polyhedron, k: int, window: Any = None, **options: Any) -> Polyhedron:
    if window is not None:
        return _continuing(K, lmi_of(K).closure(k, window=window, **options), 0)
    return closures(K, k, **options)[-1] if k else K


def save(K: Polyhedron, path: files.PathLike) -> None:
    if (ending := files.suffix(path)) in files.MODEL_ENDINGS:
        raise InputError(f"{path}: this format holds a problem, not a set; use Problem(objective, K).save for it")
    if ending in pictures.export.STILL:
        raise InputError(f"{path}: use plot.save(K.plot(), path) for a picture, and K.to_latex() for its inequalities")
    caption, facts = caption_of(K), facts_of(K)
    name = None
    if isinstance(K, Closure) or caption.part is not None:
        name = symbol_of(K) + f" of {caption.title}" * bool(caption.title)
        name += "" if getattr(K, "proved", True) else ", NOT proved"
    if ending in WRITERS:
        files.write(path, WRITERS[ending](K, name or caption.title))
    else:
        files.write(
            path, spectrahedron_json.dumps(spectrahedron_json.Description(facts.lifted, list(facts.names), name))
        )


def plot(K: Polyhedron, ax: Any, **options: Any) -> Any:
    return pictures.spectrahedron(K, ax, **{"closures": False, **options})


def plot3d(K: Polyhedron, **options: Any) -> Any:
    return pictures.interactive(K, **{"closures": False, **options})
