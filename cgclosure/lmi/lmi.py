"""The solution set of an LMI, dense or sparse, rational or algebraic, whole or projected."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import chain
from typing import Any, TypeVar

from ..errors import TimeLimitError, UnboundedError, UndecidedError, attempt
from ..exact import field, sparse
from ..exact.field import Coordinates, Scalar
from ..exact.lattice import Chart
from ..exact.numbers import IntVector, Rational, negated, primitive, signed_units
from ..exact.pencil import Pencil
from ..exact.polyhedron import Polyhedron, from_rows, given_rows, is_vast
from ..exact.sparse import Entries
from ..floating.eigen import negative_vector
from ..floating.estimates import Estimate
from . import duals, forms, recession, symbolic
from .floats import Floats
from .maxima import Enclosure, Floating, Floor, Maximum, Simplex, Validity, simple_value
from .reduction import NO_SLATER, Reduction, any_point, fixing, reduced
from .rescaled import Rescaled

T = TypeVar("T")

LEVELS = (12, 40, 100)
"""The supersets of a set without a Slater point that are tried in turn. They are larger by about 1e-12, 1e-38 and 1e-92, and a
maximum may be off by the square or the fourth root of that."""

PRECISE, ROUGH, PRECISE_WIDTH = Fraction(1, 10**12), Fraction(1, 10**6), 60
"""The usual width of bounds on a maximum, and the relative one that floats give. Past so many variables the former takes seconds."""


class Lmi:
    """{x : M(x, y) ⪰ 0 for some y}, where x has m entries. A point z = (x, y) of the pencil is a lift of x.

    It answers three questions: its least `face`, a `point`, and a `multiplier` for a direction. Floats try first, and exact
    rescaling follows. None is a proved answer, and what cannot be proved is an UndecidedError that says why.

    Work that is put off until a user asks for it must hold the `lock`, which is that of the set that users hold.
    A `polyhedron` that the pencil describes spares its double description.
    """

    def __init__(
        self,
        pencil: Pencil,
        m: int | None = None,
        lock: AbstractContextManager[object] | None = None,
        polyhedron: Polyhedron | None = None,
    ) -> None:
        self._polyhedron = polyhedron
        self.pencil, self.m, self.lock = pencil, pencil.width if m is None else m, lock or nullcontext()
        self.helpers, self.floats = pencil.width - self.m, Floats(pencil)
        self.floors: dict[IntVector, Floor] = {}
        self.lifts: dict[tuple[Any, ...], Coordinates] = {}
        self._direction: Coordinates = ()
        self._known: dict[object, Any] = {}

    @staticmethod
    def of_polyhedron(polyhedron: Polyhedron) -> Lmi:
        """The diagonal LMI of its rows."""
        return Lmi(Pencil.linear(given_rows(polyhedron), polyhedron.ambient_dim), polyhedron=polyhedron)

    @staticmethod
    def of_face(face: Reduction, m: int) -> Lmi:
        """That of a bounded face, in its own variables."""
        lmi = Lmi(face.pencil, m)
        lmi.part = lmi.face = replace(Reduction.of(face.pencil, face.centre), is_solid=face.is_solid)
        lmi.has_bounded_lift = True
        return lmi

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.shown, self.m)

    def with_rows(self, rows: Sequence[Sequence[Rational]]) -> Lmi:
        return Lmi(self.pencil.with_rows(rows), self.m, self.lock)

    @cached_property
    def polyhedron(self) -> Polyhedron | None:
        """The set of all lifts, if the pencil is rational and diagonal."""
        pencil = self.pencil
        if self._polyhedron is not None or not pencil.is_diagonal or pencil.field is not None:
            return self._polyhedron
        return from_rows([primitive(pencil.row(i)) for i in range(pencil.order)], pencil.width)

    @property
    def plain_polyhedron(self) -> Polyhedron | None:
        """The set itself, if the pencil is its rows."""
        return None if self.helpers else self.polyhedron

    @cached_property
    def shown(self) -> Pencil:
        """The pencil with SymPy's constants for its irrational entries."""
        return self.pencil if self.pencil.field is None else self.pencil.mapped(symbolic.expression)

    @cached_property
    def is_small(self) -> bool:
        """Whether the exact back ends are quicker than floats, which are then not asked."""
        return forms.is_small(self.pencil) or (self.polyhedron is not None and not is_vast(self.polyhedron))

    # The least face

    @cached_property
    def part(self) -> Reduction:
        """A face in which a point was found, unless the set is empty or too thin. It may be a part of the set only."""
        return reduced(Reduction.of(self.pencil), any_point=not self.is_small)

    @cached_property
    def face(self) -> Reduction:
        """The least face that holds all lifts, or the last one that rational steps reach."""
        if self.is_small or (self.part.is_whole and (self.part.is_solid or self.part.is_empty)):
            return self.part
        return reduced(Reduction.of(self.pencil))

    @property
    def _simplex(self) -> Polyhedron | None:
        return self.polyhedron if self.is_small else None

    def is_known_empty(self) -> bool:
        return self.part.is_empty if self._simplex is None else self._simplex.is_empty()

    def is_empty(self) -> bool:
        if self._simplex is None and self.part.centre is None and not self.part.is_empty:
            raise UndecidedError(f"could not decide whether the set is empty: {NO_SLATER}")
        return self.is_known_empty()

    def chart(self) -> Chart | None:
        """Coordinates on the affine hull; None for the empty set."""
        if self.is_empty():
            return None
        if self._simplex is not None and not self.helpers:
            return Chart.of(self._simplex.equations, self.m)
        if not self.face.is_solid:
            raise UndecidedError(f"the affine hull may be irrational: {NO_SLATER}")
        return self.face.chart(self.m)

    @cached_property
    def has_bounded_lift(self) -> bool:
        if self._simplex is not None:
            return self._simplex.is_bounded()
        if not self.is_small and attempt(self.floats.proves_bounded):
            return True
        return not (self.pencil.lines() or recession.direction(self.pencil)) or self.is_empty()

    def is_bounded(self) -> bool:
        if self.has_bounded_lift or not self.helpers:
            return self.has_bounded_lift
        capped = {
            primitive(self.pencil.row(i)[:-1]) for i in self.pencil.rows if not field.field_of(self.pencil.row(i))
        }
        return not any(self.reaches(c, None) for c in map(self._padded, signed_units(self.m)) if c not in capped)

    # Points

    def remember(self, z: Coordinates) -> Coordinates:
        """Note a lift, so that a certificate can show it."""
        self.lifts.setdefault(field.key_of(z[: self.m]), z)
        return z

    def lift(self, x: Coordinates) -> Coordinates | None:
        """A point of the pencil over x."""
        if not self.helpers:
            return x if self.pencil.side(x) >= 0 else None
        if (key := field.key_of(x)) in self.lifts:
            return self.lifts[key]
        z = any_point(self.pencil, fixing(x))
        return z and self.remember(z)

    def central_lift(self, x: Coordinates) -> Coordinates | None:
        """One in the relative interior of all lifts of x."""
        if not self.helpers:
            return self.lift(x)
        fibre = reduced(Reduction.of(self.pencil).where(fixing(x)))
        if not (fibre.is_solid or fibre.is_empty):
            raise UndecidedError(
                f"the values that the projected variables can take at the point are not known: {NO_SLATER}"
            )
        return None if fibre.is_empty else fibre.point()

    def contains(self, x: Coordinates) -> bool:
        return self.lift(x) is not None

    def point(self, c: Sequence[Rational] = (), level: Rational = 0) -> Coordinates | None:
        """A lift with c·x ≥ level, or any lift without a direction."""
        if self.is_empty():
            return None
        if not c and self._simplex is None:
            return self.remember(self.part.point())
        try:
            if (reach := self._ask(c, lambda maximum: maximum.reaching(level))) is None:
                return None
        except UnboundedError:
            reach = None
        z = (reach and reach.point) or any_point(self.pencil.with_rows([(*negated(c), -level)]))
        return z and self.remember(z)

    # Multipliers

    def multiplier(self, c: Sequence[Rational], level: Rational) -> Entries:
        """A PSD one for c with ⟨C,U⟩ < level."""
        return self._ask(c, lambda maximum: maximum.multiplier(level))

    def excluding(self, prefix: Coordinates, least_bits: int = 0) -> Entries:
        """A PSD one that has only the first variables, for values of those that no lift begins with.

        If they are all, it is vvᵀ for an integer v of at least so many bits, near the least eigenvector.
        """
        if len(prefix) == self.pencil.width and self.pencil.field is None and forms.fits(self.pencil):
            return sparse.squares([negative_vector(self.pencil.at(prefix), self.pencil.order, least_bits)])
        return self.floats.excluding(prefix)

    @cached_property
    def farkas(self) -> Entries:
        """One for 0 ≤ -1, of an empty set. If the set is only weakly empty, it is PSD after facial reduction alone."""
        if self.is_psd(u := self.face.farkas()):
            return u
        return attempt(partial(duals.exact_multiplier, Reduction.of(self.pencil), (0,) * self.pencil.width, -1)) or u

    def is_psd(self, u: Entries) -> bool:
        return sparse.definiteness(u, self.pencil.order) >= 0

    # Maxima over a set that is not empty. An unbounded direction is an UnboundedError.

    def _padded(self, c: Sequence[Scalar]) -> Coordinates:
        return (*c, *(0,) * (self.pencil.width - len(c)))

    def _about(self, c: Sequence[Rational], key: object, build: Callable[[Coordinates], T]) -> T:
        """What is found for a direction is kept until another is asked about."""
        if (padded := self._padded(c)) != self._direction:
            self._direction, self._known = padded, {}
        if key not in self._known:
            self._known[key] = build(padded)
        found: T = self._known[key]
        return found

    def estimate(self, c: Sequence[Rational]) -> Estimate | None:
        """The maximum in floats, if they find one. Nothing about it is proved."""
        return self._about(c, "floats", lambda padded: attempt(lambda: self.floats.estimator.maximum(padded)))

    def _exact_back_ends(self) -> Iterator[Callable[[Coordinates], Maximum]]:
        if self.polyhedron is not None:
            yield partial(Simplex, self.pencil, self.polyhedron)
            return
        if self.face.is_empty:
            raise UndecidedError("the set is empty, so c·x has no maximum")
        for level in LEVELS[:1] if self.face.is_solid else LEVELS:
            yield partial(Rescaled, self.floats, self.face, is_bounded=self.has_bounded_lift, level=level)

    def _answers(self, c: Sequence[Rational], question: Callable[[Maximum], T]) -> Iterator[T]:
        """Those of each back end that has one. If none has, the last failure is raised."""

        def floating(padded: Coordinates) -> Maximum:
            return Floating(self.floats, self.estimate(c), lambda: self.part, padded)

        failure: Exception | None = None
        for k, back_end in enumerate(chain([] if self.is_small else [floating], self._exact_back_ends())):
            try:
                yield question(self._about(c, k, back_end))
            except TimeLimitError:
                raise
            except (UndecidedError, OverflowError) as error:
                failure = error
        raise failure or UndecidedError("neither floating nor exact methods settled the question; try simpler entries")

    def _ask(self, c: Sequence[Rational], question: Callable[[Maximum], T]) -> T:
        return next(self._answers(c, question))

    def maximum(self, c: Sequence[Rational]) -> Maximum:
        """That of the first back end that has one."""
        return self._ask(c, lambda maximum: maximum)

    def reaches(self, c: Sequence[Rational], level: Rational | None) -> bool:
        """Whether sup c·x ≥ level. A level of None stands for infinity."""
        try:
            if level is None:
                next(self._exact_back_ends())(self._padded(c))
            return level is not None and self._ask(c, lambda maximum: maximum.reaching(level)) is not None
        except UnboundedError:
            return True

    def ceiling(self, c: IntVector) -> int:
        """An integer that ⌊max c·x⌋ does not exceed. It may be one too large, which spares a tie."""

        def proved(maximum: Maximum) -> int:
            maximum.below((value := maximum.ceiling()) + 1)
            return value

        return self.floors[c].value if c in self.floors else self._ask(c, proved)

    def floor(self, c: IntVector, reached: int | None = None) -> Floor:
        """⌊max c·x⌋ with its multiplier. `reached` is a value that some point is known to have."""

        def proved(maximum: Maximum) -> Floor:
            found = maximum.floor(reached)
            return replace(found, multiplier=maximum.multiplier(found.value + 1))

        if c not in self.floors:
            answers = self._answers(c, proved)
            best = next(answers)
            while not best.is_settled and (better := attempt(partial(next, answers))) is not None:
                best = better
            self.floors[c] = best
        return self.floors[c]

    def validity(self, c: Sequence[Rational], d: Rational, tight: Sequence[Coordinates] = ()) -> Validity:
        """Whether c·x ≤ d holds. `tight` are lifts that are known to have c·x = d."""
        try:
            found = self._ask(c, lambda maximum: maximum.validity(d, tight))
        except UnboundedError:
            return Validity(False, point=attempt(lambda: self.point(c, d + 1)))
        if found.point is not None:
            self.remember(found.point)
        return found

    def enclosure(self, c: Sequence[Rational], tolerance: Fraction) -> Enclosure:
        """Bounds on max c·x that are at most `tolerance` apart."""
        return self._ask(c, lambda maximum: maximum.enclosure(tolerance))

    def usual_tolerance(self, c: Sequence[Rational]) -> Fraction:
        is_plain = not self.helpers and self.pencil.field is None and forms.fits(self.pencil)
        if self.pencil.width <= PRECISE_WIDTH or is_plain:
            return PRECISE
        return ROUGH * (1 + (0 if (found := self.estimate(c)) is None else math.floor(abs(found.value))))

    def near_optimal(self, c: Sequence[Rational]) -> Entries:
        """A PSD multiplier for c with ⟨C,U⟩ within about six digits of the maximum."""

        def sharp(maximum: Maximum) -> Entries:
            maximum.sharpen((error := ROUGH * (1 + math.floor(abs(maximum.estimate)))) / 8)
            guess = simple_value(maximum.estimate, error / 8)
            proof = None if guess is None else attempt(partial(maximum.tight, guess, ()))
            if proof is not None and proof.multiplier is not None and self.is_psd(proof.multiplier):
                return proof.multiplier
            return maximum.multiplier(maximum.estimate + error)

        return self._ask(c, sharp)


def _restored(shown: Pencil, m: int) -> Lmi:
    return Lmi(symbolic.algebraic(shown) or shown, m)
