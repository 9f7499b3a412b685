"""The Parma Polyhedra Library, reached only through this module."""

from __future__ import annotations

import importlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from ..errors import UndecidedError
from ..runtime import budget
from .numbers import Homogeneous, IntVector, Rational, Vector, homogeneous, negated, primitive

STEPWISE = 8
"""From this dimension on, a double description can explode. It is then built a row or a point at a time."""

GROWTH = 8
"""One such step may take this many times as long as the slowest before it, and nothing can stop it."""

MAX_DESCRIPTION = 10**5
"""Vertices or facets. PPL's next step would take hours."""


def _load() -> Any:
    if threading.current_thread() is threading.main_thread():
        # PPL takes over these signals. Its Ctrl-C jumps out of half-updated objects, and stops working altogether once
        # other code has saved and restored the handler. So Python's own handlers are put back.
        numbers = [getattr(signal, name) for name in ("SIGINT", "SIGALRM", "SIGHUP")]
        handlers = {number: signal.getsignal(number) for number in numbers}
        module = importlib.import_module("ppl")
        for number, handler in handlers.items():
            if handler is not None:
                signal.signal(number, handler)
        return module
    # Python allows setting a handler on the main thread alone, so PPL must not try it here.
    original: Any = signal.signal

    def on_main_thread(number: Any, handler: Any) -> Any:
        if threading.current_thread() is threading.main_thread():
            return original(number, handler)
        return signal.getsignal(number)

    signal.signal = on_main_thread  # type: ignore[assignment]
    try:
        return importlib.import_module("ppl")
    finally:
        signal.signal = original


ppl = _load()


def _padded(coefficients: Iterable[Any], width: int) -> list[int]:
    values = list(map(int, coefficients))
    return values + [0] * (width - len(values))


def with_rows(handle: Any, rows: Iterable[IntVector], width: int) -> Any:
    """A new polyhedron: `handle`, or all of space, cut by the rows [c, d]."""
    result = ppl.C_Polyhedron(width, "universe") if handle is None else ppl.C_Polyhedron(handle)
    if width >= STEPWISE:
        _stepwise(result.add_constraint, _constraints(rows), result.minimized_generators)
        return result
    system = ppl.Constraint_System()
    for *c, d in rows:
        system.insert(ppl.Linear_Expression([-v for v in c], d) >= 0)
    result.add_constraints(system)
    return result


def _constraints(rows: Iterable[IntVector]) -> list[Any]:
    """Two opposite rows become one equation, and those come first."""
    listed = dict.fromkeys(rows)
    equations = [row for row in listed if negated(row) in listed and row > negated(row)]
    return [ppl.Linear_Expression(list(row[:-1]), -row[-1]) == 0 for row in equations] + [
        ppl.Linear_Expression(list(row[:-1]), -row[-1]) <= 0 for row in listed if negated(row) not in listed
    ]


def _stepwise(add: Callable[[Any], None], parts: Iterable[Any], description: Callable[[], Any]) -> None:
    slowest = 0.0
    for part in parts:
        budget.check(GROWTH * slowest - budget.GRACE)
        start = time.monotonic()
        add(part)
        if len(description()) > MAX_DESCRIPTION:
            raise UndecidedError(f"a polyhedron is past the limit of {MAX_DESCRIPTION} vertices or facets")
        slowest = max(slowest, time.monotonic() - start)


def generated(points: Sequence[Homogeneous], rays: Iterable[IntVector], width: int) -> Any:
    result = ppl.C_Polyhedron(width, "empty")
    parts = [ppl.point(ppl.Linear_Expression(x, 0), denominator) for *x, denominator in points]
    parts += [ppl.ray(ppl.Linear_Expression(list(ray), 0)) for ray in rays if points and any(ray)]
    if width >= STEPWISE:
        _stepwise(result.add_generator, parts, result.minimized_constraints)
    elif points:
        system = ppl.Generator_System()
        for part in parts:
            system.insert(part)
        result.add_generators(system)
    return result


