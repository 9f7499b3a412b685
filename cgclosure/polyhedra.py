"""The answers to the methods of `exact.as_set`: the closures, lattice points, pictures and files of a polyhedron."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

from . import plot as pictures
from .closure.hierarchy import later_round
from .closure.result import Closure, Closures, restated, symbol_of
from .errors import InputError
from .exact.numbers import IntVector
from .exact.polyhedron import Polyhedron, caption_of, captioned, is_integral
from .formats import spectrahedron_json
from .geometry.facts import facts_of
from .lmi import points
from .runtime import budget, files
from .spectrahedron import of_polyhedron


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
    return Closures(
        _continuing(K, each, getattr(K, "round", 0)) for each in of_polyhedron(K).closures(rounds, **options)
    )


def closure(K: Polyhedron, k: int, window: Any = None, **options: Any) -> Polyhedron:
    if window is not None:
        return _continuing(K, of_polyhedron(K).closure(k, window=window, **options), 0)
    return closures(K, k, **options)[-1] if k else K


def chvatal_rank(K: Polyhedron, **options: Any) -> int:
    return of_polyhedron(K).chvatal_rank(**options)


def integer_points(K: Polyhedron, window: Any = None, time_limit: float | None = None) -> list[IntVector]:
    with budget.limit(time_limit):
        if window is None and K.is_bounded():
            return points.of_polytope(K, points.MAX_LISTED).listed()
        return of_polyhedron(K).integer_points(window=window)


def integer_hull(K: Polyhedron, window: Any = None, time_limit: float | None = None) -> Polyhedron:
    with budget.limit(time_limit):
        is_direct = window is None and K.is_bounded()
        hull = points.of_polytope(K).hull() if is_direct else of_polyhedron(K).integer_hull(window=window)
    return captioned(hull, names=caption_of(K).names, title=caption_of(K).title, part="hull")


def save(K: Polyhedron, path: files.PathLike) -> None:
    if (ending := files.suffix(path)) in files.MODEL_ENDINGS:
        raise InputError(f"{path}: a polyhedron is saved as JSON; use Problem(objective, K).save for this format")
    if ending in pictures.export.STILL:
        raise InputError(f"{path}: a polyhedron is saved as JSON; use plot.save(K.plot(), path) for a picture")
    caption, facts = caption_of(K), facts_of(of_polyhedron(K))
    name = None
    if isinstance(K, Closure) or caption.part is not None:
        name = symbol_of(K) + f" of {caption.title}" * bool(caption.title)
        name += "" if getattr(K, "proved", True) else ", NOT proved"
    files.write(path, spectrahedron_json.dumps(spectrahedron_json.Description(facts.lifted, list(facts.names), name)))


def plot(K: Polyhedron, ax: Any, **options: Any) -> Any:
    return pictures.spectrahedron(K, ax, **{"closures": False, **options})


def plot3d(K: Polyhedron, **options: Any) -> Any:
    return pictures.interactive(K, **{"closures": False, **options})
