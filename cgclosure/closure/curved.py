"""The set of an LMI, or its projection, as a body for the separation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice

import numpy as np

from ..errors import UndecidedError, attempt
from ..exact import field
from ..exact.affine import composed, linear_map, slack
from ..exact.arrays import Array
from ..exact.field import Coordinates
from ..exact.lattice import Chart
from ..exact.numbers import Homogeneous, IntVector, affine, homogeneous, unit
from ..exact.sparse import Entries
from ..floating.barrier import scaled_coefficients, towards_centre
from ..floating.convert import floats
from ..lmi import forms, recognize
from ..lmi.floats import NOISE
from ..lmi.frame import Frame, rational_inside
from ..lmi.lmi import Lmi
from ..lmi.reduction import NO_SLATER, Reduction, face_at, fixing, reduced
from ..lmi.rescaled import OnFrame
from .bodies import SPARE_BITS, Body, Witness
from .separation import Cover, separate

Note = Callable[[Coordinates], object]
"""Takes note of a lift, so that a certificate can show it."""

DEFINITE = 1e-10
"""The least ratio of eigenvalues at which a slack in floats still shows the shape of the set, to six of their 16 digits."""

LEVELS = 12
"""The ever tighter supersets that are tried on a set without a Slater point. The last is larger by about 1e-12."""

SIMPLE_ERROR, SIMPLE_DENOMINATOR, MOST_VARIABLES = Fraction(1, 10**4), 24, 120
"""A floating optimum is tried as a point of the closure if it is this near, the root of the solver's error, to a fraction that
is too simple to be there by chance. In a larger LMI its face takes seconds to find."""

TOO_CLOSE = "a vertex lies too close to the boundary for the floating-point search; try simpler entries"


def _central_lift(face: Reduction, x: Coordinates) -> Coordinates | None:
    """A point of the face's pencil over x, in the relative interior of all those if it can be. None needs no proof."""
    pencil = face.pencil
    if len(x) == pencil.width:
        return x if pencil.side(x) >= 0 else None
    if face.floats.estimator.deepest(dict(enumerate(x))).value < -NOISE:
        return None
    fibre = Reduction.of(pencil).where(fixing(x))
    # A guessed face may be too small to prove that a fractional point survives.
    found = attempt(lambda: reduced(fibre)) if any(v.denominator > 1 for v in x) else None
    found = found or reduced(fibre, any_point=True)
    return None if found.centre is None else found.point()


def _face_body(face: Reduction, dim: int, note: Note, largest: float = math.inf) -> tuple[Chart, Body | None]:
    """The rational part of a face. Only that part has points of the closure.

    It has no body if it has no lattice, or more than the largest dimension.
    """
    equations = field.rational_parts(face.equations(dim))
    chart = Chart.of(equations, dim)
    assert chart is not None
    if not chart.has_lattice or chart.dim > largest:
        return chart, None
    part = face.where([composed(slack(row), face.images) for row in equations]).in_chart(chart)
    return chart, LmiBody(part, chart.dim, lambda u: note(part.point(u)))