def update(handle: Any, width: int) -> None:
    """Do the pending work of the double description now."""
    handle.is_empty()


def generators(handle: Any, width: int) -> tuple[list[Homogeneous], list[IntVector], list[IntVector]]:
    """Minimal points, rays and lines."""
    points, rays, lines = [], [], []
    for generator in handle.minimized_generators():
        x = _padded(generator.coefficients(), width)
        if generator.is_point():
            points.append((*x, int(generator.divisor())))
        elif generator.is_ray():
            rays.append(tuple(x))
        else:
            lines.append(tuple(x))
    return points, sorted(rays), sorted(lines)


def constraints(handle: Any, width: int) -> tuple[list[IntVector], list[IntVector]]:
    """Minimal facets and equations of a nonempty polyhedron, as rows [c, d]."""
    facets, equations = [], []
    for constraint in handle.minimized_constraints():
        c, d = _padded(constraint.coefficients(), width), int(constraint.inhomogeneous_term())
        if constraint.is_equality():
            equations.append((*c, -d))
        elif any(c):
            facets.append((*(-v for v in c), d))
    return sorted(facets), sorted(equations)


class Program:
    """Rows [c, d], over which the simplex method maximises. Each objective starts from the last one's basis."""

    def __init__(self, rows: Iterable[IntVector], width: int) -> None:
        self._problem, self._width = ppl.MIP_Problem(width), width
        for constraint in _constraints(rows):
            self._problem.add_constraint(constraint)

    def maximiser(self, c: Sequence[Rational]) -> Homogeneous | float:
        """A point that maximises c·x, where c may be short. If there is none, the supremum ±inf."""
        self._problem.set_objective_function(ppl.Linear_Expression(list(homogeneous(c)[:-1]), 0))
        if (status := self._problem.solve()["status"]) != "optimized":
            return math.inf if status == "unbounded" else -math.inf
        point = self._problem.optimizing_point()
        return (*_padded(point.coefficients(), self._width), int(point.divisor()))


def maximiser(rows: Iterable[IntVector], c: Sequence[Rational]) -> Homogeneous | float:
    return Program(rows, len(c)).maximiser(c)


def feasible_point(rows: Iterable[IntVector], width: int) -> Homogeneous | None:
    """One that satisfies the rows [c, d], if there is any."""
    found = maximiser(rows, (0,) * width)
    return None if isinstance(found, float) else found


def least_weights(
    vectors: Sequence[Sequence[Rational]], target: Sequence[Rational], costs: Sequence[Rational]
) -> Vector | None:
    """Weights y ≥ 0 of least cost with Σ y_j·vectors[j] = target. None if there are none, or no least."""
    if not vectors:
        return None if any(target) else ()
    program = ppl.MIP_Problem(len(vectors))
    for i, value in enumerate(target):
        *row, constant = primitive([*(v[i] for v in vectors), -value])
        program.add_constraint(ppl.Linear_Expression(row, constant) == 0)
    for j in range(len(vectors)):
        program.add_constraint(ppl.Variable(j) >= 0)
    program.set_objective_function(ppl.Linear_Expression([-v for v in homogeneous(costs)[:-1]], 0))
    if program.solve()["status"] != "optimized":
        return None
    point = program.optimizing_point()
    return tuple(Fraction(v, int(point.divisor())) for v in _padded(point.coefficients(), len(vectors)))


def linear_weights(rows: Sequence[Sequence[Rational]], c: Sequence[Rational], below: Rational) -> Vector | None:
    """Weights y ≥ 0 that combine the rows [a, b] into c with the least right-hand side.

    If the rows are inconsistent there is no least, and the right-hand side is below - 1.
    """
    weights = least_weights([row[:-1] for row in rows], c, [row[-1] for row in rows]) if any(c) or below > 0 else None
    return weights if weights is not None else least_weights(rows, (*c, below - 1), [1] * len(rows))
