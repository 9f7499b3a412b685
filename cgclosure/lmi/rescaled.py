"""The second back end: the LMI is rescaled in exact arithmetic, again and again, so that floats reach any precision."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from ..cuts.core import bound_of
from ..errors import UndecidedError, attempt
from ..exact import field, sparse
from ..exact.affine import CONSTANT, composed, evaluate, slack
from ..exact.field import Coordinates, Scalar
from ..exact.numbers import Rational, dot, negated
from ..exact.sparse import Entries, SparseVector
from . import duals, recession, recognize
from .floats import Floats
from .frame import FLOAT_BITS, Frame
from .maxima import Maximum, Reach, Validity, unbounded
from .probe import Probe, patience, without_level
from .reduction import NO_SLATER, Reduction, any_point

ATTEMPTS = 3
"""The precisions, five digits apart, after which a maximum that stays at a level is treated as a tie."""

SHARES = (Fraction(1, 10**5), Fraction(1, 10**3), Fraction(1, 10**7))
"""The shares of a frame within which a maximiser is taken as a simple point. The error of a solve is 1e-9 in the value. That
leaves 1e-5 in the point on a curved boundary, more on a flatter one, and less at a corner."""


class OnFrame(Maximum):
    """That of offset + c·z over the bounded LMI of a frame. Its points and multipliers are those of that LMI."""

    def __init__(self, frame: Frame, c: Sequence[Scalar], offset: Scalar = 0) -> None:
        self.probe, self._offset = Probe(frame, c), offset
        self._update()

    def _update(self) -> None:
        self.error, offset = self.probe.error, self._offset
        self.estimate = (
            self.probe.estimate + field.near(offset, self.error / 2**FLOAT_BITS) if offset else self.probe.estimate
        )

    def _zoom(self) -> None:
        self.probe.zoom()
        self._update()

    def sharpen(self, error: Fraction) -> None:
        while self.error > error:
            self._zoom()

    def reaching(self, level: Rational) -> Reach | None:
        probe, own = self.probe, level - self._offset
        for k in range(ATTEMPTS):
            if (value := dot(probe.c, x := probe.point())) >= own:
                return Reach(value + self._offset, x)
            if probe.estimate < own - probe.error and probe.multiplier(own) is not None:
                return None
            if (guess := self._rounded(x, own)) is not None:
                return Reach(level, guess)
            if k < ATTEMPTS - 1:
                self._zoom()
        # The maximum is the level to 15 digits: a tie, which only the slice at that level can settle.
        z = any_point(probe.pencil, [slack((*probe.c, own))])
        return None if z is None else Reach(level, z)

    def _rounded(self, x: Sequence[Fraction], level: Scalar) -> Coordinates | None:
        """A simple point near x on the hyperplane c·x = level that lies in the set."""
        reach, c = self.probe.frame.reach(), self.probe.c
        for share in SHARES:
            guess = recognize.rational_point(x, [r * share for r in reach])
            miss = level - dot(c, guess)
            for j in filter(lambda j: c[j], range(len(c))):
                point = (*guess[:j], guess[j] + miss / c[j], *guess[j + 1 :])
                if self.probe.pencil.side(point) >= 0:
                    return point
                if not miss:
                    break
        return None

    def definite(self, level: Rational) -> Entries:
        """A positive definite multiplier for a level above the maximum."""
        probe, left = self.probe, None
        while (u := probe.multiplier(level - self._offset)) is None:
            left = patience([*probe.pencil.numbers(), *probe.c, level]) if left is None else left - 1
            if not left or self.estimate > level + self.error:
                raise UndecidedError(f"the maximum, about {float(self.estimate):g}, was not shown to be below {level}")
            self._zoom()
        return u

    def below(self, level: Rational) -> tuple[Scalar, Entries | None]:
        u = self.definite(level)
        return bound_of(self.probe.pencil, u) + self._offset, u

    def tight(self, level: Rational, points: Sequence[Coordinates]) -> Validity:
        face = Reduction.of(self.probe.pencil)
        return Validity(True, duals.exact_multiplier(face, self.probe.c, level - self._offset, points))


class Rescaled(Maximum):
    """That of c·z over any LMI, restated on its least face as a bounded problem with a Slater point.

    Without a Slater point, a superset of the given `level` bounds it from above. If c·z is constant there is no problem left.
    """

    def __init__(self, whole: Floats, face: Reduction, c: Sequence[Rational], is_bounded: bool, level: int = 0) -> None:
        self._whole, self._face, self._c, self._is_bounded = whole, face, c, is_bounded
        self._inner: OnFrame | None = None
        self._span: list[SparseVector] | None = None
        self._capped: Reduction | None = None
        linear, self._offset = face.restrict(c)
        if not any(linear):
            self.sharpen(Fraction(1, 2**FLOAT_BITS))
            return
        if not (is_bounded or face.is_solid):
            raise UndecidedError(f"the set is unbounded, and {NO_SLATER}")
        self._inner = OnFrame(face.frame(level), linear, self._offset) if is_bounded else self._bounded(linear)
        self.estimate, self.error = self._inner.estimate, self._inner.error

    def _bounded(self, c: Coordinates) -> OnFrame:
        """Facial reduction of the dual problem, until the set above a level is bounded."""
        part = Reduction.of(self._face.pencil, self._face.centre)
        while True:
            assert part.centre is not None
            y, lines = part.restrict(c)[0], part.pencil.lines()
            if any(evaluate(line, y) for line in lines.values()):
                raise unbounded(self._c)
            part = part.where([{j: 1, CONSTANT: -part.centre[j]} for j in lines])
            (y, offset), inside = part.restrict(c), part.centre or ()
            capped = part.pencil.with_rows([(*negated(y), field.size(y) - dot(y, inside))])
            if (ray := recession.direction(capped)) is None:
                self._capped = part
                return OnFrame(Frame.centred(capped, inside), y, self._offset + offset)
            if dot(y, ray) > 0:
                raise unbounded(self._c)
            if field.field_of(ray) not in (None, capped.field):
                raise UndecidedError("the direction is orthogonal to an irrational recession direction")
            # Every multiplier for y is orthogonal to Σ ray_i·A_i. With a Slater point the dual has the same value.
            kernel = sparse.kernel(part.pencil.cone().at(ray), part.pencil.order)
            self._span = kernel if self._span is None else [composed(v, self._span) for v in kernel]
            part = replace(part, pencil=part.pencil.congruent(kernel))

    def sharpen(self, error: Fraction) -> None:
        if self._inner is None:
            self.estimate = field.near(self._offset, error / 2)
            self.error = error * (self.estimate != self._offset)
        else:
            self._inner.sharpen(error)
            self.estimate, self.error = self._inner.estimate, self._inner.error

    def reaching(self, level: Rational) -> Reach | None:
        face, inner = self._face, self._inner
        if inner is None and self._offset < level:
            return None
        if inner is None and face.centre is not None:
            return Reach(self._offset, face.point())
        if inner is None or not face.is_solid:
            if self.estimate < level - self.error and attempt(lambda: self.below(level)) is not None:
                return None
            z = any_point(self._whole.pencil.with_rows([(*negated(self._c), -level)]))
            return None if z is None else Reach(dot(self._c, z), z)
        if (found := inner.reaching(level)) is None:
            return None
        if self._span is not None:
            return Reach(found.value, None)
        return Reach(found.value, face.point(found.point if self._capped is None else self._capped.point(found.point)))

    def _on_face(self, level: Rational) -> Iterator[Entries]:
        """Multipliers of the face's pencil."""
        face, inner = self._face, self._inner
        if inner is not None:
            u = inner.definite(level)
            u = u if self._capped is None else without_level(u, self._capped.pencil.order)
            yield u if self._span is None else sparse.spread(u, self._span)
            return
        if self._offset >= level:
            raise UndecidedError(f"c·x is constant, and not below {level}")
        yield {}
        identity = sparse.identity(face.pencil.order)
        if not face.pencil.width:
            yield sparse.scaled(
                identity, field.quotient(level - self._offset, 2 * bound_of(face.pencil, identity) or 1)
            )
        elif self._is_bounded:
            yield OnFrame(face.frame(), (0,) * face.pencil.width, self._offset).definite(level)

    def below(self, level: Rational) -> tuple[Scalar, Entries | None]:
        pencil, face = self._whole.pencil, self._face
        for own in self._on_face(level):
            bound, u = bound_of(face.pencil, own) + self._offset, face.multiplier(own, self._c)
            if face.parent is None or sparse.definiteness(u, pencil.order) >= 0:
                u = self._whole.corrector.shortened(u, self._c, level)
                return bound_of(pencil, u), u
        return bound, None

    def tight(self, level: Rational, points: Sequence[Coordinates]) -> Validity:
        if self._inner is None and self._offset == level:
            return Validity(True, self._face.multiplier({}, self._c))
        return Validity(True, duals.exact_multiplier(self._face, self._c, level, points))