class LmiBody(Body):
    """The projection of a face on its first `dim` variables, which are lattice coordinates. Without a Slater point it is
    that of the superset of the given level."""

    def __init__(self, face: Reduction, dim: int, note: Note, level: int = 0) -> None:
        self._frame = frame = face.frame(level)
        self._face = face if face.is_solid else Reduction.of(frame.pencil)
        centre = homogeneous(frame.origin[:dim])
        super().__init__(centre, [centre])
        self._has_helpers, self._rates = dim < frame.pencil.width, _in_lattice_units(frame)
        self._note: Note = note if self._has_helpers else lambda _: None
        self._lifts: dict[Homogeneous, Coordinates | None] = {centre: frame.origin}
        self._floors: dict[IntVector, tuple[OnFrame, int, Witness | None]] = {}
        self._origin = homogeneous(frame.origin)
        self._note(frame.origin)

    def _lift(self, x: Homogeneous) -> Coordinates | None:
        if x not in self._lifts:
            self._lifts[x] = u = _central_lift(self._face, affine(x))
            if u is not None:
                self._note(u)
        return self._lifts[x]

    def side(self, x: Homogeneous) -> int:
        if not self._has_helpers:
            return self._face.pencil.side_at(x)
        return -1 if (u := self._lift(x)) is None else self._face.pencil.side(u)

    def face(self, x: Homogeneous) -> tuple[Chart, Body | None]:
        u = self._lift(x)
        assert u is not None
        face = face_at(self._face.pencil, u)
        if (key := tuple(frozenset(vector.items()) for vector in face.kernel)) not in self._faces:
            self._faces[key] = chart, body = _face_body(face, self.dim, self._note)
            if body is not None:
                body.chamber = self.chamber.within(chart)
        return self._faces[key]

    def _shape_at(self, z: Homogeneous) -> Array:
        """In all variables."""
        frame, origin = self._frame, self._origin
        step = np.array(
            [(a * origin[-1] - b * z[-1]) / (origin[-1] * z[-1]) for a, b in zip(z[:-1], origin, strict=False)]
        )
        slack = frame.constant - (step @ self._rates.reshape(len(step), -1)).reshape(frame.constant.shape)
        if (scaled := scaled_coefficients(slack, self._rates, DEFINITE)) is not None:
            return scaled
        if frame.pencil.side_at(z) <= 0:
            raise UndecidedError(TOO_CLOSE)
        return _in_lattice_units(Frame(frame.pencil, affine(z)))

    def shape(self, x: Homogeneous) -> Array:
        """The helper variables follow x as they best can, from the analytic centre of its lifts."""
        if not self._has_helpers:
            return self._shape_at(x)
        if (u := self._lift(x)) is None or self._face.pencil.side(u) <= 0:
            raise UndecidedError(TOO_CLOSE)
        rates = self._shape_at(homogeneous(rational_inside(self._face.pencil, u)))
        identity = np.eye(rates.shape[1])
        step = towards_centre(identity, rates[self.dim :])[0]
        centred = scaled_coefficients(identity - np.tensordot(step, rates[self.dim :], 1), rates, DEFINITE)
        columns = (rates if centred is None else centred).reshape(len(rates), -1).T
        own, helpers = columns[:, : self.dim], np.linalg.qr(columns[:, self.dim :])[0]
        return np.asarray((own - helpers @ (helpers.T @ own)).T.reshape(self.dim, *identity.shape))

    def floor(self, c: IntVector) -> tuple[int, Witness | None]:
        if c not in self._floors:
            maximum = OnFrame(self._frame, (*c, *(0,) * (self._face.pencil.width - self.dim)))
            found, witness = maximum.floor(), None
            if found.point is not None:
                self._note(found.point)
                x = field.point_of(found.point[: self.dim])
                witness = homogeneous(x) if isinstance(x, tuple) else x
            if isinstance(witness, tuple):
                self.pool.add(witness)
            self._floors[c] = maximum, found.value, witness
        return self._floors[c][1:]

    def confirm(self, c: IntVector, rhs: int) -> Entries:
        return self._floors[c][0].definite(rhs + 1)

    def _reach(self, v: Homogeneous) -> Callable[[int], Fraction]:
        if not self._has_helpers:
            return super()._reach(v)
        start, width = self._frame.origin, 1 + self._face.pencil.width - self.dim
        line = linear_map(start[: self.dim], [[b - a for a, b in zip(start, affine(v), strict=False)]])
        along = self._face.pencil.substituted([*line, *({k: 1} for k in range(1, width))], width)
        maximum = OnFrame(Frame.centred(along, (0, *start[self.dim :])), unit(width, 0))

        def share(depth: int) -> Fraction:
            maximum.sharpen(maximum.estimate / 2 ** (depth + SPARE_BITS))
            return maximum.probe.point()[0]

        return share


def _in_lattice_units(frame: Frame) -> Array:
    return np.tensordot(floats(frame.r.inv()), frame.coefficients, 1)


class ThinBody(LmiBody):
    """A set whose affine hull is irrational or unknown. Its cuts come from ever smaller supersets.

    Each rational point of the set itself has a rational face, as always.
    """

    is_solid = False

    def __init__(self, face: Reduction, dim: int, note: Note) -> None:
        super().__init__(face, dim, lambda _: None)
        self._true, self._true_note = face, note

    def side(self, x: Homogeneous) -> int:
        if (u := _central_lift(self._true, affine(x))) is not None:
            self._true_note(u)
        return -1 if u is None else 0

    def face(self, x: Homogeneous) -> tuple[Chart, Body | None]:
        u = _central_lift(self._true, affine(x))
        assert u is not None
        return _face_body(face_at(self._true.pencil, u), self.dim, self._true_note)

    def approaches(self, v: Homogeneous) -> Iterator[tuple[Body, Homogeneous, int]]:
        for level in range(LEVELS):
            yield from islice(LmiBody(self._true, self.dim, lambda _: None, level).approaches(v), 3 + level)
        raise UndecidedError(f"no cut was found for a vertex: {NO_SLATER}")


def survival(lmi: Lmi, near: Array) -> Cover | None:
    """The proof that a simple point near a floating one is in the closure, if it lies on a face that is small enough."""
    x = recognize.rational_point(list(map(Fraction, near.tolist())), [SIMPLE_ERROR] * len(near))
    if not 1 < (v := homogeneous(x))[-1] <= SIMPLE_DENOMINATOR or lmi.pencil.width > MOST_VARIABLES:
        return None
    if (u := _central_lift(Reduction.of(lmi.pencil), x)) is None:
        return None
    chart, body = _face_body(face_at(lmi.pencil, lmi.remember(u)), lmi.m, lmi.remember, forms.SMALL)
    verdict = None if body is None else separate(body, chart.inward(v))
    return verdict.within(chart) if isinstance(verdict, Cover) else None
